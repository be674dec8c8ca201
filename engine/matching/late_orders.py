"""Late-Limit-On-Open and Late-Limit-On-Close orders (Rule 11.23(a)(11), (12))."""

from engine.events import Restatement
from engine.matching import display
from engine.matching.lifecycle import in_arrival_order
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.prices import less_aggressive


def constrain(ledger: Ledger, security: Security, order: Order) -> None:
    """Price a new late order no better than the best quote on its own side."""
    if order.ranked is not None:
        order.ranked = less_aggressive(order.ranked, _best(ledger, security, order.sign), order.sign)
        if order.ranked != order.terms.limit:
            security.late.add(order)


def follow(ledger: Ledger, security: Security) -> None:
    """Move late orders up with the quote, as far as their limits. They never move back."""
    best = {sign: _best(ledger, security, sign) for sign in security.sides}

    def is_behind(order: Order) -> bool:
        quote = best[order.sign]
        return quote is not None and order.sign * quote > order.sign * (order.ranked or 0)

    for order in in_arrival_order(filter(is_behind, security.late.due(tuple(best.values()), is_behind))):
        order.ranked = less_aggressive(best[order.sign] or 0, order.terms.limit, order.sign)
        display.restate(ledger, order, Restatement.REPRICED)
        if order.ranked == order.terms.limit:
            security.late.discard(order)
        else:
            security.late.note_change(order)


def _best(ledger: Ledger, security: Security, sign: int) -> int | None:
    side = security.sides[sign]
    return side.national() if ledger.rules.edition.valid_nbbo else side.best_displayed() or side.away
