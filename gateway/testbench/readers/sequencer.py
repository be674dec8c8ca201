"""Captured PITCH messages in the order in which they were sent, each once.

A temporary database does the sorting, so a packet may be any distance from its place and memory stays flat.
"""

import heapq
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field

from bzxsim.wire import ascii_pitch, pitch
from bzxsim.wire import messages as m
from gateway.testbench.readers.records import ASCII_UNIT, PitchFraming, Tally

_ORDER_MESSAGES = (m.AddOrder, m.OrderExecuted, m.ReduceSize, m.ModifyOrder, m.DeleteOrder, m.Trade)
_DAY_NS = 86_400 * pitch.NANOSECONDS
_RESTART_AFTER = 3  # messages in a row that contradict those held under their numbers


@dataclass
class _Line:
    """What one unit sent to one address: line A or B, gap responses, the auction feed, or a spin."""

    id: int
    name: str
    unit: int
    is_sequenced: bool
    latest: int  # the number of what came last. Numbers go on where sequence numbers wrap
    count: int = 0
    orders: int = 0
    auctions: int = 0
    announced: int = 0  # by a heartbeat, as the next sequence number
    contradictions: int = 0
    first_second: int | None = None
    reference: tuple[int, int] = (0, 0)  # the number and the second of its last Time Reference
    copies: list["_Line"] = field(default_factory=list)


class Sequencer:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._lines: dict[tuple[str, int, bool], _Line] = {}
        self._db = sqlite3.connect("")
        self._db.execute("PRAGMA journal_mode = OFF")
        self._db.execute("CREATE TABLE sent (line, number, data, PRIMARY KEY (line, number)) WITHOUT ROWID")

    def close(self) -> None:
        self._db.close()

    def add(self, where: str, framing: PitchFraming, message: m.Message | None) -> None:
        """Take a captured message, or None for a heartbeat."""
        key = framing.line, framing.unit, framing.sequence > 0
        line = self._lines.get(key) or self._new_line(key, framing.sequence)
        if line.contradictions >= _RESTART_AFTER:
            if message is not None:
                self._tally.add(f"left out, messages to {line.name} after its sequence numbers started again", where)
            return
        number = framing.sequence
        if number and line.unit != ASCII_UNIT:
            number = line.latest = pitch.unwrapped(number, line.latest)
        if message is None:
            line.announced = max(line.announced, number)
            return
        row = line.id, number or line.count + 1, framing.data
        if self._db.execute("INSERT OR IGNORE INTO sent VALUES (?, ?, ?)", row).rowcount:
            line.count += 1
            line.contradictions = 0
            line.orders += isinstance(message, _ORDER_MESSAGES)
            line.auctions += isinstance(message, m.AuctionUpdate | m.AuctionSummary)
            if isinstance(message, m.Time) and line.first_second is None:
                line.first_second = message.seconds
            elif isinstance(message, m.TimeReference):
                line.reference = max(line.reference, (row[1], message.seconds))
        elif self._db.execute("SELECT 1 FROM sent WHERE line = ? AND number = ? AND data = ?", row).fetchone():
            self._tally.add("left out, second copies of messages")
        else:
            line.contradictions += 1
            self._tally.add("left out, messages that differ from an earlier one of the same sequence number", where)

    def _new_line(self, key: tuple[str, int, bool], sequence: int) -> _Line:
        """Add a line that counts as its unit's others do. The first starts a lap up, for what comes late."""
        known = (line.latest for line in self._lines.values() if (line.unit, line.is_sequenced) == key[1:])
        self._lines[key] = _Line(len(self._lines), *key, next(known, sequence + pitch.LAST_SEQUENCE))
        return self._lines[key]

    def messages(self) -> Iterator[m.Message]:
        """All the messages: each feed by sequence number, and the feeds together by time."""
        feeds = self._feeds()
        seconds = [line.first_second for line in self._lines.values() if line.first_second is not None]
        runs = [self._timed(feed, min(seconds, default=0)) for feed in feeds]
        return heapq.merge(*runs, key=lambda message: message.time_ns)

    def _feeds(self) -> list[_Line]:
        feeds: list[_Line] = []
        has_multicast = any(x.orders and x.is_sequenced and x.unit != ASCII_UNIT for x in self._lines.values())
        for line in sorted(self._lines.values(), key=lambda each: -each.orders):
            if not line.count:
                continue
            if line.unit == ASCII_UNIT and has_multicast:
                self._tally.add("left out, ASCII PITCH messages beside the multicast feed", line.name, line.count)
            elif original := next((feed for feed in feeds if self._is_copy(line, feed)), None):
                original.copies.append(line)
            elif line.orders:
                feeds.append(line)
            else:
                self._tally.add("left out, messages of feeds that carry no orders", line.name, line.count)
        return feeds

    def _is_copy(self, line: _Line, feed: _Line) -> bool:
        """Whether a line repeats a feed. Feeds may share a unit's number, so their messages are compared."""
        if line.unit != feed.unit or not (line.is_sequenced and feed.is_sequenced):
            return False
        shared, same = self._db.execute(
            "SELECT count(*), total(a.data = b.data) FROM sent a JOIN sent b USING (number) "
            "WHERE a.line = ? AND b.line = ?",
            (line.id, feed.id),
        ).fetchone()
        if line.auctions and not line.orders:
            return bool(shared and same == shared)
        return bool(2 * same > shared or not shared)

    def _rows(self, feed: _Line) -> Iterator[tuple[int, int, bytes]]:
        query = "SELECT number, ?, data FROM sent WHERE line = ? ORDER BY number"
        lines = enumerate((feed, *feed.copies))
        return heapq.merge(*(self._db.execute(query, (rank, line.id)) for rank, line in lines))

    def _once(self, feed: _Line) -> Iterator[tuple[int, bytes]]:
        last, kept = 0, b""
        for number, _, data in self._rows(feed):
            if number == last:
                differ = "left out, messages that differ between the lines of a feed"
                self._tally.add("left out, second copies of messages" if data == kept else differ)
                continue
            if last:
                self._gap(feed, last, number)
            last, kept = number, data
            yield number, data
        if feed.is_sequenced:
            self._gap(feed, last, max(line.announced for line in (feed, *feed.copies)))

    def _gap(self, feed: _Line, before: int, after: int) -> None:
        if (missing := after - before - 1) > 0:
            first, last = (n if feed.unit == ASCII_UNIT else pitch.wrapped(n) for n in (before + 1, after - 1))
            numbers = f"{first} to {last}" if missing > 1 else str(first)
            name = "the TCP feed" if feed.unit == ASCII_UNIT else f"unit {feed.unit}"
            self._tally.add(f"missing, messages in sequence gaps of {name}", f"sequence {numbers}", missing)

    def _timed(self, feed: _Line, earliest_second: int) -> Iterator[m.Message]:
        if feed.unit == ASCII_UNIT:
            yield from (ascii_pitch.decode(data) for _, data in self._once(feed))
            return
        # What comes before the first Time message belongs to an earlier second, which we take to be the one before.
        times = (pitch.Decoder().decode(data) for _, _, data in self._rows(feed))
        second = next((max(0, each.seconds - 1) for each in times if isinstance(each, m.Time)), earliest_second)
        reference_number, reference_second = max(line.reference for line in (feed, *feed.copies))
        decoder, latest = pitch.Decoder(), -_DAY_NS
        decoder.decode(pitch.TIME.pack(second))
        for number, data in self._once(feed):
            message = decoder.decode(data)
            if number < reference_number and message.time_ns // pitch.NANOSECONDS > reference_second:
                message.time_ns -= _DAY_NS  # the evening before: a Time Reference marks midnight, and seconds restart
            message.time_ns = latest = max(latest, message.time_ns)  # a gap may have taken a Time message
            yield message
