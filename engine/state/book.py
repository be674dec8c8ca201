"""One side of the Continuous Book, with the away quote and the price band on that side."""

from collections import OrderedDict
from collections.abc import Iterable, Iterator
from heapq import merge
from itertools import groupby

from sortedcontainers import SortedDict

from engine.state.followers import QuoteFollowers
from engine.state.ladder import Ladder
from engine.state.order import Order
from engine.values.prices import more_aggressive
from engine.values.priority import RESERVE

CLASS_BITS = 3
CLASS_MASK = 7

Quotes = Ladder[dict[int, Order]]  # the orders that are displayed at each `-sign * price`


class BookSide:
    """A queue of orders for each price and priority class.

    A queue's key is `-sign * price << CLASS_BITS | class`, so ascending keys are priority order on
    both sides.
    """

    __slots__ = (
        "away",
        "away_shares",
        "band",
        "discretionary",
        "left_out",
        "lot",
        "queues",
        "quotes",
        "rerouting",
        "sign",
        "slid",
    )

    def __init__(self, sign: int, lot: int) -> None:
        self.sign = sign
        self.lot = lot  # the fewest shares that count in the NBBO
        self.queues: Ladder[OrderedDict[int, Order]] = Ladder()
        self.quotes: tuple[Quotes, Quotes] = (Ladder(), Ladder())  # first the unpegged, then the pegged
        self.slid = QuoteFollowers()  # those with somewhere to slide to, and sweeps that the price test may yet move
        self.rerouting: SortedDict[tuple[int, int], Order] = SortedDict()
        self.discretionary: SortedDict[tuple[int, int], Order] = SortedDict()
        self.away: int | None = None
        self.away_shares: int | None = None
        self.band: int | None = None  # the upper for the bids, the lower for the offers
        self.left_out: int | None = None  # an away quote through the band, which is no part of the NBBO

    def set_away(self, price: int | None, shares: int | None) -> None:
        through = price is not None and self.within_band(price) != price
        self.away, self.left_out = (None, price) if through else (price, None)
        self.away_shares = shares

    def quoted_away(self) -> int | None:
        return self.away or self.left_out

    def within_band(self, price: int) -> int:
        band = self.band
        return price if band is None or self.sign * price <= self.sign * band else band

    def is_overtaken_by_band(self) -> bool:
        return self.band is not None and self.ranks_through(self.band)

    def link(self, order: Order, key: int) -> None:
        """Put an order, with its display already set, at the back of the queue `key`."""
        order.key = key
        self.enqueue(order, key)
        handling = order.terms.handling
        if order.displayed is not None:
            quotes, price = self.quotes[handling.peg is not None], -self.sign * order.displayed
            if price in quotes.values:
                quotes.values[price][order.id] = order
            else:
                quotes.add(price, {order.id: order})
        if handling.discretion:
            self.discretionary[self._reach(order, key)] = order
        if handling.routes_again:
            self.rerouting[key >> CLASS_BITS, order.id] = order
        if order.slides_to is not None or order.swept:
            self.slid.add(order)

    def link_plain_queue(self, key: int, orders: OrderedDict[int, Order]) -> None:
        """As `link`, for the orders of a whole queue, which all rest plainly. Such queues are linked first."""
        self.queues.add(key, orders)
        self.quotes[0].add(key >> CLASS_BITS, dict(dict.items(orders)))  # far quicker than in their order

    def unlink(self, order: Order, keep_quote: bool = False) -> None:
        """An order that is only moving keeps its part in our quote, as on the feed, until `drop_quote`."""
        key, order.key = order.key, None
        if key is None:
            return
        self._dequeue(order, key)
        if order.reserve_stamp:
            self._dequeue(order, reserve_key(key))
            order.reserve_stamp = 0
        handling = order.terms.handling
        if not keep_quote:
            self.drop_quote(order)
        if handling.discretion:
            del self.discretionary[self._reach(order, key)]
        if handling.routes_again:
            del self.rerouting[key >> CLASS_BITS, order.id]
        if self.slid.orders:
            self.slid.discard(order)

    def drop_quote(self, order: Order) -> None:
        if order.displayed is not None:
            quotes, price = self.quotes[order.terms.handling.peg is not None], -self.sign * order.displayed
            displayed = quotes.values[price]
            del displayed[order.id]
            if not displayed:
                quotes.remove(price)

    def enqueue(self, order: Order, key: int) -> None:
        queue = self.queues.values.get(key)
        if queue is None:
            queue = self.queues.add(key, OrderedDict())
        queue[order.id] = order

    def _dequeue(self, order: Order, key: int) -> None:
        queue = self.queues.values[key]
        del queue[order.id]
        if not queue:
            self.queues.remove(key)

    @staticmethod
    def _reach(order: Order, key: int) -> tuple[int, int]:
        return (key >> CLASS_BITS) - order.terms.handling.discretion, order.id

    def best_ranked(self) -> int | None:
        key = self.queues.first
        return None if key is None else abs(key >> CLASS_BITS)

    def ranks_through(self, price: int) -> bool:
        key = self.queues.first
        return key is not None and key >> CLASS_BITS < -self.sign * price

    def best_displayed(self) -> int | None:
        """The ZBB or ZBO."""
        unpegged, pegged = self.quotes[0].first, self.quotes[1].first
        best = unpegged if pegged is None else more_aggressive(unpegged, pegged, -1)
        return None if best is None else abs(best)

    def national(self) -> int | None:
        """The NBB or NBO."""
        return more_aggressive(self.our_national(), self.away_national(), self.sign)

    def national_unpegged(self) -> int | None:
        """What a displayed peg follows: it must not follow itself."""
        unpegged = self.quotes[0]
        return more_aggressive(self._round_lot_price(unpegged.keys, (unpegged,)), self.away_national(), self.sign)

    def our_national(self) -> int | None:
        """Our part in the NBBO."""
        if not self.lot:
            return self.best_displayed()
        unpegged, pegged = self.quotes
        if pegged.first is None:
            return self._round_lot_price(unpegged.keys, (unpegged,))
        return self._round_lot_price((price for price, _ in groupby(merge(unpegged.keys, pegged.keys))), self.quotes)

    def away_national(self) -> int | None:
        """The other markets' part in the NBBO."""
        return self.away if self.away_shares is None or self.away_shares >= self.lot else None

    def _round_lot_price(self, prices: Iterable[int], ladders: tuple[Quotes, ...]) -> int | None:
        """Regulation NMS Rule 600(b): odd lots add up, from the best price, and count at the price of the last."""
        wanted = self.lot
        for price in prices:
            for quotes in ladders:
                for order in quotes.values[price].values() if price in quotes.values else ():
                    wanted -= order.shown
                    if wanted <= 0:
                        return abs(price)
        return None

    def levels(self, through: int | None = None) -> Iterator[tuple[int, int, OrderedDict[int, Order]]]:
        """Price, class and queue in priority order, as far as the price `through`."""
        for key in self.queues.keys:
            if through is not None and key >> CLASS_BITS > -self.sign * through:
                return
            yield abs(key >> CLASS_BITS), key & CLASS_MASK, self.queues.values[key]

    def orders(self) -> Iterator[Order]:
        queues = self.queues.values
        for key in self.queues.keys:
            if key & CLASS_MASK != RESERVE:
                yield from queues[key].values()


def queue_key(sign: int, price: int, priority_class: int) -> int:
    return -sign * price << CLASS_BITS | priority_class


def reserve_key(key: int) -> int:
    return key & ~CLASS_MASK | RESERVE
