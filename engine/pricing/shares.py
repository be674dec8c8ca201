"""An order's shares: which rank together, and the price that each part works at.

The Continuous Book and the auctions both go by this.
"""

from contextlib import suppress
from typing import NamedTuple

from engine.pricing import pegging, short_sales
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.prices import less_aggressive, more_aggressive
from engine.values.priority import DISPLAYED, RESERVE, Place
from engine.values.reasons import Refusal


class Part(NamedTuple):
    priority_class: int
    shares: int
    price: int | None  # a market order has none
    stamp: int
    on_feed: bool


def barrier(security: Security, sign: int) -> int | None:
    """Shares that are ranked short of this price work where they are ranked."""
    away = security.sides[-sign].away
    restricted = sign < 0 and security.status.restricted_days
    return more_aggressive(security.bids.national(), away, 1) if restricted else away


def working_price(security: Security, order: Order, priority_class: int, price: int, auction: bool = False) -> int:
    """Where shares that are ranked at `price` may trade now.

    Displayed shares stand when the quotes overtake them. Others, their reserve included, pass the short sale
    price test and, but in an auction, do not trade through the away quote.
    """
    displayed = None if priority_class == RESERVE else order.displayed
    if displayed is None:
        price = short_sales.permitted(security, order, price)
    else:
        price = short_sales.price_of_displayed(security, order, price)
    away = None if auction else security.sides[-order.sign].away
    if away is not None and displayed is not None and order.sign * displayed > order.sign * away:
        away = displayed
    return less_aggressive(price, away, order.sign)


def parts_in_auction(ledger: Ledger, security: Security, order: Order) -> list[Part]:
    """An order that waits for the auction is classed and priced as it would rest. A peg with no price has no parts."""
    handling, price = order.terms.handling, order.ranked
    if handling.peg is not None and order.place is not Place.CONTINUOUS:
        with suppress(Refusal):
            price = pegging.pegged_price(ledger, security, order)
    if price is None:
        if handling.peg is not None:
            return []
        lowest = short_sales.permitted(security, order, 0)
        return [Part(DISPLAYED, order.leaves, lowest or None, order.stamp, False)]
    if order.place is Place.CONTINUOUS:
        first = order.priority_class(order.displayed)
        shares = order.shares_in(first)
    elif handling.auction_only:
        first, shares = DISPLAYED, order.leaves
    elif handling.hidden:
        first, shares = order.priority_class(None), order.leaves
    else:
        first, shares = DISPLAYED, min(order.leaves, handling.max_floor or order.leaves)
    parts = [Part(first, shares, working_price(security, order, first, price, True), order.stamp, order.shown > 0)]
    if shares < order.leaves:
        price = working_price(security, order, RESERVE, price, True)
        parts.append(Part(RESERVE, order.leaves - shares, price, order.reserve_stamp or order.stamp, False))
    return parts
