"""`reset_at`: each day at a market time, FIX sessions are logged out and their numbers start again."""

from collections.abc import Callable

from engine.values.schedule import NEVER
from engine.view import MarketView
from gateway.intake.requests import Script
from gateway.sessions.accounts import next_reset
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.session import Session


class DailyReset:
    """A flow of the clock. Each session stores its own due time, so a restart neither misses nor repeats one."""

    def __init__(self, sessions: SessionRegistry, reports_due: Callable[[MarketView], int]) -> None:
        """A reset waits for the reports that `reports_due` still has for that instant."""
        self._sessions, self._reports_due, settings = sessions, reports_due, sessions.shared.settings
        times = settings.reset_at, *(account.reset_at for account in settings.accounts)
        self._times = {at for at in times if at is not None}
        self._waiting: list[Session] = []
        self._looked_at = self._next_look = 0

    def next_due(self, market: MarketView) -> int:
        if not self._times:
            return NEVER
        if market.now < self._looked_at:  # the exchange has been reset
            self._next_look = 0
        return market.now if self._waiting else max(market.now, self._next_look)

    def act(self, market: MarketView) -> Script[None]:
        """What is left when the turn ends is still due, so the clock asks again."""
        now, sessions = market.now, self._sessions
        if self._reports_due(market) <= now:
            return
        if now >= self._next_look:
            self._looked_at, self._next_look = now, min(next_reset(at, now) for at in self._times)
            self._waiting = list(sessions)
        while self._waiting:
            if sessions.knows(session := self._waiting.pop()):
                sessions.reset_if_due(session)
            if sessions.shared.turn.is_over():
                return
        yield from ()
