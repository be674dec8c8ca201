"""Point 3, for the marks on fills: they say whether the order's display set the NBBO, joined it, or did neither."""

from engine import events as e
from engine.values.prices import DOLLAR
from tests.engine.simulation.model import crosses, reaches
from tests.engine.simulation.points.point import Fault, Point

ADDED, JOINER = e.Liquidity.ADDED, e.Liquidity.ADDED_JOINER
SETTER, SMALL_SETTER = e.Liquidity.ADDED_SETTER, e.Liquidity.ADDED_SMALL_SETTER


class Marks(Point):
    number = 3
    hears = (e.Shown, e.Moved, e.Replaced, e.Executed)

    def __init__(self, model):
        super().__init__(model)
        self.marks = {}  # of the orders that are displayed as they were on entry

    def hear(self, event, symbol):
        if not self.model.rules.marks_fills:
            return
        if isinstance(event, e.Executed):
            judged = event.liquidity in (ADDED, JOINER, SETTER, SMALL_SETTER) and not self.model.is_outside(event)
            judged &= event.price == self.model.orders[event.order_id].displayed
            if judged and self.marks.get(event.order_id, event.liquidity) is not event.liquidity:
                raise Fault("a fill's mark is not how its order met the NBBO", event, self.marks[event.order_id])
            return
        order = (
            self.model.orders[event.order_id] if isinstance(event, e.Replaced) else self.model.on_feed[event.feed_id]
        )
        self.marks.pop(order.id, None)
        if isinstance(event, e.Shown) and order.seen is None and order.terms.handling.plain:
            self.marks[order.id] = _mark(symbol, order.sign, event)


def _mark(symbol, sign, shown):
    away = symbol.protected(sign)
    if reaches(-sign, shown.price, symbol.own(sign, symbol.least)) or crosses(-sign, shown.price, away):
        return ADDED
    if shown.price == away:
        return JOINER
    return SMALL_SETTER if shown.shares < symbol.round_lot or shown.price < DOLLAR else SETTER
