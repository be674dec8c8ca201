"""Carrying out a purge: its rate limit, its lockout, and the cancels in every session of the firm."""

from collections import OrderedDict

from engine import events as e
from engine.commands import CancelAll
from engine.values.reasons import Reason, Refusal
from engine.values.schedule import SECOND
from engine.values.terms import Terms
from engine.view import MarketView
from gateway.core.applier import Applier
from gateway.intake.requests import Purge, PurgeScope
from gateway.sessions.purge.labels import labels_of
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.reply import Reply
from gateway.sessions.session import Session
from gateway.staging.holds import Holds
from gateway.staging.lockouts import Lockouts

IDENTICAL_PURGES_PER_S = 20

_TEXT = "purged"


class Purger:
    def __init__(
        self, market: MarketView, applier: Applier, sessions: SessionRegistry, holds: Holds, lockouts: Lockouts
    ) -> None:
        self._market, self._apply, self._sessions = market, applier.apply, sessions
        self._holds, self._lockouts = holds, lockouts
        # When each second opened, and the identical purges in it. The oldest is first.
        self._seconds: OrderedDict[tuple[Session, PurgeScope, bool], tuple[int, int]] = OrderedDict()

    def serve(self, sender: Session, purge: Purge) -> None:
        firm = sender.policy.firm
        try:
            if self._count(sender, purge) > IDENTICAL_PURGES_PER_S:
                raise Refusal(f"over {IDENTICAL_PURGES_PER_S} identical purges a second", Reason.RATE_EXCEEDED)
            if sender.shared.faults.active:
                sender.shared.faults.check_order(sender)
            if purge.locks_out:
                self._lockouts.impose(firm, purge.scope)
        except Refusal as refusal:
            purge.reject(refusal)
            return
        owners = {session.record.id: session for session in self._sessions if session.policy.firm == firm}
        cancelled = self._cancel(sender, list(owners.values()), purge)
        held = self._holds.orders_that(
            lambda terms: terms.owner in owners and _covers(purge.scope, owners[terms.owner], terms)
        )
        self._holds.reject_together(held, Reason.USER, _TEXT)
        if purge.acknowledge is not None:
            purge.acknowledge(cancelled + len(held))

    def _count(self, sender: Session, purge: Purge) -> int:
        """Returns how many identical purges have come in the present second, which opens at the first of them."""
        seconds, now = self._seconds, sender.shared.wall.now
        while seconds and not 0 <= now - next(iter(seconds.values()))[0] < SECOND:
            seconds.popitem(last=False)
        opened, count = seconds.get(key := (sender, purge.scope, purge.locks_out), (now, 0))
        seconds[key] = opened, count + 1
        return count + 1

    def _cancel(self, sender: Session, owners: list[Session], purge: Purge) -> int:
        """Cancel a purge's orders in one command, so that none trades as the others go. Those locked in are spared."""
        orders = ((owner, order) for owner in owners for order in self._market.orders(owner.record.id))
        chosen = tuple(order.id for owner, order in orders if _covers(purge.scope, owner, order.terms))
        if not chosen:
            return 0
        reply = Reply(silenced=() if purge.reports_each else {owner.record.id for owner in owners})
        events = self._apply(CancelAll(sender.record.id, _TEXT, order_ids=chosen, requested=True), reply)
        return sum(type(event) is e.Cancelled and event.reason is Reason.USER for event in events)


def _covers(scope: PurgeScope, owner: Session, terms: Terms) -> bool:
    labels = labels_of(owner, terms)
    return (
        scope.mpid in ("", labels.mpid)
        and scope.symbol in ("", terms.symbol)
        and scope.unit in (0, labels.unit)
        and (not scope.risk_groups or labels.risk_group in scope.risk_groups)
    )
