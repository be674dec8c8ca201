"""What ends a round early."""

import re
from collections.abc import Sequence

from bzxsim.hunting import Difference

Mark = tuple[str, ...]
RECOVERY: Mark = ("recovery",)
_OF_FILLS = {"filled", "average_price"}


class Failure(Exception):
    """The client's fault. Failures with the same `mark` are taken for one bug.

    One that is `certain` cannot come from our having waited too briefly, so it counts even if it never recurs.
    """

    def __init__(
        self,
        kind: str,
        summary: str,
        *,
        certain: bool = False,
        mark: Mark = (),
        differences: Sequence[Difference] = (),
        detail: str = "",
    ) -> None:
        super().__init__(summary)
        self.kind, self.summary, self.certain = kind, summary, certain
        self.mark = (kind, *(mark or (_without_values(summary),)))
        self.differences, self.detail = list(differences), detail
        self.covered = False  # whether the client had to recover the messages of its last step

    @property
    def identity(self) -> Mark:
        """What tells one bug from another, once the steps are as few as they can be."""
        return RECOVERY if self.covered and self.kind == "state" else self.mark

    def is_about_the_same(self, other: "Failure") -> bool:
        """Whether the two are wrong in one field, or both in what follows from an order's fills."""
        fields = {self.mark[-1], other.mark[-1]}
        return self.kind == other.kind and (len(fields) == 1 or fields <= _OF_FILLS)


class Unplayable(Exception):
    """The exchange could not say something to this client, so the rest of the round would prove nothing."""


def _without_values(text: str) -> str:
    """A text less what varies from round to round: numbers, ids, refs and anything quoted."""
    return re.sub(r"""'[^']*'|"[^"]*"|\S*\d\S*|\b[a-z]\b""", "", text)
