"""Putting orders among those that an engine has, and taking them out, with no trade and no event."""

from collections import OrderedDict
from collections.abc import Callable, Collection
from operator import attrgetter

from engine.core import Engine
from engine.matching import lifecycle
from engine.orders.placing import place
from engine.state.book import queue_key, reserve_key
from engine.state.order import Order
from engine.values.priority import Place
from engine.values.schedule import NEVER

_STAMP, _RESERVE_STAMP = attrgetter("stamp"), attrgetter("reserve_stamp")


def put_back(engine: Engine, orders: Collection[Order]) -> None:
    """Put each order where its place, prices and stamps say, among those that are there already."""
    for order in sorted(orders, key=_STAMP):
        security, order.key = engine.securities[order.terms.symbol], None
        if order.place is Place.CONTINUOUS and order.ranked is not None:
            order.key = queue_key(order.sign, order.ranked, order.priority_class(order.displayed))
        engine.ledger.register(order)
        place(engine.ledger, security, order)
        if order.key is not None:
            _move_up(security.sides[order.sign].queues.values[order.key], order, _STAMP)
    for order in sorted(filter(_RESERVE_STAMP, orders), key=_RESERVE_STAMP):
        side, key = engine.securities[order.terms.symbol].sides[order.sign], reserve_key(order.key or 0)
        side.enqueue(order, key)
        _move_up(side.queues.values[key], order, _RESERVE_STAMP)


def _move_up(queue: OrderedDict[int, Order], order: Order, stamp: Callable[[Order], int]) -> None:
    """Move the last order of a queue to its place in line, working from the nearer end."""
    ahead: list[Order] = []
    behind: list[Order] = []
    backward = reversed(queue.values())
    next(backward)
    for first, last in zip(queue.values(), backward, strict=False):
        if stamp(last) <= stamp(order):
            for other in reversed(behind):
                queue.move_to_end(other.id)
            return
        if stamp(first) > stamp(order):
            for other in (order, *reversed(ahead)):
                queue.move_to_end(other.id, last=False)
            return
        ahead.append(first)
        behind.append(last)


def take_out(engine: Engine, order: Order) -> None:
    """Remove an order as if it had never come: unlike a finished one, it is not remembered."""
    ledger, terms = engine.ledger, order.terms
    lifecycle.withdraw(ledger, engine.securities[terms.symbol], order)
    del ledger.orders[order.id], ledger.members[terms.owner].open[terms.client_order_id]
    if terms.handling.expires_at is not None:
        ledger.expiries.remove((terms.handling.expires_at, order.id))
        ledger.next_expiry = ledger.expiries[0][0] if ledger.expiries else NEVER
