"""Answers of many messages. The request's own turn has one share of the work, and a job does the rest."""

import asyncio
from collections import deque
from collections.abc import Iterator
from typing import TypeAlias, cast

from gateway.intake.requests import Job
from gateway.sessions.connection import Connection
from gateway.sessions.fix.session import FixSession

MAX_WAITING = 100
TOO_MANY = f"over the limit of {MAX_WAITING} requests that wait for answers"
MESSAGE_COST = 10  # in securities looked at

_SHARE = 2000  # counted and not timed, so that a short answer always comes before that of the next request
_UNREAD_BYTES = 1 << 20
_RETRY_S = 0.02

Answer: TypeAlias = Iterator[int]
"""It sends as it is run, and yields what each piece of work has cost."""

_backlogs: dict[Connection, deque[Answer]] = {}


def send_long_answer(session: FixSession, answer: Answer) -> bool:
    """Begin a long answer now, or behind the connection's others. Returns False if too many wait."""
    connection = cast(Connection | None, session.connection)
    if connection is None:
        return True
    if (answers := _backlogs.get(connection)) is not None:
        if len(answers) >= MAX_WAITING:
            return False
        answers.append(answer)
    elif not _do_a_share(connection, answers := deque([answer])):
        _backlogs[connection] = answers
        connection.port.queue.set_aside(_finish(connection, answers))
    return True


def _is_reading(connection: Connection) -> bool:
    return connection.outbox.waiting_bytes <= _UNREAD_BYTES


def _do_a_share(connection: Connection, answers: deque[Answer]) -> bool:
    """Returns whether nothing is left to do."""
    credit = _SHARE if _is_reading(connection) else 0
    while answers and credit > 0 and not connection.ended:
        if (cost := next(answers[0], None)) is None:
            answers.popleft()
        else:
            credit -= cost
    return connection.ended or not answers


def _finish(connection: Connection, answers: deque[Answer]) -> Job:
    try:
        while not _do_a_share(connection, answers):
            if not _is_reading(connection):
                later = _finish(connection, answers)
                asyncio.get_running_loop().call_later(_RETRY_S, connection.port.queue.set_aside, later)
                return None
            yield
    except MemoryError:
        raise
    except Exception:
        connection.fail()
    del _backlogs[connection]
    return None
