"""Each report goes to its owner's session, to the drop copies that cover it, and into the history."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from typing import Any

from msgspec.structs import replace

from engine import events as e
from engine.values.reasons import Reason
from engine.view import MarketView
from gateway.journal.fault_log import FaultLog
from gateway.journal.history import History, is_ending
from gateway.sessions.accounts import API_OWNER
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.reply import NO_REPLY, Reply
from gateway.sessions.session import Run, Session

_ROUTED = (e.Accepted, e.Executed, e.Rejected, e.Cancelled, e.Replaced, e.Restated, e.CancelRejected)
_ON_REQUEST = (e.Restatement.REPRICED, e.Restatement.ELECTED)


class Router:
    """Reports wait until `flush`, so that each session can write all of its own in one go."""

    def __init__(self, sessions: SessionRegistry, history: History) -> None:
        self._shared, self._fault_log = sessions.shared, FaultLog()
        self._sessions, self._drops, self._history = sessions.by_id, sessions.drops, history
        self._shared.record_ending = history.ended
        self.waiting: list[Any] = []  # reports and Cancel Rejects
        self.handlers: dict[type[e.Event], Callable[[Any], None]] = dict.fromkeys(_ROUTED, self.waiting.append)
        self.handlers[e.TradeAmended] = lambda event: self.waiting.append(_as_it_stood(sessions.shared.market, event))

    def flush(self, reply: Reply = NO_REPLY) -> None:
        # Faults count messages across sessions, in the order of the events. A command's Cancel Rejects come first.
        if self._shared.faults.active or (self.waiting and type(self.waiting[0]) is e.CancelRejected):
            for event in self.waiting:
                if type(event) is not e.CancelRejected:
                    self._route((event,), reply)
                elif session := self._sessions.get(event.owner):
                    self._tell(session, session.cancel_rejected, event, reply)
        else:
            self._route(self.waiting, reply)
        self.waiting.clear()

    def _route(self, reports: Sequence[e.Report], reply: Reply) -> None:
        sessions, history = self._sessions, self._history
        runs: dict[Session, Run] = {}
        number = before = self._shared.reports
        for event in reports:
            number += 1
            session = sessions.get(event.terms.owner)
            if type(event) is e.Executed:
                history.executed(event)
            elif type(event) is not e.Accepted:
                if is_ending(event):
                    history.ended(event)
                if session is not None and not _wants(session, event, reply):
                    continue
            if session in runs:
                runs[session][number] = event
            elif session is not None:
                runs[session] = {number: event}
        self._shared.reports = number
        for session, run in runs.items():
            self._tell(session, session.report, run, session, reply if reply.to == session.record.id else NO_REPLY)
        if self._drops:
            for owner, numbered in groupby(enumerate(reports, before + 1), lambda each: each[1].terms.owner):
                self._copy(dict(numbered), owner, reply)

    def _copy(self, run: Run, owner: str, reply: Reply) -> None:
        source = self._sessions.get(owner)
        if source is None and owner != API_OWNER:
            return
        account = API_OWNER if source is None else source.record.name
        for drop in self._drops:
            covered = "*" in drop.policy.covers or account in drop.policy.covers
            if covered and (copies := {n: event for n, event in run.items() if _is_copied(drop, event, reply)}):
                self._tell(drop, drop.report, copies, source, NO_REPLY)

    def _tell(self, session: Session, write: Callable[..., None], *what: object) -> None:
        """Have a session write reports. If it fails to, its client must not go on as if it had heard everything."""
        try:
            write(*what)
        except Exception as error:
            self._fault_log.note(error, "reports were lost, and the connection is cut", session=session.name)
            if (connection := session.connection) is not None:
                # Not at once, since the cancels on disconnect would be routed inside these reports.
                self._shared.turn.later(partial(connection.abort, "an internal error; reports were lost"))


def _as_it_stood(market: MarketView, event: e.TradeAmended) -> e.TradeAmended:
    """Give a break or a correction what has happened since the fill: a corrected price, and the order's cancel."""
    terms, amendment = event.terms, market.amendment(event.execution.match_id)
    if amendment is not None and amendment.broken_at is not None:
        fill = event.execution
        event = replace(event, execution=replace(fill, price=amendment.broken_at), first_price=fill.price)
    order = None if event.leaves or terms.handling.standard else market.find(terms.owner, terms.client_order_id)
    if order and order.id == event.order_id and (name := market.cancelled_as(terms.owner, terms.client_order_id)):
        event = replace(event, terms=terms.with_past(cancelled_as=name))
    return event


def _is_copied(drop: Session, event: e.Report, reply: Reply) -> bool:
    of_its_kind = not drop.policy.fills_only or isinstance(event, e.Executed | e.TradeAmended)
    return of_its_kind and _wants(drop, event, reply)


def _wants(session: Session, event: e.Report, reply: Reply) -> bool:
    if type(event) is e.Restated:
        return event.why not in _ON_REQUEST or session.policy.restate_reprices
    if type(event) is e.TradeAmended:
        # Cboe lets a firm into Market Close only if it takes the corrections.
        return session.policy.trade_breaks or event.execution.liquidity is e.Liquidity.MARKET_CLOSE
    return not (session.record.id in reply.silenced and type(event) is e.Cancelled and event.reason is Reason.USER)
