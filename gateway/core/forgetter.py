"""Forgetting a session: it is logged out, its requests and orders end, and then nothing is left of it."""

from functools import partial

from engine.commands import CancelAll, ForgetOwner
from engine.values.reasons import Reason
from gateway.core.applier import Applier
from gateway.core.long_commands import LongCommands
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.session import Session
from gateway.staging.holds import Holds

_WHY = "the session was deleted"


class Forgetter:
    """The session stays, and takes no logon, until its last order has gone. Its mark lets a restart finish the job."""

    def __init__(self, sessions: SessionRegistry, holds: Holds, applier: Applier, long: LongCommands) -> None:
        self._sessions, self._holds, self._applier, self._long = sessions, holds, applier, long
        self._turn = sessions.shared.turn

    def resume(self) -> None:
        for session in self._sessions:
            if session.record.doomed:
                self.forget(session)

    def forget(self, session: Session) -> None:
        """Begin. What is not done at once is a follow-up of this turn."""
        session.record.doomed = True
        session.touch()
        self._sessions.log_out(session, _WHY)
        self._holds.reject_together(list(self._holds.of(session.record.id).values()), Reason.ADMINISTRATIVE, _WHY)
        self._turn.afterward(partial(self._cancel_orders, session))

    def _cancel_orders(self, session: Session) -> None:
        if self._sessions.knows(session):  # a reset, or a second request, may have come between two turns
            self._long.apply(CancelAll(session.record.id, _WHY, even_locked=True))
            self._turn.afterward(partial(self._finish, session))

    def _finish(self, session: Session) -> None:
        if self._sessions.knows(session):
            self._applier.apply(ForgetOwner(session.record.id))
            self._sessions.remove(session)
