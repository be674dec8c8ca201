"""Display-price sliding (Rules 11.9(g)(1) and 21.1(h)). Comments speak of bids; offers mirror them."""

from engine.pricing import short_sales
from engine.state.order import Order
from engine.state.security import Security
from engine.values.prices import any_price, dollars, less_aggressive
from engine.values.reasons import Reason, Refusal
from engine.values.terms import Sliding

Prices = tuple[int, int | None]  # ranked, displayed

_ADJUSTS = (Sliding.PRICE_ADJUST, Sliding.MULTIPLE_PRICE_ADJUST)


def executable_limit(security: Security, order: Order, price: int, sweep: bool = False) -> int:
    """How far toward `price` the order may trade: not through its band or the away quote, nor against Rule 201."""
    price = short_sales.permitted(security, order, security.sides[order.sign].within_band(price))
    return price if sweep else less_aggressive(price, security.sides[-order.sign].away, order.sign)


def prices_on_entry(security: Security, order: Order, price: int, sweep: bool = False) -> Prices:
    """Where new shares rest, an order's first or a reload. Raises if its instruction says to cancel instead."""
    handling = order.terms.handling
    ranked, displayed = _permissible(security, order, price, sweep)
    away = None if sweep else security.sides[-order.sign].away
    asked, price = price, security.sides[order.sign].within_band(price)
    if handling.sliding is Sliding.CANCEL_BACK and handling.peg is None:
        if short_sales.permitted(security, order, price) != price:
            raise Refusal("short sale at or below the NBB; sliding is off", Reason.SHORT_SALE)
        if asked != price:
            raise through_the_band(price)
        if ranked != price or displayed not in (None, price):
            cause = f"cannot rest at {dollars(price)}; sliding is off"
            raise Refusal(cause, Reason.LOCKS_OR_CROSSES)
    if handling.sliding is Sliding.LOCK_ONLY and away is not None and order.sign * price > order.sign * away:
        raise Refusal(f"would cross the away quote of {dollars(away)}", Reason.LOCKS_OR_CROSSES)
    return ranked, displayed


def through_the_band(band: int) -> Refusal:
    return Refusal(f"through the price band of {dollars(band)}; re-pricing is off", Reason.LIMIT_UP_LIMIT_DOWN)


def prices_now(security: Security, order: Order, price: int) -> Prices:
    """Where a resting order that aims for `price` belongs. A display that may stand never moves back."""
    ranked, displayed = _permissible(security, order, price, sweep=False)
    if displayed is None or order.displayed is None or order.terms.handling.peg is not None:
        return ranked, displayed
    overtaken = security.sides[order.sign].within_band(order.displayed) != order.displayed
    if overtaken or order.sign * displayed >= order.sign * order.displayed:
        return ranked, displayed
    stands = short_sales.price_of_displayed(security, order, order.displayed) == order.displayed
    return (order.displayed, order.displayed) if stands else (ranked, displayed)


def _permissible(security: Security, order: Order, price: int, sweep: bool) -> Prices:
    sign, handling = order.sign, order.terms.handling
    ranked = executable_limit(security, order, price, sweep)
    if handling.hidden:
        return ranked, None
    if sweep or ranked != security.sides[-sign].away:
        return ranked, security.ticks.passive(ranked, sign)
    displayed = security.ticks.behind(ranked, sign)
    return displayed if handling.sliding in _ADJUSTS else ranked, displayed


def goal_on_entry(security: Security, order: Order, price: int, sweep: bool = False) -> int | None:
    """How far shares that are newly displayed for `price` may later slide: Rule 11.9(g)(1)(C) and (g)(2)(A)."""
    handling = order.terms.handling
    if handling.is_market:
        return any_price(order.sign)
    if handling.hidden or handling.peg is not None:
        return None
    if handling.slides_repeatedly:
        return order.terms.limit
    price = security.sides[order.sign].within_band(price)
    goal = executable_limit(security, order, price, sweep)
    # A short sale stays at its Permitted Price. But an odd away bid above the NBB makes it slide as any order would.
    held = short_sales.permitted(security, order, price) != price and goal != security.bids.away
    return None if held else goal


def unreached_goal(security: Security, order: Order, prices: Prices, goal: int | None) -> int | None:
    """An order keeps its goal until it is both ranked and displayed there."""
    return None if goal is None or prices == free_prices(security, order, goal) else goal


def free_prices(security: Security, order: Order, price: int) -> Prices:
    """Where it would rest if nothing were in its way."""
    return price, None if order.terms.handling.hidden else security.ticks.passive(price, order.sign)
