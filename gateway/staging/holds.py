"""Holds: requests that wait before the engine until they are released or rejected.

The requests about one order stand in a line, and only the first of them can go to the engine.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Protocol

from msgspec.structs import replace

from bzxsim import api
from engine import events as e
from engine.commands import Cancel, Replace
from engine.values.reasons import Reason, Refusal
from engine.values.schedule import NEVER, SECOND
from engine.values.terms import Terms
from engine.view import MarketView
from feeds import slices
from gateway.errors import NotFound, UserError
from gateway.intake.requests import OrderRequest, Script, named_order
from gateway.journal.fault_log import FaultLog
from gateway.journal.tables import HELD_COUNT, HeldRequest, Tables
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.reply import Pending
from gateway.sessions.session import Session
from gateway.sessions.tags.codes import REASONS
from gateway.staging.conditions import RequestTags
from gateway.staging.held_lines import PENDING, HeldLines, OrderKey, key_of, own_id
from gateway.staging.rules import RuleList

MAX_IN_LINE = 100

_KINDS: dict[type[OrderRequest], api.RequestKind] = {Terms: "order", Cancel: "cancel", Replace: "replace"}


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
        self._limit, self._turn, self._fault_log = settings.limits.held_requests, sessions.shared.turn, FaultLog()
        self.rules = RuleList(map(check_rule, settings.holds), tables.hold_rules)
        sessions.shared.swallows = self.swallows
        self.start_over()

    def __bool__(self) -> bool:
        """Whether any request could be held now."""
        return bool(self.rules.in_force or self._by_id)

    def start_over(self) -> None:
        self.rules.restore()
        self._held = HeldLines(self._table, self._sessions)

    def resume(self) -> None:
        """Go on with what was due when the exchange stopped."""
        self._turn.for_each(list(self._held.lines), self._advance)

    def all(self) -> Collection[HeldRequest]:
        """Oldest first."""
        return self._by_id.values()

    def of(self, owner: str) -> Mapping[int, HeldRequest]:
        return self._held.of(owner)

    def named(self, text: str) -> HeldRequest:
        held = self._by_id.get(int(text) if text.isascii() and text.isdigit() and len(text) < 19 else 0)
        if held is None:
            raise NotFound(f"no held request has the id {text[:40]!r}; GET /api/held lists them")
        return held

    def has(self, owner: str, request_id: str) -> bool:
        return self._held.has(owner, request_id)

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
        key = request.owner, name
        line = self._held.lines.get(key, []) if isinstance(request, Terms) else self._held.about(*key)
        name, symbol = (line[0].order, line[0].symbol) if line else (name, symbol)
        fitting = self.rules.fitting(session.names, symbol, RequestTags(session, request, message))
        kind = _KINDS[type(request)]
        place, rule = next((each for each in fitting if kind in each[1].kinds and not each[1].swallow), (0, None))
        if rule is None and not line:
            return False
        if len(line) >= MAX_IN_LINE:
            raise Refusal(f"over the limit of {MAX_IN_LINE} held requests for one order", Reason.TOO_MANY_OPEN_ORDERS)
        if len(self.of(request.owner)) >= self._limit:
            raise Refusal(f"over the limit of {self._limit} held requests", Reason.TOO_MANY_OPEN_ORDERS)
        held = HeldRequest(self._counters.rows.get(HELD_COUNT, 0) + 1, request, name, symbol, self._market.now)
        held.message = message if isinstance(request, Terms) else b""
        self._counters.put(HELD_COUNT, held.id)
        if rule is not None:
            self._obey(place, rule, held)
        self._held.add(held)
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
        self._held.mark_pending(held)
        order = None if isinstance(held.request, Terms) else self._market.find(held.request.owner, held.order)
        standing = session.standing(held.order, order, now)
        if standing is not None:  # of an order that we do not know there is nothing to say
            if session.policy.standard and isinstance(held.request, Replace):
                standing = self._after_pending_replaces(held, standing)
            stated = () if isinstance(held.request, Terms) else held.request.stated
            session.report_pending(PENDING[type(held.request)], own_id(held.request), standing, stated)

    def _after_pending_replaces(self, held: HeldRequest, standing: e.Report) -> e.Report:
        """The standard shows a second Pending Replace with the size that the first one asked for."""
        for other in self._held.lines[key_of(held)]:
            if other.id < held.id and other.pending and isinstance(other.request, Replace) and other.request.shares:
                shares = max(other.request.shares, standing.filled)
                leaves = shares - standing.filled if standing.leaves else 0
                standing = replace(standing, terms=replace(standing.terms, shares=shares), leaves=leaves)
        return standing

    def release(self, held: HeldRequest) -> None:
        first = self._held.lines[key_of(held)][0]
        if first is not held:
            raise Refusal(
                f"that request waits behind {first.id}, which is about the same order; release or reject that first"
            )
        self._advance(self._send_on(held))

    def reject(self, held: HeldRequest, reason: Reason, text: str) -> None:
        self._refuse(held, reason, text)
        self._advance(key_of(held))

    def release_all(self) -> None:
        self.rules.clear()
        self._forget_swallowed()
        latest = self._counters.rows.get(HELD_COUNT, 0)

        def release(held: HeldRequest) -> None:
            if self._by_id.get(held.id) is held:
                line = self._held.lines.get(key := self._send_on(held))
                if line and line[0].id > latest:  # it has joined the line between two turns
                    self._advance(key)

        self._turn.for_each(list(self._by_id.values()), release)

    def orders_of(self, owner: str, fit: Callable[[Terms], bool]) -> list[HeldRequest]:
        """An owner's held New Orders that fit."""
        return [held for held in self.of(owner).values() if isinstance(held.request, Terms) and fit(held.request)]

    def reject_together(self, doomed: list[HeldRequest], reason: Reason, text: str) -> None:
        """Reject several requests before any line moves up, or one of them might reach the engine."""
        for held in doomed[slices.PART :]:  # these wait for later turns, and must be rejected after a restart too
            self._held.doom(held, self._market.now, (reason, text))

        def refuse(held: HeldRequest) -> None:
            if self._by_id.get(held.id) is held:
                self._refuse(held, reason, text)

        self._turn.for_each(doomed, refuse)
        self._turn.for_each([key_of(held) for held in doomed], self._advance)

    # The clock

    def next_due(self, market: MarketView) -> int:
        if not self._by_id:
            return NEVER
        # Nothing is held past the day. It is answered while strict accounts are still logged on.
        last, times = NEVER if market.day_ended else market.day.end - 1, self._held.times
        return max(market.now, min(last, times[0][0] if times else NEVER))

    def act(self, market: MarketView) -> Script[None]:
        """What is left when the turn ends is still due, so the clock asks again."""
        times = self._held.times
        while times and times[0][0] <= market.now:
            self._advance(key_of(self._by_id[times.pop(0)[1]]))
            if self._turn.is_over():
                return
        while self._by_id and not market.day_ended and market.now >= market.day.end - 1:
            self._refuse(next(iter(self._by_id.values())), Reason.EXPIRED, "the trading day is over")
            if self._turn.is_over():
                return
        yield from ()

    # Leaving

    def _advance(self, key: OrderKey) -> None:
        while (line := self._held.lines.get(key)) and (due := line[0].due) is not None and due <= self._market.now:
            if line[0].rejection is None:
                key = self._send_on(line[0])
            else:
                self._refuse(line[0], *line[0].rejection)

    def _send_on(self, held: HeldRequest) -> OrderKey:
        """Release a request. Returns the key of the rest of its line, since an accepted replace renames the order."""
        session, request = self._session(held), self._dequeue(held)
        still = session.pending.get(held.order)  # what is pending behind a replace outranks its report too
        renamed = {request.request_id: still} if still and isinstance(request, Replace) else None
        try:
            answer = self._gate.resume(session, request, held.message, renamed)[:1]
        except Exception as error:  # of a check, since a fault of the engine ends the process
            self._fault_log.note(error, "a held request was rejected", session=session.name)
            self._gate.reject(session, request, Refusal("an internal error", Reason.ADMINISTRATIVE), False)
            return key_of(held)
        if isinstance(request, Replace) and answer and isinstance(answer[0], e.Replaced):
            self._held.rename(key_of(held), request.request_id)
            return request.owner, request.request_id
        return key_of(held)

    def _refuse(self, held: HeldRequest, reason: Reason, text: str) -> None:
        behind_pending = any(other.pending and other.id < held.id for other in self._held.lines[key_of(held)])
        self._gate.reject(self._session(held), self._dequeue(held), Refusal(text, reason), behind_pending)

    def _dequeue(self, held: HeldRequest) -> OrderRequest:
        """Take a request out of its line. Returns it as it would be written now."""
        self._held.remove(held)
        request = held.request
        return replace(request, original_id=held.order) if not isinstance(request, Terms) and held.order else request

    def _session(self, held: HeldRequest) -> Session:
        return self._sessions.by_id[held.request.owner]
