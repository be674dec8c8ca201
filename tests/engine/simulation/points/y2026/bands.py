"""Point 8: nothing trades outside the bands, and nothing is routed, displayed or ranked through one."""

from engine import events as e
from engine.values.priority import Place
from tests.engine.simulation.points.point import Fault, Point

EXEMPT = (e.Liquidity.AUCTION, e.Liquidity.MARKET_CLOSE)


class WithinBands(Point):
    number = 8
    hears = (e.Executed, e.Shown, e.Moved)

    def hear(self, event, symbol):
        if symbol.bands is None:
            return
        if not isinstance(event, e.Executed):
            if symbol.through_band(1 if event.buy else -1, event.price):
                raise Fault("shares are displayed through a band", event, symbol.bands)
        elif event.liquidity not in EXEMPT and any(symbol.through_band(sign, event.price) for sign in (1, -1)):
            raise Fault("shares traded, or were routed, outside the bands", event, symbol.bands)

    def inspect(self, symbol, view, orders):
        if view.bands != symbol.bands:
            raise Fault("the bands are not those announced", view.bands, symbol.bands)
        for _, seen in orders if symbol.bands else ():
            if seen.place is Place.CONTINUOUS and symbol.through_band(seen.sign, seen.ranked):
                raise Fault("an order rests through a band", seen, symbol.bands)
