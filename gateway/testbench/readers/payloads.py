"""The messages in the bytes that one party sent. The protocol is found from the content."""

import re
from collections.abc import Callable, Iterator

from bzxsim.wire import WireError, boe, fix, last_sale, pitch
from bzxsim.wire.messages import Notice
from gateway.testbench.readers.records import ASCII_UNIT, PitchFraming, Recorded, Tally, error
from gateway.testbench.readers.top_lines import TopLines, is_top, top_start

# The extended forms have digits for types, so more of them must fit, or any long number would pass.
_ASCII_TYPE = rb"(?:[A-Za-z]|[12][0-9A-Z]{12}[BS]|[34][ -~]{8}[A-Z]\d{14}|5\d{8}[A-Z][ -~]{7}\d{14})"
_ASCII_START = rb"[-\d]\d{7}" + _ASCII_TYPE
ASCII_PITCH = re.compile(rb"S?(%b.*)" % _ASCII_START)
_SOUP_PACKET = re.compile(rb"[HROS]|J[AS]|L[ -~]{36}|A[ -~]{10}([ \d]{9}\d)")
_SOUP_START = re.compile(rb"(?m)^(?:S?%b[ -~]{8,}|L[ -~]{36}|A[ -~]{10}[ \d]{9}\d)\r?\n" % _ASCII_START)
_SOUP_OPENING = re.compile(rb"(?:[HROS]|J[AS]|\+[ -~]*)\r?\n")
_BOE_START = re.compile(rb"(?s)\xba\xba.[\x00-\x03][" + re.escape(bytes(boe.Type)) + rb"]")
_LONGEST_BLOCK, _LONGEST_LINE = 9000, 4096  # a jumbo frame; many times the longest SOUP packet


def is_block(data: bytes) -> bool:
    try:
        block = pitch.unpack_block(data)
    except WireError:
        return False
    length: int = pitch.HEADER.unpack_from(data)[0]
    return length == pitch.HEADER.size + sum(map(len, block.messages)) <= _LONGEST_BLOCK


class PayloadDecoder:
    """Decodes what one party sent to `destination`. Bytes wait until they make a message or are given up."""

    def __init__(self, destination: str, tally: Tally) -> None:
        self._destination, self._tally = destination, tally
        self._read: Callable[[], Iterator[Recorded]] | None = None
        self._buffer, self._where = b"", ""
        self._fix = fix.Framer()
        self._decoders: dict[int, pitch.Decoder] = {}
        self._soup_sequence = 0
        self._has_pitch = False
        self._top: TopLines | None = None  # once the lines are known to be TOP's

    @property
    def is_known(self) -> bool:
        return self._read is not None

    def feed(self, where: str, data: bytes) -> Iterator[Recorded]:
        self._where, waiting = where, len(self._buffer)
        self._buffer += data
        if self._read is None:
            start = self._recognize(waiting)
            if start is None:
                if len(self._buffer) > 2 * _LONGEST_BLOCK:
                    yield from self.finish()
                return
            if start:
                self._tally.add("left out, bytes before a conversation's first whole message", where, start)
                self._buffer = self._buffer[start:]
        if self._read is not None:
            yield from self._read()

    def finish(self) -> Iterator[Recorded]:
        """Report the bytes that are left at the end of a datagram or a stream."""
        left = len(self._buffer) + self._fix.waiting
        if left and self._read is None:
            self._tally.add("left out, bytes that are not FIX, BOE or PITCH", self._where, left)
        elif left:
            yield error(self._where, f"the last {left:,} bytes are not a whole message")
        if left:
            self._buffer, self._fix = b"", fix.Framer()

    def lose_place(self) -> Iterator[Recorded]:
        yield from self.finish()
        self._read, self._top, self._soup_sequence = None, None, 0

    def _recognize(self, newest: int) -> int | None:
        """Where the first message starts. A capture may begin in the middle of one."""
        data = self._buffer
        if not data.startswith((b"8=FIX", boe.START)):
            for start in (0, newest):
                if is_block(data[start:]):
                    self._read = self._read_blocks
                    return start
        found = [
            (top_start(data), self._read_top),
            (data.find(b"8=FIX"), self._read_fix),
            (_start(_BOE_START.search(data)), self._read_boe),
            (0 if data.startswith(boe.START) else -1, self._read_boe),
            (_start(_SOUP_OPENING.match(data) or _SOUP_START.search(data)), self._read_soup),
        ]
        if not (found := [each for each in found if each[0] >= 0]):
            return None
        start, self._read = min(found, key=lambda each: each[0])
        return start

    def _read_fix(self) -> Iterator[Recorded]:
        data, self._buffer = self._buffer, b""
        for found in self._fix.feed(data):
            yield Recorded("fix", self._where, found) if isinstance(found, bytes) else error(self._where, str(found))

    def _read_boe(self) -> Iterator[Recorded]:
        data, start = self._buffer, 0
        while len(data) - start >= 4:
            size = 2 + int.from_bytes(data[start + 2 : start + 4], "little")
            if not data.startswith(boe.START, start) or size < boe.HEADER.size:
                following = _BOE_START.search(data, start + 1)
                size = (following.start() if following else len(data)) - start
                yield error(self._where, f"{size:,} bytes are not a BOE message: {data[start : start + 4].hex(' ')}...")
            elif start + size > len(data):
                break
            else:
                yield Recorded("boe", self._where, data[start : start + size])
            start += size
        self._buffer = data[start:]

    def _read_blocks(self) -> Iterator[Recorded]:
        data, start = self._buffer, 0
        while len(data) - start >= pitch.HEADER.size:
            size = pitch.HEADER.unpack_from(data, start)[0]
            if not pitch.HEADER.size <= size <= _LONGEST_BLOCK:
                yield error(self._where, f"a block cannot have {size} bytes; {len(data) - start:,} bytes are left out")
                size = len(data) - start
            elif start + size > len(data):
                break
            else:
                yield from self._block(data[start : start + size])
            start += size
        self._buffer = data[start:]

    def _block(self, data: bytes) -> Iterator[Recorded]:
        where = self._where
        try:
            unit, first, messages = pitch.unpack_block(data)
        except WireError as fault:
            yield error(where, str(fault))
            return
        if not messages:
            yield Recorded("heartbeat", where, b"", PitchFraming(self._destination, unit, first, b""))
        decoder = self._decoders.setdefault(unit, pitch.Decoder())
        for index, raw in enumerate(messages):
            sequence = first and pitch.wrapped(first + index)
            try:
                message = decoder.decode(raw, sequence)
            except WireError as fault:
                yield error(where, str(fault))
                continue
            yield Recorded("pitch", where, message, PitchFraming(self._destination, unit, sequence, raw))
        if extra := len(data) - pitch.HEADER.size - sum(map(len, messages)):
            yield error(where, f"{extra} bytes follow the {len(messages)} messages that the block counts")

    def _read_soup(self) -> Iterator[Recorded]:
        *lines, self._buffer = self._buffer.split(b"\n")
        for line in lines:
            yield from self.ascii_line(self._where, line)
        if len(self._buffer) > _LONGEST_LINE:
            yield from self.finish()

    def _read_top(self) -> Iterator[Recorded]:
        self.expect_top()
        return self._read_soup()

    def expect_top(self) -> None:
        self._top = self._top or TopLines(self._destination, self._tally)

    def ascii_line(self, where: str, line: bytes) -> Iterator[Recorded]:
        line = line.strip(b"\r").lstrip()
        # A heartbeat or a rejection at the start could have been SOUP's.
        if not self._has_pitch and self._top is None and is_top(line, first=False):
            self.expect_top()
        if self._top is not None:
            yield from self._top.read(where, line)
        elif match := ASCII_PITCH.fullmatch(line):
            sequence, self._has_pitch = self._soup_sequence, True
            self._soup_sequence += bool(sequence)
            table = last_sale.table_of(match[1])
            raw = table.with_spaces(match[1])
            try:
                yield Recorded(
                    "pitch", where, table.decode(raw), PitchFraming(self._destination, ASCII_UNIT, sequence, raw)
                )
            except WireError as fault:
                yield error(where, str(fault))
        elif line.startswith(b"+"):
            yield Recorded("pitch", where, Notice(line[1:].decode("latin-1")))
        elif match := _SOUP_PACKET.fullmatch(line) or _SOUP_PACKET.fullmatch(line.rstrip()):
            if match[1]:
                self._soup_sequence = int(match[1].replace(b" ", b""))
            self._tally.add("left out, SOUP logins, heartbeats and logouts", where)
        elif line.strip():
            yield error(where, f"not a PITCH message: {line[:40]!r}")


def _start(match: re.Match[bytes] | None) -> int:
    return -1 if match is None else match.start()
