"""Running averages, each kept in constant time for a trade or a quote."""

from msgspec import Struct

from engine.values.bands import MEAN_COVERS
from engine.values.schedule import NEVER


class TradeWindow(Struct):
    """The trades of the last five minutes, for their plain mean."""

    instants: list[tuple[int, int, int]] = []  # a time, with the sum of its prices and their number
    head: int = 0  # those before it have left
    total: int = 0
    count: int = 0
    # No trade after this time is 1% from the reference. Once the earlier ones have left, neither can the mean be.
    last_far: int = 0

    def add(self, now: int, price: int) -> None:
        instants = self.instants
        _, total, count = instants.pop() if instants and instants[-1][0] == now else (now, 0, 0)
        instants.append((now, total + price, count + 1))
        self.total += price
        self.count += 1

    def mean(self, now: int) -> int | None:
        instants = self.instants
        while self.count and instants[self.head][0] + MEAN_COVERS <= now:
            _, total, count = instants[self.head]
            self.head, self.total, self.count = self.head + 1, self.total - total, self.count - count
        if self.head * 2 > len(instants):
            del instants[: self.head]
            self.head = 0
        return _rounded(self.total, self.count)

    def next_change(self) -> int:
        """When a trade next leaves, if that could move the reference."""
        oldest = self.instants[self.head][0] if self.count else NEVER
        return oldest + MEAN_COVERS if oldest <= self.last_far else NEVER


class ClosingMinutes(Struct):
    """What is kept from the closing cutoff on."""

    since: int
    reference_price: int  # the Closing Auction's, at the cutoff
    sale: int | None = None  # the latest last sale
    midpoint: int | None = None  # the NBBO's, `since` that time
    weighted: int = 0
    duration: int = 0

    def note_midpoint(self, now: int, midpoint: int | None) -> None:
        if self.midpoint is not None:
            self.weighted += self.midpoint * (now - self.since)
            self.duration += now - self.since
        self.since, self.midpoint = now, midpoint

    def mean_midpoint(self, now: int) -> int | None:
        latest = 0 if self.midpoint is None else now - self.since
        return _rounded(self.weighted + (self.midpoint or 0) * latest, self.duration + latest)


def is_far(price: int, reference: int) -> bool:
    """Whether a mean at this price would replace the reference."""
    return abs(price - reference) * 100 >= reference


def _rounded(total: int, count: int) -> int | None:
    return (2 * total + count) // (2 * count) if count else None
