"""Point 3, for pegs: each is at the price that the quotes now give it."""

from fractions import Fraction

from engine import events as e
from engine.values.prices import DOLLAR, MAX_PRICE, MIN_PRICE
from engine.values.priority import Place
from engine.values.schedule import MINUTE
from engine.values.terms import MIDPOINT_PEGS, Peg, Side
from tests.engine.simulation.model import best, reaches
from tests.engine.simulation.points.point import Fault, Point

# A market maker peg's price depends on where it has been, and a supplemental peg has none of its own.
FOLLOWERS = {Peg.PRIMARY, Peg.MARKET, *MIDPOINT_PEGS}


def pegged_price(symbol, order):
    """None where there is nothing to follow, or the offset leads out of the range of prices."""
    sign, handling = order.sign, order.terms.handling
    price = _midpoint(symbol, order) if handling.peg in MIDPOINT_PEGS else _offset(symbol, order)
    if price is None:
        return None
    price = best(-sign, price, order.terms.limit)
    if not MIN_PRICE <= price <= MAX_PRICE:
        return None
    price = best(-sign, price, symbol.away[-sign], symbol.band(sign))
    if symbol.tested(order) and reaches(-1, price, symbol.national(1)):
        return symbol.permitted_price()
    return price


def _midpoint(symbol, order):
    bid, offer, peg = symbol.national(1), symbol.national(-1), order.terms.handling.peg
    if bid is None or offer is None or bid > offer or (bid == offer and peg is Peg.MIDPOINT_UNLESS_LOCKED):
        return None
    inside = symbol.ticks.behind(bid if order.sign > 0 else offer, -order.sign)
    return best(-order.sign, (bid + offer) // 2, inside if peg is Peg.ALTERNATE_MIDPOINT else None)


def _offset(symbol, order):
    sign, handling = order.sign, order.terms.handling
    quote = symbol.national(-sign if handling.peg is Peg.MARKET else sign, pegs=handling.hidden)
    return None if quote is None else symbol.ticks.passive(quote + handling.peg_offset, sign)


class Pegs(Point):
    number = 3

    def inspect(self, symbol, view, orders):
        if not symbol.timeline.trading:
            return
        for order, seen in orders:
            if seen.terms.handling.peg not in FOLLOWERS or seen.place is not Place.CONTINUOUS:
                continue
            price = pegged_price(symbol, order)
            if price is not None and not MIN_PRICE <= price <= MAX_PRICE:
                continue  # point 6 has the say
            if seen.shown and price is not None and reaches(seen.sign, price, symbol.away[-seen.sign]):
                continue  # it slides, or stands where it was displayed
            if seen.ranked != price and not (seen.shown and symbol.tested(order) and order.excepted):
                raise Fault("a peg is not at its price", seen, price, symbol.away)


class MarketMakerPegs(Point):
    """One starts at its tier's distance, and never drifts far from there."""

    number = 3
    hears = (e.Accepted,)

    def begin(self, command):
        self.first = {}

    def _aim(self, symbol, sign, time):
        """The price that it follows, its distance from that, and its own price when it is set anew."""
        listing, day = symbol.listing, self.model.day
        quote = symbol.national(sign, pegs=False) or symbol.sales.last
        if (listing.tier, listing.leverage) != (1, 100) if symbol.y2026 else listing.tier == 2:
            distance = Fraction(28 if quote >= DOLLAR else 30, 100)
        else:
            distance = Fraction(8 if day.open + 15 * MINUTE <= time < day.close - 25 * MINUTE else 20, 100)
        return quote, distance, symbol.ticks.passive(quote - sign * int(quote * distance), sign)

    def hear(self, event, symbol):
        if event.terms.handling.peg is Peg.MARKET_MAKER:
            self.first[event.order_id] = self._aim(symbol, 1 if event.terms.side is Side.BUY else -1, event.time)

    def inspect(self, symbol, view, orders):
        for order, seen in orders if symbol.timeline.trading else ():
            if seen.terms.handling.peg is not Peg.MARKET_MAKER or seen.place is not Place.CONTINUOUS:
                continue
            sign = seen.sign
            aim = quote, distance, price = self._aim(symbol, sign, self.model.now)
            barrier = best(-sign, symbol.away[-sign], symbol.band(sign))
            if seen.ranked == price or symbol.tested(order) or reaches(sign, price, barrier):
                continue
            drift = Fraction(sign * (quote - seen.ranked), quote)
            if self.first.get(order.id) == aim or not Fraction(4, 100) < drift < distance + Fraction(15, 1000):
                raise Fault("a market maker peg is not at its tier's distance", seen, quote, price)
