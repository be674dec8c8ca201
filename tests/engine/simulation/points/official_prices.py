"""Point 14, for the official prices: where no auction makes one, it comes from the sales, or from an ETP's quotes."""

from collections import defaultdict
from dataclasses import dataclass, field

from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.listing import SecurityType
from tests.engine.simulation.points.point import Fault, Point
from tests.engine.simulation.sales import Sale
from tests.engine.simulation.timeline import CLOSES


@dataclass
class LastMinutes:
    """An ETP's market from the closing cutoff on."""

    until: int = 0
    sale: int | None = None
    midpoints: list = field(default_factory=list)  # each with how long it stood

    def price(self):
        duration = sum(lasted for _, lasted in self.midpoints)
        total = sum(price * lasted for price, lasted in self.midpoints)
        return self.sale or (duration and (2 * total + duration) // (2 * duration))


def _has_its_own_close(symbol):
    return symbol.y2026 and symbol.listing.listed and symbol.listing.kind is SecurityType.ETP


class OfficialPrices(Point):
    number = 14
    hears = (e.Report, e.MarketEvent)

    def __init__(self, model):
        super().__init__(model)
        self.minutes = defaultdict(LastMinutes)

    def begin(self, command):
        if self.model.repriced:
            self.minutes[self.model.repriced] = LastMinutes(self.model.now)

    def hear(self, event, symbol):
        if symbol is None or isinstance(event, e.Listed):
            return
        self._pass_time(symbol, event.time)
        if isinstance(event, Sale) and event.time >= symbol.timeline.closing_cutoff:
            self.minutes[symbol].sale = event.price
        elif isinstance(event, e.AuctionSummary) and event.kind in (AuctionKind.OPENING, *CLOSES):
            expected = event.price if event.shares else symbol.sales.final(event.time)
            if event.kind in CLOSES and _has_its_own_close(symbol) and event.shares < symbol.round_lot:
                expected = self.minutes[symbol].price() or symbol.sales.last
            if (event.official or event.price) != expected:
                raise Fault("an official price is not the one that the sales and quotes give", event, expected)

    def _pass_time(self, symbol, time):
        if not _has_its_own_close(symbol):
            return
        minutes, cutoff = self.minutes[symbol], symbol.timeline.closing_cutoff
        if time < cutoff:
            self.minutes[symbol] = LastMinutes(time)
            return
        lasted, minutes.until = time - max(cutoff, minutes.until), time
        if lasted and symbol.timeline.trading and (midpoint := symbol.midpoint()) and not symbol.straddled():
            minutes.midpoints.append((midpoint, lasted))

    def inspect(self, symbol, view, orders):
        self._pass_time(symbol, self.model.now)
        if view.previous_close != symbol.previous_close:
            raise Fault("the previous close is not the last day's close", view.previous_close, symbol.previous_close)
        if (view.official_prices[1] or view.previous_close) != (symbol.sales.close or symbol.previous_close):
            raise Fault("the official close is not the last eligible trade", view.official_prices, symbol.sales.close)
