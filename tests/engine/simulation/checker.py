"""Checks what holds always, from commands, events and the read-only view. It shares no logic with the engine.

    checker = Checker(view, seed)
    checker.check(command, events)  # for each command, from the first `StartDay` on
    checker.refused(command, text)  # in its place, for one that was refused

To add a point, write a `Point` and list it in `POINTS`.
"""

from functools import cache

from tests.engine.simulation.model import Model
from tests.engine.simulation.points.admission import Admission
from tests.engine.simulation.points.auctions import AuctionVolume
from tests.engine.simulation.points.displays import Displays
from tests.engine.simulation.points.extensions import Extensions
from tests.engine.simulation.points.halts import Halts
from tests.engine.simulation.points.hours import Hours
from tests.engine.simulation.points.listings import Listings
from tests.engine.simulation.points.market_orders import MarketOrders
from tests.engine.simulation.points.official_prices import OfficialPrices
from tests.engine.simulation.points.outside_fills import OutsideFills
from tests.engine.simulation.points.pegs import MarketMakerPegs, Pegs
from tests.engine.simulation.points.point import Fault, Point
from tests.engine.simulation.points.price_range import PriceRange
from tests.engine.simulation.points.refusals import Refusals
from tests.engine.simulation.points.rejections import Rejections
from tests.engine.simulation.points.shares import Shares
from tests.engine.simulation.points.short_sales import ShortSales
from tests.engine.simulation.points.slides import Slides
from tests.engine.simulation.points.standing import Standing
from tests.engine.simulation.points.tape import Tape
from tests.engine.simulation.points.trade_prices import TradePrices
from tests.engine.simulation.points.y2026.bands import WithinBands
from tests.engine.simulation.points.y2026.breakers import Breakers
from tests.engine.simulation.points.y2026.collars import Collars
from tests.engine.simulation.points.y2026.late_orders import LateOrders
from tests.engine.simulation.points.y2026.market_close import MarketClose
from tests.engine.simulation.points.y2026.marks import Marks
from tests.engine.simulation.points.y2026.pauses import Pauses
from tests.engine.simulation.points.y2026.reference import Reference
from tests.engine.simulation.points.y2026.reopenings import Reopenings
from tests.engine.simulation.points.y2026.sessions import Sessions
from tests.engine.simulation.points.y2026.updates import Updates

# Shares comes first, since the others take it that every event names an open order.
POINTS = (
    Shares,
    Refusals,
    Listings,
    Halts,
    PriceRange,
    Displays,
    ShortSales,
    TradePrices,
    Standing,
    Pegs,
    MarketMakerPegs,
    MarketOrders,
    LateOrders,
    Marks,
    AuctionVolume,
    Slides,
    Hours,
    Admission,
    Rejections,
    Extensions,
    Tape,
    OfficialPrices,
    WithinBands,
    Reference,
    Pauses,
    Collars,
    Breakers,
    Sessions,
    MarketClose,
    Reopenings,
    Updates,
    OutsideFills,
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
        points = [point(self.model) for point in points]
        self._listeners = cache(lambda kind: [point for point in points if issubclass(kind, point.hears)])
        self._with = cache(lambda step: [x for x in points if getattr(type(x), step) is not getattr(Point, step)])

    def refused(self, command, text):
        try:
            for point in self._with("refused"):
                point.refused(command, text)
        except Fault as fault:
            raise Violation(point.number, self.seed, fault, command) from None

    def check(self, command, events):
        model, market = self.model, self.market
        try:
            for point in self._with("allowed") if model.day else ():
                point.allowed(command)
            model.begin(command, events)
            for point in self._with("begin"):
                point.begin(command)
            for event in model.with_sales(events):
                symbol = model.symbol_of(event)
                for point in self._listeners(type(event)):
                    point.hear(event, symbol)
                model.hear(event, symbol)
            model.now = market.now
            views = {order.id: order for order in market.orders()}
            for point in self._with("finish"):
                point.finish(events, market)
            concerned = model.concerned(events)
            for name, symbol in model.symbols.items():
                model.tick(symbol, market.now)
                if symbol not in concerned or (market.day_ended and not events):
                    continue  # overnight, changes are announced only with the next day
                view, orders = market.symbol(name), [(order, views[key]) for key, order in symbol.orders.items()]
                for point in self._with("inspect"):
                    point.inspect(symbol, view, orders)
                for order, seen in orders:
                    order.seen, order.ranked = seen, seen.ranked
        except Fault as fault:
            raise Violation(point.number, self.seed, fault, command) from None
