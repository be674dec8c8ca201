"""An outside party trades with one order: on command, or slice by slice as the order's autofill says.

These are real trades with one side here, like routed ones. They pay no heed to priority or to the quotes, but
they keep to the bands and to the short sale price test.
"""

from heapq import heappush

from engine.events import Liquidity
from engine.matching import display, lifecycle, resting
from engine.pricing import short_sales
from engine.state import tape
from engine.state.ledger import Ledger
from engine.state.order import AutofillPlan, Order
from engine.state.security import Security
from engine.values.prices import MAX_PRICE
from engine.values.priority import Place
from engine.values.terms import Autofill, TimeInForce


def default_price(security: Security, order: Order) -> int:
    price = order.terms.limit or security.sides[-order.sign].away or tape.last_sale(security)
    return short_sales.permitted(security, order, security.bids.within_band(security.asks.within_band(price)))


def awaits_autofill(ledger: Ledger, order: Order) -> bool:
    """Whether what an auction leaves of a market order is for the outside party."""
    return order.terms.handling.autofill is not None and ledger.rules.edition.autofills_after_auctions


def is_out_of_reach(security: Security, order: Order) -> bool:
    """Whether its limit is short of every price within the bands."""
    limit = order.terms.limit
    return limit is not None and security.sides[-order.sign].within_band(limit) != limit


def _has_no_permitted_price(security: Security, order: Order) -> bool:
    """Whether it is a restricted short sale, and the NBB is as high as any trade may be."""
    price = default_price(security, order)
    return price > (security.bids.band or MAX_PRICE)


def trade(ledger: Ledger, security: Security, order: Order, shares: int, price: int, incoming: bool = False) -> None:
    on_feed, number = not incoming and shares <= order.shown, ledger.new_executions(1)
    hidden = order.place is Place.CONTINUOUS and not order.shown
    how = Liquidity.REMOVED if incoming else Liquidity.ADDED_HIDDEN if hidden else Liquidity.ADDED
    lifecycle.fill(ledger, order, shares, price, number, number, how)
    lifecycle.print_trade(ledger, order, on_feed, shares, price, number)
    if order.leaves:
        display.reduce(ledger, order, order.shown - order.leaves)
        resting.reload(ledger, security, order)
    elif order.id in ledger.orders:
        lifecycle.finish(ledger, security, order)
    tape.record(ledger, security, price, shares, own=True)


def fill_at_once(ledger: Ledger, security: Security, order: Order, autofill: Autofill) -> None:
    """Autofill an order that cannot rest. One that must fill a minimum gets that or nothing."""
    handling, plan = order.terms.handling, _plan(order, autofill, ledger.now)
    least = order.leaves if handling.time_in_force is TimeInForce.FOK else min(handling.minimum, order.leaves)
    if plan.shares >= least and not is_out_of_reach(security, order):
        while plan.slices and not _has_no_permitted_price(security, order):
            plan = _fill_slice(ledger, security, order, plan, incoming=True)


def begin(ledger: Ledger, security: Security, order: Order, autofill: Autofill) -> None:
    """Start the autofill of an order that has come to rest. It keeps its first plan through a replace or a night."""
    if order.autofill_plan is None:
        order.autofill_plan = _plan(order, autofill, ledger.now + autofill.interval)
    await_slice(ledger, security, order)


def await_slice(ledger: Ledger, security: Security, order: Order) -> None:
    if order.autofill_plan is not None and order.autofill_plan.slices:
        if order.autofill_plan.at > ledger.now:
            heappush(ledger.slices, (order.autofill_plan.at, order.id))
        else:
            security.slices_due.add((order.autofill_plan.at, order.id))


def fill_due_slices(ledger: Ledger, security: Security) -> bool:
    """Fill one slice of each order that is due one. An order that has left the book gets its own when it is back."""
    due, security.slices_due, waiting = sorted(security.slices_due), set(), 0
    for at, order_id in due:
        order = ledger.orders.get(order_id)
        plan = None if order is None or order.place is not Place.CONTINUOUS else order.autofill_plan
        if order is None or plan is None or not plan.slices or plan.at != at:
            continue
        if is_out_of_reach(security, order):
            security.slices_blocked.add((at, order_id))
        elif _has_no_permitted_price(security, order):
            security.slices_due.add((at, order_id))  # any change of the NBB may free it
            waiting += 1
        else:
            order.autofill_plan = _fill_slice(ledger, security, order, plan)
            await_slice(ledger, security, order)
    return len(due) > waiting


def _plan(order: Order, autofill: Autofill, at: int) -> AutofillPlan:
    shares = order.leaves * autofill.percent // 100
    return AutofillPlan(shares, min(autofill.slices, shares), at)


def _fill_slice(
    ledger: Ledger, security: Security, order: Order, plan: AutofillPlan, incoming: bool = False
) -> AutofillPlan:
    """Trade one slice, and return the rest of the plan."""
    autofill = order.terms.handling.autofill or Autofill()
    equal = max(1, plan.shares // autofill.slices)
    remainder = plan.shares - equal * (min(autofill.slices, plan.shares) - 1)
    last = order.leaves if autofill.percent == 100 else remainder
    shares = min(order.leaves, equal if plan.slices > 1 else last)
    trade(ledger, security, order, shares, default_price(security, order), incoming)
    return AutofillPlan(plan.shares, plan.slices - 1 if order.leaves else 0, ledger.now + autofill.interval)
