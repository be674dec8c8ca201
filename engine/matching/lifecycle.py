"""The steps in any order's life: filling, leaving its place, and being cancelled."""

from collections.abc import Iterable
from operator import attrgetter

from engine.events import Cancelled, Executed, HiddenTraded, Liquidity, ShownTraded
from engine.matching import display
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.auction_kinds import AuctionKind
from engine.values.priority import Place
from engine.values.reasons import Reason

_CONTINUOUS, _STOP, _OVERNIGHT = Place.CONTINUOUS, Place.STOP, Place.OVERNIGHT


def withdraw(ledger: Ledger, security: Security, order: Order, keep_quote: bool = False) -> None:
    """Take an order out of its place. It stays open, and on the feed."""
    ledger.touched.orders.add(order.id)
    if order.place is _CONTINUOUS:
        security.sides[order.sign].unlink(order, keep_quote)
        if security.pegs.orders:
            security.pegs.discard(order)
        return
    if order.place is _STOP:
        security.stops.remove(order)
    else:
        del security.queued[order.id]
        security.late.discard(order)
    order.place = _CONTINUOUS


def take_elected_stop(ledger: Ledger, security: Security) -> Order:
    """Withdraw the next stop order that a trade has elected. It arrives anew."""
    order = security.stops.next_elected()
    withdraw(ledger, security, order)
    order.elected = True
    order.arrival = order.stamp = ledger.new_stamp()
    return order


def fill(
    ledger: Ledger,
    order: Order,
    shares: int,
    price: int,
    execution_id: int,
    match_id: int,
    how: Liquidity,
    auction: AuctionKind | None = None,
) -> None:
    order.leaves -= shares
    order.filled += shares
    order.notional += shares * price
    ledger.events.append(
        Executed(
            ledger.now,
            order.id,
            order.terms,
            order.leaves,
            order.filled,
            order.notional,
            execution_id,
            match_id,
            shares,
            price,
            how,
            auction,
        )
    )


def print_trade(ledger: Ledger, order: Order, on_feed: bool, shares: int, price: int, match_id: int) -> None:
    """Publish a trade once: against `order` if these are shares that the feed shows."""
    symbol = order.terms.symbol
    if on_feed and order.displayed is not None:
        order.shown -= shares
        ledger.events.append(
            ShownTraded(ledger.now, symbol, order.feed_id, shares, price, match_id, order.displayed, order.shown)
        )
    else:
        ledger.events.append(HiddenTraded(ledger.now, symbol, ledger.new_id(), shares, price, match_id))


def finish(ledger: Ledger, security: Security, order: Order) -> None:
    withdraw(ledger, security, order)
    if order.shown:
        display.hide(ledger, order)
    ledger.retire(order)


def cancel(
    ledger: Ledger,
    security: Security,
    order: Order,
    reason: Reason,
    text: str,
    request_id: str = "",
    contra_order_id: int = 0,
) -> None:
    order.leaves = 0
    if order.place is _OVERNIGHT and reason is not Reason.EXPIRED:
        order.terms = order.terms.with_past(lapsed=False)
    terms, filled, notional = order.terms, order.filled, order.notional
    ledger.events.append(
        Cancelled(ledger.now, order.id, terms, 0, filled, notional, reason, text, request_id, contra_order_id)
    )
    finish(ledger, security, order)


def expire(ledger: Ledger, security: Security, orders: Iterable[Order], text: str) -> None:
    reason = Reason.EXPIRED
    for order in in_arrival_order(orders):
        if order.terms.handling.standard and order.terms.handling.lasting:
            order.terms = order.terms.with_past(lapsed=True)
        cancel(ledger, security, order, reason, text)


def in_arrival_order(orders: Iterable[Order]) -> list[Order]:
    return sorted(orders, key=attrgetter("arrival"))
