"""Point 3, in an auction: no shares that should have matched are left out."""

from fractions import Fraction

from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.listing import SecurityType
from engine.values.prices import MAX_PRICE, MIN_PRICE
from engine.values.priority import Place
from engine.values.terms import Peg
from tests.engine.simulation.model import best, reaches
from tests.engine.simulation.points.pegs import FOLLOWERS, pegged_price
from tests.engine.simulation.points.point import Fault, Point

BOOKS = {
    AuctionKind.OPENING: (Place.CONTINUOUS, Place.OPENING),
    AuctionKind.CLOSING: (Place.CONTINUOUS, Place.CLOSING),
    AuctionKind.HALT: (Place.CONTINUOUS, Place.REOPENING),
    AuctionKind.IPO: (Place.CONTINUOUS, Place.REOPENING),
    AuctionKind.VOLATILITY_CLOSING: (Place.CONTINUOUS, Place.REOPENING, Place.CLOSING),
}


def takes_part(order, summary):
    handling = order.terms.handling
    expired = handling.expires_at is not None and handling.expires_at <= summary.time
    done_for_day = order.terms.past is not None and order.terms.past.lapsed
    barred = expired or done_for_day or handling.minimum or handling.peg is Peg.SUPPLEMENTAL
    return order.seen is not None and order.seen.place in BOOKS[summary.kind] and not barred


def _working_price(symbol, order):
    """The price that the order's best shares are sure to work at, or None."""
    handling, sign, resting = order.terms.handling, order.sign, order.seen.place is Place.CONTINUOUS
    if handling.is_market and not resting:
        price = MAX_PRICE if sign > 0 else MIN_PRICE
    elif handling.peg and not resting:
        price = pegged_price(symbol, order) if handling.peg in FOLLOWERS else None
    else:
        price = order.ranked
    if price is None:
        return None
    if resting and not order.shown:
        price = best(-sign, price, symbol.away[-sign])
    if symbol.tested(order):
        price = best(1, price, symbol.permitted_price())
        if order.shown and order.excepted:
            price = min(price, order.displayed)
    return price


def _tie_breaker(symbol, last_sale):
    if symbol.y2026:
        middle = symbol.midpoint()
        if middle is None:
            return last_sale
        percent = 5 if middle <= 25_0000 else Fraction(5, 2) if middle <= 50_0000 else Fraction(3, 2)
        bid, offer = symbol.national(1), symbol.national(-1)
        return middle if Fraction(100 * (offer - bid), offer + bid) < percent else last_sale
    for quote in (symbol.own, symbol.national):
        bid, offer = quote(1), quote(-1)
        if bid is not None and offer is not None and bid <= offer:
            return (bid + offer) // 2
    return last_sale


class AuctionVolume(Point):
    number = 3
    hears = (e.AuctionSummary,)

    def begin(self, command):
        self.tie_breakers = {}

    def inspect(self, symbol, view, orders):
        clearing = view.latest_auction()
        expected = clearing and self.tie_breakers.get((symbol, clearing.kind, clearing.at))
        if expected and expected != clearing.tie_breaker.price:
            raise Fault("the tie breaker is not the middle of a Valid NBBO, or the last sale", clearing, expected)

    def hear(self, summary, symbol):
        timeline, price = symbol.timeline, summary.price
        if summary.kind is AuctionKind.MARKET_CLOSE:
            return
        if summary.kind in (AuctionKind.OPENING, AuctionKind.CLOSING):
            if not timeline.trading or summary.kind in timeline.suspended:
                if summary.shares:
                    raise Fault("an auction that was called off matched shares", summary)
                return
            tie_breaker = _tie_breaker(symbol, symbol.sales.final(summary.time))
            if symbol.y2026:
                self.tie_breakers[symbol, summary.kind, summary.time] = tie_breaker
            if not summary.shares:
                price = tie_breaker  # whatever matches there makes an auction, there or at a better price
        elif not summary.shares and (timeline.collars or (symbol.y2026 and symbol.listing.kind is SecurityType.ETP)):
            collars = timeline.collars
            price = collars and min(collars.upper, max(collars.lower, price))
        if price is None:
            return
        left = {}
        for order in symbol.orders.values():
            working = _working_price(symbol, order) if takes_part(order, summary) else None
            if working is not None and reaches(order.sign, working, price):
                left[order.sign] = order
        if len(left) == 2:
            raise Fault("an auction left out shares that should have matched", summary, price, *left.values())
