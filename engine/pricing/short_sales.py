"""The short sale price test (Rule 11.9(g)(2))."""

from engine.state.order import Order
from engine.state.security import Security
from engine.values.terms import Side, Terms


def restricts(security: Security, terms: Terms) -> bool:
    return security.status.restricted_days > 0 and terms.side is Side.SHORT


def permitted(security: Security, order: Order, price: int) -> int:
    """`price`, or the Permitted Price if a restricted short sale there would be at or below the NBB."""
    if restricts(security, order.terms):
        nbb = security.bids.national()
        if nbb is not None and price <= nbb:
            return security.ticks.behind(nbb, -1)
    return price


def price_of_displayed(security: Security, order: Order, price: int) -> int:
    """Rule 11.9(g)(2)(B): shares that were above the NBB when first displayed may trade where they stand."""
    lowest = permitted(security, order, price)
    return lowest if order.swept or order.displayed is None else min(lowest, max(price, order.displayed))
