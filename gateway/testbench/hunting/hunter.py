"""A whole hunt: its rounds, the shrinking of each new failure, and the findings, each of them once."""

import asyncio
import contextlib
import itertools
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from functools import partial

import msgspec

from bzxsim.hunting import Finding, Hunt
from gateway.testbench.hunting import story
from gateway.testbench.hunting.aiming import Aim
from gateway.testbench.hunting.belief import unchecked
from gateway.testbench.hunting.driver import DriverError, DriverLink
from gateway.testbench.hunting.failure import Failure, Mark
from gateway.testbench.hunting.patience import Patience
from gateway.testbench.hunting.round import Outcome, Round, Steps
from gateway.testbench.hunting.shrinking import Shrinker
from gateway.testbench.hunting.steps import MOVES, REQUESTS, Step
from gateway.testbench.hunting.table import Table
from gateway.testbench.hunting.venue import Blueprint, Venue

_STUCK = 10  # rounds in a row that fail at their first step, after which there is no more to learn
_ENOUGH_FILLS = 10  # for a driver to have shown every field that it has
_TRIES = 3  # to make a failure happen again

Progress = Callable[[int, str], None]
"""It is told how many rounds are done, and what is under way."""


class Hunter:
    def __init__(
        self, blueprint: Blueprint, command: Sequence[str], patience: Patience, without: frozenset[str]
    ) -> None:
        self._blueprint, self._patience, self._without = blueprint, patience, without
        self._stirred = asyncio.Event()
        self.driver = DriverLink(command, self._stirred)
        self._venues: list[Venue] = []
        self._senders = itertools.count(1)
        self._ever_began = False
        self._found: dict[Mark, Outcome] = {}
        self._known: set[Mark] = set()  # the failures that lead to a finding that we have
        self._rounds: Counter[str] = Counter()  # the requests and the moves of all the rounds
        self._played = self._unconfirmed = self._skipped = 0
        self._declined: Counter[str] = Counter()
        self._unplayable: set[str] = set()
        self._given: set[str] = set()
        self._unknown: set[str] = set()
        self._stuck = 0

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        try:
            yield
        finally:
            try:
                await self.driver.stop()
            finally:
                await self._close_venues(keep=0)

    async def _close_venues(self, keep: int) -> None:
        while len(self._venues) > keep:
            await self._venues.pop(0).close()

    async def _play(self, steps: Steps, is_hasty: Callable[[Failure], bool], careful: bool = False) -> Outcome:
        # The last round's exchange stays, so that its client can log out when the driver drops it.
        await self._close_venues(keep=1)
        self._venues.append(venue := Venue(self._blueprint, self._blueprint.sender(next(self._senders)), self._stirred))
        if self._ever_began:
            self.driver.forget_standard_error()
        outcome = await Round(venue, self.driver, self._patience, self._stirred, is_hasty, careful).play(
            steps, self._without
        )
        if outcome.failure is not None and not outcome.began and not self._ever_began:
            raise DriverError(f"the hunt could not begin: {outcome.failure.summary}", outcome.failure.detail)
        self._ever_began = True
        return outcome

    async def _play_again(self, steps: list[Step], careful: bool = False) -> Outcome:
        return await self._play(partial(_listed, steps), lambda _: not careful, careful)

    # Hunting and replaying

    async def hunt(self, rounds: int, seed: int, progress: Progress) -> None:
        aim = Aim(seed, self._blueprint.closes)
        while self._played < rounds and self._stuck < _STUCK:
            outcome = await self._play(partial(aim.steps, self._played), self._is_known)
            self._count(outcome)
            self._stuck = self._stuck + 1 if outcome.failure is not None and len(outcome.scenes) <= 1 else 0
            if outcome.failure is not None and not self._is_known(outcome.failure):
                progress(self._played, "Shrinking a failure")
                await self._investigate(outcome, outcome.failure, aim)
            progress(self._played, f"Hunting, {len(self._found)} found")

    async def replay(self, steps: list[Step]) -> None:
        outcome = await self._play(partial(_listed, steps), lambda _: False)
        if outcome.failure is not None and outcome.failure.kind == "request":
            outcome = await self._play_again(steps, careful=True)
        self._count(outcome)
        self._skipped = len(steps) - len(outcome.scenes) if outcome.failure is None else outcome.skipped
        if outcome.failure is not None:
            self._found[outcome.failure.identity] = outcome

    def _is_known(self, failure: Failure) -> bool:
        return not self._known.isdisjoint((failure.mark, failure.identity))

    async def _investigate(self, first: Outcome, failure: Failure, aim: Aim) -> None:
        """Shrink a failure, and keep it if it is new and happens again with all the time in the world."""
        # It is kept meanwhile, in case the hunt cannot go on.
        self._found[provisional := ("unshrunk",)] = first
        small = await Shrinker(self._play_again, self._blueprint.closes).shrunk(first)
        assert small.failure is not None
        earlier = self._found.get(small.failure.identity)
        if earlier is not None and len(earlier.scenes) <= len(small.scenes):
            confirmed: Outcome | None = earlier
        elif failure.certain:
            confirmed = small
        else:
            confirmed = await self._confirmed(small) or (None if small is first else await self._confirmed(first))
        del self._found[provisional]
        if confirmed is None or confirmed.failure is None:
            self._unconfirmed += 1
            return
        identity = confirmed.failure.identity
        if identity not in self._found:
            aim.steer_clear(confirmed.steps, always=failure.kind in ("silence", "hang", "death"))
        self._found[identity] = confirmed
        self._known |= {identity, identity if confirmed.failure.covered else failure.mark}

    async def _confirmed(self, outcome: Outcome) -> Outcome | None:
        assert outcome.failure is not None
        for _ in range(_TRIES):
            again = await self._play(
                partial(_listed, outcome.steps), lambda _: False, outcome.failure.kind == "request"
            )
            if again.failure is not None and again.failure.kind == outcome.failure.kind:
                return again
        return None

    # The result

    def _count(self, outcome: Outcome) -> None:
        self._played += 1
        self._rounds.update(step.move or step.do for step in outcome.steps)
        self._declined.update(outcome.declined)
        self._unplayable |= {outcome.unplayable} - {""}
        self._given |= outcome.given
        self._unknown |= outcome.unknown

    def findings(self) -> list[tuple[Finding, list[Step]]]:
        found = []
        for outcome in self._found.values():
            failure = outcome.failure
            assert failure is not None
            report = story.report(outcome.scenes, failure, outcome.standard_error)
            steps = msgspec.to_builtins(outcome.steps)
            found.append((Finding(story.sentence(failure.summary), steps, failure.differences, report), outcome.steps))
        return found

    def result(self, findings: list[Finding], error: str | None) -> Hunt:
        requests = {name: self._rounds[name] for name in REQUESTS} | {"declined": self._declined.total()}
        moves: dict[str, int] = {name: self._rounds[name] for name in MOVES}
        return Hunt(self._played, findings, requests, moves, list(self._notes()), error)

    def _notes(self) -> Iterator[str]:
        if self._declined and not self._rounds["order"]:
            yield f"The client declined every order, so nothing was tested: {next(iter(self._declined))}"
        if self._rounds["fills"] > _ENOUGH_FILLS and (note := unchecked(self._given, self._unknown)):
            yield note
        if self._stuck >= _STUCK:
            yield f"The hunt stopped early, since {_STUCK} rounds in a row failed at once."
        if self._skipped:
            yield f"Of the saved steps, {self._skipped} had become impossible and were skipped."
        if self._unconfirmed:
            yield (
                f"Of the rounds that failed, {self._unconfirmed} passed when played again, and so are not findings. "
                "The client may have a race of its own, or may need a longer --settle or --timeout."
            )
        yield from (f"Some rounds ended early, because {why}." for why in sorted(self._unplayable))


def _listed(steps: list[Step], _: Table) -> Iterator[Step]:
    return iter(steps)
