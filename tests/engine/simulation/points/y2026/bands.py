"""Point 8: nothing trades outside the bands, and nothing is routed, displayed or ranked through one."""

from collections import defaultdict

from engine import events as e
from engine.values.priority import Place
from engine.values.terms import Sliding
from tests.engine.simulation.model import crosses
from tests.engine.simulation.points.point import Fault, Point

EXEMPT = (e.Liquidity.AUCTION, e.Liquidity.MARKET_CLOSE)


class WithinBands(Point):
    number = 8
    hears = (e.Executed, e.Shown, e.Moved, e.BandsChanged)

    def begin(self, command):
        self.left = defaultdict(list)  # the bands that each symbol has moved from

    def hear(self, event, symbol):
        if symbol.bands is None:
            return
        if isinstance(event, e.BandsChanged):
            if event.bands is None or not event.bands.limit:
                self.left[symbol].append(symbol.bands)
        elif not isinstance(event, e.Executed):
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
            declined = seen.terms.handling.sliding is Sliding.CANCEL_BACK and seen.terms.handling.plain
            if declined and seen.place is Place.CONTINUOUS and seen.ranked != seen.terms.limit:
                raise Fault("an order that declined re-pricing rests away from its limit", seen)
        if len(self.left[symbol]) == 1 and symbol.bands:
            for sign in (1, -1):
                self._moved(symbol, sign, self.left[symbol][0].of(sign), view.book(sign))

    def _moved(self, symbol, sign, old_band, book):
        """Orders that a band overtakes keep their order. Only those with multiple sliding follow it back."""
        prices = []
        for seen in book:
            order, handling = symbol.orders[seen.id], seen.terms.handling
            was = order.seen
            if not (handling.plain and was and was.shown) or order is self.model.entering or symbol.tested(order):
                continue
            if was.displayed == old_band and crosses(sign, seen.ranked, old_band) and not handling.slides_repeatedly:
                raise Fault("an order with no multiple sliding followed a band", seen)
            if seen.displayed == symbol.band(sign) and symbol.through_band(sign, was.displayed + sign):
                prices.append(sign * was.ranked)
        if prices != sorted(prices, reverse=True):
            raise Fault("the orders at a band are not in the order of their earlier prices", prices)
