"""BATS Post Only and Partial Post Only at Limit orders (Rules 11.9(c)(6), (7) and 21.1(d)(9))."""

from engine import matching
from engine.ledger import Ledger
from engine.order import Order
from engine.prices import less_aggressive
from engine.security import Security
from engine.terms import Routing


def take(ledger: Ledger, security: Security, order: Order, price: int, executable: int) -> None:
    """Remove what an order limited to `price`, and allowed as far as `executable`, is willing to."""
    sign, handling = order.sign, order.terms.handling
    if handling.routing is Routing.POST_ONLY:
        if not security.option:
            worthwhile = price - sign * (ledger.rules.remove_fee + ledger.rules.add_rebate)
            matching.take(ledger, security, order, less_aggressive(executable, worthwhile, sign))
        return
    matching.take(ledger, security, order, less_aggressive(executable, price - sign, sign))
    allowance = order.leaves * handling.max_remove_percent // 100
    if allowance and executable == price:
        steps = matching.plan(security, order, price, allowance, displayed_only=not security.option)
        matching.execute(ledger, security, order, steps)


def would_remove(security: Security, order: Order, executable: int) -> bool:
    """It may rest opposite a hidden price, but for options, whose book never locks."""
    contra = security.sides[-order.sign]
    best = contra.best_ranked() if security.option else contra.best_displayed()
    return best is not None and order.sign * executable >= order.sign * best
