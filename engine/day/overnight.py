"""Orders that live across days: done for the day at the close, and renewed in their old priority."""

from operator import attrgetter

from engine.day import waiting
from engine.events import Restatement, TradingState
from engine.matching import continuous, display, lifecycle, repricing
from engine.state.ledger import Ledger
from engine.state.security import Security
from engine.values.priority import Place
from engine.values.terms import Handling


def sits_out_the_night(ledger: Ledger, handling: Handling) -> bool:
    """Whether it has a later day to live for. One that expires at a time today trades until then."""
    later_time = handling.expires_at is None or handling.expires_at > ledger.day.end
    return handling.overnight and later_time and (handling.expires_on is None or handling.expires_on > ledger.day.date)


def park(ledger: Ledger, security: Security) -> None:
    """At the symbol's close, take its overnight orders off the book as done for the day."""
    living = [o for o in security.orders() if o.terms.handling.overnight and o.place is not Place.OVERNIGHT]
    last_day = [order for order in living if order.terms.handling.expires_on == ledger.day.date]
    lifecycle.expire(ledger, security, last_day, "its last day is over")
    for order in lifecycle.in_arrival_order(living):
        if sits_out_the_night(ledger, order.terms.handling):
            lifecycle.withdraw(ledger, security, order)
            order.terms = order.terms.with_past(lapsed=True)
            waiting.enqueue(ledger, security, order, Place.OVERNIGHT)
            display.restate(ledger, order, Restatement.DONE_FOR_DAY)


def renew(ledger: Ledger, security: Security) -> None:
    """Bring the parked orders back at the start of the day, and so ahead of every new order."""
    parked = [order for order in security.queued.values() if order.place is Place.OVERNIGHT]
    over = [o for o in parked if (o.terms.handling.expires_on or ledger.day.date) < ledger.day.date]
    lifecycle.expire(ledger, security, over, "its last day is over")
    for order in sorted((order for order in parked if order.leaves), key=attrgetter("stamp")):
        lifecycle.withdraw(ledger, security, order)
        order.terms, order.ranked = order.terms.with_past(lapsed=False, earlier_fills=order.filled), None
        order.arrival = order.stamp = ledger.new_stamp()
        display.restate(ledger, order, Restatement.RENEWED)
        if order.terms.handling.stop_price is not None and not order.elected:
            order.place = Place.STOP
            security.stops.add(order)
        elif waiting.is_early(ledger, order.terms.handling):
            waiting.enqueue(ledger, security, order, Place.WAITING)
        elif security.status.state is TradingState.TRADING:
            continuous.enter(ledger, security, order, waited=True)
            repricing.follow_quote(ledger, security)
        else:
            waiting.enqueue(ledger, security, order, Place.REOPENING)
