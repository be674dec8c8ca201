"""Orders that wait off the book, for their session or for an opening, and their release."""

from collections.abc import Iterable

from engine.events import TradingState
from engine.matching import continuous, display, lifecycle, repricing
from engine.state import tape, timeline
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.priority import Place
from engine.values.schedule import NEVER, TradingSession
from engine.values.terms import Handling, StartSession


def enqueue(ledger: Ledger, security: Security, order: Order, place: Place) -> None:
    """Make an order that has been withdrawn wait in `place`."""
    display.hide(ledger, order)
    order.place, order.ranked = place, order.terms.limit if order.terms.handling.peg is None else None
    order.slides_to, order.slid, order.swept = None, False, False
    security.queued[order.id] = order


def queued_in(security: Security, *places: Place) -> list[Order]:
    return [order for order in security.queued.values() if order.place in places]


def release(ledger: Ledger, security: Security, orders: Iterable[Order]) -> None:
    """Send waiting orders into continuous trading, in time order, at their own limits."""
    waiting = lifecycle.in_arrival_order(orders)
    for order in waiting:
        lifecycle.withdraw(ledger, security, order)
    repricing.follow_quote(ledger, security)
    for order in waiting:
        order.stamp = ledger.new_stamp()
        continuous.enter(ledger, security, order, waited=True)
        repricing.follow_quote(ledger, security)


def is_early(ledger: Ledger, handling: Handling) -> bool:
    """Whether its session has yet to start."""
    return ledger.now < timeline.starts_at(ledger.day, handling.starts)


def next_start(ledger: Ledger) -> int:
    """When queueing or a session of the long day next starts."""
    day = ledger.day
    if day.pre_market is None or ledger.now >= day.pre_market:
        return NEVER
    times = day.first, *(timeline.starts_at(day, start) for start in StartSession)
    return min(time for time in times if time > ledger.now)


def begin_queueing(ledger: Ledger, security: Security) -> None:
    status = security.status
    if not status.queueing and status.session is TradingSession.NOT_STARTED and ledger.now >= ledger.day.first:
        status.queueing = True
        tape.publish_status(ledger, security)


def start_sessions(ledger: Ledger, security: Security) -> None:
    """Let in the orders whose time has come. In a halt they join the reopening."""
    due = [order for order in queued_in(security, Place.WAITING) if not is_early(ledger, order.terms.handling)]
    if security.status.state is not TradingState.TRADING:
        for order in due:
            order.place = Place.REOPENING
            ledger.touched.orders.add(order.id)
    elif due:
        release(ledger, security, due)
