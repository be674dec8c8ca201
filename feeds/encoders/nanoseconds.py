"""The engine's microseconds as nanoseconds. PITCH and BOE share this, so both give an event the same time."""

from bzxsim.wire import Wire


def _whole_microseconds(time: int) -> int:
    return time * 1000


def _true_nanoseconds(time: int) -> int:
    """The last digits follow from the microsecond, so times keep their ties and their order."""
    return time * 1000 + time * 613 % 997 + 1


NANOSECONDS_ON = {Wire.Y2016: _whole_microseconds, Wire.Y2026: _true_nanoseconds}
