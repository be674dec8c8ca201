"""A member's session, which outlives its connections."""

import datetime
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Protocol
from urllib.parse import quote

from bzxsim.wire import Wire
from engine import events as e
from engine.values.listing import Listing
from engine.values.reasons import Refusal
from engine.values.rules import Rules
from engine.values.schedule import SECOND
from engine.values.terms import Pairs, Terms
from engine.view import MarketView, OrderView
from feeds.stream import Stream
from gateway.intake.turn import Turn
from gateway.sessions.accounts import policy_of
from gateway.sessions.dialects import Dialects
from gateway.sessions.faults import Faults
from gateway.sessions.fix_log.folder import LogFolder
from gateway.sessions.outbox import Outbox
from gateway.sessions.record import Rows, SessionRecord, Span
from gateway.sessions.reply import Pending, Reply
from gateway.sessions.tags.unread import unread
from gateway.sessions.tags.values import FieldMap
from gateway.sessions.wall_clock import WallClock
from gateway.settings.model import Settings

TRAFFIC_KEPT = 1000

# An entry of a session's log: its number, the wall time, its way, and the message. The ways are in, out and note, and
# for what a user has had us send, staged and raw.
LogEntry = tuple[int, int, str, bytes]
Description = tuple[str, list[tuple[str, str, str]]]
Run = dict[int, e.Report]  # reports for one session, in order, by their numbers among all reports


class Change(Enum):
    """What the exchange does to a session that its messages do not show."""

    DAY_ENDED = auto()
    NUMBERS_RESET = auto()
    NUMBERS_SET = auto()


class Link(Protocol):
    """What a session knows of the connection that is logged on to it."""

    peer: str
    outbox: Outbox

    def log_out(self, text: str, wait: bool, end_of_day: bool = False) -> None: ...

    def abort(self, why: str, silently: bool = False) -> None: ...

    def expect(self, number: int) -> None: ...


@dataclass
class SessionContext:
    """What all sessions have in common."""

    settings: Settings
    faults: Faults
    open_stream: Callable[[str], Stream]
    unit_starts: tuple[str, ...]
    wire: Wire
    wall: WallClock
    market: MarketView
    dialects: Dialects
    turn: Turn
    counters: Rows[int]
    spans: Rows[list[Span]]
    fix_log: LogFolder | None
    reports: int = 0  # of all sessions; it numbers those that are not fills
    rules: Rules = field(init=False)  # the engine's, which on a resumed day need not be those of the settings
    record_ending: Callable[[e.Report], None] = field(init=False)  # the router sets it
    swallows: Callable[["Session"], bool] = field(init=False)  # whether a hold rule takes its requests unread
    # These two hold what has been done since the last commit.
    changed: dict["Session", None] = field(default_factory=dict)
    unreleased: list[Outbox] = field(default_factory=list)

    def listing_of(self, symbol: str) -> Listing:
        return self.market.symbol(symbol).listing

    def next_report(self) -> int:
        self.reports += 1
        return self.reports


class Session(ABC):
    """A session numbers every sequenced message, in the batch that stores it. Only the engine task writes to it."""

    has_pending_reports = False
    reset_at: datetime.time | None = None

    def __init__(self, record: SessionRecord, shared: SessionContext) -> None:
        self.record, self.shared = record, shared
        self.name = f"{record.name}/{record.sub_id}" if record.sub_id else record.name
        self.names = record.id, self.name, record.name  # any of them aims a fault at it
        self.policy = policy_of(shared.settings, shared.rules, shared.wire, record.name, record.sub_id)
        self.held_to = self.policy.held_to
        self.connection: Link | None = None
        self.streams: list[Stream] = []
        self.traffic: deque[LogEntry] = deque(maxlen=TRAFFIC_KEPT)
        # The review needs these two, which the traffic does not show.
        self.delays: deque[tuple[int, int]] = deque(maxlen=TRAFFIC_KEPT)  # from and until when a fault held output
        self.changes: deque[tuple[int, Change]] = deque(maxlen=TRAFFIC_KEPT)  # each after the entry of that number
        self.swallowed: deque[LogEntry] = deque(maxlen=shared.settings.limits.held_requests)  # numbered apart, from 1
        self.edit_next: Callable[[bytes], bytes] | None = None  # lays a user's tags over the next message
        self._rate_window = (0, 0)  # when it opened, and the messages in it
        # What holds keep from the engine, by the order's client order id.
        self.pending: dict[str, Pending] = {}
        self.held_orders: dict[str, Terms] = {}
        self.keeps_orders = False  # while we end its connection with no cancel on disconnect
        self.problem: str | None = None  # why a client that is logged on gets no answers
        self._observed = 0
        self._retired: list[Stream] = []
        self._open_streams()

    def _open_streams(self) -> None:
        names = (f"{self.record.id}#{self.record.generation}.{unit}" for unit in range(1, self.units() + 1))
        self.streams = [self.shared.open_stream(name) for name in names]
        self.streams[0].offset = self.record.offset

    def units(self) -> int:
        return 1

    def touch(self) -> None:
        self.shared.changed[self] = None

    def received(self, next_incoming: int) -> None:
        if next_incoming != self.record.next_incoming:
            self.record.next_incoming = next_incoming
            self.shared.changed[self] = None

    def count_message(self) -> int:
        """Returns how many requests have come in the present second, which opens at the first of them."""
        (opened, so_far), now = self._rate_window, self.shared.wall.now
        self._rate_window = (opened, so_far + 1) if 0 <= now - opened < SECOND else (now, 1)
        return self._rate_window[1]

    def collect(self, streams: list[Stream]) -> None:
        """Add the streams that have messages to store, those from before a reset included."""
        if self._retired:
            self._retired = [stream for stream in self._retired if stream.pending]
            streams += self._retired
        for stream in self.streams:
            if stream.pending:
                streams.append(stream)

    def is_unused(self) -> bool:
        """Whether a reset of its numbers would change nothing."""
        record = self.record
        return record.next_incoming == 1 and not (record.offset or any(stream.length for stream in self.streams))

    def reset_numbers(self, why: str) -> None:
        self.touch()
        self._retired += self.streams
        self.record.generation += 1
        self.record.next_incoming = 1
        self._open_streams()

    def mark(self, change: Change) -> None:
        if self.traffic and (not self.changes or self.changes[-1] != (self._observed, change)):
            self.changes.append((self._observed, change))

    def next_outgoing(self) -> int:
        return self.streams[0].last + 1

    def set_next_incoming(self, number: int) -> None:
        self.received(number)
        if self.connection is not None:
            self.connection.expect(number)

    def miss(self, message: bytes) -> None:  # noqa: B027
        """The latest sequenced message has not reached the client."""

    def emit(self, stream: Stream | None, message: bytes, spared: bool = False, way: str = "out") -> None:
        """Send a message, which is unsequenced if it has no stream. Faults leave a `spared` one alone."""
        if self.edit_next is not None:
            message, way, self.edit_next = self.edit_next(message), "staged", None
        swappable = self.shared.faults.active and self.is_report(message)
        if swappable and self.record.withheld is None and self.shared.faults.withholds(self):
            self.record.withheld = way, message
            self.touch()
            return
        self._put(stream, message, spared, way)
        if swappable:
            self.release_withheld()

    def release_withheld(self) -> None:
        """Send the report that a fault has kept back, if there is one, under the next number."""
        if self.record.withheld is not None:
            (way, message), self.record.withheld = self.record.withheld, None
            self.shared.faults.forget_withheld(self)
            self._put(self.stream_of(message), self.renumbered(message), False, way)

    def _put(self, stream: Stream | None, message: bytes, spared: bool, way: str) -> None:
        shared = self.shared
        if stream is not None:
            stream.pending.append(message)
            shared.changed[self] = None
        self._observed += 1
        self.traffic.append((self._observed, shared.wall.now, way, message))
        if self.connection is None:
            self.miss(message)
        elif shared.faults.active and not spared:
            self.transmit(message, stream is not None)
        else:
            self.connection.outbox.send(message)

    def emit_all(self, stream: Stream, messages: list[bytes]) -> None:
        """Send messages that are numbered in a row. While a fault could renumber one, the router gives them singly."""
        shared = self.shared
        if self.connection is None or shared.faults.active or self.edit_next is not None:
            for message in messages:
                self.emit(stream, message)
            return
        stream.pending += messages
        shared.changed[self] = None
        number, now, log = self._observed, shared.wall.now, self.traffic
        for message in messages:
            number += 1
            log.append((number, now, "out", message))
        self._observed = number
        self.connection.outbox.send(b"".join(messages))

    def transmit(self, message: bytes, sequenced: bool = False) -> None:
        """Send a message as the injected faults would have it, with no entry in the log."""
        if self.connection is not None:
            now = self.shared.wall.now
            items = self.shared.faults.outgoing(self, message, sequenced)
            if sequenced and message not in items:
                self.miss(message)
            for item in items:
                if isinstance(item, float):
                    self.delays.append((now, now + int((item - time.monotonic()) * SECOND)))
                self.connection.outbox.send_later(item)

    def observe(self, direction: str, message: bytes) -> None:
        self._observed += 1
        self.traffic.append((self._observed, self.shared.wall.now, direction, message))

    def swallow(self, message: bytes) -> None:
        number = self.swallowed[-1][0] + 1 if self.swallowed else 1
        self.swallowed.append((number, self.shared.wall.now, "in", message))

    def note(self, text: str) -> None:
        self.observe("note", text.encode())

    def record_unreadable(self, now: int, fields: FieldMap, refusal: Refusal) -> None:
        """Give an order that was refused before it had terms its place in the history."""
        self.touch()
        self.shared.record_ending(unread(now, self.record.id, fields, refusal))

    def standing(self, client_order_id: str, order: OrderView | None, now: int) -> e.Report | None:
        """How the order of this name stands, given what the engine knows. A held one has no order id yet."""
        terms = self.held_orders.get(client_order_id)
        if terms is not None and (order is None or not order.leaves):
            return e.Report(now, 0, terms, terms.shares, 0, 0)
        return None if order is None else order.standing(now)

    def report_pending(self, kind: Pending, request_id: str, order: e.Report, stated: Pairs) -> None:
        raise NotImplementedError

    @abstractmethod
    def report(self, run: Run, source: "Session | None", reply: Reply) -> None:
        """Send a run of reports. `source` is the session of the orders' owner, which for a drop copy is another."""

    @abstractmethod
    def cancel_rejected(self, event: e.CancelRejected, reply: Reply) -> None: ...

    @abstractmethod
    def is_report(self, message: bytes) -> bool:
        """Whether a message of ours is an Execution Report or, in BOE, any that has a number."""

    @abstractmethod
    def stream_of(self, message: bytes) -> Stream | None: ...

    @abstractmethod
    def renumbered(self, message: bytes) -> bytes:
        """A message of ours as it would be sent next."""

    @abstractmethod
    def duplicate(self, message: bytes) -> bytes: ...

    @abstractmethod
    def garble(self, message: bytes) -> bytes: ...

    @abstractmethod
    def describe(self, message: bytes) -> Description: ...


def session_id(protocol: str, *parts: str) -> str:
    """A session's id, which is also the owner of its orders."""
    return ":".join([protocol, *(quote(part, safe=".") for part in parts)]).rstrip(":")
