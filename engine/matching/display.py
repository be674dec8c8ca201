"""Keeping the depth feed true to each order. Only `resting` may show shares."""

from engine.events import Moved, Reduced, Removed, Restated, Restatement, Shown
from engine.state.ledger import Ledger
from engine.state.order import Order


def show(ledger: Ledger, order: Order, price: int, shares: int) -> None:
    """Display an order, or move its display to the back of the line at `price`."""
    terms, previous, buy = order.terms, order.shown, order.sign > 0
    order.displayed, order.shown, attribution = price, shares, terms.handling.attribution
    if previous:
        event = Moved(ledger.now, terms.symbol, order.feed_id, buy, shares, price, attribution, previous)
        ledger.events.append(event)
    else:
        order.feed_id = order.feed_id or order.id
        ledger.events.append(Shown(ledger.now, terms.symbol, order.feed_id, buy, shares, price, attribution))


def hide(ledger: Ledger, order: Order) -> None:
    """Take an order that is out of the book off the feed."""
    reduce(ledger, order, order.shown)
    order.displayed = None


def reduce(ledger: Ledger, order: Order, shares: int) -> None:
    if shares > 0:
        order.shown -= shares
        kind = Reduced if order.shown else Removed
        ledger.events.append(kind(ledger.now, order.terms.symbol, order.feed_id, shares))


def restate(ledger: Ledger, order: Order, why: Restatement, secondary_order_id: int = 0) -> None:
    standing = order.id, order.terms, order.leaves, order.filled, order.notional
    ledger.events.append(Restated(ledger.now, *standing, why, order.ranked, order.displayed, secondary_order_id))


def restate_election(ledger: Ledger, order: Order) -> None:
    restate(ledger, order, Restatement.ELECTED if order.terms.handling.detailed else Restatement.REPRICED)
