"""Putting stored orders back where their own fields say that they stood, with no trade and no event."""

from collections import OrderedDict, defaultdict
from collections.abc import Iterable, Mapping
from operator import attrgetter

from engine.matching import outside_fills
from engine.state.book import reserve_key
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.priority import Place

_RESERVE_STAMP = attrgetter("reserve_stamp")


def place_all(ledger: Ledger, securities: Mapping[str, Security], orders: Iterable[Order]) -> None:
    """Fill empty books. Most of a large one is queues of only plain orders, and each of those goes in at once."""
    queues: defaultdict[tuple[str, int | None], OrderedDict[int, Order]] = defaultdict(OrderedDict)
    mixed = set()
    for order in sorted(orders, key=attrgetter("stamp")):  # one pass, since a large book is far larger than any cache
        ledger.register(order)
        queues[order.terms.symbol, order.key][order.id] = order
        if not order.rests_plainly():
            mixed.add((order.terms.symbol, order.key))
    others: list[Order] = []
    for (symbol, key), queue in queues.items():
        if key is None or (symbol, key) in mixed:
            others += queue.values()
        else:
            securities[symbol].sides[next(iter(queue.values())).sign].link_plain_queue(key, queue)
    others.sort(key=attrgetter("stamp"))
    for order in others:
        place(ledger, securities[order.terms.symbol], order)
    for order in sorted(filter(_RESERVE_STAMP, others), key=_RESERVE_STAMP):
        securities[order.terms.symbol].sides[order.sign].enqueue(order, reserve_key(order.key or 0))


def place(ledger: Ledger, security: Security, order: Order) -> None:
    """Put a registered order at the back of its queue. Its reserve is left to the caller."""
    if order.place is Place.CONTINUOUS:
        if order.key is not None:
            security.sides[order.sign].link(order, order.key)
        if order.terms.handling.peg is not None:
            security.pegs.add(order)
    elif order.place is Place.STOP:
        security.stops.add(order)
    else:
        security.queued[order.id] = order
        follows = order.terms.handling.late or order.place is not Place.CLOSING  # an LOC order is re-priced once
        if follows and order.ranked not in (None, order.terms.limit):
            security.late.add(order)
    outside_fills.await_slice(ledger, security, order)
