"""The displayed shares at each price, kept from the depth feed's events so that the best need no search."""

from bisect import bisect_left, insort

from engine import events as e
from feeds.extra.top_row import NO_QUOTE, Quote

MOST_SHARES = 999_999  # what TOP's size fields hold


class _Side:
    __slots__ = ("keys", "levels")

    def __init__(self) -> None:
        self.levels: dict[int, _Level] = {}
        self.keys: list[int] = []  # the prices, best last: an offer's is negative

    def best(self) -> Quote:
        if not self.keys:
            return NO_QUOTE
        key = self.keys[-1]
        return abs(key), min(self.levels[key].shares, MOST_SHARES)


class _Level:
    __slots__ = ("key", "shares")

    def __init__(self, key: int) -> None:
        self.key, self.shares = key, 0


class BestPrices:
    def __init__(self) -> None:
        self.sides: dict[str, tuple[_Side, _Side]] = {}  # the bids and offers of each symbol that has had an order
        self._levels: dict[int, _Level] = {}  # by each order's id on the feed

    def add(self, order: e.Shown | e.Moved) -> None:
        sides = self.sides.get(order.symbol) or self.sides.setdefault(order.symbol, (_Side(), _Side()))
        side, key = (sides[0], order.price) if order.buy else (sides[1], -order.price)
        if (level := side.levels.get(key)) is None:
            level = side.levels[key] = _Level(key)
            insort(side.keys, key)
        level.shares += order.shares
        self._levels[order.feed_id] = level

    def reduce(self, symbol: str, feed_id: int, shares: int, leaves: bool) -> None:
        """Take shares off an order, which `leaves` the book if they were its last."""
        level = self._levels.pop(feed_id) if leaves else self._levels[feed_id]
        level.shares -= shares
        if not level.shares:
            side = self.sides[symbol][level.key < 0]
            del side.levels[level.key], side.keys[bisect_left(side.keys, level.key)]
