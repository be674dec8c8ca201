"""The screen of `bzxsim watch auction`."""

from rich.console import Group, RenderableType
from rich.text import Text

from bzxsim.transcript import printable
from bzxsim.wire import messages as m
from gateway.cli.remote import table
from gateway.cli.screens.screen import ROWS, Screen, clock_time

_KINDS = {"O": "open", "C": "close", "H": "halt", "I": "IPO", "M": "market close"}


class AuctionScreen(Screen):
    def __init__(self, symbol: str | None) -> None:
        super().__init__(symbol)
        self._auctions: dict[str, m.AuctionUpdate | m.AuctionSummary] = {}
        self._notices: list[str] = []

    def note(self, message: m.Message) -> None:
        if isinstance(message, m.AuctionUpdate | m.AuctionSummary):
            self._auctions[message.symbol] = message
        elif isinstance(message, m.Notice):
            self._notices = [*self._notices[-4:], message.text]

    def render(self) -> RenderableType:
        latest = sorted(self._auctions.values(), key=lambda a: -a.time_ns)
        coming = [(*_named(a), *_figures(a)) for a in latest if isinstance(a, m.AuctionUpdate)][:ROWS]
        results = [(*_named(a), a.shares, a.price) for a in latest if isinstance(a, m.AuctionSummary)]
        parts: list[RenderableType] = []
        if coming:
            parts.append(table("Auctions", "symbol|kind|time|>reference|>buy|>sell|>indicative|>auction only", coming))
        if results := results[: ROWS - len(coming)]:
            parts.append(table("Results", "symbol|kind|time|>shares|>price", results))
        notices = (Text(printable(notice)) for notice in self._notices)
        return Group(*parts or [Text("Waiting for the first update")], *notices, *self.limits())


def _named(message: m.AuctionUpdate | m.AuctionSummary) -> tuple[object, ...]:
    return message.symbol, _KINDS.get(message.auction_type), clock_time(message.time_ns)


def _figures(message: m.AuctionUpdate) -> tuple[object, ...]:
    prices = message.indicative_price or None, message.auction_only_price or None
    return message.reference_price, message.buy_shares, message.sell_shares, *prices
