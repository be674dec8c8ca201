"""Carrying out a purge: its rate limit, its lockout, and the cancels in every session of the firm."""

from bisect import bisect_right
from collections import OrderedDict

from engine import events as e
from engine.commands import CancelAll
from engine.values.reasons import Reason, Refusal
from engine.values.schedule import SECOND
from engine.values.terms import Terms
from engine.view import MarketView, OrderTest
from gateway.core.long_commands import LongCommands
from gateway.intake.requests import Purge, PurgeScope
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.reply import Reply
from gateway.sessions.session import Session
from gateway.staging.holds import Holds
from gateway.staging.lockouts import Lockouts

IDENTICAL_PURGES_PER_S = 20

_TEXT = "purged"


class Purger:
    def __init__(
        self, market: MarketView, long: LongCommands, sessions: SessionRegistry, holds: Holds, lockouts: Lockouts
    ) -> None:
        self._market, self._long, self._sessions = market, long, sessions
        self._holds, self._lockouts = holds, lockouts
        # When each second opened, and the identical purges in it. The oldest is first.
        self._seconds: OrderedDict[tuple[Session, PurgeScope, bool], tuple[int, int]] = OrderedDict()
        self._outstanding: list[tuple[str, str]] = []  # the firm and MassCancelID of each that is not acknowledged yet

    def serve(self, sender: Session, purge: Purge) -> None:
        firm = sender.policy.firm
        try:
            if self._count(sender, purge) > IDENTICAL_PURGES_PER_S:
                raise Refusal(f"over {IDENTICAL_PURGES_PER_S} identical purges a second", Reason.RATE_EXCEEDED)
            if sender.policy.exact and (firm, purge.mass_cancel_id) in self._outstanding:
                raise Refusal("a purge with this MassCancelID is still outstanding", Reason.DUPLICATE)
            if sender.shared.faults.active:
                sender.shared.faults.check_order(sender)
            if purge.locks_out:
                self._lockouts.impose(firm, purge.scope)
        except Refusal as refusal:
            purge.reject(refusal)
            return
        tests = {each.record.id: _test(purge.scope, each) for each in self._sessions if each.policy.firm == firm}
        held = [order for owner, covers in tests.items() for order in self._holds.orders_of(owner, covers)]
        ended = len(held)

        def count(events: list[e.Event]) -> None:
            nonlocal ended
            ended += sum(type(event) is e.Cancelled and event.reason is Reason.USER for event in events)

        if (chosen := self._market.open_ids(tests)) or purge.request_id:
            command = CancelAll(sender.record.id, _TEXT, request_id=purge.request_id, order_ids=chosen, requested=True)
            self._long.apply(command, Reply(silenced=() if purge.reports_each else set(tests)), count)
        self._holds.reject_together(held, Reason.USER, _TEXT)
        if (acknowledge := purge.acknowledge) is not None:
            self._outstanding.append(key := (firm, purge.mass_cancel_id))
            sender.shared.turn.afterward(lambda: self._outstanding.remove(key))
            sender.shared.turn.afterward(lambda: acknowledge(ended))

    def _count(self, sender: Session, purge: Purge) -> int:
        """Returns how many identical purges have come in the present second, which opens at the first of them."""
        seconds, now = self._seconds, sender.shared.wall.now
        while seconds and not 0 <= now - next(iter(seconds.values()))[0] < SECOND:
            seconds.popitem(last=False)
        opened, count = seconds.get(key := (sender, purge.scope, purge.locks_out), (now, 0))
        seconds[key] = opened, count + 1
        return count + 1


def _test(scope: PurgeScope, owner: Session) -> OrderTest:
    """Which of one session's orders a purge covers. It is asked of them all, and `labels_of` would be too slow."""
    mpid, symbol, risk_groups, unit = scope
    default_mpid, unit_starts = owner.policy.mpid, owner.shared.unit_starts

    def covers(terms: Terms) -> bool:
        return (
            (not symbol or symbol == terms.symbol)
            and (not mpid or mpid == (terms.handling.mpid or default_mpid))
            and (not risk_groups or terms.handling.risk_group in risk_groups)
            and (not unit or unit == bisect_right(unit_starts, terms.symbol) + 1)
        )

    return covers
