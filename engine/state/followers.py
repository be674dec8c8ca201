"""Orders whose prices follow the quotes."""

from collections.abc import Hashable, Iterable

from engine.state.order import Order


class QuoteFollowers:
    """A set of orders that knows which may be out of place, so that a quiet quote costs nothing however many there are.

    Nobody has to tell it of a change. An order is due whenever the quotes are not those that it was last held
    against, and one that has just joined has been held against none.
    """

    __slots__ = ("_joined", "_quotes", "orders")

    def __init__(self) -> None:
        self.orders: dict[int, Order] = {}
        self._joined: dict[int, Order] = {}
        self._quotes: Hashable = None

    def add(self, order: Order) -> None:
        self.orders[order.id] = self._joined[order.id] = order

    def discard(self, order: Order) -> None:
        if self.orders.pop(order.id, None) is not None:
            self._joined.pop(order.id, None)

    def due(self, quotes: Hashable) -> Iterable[Order]:
        """The orders that the caller must now check against `quotes`, which is all that their prices depend on."""
        due = self._joined if quotes == self._quotes else self.orders
        self._joined, self._quotes = {}, quotes
        return due.values()
