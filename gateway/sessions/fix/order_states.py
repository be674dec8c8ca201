"""OrdStatus (39), and what else the FIX standard's Order State Change Matrices ask of a report."""

from engine import events as e
from engine.values.terms import TimeInForce
from gateway.sessions.fix.body import encoded
from gateway.sessions.fix.versions import Wording
from gateway.sessions.reply import Pending


def status_of(order: e.Report) -> str:
    """The highest OrdStatus that applies. A pending cancel or replace would outrank it."""
    past = order.terms.past
    if past is not None and past.lapsed:
        return "C" if not order.leaves and order.terms.handling.time_in_force is TimeInForce.GTD else "3"
    if order.leaves:
        return "1" if order.filled else "0" if order.order_id else "A"
    return "2" if order.filled >= order.terms.shares else "4"


def pending_code(pending: Pending, wording: Wording) -> str:
    return "A" if pending is Pending.NEW else "6" if pending is Pending.CANCEL else wording.pending_replace


def day_fields(order: e.Report) -> str:
    """DayOrderQty and DayCumQty, from an order's second day."""
    earlier = None if order.terms.past is None else order.terms.past.earlier_fills
    return "" if earlier is None else encoded({"424": order.terms.shares - earlier, "425": order.filled - earlier})
