"""Telling TOP's lines from other text, and reading them."""

from collections.abc import Iterator

from bzxsim.wire import WireError, top
from bzxsim.wire import messages as m
from gateway.testbench.readers.records import ASCII_UNIT, PitchFraming, Recorded, Tally, error

_LAYOUTS_WITH_DIGITS = {
    layout for layout in top.TABLE.layouts.values() if any(field.kind == "number" for field in layout.fields.values())
}


def is_top(line: bytes, first: bool) -> bool:
    """Whether a line can only be TOP's. A logon or its acceptance tells that only as a party's `first` line."""
    layout = top.TABLE.layout_of(line)
    if layout is None or not (layout in _LAYOUTS_WITH_DIGITS or (first and layout in (top.LOGON, top.LOGON_ACCEPTED))):
        return False
    try:
        top.TABLE.decode(line := top.TABLE.with_spaces(line))
    except WireError:
        return False
    return len(line.rstrip()) <= layout.length


def top_start(data: bytes) -> int:
    """Where the first line begins that can only be TOP's, or -1."""
    start = 0
    for line in data.split(b"\n")[:-1]:
        if is_top(line.removesuffix(b"\r"), not start):
            return start
        start += len(line) + 1
    return -1


class TopLines:
    """Reads what one party sent."""

    def __init__(self, destination: str, tally: Tally) -> None:
        self._destination, self._tally, self._decoder = destination, tally, top.Decoder()

    def read(self, where: str, line: bytes) -> Iterator[Recorded]:
        if not line.strip():
            return
        raw = top.TABLE.with_spaces(line)
        try:
            message = self._decoder.decode(raw)
        except WireError as fault:
            yield error(where, str(fault))
            return
        bare = (layout := top.TABLE.layout_of(raw)) is not None and not layout.fields
        if isinstance(message, m.Unknown) or (bare and raw[1:].strip()):
            yield error(where, f"not a TOP message: {line[:40]!r}")
        elif isinstance(message, m.ServerHeartbeat | m.ClientHeartbeat):
            self._tally.add("left out, TOP heartbeats", where)
        else:
            yield Recorded("top", where, message, PitchFraming(self._destination, ASCII_UNIT, 0, raw))
