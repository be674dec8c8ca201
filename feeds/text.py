"""Engine events as ASCII PITCH messages."""

from functools import lru_cache

from bzxsim.wire import ascii_pitch
from bzxsim.wire.ids import order_id_text
from engine import events as e
from feeds.codes import AUCTION_TYPES, MAX_AUCTION_SHARES, STATUSES, update_figures

_ADD = ascii_pitch.ADD_SHORT.template  # the commonest message by far


@lru_cache(maxsize=1 << 16)
def _update_after_time(symbol: str, kind: e.AuctionKind, figures: e.Figures) -> bytes:
    """An unchanged book repeats this every five seconds."""
    return (ascii_pitch.AUCTION_UPDATE.template % (0, symbol, AUCTION_TYPES[kind], *update_figures(figures)))[
        8:
    ].encode()


class TextEncoder:
    """Appends messages to `out`. Execution ids are twelve characters here, like order ids."""

    def __init__(self, out: list[bytes], midnight: int) -> None:
        self._out = out
        self._midnight = midnight

    def _write(self, layout: ascii_pitch.Layout, time: int, *values: object) -> None:
        self._out.append((layout.template % ((time - self._midnight) // 1000, *values)).encode())

    def listed(self, event: e.Listed) -> None:
        self._write(ascii_pitch.SYMBOL_CLEAR, event.time, event.symbol)

    def shown(self, event: e.Shown | e.Moved) -> None:
        order_id, side, symbol = order_id_text(event.feed_id), "B" if event.buy else "S", event.symbol
        if event.attribution or len(symbol) > 6:
            values = order_id, side, event.shares, symbol, event.price, "Y", event.attribution
            self._write(ascii_pitch.ADD_LONG, event.time, *values)
        else:
            milliseconds = (event.time - self._midnight) // 1000
            self._out.append((_ADD % (milliseconds, order_id, side, event.shares, symbol, event.price, "Y")).encode())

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
        values = event.symbol, STATUSES[event.state], int(event.short_sale_restricted), ""
        self._write(ascii_pitch.TRADING_STATUS, event.time, *values)

    def auction_update(self, event: e.AuctionUpdate) -> None:
        milliseconds = (event.time - self._midnight) // 1000
        self._out.append(b"%08d%s" % (milliseconds, _update_after_time(event.symbol, event.kind, event.figures)))

    def auction_summary(self, event: e.AuctionSummary) -> None:
        values = event.symbol, AUCTION_TYPES[event.kind], event.price, min(event.shares, MAX_AUCTION_SHARES)
        self._write(ascii_pitch.AUCTION_SUMMARY, event.time, *values)
