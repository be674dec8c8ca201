"""The engine task: take a slice of what waits on the queue, apply it, store it, and only then let it out."""

import asyncio
import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

from engine.commands import Command, StartDay
from engine.events import Event
from engine.values.reasons import Refusal
from feeds.slices import Slice, Sliced, at_once
from gateway.core.committer import RETRY_S, Committer
from gateway.core.dispatcher import Dispatcher
from gateway.intake.queue import QueueItem, RequestQueue
from gateway.intake.requests import InboundBatch, Job, Reset, Script, ScriptRequest
from gateway.journal.fatal import die, out_of_memory
from gateway.market.clock import MarketClock
from gateway.sessions.wall_clock import WallClock

T = TypeVar("T")


class EngineTask:
    """A batch is worked with no `await` in it, so every other task sees the engine only between batches."""

    def __init__(
        self, queue: RequestQueue, dispatcher: Dispatcher, committer: Committer, clock: MarketClock, wall: WallClock
    ) -> None:
        self._queue, self._dispatcher, self._committer = queue, dispatcher, committer
        self._clock, self._wall, self._turn, self._batch = clock, wall, queue.turn, Slice()
        self._finishing = False

    async def run(self) -> None:
        try:
            await self._work()
        except MemoryError as error:
            die(error)  # here, because the loop needs memory to tell anybody that a task has failed

    async def _work(self) -> None:
        queue = self._queue
        while not self._finishing:
            if queue.problem is None:
                self._work_batch(await queue.take())
            else:
                await self._retry()
            while self._committer.keep_up() and queue.is_empty() and not self._finishing:
                await asyncio.sleep(0)
            if not queue.is_empty():
                await asyncio.sleep(0)  # `take` would not let the sockets have their turn
        self._committer.close()

    async def finish(self) -> None:
        """Let `run` end, with a snapshot, once all that was asked so far is done."""
        await self._queue.call(self._stop)

    def _stop(self) -> None:
        self._finishing = True

    async def _retry(self) -> None:
        """Try the journal again, and meanwhile answer the queue."""
        try:
            async with asyncio.timeout(RETRY_S):
                item = await self._queue.take()
        except TimeoutError:
            self._committer.commit()
        else:
            self._work_batch(item)

    def _work_batch(self, item: QueueItem) -> None:
        queue, turn, answers = self._queue, self._turn, []
        self._wall.read()
        if (step := self._clock.quiet_step()) is not None:
            self._dispatcher.apply(step)
        elif self._clock.speed:
            turn.begin()
            at_once(self._play(self._clock.catch_up()))
        self._adopt_follow_ups()
        self._batch.begin()
        while True:
            turn.begin()
            answers.append(self._give_a_turn(item))
            if queue.is_empty() or self._batch.is_over():
                break
            item = queue.take_now()
        self._committer.commit()
        self._adopt_follow_ups()
        queue.admit_waiting()
        for answer in filter(None, answers):
            answer()

    def _adopt_follow_ups(self) -> None:
        """Give a job of their own to those that no item has begun, such as the cancels of a client that was cut off."""
        if self._turn.follow_ups:
            self._queue.set_aside(self._turn.take_follow_ups())

    def _give_a_turn(self, item: QueueItem) -> Callable[[], object] | None:
        """Returns the item's answer if it is finished."""
        if isinstance(item, InboundBatch):
            job = self._dispatcher.serve(item)
        elif isinstance(item, ScriptRequest):
            job = self._run_script(item)
        else:
            job = item
            self._queue.turn_taken()
        if type(item) is not InboundBatch:
            self._dispatcher.finish_run()
        try:
            next(job)
        except StopIteration as end:
            return cast("Callable[[], object] | None", end.value)  # unquoted, it would be built each time
        self._queue.set_aside(job)
        return None

    def _run_script(self, request: ScriptRequest) -> Job:
        try:
            answer = partial(_settle, request.outcome.set_result, (yield from self._play(request.script)))
        except Exception as error:
            if out_of_memory(error):  # the script may have stopped between two changes that belong together
                die(error)
            answer = partial(_settle, request.outcome.set_exception, error)
        yield from self._turn.take_follow_ups()
        return answer

    def _play(self, script: Script[T]) -> Sliced[T]:
        try:
            command = next(script)
            while True:
                if command is None:
                    yield from self._turn.give_way()
                    command = next(script)
                    continue
                try:
                    events = self._carry_out(command)
                except Refusal as refusal:
                    command = script.throw(refusal)
                else:
                    command = script.send(events)
        except StopIteration as end:
            return cast(T, end.value)

    def _carry_out(self, command: Command | Reset) -> list[Event]:
        try:
            if isinstance(command, Reset):
                self._committer.start_over(command)
                return []
            if type(command) is StartDay:
                self._committer.before_day(command.day.date)
        except Refusal:
            raise
        except Exception as error:
            die(error)  # half a commit or half a reset is not only the script's affair
        return self._dispatcher.operate(command)


def _settle(set_outcome: Callable[[Any], None], outcome: object) -> None:
    with contextlib.suppress(asyncio.InvalidStateError):  # whoever asked has given up
        set_outcome(outcome)
