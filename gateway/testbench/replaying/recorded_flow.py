"""A recording as ordinary orders. A recorded execution becomes an IOC order at the recorded order's price."""

from collections import Counter
from collections.abc import Iterable

from engine import events as e
from engine.commands import AwayPrint, Cancel, Replace
from engine.values.reasons import Refusal
from engine.values.schedule import NEVER
from engine.values.terms import Handling, Routing, Side, Terms, TimeInForce
from engine.view import MarketView, OrderView
from gateway.intake.requests import Script
from gateway.market.background import OWNER
from gateway.testbench.readers.changes import Change, OpenOrders
from gateway.testbench.readers.records import Tally

_RESTING = Handling(time_in_force=TimeInForce.GTX, routing=Routing.BOOK_ONLY)
_TAKING = Handling(time_in_force=TimeInForce.IOC, routing=Routing.BOOK_ONLY)
_PER_ACT = 200


class RecordedFlow:
    """A recording's orders as they fall due. `origin` is the market time of the recording's midnight."""

    def __init__(self, changes: Iterable[Change], origin: int) -> None:
        self.played = self.rejected = 0
        self.executions: Counter[str] = Counter()  # hit, missed, or on an order from before the recording
        self.tally = Tally()
        self._changes, self._origin = iter(changes), origin
        self._next = next(self._changes, None)
        self._recorded = OpenOrders()
        self._names: dict[str, str] = {}  # the latest client order id of each order that the recording has open

    def next_due(self, market: MarketView) -> int:
        return NEVER if self._next is None else max(market.now, self._origin + self._next.time)

    def act(self, market: MarketView) -> Script[None]:
        for _ in range(_PER_ACT):
            if self._next is None or self.next_due(market) > market.now:
                return
            change, self._next = self._next, next(self._changes, None)
            self.played += 1
            yield from self._play(market, change)
            self._recorded.apply(change)
            if change.order_id not in self._recorded:
                self._names.pop(change.order_id, None)

    def _play(self, market: MarketView, change: Change) -> Script[None]:
        name = f"{change.order_id}.{self.played}"
        order = market.find_open(OWNER, self._names.get(change.order_id, ""))
        if change.kind == "add":
            if order is not None:  # as when a spin repeats the feed
                self.tally.add("played as replacements, adds of an order that was already open")
                yield _reduction(order, order.leaves)
            side = Side.BUY if change.buy else Side.SELL
            events = yield Terms(OWNER, name, change.symbol, side, change.shares, change.price, _RESTING)
            if isinstance(events[0], e.Rejected):
                self.rejected += 1
                self.tally.add("rejected, orders", events[0].text)
            self._names[change.order_id] = name
        elif change.kind == "print":
            try:
                yield AwayPrint(change.symbol, change.price, change.shares)
            except Refusal as refusal:
                self.tally.add("refused, prints", refusal.text)
        elif change.kind == "execute":
            hit = order is not None and (yield from _execute(market, order, change.shares, name))
            self.executions["unknown" if change.order_id not in self._names else "hit" if hit else "missed"] += 1
        elif order is None:
            which = "that were no longer open here" if change.order_id in self._names else "from before the recording"
            self.tally.add(f"without effect, cancels and changes of orders {which}")
        else:
            if change.kind == "modify":
                shares = order.filled + change.shares
                events = yield Replace(OWNER, name, order.terms.client_order_id, shares, change.price)
                if isinstance(events[0], e.Replaced):
                    self._names[change.order_id] = name
            else:
                events = yield _reduction(order, order.leaves if change.kind == "delete" else change.shares)
            if isinstance(events[0], e.CancelRejected):
                self.tally.add("rejected, cancels and changes", events[0].text)


def _execute(market: MarketView, order: OrderView, shares: int, name: str) -> Script[bool]:
    """Whether all the shares went to this order. Those that did not are taken off it, to stay in step."""
    side = Side.SELL if order.sign > 0 else Side.BUY
    events = yield Terms(OWNER, name, order.terms.symbol, side, shares, order.terms.limit, _TAKING)
    elsewhere = shares - sum(x.shares for x in events if isinstance(x, e.Executed) and x.order_id == order.id)
    if elsewhere and (left := market.order(order.id)):
        yield _reduction(left, elsewhere)
    return not elsewhere


def _reduction(order: OrderView, shares: int) -> Cancel | Replace:
    name = order.terms.client_order_id
    return (
        Cancel(OWNER, "", name) if shares >= order.leaves else Replace(OWNER, name, name, order.terms.shares - shares)
    )
