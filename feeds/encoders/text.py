"""Engine events as ASCII PITCH messages."""

import datetime
from collections.abc import Callable
from functools import cache, lru_cache

from bzxsim.wire import Wire, ascii_pitch
from bzxsim.wire import messages as m
from bzxsim.wire.ids import order_id_text
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.clearing import AuctionFigures
from engine.values.schedule import SECOND
from feeds.encoders.codes import AUCTION_TYPES, MAX_AUCTION_SHARES, QUEUEING, STATUSES, SUSPENDED, update_figures
from feeds.events import Suspended


@cache
def _adds_on(wire: Wire) -> Callable[[str, bool, int, int, str], tuple[str, str]]:
    long = ascii_pitch.ADD_LONG_ON[wire]

    @lru_cache(maxsize=8192)
    def add_without_id(symbol: str, buy: bool, shares: int, price: int, attribution: str) -> tuple[str, str]:
        """An Add's type, and what follows its order id. It is the commonest message, and these repeat."""
        values = 0, "", "B" if buy else "S", shares, symbol, price, "Y"
        if attribution or len(symbol) > 6:
            text = long.template % (*values, attribution, *long.blanks)
        else:
            text = ascii_pitch.ADD_SHORT.template % values
        return text[8], text[9:]

    return add_without_id


@lru_cache(maxsize=1 << 16)
def _update_after_time(symbol: str, kind: AuctionKind, figures: AuctionFigures) -> str:
    """An Auction Update without its timestamp. An unchanged book repeats it every five seconds."""
    return (ascii_pitch.AUCTION_UPDATE.template % (0, symbol, AUCTION_TYPES[kind], *update_figures(figures)))[8:]


forget_updates = _update_after_time.cache_clear


class TextEncoder:
    """Appends ASCII PITCH messages to `out`. Execution ids are twelve characters here, like order ids."""

    def __init__(self, out: list[bytes], midnight: int, wire: Wire = Wire.Y2016) -> None:
        self._out, self._add_without_id = out, _adds_on(wire)
        self._midnight = midnight
        self._time, self._time_text = 0, ""

    def _stamp(self, time: int) -> str:
        if time != self._time:
            self._time, self._time_text = time, f"{(time - self._midnight) // 1000:08d}"
        return self._time_text

    def _write(self, layout: ascii_pitch.Layout, time: int, *values: object) -> None:
        self._out.append((layout.template % ((time - self._midnight) // 1000, *values)).encode())

    def time_reference(self, time: int, date: datetime.date) -> None:
        since = time - self._midnight
        reference = m.TimeReference(self._midnight // SECOND, since // SECOND, date, time_ns=since * 1000)
        self._out.append(ascii_pitch.TIME_REFERENCE.encode(reference))

    def listed(self, event: e.Listed) -> None:
        self._write(ascii_pitch.SYMBOL_CLEAR, event.time, event.symbol)

    def shown(self, event: e.Shown | e.Moved) -> None:
        kind, rest = self._add_without_id(event.symbol, event.buy, event.shares, event.price, event.attribution)
        self._out.append(f"{self._stamp(event.time)}{kind}{order_id_text(event.feed_id)}{rest}".encode())

    def moved(self, event: e.Moved) -> None:
        self._write(ascii_pitch.CANCEL, event.time, order_id_text(event.feed_id), event.previous_shares)
        self.shown(event)

    def reduced(self, event: e.Reduced | e.Removed | e.ShownTraded) -> None:
        self._write(ascii_pitch.CANCEL, event.time, order_id_text(event.feed_id), event.shares)

    def shown_traded(self, event: e.ShownTraded) -> None:
        if event.price == event.displayed:
            order_id, match_id = order_id_text(event.feed_id), order_id_text(event.match_id)
            self._write(ascii_pitch.EXECUTED, event.time, order_id, event.shares, match_id)
        else:
            # `E` can only trade at the Add's price.
            self.reduced(event)
            self.hidden_traded(event)

    def hidden_traded(self, event: e.HiddenTraded | e.ShownTraded) -> None:
        layout = ascii_pitch.TRADE_LONG if len(event.symbol) > 6 else ascii_pitch.TRADE_SHORT
        order_id, match_id = order_id_text(event.feed_id), order_id_text(event.match_id)
        self._write(layout, event.time, order_id, "B", event.shares, event.symbol, event.price, match_id)

    def trade_broken(self, event: e.TradeBroken) -> None:
        self._write(ascii_pitch.TRADE_BREAK, event.time, order_id_text(event.match_id))

    def status_changed(self, event: e.StatusChanged) -> None:
        self._status(event, STATUSES[event.state])

    def queueing_began(self, event: e.QueueingBegan) -> None:
        self._status(event, QUEUEING)

    def suspended(self, event: Suspended) -> None:
        self._status(event, SUSPENDED)

    def _status(self, event: e.StatusChanged | e.QueueingBegan | Suspended, status: str) -> None:
        self._write(ascii_pitch.TRADING_STATUS, event.time, event.symbol, status, int(event.short_sale_restricted), "")

    def auction_update(self, event: e.AuctionUpdate) -> None:
        rest = _update_after_time(event.symbol, event.kind, event.figures)
        self._out.append((self._stamp(event.time) + rest).encode())

    def auction_summary(self, event: e.AuctionSummary) -> None:
        values = event.symbol, AUCTION_TYPES[event.kind], event.price, min(event.shares, MAX_AUCTION_SHARES)
        self._write(ascii_pitch.AUCTION_SUMMARY, event.time, *values)
