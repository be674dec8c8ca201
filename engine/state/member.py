"""One owner's orders, by client order id."""

from collections import OrderedDict
from typing import NamedTuple, TypeVar

from engine.state.order import Order

REMEMBERED_IDS = 10_000

V = TypeVar("V")


class Alias(NamedTuple):
    """An id that leads to another: one that a replace has retired, or a cancel's own."""

    client_order_id: str
    of_cancel: bool


class Member:
    """An owner's ids. Only the `Ledger` changes them, so that each change is marked."""

    __slots__ = ("aliases", "open", "retired")

    def __init__(self) -> None:
        self.open: dict[str, Order] = {}
        self.retired: OrderedDict[str, Order | None] = OrderedDict()  # ids no longer live, with their finished orders
        self.aliases: OrderedDict[str, Alias] = OrderedDict()

    def find(self, client_order_id: str) -> Order | None:
        return self.open.get(client_order_id) or self.retired.get(client_order_id)

    def trace(self, client_order_id: str) -> Order | None:
        """As `find`, by any id that the order has lately had."""
        for _ in range(len(self.aliases) + 1):
            order, alias = self.find(client_order_id), self.aliases.get(client_order_id)
            if order is not None or alias is None:
                return order
            client_order_id = alias.client_order_id
        return None

    def has_seen(self, client_order_id: str) -> bool:
        return client_order_id in self.open or client_order_id in self.retired


def keep_latest(ids: OrderedDict[str, V], client_order_id: str, value: V) -> V | None:
    """Set an id's entry, and forget the oldest id if there are too many. Returns the entry that has gone, if any."""
    before, ids[client_order_id] = ids.get(client_order_id), value
    return ids.popitem(False)[1] if len(ids) > REMEMBERED_IDS else before
