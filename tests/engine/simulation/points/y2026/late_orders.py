"""Point 3, for late orders: they follow the NBBO, and a stock's late LOC order keeps to the Reference Price."""

from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.listing import SecurityType
from engine.values.priority import Place
from engine.values.terms import Side, TimeInForce
from tests.engine.simulation.model import best, crosses
from tests.engine.simulation.points.point import Fault, Point


class LateOrders(Point):
    number = 3
    hears = (e.Accepted, e.AuctionUpdate)

    def __init__(self, model):
        super().__init__(model)
        self.references = {}  # by symbol and cutoff

    def begin(self, command):
        if (symbol := self.model.repriced) and self.model.now >= symbol.timeline.closing_cutoff:
            self.references[symbol, symbol.timeline.closing_cutoff] = symbol.previous_close

    def hear(self, event, symbol):
        cutoff = symbol.timeline.closing_cutoff
        if isinstance(event, e.AuctionUpdate):
            if event.kind is AuctionKind.CLOSING and event.time == cutoff:
                self.references.setdefault((symbol, cutoff), event.figures.reference_price)
            return
        handling, limit, sign = event.terms.handling, event.terms.limit, 1 if event.terms.side is Side.BUY else -1
        if not (symbol.y2026 and limit and handling.auction_only) or symbol.timeline.awaits_ipo:
            return
        if handling.late:
            expected = best(-sign, limit, symbol.national(sign))
        elif handling.time_in_force is TimeInForce.ON_OPEN or symbol.listing.kind is SecurityType.ETP:
            expected = limit
        elif reference := self.references.get((symbol, cutoff)):
            expected = best(-sign, limit, symbol.ticks.passive(reference, sign))
        else:
            expected = limit if event.time < cutoff else symbol.ticks.passive(event.ranked, sign)
        if event.ranked != expected:
            raise Fault("an auction order does not start at its price, on a tick", event, expected)

    def inspect(self, symbol, view, orders):
        for _, seen in orders if symbol.y2026 else ():
            late = seen.terms.handling.late and seen.place in (Place.OPENING, Place.CLOSING)
            quote = late and symbol.national(seen.sign)
            if quote and crosses(seen.sign, best(-seen.sign, quote, seen.terms.limit), seen.ranked):
                raise Fault("a late order did not follow the NBBO", seen, quote)
