"""The screen of `bzxsim watch top`: each symbol's best prices, last trade and volume."""

from heapq import nsmallest

from rich.console import Group, RenderableType

from bzxsim.wire import messages as m
from bzxsim.wire.top_book import TopBook
from gateway.cli.remote import table
from gateway.cli.screens.screen import ROWS, Screen, clock_time

_COLUMNS = "symbol|status|>bid shares|>bid|>ask|>ask shares|>last|>shares|>volume"


class TopScreen(Screen):
    def __init__(self, symbol: str | None, book: TopBook) -> None:
        super().__init__(symbol)
        self._book = book
        self._seen: set[str] = set()
        self._time_ns = 0

    def note(self, message: m.Message) -> None:
        # A spin's times are those of each symbol's last change, in no order.
        self._time_ns = max(message.time_ns, self._time_ns if isinstance(message, m.TopSpin | m.SpinDone) else 0)
        if symbol := getattr(message, "symbol", None):
            self._seen.add(symbol)

    def render(self) -> RenderableType:
        title = f"Top of the book at {clock_time(self._time_ns)}" if self._time_ns else "Top of the book"
        return Group(table(title, _COLUMNS, map(self._row, nsmallest(ROWS, self._seen))), *self.limits())

    def _row(self, symbol: str) -> tuple[object, ...]:
        book = self._book
        bid, ask = (next(iter(book.levels(symbol, side)), (None, None)) for side in "BS")
        status, trade = book.statuses.get(symbol), book.trades.get(symbol)
        last = (None, None, None) if trade is None else (trade.price, trade.shares, trade.volume)
        return symbol, status and status.status, *reversed(bid), *ask, *last
