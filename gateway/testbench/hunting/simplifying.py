"""What makes one list of steps simpler than another, and the simpler lists that are worth a try."""

import itertools
import string
from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from bzxsim.prices import format_price
from engine.values.prices import CENT
from engine.values.rules import MAX_SHARES
from gateway.testbench.hunting.steps import COVERS, REQUESTS, Step

_PLAIN_SIZES = (100, 200, 300, 400, 500, 1000, 10_000, 100_000, 50, 1)
_PLAIN_OFFSETS = (0, -CENT, CENT, -2 * CENT, 2 * CENT, -CENT // 2, CENT // 2)  # from the previous close
_FEW = 8  # steps, among which each pair is worth a try

Steps = list[Step]


def without_an_order(steps: Steps) -> Iterator[Steps]:
    refs = [step.ref for step in steps if step.do == "order"]
    for kept in [*([ref] for ref in reversed(refs)), *([other for other in refs if other != ref] for ref in refs)]:
        if kept != refs:
            yield [step for step in steps if step.ref in ("", *kept)]


def without_covers(steps: Steps) -> Iterator[Steps]:
    """A cover puts the comparison off, so the step that is at fault need not be the last."""
    if any(step.do in COVERS for step in steps):
        yield [step for step in steps if step.do not in COVERS]
        yield steps[:-1]


def rearranged(steps: Steps) -> Iterator[Steps]:
    """Shorter lists that no dropping of one step reaches."""
    for (first, one), (second, other) in itertools.combinations(enumerate(steps[:_FEW]), 2):
        before, between, after = steps[:first], steps[first + 1 : second], steps[second + 1 :]
        if one.held and (other.do, other.ref) == ("answer", one.ref):
            yield [*before, replace(one, held=False), *between, *after]
            yield [*before, *between, replace(one, held=False), *after]
        if (one.do, other.do, other.ref) == ("order", "replace", one.ref):
            yield [*before, replace(one, shares=other.shares, price=other.price), *between, *after]
        if other.do in COVERS:
            yield [*before, other, one]
            yield [*before, other, one, *after[-1:]]
            yield [*before, other, one, *between, *after[:-1]]
        if one.do == other.do == "order":
            yield [replace(step, ref=one.ref) if step.ref == other.ref else step for step in steps if step is not other]
        if "order" not in (one.do, other.do) and after:
            yield [*before, *between, *after]


def with_other_sizes(steps: Steps) -> Iterator[Steps]:
    """A step may be needed only for the size that it leaves, as a part fill is for the fill that ends the order."""
    for at, dropped in enumerate(steps[:-1] if len(steps) <= 2 * _FEW else ()):
        if dropped.do != "order":
            rest = [*steps[:at], *steps[at + 1 :]]
            yield _spread(rest)
            for whole in (step for step in rest if step.do == "fill"):
                yield [replace(step, shares=MAX_SHARES) if step is whole else step for step in rest]


def _spread(steps: Steps) -> Steps:
    """With round lots that all differ, and that leave the orders open."""
    sizes = (100 * (10 * _FEW + at if step.do in REQUESTS else at) for at, step in enumerate(steps))
    return [replace(step, shares=step.shares and size) for step, size in zip(steps, sizes, strict=True)]


class Plainness:
    """The plainest order buys 100 shares of the first symbol at its previous close."""

    def __init__(self, closes: Mapping[str, int]) -> None:
        self._closes, self._first = closes, next(iter(closes))

    def cost(self, steps: Steps) -> tuple[int, ...]:
        closes = self._closes_by_ref(steps)
        distance = sum(abs(step.units - closes[step.ref]) for step in steps if step.price)
        figures = sum(map(self._quirks, steps)), sum(step.shares for step in steps), distance
        return len(steps), *figures, *(step.shares for step in steps), *(ord(step.ref[:1] or " ") for step in steps)

    def _quirks(self, step: Step) -> int:
        rare = step.do in ("replace", "disconnect", "close"), step.side == "sell", step.symbol not in ("", self._first)
        odd = step.shares % 100 != 0, step.units % CENT != 0
        return sum((*rare, *odd, step.held, step.poss_dup, step.fill, step.covers))

    def _closes_by_ref(self, steps: Steps) -> dict[str, int]:
        return {step.ref: self._closes[step.symbol] // CENT * CENT for step in steps if step.do == "order"}

    def plainer(self, steps: Steps) -> Iterator[Steps]:
        """Changes to all the steps at once, which spare many rounds where they work, and then to each alone."""
        closes = self._closes_by_ref(steps)
        names = dict(zip(closes, string.ascii_lowercase, strict=False))
        sold = {step.ref for step in steps if step.side == "sell"}
        at_once = [
            [replace(step, held=False) for step in steps],
            *(_without_auctions(steps, ref) for ref in closes),
            [replace(step, symbol=step.symbol and self._first) for step in steps],
            [replace(step, ref=names.get(step.ref, "")) for step in steps],
            [_mirrored(step, closes[step.ref]) if step.ref in sold else step for step in steps],
            [replace(step, price=step.price and format_price(closes[step.ref])) for step in steps],
            [replace(step, shares=step.shares and {"order": 200, "replace": 300}.get(step.do, 100)) for step in steps],
            _spread(steps),
        ]
        alone = (
            [*steps[:at], other, *steps[at + 1 :]]
            for at, step in enumerate(steps)
            for other in _plainer_steps(step, closes)
        )
        return (each for each in itertools.chain(at_once, alone) if self.cost(each) < self.cost(steps))


def _without_auctions(steps: Steps, ref: str) -> Steps:
    """With a plain fill of one order in place of each auction, which fills by priority."""
    traded = (step for step in steps if step.do != "halt")
    return [Step("fill", ref=ref, shares=step.shares) if step.do == "reopen" else step for step in traded]


def _mirrored(step: Step, close: int) -> Step:
    """A step of a sale as that of a purchase."""
    price = step.price and format_price(max(CENT, 2 * close - step.units))
    return replace(step, side="buy" if step.side else "", price=price)


def _plainer_steps(step: Step, closes: Mapping[str, int]) -> Iterator[Step]:
    yield from (replace(step, held=False), replace(step, poss_dup=False), replace(step, fill=min(step.fill, 1)))
    yield from (replace(step, covers=covers) for covers in range(step.covers))
    if step.do == "disconnect":
        yield replace(step, do="lose")
    elif step.do == "replace":
        yield Step("cancel", ref=step.ref, held=step.held)
    elif step.do == "close":
        yield from (Step("cancel_unasked", ref=ref) for ref in closes)
    if step.shares:
        sizes = (*_PLAIN_SIZES, step.shares // 200 * 100, step.shares // 100 * 100)
        yield from (replace(step, shares=shares) for shares in sizes if shares)
    if step.price:
        yield from (replace(step, price=format_price(closes[step.ref] + offset)) for offset in _PLAIN_OFFSETS)
