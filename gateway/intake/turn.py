"""The turn of the queue's item that is being served: its share of time, and the long work that it has begun."""

from collections.abc import Callable, Iterator, Sequence
from operator import call
from typing import TypeVar

import structlog

from feeds import slices
from feeds.slices import Slice, Sliced, parts

log = structlog.get_logger()

T = TypeVar("T")


class Turn(Slice):
    def __init__(self) -> None:
        super().__init__()
        # Each runs to its end, even if whoever began it has gone. Their next request, and their answer, wait for it.
        self.follow_ups: list[Iterator[None]] = []
        self._passing = False

    def for_each(self, items: Sequence[T], act: Callable[[T], object]) -> None:
        """Act on the first part of the items now, and on the rest in a follow-up."""

        def the_rest() -> Sliced[None]:
            for part in parts(items[slices.PART :]):
                yield
                for item in part:
                    act(item)

        for item in items[: slices.PART]:
            act(item)
        if len(items) > slices.PART:
            self.follow_ups.append(the_rest())

    def afterward(self, act: Callable[[], None]) -> None:
        """Act once the follow-ups so far are done: at once, if there are none."""
        (self.later if self.follow_ups else call)(act)

    def later(self, act: Callable[[], None]) -> None:
        """Act once the present command or request is done."""
        self.follow_ups.append(step() for step in [act])

    def give_way(self) -> Sliced[None]:
        """Finish the follow-ups so far, and let others be served if the turn is over."""
        if self.follow_ups:
            yield from self.take_follow_ups()
        passing, self._passing = self._passing, False
        if passing or self.is_over():
            yield

    def wait_while(self, condition: Callable[[], bool]) -> Sliced[None]:
        """For a long step: pass each turn until others' work has ended the condition."""
        while condition():
            self._passing = True
            yield

    def take_follow_ups(self) -> Sliced[None]:
        """The follow-ups so far as one piece of work, with any that they begin."""
        taken, self.follow_ups = self.follow_ups, []
        return self._finish(taken)

    def _finish(self, taken: list[Iterator[None]]) -> Sliced[None]:
        for work in taken:
            try:
                for _ in work:
                    taken += self.follow_ups
                    self.follow_ups.clear()
                    if self.is_over():
                        yield
            except MemoryError:
                raise
            except Exception:
                log.error("internal error; a request was left unfinished", exc_info=True)
            taken += self.follow_ups
            self.follow_ups.clear()
