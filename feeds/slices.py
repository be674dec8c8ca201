"""Long work, done a slice at a time so that other clients are served in between."""

import asyncio
from collections.abc import Callable, Generator, Iterator, Sequence
from math import inf
from time import perf_counter, thread_time
from typing import Any, TypeAlias, TypeVar, cast
from weakref import WeakKeyDictionary

T = TypeVar("T")
U = TypeVar("U")

SLICE_S = 0.008  # of processor time
REST_S = 0.001  # after a slice; a short request needs several passes of the loop, and gets them all in this time
PART = 250  # the orders, symbols or rows that are handled without a look at the clock

Sliced: TypeAlias = Generator[None, Any, T]
"""Work that yields wherever others may be served. It is interrupted there only if its slice is used up."""


class Slice:
    """A share of processor time. Time in which the system ran another program does not count."""

    def __init__(self) -> None:
        self._read_at = self._lead = -inf  # when the processor's clock was last read, and its lead on the other
        self.begin()

    def begin(self) -> None:
        if (now := perf_counter()) > self._read_at + SLICE_S / 8:  # a lone order would feel a system call
            self._read_at, self._lead = now, thread_time() - now
        self._ends = now + SLICE_S

    def is_over(self) -> bool:
        return perf_counter() >= self._ends and thread_time() >= self._ends + self._lead


def parts(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[first : first + PART] for first in range(0, len(items), PART))


def each(convert: Callable[[T], U], items: Sequence[T]) -> Sliced[list[U]]:
    """Convert every item. A single part is never interrupted."""
    converted: list[U] = []
    for part in parts(items):
        if converted:
            yield
        converted += map(convert, part)
    return converted


def at_once(work: Sliced[T]) -> T:
    try:
        while True:
            next(work)
    except StopIteration as end:
        return cast(T, end.value)


_lanes: WeakKeyDictionary[asyncio.AbstractEventLoop, asyncio.Semaphore] = WeakKeyDictionary()


async def in_slices(work: Sliced[T]) -> T:
    """Do work outside the engine task. All such work shares one lane, so a hundred jobs delay others as one does."""
    loop = asyncio.get_running_loop()
    lane = _lanes.setdefault(loop, asyncio.Semaphore())
    while True:
        await lane.acquire()
        share = Slice()
        try:
            next(work)
            while not share.is_over():
                next(work)
        except StopIteration as end:
            return cast(T, end.value)
        finally:  # never at once, or jobs that each end within a slice could follow one another with no pause
            loop.call_later(REST_S if share.is_over() else 0, lane.release)
