"""Making one run of messages from the lines of a unit. It does no I/O, and reads no clock.

Every number here is a count, which goes on where sequence numbers wrap.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from bzxsim.wire import pitch

PATIENCE = 6  # ticks; a line that has missed its heartbeat for so long is not waited for
_GAP_REACH = 1_000_000
_OPENING = 3  # a day's Unit Clear is among its first three messages


@dataclass(eq=False)
class _Day:
    first: int = 0  # where it began, or where we joined it
    done: int = 0  # the latest that was delivered or given up
    end: int = 0  # one past the highest heard of
    ended: bool = False  # whether End of Session has been heard
    waiting: dict[int, bytes] = field(default_factory=dict)
    left: bool = False
    following: "_Day | None" = None

    def start_at(self, count: int) -> None:
        self.first, self.done, self.end = count, count - 1, max(self.end, count)

    def store(self, first: int, messages: list[bytes]) -> None:
        for count, data in enumerate(messages, first):
            if self.done < count < self.end and not self.left:
                self.waiting[count] = data
            self.ended |= data[1] == pitch.END_OF_SESSION.code and count < self.end

    def latest(self) -> "_Day":
        day = self
        while day.following is not None:
            day = day.following
        return day


@dataclass
class _Line:
    """Each line finds the start of a day by itself, since one may be far behind the other."""

    day: _Day
    end: int = 0  # one past the highest that it has told of, or 0 until it is heard
    over: bool = False  # whether it has shown the end of its day
    quiet: int = 0  # ticks since its latest packet
    lapsed: bool = False  # whether it has missed packets in a silence, which may have lasted for days
    latest: pitch.Block | None = None
    # What its latest packet may have overtaken: the counts that it skipped, and the end of the day before.
    skipped: range = range(0)
    unfinished: _Day | None = None


class Arbiter:
    """Takes each message from the line that has it first. One is missing only once every line has gone past it.

    `first_sequence` is where a new day starts.
    """

    def __init__(self, lines: int, first_sequence: int) -> None:
        self.lost = 0
        self.unit: int | None = None  # until a line is heard
        self._day, self._first_sequence = _Day(), first_sequence
        self._lines = [_Line(self._day) for _ in range(lines)]
        self._day_age = 0  # in ticks

    @property
    def sequence(self) -> int:
        """The latest sequence number that was delivered or given up, or else the one before the first."""
        day = self._day
        return pitch.wrapped(day.done) if day.done >= day.first > 0 else day.first and pitch.wrapped(day.first) - 1

    def count(self, sequence: int) -> int:
        """A sequence number as a count. Counts start a lap up, so that a late message is above 0."""
        return pitch.unwrapped(sequence, self._day.end or sequence + pitch.LAST_SEQUENCE)

    def tick(self) -> None:
        self._day_age += 1
        for line in self._lines:
            line.quiet += 1

    def hear(self, number: int, block: pitch.Block) -> None:
        """Take a sequenced packet or a heartbeat from a line."""
        line = self._lines[number]
        was_quiet, line.quiet = line.quiet >= PATIENCE, 0
        if block == line.latest:
            return
        before, line.latest = line.latest, block
        first, types = self.count(block.sequence), [data[1] for data in block.messages]
        line.lapsed |= was_quiet and not line.over and first != line.end
        if not block.sequence:
            line.over = True
            return
        if self._looks_damaged(block, before):
            return
        self.unit = block.unit
        if not self.has_begun():
            self._day.start_at(first)
            for each in self._lines:
                each.over = False
        day = self._overtaken_in(line, first, types) or self._follow(line, first, types)
        day.end = max(day.end, first + len(types))
        day.store(first, block.messages)

    def _looks_damaged(self, block: pitch.Block, before: pitch.Block | None) -> bool:
        """Another unit's number, or a leap that no gap request could fill, is believed once a second packet agrees."""
        leaps = self.has_begun() and self.count(block.sequence) > self._day.latest().end + _GAP_REACH
        if not leaps and self.unit in (None, block.unit):
            return False
        return before is None or (before.unit, pitch.wrapped(before.sequence + len(before.messages))) != block[:2]

    def _overtaken_in(self, line: _Line, first: int, types: list[int]) -> _Day | None:
        """The day of a packet that has changed places with the line's packet before."""
        skipped, unfinished, line.skipped, line.unfinished = line.skipped, line.unfinished, range(0), None
        if unfinished and first != line.end and pitch.END_OF_SESSION.code in types:
            return unfinished
        return line.day if first in skipped and first + len(types) <= skipped.stop else None

    def _follow(self, line: _Line, first: int, types: list[int]) -> _Day:
        """Move a line on to this packet, and return the packet's day."""
        if line.lapsed and line.day.following and self._starts_a_day(line, first, types):
            line.day = line.day.latest()
            line.end, line.over, line.lapsed = 0, line.over and line.day.ended, False
        if self._starts_a_day(line, first, types):
            line.unfinished, line.lapsed = None if line.over else line.day, False
            line.day = line.day.following or self._add_day(line.day, first, types)
            line.end, line.over = line.day.first, False
        if first >= line.end:
            line.skipped = range(line.end or line.day.first, first)
            line.over = pitch.END_OF_SESSION.code in types
            line.lapsed &= not line.over
        line.end = max(line.end, first + len(types))
        return line.day

    def _starts_a_day(self, line: _Line, first: int, types: list[int]) -> bool:
        """A new day starts its numbers again, but a late or repeated packet goes back too."""
        day, end = line.day, first + len(types)
        if day.ended and end > day.end:
            return True
        if not line.end:  # it has not been heard, so only the place where we joined can tell
            return line.over or (end < day.first and (_opens(types) or day.following is not None))
        if first >= line.end or (pitch.END_OF_SESSION.code in types and end == day.end):
            return False
        return line.over or day.ended or day.following is not None or _opens(types) or not types

    def _add_day(self, after: _Day, heard: int, types: list[int]) -> _Day:
        first = pitch.unwrapped(self._first_sequence, heard)
        if not 0 <= heard - first < (_OPENING if _opens(types) else _GAP_REACH):
            first = heard
        if _opens(types):
            self._first_sequence = pitch.wrapped(first)
        after.following = _Day()
        after.following.start_at(first)
        return after.following

    def fill(self, block: pitch.Block) -> None:
        """Take a packet from the gap-response group, which serves only the latest day. Its numbers name no day."""
        first, missing = self.count(block.sequence), self.missing()
        if self._day.following is None and first < missing.stop:
            self._day.store(first, block.messages[: missing.stop - first])

    def has_begun(self) -> bool:
        return self._day.end > 0

    def start_after(self, sequence: int) -> None:
        """Go on from this sequence number of the latest day, as after a spin."""
        count = self.count(sequence)
        while self._day.following is not None:
            self._leave_the_day()
        self._day.start_at(count + 1)
        self._day.waiting = {each: data for each, data in self._day.waiting.items() if each > count}

    def take(self, recovering: bool) -> Iterator[tuple[int, bytes]]:
        """The messages that are next in order, with their sequence numbers. Missing ones are skipped, or waited for."""
        while True:
            day = self._day
            if data := day.waiting.pop(day.done + 1, None):
                day.done += 1
                yield pitch.wrapped(day.done), data
            elif (day.following or not recovering) and (missing := self.missing()):
                self.give_up(missing.stop)
            elif day.following and day.done + 1 >= day.end and (day.ended or not self._awaited()):
                self._leave_the_day()
            else:
                return

    def _leave_the_day(self) -> None:
        assert self._day.following is not None
        self._day.left = True
        self._day.waiting.clear()
        self._day, self._day_age = self._day.following, 0

    def _awaited(self) -> list[int]:
        """How far each line has come that may yet bring messages of this day."""
        day, live = self._day, [line for line in self._lines if line.quiet < PATIENCE]
        behind = self._day_age < PATIENCE and any(line.day.left for line in live)
        return [0] * behind + [day.end if line.over else line.end for line in live if line.day is day]

    def missing(self) -> range:
        """From the next message that is due to the last that every line has gone past. Some between may be here."""
        day = self._day
        return range(day.done + 1, min([day.end, *self._awaited()]) if day.done + 1 < day.end else 0)

    def has(self, count: int) -> bool:
        return count in self._day.waiting

    def give_up(self, until: int) -> None:
        """Count as lost what is missing before `until`, up to the first message that is here."""
        day = self._day
        until = min(until, day.end, *day.waiting)
        self.lost += until - day.done - 1
        day.done = until - 1


def _opens(types: list[int]) -> bool:
    return pitch.UNIT_CLEAR.code in types[:_OPENING]
