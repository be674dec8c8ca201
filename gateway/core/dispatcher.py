"""Handing each item of the queue to the part that carries it out, and the cancels that accounts ask to follow."""

from typing import cast

from msgspec.structs import replace

from engine import events as e
from engine.commands import Cancel, CancelAll, Command, Halt, Replace, TripBreaker
from engine.values.reasons import Reason
from engine.values.terms import Terms
from engine.view import MarketView
from gateway.core.applier import Applier
from gateway.core.order_gate import OrderGate
from gateway.core.purger import Purger
from gateway.intake.requests import (
    InboundBatch,
    MassCancel,
    PossResend,
    Purge,
    Request,
    SessionStep,
    Source,
    Unreadable,
)
from gateway.journal.fatal import die, out_of_memory
from gateway.sessions.accounts import API_OWNER
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.reply import Reply
from gateway.sessions.session import Session


class Dispatcher:
    def __init__(self, market: MarketView, applier: Applier, sessions: SessionRegistry, gate: OrderGate) -> None:
        self._market, self._sessions, self._gate, self._holds = market, sessions, gate, gate.holds
        self.apply, self.finish_run = applier.apply, applier.write_reports
        self._purger = Purger(market, applier, sessions, gate.holds, gate.lockouts)
        self._heeds_halts = any(account.cancel_on_halt for account in sessions.shared.settings.accounts)
        sessions.on_disconnect.append(self._cancel_on_disconnect)

    def serve(self, inbound: InboundBatch) -> None:
        """Serve a read's requests. New Orders in a row share their checks, and their reports wait for the last."""
        if inbound.sender.ended:
            return
        session, gate = self._sessions.by_id.get(inbound.sender.owner), self._gate
        checks, message = None, b""  # of the run that is under way, and of the request
        for request in inbound.requests:
            try:
                if session is None:
                    self.finish_run()
                    cast(SessionStep, request)()  # before the logon there is nothing else
                elif type(request) is bytes:
                    session.observe("in", message := request)
                elif type(request) is Terms:
                    checks = checks or gate.checks(session, Terms, len(inbound.requests))
                    gate.submit(session, request, message, checks)
                elif type(request) is int:
                    session.received(request)
                elif type(request) is Source:
                    message = request.message
                else:
                    checks = None
                    self.finish_run()
                    self._serve_one(session, request, message)
            except Exception as error:
                if out_of_memory(error):  # the request may be half done
                    die(error)
                # The engine is sound, or the applier would have stopped us, so only this client need suffer.
                self.finish_run()
                inbound.sender.fail()

    def _serve_one(self, session: Session, request: Request, message: bytes) -> None:
        if isinstance(request, (Cancel, Replace, Terms)):
            self._gate.submit(session, request, message, self._gate.checks(session, type(request)))
        elif callable(request):
            request()
        elif isinstance(request, Unreadable):
            self._gate.reject(session, *request)
        elif isinstance(request, MassCancel):
            self._cancel_many(session, request)
        elif isinstance(request, Purge):
            self._purger.serve(session, request)
        elif isinstance(request, PossResend):
            owner, name = session.record.id, request.client_order_id
            if not (self._market.has_seen(owner, name) or self._holds.has(owner, name)):
                self._serve_one(session, request.request, message)
            elif request.if_seen is not None:
                request.if_seen()

    def _cancel_many(self, session: Session, request: MassCancel) -> None:
        """Carry out a mass cancel. It counts as one message, is never over the rate limit, and meets no hold."""
        session.count_message()
        if (command := request.scope()) is None:
            return
        held = self._holds.orders_that(lambda terms: terms.owner == command.owner and command.covers(terms))
        covered = sum(command.covers(order.terms) for order in self._market.orders(command.owner))
        reply = Reply(command.owner, request.routing)
        # The report counts the cancels that follow it, so the locked orders are found first.
        locked = len(self.apply(replace(command, only_refuse=True), reply))
        request.report(covered - locked + len(held), locked)
        self.apply(command, reply)
        self._holds.reject_together(held, Reason.USER, command.text)

    def operate(self, command: Command) -> list[e.Event]:
        """Apply a command of the exchange's own, with what accounts have asked to follow from it."""
        if type(command) is Terms and command.owner == API_OWNER:
            command = self._gate.prepare(command)
        events = self.apply(command)
        if self._heeds_halts:
            for symbol in _halted(command, events):
                self._cancel_on_halt(symbol)
        return events

    def _cancel_on_halt(self, symbol: str | None) -> None:
        """Cancel on halt, in the batch that holds the halt, so that a restart finds both or neither."""
        for session in self._sessions:
            if session.policy.cancel_on_halt:
                self.apply(CancelAll(session.record.id, "cancel on halt", False, symbol))

    def _cancel_on_disconnect(self, session: Session) -> None:
        if session.policy.cancel_on_disconnect != "none":
            everything = session.policy.cancel_on_disconnect == "all"
            self.apply(CancelAll(session.record.id, "cancel on disconnect", auction_orders=everything))
            self._holds.reject_orders_of(session, "cancel on disconnect", everything)


def _halted(command: Command, events: list[e.Event]) -> list[str | None]:
    """The symbols that a command stopped, or None for all. The clock stops at each due time, so no pause is over."""
    if isinstance(command, Halt):
        return [command.symbol]
    if isinstance(command, TripBreaker):
        return [None]
    return [event.symbol for event in events if type(event) is e.Notice and event.reason == "pause"]
