"""What a hunt's rounds add up to: the moves that were really made, and what could not be checked."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from bzxsim.hunting import Finding, Hunt
from gateway.testbench.hunting.belief import unchecked
from gateway.testbench.hunting.round import Outcome
from gateway.testbench.hunting.steps import MOVES, REQUESTS

_STUCK = 10  # rounds in a row that fail at their first step, after which there is no more to learn
_ENOUGH_FILLS = 10  # for a driver to have shown every field that it has


@dataclass
class Tally:
    """The rounds that shrink or confirm a failure are not counted."""

    rounds: int = 0
    unconfirmed: int = 0  # failures that did not happen again
    skipped: int = 0  # steps of a replay that had become impossible
    _failed_at_once: int = 0
    _made: Counter[str] = field(default_factory=Counter)
    _declined: Counter[str] = field(default_factory=Counter)
    _unplayable: set[str] = field(default_factory=set)
    _given: set[str] = field(default_factory=set)
    _unknown: set[str] = field(default_factory=set)

    @property
    def is_stuck(self) -> bool:
        return self._failed_at_once >= _STUCK

    def add(self, outcome: Outcome) -> None:
        self.rounds += 1
        self._failed_at_once = self._failed_at_once + 1 if outcome.failure and len(outcome.scenes) <= 1 else 0
        self._made.update(step.move or step.do for step in outcome.steps)
        self._declined.update(outcome.declined)
        self._unplayable |= {outcome.unplayable} - {""}
        self._given |= outcome.given
        self._unknown |= outcome.unknown

    def result(self, findings: list[Finding], error: str | None) -> Hunt:
        requests = {name: self._made[name] for name in REQUESTS} | {"declined": self._declined.total()}
        moves: dict[str, int] = {name: self._made[name] for name in MOVES}
        return Hunt(self.rounds, findings, requests, moves, list(self._notes()), error)

    def _notes(self) -> Iterator[str]:
        if self._declined and not self._made["order"]:
            yield f"The client declined every order, so nothing was tested: {next(iter(self._declined))}"
        if self._made["fills"] > _ENOUGH_FILLS and (note := unchecked(self._given, self._unknown)):
            yield note
        if self.is_stuck:
            yield f"The hunt stopped early, since {_STUCK} rounds in a row failed at once."
        if self.skipped:
            yield f"Of the saved steps, {self.skipped} had become impossible and were skipped."
        if self.unconfirmed:
            yield (
                f"Of the rounds that failed, {self.unconfirmed} passed when played again, and so are not findings. "
                "The client may have a race of its own, or may need a longer --settle or --timeout."
            )
        yield from (f"Some rounds ended early, because {why}." for why in sorted(self._unplayable))
