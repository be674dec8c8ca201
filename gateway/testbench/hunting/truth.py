"""What is true of the client's orders. Every figure is from the exchange's own latest report of an order."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from engine import events as e
from engine.values.terms import Side, Terms
from gateway.journal.tables import HeldRequest
from gateway.sessions.session import Session
from gateway.staging.holds import Holds
from gateway.testbench.hunting.venue import Reported, Told


@dataclass
class Trade:
    execution: e.Executed
    message: bytes
    generation: int  # of the session's sequence numbers, when it was reported
    price: int | None  # None once it is broken
    amended: bool = False


@dataclass
class Order:
    ref: str
    standing: e.Report
    waiting: list[HeldRequest]  # its unanswered requests
    trades: list[Trade] = field(default_factory=list)
    news: list[str] = field(default_factory=lambda: ["it sent an order"])  # what has befallen it, oldest first

    @property
    def terms(self) -> Terms:
        return self.standing.terms

    @property
    def sign(self) -> int:
        return 1 if self.terms.side is Side.BUY else -1

    @property
    def limit(self) -> int:
        return self.terms.limit or 0

    @property
    def is_live(self) -> bool:
        """Whether it has been accepted, and has not ended."""
        return bool(self.standing.order_id and self.standing.leaves)


class Truth:
    def __init__(self, session: Session, holds: Holds) -> None:
        self._session, self._holds = session, holds
        self.orders: dict[str, Order] = {}  # by ref

    def add(self, ref: str, held: HeldRequest) -> Order:
        terms = held.request
        assert isinstance(terms, Terms)
        order = self.orders[ref] = Order(ref, e.Report(0, 0, terms, terms.shares, 0, 0), [held])
        return order

    def named(self, client_order_id: str) -> Order | None:
        latest_first = reversed(self.orders.values())
        return next((order for order in latest_first if order.terms.client_order_id == client_order_id), None)

    def unclaimed(self) -> list[HeldRequest]:
        """The requests that have reached us, and that no order has among its own yet."""
        claimed = {held.id for order in self.orders.values() for held in order.waiting}
        return [held for number, held in sorted(self._held().items()) if number not in claimed]

    def _held(self) -> Mapping[int, HeldRequest]:
        return self._holds.of(self._session.record.id)

    def positions(self) -> Counter[str]:
        positions: Counter[str] = Counter()
        for order in self.orders.values():
            positions[order.terms.symbol] += order.sign * order.standing.filled
        return positions

    def learn(self, news: list[Told]) -> list[tuple[Order, Reported]]:
        """Take in what the session has reported. Returns each event with its order."""
        learnt, still_held = [], self._held()
        for each in self.orders.values():
            each.waiting = [held for held in each.waiting if held.id in still_held]
        for event, message in news:
            if (order := self._order_of(event)) is None:
                continue
            learnt.append((order, event))
            order.news.append(_in_words(event, bool(order.waiting)))
            if isinstance(event, e.Report):
                order.standing = event
            if isinstance(event, e.Executed):
                order.trades.append(Trade(event, message, self._session.record.generation, event.price))
            elif isinstance(event, e.TradeAmended):
                (trade,) = (t for t in order.trades if t.execution.execution_id == event.execution.execution_id)
                trade.price, trade.amended = event.price, True
        return learnt

    def _order_of(self, event: Reported) -> Order | None:
        if isinstance(event, e.CancelRejected):
            return self.named(event.original_id)
        if isinstance(event, e.Accepted | e.Rejected):
            order = self.named(event.terms.client_order_id)
            return None if order is None or order.standing.order_id else order
        return next((order for order in self.orders.values() if order.standing.order_id == event.order_id), None)


def _in_words(event: Reported, in_a_race: bool) -> str:
    """The end of a sentence that starts with "After". It also tells one bug from another."""
    match event:
        case e.Accepted():
            return "an acknowledgment"
        case e.Rejected():
            return "an order's rejection"
        case e.CancelRejected():
            return "a Cancel Reject"
        case e.Executed():
            return "a fill that overtook a request" if in_a_race else "a fill"
        case e.Replaced():
            return "a replace"
        case e.TradeAmended():
            return "a break" if event.price is None else "a correction"
        case e.Restated() if event.leaves:
            return "a restatement"
    return "an order's cancellation"
