"""Engine events as the messages of the Last Sale feed."""

from collections.abc import Iterator
from contextlib import contextmanager

from bzxsim.wire import last_sale
from bzxsim.wire.ascii_layouts import Layout
from bzxsim.wire.ids import order_id_text
from engine import events as e
from feeds.extra.own_trades import OwnTrades, Trade


class LastSale(OwnTrades):
    """Execution ids are twelve characters here, as on TCP PITCH."""

    @contextmanager
    def catching_up(self) -> Iterator[None]:
        """Each trade gets the number that it would have had."""
        yield
        stream = self.feed.writing.stream
        del stream.pending[: stream.stored]

    def add(self, trade: Trade) -> None:
        values = trade.shares, trade.symbol, trade.price, order_id_text(trade.match_id)
        self._write(last_sale.LAST_SALE, trade.time, *values)

    def take_back(self, event: e.TradeBroken, shares: int) -> None:
        self._write(last_sale.TRADE_BREAK, event.time, order_id_text(event.match_id))

    def _write(self, layout: Layout, time: int, *values: object) -> None:
        text = layout.template % ((time - self.midnight) // 1000, *values)
        self.feed.writing.stream.pending.append(text.encode())
