"""What becomes of a task that fails. Only the engine's, a lack of memory or an unreadable journal ends the process."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from gateway.exchange import Publisher
from gateway.journal.fatal import die
from gateway.journal.fault_log import FaultLog, first_cause
from gateway.journal.frames import Damaged

RESTART_S = 1.0


def supervised(work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
    """A task whose failure ends the process."""

    def ended(task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()) is not None:
            die(error)

    task = asyncio.create_task(work)
    task.add_done_callback(ended)
    return task


class Restarted:
    """Work that is started again whenever it fails."""

    def __init__(self, name: str, work: Callable[[], Awaitable[None]]) -> None:
        self._name, self._work, self._faults = name, work, FaultLog()
        self.is_down = False

    async def run(self) -> None:
        # A task group that is failing swallows a cancellation, and miscounts those of its own task.
        # So the work has a task to itself, and this task's count says whether to stop.
        this = asyncio.current_task()
        while True:
            try:
                return await asyncio.ensure_future(self._work())
            except Exception as error:
                if isinstance(cause := first_cause(error), OSError | Damaged):
                    die(cause)  # sockets report their own errors, so this is the journal's
                self._faults.note(error, "a task is started again", task=self._name)
            if this is not None and this.cancelling():
                raise asyncio.CancelledError
            self.is_down = True
            await asyncio.sleep(RESTART_S)
            self.is_down = False


class RestartedPublisher:
    """Nobody waits for a publisher while it is down, or one that always fails would hold up every answer."""

    def __init__(self, publisher: Publisher, work: Restarted) -> None:
        self._publisher, self._work = publisher, work

    def sent_check(self) -> Callable[[], bool]:
        is_sent = self._publisher.sent_check()
        return lambda: self._work.is_down or is_sent()
