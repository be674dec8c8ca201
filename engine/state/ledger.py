"""What all symbols share: the time, the ids, each owner's orders, and the events so far."""

from collections import defaultdict

from msgspec import Struct
from sortedcontainers import SortedList

from engine.events import Event, Report
from engine.state.changes import Touched
from engine.state.member import Alias, Member, keep_latest
from engine.state.order import Order
from engine.values.execution_ids import ID_RANGE
from engine.values.rules import Rules
from engine.values.schedule import NEVER, Breaker, TradingDay


class Counters(Struct):
    order_id: int = 0
    execution: int = 0
    stamp: int = 0
    correction: int = 0


class Amendment(Struct, frozen=True):
    """A trade's present price and id on the feed. A broken trade has no price."""

    price: int | None
    match_id: int
    shares: int | None = None
    revision: int = 1
    restated: bool = False  # as its command's `restates`
    broken_at: int | None = None  # the corrected price that it had when it was broken


class Ledger:
    def __init__(self, rules: Rules, day: TradingDay, now: int) -> None:
        self.rules = rules
        self.day = day
        self.now = now
        self.events: list[Event] = []
        self.touched = Touched()
        self.counters = Counters()
        self.orders: dict[int, Order] = {}
        self.finished: dict[int, Order] = {}  # those that their owners remember
        self.members: defaultdict[str, Member] = defaultdict(Member)
        self.expiries: SortedList[tuple[int, int]] = SortedList()
        self.next_expiry = NEVER
        self.slices: list[tuple[int, int]] = []  # a heap of autofill times and orders; some may since have gone
        self.amendments: dict[int, Amendment] = {}
        self.breaker = Breaker()
        self.rearm: set[str] = set()  # symbols that now have work before their alarm

    def new_id(self) -> int:
        self.counters.order_id += 1
        return self.counters.order_id

    def new_stamp(self) -> int:
        self.counters.stamp += 1
        return self.counters.stamp

    def new_executions(self, count: int) -> int:
        """Take consecutive execution numbers and return the first."""
        self.counters.execution += count
        return self.counters.execution - count + 1

    def register(self, order: Order) -> None:
        terms = order.terms
        self.orders[order.id] = self.members[terms.owner].open[terms.client_order_id] = order
        if terms.handling.expires_at is not None:
            self.expiries.add((terms.handling.expires_at, order.id))
            self.next_expiry = self.expiries[0][0]

    def retire(self, order: Order) -> None:
        terms = order.terms
        member = self.members[terms.owner]
        del self.orders[order.id], member.open[terms.client_order_id]
        self.remember(terms.owner, terms.client_order_id, order)
        if terms.handling.expires_at is not None:
            self.expiries.remove((terms.handling.expires_at, order.id))
            self.next_expiry = self.expiries[0][0] if self.expiries else NEVER

    def remember(self, owner: str, client_order_id: str, order: Order | None = None) -> None:
        """Keep an id that is no longer live, with its order if that has finished."""
        if (displaced := keep_latest(self.members[owner].retired, client_order_id, order)) is not None:
            self.finished.pop(displaced.id, None)
        if order is not None:
            self.finished[order.id] = order
        self.touched.retired.append((owner, client_order_id, order))

    def touch_finished(self, order: Order) -> None:
        """Mark a finished order that a trade break has changed. One that is open again leaves the finished."""
        owner, name = order.terms.owner, order.terms.client_order_id
        if self.members[owner].retired.get(name) is order:
            self.remember(owner, name, None if order.id in self.orders else order)

    def add_alias(self, owner: str, client_order_id: str, alias: Alias) -> None:
        keep_latest(self.members[owner].aliases, client_order_id, alias)
        self.touched.aliases.append((owner, client_order_id, alias))

    def amend(self, match_id: int, amendment: Amendment) -> None:
        self.amendments[match_id] = amendment
        self.touched.amendments.add(match_id)

    def forget_owner(self, owner: str) -> None:
        member = self.members[owner]
        for order in filter(None, member.retired.values()):
            self.finished.pop(order.id, None)
        member.retired.clear()
        member.aliases.clear()
        if not member.open:
            del self.members[owner]
        self.touched.forgotten.add(owner)

    def forget_amendments(self, before: int) -> None:
        for match_id in [each for each in self.amendments if each % ID_RANGE < before]:
            del self.amendments[match_id]
            self.touched.amendments.add(match_id)

    def standing(self, order: Order) -> Report:
        return Report(self.now, order.id, order.terms, order.leaves, order.filled, order.notional)
