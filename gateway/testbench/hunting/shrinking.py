"""Shrinking a failed round to the fewest steps and the plainest numbers that still fail."""

import itertools
import string
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping

from msgspec.structs import replace

from bzxsim.prices import format_price
from engine.values.prices import CENT
from gateway.testbench.hunting.round import Outcome
from gateway.testbench.hunting.steps import Step

LIMIT_S = 120.0  # for one finding, which only a client that takes seconds to log on can reach

_PLAIN_SIZES = (100, 200, 300, 500, 1000, 10_000, 50, 1)
_FEW = 8  # steps, among which each pair is worth a try


class Shrinker:
    """`play` skips what has become impossible and cuts numbers to fit, so any list of steps is worth trying."""

    def __init__(self, play: Callable[[list[Step]], Awaitable[Outcome]], closes: Mapping[str, int]) -> None:
        self._play, self._closes = play, closes

    async def shrunk(self, outcome: Outcome) -> Outcome:
        self._best, self._tried = outcome, {tuple(outcome.steps)}
        self._deadline = time.monotonic() + LIMIT_S
        before = None
        while before is not self._best:
            before = self._best
            await self._try_each(_without_an_order)
            await self._drop_steps()
            await self._try_each(self._plainer)
            if before is self._best:
                await self._try_each(_without_a_pair)
        return self._best

    async def _try_each(self, candidates: Callable[[list[Step]], Iterator[list[Step]]]) -> None:
        """Try the candidates that come from the best so far, and start again from each that is better."""
        improved = True
        while improved:
            improved = False
            for steps in candidates(self._best.steps):
                if improved := await self._try(steps):
                    break

    async def _drop_steps(self) -> None:
        """Drop runs of steps, long ones first. The last step stays, since it is where the round fails."""
        size = max(1, len(self._best.steps) // 2)
        while size:
            end = len(self._best.steps) - 1
            while end > 0:
                steps, start = self._best.steps, max(0, end - size)
                await self._try([step for at, step in enumerate(steps) if not start <= at < end or step.do == "order"])
                end = min(start, len(self._best.steps) - 1)
            size //= 2

    async def _try(self, steps: list[Step]) -> bool:
        if tuple(steps) in self._tried or time.monotonic() > self._deadline:
            return False
        self._tried.add(tuple(steps))
        outcome, best = await self._play(steps), self._best
        if (failure := outcome.failure) is None or best.failure is None or not outcome.began:
            return False
        # Another failure at another step is another bug, which would hide this one.
        at_the_same_step = failure.kind == best.failure.kind and _last(outcome.steps) == _last(best.steps)
        if (failure.mark == best.failure.mark or at_the_same_step) and self._cost(outcome.steps) < self._cost(
            best.steps
        ):
            self._best = outcome
        return self._best is outcome

    # Plainness

    def _cost(self, steps: list[Step]) -> tuple[int, ...]:
        first, closes = next(iter(self._closes)), self._closes_by_ref(steps)
        quirks = sum(
            step.held + step.poss_dup + step.fill + step.covers + (step.side == "sell") + (step.do == "disconnect")
            + (step.symbol not in ("", first)) + (step.shares % 100 != 0) + (step.units % CENT != 0)
            for step in steps
        )  # fmt: skip
        distance = sum(abs(step.units - closes[step.ref]) for step in steps if step.price)
        return len(steps), quirks, sum(step.shares for step in steps), distance, *(ord(s.ref[:1] or " ") for s in steps)

    def _closes_by_ref(self, steps: list[Step]) -> dict[str, int]:
        return {step.ref: self._closes[step.symbol] // CENT * CENT for step in steps if step.do == "order"}

    def _plainer(self, steps: list[Step]) -> Iterator[list[Step]]:
        """Changes to all the steps at once, which spare many rounds where they work, and then to each alone."""
        first, closes = next(iter(self._closes)), self._closes_by_ref(steps)
        names = dict(zip(closes, string.ascii_lowercase, strict=False))
        at_once = [
            [replace(step, held=False) for step in steps],
            [replace(s, do="fill") if s.do == "reopen" else s for s in steps if s.do != "halt"],
            [replace(step, symbol=step.symbol and first, ref=names.get(step.ref, "")) for step in steps],
            [replace(step, ref=names.get(step.ref, "")) for step in steps],
            [replace(step, price=step.price and format_price(closes[step.ref])) for step in steps],
            [replace(step, shares=step.shares and _plain_size(step)) for step in steps],
        ]
        alone = (
            [*steps[:at], other, *steps[at + 1 :]]
            for at, step in enumerate(steps)
            for other in _plainer_steps(step, closes.get(step.ref, 0))
        )
        return (each for each in itertools.chain(at_once, alone) if self._cost(each) < self._cost(steps))


def _last(steps: list[Step]) -> str:
    return "" if not steps else "fill" if steps[-1].do == "reopen" else steps[-1].do


def _plain_size(step: Step) -> int:
    return {"order": 300, "replace": 400}.get(step.do, 100)


def _plainer_steps(step: Step, close: int) -> Iterator[Step]:
    yield from (replace(step, held=False), replace(step, poss_dup=False), replace(step, fill=min(step.fill, 1)))
    yield from (replace(step, covers=covers) for covers in range(step.covers))
    if step.do == "disconnect":
        yield replace(step, do="lose")
    if step.side:
        yield replace(step, side="buy")
    if step.shares:
        sizes = (*_PLAIN_SIZES, step.shares // 100 * 100, step.shares // 200 * 100)
        yield from (replace(step, shares=shares) for shares in sizes if shares)
    if step.price:
        yield from (replace(step, price=format_price(close + cents * CENT)) for cents in (0, -1, 1, -2, 2))


def _without_an_order(steps: list[Step]) -> Iterator[list[Step]]:
    refs = [step.ref for step in steps if step.do == "order"]
    for kept in [*([ref] for ref in reversed(refs)), *([other for other in refs if other != ref] for ref in refs)]:
        if kept != refs:
            yield [step for step in steps if step.ref in ("", *kept)]


def _without_a_pair(steps: list[Step]) -> Iterator[list[Step]]:
    """Some steps can only go together, as a halt and its reopening do."""
    removable = [at for at, step in enumerate(steps[:-1]) if step.do != "order"] if len(steps) <= _FEW else []
    for pair in itertools.combinations(removable, 2):
        yield [step for at, step in enumerate(steps) if at not in pair]
