"""Handing each item of the queue to the part that carries it out, and the cancels that accounts ask to follow."""

from collections.abc import Collection, Iterator
from types import GeneratorType
from typing import cast

from msgspec.structs import replace

from engine import events as e
from engine.commands import Cancel, CancelAll, Command, Halt, Replace, TripBreaker
from engine.values.reasons import Reason
from engine.values.terms import Terms
from engine.view import MarketView
from feeds import slices
from feeds.slices import Sliced, parts
from gateway.core.applier import Applier
from gateway.core.long_commands import LongCommands, is_long
from gateway.core.order_gate import OrderGate
from gateway.core.purger import Purger
from gateway.intake.requests import (
    InboundBatch,
    Job,
    MassCancel,
    PossResend,
    Purge,
    Request,
    Sender,
    SessionStep,
    Source,
    Unreadable,
)
from gateway.journal.fatal import die, out_of_memory
from gateway.journal.tables import LongCommand
from gateway.sessions.accounts import API_OWNER
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.reply import Reply
from gateway.sessions.session import Session


class Dispatcher:
    def __init__(
        self, market: MarketView, applier: Applier, sessions: SessionRegistry, gate: OrderGate, long: LongCommands
    ) -> None:
        self._market, self._sessions, self._gate, self._holds = market, sessions, gate, gate.holds
        self.apply, self.finish_run = applier.apply, applier.write_reports
        self._long, self._turn = long, sessions.shared.turn
        self._purger = Purger(market, long, sessions, gate.holds, gate.lockouts)
        self._heeds_halts = any(account.cancel_on_halt for account in sessions.shared.settings.accounts)
        self._unfinished: dict[Sender, list[Request]] = {}  # the requests of each sender that waits for another turn
        sessions.on_disconnect.append(self._cancel_on_disconnect)

    def serve(self, inbound: InboundBatch) -> Job:
        """Serve a read's requests. New Orders in a row share their checks, and their reports wait for the last."""
        sender, requests = inbound.sender, inbound.requests
        if self._unfinished and sender in self._unfinished:
            self._unfinished[sender] += requests
            return sender.served
        session, gate, turn = self._sessions.by_id.get(sender.owner), self._gate, self._turn
        checks, message = None, b""  # of the run that is under way, and of the request
        for request in () if sender.ended else requests:
            try:
                if session is None:
                    self.finish_run()
                    work = cast(SessionStep, request)()  # before the logon there is nothing else
                    if isinstance(work, GeneratorType) and not (yield from self._long_step(inbound, work)):
                        break
                elif type(request) is bytes:
                    session.observe("in", message := request)
                elif type(request) is Terms:
                    checks = checks or gate.checks(session, Terms, len(requests))
                    gate.submit(session, request, message, checks)
                elif type(request) is int:
                    session.received(request)
                    if turn.follow_ups or turn.is_over():
                        checks = None
                        if not (yield from self._give_way(inbound)):
                            break
                elif type(request) is Source:
                    message = request.message
                else:
                    checks = None
                    self.finish_run()
                    work = self._serve_one(session, request, message)
                    if isinstance(work, GeneratorType) and not (yield from self._long_step(inbound, work)):
                        break
            except Exception as error:
                if out_of_memory(error):  # the request may be half done
                    die(error)
                # The engine is sound, or the applier would have stopped us, so only this client need suffer.
                self.finish_run()
                sender.fail()
        if turn.follow_ups:
            yield from turn.take_follow_ups()
        return sender.served

    def _long_step(self, inbound: InboundBatch, work: Iterator[None]) -> Sliced[bool]:
        for _ in work:
            if not (yield from self._give_way(inbound)):
                return False
        return True

    def _give_way(self, inbound: InboundBatch) -> Sliced[bool]:
        """Let others be served, if the turn is over. Returns False if the sender has ended meanwhile."""
        self._unfinished[inbound.sender], gave_way = inbound.requests, False
        self.finish_run()
        for _ in self._turn.give_way():
            gave_way = True
            yield
        del self._unfinished[inbound.sender]
        return not (gave_way and inbound.sender.ended)

    def _serve_one(self, session: Session, request: Request, message: bytes) -> object:
        """Returns a generator if the request is a long step."""
        if isinstance(request, (Cancel, Replace, Terms)):
            self._gate.submit(session, request, message, self._gate.checks(session, type(request)))
        elif callable(request):
            return request()
        elif isinstance(request, Unreadable):
            self._gate.reject(session, *request)
        elif isinstance(request, MassCancel):
            return self._cancel_many(session, request)
        elif isinstance(request, Purge):
            self._purger.serve(session, request)
        elif isinstance(request, PossResend):
            owner, name = session.record.id, request.client_order_id
            if not (self._holds.has(owner, name) or (not request.only_if_held and self._market.has_seen(owner, name))):
                return self._serve_one(session, request.request, message)
            if request.if_seen is not None:
                request.if_seen()
        return None

    def _cancel_many(self, session: Session, request: MassCancel) -> Sliced[None]:
        """Carry out a mass cancel. It counts as one message, is never over the rate limit, and meets no hold."""
        session.count_message()
        if (command := request.scope()) is None:
            return
        reply, covered, locked = Reply(command.owner, request.routing), self._market.covered_by(command), 0
        # The report counts the cancels that follow it, so the locked orders are found first.
        for number, part in enumerate(parts(covered)):
            if number:
                yield
            locked += len(self.apply(replace(command, only_refuse=True, order_ids=tuple(part)), reply))
        if len(covered) > slices.PART:  # some may have traded, or been released, meanwhile
            covered = self._market.covered_by(command)
        held = self._holds.orders_of(command.owner, command.covers)
        request.report(max(0, len(covered) - locked) + len(held), locked)
        self._long.apply(replace(command, order_ids=covered), reply)
        self._holds.reject_together(held, Reason.USER, command.text)

    def operate(self, command: Command) -> list[e.Event]:
        """Apply a command of the exchange's own, with what accounts have asked to follow from it.

        Of a long command, only the first part's events are returned.
        """
        if type(command) is Terms and command.owner == API_OWNER:
            command = self._gate.prepare(command)
        events = self._long.apply(cast(LongCommand, command)) if is_long(command) else self.apply(command)
        if self._heeds_halts and (halted := _halted(command, events)):
            # In the batch that holds the halt, so that a restart finds both or neither.
            for session in self._sessions:
                if session.policy.cancel_on_halt and self._market.count_open(session.record.id):
                    self._cancel_on_halt(session.record.id, halted)
        return events

    def _cancel_on_halt(self, owner: str, symbols: Collection[str | None]) -> None:
        doomed = self._market.open_ids({owner: lambda terms: None in symbols or terms.symbol in symbols})
        self._long.apply(CancelAll(owner, "cancel on halt", False, order_ids=doomed))

    def _cancel_on_disconnect(self, session: Session) -> None:
        if session.policy.cancel_on_disconnect != "none" and not session.keeps_orders:
            everything = session.policy.cancel_on_disconnect == "all"
            command = CancelAll(session.record.id, "cancel on disconnect", auction_orders=everything)
            self._long.apply(command)
            # The held orders too, so that they never reach the book.
            held = self._holds.orders_of(command.owner, command.covers)
            self._holds.reject_together(held, Reason.ADMINISTRATIVE, command.text)


def _halted(command: Command, events: list[e.Event]) -> set[str | None]:
    """The symbols that a command stopped, or None for all. The clock stops at each due time, so no pause is over."""
    if isinstance(command, Halt):
        return {command.symbol}
    if isinstance(command, TripBreaker):
        return {None}
    return {event.symbol for event in events if type(event) is e.Notice and event.reason == "pause"}
