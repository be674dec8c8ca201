"""Shrinking a failed round to the fewest steps and the plainest numbers that still fail."""

import time
from collections.abc import Awaitable, Callable, Iterator

from gateway.testbench.hunting.round import Outcome
from gateway.testbench.hunting.simplifying import (
    Plainness,
    Steps,
    rearranged,
    with_other_sizes,
    without_an_order,
    without_covers,
)
from gateway.testbench.hunting.steps import REQUESTS

LIMIT_S = 120.0  # for one finding, which only a client that takes seconds to log on can reach


class Shrinker:
    """`play` skips what has become impossible and cuts numbers to fit, so any list of steps is worth trying."""

    def __init__(self, play: Callable[[Steps], Awaitable[Outcome]], plainness: Plainness, failed: Outcome) -> None:
        self._play, self._plainness = play, plainness
        self._best, self._tried = failed, {tuple(failed.steps)}
        self._deadline = time.monotonic() + LIMIT_S

    async def shrunk(self) -> Outcome:
        before = None
        while before is not self._best:
            before = self._best
            await self._try_each(without_covers)
            await self._try_each(without_an_order)
            await self._drop_steps()
            await self._try_each(self._plainness.plainer)
            if before is self._best:
                await self._try_each(rearranged)
                await self._try_each(with_other_sizes)
        return self._best

    async def _try_each(self, candidates: Callable[[Steps], Iterator[Steps]]) -> None:
        """Try the candidates that come from the best so far, and start again from each that is better."""
        before = None
        while before is not self._best:
            before = self._best
            for steps in candidates(before.steps):
                await self._try(steps)
                if before is not self._best:
                    break

    async def _drop_steps(self) -> None:
        """Drop runs of steps, long ones first. The orders stay, and so does the last step, at which the round fails."""
        size = max(1, len(self._best.steps) // 2)
        while size:
            end = len(self._best.steps) - 1
            while end > 0:
                steps, start = self._best.steps, max(0, end - size)
                await self._try([step for at, step in enumerate(steps) if not start <= at < end or step.do == "order"])
                end = min(start, len(self._best.steps) - 1)
            size //= 2

    async def _try(self, steps: Steps) -> None:
        if tuple(steps) in self._tried or time.monotonic() > self._deadline:
            return
        self._tried.add(tuple(steps))
        outcome, cost = await self._play(steps), self._plainness.cost
        if _is_the_same_bug(outcome, self._best) and cost(outcome.steps) < cost(self._best.steps):
            self._best = outcome


def _is_the_same_bug(new: Outcome, old: Outcome) -> bool:
    """A failure at another step, or in another field, is another bug, and to follow it would lose this one."""
    if new.failure is None or old.failure is None or not new.began or new.failure.kind != old.failure.kind:
        return False
    if new.failure.mark == old.failure.mark or old.failure.covered:
        return True
    return new.failure.is_about_the_same(old.failure) and _last(new.steps) == _last(old.steps)


def _last(steps: Steps) -> str:
    """The kind of the last step, where those that can bring the same report count as one."""
    do = steps[-1].do if steps else ""
    return "answer" if do in REQUESTS else {"reopen": "fill", "close": "cancel_unasked"}.get(do, do)
