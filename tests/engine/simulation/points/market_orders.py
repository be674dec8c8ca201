"""Point 3, for a market order: it trades as far as its collar, which is measured from the NBBO, and no further."""

from engine import events as e
from engine.values.reasons import Reason
from engine.values.terms import OrderType, Side, Sliding, TimeInForce
from tests.engine.simulation.model import best, crosses, reaches
from tests.engine.simulation.points.point import Fault, Point


class MarketOrders(Point):
    number = 3
    hears = (e.Accepted, e.Executed, e.Cancelled, e.Shown, e.BandsChanged)

    def begin(self, command):
        self.id = self.collar = None

    def hear(self, event, symbol):
        if isinstance(event, e.Accepted):
            sign = 1 if event.terms.side is Side.BUY else -1
            handling = event.terms.handling
            at_once = symbol.timeline.regular and handling.time_in_force is not TimeInForce.RHO
            if handling.order_type is OrderType.MARKET and at_once and not handling.auction_only:
                quote = symbol.national(-sign)
                self.id, self.collar = event.order_id, quote and quote + sign * max(5000, quote // 20)
        elif not isinstance(event, e.Report):
            self.id = None  # it has come to rest, or is done
        elif event.order_id == self.id and symbol.timeline.trading:
            self._within_the_collar(event, symbol, self.model.orders[self.id])

    def _within_the_collar(self, event, symbol, order):
        sign, handling = order.sign, order.terms.handling
        if isinstance(event, e.Executed):
            if crosses(sign, event.price, self.collar) and not self.model.is_outside(event):
                raise Fault("a market order traded beyond its collar", event, self.collar)
            return
        choosy = handling.minimum or handling.time_in_force is TimeInForce.FOK or symbol.tested(order)
        reach, offered = best(-sign, self.collar, symbol.away[-sign], symbol.band(sign)), symbol.own(-sign)
        within_reach = offered and (reach is None or reaches(sign, reach, offered))
        lasts = not (handling.immediate or handling.autofill or order.filled or symbol.tested(order))
        unfilled = event.reason in (Reason.NO_LIQUIDITY, Reason.LIMIT_UP_LIMIT_DOWN)
        if lasts and unfilled and handling.sliding is not Sliding.CANCEL_BACK and reach and reach == symbol.band(sign):
            raise Fault("a Day market order that a band stopped did not rest there", event)
        if event.reason is Reason.NO_LIQUIDITY and not choosy and not order.filled and within_reach:
            raise Fault("a market order stopped short of its collar", event, self.collar, offered)
