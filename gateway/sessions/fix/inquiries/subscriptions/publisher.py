"""The task that brings FIX subscribers up to date. It takes its turns on the queue, so its numbers are stored first."""

import asyncio
import contextlib
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator

from feeds.slices import REST_S, Sliced, parts
from gateway.intake.queue import RequestQueue
from gateway.sessions.fix.inquiries.subscriptions.register import Subscriptions
from gateway.sessions.fix.inquiries.subscriptions.subscriber import Subscriber

_REST_FOR_WORK = 20  # so that subscribers get about a twentieth of the time, however many there are
_SHORTEST_REST_S, _LONGEST_REST_S = 0.002, 0.1


class FixPublisher:
    """It tells subscribers which sources have changed, and then gives each a step of its work in rotation."""

    def __init__(self, queue: RequestQueue, subscriptions: Subscriptions) -> None:
        self._queue, self._sources, self._woken = queue, subscriptions.sources, subscriptions.woken
        self._hurry = asyncio.Event()
        self._telling: Iterator[None] | None = None
        self._told = self._wanted = 0  # the number of the latest change that all have heard of, and that a POST awaits
        self._ready: OrderedDict[Subscriber, None] = OrderedDict()
        self._not_reading: dict[Subscriber, None] = {}

    async def run(self) -> None:
        while True:
            # Nothing tells us when a subscriber reads again, so one that is behind is looked at now and then.
            await _wait(self._woken, _LONGEST_REST_S if self._not_reading else None)
            spent_s = await self._queue.call(self._take_a_turn)
            while self._has_work():
                await asyncio.sleep(REST_S)
                spent_s += await self._queue.call(self._take_a_turn)
            if (rest_s := min(_REST_FOR_WORK * spent_s, _LONGEST_REST_S)) >= _SHORTEST_REST_S:
                await _wait(self._hurry, rest_s)

    def _has_work(self) -> bool:
        unfinished = self._telling is not None or self._told < self._wanted
        return unfinished or bool(self._ready) or any(map(Subscriber.is_reading, self._not_reading))

    def _take_a_turn(self) -> float:
        began, ready = time.perf_counter(), self._ready
        self._hurry.clear()
        if self._telling is None:
            self._woken.clear()
            self._telling = self._tell(self._told + 1)
        ready |= self._not_reading
        self._not_reading = {}
        while self._telling is not None or ready:
            if self._telling is not None and next(self._telling, True) is not None:
                self._telling, self._told = None, self._told + 1
            if ready:
                self._serve(ready.popitem(last=False)[0])
            if self._queue.turn.is_over():
                break
        return time.perf_counter() - began

    def _tell(self, change: int) -> Sliced[None]:
        for source in (yield from self._sources.take_changed()):
            end = source.log.end
            for part in parts(list(self._sources.followers.get(source, ()))):
                for follower in part:
                    if follower in self._sources.followers.get(source, ()):
                        _guarded(follower.subscriber, follower.subscriber.hear, follower, change)
                        self._ready[follower.subscriber] = None
                yield
            source.log.forget_before(end)

    def _serve(self, subscriber: Subscriber) -> None:
        if not subscriber.is_behind():
            return
        if subscriber.is_reading():
            _guarded(subscriber, subscriber.step)
            self._ready[subscriber] = None
        else:
            self._not_reading[subscriber] = None

    def sent_check(self) -> Callable[[], bool]:
        sources = self._sources
        sources.ask_for_closes()
        wanted = self._told + (self._telling is not None) + bool(sources.changed or sources.closes_due)

        def is_sent() -> bool:
            behind = *self._ready, *self._not_reading
            return self._told >= wanted and not any(subscriber.is_awaited(wanted) for subscriber in behind)

        if not is_sent():
            self._wanted = max(self._wanted, wanted)
            self._woken.set()
            self._hurry.set()
        return is_sent


def _guarded(subscriber: Subscriber, work: Callable[..., None], *arguments: object) -> None:
    try:
        work(*arguments)
    except MemoryError:
        raise
    except Exception:
        subscriber.connection.fail()


async def _wait(event: asyncio.Event, timeout_s: float | None) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
