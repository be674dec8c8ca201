"""Putting orders into an engine, and taking them out, with no trade and no event."""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Collection, Mapping
from operator import attrgetter

from engine.core import Engine
from engine.matching import lifecycle, outside_fills
from engine.state.book import queue_key, reserve_key
from engine.state.order import Order
from engine.state.security import Security
from engine.values.priority import Place
from engine.values.schedule import NEVER

_CONTINUOUS = Place.CONTINUOUS
_STAMP, _RESERVE_STAMP = attrgetter("stamp"), attrgetter("reserve_stamp")


def put_back(engine: Engine, orders: Collection[Order]) -> None:
    """Each goes where its place, prices and stamps say, among the orders that are there already."""
    ledger, securities, among_others = engine.ledger, engine.securities, bool(engine.ledger.orders)
    in_time = sorted(orders, key=_STAMP)
    for order in in_time:
        ledger.register(order)
    one_by_one = in_time if among_others else _link_plain_levels(securities, in_time)
    for order in one_by_one:
        security = securities[order.terms.symbol]
        _file(security, order)
        if among_others and order.key is not None:
            _move_up(security.sides[order.sign].queues.values[order.key], order, _STAMP)
        if order.owed is not None:
            outside_fills.await_slice(ledger, security, order)
    for order in sorted(filter(_RESERVE_STAMP, one_by_one), key=_RESERVE_STAMP):
        side, key = engine.securities[order.terms.symbol].sides[order.sign], reserve_key(order.key or 0)
        side.enqueue(order, key)
        _move_up(side.queues.values[key], order, _RESERVE_STAMP)


def _link_plain_levels(securities: Mapping[str, Security], in_time: list[Order]) -> list[Order]:
    """Most of a large book is prices with only plain orders, and each goes in at once. Returns the other orders."""
    levels: defaultdict[tuple[str, int, int | None], list[Order]] = defaultdict(list)
    others = []
    for order in in_time:
        if order.place is _CONTINUOUS and not order.reserve_stamp and order.rests_plainly():
            levels[order.terms.symbol, order.sign, order.ranked].append(order)
        else:
            others.append(order)
    mixed = {(order.terms.symbol, order.sign, order.ranked) for order in others}
    for (symbol, sign, price), level in levels.items():
        if price is None or (symbol, sign, price) in mixed:
            others += level
        else:
            securities[symbol].sides[sign].link_level(price, level)
    return sorted(others, key=_STAMP)


def _file(security: Security, order: Order) -> None:
    order.key = None
    if order.place is _CONTINUOUS:
        if order.ranked is not None:
            key = queue_key(order.sign, order.ranked, order.priority_class(order.displayed))
            security.sides[order.sign].link(order, key)
        if order.terms.handling.peg is not None:
            security.pegs.add(order)
    elif order.place is Place.STOP:
        security.stops.add(order)
    else:
        security.queued[order.id] = order
        follows = order.terms.handling.late or order.place is not Place.CLOSING  # an LOC order is re-priced once
        if follows and order.ranked not in (None, order.terms.limit):
            security.late.add(order)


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
    """As if it had never come: unlike a finished order, it is not remembered."""
    ledger, terms = engine.ledger, order.terms
    lifecycle.withdraw(engine.securities[terms.symbol], order)
    del ledger.orders[order.id], ledger.members[terms.owner].open[terms.client_order_id]
    if terms.handling.expires_at is not None:
        ledger.expiries.remove((terms.handling.expires_at, order.id))
        ledger.next_expiry = ledger.expiries[0][0] if ledger.expiries else NEVER
