"""Orders whose prices follow the quotes."""

from collections.abc import Callable, Hashable, Iterator
from itertools import islice

from engine.state.ladder import Ladder
from engine.state.order import Order
from engine.values.terms import Peg

Cohort = Ladder[dict[int, Order]]  # by goal


class QuoteFollowers:
    """A set of orders that knows which may be out of place, so that a quote costs about what it moves.

    An order that has just joined is due. The others are due only when the quotes change, and then only those at
    either end of a cohort: between two orders that stay, all stay.
    """

    __slots__ = ("_cohorts", "_filed", "_joined", "_quotes", "orders")

    def __init__(self) -> None:
        self.orders: dict[int, Order] = {}
        self._joined: dict[int, Order] = {}
        self._filed: dict[int, tuple[Hashable, int]] = {}
        self._cohorts: dict[Hashable, Cohort] = {}
        self._quotes: Hashable = None

    def add(self, order: Order) -> None:
        self._unfile(order)
        self.orders[order.id] = self._joined[order.id] = order

    def discard(self, order: Order) -> None:
        if self.orders.pop(order.id, None) is not None and self._joined.pop(order.id, None) is None:
            self._unfile(order)

    def note_change(self, order: Order) -> None:
        """Call this when an order that keeps its place has changed in anything that `_cohort_and_goal` reads."""
        if order.id in self.orders:
            self.add(order)

    def due(self, quotes: Hashable, must_move: Callable[[Order], bool]) -> list[Order]:
        """The orders that the caller must now check against `quotes`, which is all that their prices depend on."""
        due = list(self._joined.values())
        if quotes != self._quotes:
            for cohort in self._cohorts.values():
                due += _moving_ends(cohort, must_move)
        for order in self._joined.values():
            self._file(order)
        self._joined, self._quotes = {}, quotes
        return due

    def _file(self, order: Order) -> None:
        key, goal = self._filed[order.id] = _cohort_and_goal(order)
        if (cohort := self._cohorts.get(key)) is None:
            cohort = self._cohorts[key] = Ladder()
        (cohort.values.get(goal) or cohort.add(goal, {}))[order.id] = order

    def _unfile(self, order: Order) -> None:
        if (filed := self._filed.pop(order.id, None)) is None:
            return
        key, goal = filed
        cohort = self._cohorts[key]
        del cohort.values[goal][order.id]
        if not cohort.values[goal]:
            cohort.remove(goal)
        if not cohort.values:
            del self._cohorts[key]


def _cohort_and_goal(order: Order) -> tuple[Hashable, int]:
    """A cohort's orders differ only in how far they would go. They stand at the same prices, or each at its goal."""
    handling, goal = order.terms.handling, order.slides_to or order.terms.limit
    at_its_goal = goal is not None and order.ranked == goal and order.displayed in (None, goal)
    prices = None if at_its_goal and handling.peg is not Peg.MARKET_MAKER else (order.ranked, order.displayed)
    instructions = order.terms.side, handling.peg, handling.peg_offset, handling.hidden, handling.sliding
    return (prices, instructions, order.swept, order.slides_to is None, goal is None), goal or 0


def _moving_ends(cohort: Cohort, must_move: Callable[[Order], bool]) -> Iterator[Order]:
    unasked = len(cohort.keys)
    for goals in (cohort.keys, reversed(cohort.keys)):
        for goal in islice(goals, unasked):
            unasked -= 1
            alike = cohort.values[goal].values()
            if not must_move(next(iter(alike))):
                break
            yield from alike
