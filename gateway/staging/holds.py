"""Holds: requests that wait before the engine until they are released or rejected.

The requests about one order stand in a line, and only the first of them can go to the engine.
"""

import heapq
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Protocol

from msgspec.structs import replace

from bzxsim import api
from engine import events as e
from engine.commands import Cancel, Replace
from engine.values.reasons import Reason, Refusal
from engine.values.schedule import NEVER, SECOND
from engine.values.terms import Terms
from engine.view import MarketView
from gateway.errors import NotFound, UserError
from gateway.intake.requests import OrderRequest, Script, named_order
from gateway.journal.tables import HELD_COUNT, HeldRequest, Tables
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.reply import Pending
from gateway.sessions.session import Session
from gateway.sessions.tags.codes import REASONS
from gateway.staging.conditions import RequestTags
from gateway.staging.rules import RuleList

MAX_IN_LINE = 100

OrderKey = tuple[str, str]  # an owner and a client order id

_KINDS: dict[type[OrderRequest], api.RequestKind] = {Terms: "order", Cancel: "cancel", Replace: "replace"}
_PENDING = {Terms: Pending.NEW, Cancel: Pending.CANCEL, Replace: Pending.REPLACE}


def kind_of(held: HeldRequest) -> api.RequestKind:
    return _KINDS[type(held.request)]


def rejection(reason: str | None, text: str | None) -> tuple[Reason, str]:
    if reason is not None and reason not in REASONS:
        raise UserError(f"{reason} is not a reason code; the codes are {''.join(sorted(REASONS))}")
    return REASONS[reason or "A"], text or "rejected by the exchange"


def check_rule(rule: api.HoldRule) -> api.HoldRule:
    rejection(rule.reason, rule.text)
    if not rule.reject and (rule.reason or rule.text):
        raise UserError("a hold's reason and text are for its rejection; add reject = true")
    if rule.swallow and rule != api.HoldRule(session=rule.session, keep=rule.keep, swallow=True):
        raise UserError("a rule that swallows reads no request, so it takes only a session, and keep")
    return rule


def _own_id(request: OrderRequest) -> str:
    return request.client_order_id if isinstance(request, Terms) else request.request_id or request.original_id


class Gate(Protocol):
    """The two ways by which a held request leaves."""

    def resume(
        self, session: Session, request: OrderRequest, message: bytes, pending: Mapping[str, Pending] | None
    ) -> list[e.Event]: ...

    def reject(self, session: Session, request: OrderRequest, refusal: Refusal, already_pending: bool) -> None: ...


class Holds:
    """The hold rules and the held requests."""

    def __init__(self, market: MarketView, sessions: SessionRegistry, gate: Gate, tables: Tables) -> None:
        self._market, self._sessions, self._gate = market, sessions, gate
        self._table, self._by_id, self._counters = tables.held, tables.held.rows, tables.counters
        settings = sessions.shared.settings
        self._limit = settings.limits.held_requests
        self.rules = RuleList(map(check_rule, settings.holds), tables.hold_rules)
        # By the order's id, and by each id that a held replace would give it.
        self.lines: dict[OrderKey, list[HeldRequest]] = {}
        sessions.shared.swallows = self.swallows
        self.start_over()

    def __bool__(self) -> bool:
        """Whether any request could be held now."""
        return bool(self.rules.in_force or self.lines)

    def start_over(self) -> None:
        self.rules.restore()
        self.lines.clear()
        self._counts: Counter[str] = Counter()
        self._ids: Counter[OrderKey] = Counter()
        self._times: list[tuple[int, int]] = []
        for held in list(self._by_id.values()):
            self._enqueue(held)

    def listed(self) -> list[api.Held]:
        return [
            api.Held(
                str(h.id),
                kind_of(h),
                self._session(h).name,
                _own_id(h.request),
                h.pending,
                h.order,
                h.symbol,
            )
            for h in self._by_id.values()
        ]

    def named(self, text: str) -> HeldRequest:
        held = self._by_id.get(int(text) if text.isascii() and text.isdigit() and len(text) < 19 else 0)
        if held is None:
            raise NotFound(f"no held request has the id {text[:40]!r}; GET /api/held lists them")
        return held

    def has(self, owner: str, request_id: str) -> bool:
        return self._ids[owner, request_id] > 0

    # Swallowing

    def swallows(self, session: Session) -> bool:
        """Whether a rule takes a session's requests unread. One that names no session fits only the plain port."""
        if not self.rules.in_force or (port := session.record.protocol) not in ("fix", "fix_plain"):
            return False
        names = (*session.names, None) if port == "fix_plain" else session.names
        return any(row.rule.swallow and row.rule.session in names for row in self.rules.in_force.values())

    def stop_swallowing(self, name: str | None) -> None:
        """End the rules that swallow the session of this name, or those that name none."""
        self.rules.drop(lambda rule: rule.swallow and rule.session == name)
        self._forget_swallowed()

    def _forget_swallowed(self) -> None:
        for session in self._sessions:
            if session.swallowed and not self.swallows(session):
                session.swallowed.clear()

    # Arriving

    def stops(self, session: Session, request: OrderRequest, message: bytes) -> bool:
        """Hold a request if a rule fits, or if another about its order is held. Raises `Refusal` at a limit."""
        name, symbol = self._subject(request)
        line = self.lines.get((request.owner, name), [])
        name, symbol = (line[0].order, line[0].symbol) if line else (name, symbol)
        fitting = self.rules.fitting(session.names, symbol, RequestTags(session, request, message))
        kind = _KINDS[type(request)]
        key, rule = next(((key, rule) for key, rule in fitting if kind in rule.kinds and not rule.swallow), (0, None))
        if rule is None and not line:
            return False
        if len(line) >= MAX_IN_LINE:
            raise Refusal(f"over the limit of {MAX_IN_LINE} held requests for one order", Reason.TOO_MANY_OPEN_ORDERS)
        if self._counts[request.owner] >= self._limit:
            raise Refusal(f"over the limit of {self._limit} held requests", Reason.TOO_MANY_OPEN_ORDERS)
        held = HeldRequest(self._counters.rows.get(HELD_COUNT, 0) + 1, request, name, symbol, self._market.now)
        held.message = message if isinstance(request, Terms) else b""
        self._counters.put(HELD_COUNT, held.id)
        if rule is not None:
            self._obey(key, rule, held)
        self._store(held)
        self._enqueue(held)
        if rule is not None and rule.pending and session.has_pending_reports:
            self.pend(held)
        self._advance((request.owner, name))
        return True

    def _subject(self, request: OrderRequest) -> tuple[str, str]:
        """The client order id and the symbol of the order that a request is about."""
        if isinstance(request, Terms):
            return request.client_order_id, request.symbol
        order = named_order(self._market, request)
        return (request.original_id, "") if order is None else (order.terms.client_order_id, order.terms.symbol)

    def _obey(self, key: int, rule: api.HoldRule, held: HeldRequest) -> None:
        if rule.seconds is not None:
            held.due = self._market.now + round(rule.seconds * SECOND)
        elif not rule.reject:
            held.due = None
        held.rejection = rejection(rule.reason, rule.text) if rule.reject else None
        if rule.count is not None:
            self.rules.use(key)

    # What the user may do

    def pend(self, held: HeldRequest) -> None:
        session, now = self._session(held), self._market.now
        if not session.has_pending_reports:
            raise Refusal("BOE has no pending reports")
        if held.pending:
            raise Refusal("that request is already pending")
        held.pending = True
        self._store(held)
        self._index(self.lines[held.request.owner, held.order])
        order = None if isinstance(held.request, Terms) else self._market.find(held.request.owner, held.order)
        standing = session.standing(held.order, order, now)
        if standing is not None:  # of an order that we do not know there is nothing to say
            if session.policy.standard and isinstance(held.request, Replace):
                standing = self._after_pending_replaces(held, standing)
            stated = () if isinstance(held.request, Terms) else held.request.stated
            session.report_pending(_PENDING[type(held.request)], _own_id(held.request), standing, stated)

    def _after_pending_replaces(self, held: HeldRequest, standing: e.Report) -> e.Report:
        """The standard shows a second Pending Replace with the size that the first one asked for."""
        for other in self.lines[held.request.owner, held.order]:
            if other.id < held.id and other.pending and isinstance(other.request, Replace) and other.request.shares:
                shares = max(other.request.shares, standing.filled)
                leaves = shares - standing.filled if standing.leaves else 0
                standing = replace(standing, terms=replace(standing.terms, shares=shares), leaves=leaves)
        return standing

    def release(self, held: HeldRequest) -> None:
        first = self.lines[held.request.owner, held.order][0]
        if first is not held:
            raise Refusal(
                f"that request waits behind {first.id}, which is about the same order; release or reject that first"
            )
        self._advance(self._send_on(held))

    def reject(self, held: HeldRequest, reason: Reason, text: str) -> None:
        self._refuse(held, reason, text)
        self._advance((held.request.owner, held.order))

    def release_all(self) -> None:
        self.rules.clear()
        self._forget_swallowed()
        for held in list(self._by_id.values()):
            self._send_on(held)

    def reject_orders_of(self, session: Session, text: str, auction_orders: bool) -> None:
        """Reject the held orders that cancel on disconnect would cancel, so that they never reach the book."""
        for held in list(self._by_id.values()):
            request = held.request
            doomed = isinstance(request, Terms) and (auction_orders or not request.handling.auction_only)
            if doomed and request.owner == session.record.id and held.id in self._by_id:
                self.reject(held, Reason.ADMINISTRATIVE, text)

    def orders_that(self, fit: Callable[[Terms], bool]) -> list[HeldRequest]:
        """The held New Orders that fit."""
        return [held for held in self._by_id.values() if isinstance(held.request, Terms) and fit(held.request)]

    def reject_together(self, doomed: list[HeldRequest], reason: Reason, text: str) -> None:
        """Reject several requests before any line moves up, or one of them might reach the engine."""
        for held in doomed:
            self._refuse(held, reason, text)
        for held in doomed:
            self._advance((held.request.owner, held.order))

    # The clock

    def next_due(self, market: MarketView) -> int:
        if not self.lines:
            return NEVER
        # Nothing is held past the day. It is answered while strict accounts are still logged on.
        last = NEVER if market.day_ended else market.day.end - 1
        return max(market.now, min(last, self._times[0][0] if self._times else NEVER))

    def act(self, market: MarketView) -> Script[None]:
        while self._times and self._times[0][0] <= market.now:
            if held := self._by_id.get(heapq.heappop(self._times)[1]):
                self._advance((held.request.owner, held.order))
        if not market.day_ended and market.now >= market.day.end - 1:
            for held in list(self._by_id.values()):
                self._refuse(held, Reason.EXPIRED, "the trading day is over")
        yield from ()

    # Leaving

    def _advance(self, key: OrderKey) -> None:
        while (line := self.lines.get(key)) and (due := line[0].due) is not None and due <= self._market.now:
            if line[0].rejection is None:
                key = self._send_on(line[0])
            else:
                self._refuse(line[0], *line[0].rejection)

    def _send_on(self, held: HeldRequest) -> OrderKey:
        """Release a request. Returns the key of the rest of its line, since an accepted replace renames the order."""
        request, rest = self._dequeue(held)
        session = self._session(held)
        still = session.pending.get(held.order)  # what is pending behind a replace outranks its report too
        renamed = {request.request_id: still} if still and isinstance(request, Replace) else None
        answer = self._gate.resume(session, request, held.message, renamed)[:1]
        if isinstance(request, Replace):
            session.pending.pop(request.request_id, None)  # any mark under this id was an earlier order's
            if answer and isinstance(answer[0], e.Replaced):
                self._unindex(rest)
                for other in rest:
                    other.order = request.request_id
                    self._store(other)
            self._index(rest)
        return request.owner, rest[0].order if rest else held.order

    def _refuse(self, held: HeldRequest, reason: Reason, text: str) -> None:
        line = self.lines[held.request.owner, held.order]
        behind_pending = any(other.pending and other.id < held.id for other in line)
        request, _ = self._dequeue(held)
        self._gate.reject(self._session(held), request, Refusal(text, reason), behind_pending)

    def _dequeue(self, held: HeldRequest) -> tuple[OrderRequest, list[HeldRequest]]:
        """Take a request out of its line. Returns it as it would be written now, and the rest of the line."""
        request = held.request
        line = self.lines[request.owner, held.order]
        self._unindex(line)
        line.remove(held)
        self._index(line)
        self._counts[request.owner] -= 1
        own = request.owner, _own_id(request)
        self._ids[own] -= 1
        if not self._ids[own]:
            del self._ids[own]
        self._table.drop(held.id)
        self._session(held).touch()
        if not isinstance(request, Terms) and held.order:
            request = replace(request, original_id=held.order)
        return request, line

    # Keeping the lines, and what each session knows of them

    def _session(self, held: HeldRequest) -> Session:
        return self._sessions.by_id[held.request.owner]

    def _store(self, held: HeldRequest) -> None:
        self._table.put(held.id, held)
        self._session(held).touch()

    def _enqueue(self, held: HeldRequest) -> None:
        self._counts[held.request.owner] += 1
        self._ids[held.request.owner, _own_id(held.request)] += 1
        if held.due is not None:
            heapq.heappush(self._times, (held.due, held.id))
        line = self.lines.get((held.request.owner, held.order), [])
        line.append(held)
        self._index(line)

    def _index(self, line: list[HeldRequest]) -> None:
        for held in line:
            request, session = held.request, self._session(held)
            self.lines[request.owner, held.order] = line
            if isinstance(request, Replace):
                self.lines.setdefault((request.owner, request.request_id), line)
            elif isinstance(request, Terms):
                session.held_orders.setdefault(held.order, request)
            if held.pending and not isinstance(request, Terms):
                session.pending[held.order] = max(_PENDING[type(request)], session.pending.get(held.order, Pending.NEW))

    def _unindex(self, line: list[HeldRequest]) -> None:
        for held in line:
            request, session = held.request, self._session(held)
            for key in ((request.owner, held.order), (request.owner, _own_id(request))):
                if self.lines.get(key) is line:
                    del self.lines[key]
            session.held_orders.pop(held.order, None)
            session.pending.pop(held.order, None)
