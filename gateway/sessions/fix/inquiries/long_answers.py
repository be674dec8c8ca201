"""Answers of many messages. Each batch gets a share of the work, so other clients are served in between."""

import asyncio
from collections import deque
from collections.abc import Iterator
from typing import TypeAlias, cast

from gateway.intake.requests import InboundBatch
from gateway.sessions.connection import Connection
from gateway.sessions.fix.session import FixSession

MAX_WAITING = 100
TOO_MANY = f"over the limit of {MAX_WAITING} requests that wait for answers"
MESSAGE_COST = 10  # in securities looked at

_SHARE = 2000
_UNREAD_BYTES = 1 << 20
_RETRY_S = 0.02

Answer: TypeAlias = Iterator[int]
"""It sends as it is run, and yields what each piece of work has cost."""

_backlogs: dict[Connection, "_Backlog"] = {}


def send_long_answer(session: FixSession, answer: Answer) -> bool:
    """Begin a long answer now, or behind the connection's others. Returns False if too many wait."""
    connection = cast(Connection | None, session.connection)
    if connection is None:
        return True
    backlog = _backlogs.get(connection) or _backlogs.setdefault(connection, _Backlog(connection))
    return backlog.add(answer)


class _Backlog:
    """A connection's long answers. They take turns on the queue as a sender of their own, and end with it."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self.owner = connection, connection.owner
        self._answers: deque[Answer] = deque()
        self._credit = _SHARE
        self._loop = asyncio.get_running_loop()
        self._loop.call_soon(self._ask_for_a_turn)

    def add(self, answer: Answer) -> bool:
        if len(self._answers) >= MAX_WAITING:
            return False
        self._answers.append(answer)
        self._work()
        return True

    def _work(self) -> None:
        while self._answers and self._credit > 0:
            if (cost := next(self._answers[0], None)) is None:
                self._answers.popleft()
            else:
                self._credit -= cost

    def _ask_for_a_turn(self) -> None:
        if self.ended or not self._answers:
            del _backlogs[self._connection]
        elif self._connection.outbox.waiting_bytes > _UNREAD_BYTES:
            self._loop.call_later(_RETRY_S, self._ask_for_a_turn)
        else:
            self._connection.port.queue.put(InboundBatch(self, [self._take_a_turn]))

    def _take_a_turn(self) -> None:
        self._credit = _SHARE
        self._work()

    @property
    def ended(self) -> bool:
        return self._connection.ended

    def served(self) -> None:
        self._loop.call_soon(self._ask_for_a_turn)

    def fail(self) -> None:
        self._connection.fail()
