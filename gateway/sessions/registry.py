"""Every session that the exchange knows, and the latest refused logons."""

import datetime
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping

import structlog

from bzxsim import api
from engine.values.rules import Rules
from gateway.errors import NotFound
from gateway.sessions.accounts import next_reset
from gateway.sessions.record import SessionRecord
from gateway.sessions.session import Change, Link, Session, SessionContext

log = structlog.get_logger()

REFUSALS_KEPT = 50
DELETING = "the exchange is deleting this session; log on again shortly"
# In `counters`. A new session starts above every forgotten one, so that its streams never have their names.
_FIRST_GENERATION = "first generation"

Kinds = Mapping[str, Callable[[SessionRecord, SessionContext], Session]]


class SessionRegistry:
    def __init__(self, shared: SessionContext, kinds: Kinds) -> None:
        self.shared, self._kinds = shared, kinds
        self.on_disconnect: list[Callable[[Session], None]] = []
        self.by_id: dict[str, Session] = {}
        self.drops: list[Session] = []
        self.refused: deque[api.RefusedLogon] = deque(maxlen=REFUSALS_KEPT)

    def __iter__(self) -> Iterator[Session]:
        return iter(list(self.by_id.values()))

    def restore(self, records: Iterable[SessionRecord], reports: int, rules: Rules) -> None:
        self.shared.reports, self.shared.rules = reports, rules
        self.by_id.clear()
        self.drops.clear()
        self.refused.clear()
        for record in records:
            self._admit(record)

    def full(self) -> str | None:
        limit = self.shared.settings.limits.sessions
        return f"the exchange has its limit of {limit} sessions" if len(self.by_id) >= limit else None

    def knows(self, session: Session) -> bool:
        return self.by_id.get(session.record.id) is session

    def add(self, record: SessionRecord) -> Session:
        record.generation = self.shared.counters.rows.get(_FIRST_GENERATION, 0)
        return self._admit(record)

    def _admit(self, record: SessionRecord) -> Session:
        session = self.by_id[record.id] = self._kinds[record.protocol](record, self.shared)
        if record.protocol == "drop":
            self.drops.append(session)
        at, due = session.reset_at, record.reset_due
        if due != (0 if at is None else next_reset(at, (due or self.shared.market.now) - 1)):  # new, or other settings
            record.reset_due = 0 if at is None else next_reset(at, self.shared.market.now)
            session.touch()
        return session

    def remove(self, session: Session) -> None:
        """Forget a session that has no connection, held request or order."""
        record, counters = session.record, self.shared.counters
        session.reset_numbers("the session was deleted")
        counters.put(_FIRST_GENERATION, max(record.generation, counters.rows.get(_FIRST_GENERATION, 0)))
        del self.by_id[record.id]
        if session in self.drops:
            self.drops.remove(session)
        self.shared.faults.forget_withheld(session)
        for entries in (session.traffic, session.swallowed):  # a closing socket or a cycle may hold the session a while
            entries.clear()
        log.info("session deleted", port=record.protocol, session=session.name)

    def named(self, name: str) -> list[Session]:
        """The session that has this id or name."""
        if name in self.by_id:
            return [self.by_id[name]]
        found = [session for session in self if name == session.name]
        found = found or [session for session in self if name == session.record.name]
        if not found:
            known = ", ".join(session.name for session in itertools.islice(self, 10)) or "none yet"
            raise NotFound(f"no session is named {name[:64]!r}; known sessions: {known}")
        return found

    def attach(self, session: Session, connection: Link) -> None:
        session.touch()
        session.connection, session.record.logged_on = connection, True
        log.info("logged on", port=session.record.protocol, session=session.name, peer=connection.peer)

    def detach(self, session: Session, why: str) -> None:
        session.touch()
        session.connection, session.record.logged_on, session.problem = None, False, None
        session.note(f"disconnected: {why}")
        log.info("disconnected", port=session.record.protocol, session=session.name, cause=why)
        for listener in self.on_disconnect:
            listener(session)

    def refuse(self, protocol: str, name: str, peer: str, reason: str) -> None:
        now = datetime.datetime.now(datetime.UTC)
        # A client that retries in a loop must not fill the log.
        if len(self.refused) < REFUSALS_KEPT or (now - self.refused[0].at).total_seconds() > 10:
            log.warning("logon refused", port=protocol, name=name[:64], peer=peer, reason=reason)
        self.refused.append(api.RefusedLogon(now, protocol, name[:64], peer, reason))

    def log_out(self, session: Session, text: str) -> None:
        """End a connection behind all that is due to it. That is our doing, so there is no cancel on disconnect."""
        session.release_withheld()
        if session.connection is not None:
            session.keeps_orders = True
            try:
                session.connection.log_out(text, wait=False)
            finally:
                session.keeps_orders = False

    def reset_if_due(self, session: Session) -> None:
        """Do a session's daily reset, once for however many days have passed."""
        now, record = self.shared.market.now, session.record
        if session.reset_at is None or now < record.reset_due:
            return
        record.reset_due = next_reset(session.reset_at, now)
        self.log_out(session, "daily reset: sequence numbers start again at 1")
        if not session.is_unused():  # or else the due time is stored with its next change
            session.reset_numbers("the daily reset")
            session.note("the daily reset: both sequence numbers start again at 1")
            session.mark(Change.NUMBERS_RESET)

    def log_out_all(self, text: str, wait: bool) -> None:
        for session in self:
            if session.connection is not None:
                session.connection.log_out(text, wait=wait)

    def drop_all(self, text: str) -> None:
        for session in self:
            if session.connection is not None:
                session.connection.abort(text)

    def end_of_day(self) -> None:
        """End the sessions' day as the real exchange does, but for strict accounts only."""
        for session in self:
            if session.policy.strict:
                session.release_withheld()
                if session.connection is not None:
                    session.connection.log_out("End of day", wait=False, end_of_day=True)
                if not session.is_unused():
                    session.reset_numbers("the end of the day")
                    session.mark(Change.NUMBERS_RESET)
            session.mark(Change.DAY_ENDED)
