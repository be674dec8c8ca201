"""The FIX messages in a log. Each one shows its own separator, between its first two fields."""

import html
import re
from collections.abc import Iterator
from functools import lru_cache

from bzxsim.wire import fix
from gateway.testbench.readers.input_file import InputFile, visible
from gateway.testbench.readers.records import Recorded, Tally, error

_LONGEST = 1 << 20
_HEAD = re.compile(r"8=FIXT?[.0-9]+([^=\d.][^=]{0,23}?)9=([0-9]{1,9})")
_LOOKS_LIKE_FIX = re.compile(r"8=FI|\b35=\w|\b10=\d{3}|[\x01-\x08]|(?:\b\d{1,5}=[^=]{1,80}){3}")
_ESCAPE = re.compile(r"""\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|[\\"'/nrt])""")
_FIELD = re.compile(r"-?[0-9]+=")
_FREE_TEXT = ("58=", "96=", "213=", "355=")
_BODY = re.compile(rb"(?s)[^\x01]*\x019=([0-9]{1,9})\x01(.*\x01)(10=[0-9]*\x01)")


class FixLog:
    """A log's messages. A window moves along the text, so that no long file or line is ever held whole."""

    def __init__(self, source: InputFile, tally: Tally) -> None:
        self.is_fix = False
        self._file, self._tally = source.text(), tally
        self._text, self._at, self._line = "", 0, 1
        self._used_line = 0  # the latest that held a message, or has been named

    def __iter__(self) -> Iterator[Recorded]:
        more = True
        while more or self._at < len(self._text):
            if more and len(self._text) - self._at < 2 * _LONGEST:
                chunk = self._file.read(_LONGEST)
                more = len(chunk) == _LONGEST
                # Some JSON writers escape the equals sign.
                self._text, self._at = (self._text[self._at :] + chunk).replace("\\u003d", "="), 0
                continue
            stop = min(self._at + _LONGEST, len(self._text))
            head = _HEAD.search(self._text, self._at, stop + 100)
            if head is None:
                line_end = self._text.rfind("\n", self._at, stop) + 1
                yield from self._between(line_end if line_end and stop < len(self._text) else stop, False)
            else:
                yield from self._between(head.start(), True)
                yield from self._message(head)

    def _move_to(self, end: int) -> None:
        self._line += self._text.count("\n", self._at, end)
        self._at = end

    def _between(self, end: int, before_message: bool) -> Iterator[Recorded]:
        """Text outside messages. On a message's line it is the wrapping, such as a timestamp."""
        pieces = self._text[self._at : end].split("\n")
        last = self._line + len(pieces) - 1
        for number, piece in enumerate(pieces, self._line):
            if not piece or not visible(piece).strip():
                continue
            self.is_fix = self.is_fix or "8=FIX" in piece
            wrapping = number == self._used_line or (number == last and before_message)
            if "8=FIX" in piece or (("35=" in piece if wrapping else self.is_fix) and _LOOKS_LIKE_FIX.search(piece)):
                yield error(f"line {number}", "it holds FIX fields, but no message that starts with 8=FIX... and 9=")
            elif not wrapping:
                self._tally.add("left out, lines with no FIX message", f"line {number}")
            self._used_line = number
        self._move_to(end)

    def _message(self, head: re.Match[str]) -> Iterator[Recorded]:
        self.is_fix = True
        where, text, start, mark = f"line {self._line}", self._text, head.start(), head[1]
        following = _HEAD.search(text, head.end(), start + _LONGEST)
        end = following.start() if following else min(len(text), start + _LONGEST)
        line_end = text.find("\n", start, end)
        line_end = end if line_end < 0 or "\n" in mark else line_end
        found = _exact(text, head)
        if found is None and (trailer := _trailer(mark).search(text, start, line_end)):
            found = _readings(text[start : trailer.end(1)], mark)[0], trailer.end()
            self._tally.add("shown, messages whose BodyLength is wrong", where)
        elif found is None:
            found = _unfolded(text, start, end, mark)
        if found is None:
            yield error(where, "the message is cut short: it has no CheckSum (10)")
            if (part := text[start:line_end]).endswith(mark):
                data, encoding = _readings(part.removesuffix(mark), mark)[0]
                yield Recorded("fix", where, data, encoding=encoding)
            self._move_to(line_end)
        else:
            (data, encoding), end = found
            if re.search(r"10=[0-9]{1,2}\Z", text[end - 5 : end]):
                yield error(where, "the message is cut short, inside its CheckSum (10)")
            elif _length_is_right(data) and not _checksum_is_right(data):
                self._tally.add("shown, messages whose CheckSum is wrong", where)
            yield Recorded("fix", where, data, encoding=encoding)
            self._move_to(end)
        self._used_line = self._line - (text[self._at - 1] == "\n")


Reading = tuple[bytes, str]  # a message with SOH for its separator, and the encoding of its values


@lru_cache(maxsize=16)
def _separator(mark: str) -> re.Pattern[str]:
    core = mark.strip(" ")
    return re.compile(
        f"(?:{re.escape(mark)}| ?{re.escape(core)} ?(?=[0-9]+=))" if core and core != mark else re.escape(mark)
    )


@lru_cache(maxsize=16)
def _trailer(mark: str) -> re.Pattern[str]:
    separator = _separator(mark).pattern
    return re.compile(f"{separator}(10=[0-9]{{1,3}})(?:{separator})?")


def _exact(text: str, head: re.Match[str]) -> tuple[Reading, int] | None:
    """A message and its end, found by BodyLength even where a value holds a line end or another message."""
    start, mark = head.span()[0], head[1]
    farthest = head.end() + min(_LONGEST, (int(head[2]) + 8) * max(6, len(mark)))
    for _, trailer in zip(range(3), _trailer(mark).finditer(text, start, farthest), strict=False):
        for reading in _readings(text[start : trailer.end(1)], mark):
            # Across lines, a length that fits by chance would join a message that is cut short to the next.
            if _length_is_right(reading[0]) and (reading[0].count(b"8=FIX") == 1 or _checksum_is_right(reading[0])):
                return reading, trailer.end()
    return None


def _unfolded(text: str, start: int, end: int, mark: str) -> tuple[Reading, int] | None:
    """A message that a mail program or a terminal has folded over several lines."""
    lines = text[start:end].split("\n", 200)[:200]
    trailer = _trailer(mark).search("".join(lines))
    if trailer is None:
        return None
    for reading in _readings(trailer.string[: trailer.end(1)], mark):
        if _length_is_right(reading[0]):
            folds = size = 0
            while (size := size + len(lines[folds])) < trailer.end():
                folds += 1
            return reading, start + trailer.end() + folds
    return None


def _readings(message: str, mark: str) -> list[Reading]:
    """What the logged text may stand for, the likeliest first."""
    texts = [_with_soh(message, mark)]
    plain = texts[0]
    if "\\" in plain:
        texts.insert(0 if mark.startswith("\\") else 1, _ESCAPE.sub(_unescape, plain))
    if "&" in plain:
        texts.append(re.sub(r"&#?\w{1,8};", lambda entity: html.unescape(entity[0]), plain))
    texts += [plain.replace(old, new) for old, new in (('""', '"'), ("\n", "\r\n")) if old in plain]
    readings: list[Reading] = []
    for text in texts:
        if text.isascii() or max(text) <= "\xff":
            readings.append((text.encode("latin-1"), "latin-1"))
        if not text.isascii():
            whole = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # JSON's pairs are joined
            readings.append((whole.encode(), "utf-8"))
    return readings


def _with_soh(message: str, mark: str) -> str:
    """A message with SOH for its separator. A visible separator may also be part of a value."""
    if mark == fix.SOH:
        return message + mark
    pieces = _separator(mark).split(message)
    fields: list[str] = []
    in_free_text = True
    for piece in pieces:
        if fields and not _FIELD.match(piece):
            in_free_text &= fields[-1].startswith(_FREE_TEXT) or mark == " "
            fields[-1] += mark + piece
        else:
            fields.append(piece)
    joined, split = fix.SOH.join(fields) + fix.SOH, fix.SOH.join(pieces) + fix.SOH
    if joined == split or _checksum_is_right(split.encode("latin-1", "replace")):
        return split
    return joined if in_free_text or _checksum_is_right(joined.encode("latin-1", "replace")) else split


def _unescape(match: re.Match[str]) -> str:
    code = match[1]
    return chr(int(code[1:], 16)) if code[1:] else {"n": "\n", "r": "\r", "t": "\t"}.get(code, code)


def _length_is_right(data: bytes) -> bool:
    parts = _BODY.fullmatch(data)
    return parts is not None and int(parts[1]) == len(parts[2])


def _checksum_is_right(data: bytes) -> bool:
    return data.endswith(b"10=%03d\x01" % fix.checksum(data[:-7]))
