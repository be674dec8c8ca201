"""The bugs that a hunt has found, each of them once."""

from gateway.testbench.hunting.failure import Failure, Mark
from gateway.testbench.hunting.round import Outcome


class Findings:
    def __init__(self) -> None:
        self._shortest: dict[Mark, Outcome] = {}
        self._known: set[Mark] = set()  # the failures that have shrunk to one of them

    def knows(self, failure: Failure) -> bool:
        return not self._known.isdisjoint((failure.mark, failure.identity, _as_seen(failure)))

    def has_as_short(self, outcome: Outcome) -> bool:
        earlier = self._shortest.get(outcome.failed.identity)
        return earlier is not None and len(earlier.scenes) <= len(outcome.scenes)

    def add(self, outcome: Outcome, first: Failure) -> bool:
        """Keep a round that has been shrunk from one that ended in `first`. Returns whether its bug is new."""
        identity, is_new = outcome.failed.identity, outcome.failed.identity not in self._shortest
        if not self.has_as_short(outcome):
            self._shortest[identity] = outcome
        self._known |= {identity, _as_seen(first)}
        return is_new

    def distinct(self) -> list[Outcome]:
        """In the order of their finding, less those that another explains."""
        kept: list[Outcome] = []
        for outcome in sorted(self._shortest.values(), key=lambda each: len(each.scenes)):
            if not any(_explains(other, outcome) for other in kept):
                kept.append(outcome)
        return [outcome for outcome in self._shortest.values() if any(outcome is each for each in kept)]


def _as_seen(failure: Failure) -> Mark:
    """The last report of a covered failure need not be the one at fault, so it says nothing of uncovered ones."""
    return (*failure.mark, "covered") if failure.covered else failure.mark


def _explains(short: Outcome, long: Outcome) -> bool:
    """Whether two wrong states are one bug: it shows in another field of the fills, or only at a later step."""
    if not (short.failed.kind == "state" and short.steps and short.failed.is_about_the_same(long.failed)):
        return False
    few, many = ([step.do for step in outcome.steps] for outcome in (short, long))
    if few == many:
        return short.failed.mark[:-1] == long.failed.mark[:-1]
    # Nearly every finding has an order and a fill, so there the wrong figures must be the same too.
    commonplace = few[-1] in ("order", "fill") and short.failed.differences != long.failed.differences
    return short.failed.mark[-1] == long.failed.mark[-1] and not commonplace and few[-1] in many[:-1]
