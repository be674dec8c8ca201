"""What a spin sends: a unit's book as of a place in its stream."""

import asyncio
import copy
from collections.abc import AsyncIterator, Iterable, Iterator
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
from feeds.stream import CHUNK, Stream

_MARKET_CLOSE, _HALTED = AUCTION_TYPES[AuctionKind.MARKET_CLOSE], STATUSES[e.TradingState.HALTED]


class SpinImage:
    """A unit's book, which starts from a snapshot and follows the stream only as far as it is asked to."""

    def __init__(self, snapshot: SpinSnapshot, stream: Stream) -> None:
        self.book, self.place = DepthBook(), snapshot.place
        self._snapshot, self._stream = snapshot, stream
        self._unread, self._seconds = True, 0
        self._has_updates = snapshot.wire >= Wire.Y2026
        self._updates: dict[tuple[str, bool], m.AuctionUpdate] = {}  # by symbol, and whether it is Market Close's
        self._placed: dict[str, int] = {}  # where each open order took its priority, if that was lately

    async def advance(self, place: int) -> None:
        if self._unread:
            await self._read_snapshot()
        async for message in _decoded(self._stream.chunks(self.place + 1, place)):
            self._apply(message)
            if self._has_updates:
                self._note(message)
        self.place = place

    async def _read_snapshot(self) -> None:
        self._unread, messages = False, self._snapshot.messages
        async for message in _decoded((0, messages[at : at + CHUNK]) for at in range(0, len(messages), CHUNK)):
            self._apply(message)
        messages.clear()
        if self._has_updates:
            # The engine keeps no Updates. The stream does, through a restart too, and has them in order with the Adds.
            first = await self._start_of(self._snapshot.updates_since)
            async for message in _decoded(self._stream.chunks(first, self.place)):
                self._note(message)

    async def _start_of(self, second: int) -> int:
        """The place of the first message of that second of the day, or of a later one."""
        start = self.place + 1
        for last in range(self.place, 0, -CHUNK):
            for first, messages in self._stream.chunks(max(1, last - CHUNK + 1), last):
                times = [(place, data) for place, data in enumerate(messages, first) if data[1] == pitch.TIME.code]
                for place, data in reversed(times):
                    if pitch.Decoder().decode(data).time_ns < second * pitch.NANOSECONDS:
                        return start
                    start = place
            await asyncio.sleep(0)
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
        out.append(time_message(wire, day.midnight // SECOND, self._seconds))
        out += (pitch.TRADING_STATUS.encode(status) for status in self.book.statuses.values())
        encoder, time = BinaryEncoder(out, 0), 0
        standing: list[m.AddOrder | m.AuctionUpdate] = [*self.book.orders.values(), *self._updates.values()]
        for each in sorted(standing, key=self._when):
            if isinstance(each, m.AddOrder):
                order = parse_id(each.order_id), each.side == "B", each.shares, to_units(each.price), each.participant
                encoder.shown(e.Shown(time, each.symbol, *order))
            else:
                out.append(pitch.AUCTION_UPDATE.encode(replace(each, time_ns=0)))
            if len(out) >= CHUNK:
                yield out
                out.clear()
        yield out

    def _when(self, message: m.AddOrder | m.AuctionUpdate) -> int:
        return self._placed.get(message.order_id, 0) if isinstance(message, m.AddOrder) else message.sequence


async def _decoded(chunks: Iterable[tuple[int, list[bytes]]]) -> AsyncIterator[m.Message]:
    """Decode messages, each with its place for a sequence number. Other tasks get a turn between chunks."""
    decoder = pitch.Decoder()
    for first, messages in chunks:
        for place, data in enumerate(messages, first):
            yield decoder.decode(data, place)
        if len(messages) == CHUNK:
            await asyncio.sleep(0)
