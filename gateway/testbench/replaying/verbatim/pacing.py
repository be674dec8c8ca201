"""When each packet is due, in seconds after the first."""

import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bzxsim.wire import pitch
from feeds.recovery.captured_stream import messages_in
from gateway.testbench.replaying.verbatim.capture import Packet
from gateway.testbench.replaying.verbatim.lines import Line

_LATE_S = 60  # a Time that is further back than this starts a new day
_DAY_S = 86_400
_MOST_UNTIMED = 20_000  # packets that wait for the next one with a time
_U32 = struct.Struct("<I").unpack_from
_TIME, _REFERENCE = pitch.TIME.code, pitch.TIME_REFERENCE.code
_HAS_OFFSET = frozenset([*range(0x21, 0x2E), *range(0x2F, 0x32), *range(0x95, 0x99)])

Timed = tuple[list[Packet], list[float]]
"""Packets, and when each is due."""


class Pace(NamedTuple):
    """With neither a speed nor a rate, it is as fast as possible."""

    speed: float | None = None
    packets_per_second: float | None = None

    def timed(self, batches: Iterable[list[Packet]]) -> Iterator[Timed]:
        if self.speed is not None:
            return _by_time_messages(batches, self.speed)
        return _evenly(batches, 1 / self.packets_per_second if self.packets_per_second else 0)


def _evenly(batches: Iterable[list[Packet]], step_s: float) -> Iterator[Timed]:
    count = 0
    for batch in batches:
        yield batch, [number * step_s for number in range(count, count + len(batch))]
        count += len(batch)


@dataclass
class _LineClock:
    second: int | None = None  # of the latest Time that counted
    highest: int = 0
    at: float | None = None  # where that second began, in the capture's running time


class _Clock:
    """The running time of a capture, which never goes back. Each line has Time messages of its own."""

    def __init__(self) -> None:
        self.now: float | None = None
        self._lines: dict[Line, _LineClock] = defaultdict(_LineClock)
        self._shift = 0.0  # of the running time from the time of day

    def advance(self, line: Line, packet: bytes) -> bool:
        """Move on to a packet's time, which is that of its last Time or else its first offset. It may have none."""
        clock, offset, has_time = self._lines[line], None, False
        if b"\x06\x20" in packet or b"\x0a\x20" in packet or b"\x12\xb1" in packet:
            for message in messages_in(packet):
                if (second := _second_of(message)) is not None:
                    self._set(clock, second)
                    offset, has_time = None, True
                elif offset is None and message[1] in _HAS_OFFSET and len(message) >= 6:
                    offset = _U32(message, 2)[0]
        elif len(packet) >= 14 and packet[9] in _HAS_OFFSET:
            offset = _U32(packet, 10)[0]
        if offset is not None and offset >= pitch.NANOSECONDS:
            offset = None
        if clock.at is None or (offset is None and not has_time):
            return False
        time = clock.at + (offset or 0) / pitch.NANOSECONDS
        if self.now is None or time > self.now:
            self.now = time
        return True

    def _set(self, clock: _LineClock, second: int) -> None:
        if clock.at is None or clock.second is None:
            clock.at = second + self._shift
        elif second >= clock.second:
            # If the step back was only an old packet's, the time since then has been waited for already.
            clock.at += second - max(clock.second, clock.highest if second >= clock.highest else 0)
        elif second < clock.second - _LATE_S:
            clock.at = max(clock.at, self.now or 0)
            self._shift = clock.at - second
        else:
            return
        clock.second, clock.highest = second, max(clock.highest, second)


def _second_of(message: bytes) -> int | None:
    if message[1] not in (_TIME, _REFERENCE) or len(message) < (start := 2 if message[1] == _TIME else 6) + 4:
        return None
    second: int = _U32(message, start)[0]
    return second if second <= _DAY_S + 3600 else None  # the day on which summer time ends has 25 hours


def _by_time_messages(batches: Iterable[list[Packet]], speed: float) -> Iterator[Timed]:
    """Packets with no time, such as heartbeats, are spread evenly between their neighbours that have one."""
    clock, origin, latest = _Clock(), None, 0.0
    waiting: list[Packet] = []
    for batch in batches:
        dues: list[float] = []
        for count, (line, packet) in enumerate(batch, len(waiting) + 1):
            if clock.advance(line, packet) and clock.now is not None:
                origin = clock.now if origin is None else origin
                due = (clock.now - origin) / speed
                if untimed := count - len(dues) - 1:
                    dues += (latest + (due - latest) * step / (untimed + 1) for step in range(1, untimed + 1))
                dues.append(latest := due)
        waiting += batch
        if origin is None or len(waiting) - len(dues) > _MOST_UNTIMED:
            dues += [latest] * (len(waiting) - len(dues))
        yield waiting[: len(dues)], dues
        del waiting[: len(dues)]
    yield waiting, [latest] * len(waiting)
