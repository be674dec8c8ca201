"""Match Trade Prevention (Rule 11.9(f))."""

from msgspec.structs import replace

from engine.events import Restatement
from engine.matching import display, lifecycle
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.reasons import Reason
from engine.values.terms import Prevention, PreventionMode

_DECREMENTS = (PreventionMode.DECREMENT, PreventionMode.DECREMENT_LEAVES)


def cuts(incoming: Prevention, incoming_leaves: int, resting: Order) -> tuple[int, int] | None:
    """The shares that the incoming and the resting order lose, or None if they may trade."""
    other = resting.terms.handling.prevention
    if other is None or other.party != incoming.party:
        return None
    if incoming.group and other.group and incoming.group != other.group:
        return None
    smaller = min(incoming_leaves, resting.leaves)
    match incoming.mode:
        case PreventionMode.CANCEL_NEWEST:
            return incoming_leaves, 0
        case PreventionMode.CANCEL_OLDEST:
            return 0, resting.leaves
        case PreventionMode.CANCEL_SMALLEST:
            return smaller * (incoming_leaves == smaller), smaller * (resting.leaves == smaller)
        case mode if mode in _DECREMENTS and (
            other.mode in _DECREMENTS or other.takes_decrements or resting.leaves == smaller
        ):
            return smaller, smaller
    return incoming_leaves, resting.leaves


def prevent(
    ledger: Ledger, security: Security, incoming: Order, resting: Order, lost: tuple[int, int], price: int
) -> None:
    marked = incoming.terms.handling.prevention
    reduces_size = marked is not None and marked.mode is PreventionMode.DECREMENT
    trade = (min(incoming.leaves, resting.leaves), price) if all(lost) else None
    for order, other, shares in ((resting, incoming, lost[1]), (incoming, resting, lost[0])):
        position = len(ledger.events)
        if shares == order.leaves:
            text = "Match Trade Prevention"
            lifecycle.cancel(ledger, security, order, Reason.MATCH_TRADE_PREVENTION, text, "", other.id)
        elif shares:
            order.leaves -= shares
            if reduces_size:
                order.terms = replace(order.terms, shares=order.terms.shares - shares)
            display.restate(ledger, order, Restatement.REDUCED, other.id)
            display.reduce(ledger, order, order.shown - order.leaves)
        if trade and order.terms.handling.detailed:
            ledger.events[position] = replace(ledger.events[position], prevented=trade)
