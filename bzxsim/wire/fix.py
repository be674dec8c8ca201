"""FIX framing and fields. Text is Latin-1, so every byte survives."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache
from time import gmtime, strftime, time_ns
from zlib import adler32

import simplefix

from bzxsim.wire import WireError

SOH = "\x01"

_HEAD = re.compile(rb"8=FIX[^\x01]{0,9}\x019=(\d{1,12})\x01")
_LONGEST_HEAD = 30
_CHECKSUM_FIELDS = [b"10=%03d\x01" % number for number in range(256)]
_TRAILERS = [b"\x01" + field for field in _CHECKSUM_FIELDS]
_NOT_SEPARATORS = bytes(byte for byte in range(256) if byte not in b"=\x01")
DATA_LENGTH_TAGS = frozenset({"90", "93", "95", "212", "348", "350", "352", "354", "356", "358", "360", "445"})
_TIMESTAMP = re.compile(r"(\d{8}-\d\d:\d\d:\d\d)(?:\.(\d{3}|\d{6}|\d{9}))?", re.ASCII)


class Garbled(WireError):
    """Bytes that are not a FIX message. The standard says to ignore them."""


class TooLong(WireError):
    """A BodyLength past the limit."""


def checksum(data: bytes) -> int:
    # Adler-32 holds 1 + the sum, modulo 65521: exact for 256 bytes, or for 515 of ASCII.
    if len(data) <= 256 or (len(data) <= 515 and data.isascii()):
        return (adler32(data) - 1) & 255
    return sum(data) & 255


def frame(begin_string: str, body: str) -> bytes:
    """Wrap a body, which runs from `35=` to its last SOH, in BeginString, BodyLength and CheckSum."""
    data = f"8={begin_string}\x019={len(body)}\x01{body}".encode("latin-1", "replace")
    return data + _CHECKSUM_FIELDS[(adler32(data) - 1) & 255 if len(data) <= 515 and body.isascii() else checksum(data)]


def encode(begin_string: str, fields: Iterable[tuple[int, object]]) -> bytes:
    """A whole message from its fields, MsgType among them."""
    message = simplefix.FixMessage()
    message.append_pair(8, begin_string)
    for tag, value in fields:
        if SOH in str(value):
            raise WireError(f"the value of tag {tag} holds an SOH")
        message.append_pair(tag, str(value).encode("latin-1"))
    return bytes(message.encode())


class Framer:
    """Cuts a byte stream into messages whose BodyLength and CheckSum are right."""

    def __init__(self, max_body_bytes: int = 1 << 20) -> None:
        self._buffer = b""
        self._max_body_bytes = max_body_bytes

    @property
    def waiting(self) -> int:
        """How many bytes are held that are not yet a whole message."""
        return len(self._buffer)

    def feed(self, data: bytes) -> Iterator[bytes | WireError]:
        """Yields each message, or what was wrong with the bytes that it skipped.

        As in QuickFIX, a BodyLength that is too long takes the next message with it.
        """
        buffer, start = self._buffer + data, 0
        self._buffer = b""
        size, match_head = len(buffer), _HEAD.match
        while start < size:
            head, end = match_head(buffer, start), start + 1
            if head is None:
                if len(buffer) - start < _LONGEST_HEAD and _may_begin_a_message(buffer[start:]):
                    break
                fault: WireError = Garbled(f"expected 8=FIX... and 9=, not {buffer[start : start + 24]!r}")
            elif (length := int(head[1])) > self._max_body_bytes:
                fault = TooLong(f"BodyLength {length} is over the limit of {self._max_body_bytes} bytes")
            else:
                end = head.end() + length
                trailer = buffer[end - 1 : end + 7]
                if end + 7 > size and not (len(trailer) > 4 and trailer.endswith(b"\x01")):
                    break
                expected = _TRAILERS[checksum(buffer[start:end])]
                if trailer == expected:
                    yield buffer[start : end + 7]
                    start = end + 7
                    continue
                fault = Garbled(_trailer_fault(length, trailer, expected))
            yield fault
            start = _next_beginning(buffer, end)
        self._buffer = buffer[start:]


def _may_begin_a_message(data: bytes) -> bool:
    return re.fullmatch(rb"8(=(F(I(X[^\x01]{0,9}(\x01(9(=\d{0,12})?)?)?)?)?)?)?", data) is not None


def _next_beginning(buffer: bytes, start: int) -> int:
    found = buffer.find(b"8=FIX", start)
    if found >= 0:
        return found
    tail = range(max(start, len(buffer) - 4), len(buffer))
    return next((index for index in tail if b"8=FIX".startswith(buffer[index:])), len(buffer))


def _trailer_fault(length: int, trailer: bytes, expected: bytes) -> str:
    if not trailer.startswith(b"\x0110="):
        return f"BodyLength {length} is wrong: it must count the bytes from 35= up to 10="
    sent = trailer[4:].split(b"\x01")[0].decode("latin-1")
    return f"CheckSum is {sent!r} but must be the three digits {expected[4:7].decode()}"


def split(message: bytes) -> tuple[tuple[str, ...], list[str]]:
    """The tags and the values of one framed message."""
    separators = message.translate(None, _NOT_SEPARATORS)
    if separators.count(b"=\x01") * 2 == len(separators):
        words = message.decode("latin-1").replace(SOH, "=").split("=")
        tags, values = tuple(words[:-1:2]), words[1::2]
        if _needs_no_data_parser(tags):
            return tags, values
    pairs = [field.partition("=") for field in message.decode("latin-1").split(SOH)[:-1]]
    tags = tuple(tag for tag, _, _ in pairs)
    if not DATA_LENGTH_TAGS.isdisjoint(tags):
        return _split_with_data_fields(message)
    if not all(equals for _, equals, _ in pairs):
        raise Garbled("a field has no =")
    _needs_no_data_parser(tags)
    return tags, [value for _, _, value in pairs]


@lru_cache(maxsize=512)
def _needs_no_data_parser(tags: tuple[str, ...]) -> bool:
    if not DATA_LENGTH_TAGS.isdisjoint(tags):
        return False
    _check_tags(tags)
    return True


def _check_tags(tags: tuple[str, ...]) -> None:
    for tag in tags:
        if not re.fullmatch(r"-?\d{1,9}", tag, re.ASCII):
            raise Garbled(f"{tag[:24]!r} is not a tag number")
    if tags[2:3] != ("35",):
        raise Garbled("MsgType (35) must be the third field")


def _split_with_data_fields(message: bytes) -> tuple[tuple[str, ...], list[str]]:
    parser = simplefix.FixParser(allow_empty_values=True)
    parser.append_buffer(message)
    try:
        parsed = parser.get_message()
    except (simplefix.errors.ParsingError, ValueError) as error:
        raise Garbled(f"a data field is malformed ({type(error).__name__})") from None
    if parsed is None:
        raise Garbled("a data field runs past the end of the message")
    if parser.get_buffer():
        raise Garbled("CheckSum (10) must be the last field")
    tags = tuple(tag.decode("latin-1") for tag, _ in parsed.pairs)
    _check_tags(tags)
    return tags, [value.decode("latin-1") for _, value in parsed.pairs]


def decode(message: bytes) -> dict[int, str]:
    """Each tag's value; of a repeated tag, the last."""
    tags, values = split(message)
    return dict(zip(map(int, tags), values, strict=True))


@lru_cache(maxsize=256)
def parse_timestamp(text: str) -> int:
    """Microseconds since the epoch, from UTC `YYYYMMDD-HH:MM:SS` with 0, 3, 6 or 9 decimals."""
    match = _TIMESTAMP.fullmatch(text)
    if match is None:
        raise ValueError(f"{text[:40]!r} is not a UTC timestamp such as 20160615-13:30:00.000")
    return _parse_second(match[1]) * 1_000_000 + int((match[2] or "").ljust(6, "0")[:6])


@lru_cache(maxsize=64)
def _parse_second(text: str) -> int:
    year, month, day, hour, minute, second = (int(text[a : a + n]) for a, n in _TIMESTAMP_PARTS)
    leap = second == 60
    return int(datetime(year, month, day, hour, minute, second - leap, tzinfo=UTC).timestamp()) + leap


_TIMESTAMP_PARTS = ((0, 4), (4, 2), (6, 2), (9, 2), (12, 2), (15, 2))


def now() -> str:
    """Return the wall clock's time as a FIX timestamp in UTC."""
    return format_timestamp(time_ns() // 1000)


def format_timestamp(microseconds: int) -> str:
    return _format_millisecond(microseconds // 1000)


def format_microseconds(microseconds: int) -> str:
    """Write a FIX timestamp with six decimals, where `format_timestamp` has three."""
    return f"{_format_millisecond(microseconds // 1000)}{microseconds % 1000:03d}"


@lru_cache(maxsize=16)
def _format_millisecond(milliseconds: int) -> str:
    return f"{_format_second(milliseconds // 1000)}.{milliseconds % 1000:03d}"


@lru_cache(maxsize=16)
def _format_second(seconds: int) -> str:
    return strftime("%Y%m%d-%H:%M:%S", gmtime(seconds))
