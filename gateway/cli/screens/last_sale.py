"""The screen of `bzxsim watch last-sale`: the latest trades, newest first."""

from rich.console import Group, RenderableType

from bzxsim.wire import messages as m
from gateway.cli.remote import table
from gateway.cli.screens.screen import ROWS, Screen, clock_time


class LastSaleScreen(Screen):
    def __init__(self, symbol: str | None) -> None:
        super().__init__(symbol)
        self._sales: dict[str, tuple[m.LastSale, str]] = {}  # by execution id, each with its remark

    def note(self, message: m.Message) -> None:
        if isinstance(message, m.LastSale):
            self._sales[message.execution_id] = message, ""
            if len(self._sales) > ROWS:
                del self._sales[next(iter(self._sales))]
        elif isinstance(message, m.TradeBreak) and message.execution_id in self._sales:
            self._sales[message.execution_id] = self._sales[message.execution_id][0], "broken"

    def render(self) -> RenderableType:
        rows = (
            (clock_time(sale.time_ns), sale.symbol, sale.shares, sale.price, sale.execution_id, remark)
            for sale, remark in reversed(self._sales.values())
        )
        return Group(table("Last sales", "time|symbol|>shares|>price|execution|", rows), *self.limits())
