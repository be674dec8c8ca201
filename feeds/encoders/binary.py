"""Engine events as Multicast PITCH messages."""

import datetime
from functools import lru_cache

from bzxsim.wire import Wire, pitch
from bzxsim.wire import messages as m
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.clearing import AuctionFigures
from engine.values.listing import Series
from engine.values.schedule import SECOND
from feeds.encoders.codes import (
    AUCTION_TYPES,
    MAX_AUCTION_SHARES,
    QUEUEING,
    STATUSES,
    SUSPENDED,
    osi_symbol,
    update_figures,
)
from feeds.encoders.nanoseconds import NANOSECONDS_ON
from feeds.events import Suspended

_SHORT_SHARES, _SHORT_PRICE = 65_535, 6_553_500
_DISPLAYED = 1  # in the flags; a Modify never keeps its priority


@lru_cache(maxsize=1 << 16)
def _symbol(symbol: str) -> bytes:
    """A symbol padded to eight bytes; `struct` cuts it to six where the field is shorter."""
    return symbol.ljust(8).encode()


@lru_cache(maxsize=1 << 16)
def _update_fields(symbol: str, kind: AuctionKind, figures: AuctionFigures) -> tuple[bytes | int, ...]:
    """An Auction Update's fields. An unchanged book repeats them every five seconds."""
    return _symbol(symbol), AUCTION_TYPES[kind].encode(), *update_figures(figures)


forget_updates = _update_fields.cache_clear


def _is_short(shares: int, price: int) -> bool:
    return shares <= _SHORT_SHARES and price <= _SHORT_PRICE and not price % 100


@lru_cache(maxsize=1 << 17)  # they are all repeated every five seconds
def symbol_mapping(wire: Wire, symbol: str, series: Series) -> bytes:
    return pitch.SYMBOL_MAPPING_ON[wire].encode(m.SymbolMapping(symbol, osi_symbol(series), "N", series.root))


def time_message(wire: Wire, midnight: int, seconds: int) -> bytes:
    """A Time message. `midnight` is in seconds since 1970."""
    return pitch.TIME_ON[wire].encode(m.Time(seconds, midnight + seconds))


class BinaryEncoder:
    """Appends one unit's messages to `out`, with a Time before the first of each second."""

    def __init__(self, out: list[bytes], midnight: int, wire: Wire = Wire.Y2016) -> None:
        self._out, self._wire = out, wire
        self._midnight, self._nanoseconds = midnight, NANOSECONDS_ON[wire]
        self.second_start = 0
        self.time_message = b""

    def enter_second(self, time: int) -> None:
        """Count offsets from this time's second. The caller sends its Time, or knows that it has been sent."""
        self.second_start = time - time % SECOND
        self.time_message = time_message(self._wire, self._midnight // SECOND, (time - self._midnight) // SECOND)

    def _offset(self, time: int) -> int:
        if time - self.second_start >= SECOND:
            self.enter_second(time)
            self._out.append(self.time_message)
        return self._nanoseconds(time) % pitch.NANOSECONDS

    def time_reference(self, time: int, date: datetime.date) -> None:
        """Write a Time Reference. It has seconds of its own, so no Time goes before it."""
        seconds, offset = divmod(self._nanoseconds(time) - self._midnight * 1000, pitch.NANOSECONDS)
        self._out.append(pitch.TIME_REFERENCE.pack(self._midnight // SECOND, seconds, offset, pitch.write_date(date)))

    def unit_clear(self, time: int) -> None:
        self._out.append(pitch.UNIT_CLEAR.pack(self._offset(time)))

    def end_of_session(self, time: int) -> None:
        self._out.append(pitch.END_OF_SESSION.pack(self._offset(time)))

    def shown(self, event: e.Shown) -> None:
        offset, side, symbol = self._offset(event.time), b"B" if event.buy else b"S", _symbol(event.symbol)
        feed_id, shares, price = event.feed_id, event.shares, event.price
        if event.attribution or len(event.symbol) > 6:
            participant = event.attribution.ljust(4).encode()
            message = pitch.ADD_EXPANDED.pack(
                offset, feed_id, side, shares, symbol, price, _DISPLAYED, participant, b" "
            )
        elif _is_short(shares, price):
            message = pitch.ADD_SHORT.pack(offset, feed_id, side, shares, symbol, price // 100, _DISPLAYED)
        else:
            message = pitch.ADD_LONG.pack(offset, feed_id, side, shares, symbol, price, _DISPLAYED)
        self._out.append(message)

    def moved(self, event: e.Moved) -> None:
        short = _is_short(event.shares, event.price)
        layout, price = (pitch.MODIFY_SHORT, event.price // 100) if short else (pitch.MODIFY_LONG, event.price)
        self._out.append(layout.pack(self._offset(event.time), event.feed_id, event.shares, price, _DISPLAYED))

    def reduced(self, event: e.Reduced) -> None:
        layout = pitch.REDUCE_SHORT if event.shares <= _SHORT_SHARES else pitch.REDUCE_LONG
        self._out.append(layout.pack(self._offset(event.time), event.feed_id, event.shares))

    def removed(self, event: e.Removed) -> None:
        self._out.append(pitch.DELETE.pack(self._offset(event.time), event.feed_id))

    def shown_traded(self, event: e.ShownTraded) -> None:
        offset, feed_id, shares = self._offset(event.time), event.feed_id, event.shares
        if event.price == event.displayed:
            message = pitch.EXECUTED.pack(offset, feed_id, shares, event.match_id)
        else:
            message = pitch.EXECUTED_AT_PRICE.pack(
                offset, feed_id, shares, event.remaining, event.match_id, event.price
            )
        self._out.append(message)

    def hidden_traded(self, event: e.HiddenTraded) -> None:
        layout, price = pitch.TRADE_LONG, event.price
        if len(event.symbol) > 6:
            layout = pitch.TRADE_EXPANDED
        elif _is_short(event.shares, price):
            layout, price = pitch.TRADE_SHORT, price // 100
        offset, symbol = self._offset(event.time), _symbol(event.symbol)
        self._out.append(layout.pack(offset, event.feed_id, b"B", event.shares, symbol, price, event.match_id))

    def trade_broken(self, event: e.TradeBroken) -> None:
        self._out.append(pitch.TRADE_BREAK.pack(self._offset(event.time), event.match_id))

    def status_changed(self, event: e.StatusChanged) -> None:
        self._status(event, STATUSES[event.state])

    def queueing_began(self, event: e.QueueingBegan) -> None:
        self._status(event, QUEUEING)

    def suspended(self, event: Suspended) -> None:
        self._status(event, SUSPENDED)

    def _status(self, event: e.StatusChanged | e.QueueingBegan | Suspended, status: str) -> None:
        offset, reg_sho = self._offset(event.time), b"1" if event.short_sale_restricted else b"0"
        self._out.append(pitch.TRADING_STATUS.pack(offset, _symbol(event.symbol), status.encode(), reg_sho, b"  "))

    def auction_update(self, event: e.AuctionUpdate) -> None:
        offset = self._offset(event.time)
        self._out.append(pitch.AUCTION_UPDATE.pack(offset, *_update_fields(event.symbol, event.kind, event.figures)))

    def auction_summary(self, event: e.AuctionSummary) -> None:
        kind, shares = AUCTION_TYPES[event.kind].encode(), min(event.shares, MAX_AUCTION_SHARES)
        offset = self._offset(event.time)
        self._out.append(pitch.AUCTION_SUMMARY.pack(offset, _symbol(event.symbol), kind, event.price, shares))
