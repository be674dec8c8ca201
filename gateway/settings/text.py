"""Reading a user's text file, however it was saved."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path

from gateway.errors import UserError

MAX_BYTES = 50_000_000

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNSEEN = re.compile("[\ufeff\u200b\x00\x1a]")
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}


def read_bytes(path: Path, limit: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limit)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None


def _encoding(path: Path, head: bytes) -> str:
    """A file's encoding, judged from its first bytes."""
    for magic, kind in _NOT_TEXT.items():
        if head.startswith(magic):
            raise UserError(f"{path} is {kind}; save it as plain text")
    for mark, encoding in MARKS:
        if head.startswith(mark):
            return encoding
    if head[:200].count(0) > len(head[:200]) // 4:
        return "utf-16-le" if head[1:200:2].count(0) > head[:200:2].count(0) else "utf-16-be"
    return "utf-8"


def _too_big(path: Path) -> UserError:
    return UserError(f"{path} is over the limit of {MAX_BYTES // 1_000_000} MB")


def read_limited(path: Path) -> bytes:
    try:
        size = path.stat().st_size
    except OSError:
        size = 0  # reading it will name the cause
    # A pipe has no size to go by.
    if size > MAX_BYTES or len(data := read_bytes(path, MAX_BYTES + 1)) > MAX_BYTES:
        raise _too_big(path)
    return data


def read_text(path: Path) -> str:
    return decode_text(path, read_limited(path))


def read_lines(path: Path) -> Iterator[str]:
    """The lines of `read_text`, reading no further than the caller goes."""
    try:
        with path.open("rb") as file:
            encoding = _encoding(path, file.peek(200))
            errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
            with io.TextIOWrapper(file, encoding, errors, newline="") as text:
                room, after_return = MAX_BYTES, False
                while line := text.readline(room + 1):
                    if (room := room - len(line)) < 0:
                        raise _too_big(path)
                    if not (after_return and line in ("\r", "\r\n")):  # a line end that was converted twice
                        yield _tidy_line(line)
                    after_return = line.endswith("\r")
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None


def _tidy_line(line: str) -> str:
    try:
        line.encode()
    except UnicodeEncodeError:
        line = line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return UNSEEN.sub("", line).replace("\xa0", " ").rstrip("\r\n") + "\n"


def is_unicode(path: Path, data: bytes) -> bool:
    """Whether a file is in Unicode. If not, `decode_text` has had to guess, and only the ASCII can be trusted."""
    try:
        data.decode(_encoding(path, data))
    except UnicodeDecodeError:
        return False
    return True


def decode_text(path: Path, data: bytes) -> str:
    """A file's text, with line feeds for line ends, and without marks that editors add and do not show."""
    try:
        text = data.decode(_encoding(path, data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return UNSEEN.sub("", re.sub("\r+\n?", "\n", text)).replace("\xa0", " ")
