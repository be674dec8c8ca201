"""The screen of `bzxsim watch depth`: one symbol's book, or every symbol's best prices."""

from itertools import zip_longest

from rich.console import Group, RenderableType

from bzxsim.wire import messages as m
from bzxsim.wire.depth_book import DepthBook
from gateway.cli.remote import table
from gateway.cli.screens.screen import ROWS, Screen, clock_time


class DepthScreen(Screen):
    def __init__(self, symbol: str | None, book: DepthBook) -> None:
        super().__init__(symbol)
        self._book = book
        self._time = ""

    def note(self, message: m.Message) -> None:
        self._time = clock_time(message.time_ns) if message.time_ns else self._time

    def render(self) -> RenderableType:
        return Group(self._best_prices() if self.symbol is None else self._levels(self.symbol), *self.limits())

    def _levels(self, symbol: str) -> RenderableType:
        sides = (self._book.levels(symbol, side)[:ROWS] for side in "BS")
        levels = ((*reversed(bid), *ask) for bid, ask in zip_longest(*sides, fillvalue=("", "")))
        return table(f"{symbol} at {self._time}", ">bid shares|>bid|>ask|>ask shares", levels)

    def _best_prices(self) -> RenderableType:
        rows = []
        for symbol, status in list(self._book.statuses.items())[:ROWS]:
            bid, ask = (next(iter(self._book.levels(symbol, side)), (None, None)) for side in "BS")
            rows.append((symbol, status.status, *reversed(bid), *ask))
        return table(f"Best prices at {self._time}", "symbol|status|>bid shares|>bid|>ask|>ask shares", rows)
