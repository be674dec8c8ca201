"""One feed across the days: a chain of sessions, each a stream whose places start at 1."""

import asyncio
from collections import deque
from collections.abc import Sequence

from bzxsim.wire.pitch import LAST_SEQUENCE, wrapped
from feeds.stream import Stream

MAX_UNSEQUENCED = 100_000


class Unsequenced:
    """The unsequenced messages that wait for one publisher. Publishers share each batch, and drop what has no room."""

    def __init__(self) -> None:
        self._batches: deque[Sequence[bytes]] = deque()
        self._taken = self._count = 0  # of the first batch; and of all that wait

    def __len__(self) -> int:
        return self._count

    def add(self, batch: Sequence[bytes]) -> None:
        if batch and self._count < MAX_UNSEQUENCED:
            self._batches.append(batch)
            self._count += len(batch)

    def take(self, limit: int) -> list[bytes]:
        messages: list[bytes] = []
        while self._batches and len(messages) < limit:
            some = self._batches[0][self._taken : self._taken + limit - len(messages)]
            messages += some
            self._taken += len(some)
            if self._taken == len(self._batches[0]):
                self._batches.popleft()
                self._taken = 0
        self._count -= len(messages)
        return messages


class FeedSession:
    def __init__(self, stream: Stream, label: str, ended: bool = False) -> None:
        self.stream = stream
        self.label = label
        self.ending = self.ended = ended  # its end has been written; and has been stored
        self.successor: FeedSession | None = None


class Feed:
    """A feed's sessions. Publishers keep their own place in one, so a slow one costs no memory."""

    def __init__(self, key: str, unit: int, session: FeedSession, first_sequence: int = 1) -> None:
        self.key = key
        self.unit = unit
        self.first_sequence = first_sequence
        self.writing = self.current = session
        self.unsequenced: list[bytes] = []  # they wait for the next commit
        self.listeners: dict[asyncio.Event, Unsequenced] = {}  # by each publisher's wakeup

    def sequence(self, place: int) -> int:
        """The number on the wire of a place in a session's stream."""
        count = self.first_sequence + place - 1
        return count and wrapped(count)

    def place(self, sequence: int) -> int:
        """The place in a session's stream of a number on the wire. A number from before the session's first is at 0."""
        if not sequence or 0 < self.first_sequence - sequence < LAST_SEQUENCE // 2:
            return 0
        return wrapped(sequence - self.first_sequence + 1)

    def begin(self, session: FeedSession) -> None:
        self.writing.ending = True
        self.writing.successor = session
        self.writing = session

    def collect(self, streams: list[Stream]) -> bool:
        """Add the streams that have messages to store. Returns whether `release` will have work."""
        session = self.current
        if session is self.writing and not session.stream.pending:
            return bool(self.unsequenced) or session.ending != session.ended
        while session is not self.writing and session.successor is not None:
            streams += [session.stream] if session.stream.pending else []
            session = session.successor
        if session.stream.pending:
            streams.append(session.stream)
        return True

    def release(self) -> None:
        """Wake the publishers, now that what was written has been stored."""
        while self.current.successor is not None:
            self.current.ended = True
            self.current = self.current.successor
        self.current.ended = self.current.ending
        batch, self.unsequenced = self.unsequenced, []
        for wakeup, unsequenced in self.listeners.items():
            if batch:
                unsequenced.add(batch)
            wakeup.set()
