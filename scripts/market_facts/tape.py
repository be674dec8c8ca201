"""One symbol's day, as a subscriber to the depth feed sees it. A time is nanoseconds since Eastern midnight."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from sortedcontainers import SortedList

from bzxsim.wire import messages as m
from bzxsim.wire import pitch
from bzxsim.wire.depth_book import DepthBook

SECOND = pitch.NANOSECONDS
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
OPEN, CLOSE = 9 * HOUR + 30 * MINUTE, 16 * HOUR

_ADDS = {pitch.ADD_LONG.code, pitch.ADD_SHORT.code, pitch.ADD_EXPANDED.code}
_CHANGES = {
    layout.code
    for layout in (
        *(pitch.EXECUTED, pitch.EXECUTED_AT_PRICE),
        *(pitch.REDUCE_LONG, pitch.REDUCE_SHORT, pitch.MODIFY_LONG, pitch.MODIFY_SHORT),
    )
}
_OF_AUCTIONS = {pitch.AUCTION_UPDATE.code, pitch.AUCTION_SUMMARY.code}
_ORDER_ID = slice(6, 14)


class Quote(NamedTuple):
    """The best displayed prices from `time` on. Both are NaN while a side is empty."""

    time: int
    midpoint: float
    spread: float  # as a fraction of the midpoint


class Fill(NamedTuple):
    """An execution in continuous trading."""

    time: int
    shares: int
    sign: int  # 1 if a buyer took it and -1 if a seller did; 0 if it was hidden, at the midpoint
    hidden: bool = False


class Ending(NamedTuple):
    """The end of a displayed order."""

    time: int
    cancelled: bool


@dataclass
class Tape:
    quotes: list[Quote] = field(default_factory=list)
    fills: list[Fill] = field(default_factory=list)
    endings: list[Ending] = field(default_factory=list)
    updates: list[m.AuctionUpdate] = field(default_factory=list)
    auctions: list[m.AuctionSummary] = field(default_factory=list)


class _Recorder:
    """Writes one symbol's tape."""

    def __init__(self) -> None:
        self.tape = Tape()
        self._prices: dict[str, SortedList[Decimal]] = {"B": SortedList(), "S": SortedList()}
        self._best: tuple[Decimal, Decimal] | None = None
        # A hidden fill is signed by the quote that its sweep met, and not by what the sweep has left.
        self._met: tuple[Decimal, Decimal] | None = None
        self._sweep_time = -1

    def traded(self, message: m.OrderExecuted | m.Trade, resting: m.AddOrder | None) -> None:
        if message.time_ns != self._sweep_time:
            self._met, self._sweep_time = self._best, message.time_ns
        if message.execution_id.startswith(("C", "M")):  # an auction's Summary counts these
            return
        sign = 0
        if resting is not None:
            sign = 1 if resting.side == "S" else -1
        elif message.price is not None and self._met is not None:
            sign = int((2 * message.price).compare(sum(self._met)))
        self.tape.fills.append(Fill(message.time_ns, message.shares, sign, hidden=resting is None))

    def changed(self, message: m.Message, before: m.AddOrder | None, after: m.AddOrder | None) -> None:
        time, quotes = message.time_ns, self.tape.quotes
        if before is not None:
            self._prices[before.side].remove(before.price)
        if after is not None:
            self._prices[after.side].add(after.price)
        else:
            self.tape.endings.append(Ending(time, cancelled=not isinstance(message, m.OrderExecuted)))
        bids, offers = self._prices.values()
        best = (bids[-1], offers[0]) if bids and offers else None
        if best != self._best:
            self._best = best
            if quotes and quotes[-1].time == time:
                quotes.pop()
            bid, ask = map(float, best or (math.nan, math.nan))
            quotes.append(Quote(time, (bid + ask) / 2, 2 * (ask - bid) / (bid + ask)))


def tapes(messages: Iterable[m.Message]) -> dict[str, Tape]:
    book = DepthBook()
    recorders = defaultdict[str, _Recorder](_Recorder)
    for message in messages:
        match message:
            case m.AddOrder() | m.DeleteOrder() | m.ModifyOrder() | m.ReduceSize() | m.OrderExecuted():
                before = book.orders.get(message.order_id)
                book.apply(message)
                after = book.orders.get(message.order_id)
                if order := before or after:
                    if isinstance(message, m.OrderExecuted):
                        recorders[order.symbol].traded(message, order)
                    recorders[order.symbol].changed(message, before, after)
            case m.Trade():
                recorders[message.symbol].traded(message, None)
            case m.AuctionUpdate():
                recorders[message.symbol].tape.updates.append(message)
            case m.AuctionSummary():
                recorders[message.symbol].tape.auctions.append(message)
    return {symbol: recorder.tape for symbol, recorder in recorders.items()}


def decoded(feed: Iterable[bytes]) -> Iterator[m.Message]:
    return map(pitch.Decoder().decode, feed)


def thinned(feed: Sequence[bytes], until: int) -> list[bytes]:
    """Only what gives the auctions, and the book just before the second `until`. Most of a day need not be decoded."""
    kept: list[int] = []
    orders: dict[bytes, list[int]] = {}
    clock, is_past = 0, False
    for place, data in enumerate(feed):
        code = data[1]
        if code == pitch.TIME.code:
            clock, is_past = place, int.from_bytes(data[2:6], "little") * SECOND >= until
        elif code in _OF_AUCTIONS:
            kept += clock, place
        elif is_past:
            continue
        elif code in _ADDS or code in _CHANGES:
            orders.setdefault(data[_ORDER_ID], []).extend((clock, place))
        elif code == pitch.DELETE.code:
            orders.pop(data[_ORDER_ID], None)
    return [feed[place] for place in sorted({*kept, *chain.from_iterable(orders.values())})]
