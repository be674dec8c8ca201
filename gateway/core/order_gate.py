"""Where each request meets its account's limits and settings, on its way from the queue to the engine."""

from typing import cast

from msgspec.structs import replace

from bzxsim.wire import Wire
from engine import events as e
from engine.commands import Cancel, CancelAll, Command, Halt, Replace, TripBreaker
from engine.values.reasons import Reason, Refusal
from engine.values.schedule import SECOND
from engine.values.terms import Terms
from engine.view import MarketView
from gateway.core.applier import Applier
from gateway.core.modify_limit import ModifyLimit
from gateway.core.purger import Purger
from gateway.intake.requests import InboundBatch, MassCancel, PossResend, Purge, Request, SessionStep, Unreadable
from gateway.journal.fatal import die, out_of_memory
from gateway.journal.risk import RiskRecords
from gateway.sessions.accounts import API_OWNER, STRICT_MESSAGES_PER_S
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.session import Session
from gateway.staging.holds import Holds
from gateway.staging.order_submitter import OrderSubmitter

STRICT_OPEN_ORDERS = 300_000  # of one session, on the 2026 wire


class OrderGate:
    def __init__(
        self,
        market: MarketView,
        applier: Applier,
        sessions: SessionRegistry,
        submitter: OrderSubmitter,
        holds: Holds,
        risk: RiskRecords,
    ) -> None:
        self._market, self._apply, self._sessions = market, applier.apply, sessions
        self._enter_in_a_run, self.finish_run, self.advance = applier.enter, applier.write_reports, applier.apply
        self._submitter, self._holds, self._faults = submitter, holds, sessions.shared.faults
        self._purger = Purger(market, applier, sessions, holds, submitter.lockouts)
        self._lockouts = risk.lockouts
        settings, today = sessions.shared.settings, sessions.shared.wire is Wire.Y2026
        self._modify_limit = ModifyLimit(market, risk) if today else None
        most = settings.limits.open_orders
        self._max_open_orders = {False: most, True: min(most, STRICT_OPEN_ORDERS) if today else most}  # by strictness
        self._always_staged = settings.any_symbol or settings.order_states == "standard"
        self._heeds_halts = any(account.cancel_on_halt for account in settings.accounts)
        sessions.on_disconnect.append(self._cancel_on_disconnect)

    def serve(self, inbound: InboundBatch) -> None:
        if inbound.sender.ended:
            return
        session = self._sessions.by_id.get(inbound.sender.owner)
        room = None  # for orders in this run, once it has been asked for
        for request in inbound.requests:
            try:
                if session is None:
                    self.finish_run()
                    cast(SessionStep, request)()  # before the logon there is nothing else
                elif type(request) is bytes:
                    session.observe("in", request)
                elif type(request) is Terms:
                    room = self._room_in_a_run(session) if room is None else room
                    if room > 0 and request.shares <= session.policy.max_shares and not request.handling.market_close:
                        room -= 1
                        self._enter_in_a_run(request)
                    else:
                        room = None
                        self.finish_run()
                        self._enter(session, request)
                elif type(request) is int:
                    session.received(request)
                else:
                    room = None
                    self.finish_run()
                    self._serve_other(session, request)
            except Exception as error:
                if out_of_memory(error):  # the request may be half done
                    die(error)
                # The engine is sound, or the applier would have stopped us, so only this client need suffer.
                self.finish_run()
                inbound.sender.fail()

    def _room_in_a_run(self, session: Session) -> int:
        """How many orders can go straight to the engine, since no limit, hold, rule or fault could meet them."""
        holds = self._holds
        staged = self._always_staged or self._submitter.autofill.in_force or holds.rules.in_force or holds.lines
        if staged or self._lockouts or self._faults.active or session.policy.strict:
            return 0
        return self._max_open_orders[False] - self._market.count_open(session.record.id)

    def _serve_other(self, session: Session, request: Request) -> None:
        if type(request) is Cancel:
            _count_message(session)
            self._submit(session, request)
            return
        if type(request) is Replace:
            self._replace(session, request)
            return
        if callable(request):
            request()
            return
        match request:
            case Terms():
                self._enter(session, request)
            case Unreadable():
                self._submitter.reject(session, *request)
            case MassCancel():
                self._cancel_many(session, request)
            case Purge():
                self._purger.serve(session, request)
            case PossResend():
                owner, name = session.record.id, request.client_order_id
                if not (self._market.has_seen(owner, name) or self._holds.has(owner, name)):
                    self._serve_other(session, request.request)
                elif request.if_seen is not None:
                    request.if_seen()

    def _submit(self, session: Session, request: Terms | Cancel | Replace) -> None:
        holds = self._holds
        if (holds.rules.in_force or holds.lines) and holds.stops(session, request):
            return
        self._submitter.pass_on(session, request)

    def _cancel_many(self, session: Session, request: MassCancel) -> None:
        """It is one message, and like any cancel is never over the rate limit. No hold stops it."""
        _count_message(session)
        if (command := request.scope()) is None:
            return
        held = self._holds.orders_that(lambda terms: terms.owner == command.owner and command.covers(terms))
        covered = sum(command.covers(order.terms) for order in self._market.orders(command.owner))
        session.answering = Cancel(command.owner, command.request_id, "", 0, request.routing)
        try:
            # The report counts the cancels that follow it, so the locked orders are found first.
            locked = len(self._apply(replace(command, only_refuse=True)))
            request.report(covered - locked + len(held), locked)
            self._apply(command)
        finally:
            session.answering = None
        self._holds.reject_together(held, Reason.USER, command.text)

    def operate(self, command: Command) -> list[e.Event]:
        """A command of the exchange's own, with what accounts have asked to follow from it."""
        if type(command) is Terms and command.owner == API_OWNER:
            command = self._submitter.prepared(command)
        events = self._apply(command)
        if self._heeds_halts:
            for symbol in _halted(command, events):
                self._cancel_on_halt(symbol)
        return events

    def _cancel_on_halt(self, symbol: str | None) -> None:
        """These commands are stored in the batch that holds the halt, so a restart finds both or neither."""
        for session in self._sessions:
            if session.policy.cancel_on_halt:
                self._apply(CancelAll(session.record.id, "cancel on halt", False, symbol))

    def _cancel_on_disconnect(self, session: Session) -> None:
        if session.policy.cancel_on_disconnect != "none":
            everything = session.policy.cancel_on_disconnect == "all"
            self._apply(CancelAll(session.record.id, "cancel on disconnect", auction_orders=everything))
            self._holds.reject_orders_of(session, "cancel on disconnect", everything)

    def _enter(self, session: Session, terms: Terms) -> None:
        policy = session.policy
        try:
            if policy.strict and _count_message(session) > STRICT_MESSAGES_PER_S:
                raise Refusal(f"over {STRICT_MESSAGES_PER_S} messages a second", Reason.RATE_EXCEEDED)
            if self._faults.active:
                self._faults.check_order(session)
            if terms.shares > policy.max_shares:
                raise _too_large(session)
            if self._market.count_open(terms.owner) >= (most := self._max_open_orders[policy.strict]):
                raise Refusal(f"over the limit of {most} open orders", Reason.TOO_MANY_OPEN_ORDERS)
        except Refusal as refusal:
            self._submitter.reject(session, terms, refusal)
        else:
            self._submit(session, terms)

    def _replace(self, session: Session, command: Replace) -> None:
        if session.policy.strict and _count_message(session) > STRICT_MESSAGES_PER_S:
            self._submit(session, Cancel(command.owner, command.request_id, command.original_id, 0, command.stated))
            return
        try:
            if (command.shares or 0) > session.policy.max_shares:
                raise _too_large(session)
            if session.policy.strict and self._modify_limit is not None:
                self._modify_limit.count(command)
        except Refusal as refusal:
            self._submitter.reject(session, command, refusal)
        else:
            self._submit(session, command)


def _halted(command: Command, events: list[e.Event]) -> list[str | None]:
    """The symbols that it has stopped, where None is all. The clock stops at each due time, so no pause is over yet."""
    if isinstance(command, Halt):
        return [command.symbol]
    if isinstance(command, TripBreaker):
        return [None]
    return [event.symbol for event in events if type(event) is e.Notice and event.reason == "pause"]


def _count_message(session: Session) -> int:
    """Returns how many have come in the present second, which opens at its first message."""
    (opened, count), now = session.rate_window, session.shared.wall.now
    session.rate_window = (opened, count + 1) if now < opened + SECOND else (now, 1)
    return session.rate_window[1]


def _too_large(session: Session) -> Refusal:
    return Refusal(f"over the limit of {session.policy.max_shares} shares an order", Reason.TOO_LARGE)
