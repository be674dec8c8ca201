"""What a spin sends: a unit's book as of a place in its stream."""

import copy
from collections.abc import Iterator
from operator import itemgetter
from typing import Self

from msgspec.structs import replace

from bzxsim.prices import to_units
from bzxsim.wire import Wire, pitch
from bzxsim.wire import messages as m
from bzxsim.wire.depth_book import DepthBook
from bzxsim.wire.ids import parse_id
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.schedule import SECOND
from feeds.encoders.binary import BinaryEncoder, time_message
from feeds.encoders.codes import AUCTION_TYPES, STATUSES
from feeds.recovery.spin_snapshot import SpinSnapshot
from feeds.slices import Sliced, parts
from feeds.stream import CHUNK, Stream

_MARKET_CLOSE, _HALTED = AUCTION_TYPES[AuctionKind.MARKET_CLOSE], STATUSES[e.TradingState.HALTED]


class SpinImage:
    """A unit's book, which starts from a snapshot and follows the stream only as far as it is asked to."""

    def __init__(self, snapshot: SpinSnapshot, stream: Stream) -> None:
        self.book, self.place = DepthBook(), snapshot.place
        self._snapshot, self._stream = snapshot, stream
        self._seconds, self._has_updates = 0, snapshot.wire >= Wire.Y2026
        self._updates: dict[tuple[str, bool], m.AuctionUpdate] = {}  # by symbol, and whether it is Market Close's
        self._placed: dict[str, int] = {}  # where each open order took its priority, if that was lately

    def read_snapshot(self) -> Sliced[None]:
        decoder = pitch.Decoder()
        for messages in self._snapshot.messages():
            for data in messages:
                self._apply(decoder.decode(data))
            yield
        if self._has_updates:
            # The engine keeps no Updates. The stream does, through a restart too, and has them in order with the Adds.
            first = yield from self._start_of(self._snapshot.updates_since)
            for decoded in self._decoded(first, self.place):
                for message in decoded:
                    self._note(message)
                yield

    def advance(self, place: int) -> Sliced[None]:
        for decoded in self._decoded(self.place + 1, place):
            for message in decoded:
                self._apply(message)
                if self._has_updates:
                    self._note(message)
            yield
        self.place = place

    def _decoded(self, first: int, last: int) -> Iterator[list[m.Message]]:
        """A chunk of the stream at a time, each message with its place for a sequence number."""
        decoder = pitch.Decoder()
        for start, messages in self._stream.chunks(first, last):
            yield [decoder.decode(data, place) for place, data in enumerate(messages, start)]

    def _start_of(self, second: int) -> Sliced[int]:
        """The place of the first message of that second of the day, or of a later one."""
        start = self.place + 1
        for last in range(self.place, 0, -CHUNK):
            times: list[tuple[int, bytes]] = []
            for first, messages in self._stream.chunks(max(1, last - CHUNK + 1), last):
                times += ((place, data) for place, data in enumerate(messages, first) if data[1] == pitch.TIME.code)
                yield
            for place, data in reversed(times):
                if pitch.Decoder().decode(data).time_ns < second * pitch.NANOSECONDS:
                    return start
                start = place
        return start

    def _apply(self, message: m.Message) -> None:
        if isinstance(message, m.Time | m.TimeReference):
            self._seconds = message.seconds
        self.book.apply(message)

    def _note(self, message: m.Message) -> None:
        """Track the standing Auction Updates. One stands until its auction's Summary, or a halt."""
        match message:
            case m.AuctionUpdate():
                self._updates[message.symbol, message.auction_type == _MARKET_CLOSE] = message
            case m.AuctionSummary():
                self._updates.pop((message.symbol, message.auction_type == _MARKET_CLOSE), None)
            case m.TradingStatus() if message.status == _HALTED:
                self._updates.pop((message.symbol, False), None)
            case m.AddOrder() | m.ModifyOrder() if message.order_id in self.book.orders:
                self._placed[message.order_id] = message.sequence
            case m.DeleteOrder() | m.ReduceSize() | m.OrderExecuted() if message.order_id not in self.book.orders:
                self._placed.pop(message.order_id, None)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.book, twin._updates, twin._placed = DepthBook(), dict(self._updates), dict(self._placed)
        twin.book.orders, twin.book.statuses = dict(self.book.orders), dict(self.book.statuses)
        return twin

    def messages(self) -> Iterator[list[bytes]]:
        """The spin's messages, stamped with the image's second so that the client ends with the live time base."""
        out: list[bytes] = []
        wire, day = self._snapshot.wire, self._snapshot.day
        if wire >= Wire.Y2026:
            BinaryEncoder(out, day.midnight).time_reference(day.midnight + self._seconds * SECOND, day.date)
        yield [*out, time_message(wire, day.midnight // SECOND, self._seconds)]
        for statuses in parts(list(self.book.statuses.values())):
            yield [pitch.TRADING_STATUS.encode(status) for status in statuses]
        late: list[tuple[int, m.AddOrder | m.AuctionUpdate]] = [(x.sequence, x) for x in self._updates.values()]
        for orders in parts(list(self.book.orders.values())):
            late += ((self._placed[order.order_id], order) for order in orders if order.order_id in self._placed)
            yield [_encoded(order) for order in orders if order.order_id not in self._placed]
        late.sort(key=itemgetter(0))
        for part in parts(late):
            yield [_encoded(message) for _, message in part]


def _encoded(message: m.AddOrder | m.AuctionUpdate) -> bytes:
    if isinstance(message, m.AuctionUpdate):
        return pitch.AUCTION_UPDATE.encode(replace(message, time_ns=0))
    out: list[bytes] = []
    order = parse_id(message.order_id), message.side == "B", message.shares, to_units(message.price)
    BinaryEncoder(out, 0).shown(e.Shown(0, message.symbol, *order, message.participant))
    return out[0]
