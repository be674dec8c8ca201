"""Point 2: under a restriction no short sale trades, or is displayed, at or below the NBB."""

from engine import events as e
from tests.engine.simulation.model import reaches
from tests.engine.simulation.points.point import Fault, Point


class ShortSales(Point):
    number = 2
    hears = (e.Executed, e.Shown, e.Moved)

    def hear(self, event, symbol):
        if not symbol.restricted:
            return
        traded = isinstance(event, e.Executed)
        order = self.model.orders[event.order_id] if traded else self.model.on_feed[event.feed_id]
        if not symbol.tested(order) or not reaches(-1, event.price, symbol.national(1)):
            return
        if not traded:
            raise Fault("a short sale is displayed at or below the NBB", event, symbol.national(1), order)
        stood = order.excepted and event.shares <= order.shown and event.price >= order.displayed
        if not stood or self.model.is_outside(event):
            raise Fault("a short sale traded at or below the NBB", event, symbol.national(1), order)
