"""BATS Post Only and Partial Post Only at Limit orders (Rules 11.9(c)(6), (7) and 21.1(d)(9))."""

from engine.events import Liquidity
from engine.matching import matcher
from engine.pricing import short_sales
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.prices import less_aggressive
from engine.values.terms import Routing


def take(ledger: Ledger, security: Security, order: Order, price: int, executable: int) -> None:
    """Remove what an order limited to `price`, and allowed as far as `executable`, is willing to."""
    _remove(ledger, security, order, price, executable)
    if order.leaves and not would_remove(security, order, executable):
        _swap(ledger, security, order, executable)


def _swap(ledger: Ledger, security: Security, order: Order, price: int) -> None:
    """Non-Displayed Swap orders that it would lock or cross take it at its own price, ahead of other hidden orders."""
    if steps := matcher.plan(security, order, price, order.leaves, swaps_only=True):
        at_its_price = [(resting, rank, shares, price, lost) for resting, rank, shares, _, lost in steps]
        adds = Liquidity.ADDED_HIDDEN if order.terms.handling.hidden else Liquidity.ADDED
        matcher.execute(ledger, security, order, at_its_price, adds)


def _remove(ledger: Ledger, security: Security, order: Order, price: int, executable: int) -> None:
    sign, handling = order.sign, order.terms.handling
    if handling.routing is Routing.POST_ONLY:
        if not security.option:
            worthwhile = price - sign * (ledger.rules.remove_fee + ledger.rules.add_rebate)
            matcher.take(ledger, security, order, less_aggressive(executable, worthwhile, sign))
        return
    matcher.take(ledger, security, order, less_aggressive(executable, price - sign, sign))
    allowance = order.leaves * handling.max_remove_percent // 100
    if allowance and executable == price == short_sales.permitted(security, order, price):
        steps = matcher.plan(security, order, price, allowance, displayed_only=not security.option)
        matcher.execute(ledger, security, order, steps)


def would_remove(security: Security, order: Order, executable: int) -> bool:
    """Whether a Post Only order would take liquidity. Hidden prices count only in options, which never lock."""
    contra = security.sides[-order.sign]
    best = contra.best_ranked() if security.option else contra.best_displayed()
    return best is not None and order.sign * executable >= order.sign * best
