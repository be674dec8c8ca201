"""The one bounded queue in front of the engine task."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import TypeVar

from feeds.slices import REST_S
from gateway.intake.requests import InboundBatch, Job, Script, ScriptRequest
from gateway.intake.turn import Turn

T = TypeVar("T")
QueueItem = InboundBatch | ScriptRequest | Job


class RequestQueue:
    """The engine task's queue. When it is full, senders wait in a line, and nobody passes them."""

    def __init__(self, size: int) -> None:
        self.problem: str | None = None  # why nothing can be stored
        self.stopping = False
        self.waits = 0  # how often it has been found full
        self._queue: asyncio.Queue[QueueItem] = asyncio.Queue(size)
        self._line: deque[QueueItem] = deque()
        self.turn = Turn()
        # Jobs whose turn ended before their work. Only the first is on the queue, so many delay others as one does.
        self.unfinished: deque[Job] = deque()
        self.take, self.take_now, self.is_empty = self._queue.get, self._queue.get_nowait, self._queue.empty

    @property
    def depth(self) -> int:
        return self._queue.qsize()

    def closed_because(self) -> str | None:
        """Why logons and the API's changes are refused now."""
        return "the exchange is stopping" if self.stopping else self.problem

    def put(self, item: QueueItem) -> bool:
        """Queue an item. Returns False if it has to wait for room; its sender must then read no more until served."""
        if not self._line:
            try:
                self._queue.put_nowait(item)
                return True
            except asyncio.QueueFull:
                pass
        self.waits += 1
        self._line.append(item)
        return False

    def set_aside(self, job: Job) -> None:
        """Give a job another turn, behind the other unfinished ones and whatever has arrived by then."""
        self.unfinished.append(job)
        if len(self.unfinished) == 1:
            self._call_next()

    def turn_taken(self) -> None:
        """The first unfinished job has had its turn."""
        self.unfinished.popleft()
        if self.unfinished:
            self._call_next()

    def _call_next(self) -> None:
        asyncio.get_running_loop().call_later(REST_S, self.put, self.unfinished[0])

    def admit_waiting(self) -> None:
        while self._line and not self._queue.full():
            self._queue.put_nowait(self._line.popleft())

    async def run(self, script: Script[T]) -> T:
        """Run a script. Returns what it returns, once its batch is stored and let out."""
        outcome: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self.put(ScriptRequest(script, outcome))
        return await outcome

    async def call(self, step: Callable[[], T]) -> T:
        """As `run`, for work that has no command but must take its turn."""
        return await self.run(_without_commands(step))

    async def caught_up(self) -> None:
        """Wait until all that was asked so far has had a turn, and market time is up to date."""
        await self.call(lambda: None)


def _without_commands(step: Callable[[], T]) -> Script[T]:
    yield from ()
    return step()
