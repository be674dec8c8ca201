"""The bugs that a hunt has found, each of them once."""

from gateway.testbench.hunting.failure import Failure, Mark
from gateway.testbench.hunting.round import Outcome

_OF_FILLS = {"filled", "average_price", "position"}


class Findings:
    def __init__(self) -> None:
        self._shortest: dict[Mark, Outcome] = {}
        self._known: set[Mark] = set()  # the failures that have shrunk to one of them

    def knows(self, failure: Failure) -> bool:
        return not self._known.isdisjoint((failure.mark, failure.identity))

    def has_as_short(self, outcome: Outcome) -> bool:
        earlier = self._shortest.get(outcome.failed.identity)
        return earlier is not None and len(earlier.scenes) <= len(outcome.scenes)

    def add(self, outcome: Outcome, first: Failure) -> bool:
        """Keep a round that has been shrunk from one that ended in `first`. Returns whether its bug is new."""
        identity, is_new = outcome.failed.identity, outcome.failed.identity not in self._shortest
        if not self.has_as_short(outcome):
            self._shortest[identity] = outcome
        self._known |= {identity, identity if outcome.failed.covered else first.mark}
        return is_new

    def distinct(self) -> list[Outcome]:
        """In the order of their finding, less those that another explains."""
        kept: list[Outcome] = []
        for outcome in sorted(self._shortest.values(), key=lambda each: len(each.scenes)):
            if not any(_explains(other, outcome) for other in kept):
                kept.append(outcome)
        return [outcome for outcome in self._shortest.values() if any(outcome is each for each in kept)]


def _explains(short: Outcome, long: Outcome) -> bool:
    """Whether two wrong states are one bug: it shows in another field of the fills, or only at a later step."""
    if not (short.failed.kind == long.failed.kind == "state" and short.steps):
        return False
    fields, culprit = {short.failed.mark[-1], long.failed.mark[-1]}, short.steps[-1].do
    if [step.do for step in short.steps] == [step.do for step in long.steps]:
        return fields <= _OF_FILLS and short.failed.mark[:-1] == long.failed.mark[:-1]
    commonplace = culprit in ("order", "fill")  # nearly every finding has these
    return len(fields) == 1 and not commonplace and culprit in [step.do for step in long.steps[:-1]]
