"""How members' requests were answered, and how Match Trade Prevention changed the orders that it spared."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

from msgspec.structs import replace

from engine import commands as c
from engine import events as e
from engine.auctions import ipo
from engine.orders.validation import check_terms
from engine.state.order import Order
from engine.values.reasons import Reason, Refusal
from engine.values.terms import OrderType, PreventionMode, Terms, TimeInForce
from gateway.journal.legacy.format_1.sent import ReportKind, SentReport, has_session
from gateway.journal.legacy.overruling.shadow import OrderName, name_of
from gateway.journal.legacy.overruling.stored_orders import StoredOrders

_DECREMENTS = (PreventionMode.DECREMENT, PreventionMode.DECREMENT_LEAVES)


class Requests:
    def __init__(
        self,
        stored_state: StoredOrders,
        commands: Sequence[c.Command],
        answers: Mapping[str, list[SentReport]],
        rejections: Iterable[e.Rejected],
        emit: Callable[[e.Event], None],
    ) -> None:
        self._stored_state, self._emit = stored_state, emit
        self.taken_ids: set[int] = set()  # by acknowledged orders and hidden trades
        self._acknowledgments: defaultdict[OrderName, deque[SentReport]] = defaultdict(deque)
        self._changes: defaultdict[int, deque[SentReport]] = defaultdict(deque)
        self._last_prices: dict[int, int | None] = {}
        for owner, said in answers.items():
            for answer in said:
                self._file(owner, answer)
        # These include the rejections by a port, of orders that never reached the engine.
        self._rejections: defaultdict[tuple[int, Terms], list[Reason]] = defaultdict(list)
        for rejection in rejections:
            self._rejections[rejection.time, rejection.terms].append(rejection.reason)
        self._orders_to_come = Counter(name_of(x) for x in commands if isinstance(x, Terms))
        self._replaces_to_come = Counter(_request(x) for x in commands if isinstance(x, c.Replace))

    def _file(self, owner: str, answer: SentReport) -> None:
        self._last_prices.pop(answer.order_id, None)
        if answer.kind is ReportKind.ACCEPTED:
            self._acknowledgments[owner, answer.client_order_id].append(answer)
            self.taken_ids.add(answer.order_id)
        elif answer.kind is ReportKind.REPRICED:
            self._last_prices[answer.order_id] = answer.ranked
        else:
            self._changes[answer.order_id].append(answer)

    def enter(self, terms: Terms) -> None:
        stored_state, name, now = self._stored_state, name_of(terms), self._stored_state.ledger.now
        acknowledgments, reasons = self._acknowledgments[name], self._rejections[now, terms]
        self._orders_to_come[name] -= 1
        if len(acknowledgments) <= self._orders_to_come[name]:
            # Of two orders alike, it is the second that is a duplicate.
            duplicate_to_come = self._orders_to_come[name] and stored_state.open_order(name) is None
            if reason := next((x for x in reasons if x is not Reason.DUPLICATE or not duplicate_to_come), None):
                reasons.remove(reason)
                return
        if acknowledgments:
            _, _, order_id, ranked = acknowledgments.popleft()
        elif has_session(terms.owner):
            return
        else:
            order_id, ranked = stored_state.ledger.counters.order_id + 1, None
            while order_id in self.taken_ids:
                order_id += 1
        self._emit(e.Accepted(now, order_id, self._as_taken(terms), terms.shares, 0, 0, ranked, None))

    def _as_taken(self, terms: Terms) -> Terms:
        if ipo.is_corporate(self._stored_state.ledger, self._stored_state.symbols[terms.symbol]):
            with suppress(Refusal):
                return ipo.corporate_terms(self._stored_state.ledger, terms)
        return terms

    def replace(self, command: c.Replace) -> None:
        order, ranked = self._stored_state.open_order((command.owner, command.original_id)), None
        self._replaces_to_come[_request(command)] -= 1
        if order is None:
            return
        terms = _replacement(order.terms, command)
        if has_session(command.owner):
            changes = self._changes[order.id]
            granted = [x for x in changes if x.kind is ReportKind.REPLACED and x.client_order_id == command.request_id]
            # Of two requests alike, one was refused; a client tries again after a refusal.
            if len(granted) <= self._replaces_to_come[_request(command)]:
                return
            changes.remove(granted[0])
            ranked = granted[0].ranked
        elif not self._could_replace(order.terms, terms):
            return
        standing = order.id, terms, max(0, order.leaves + terms.shares - order.terms.shares), order.filled
        self._emit(
            e.Replaced(self._stored_state.ledger.now, *standing, order.notional, command.original_id, ranked, None)
        )

    def _could_replace(self, old: Terms, new: Terms) -> bool:
        """Only a recording replaces without a session, and its orders are plain ones that last all day."""
        security = self._stored_state.symbols[old.symbol]
        try:
            check_terms(security, new)
        except Refusal:
            return False
        return security.status.state is not e.TradingState.HALTED or (
            new.limit == old.limit and new.shares <= old.shares
        )

    def awaits_a_replace(self, order: Order) -> bool:
        changes = self._changes[order.id]
        return bool(changes) and changes[0].kind is ReportKind.REPLACED

    def decrement(self, spared: Order, cancelled: Order) -> e.Restated | None:
        """The spared order's report, if it lost as many shares as the cancelled one had."""
        newer = max(spared, cancelled, key=lambda order: max(order.stamp, order.arrival))
        mode, own = (x.terms.handling.prevention and x.terms.handling.prevention.mode for x in (newer, spared))
        if has_session(spared.terms.owner):
            decremented = any(answer.kind is ReportKind.REDUCED for answer in self._changes[spared.id])
        else:
            decremented = mode in _DECREMENTS and own in _DECREMENTS
        if not decremented or spared.leaves <= cancelled.leaves:
            return None
        terms = spared.terms
        if (mode if mode in _DECREMENTS else own) is PreventionMode.DECREMENT:
            terms = replace(terms, shares=terms.shares - cancelled.leaves)
        standing = spared.id, terms, spared.leaves - cancelled.leaves, spared.filled, spared.notional
        return e.Restated(self._stored_state.ledger.now, *standing, e.Restatement.REDUCED, None, None, cancelled.id)

    def decremented(self, report: e.Restated) -> None:
        changes = self._changes[report.order_id]
        if changes and changes[0].kind is ReportKind.REDUCED:
            changes.popleft()
        self._emit(report)

    def infer_last_prices(self) -> None:
        """Infer each order's latest re-pricing, for the accounts that ask to hear of it."""
        for order_id, ranked in self._last_prices.items():
            if (order := self._stored_state.order(order_id)) and order.leaves and ranked is not None:
                standing = order.id, order.terms, order.leaves, order.filled, order.notional
                self._emit(e.Restated(self._stored_state.ledger.now, *standing, e.Restatement.REPRICED, ranked, None))


def _request(command: c.Replace) -> tuple[str, str, str]:
    return command.owner, command.request_id, command.original_id


def _replacement(old: Terms, command: c.Replace) -> Terms:
    handling = old.handling
    if command.order_type not in (None, handling.order_type):
        handling = replace(handling, order_type=command.order_type)
        if command.order_type is OrderType.MARKET and handling.time_in_force is TimeInForce.DAY:
            handling = replace(handling, time_in_force=TimeInForce.IOC)
    if command.stop_price is not None:
        handling = replace(handling, stop_price=command.stop_price)
    if command.max_floor:
        handling = replace(handling, max_floor=command.max_floor)
    shares = old.shares if command.shares is None else command.shares
    limit = old.limit if command.limit is None and not handling.is_market else command.limit
    return Terms(old.owner, command.request_id, old.symbol, command.side or old.side, shares, limit, handling)
