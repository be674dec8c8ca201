"""Checks what holds always, from commands, events and the read-only view. It shares no logic with the engine.

    checker = Checker(view, seed)
    checker.check(command, events)  # for each command that was not refused, from the first `StartDay` on

To add a point, write a `Point` and list it in `POINTS`.
"""

from functools import cache

from engine import events as e
from tests.engine.simulation.model import Model
from tests.engine.simulation.points.admission import Admission
from tests.engine.simulation.points.auctions import AuctionVolume
from tests.engine.simulation.points.displays import Displays
from tests.engine.simulation.points.extensions import Extensions
from tests.engine.simulation.points.hours import Hours
from tests.engine.simulation.points.pegs import Pegs
from tests.engine.simulation.points.point import Fault
from tests.engine.simulation.points.price_range import PriceRange
from tests.engine.simulation.points.shares import Shares
from tests.engine.simulation.points.short_sales import ShortSales
from tests.engine.simulation.points.slides import Slides
from tests.engine.simulation.points.standing import Standing
from tests.engine.simulation.points.tape import Tape
from tests.engine.simulation.points.trade_prices import TradePrices
from tests.engine.simulation.points.y2026.bands import WithinBands
from tests.engine.simulation.points.y2026.breakers import Breakers
from tests.engine.simulation.points.y2026.collars import Collars
from tests.engine.simulation.points.y2026.market_close import MarketClose
from tests.engine.simulation.points.y2026.pauses import Pauses
from tests.engine.simulation.points.y2026.reference import Reference
from tests.engine.simulation.points.y2026.sessions import Sessions

# Shares comes first, since the others take it that every event names an open order.
POINTS = (
    Shares,
    PriceRange,
    Displays,
    ShortSales,
    TradePrices,
    Standing,
    Pegs,
    AuctionVolume,
    Slides,
    Hours,
    Admission,
    Extensions,
    Tape,
    WithinBands,
    Reference,
    Pauses,
    Collars,
    Breakers,
    Sessions,
    MarketClose,
)


class Violation(AssertionError):
    def __init__(self, point, seed, fault, command):
        self.point, (self.what, *particulars) = point, fault.args
        super().__init__(
            "\n".join([f"point {point}, seed {seed}: {self.what}", *map(str, particulars), f"after {command}"])
        )


class Checker:
    def __init__(self, market, seed, points=POINTS):
        self.market, self.seed, self.model = market, seed, Model(market.rules)
        self._points = [point(self.model) for point in points]
        self._listeners = cache(lambda kind: [point for point in self._points if issubclass(kind, point.hears)])

    def check(self, command, events):
        model, market = self.model, self.market
        model.begin(command, events)
        try:
            for point in self._points:
                point.begin(command)
            for event in events:
                if symbol := model.symbol_of(event):
                    symbol.timeline.tick(event.time)
                for point in self._listeners(type(event)):
                    point.hear(event, symbol)
                model.hear(event, symbol)
                if isinstance(event, e.Listed):  # it is in no event; `Tape` checks it
                    model.symbols[event.symbol].previous_close = market.symbol(event.symbol).previous_close
            model.now = market.now
            views = {order.id: order for order in market.orders()}
            for point in self._points:
                point.finish(events, market)
            for name, symbol in model.symbols.items():
                symbol.timeline.tick(market.now)
                if market.day_ended and not events:
                    continue  # overnight, changes are announced only with the next day
                view, orders = market.symbol(name), [(order, views[key]) for key, order in symbol.orders.items()]
                for point in self._points:
                    point.inspect(symbol, view, orders)
                for order, seen in orders:
                    order.seen, order.ranked = seen, seen.ranked
        except Fault as fault:
            raise Violation(point.number, self.seed, fault, command) from None
