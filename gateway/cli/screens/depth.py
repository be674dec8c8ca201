"""The screen of `bzxsim watch depth`: one symbol's book, or every symbol's best prices."""

from decimal import Decimal
from itertools import chain, islice, zip_longest

from rich.console import Group, RenderableType

from bzxsim.wire import messages as m
from bzxsim.wire.depth_book import DepthBook
from gateway.cli.remote import table
from gateway.cli.screens.screen import ROWS, Screen, clock_time


class DepthScreen(Screen):
    def __init__(self, symbol: str | None, books: list[DepthBook]) -> None:
        super().__init__(symbol)
        self._books = books  # one for each unit
        self._time = ""
        self._added: dict[str, None] = {}  # the first symbols with orders; a capture from mid-day has no statuses

    def note(self, message: m.Message) -> None:
        self._time = clock_time(message.time_ns) if message.time_ns else self._time
        if isinstance(message, m.AddOrder) and len(self._added) < ROWS:
            self._added[message.symbol] = None

    def render(self) -> RenderableType:
        return Group(self._best_prices() if self.symbol is None else self._levels(self.symbol), *self.limits())

    def _side(self, symbol: str, side: str) -> list[tuple[Decimal, int]]:
        return [level for book in self._books for level in book.levels(symbol, side)]

    def _levels(self, symbol: str) -> RenderableType:
        sides = (self._side(symbol, side)[:ROWS] for side in "BS")
        levels = ((*reversed(bid), *ask) for bid, ask in zip_longest(*sides, fillvalue=("", "")))
        return table(f"{symbol} at {self._time}", ">bid shares|>bid|>ask|>ask shares", levels)

    def _best_prices(self) -> RenderableType:
        rows = []
        statuses = dict(islice(chain.from_iterable(book.statuses.items() for book in self._books), ROWS))
        for symbol in islice(statuses | self._added, ROWS):
            bid, ask = (next(iter(self._side(symbol, side)), (None, None)) for side in "BS")
            rows.append((symbol, statuses[symbol].status if symbol in statuses else None, *reversed(bid), *ask))
        return table(f"Best prices at {self._time}", "symbol|status|>bid shares|>bid|>ask|>ask shares", rows)
