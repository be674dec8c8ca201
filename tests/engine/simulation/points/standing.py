"""Point 3: after a command, each resting order stands where the quotes now put it."""

from engine import events as e
from engine.values.prices import DOLLAR, MIN_PRICE
from engine.values.priority import Place
from engine.values.terms import Peg, Routing
from tests.engine.simulation.model import best, crosses, reaches
from tests.engine.simulation.points.point import Fault, Point


class Standing(Point):
    number = 3
    hears = (e.StatusChanged,)

    def begin(self, command):
        self.changed = set()

    def hear(self, event, symbol):
        if event.state is not symbol.timeline.state:
            self.changed.add(symbol)

    def inspect(self, symbol, view, orders):
        if {sign: view.away(sign) for sign in (1, -1)} != symbol.quoted:
            raise Fault("the away quote is not the one supplied, less what was routed", symbol.away)
        if (national := [view.national(1), view.national(-1)]) != [symbol.national(1), symbol.national(-1)]:
            raise Fault("the NBBO is not the best round lots", national, symbol.national(1), symbol.national(-1))
        resting = [(order, seen) for order, seen in orders if seen.place is Place.CONTINUOUS]
        if not symbol.timeline.trading:
            if symbol not in self.changed:
                self._frozen(resting)
            return
        priced = [(order, seen) for order, seen in resting if seen.ranked is not None]
        for order, seen in priced:
            self._within_bounds(symbol, order, seen)
            self._routed_again(symbol, seen)
            if seen.terms.handling.peg is None:
                self._as_far_as_it_may(symbol, order, seen)
        self._uncrossed(symbol, [seen for _, seen in priced])

    def _frozen(self, resting):
        for order, seen in resting:
            if order.seen and order is not self.model.entering and seen.ranked != order.seen.ranked:
                raise Fault("an order moved while its symbol was not trading", order, seen)

    def _within_bounds(self, symbol, order, seen):
        sign, stands = seen.sign, seen.ranked == seen.displayed
        if crosses(sign, seen.ranked, seen.terms.limit) or (seen.shown and crosses(sign, seen.displayed, seen.ranked)):
            raise Fault("an order is ranked beyond its limit, or displayed beyond its rank", seen)
        if crosses(sign, seen.ranked, symbol.away[-sign]) and not stands:
            raise Fault("an order is ranked through the away quote", seen, symbol.away)
        if symbol.tested(order) and reaches(-1, seen.ranked, symbol.national(1)) and not (stands and order.excepted):
            raise Fault("a short sale is ranked at or below the NBB", seen, symbol.national(1))
        if not seen.terms.handling.hidden and not seen.shown:
            raise Fault("a displayed order shows nothing", seen)

    def _as_far_as_it_may(self, symbol, order, seen):
        sign, handling, away = seen.sign, seen.terms.handling, symbol.away[-seen.sign]
        slid = seen.shown and seen.displayed != symbol.ticks.passive(seen.ranked, sign)
        if slid and not reaches(sign, seen.ranked, away):
            raise Fault("an order stays slid though its rank no longer locks the away quote", seen, away)
        if not (handling.slides_repeatedly or handling.is_market) or handling.hidden:
            return
        goal = best(-sign, seen.terms.limit, symbol.band(sign)) or MIN_PRICE
        if symbol.tested(order):
            goal = max(goal, symbol.permitted_price() or goal)
            if reaches(sign, goal, away):  # an odd lot, which is no part of the NBB
                goal = symbol.ticks.behind(away, sign)
            if seen.ranked > goal:
                raise Fault("a short sale with multiple sliding did not follow the NBB down", seen, goal)
        else:
            goal = symbol.ticks.behind(away, sign) if reaches(sign, goal, away) else symbol.ticks.passive(goal, sign)
            if crosses(sign, goal, seen.displayed):
                raise Fault("an order with multiple sliding did not follow the away quote", seen, away)

    def _routed_again(self, symbol, seen):
        handling, away = seen.terms.handling, symbol.away[-seen.sign]
        if not handling.routable or not reaches(seen.sign, seen.ranked, away) or symbol.tested(seen):
            return
        if (
            handling.routing is Routing.AGAIN_IF_LOCKED
            or (handling.is_market and symbol.y2026)
            or (handling.routing is Routing.AGAIN_IF_CROSSED and seen.ranked != away)
            or (handling.routing is Routing.AGAIN_IF_ODD_LOT and seen.leaves < symbol.round_lot)
        ):
            raise Fault("an order was not routed again", seen, away)

    def _uncrossed(self, symbol, priced):
        """A lock can outlive the Post Only order that made it, and under $1.00 so can a cross."""
        takers = [
            seen
            for seen in priced
            if not (h := seen.terms.handling).post_only and not h.minimum and h.peg is not Peg.SUPPLEMENTAL
        ]
        offers = [seen for seen in takers if seen.sign < 0 and seen.ranked >= DOLLAR]
        for bid in (seen for seen in takers if seen.sign > 0):
            for offer in offers:
                if bid.ranked > offer.ranked and (bid.ranked == bid.displayed or offer.ranked == offer.displayed):
                    raise Fault("a displayed order rests crossed with one that it could trade with", bid, offer)
