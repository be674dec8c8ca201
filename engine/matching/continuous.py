"""An order's way onto the Continuous Book: take, route, then rest."""

from engine.events import Restatement
from engine.matching import display, lifecycle, matcher, outside_fills, post_only, resting, routing
from engine.pricing import pegging, short_sales, sliding
from engine.state.book import CLASS_BITS
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.prices import CENT, any_price, dollars, into_range
from engine.values.reasons import Reason, Refusal
from engine.values.terms import Peg, Sliding, TimeInForce


def enter(ledger: Ledger, security: Security, order: Order, waited: bool = False) -> bool:
    """Work an order that has just arrived or lost its priority, or that has `waited` for an auction or its stop.

    Returns whether it was a plain order that has only rested.
    """
    limit = order.terms.limit
    try:
        if limit is not None and resting.is_unhindered(security, order, limit):
            return _work_plain(ledger, security, order, limit)
        # A sweep vouches for the other markets' quotes only as they were when it was sent.
        _work(ledger, security, order, order.terms.handling.iso and not waited)
    except Refusal as refusal:
        handling = order.terms.handling
        if handling.autofill is not None and (handling.immediate or handling.is_market):
            outside_fills.fill_at_once(ledger, security, order, handling.autofill)
        if order.leaves:
            lifecycle.cancel(ledger, security, order, refusal.reason, refusal.text)
    else:
        if order.leaves and order.terms.handling.autofill is not None:
            outside_fills.begin(ledger, security, order, order.terms.handling.autofill)
    return False


def _work_plain(ledger: Ledger, security: Security, order: Order, limit: int) -> bool:
    contra, reach = security.sides[-order.sign], order.sign * limit
    best = contra.queues.first
    if not contra.discretionary and (best is None or best >> CLASS_BITS > reach):
        resting.rest_unhindered(ledger, security, order, limit)
        return True
    matcher.take(ledger, security, order, limit)
    if order.leaves:
        best = contra.queues.first
        hindered = security.status.restricted_days or (best is not None and best >> CLASS_BITS <= reach)
        (resting.rest if hindered else resting.rest_unhindered)(ledger, security, order, limit)
    return False


def _work(ledger: Ledger, security: Security, order: Order, sweep: bool) -> None:
    handling, price = order.terms.handling, order.terms.limit
    order.ranked = None
    if handling.peg is not None:
        price = pegging.pegged_price(ledger, security, order)
        if price is None:
            if handling.immediate:
                raise Refusal("there is no quote to peg to", Reason.NO_LIQUIDITY)
            _idle(ledger, security, order)
            return
    elif price is None:
        price = market_order_collar(security, order.sign)
    reach = with_discretion(security, order, price) if handling.discretion else price
    _take(ledger, security, order, reach, sweep, Reason.WOULD_REMOVE)
    routed = order.leaves and handling.routable and routing.route(ledger, security, order, price)
    if routed and order.leaves:
        if handling.skips_last_look:
            raise Refusal("routed, with no last look at the book", Reason.EXPIRED)
        _take(ledger, security, order, reach, False, Reason.WOULD_REMOVE)
    if not order.leaves:
        return
    if handling.is_market and _posts_at_its_band(security, order, price):
        price = any_price(order.sign)
    elif handling.immediate or handling.is_market:
        raise _why_unfilled(security, order, price)
    resting.rest(ledger, security, order, price, sweep and not handling.hidden)


def _posts_at_its_band(security: Security, order: Order, collar: int) -> bool:
    """Whether it is a market Day order that the band or the price test has stopped, and not its collar."""
    handling = order.terms.handling
    if security.status.bands is None or not handling.regular_session_only or handling.autofill is not None:
        return False
    stopped_at = sliding.executable_limit(security, order, collar)
    return stopped_at == security.sides[order.sign].band or short_sales.permitted(security, order, collar) != collar


def _why_unfilled(security: Security, order: Order, price: int) -> Refusal:
    sign, contra = order.sign, security.sides[-order.sign]
    banded = security.sides[sign].within_band(price)
    if short_sales.permitted(security, order, banded) != banded:
        return Refusal("a short sale may not trade at or below the NBB", Reason.SHORT_SALE)
    for best in (contra.best_ranked(), contra.away if order.terms.handling.routable else None):
        if best is not None and sign * banded < sign * best <= sign * price:
            return Refusal(f"no more liquidity within the price band of {dollars(banded)}", Reason.LIMIT_UP_LIMIT_DOWN)
    return Refusal("no more liquidity within its limit", Reason.NO_LIQUIDITY)


def with_discretion(security: Security, order: Order, price: int) -> int:
    reach = into_range(price + order.sign * order.terms.handling.discretion)
    return security.entry_ticks.passive(reach, order.sign)


def market_order_collar(security: Security, sign: int) -> int:
    """Rule 11.9(a)(2): no worse than the greater of $0.50 and 5% beyond the NBBO on arrival."""
    best = security.sides[-sign].national()
    if best is None:
        return any_price(sign)
    return into_range(security.entry_ticks.passive(best + sign * max(50 * CENT, best // 20), sign))


def reprice(ledger: Ledger, security: Security, order: Order, aim: int | None) -> None:
    """Work a withdrawn resting order again. With no `aim` it waits for a quote. Raises if it has to be cancelled."""
    handling = order.terms.handling
    order.stamp = ledger.new_stamp()
    if aim is None:
        _idle(ledger, security, order)
        display.restate(ledger, order, Restatement.REPRICED)
        return
    if handling.sliding is Sliding.CANCEL_BACK and handling.peg is None:
        if (banded := security.sides[order.sign].within_band(aim)) != aim:
            raise sliding.through_the_band(banded)
        short = short_sales.permitted(security, order, aim) != aim
        reason = Reason.SHORT_SALE if short else Reason.LOCKS_OR_CROSSES
        raise Refusal(f"cannot stay at {dollars(aim)}; sliding is off", reason)
    _take(ledger, security, order, aim, False, Reason.WOULD_REMOVE_ON_UNSLIDE)
    if order.leaves:
        resting.move(ledger, security, order, aim)


def _take(ledger: Ledger, security: Security, order: Order, price: int, sweep: bool, why: Reason) -> None:
    handling = order.terms.handling
    if handling.peg is Peg.SUPPLEMENTAL:
        return
    whole, price = handling.time_in_force is TimeInForce.FOK, security.sides[order.sign].within_band(price)
    executable, before = sliding.executable_limit(security, order, price, sweep), None
    # A short sale that takes the best bid may then go further.
    while order.leaves and (before is None or executable < before):
        if handling.post_only:
            post_only.take(ledger, security, order, price, executable)
        else:
            least = order.leaves if whole else min(handling.minimum, order.leaves)
            matcher.take(ledger, security, order, executable, least)
        executable, before = sliding.executable_limit(security, order, price, sweep), executable
    if order.leaves and handling.post_only and post_only.would_remove(security, order, executable):
        raise Refusal(f"Post Only order would remove liquidity at {dollars(executable)}", why)


def _idle(ledger: Ledger, security: Security, order: Order) -> None:
    display.hide(ledger, order)
    order.ranked = None
    security.pegs.add(order)
