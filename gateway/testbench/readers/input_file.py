"""A file or standard input as a stream of bytes or text, whatever it is compressed with."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gateway.errors import UserError
from gateway.settings.text import MARKS, UNSEEN

CHUNK = 1 << 18

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_ZIP = b"PK\x03\x04"
_REFUSED = {
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": "compressed with zstd; pipe it from `zstd -dc`, and name the file -",
    rb"\x04\x22\x4d\x18": "compressed with lz4; pipe it from `lz4 -dc`, and name the file -",
    rb"7z\xbc\xaf\x27\x1c": "a 7z archive; unpack it first",
    rb"(?s).{257}ustar[\x00 ]": "a tar archive; unpack it first",
    _ZIP: "a zip archive; unpack it first",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    rb"%PDF": "a PDF; save it as plain text",
}


def _as_latin_1(fault: UnicodeError) -> tuple[str, int]:
    assert isinstance(fault, UnicodeDecodeError)
    return fault.object[fault.start : fault.end].decode("latin-1"), fault.end


codecs.register_error("bzxsim.latin-1", _as_latin_1)


class UnknownFormat(UserError):
    """A file is in none of the formats that `decode` reads."""


class InputFile(io.RawIOBase):
    """A file's bytes, the first of which are in `head`. Damage ends them early, and `fault` then says what it was."""

    def __init__(self, name: str, file: Any, outer: "InputFile | None" = None) -> None:
        self.name, self._file, self._outer = name, file, outer
        self._fault = ""
        self.is_piped: bool = outer.is_piped if outer else not file.seekable()
        head = bytearray()
        while len(head) < CHUNK and (more := self._more(CHUNK - len(head))):
            head += more
        self.head = bytes(head)
        self._ahead = io.BytesIO(self.head)

    @property
    def fault(self) -> str:
        return (self._outer.fault if self._outer else "") or self._fault

    def _more(self, size: int) -> bytes:
        try:
            return b"" if self._fault else bytes(self._file.read1(size))
        except _DAMAGE as damage:
            self._fault = f"{self.name} is cut short or damaged: {damage}"
            return b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._ahead.read(len(buffer)) or self._more(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def chunks(self) -> Iterator[bytes]:
        while data := self.read(CHUNK):
            yield data

    def _encoding(self) -> str:
        start = self.head[:200]
        for mark, encoding in MARKS:
            if start.startswith(mark):
                return encoding
        odd, even = start[1::2].count(0), start[::2].count(0)
        if abs(odd - even) > len(start) // 4:
            return "utf-16-le" if odd > even else "utf-16-be"
        return "utf-8"

    def text(self) -> io.TextIOWrapper:
        """The text, with line feeds for line ends. A byte that does not fit the encoding is read as Latin-1."""
        return io.TextIOWrapper(io.BufferedReader(self), self._encoding(), "bzxsim.latin-1")

    def first_lines(self) -> list[str]:
        text = self.head.decode(self._encoding(), "bzxsim.latin-1")
        return re.split("\r\n?|\n", visible(text))

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines with their numbers. A line of more than a chunk comes in pieces, which share its number."""
        text, number = self.text(), 1
        while line := text.readline(CHUNK):
            yield number, visible(line.removesuffix("\n"))
            number += line.endswith("\n")


def visible(text: str) -> str:
    """The text without the marks that editors add and do not show."""
    return UNSEEN.sub("", text).replace("\xa0", " ")


@contextlib.contextmanager
def opened(path: Path, data: bytes | None = None) -> Iterator[InputFile]:
    """Open and unpack a file, or standard input for `-`. `data`, if given, stands for the file's content."""
    name = "standard input" if str(path) == "-" else str(path)
    with contextlib.ExitStack() as stack:
        file: Any
        try:
            if data is not None:
                file = io.BytesIO(data)
            else:
                file = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
        except OSError as fault:
            raise UserError(f"cannot read {path}: {fault.strerror}") from None
        source = InputFile(name, file)
        if source.head.startswith(_ZIP) and file.seekable():
            source = InputFile(name, _only_member(name, file, stack))
        for _ in range(2):  # a download may be compressed once more on its way
            for magic, unpack in _UNPACKERS.items():
                if re.match(magic, source.head):
                    source = InputFile(name, stack.enter_context(unpack(io.BufferedReader(source))), source)
                    break
        for magic, kind in _REFUSED.items():
            if re.match(magic, source.head):
                raise UserError(f"{name} is {kind}")
        if not source.head:
            raise UserError(source.fault or f"{name} is empty")
        yield source


def _only_member(name: str, file: Any, stack: contextlib.ExitStack) -> Any:
    try:
        archive = stack.enter_context(zipfile.ZipFile(file))
        members = [each for each in archive.namelist() if not each.endswith("/") and not each.startswith("__MACOSX/")]
        if "[Content_Types].xml" in members or "mimetype" in members:
            raise UserError(f"{name} is a workbook; save it as CSV")
        if len(members) != 1:
            raise UserError(f"{name} is a zip archive of {len(members)} files; unpack the one to read")
        return stack.enter_context(archive.open(members[0]))
    except (*_DAMAGE, RuntimeError, ValueError, OverflowError) as fault:
        raise UserError(f"{name} is a zip archive that cannot be opened: {fault}") from None
