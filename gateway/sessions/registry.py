"""Every session that the exchange knows, and the latest refused logons."""

import datetime
import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping

import structlog

from bzxsim import api
from engine.values.rules import Rules
from gateway.errors import NotFound
from gateway.sessions.record import SessionRecord
from gateway.sessions.session import Link, Session, SessionContext

log = structlog.get_logger()

REFUSALS_KEPT = 50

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
            self.add(record)

    def full(self) -> str | None:
        limit = self.shared.settings.limits.sessions
        return f"the exchange has its limit of {limit} sessions" if len(self.by_id) >= limit else None

    def add(self, record: SessionRecord) -> Session:
        session = self.by_id[record.id] = self._kinds[record.protocol](record, self.shared)
        if record.protocol == "drop":
            self.drops.append(session)
        return session

    def named(self, name: str) -> list[Session]:
        """The session that has this id or name."""
        found = [session for session in self if name in (session.record.id, session.name)]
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
                session.reset_numbers()
            session.mark_end_of_day()
