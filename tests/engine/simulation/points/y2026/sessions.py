"""Point 5, in the long day: an order waits off the book until its session starts, and no longer."""

from engine import events as e
from engine.values.priority import Place
from tests.engine.simulation.points.point import Fault, Point


class Sessions(Point):
    number = 5
    hears = (e.Executed, e.Shown, e.Accepted)

    def hear(self, event, symbol):
        if isinstance(event, e.Accepted):
            if event.time < symbol.timeline.day.first:
                raise Fault("an order was taken before queueing began", event)
            return
        handling = (event if isinstance(event, e.Executed) else self.model.on_feed[event.feed_id]).terms.handling
        # A market order keeps to regular hours instead, wherever the operator has put them.
        if event.time < symbol.timeline.starts_at(handling) and not handling.is_market:
            raise Fault("an order traded or was displayed before its session", event)

    def inspect(self, symbol, view, orders):
        for _, seen in orders:
            handling = seen.terms.handling
            early = self.model.now < symbol.timeline.starts_at(handling)
            if seen.place is Place.WAITING and not early:
                raise Fault("an order waits though its session has started", seen)
            if (
                early
                and seen.place in (Place.CONTINUOUS, Place.REOPENING)
                and not (handling.is_market or handling.auction_only)
            ):
                raise Fault("an order is on a book before its session", seen)
