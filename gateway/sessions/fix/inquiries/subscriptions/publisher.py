"""The task that brings FIX subscribers up to date. It takes a turn on the queue, so its numbers are stored first."""

import asyncio
import contextlib
import time
from collections.abc import Callable

from gateway.intake.queue import RequestQueue
from gateway.sessions.fix.inquiries.subscriptions.register import Subscriptions

_REST_FOR_WORK = 20  # so that subscribers get about a twentieth of the time, however many there are
_SHORTEST_REST_S, _LONGEST_REST_S = 0.002, 0.1


class FixPublisher:
    def __init__(self, queue: RequestQueue, subscriptions: Subscriptions) -> None:
        self._queue, self._subscriptions = queue, subscriptions
        self._hurry = asyncio.Event()
        self._served = 0  # `changes`, as of the latest turn that is stored and sent

    async def run(self) -> None:
        subscriptions = self._subscriptions
        while True:
            # Nothing tells us when a subscriber reads again, so one that is behind is looked at now and then.
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LONGEST_REST_S if subscriptions.behind else None):
                    await subscriptions.woken.wait()
            self._served, spent_s = await self._queue.call(self._turn)
            if (rest_s := min(_REST_FOR_WORK * spent_s, _LONGEST_REST_S)) >= _SHORTEST_REST_S:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(rest_s):
                        await self._hurry.wait()

    def _turn(self) -> tuple[int, float]:
        began = time.perf_counter()
        self._hurry.clear()
        self._subscriptions.publish()
        return self._subscriptions.changes, time.perf_counter() - began

    def sent_check(self) -> Callable[[], bool]:
        subscriptions = self._subscriptions
        if subscriptions.behind:  # it may be reading again
            subscriptions.wake()
        wanted = subscriptions.changes
        if self._served < wanted:
            self._hurry.set()
        return lambda: self._served >= wanted or not subscriptions.active
