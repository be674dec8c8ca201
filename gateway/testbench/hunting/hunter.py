"""A whole hunt: its rounds, and the shrinking and confirming of each new failure."""

import asyncio
import itertools
from collections.abc import Callable, Sequence
from functools import partial

from gateway.testbench.hunting.aiming import Aim
from gateway.testbench.hunting.conversation import Conversation
from gateway.testbench.hunting.driver import DriverError, DriverLink
from gateway.testbench.hunting.failure import Failure
from gateway.testbench.hunting.findings import Findings
from gateway.testbench.hunting.patience import Patience
from gateway.testbench.hunting.round import Outcome, Round, Source
from gateway.testbench.hunting.shrinking import Shrinker
from gateway.testbench.hunting.simplifying import Plainness
from gateway.testbench.hunting.steps import Step
from gateway.testbench.hunting.tally import Tally
from gateway.testbench.hunting.venue import Blueprint, Venue

_TRIES = 3  # to make a failure happen again
_SLOW_KINDS = ("silence", "hang", "death")  # of failure, each of which costs a wait or a new driver

Progress = Callable[[int, str], None]
"""It is told how many rounds are done, and what is under way."""


class Hunter:
    def __init__(
        self, blueprint: Blueprint, command: Sequence[str], patience: Patience, without: frozenset[str]
    ) -> None:
        self._blueprint, self._patience, self._without = blueprint, patience, without
        self._stirred = asyncio.Event()
        self.driver, self.findings, self.tally = DriverLink(command, self._stirred), Findings(), Tally()
        self._venues: list[Venue] = []
        self._senders = itertools.count(1)
        self._ever_began = False

    async def close(self) -> None:
        try:
            await self.driver.stop()
        finally:
            await self._close_venues(keep=0)

    async def hunt(self, rounds: int, seed: int, progress: Progress) -> None:
        aim, tally, findings = Aim(seed, self._blueprint.closes), self.tally, self.findings
        while tally.rounds < rounds and not tally.is_stuck:
            outcome = await self._play(partial(aim.steps, tally.rounds), findings.knows)
            tally.add(outcome)
            if (failure := outcome.failure) is not None and not findings.knows(failure):
                progress(tally.rounds, "Shrinking a failure")
                if (small := await self._investigate(outcome)) is None:
                    tally.unconfirmed += 1
                elif findings.add(small, failure):
                    aim.steer_clear(small.steps, always=failure.kind in _SLOW_KINDS)
            progress(tally.rounds, f"Hunting, {len(findings.distinct())} found")

    async def replay(self, steps: list[Step]) -> None:
        outcome = await self._play_again(steps)
        if outcome.failure is not None and outcome.failure.kind == "request":
            outcome = await self._play_again(steps, careful=True)
        self.tally.add(outcome)
        self.tally.skipped = outcome.skipped + len(outcome.declined)
        if outcome.failure is not None:
            self.findings.add(outcome, outcome.failure)

    async def _investigate(self, first: Outcome) -> Outcome | None:
        """Shrink a failed round. Returns None unless it fails again when the client is given all its time."""
        play = partial(self._play_hastily, first.failed.kind)
        try:
            small = await Shrinker(play, Plainness(self._blueprint.closes), first).shrunk()
            if first.failed.certain or self.findings.has_as_short(small):
                return small
            return await self._confirmed(small) or (None if small is first else await self._confirmed(first))
        except (DriverError, asyncio.CancelledError):
            self.findings.add(first, first.failed)  # the hunt is over, and a long finding is better than none
            raise

    async def _confirmed(self, outcome: Outcome) -> Outcome | None:
        kind = outcome.failed.kind
        for _ in range(_TRIES):
            again = await self._play_again(outcome.steps, careful=kind == "request")
            if again.failure is not None and again.failure.kind == kind:
                return again
        return None

    async def _play_hastily(self, kind: str, steps: list[Step]) -> Outcome:
        return await self._play(lambda _: iter(steps), lambda each: each.kind == kind or self.findings.knows(each))

    async def _play_again(self, steps: list[Step], careful: bool = False) -> Outcome:
        return await self._play(lambda _: iter(steps), lambda _: False, careful)

    async def _play(self, source: Source, is_hasty: Callable[[Failure], bool], careful: bool = False) -> Outcome:
        # The last round's exchange stays, so that its client can log out when the driver drops it.
        await self._close_venues(keep=1)
        self._venues.append(venue := Venue(self._blueprint, self._blueprint.sender(next(self._senders)), self._stirred))
        if self._ever_began:
            self.driver.forget_standard_error()
        talk = Conversation(self.driver, self._patience, self._stirred, is_hasty)
        outcome = await Round(venue, talk, careful).play(source, self._without)
        if outcome.failure is not None and not outcome.began:
            if not self._ever_began:
                raise DriverError(f"the hunt could not begin: {outcome.failure.summary}", outcome.failure.detail)
            outcome.failure.summary = f"at the start of a new round, {outcome.failure.summary}"
        self._ever_began = True
        return outcome

    async def _close_venues(self, keep: int) -> None:
        while len(self._venues) > keep:
            await self._venues.pop(0).close()
