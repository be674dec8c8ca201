"""What subscribers follow: a state that they read when their turn comes, and a log of what they must not miss."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from feeds.slices import Sliced

T = TypeVar("T")
S = TypeVar("S")

BACKLOG = 1000  # trades, or changes of status, that are kept for a subscriber that is not reading


class UpdateLog(Generic[T]):
    """Items by number. Each subscription keeps only its place."""

    def __init__(self, first: int = 0) -> None:
        self.items: list[T] = []
        self.first = first

    @property
    def end(self) -> int:
        return self.first + len(self.items)

    def since(self, place: int) -> list[T]:
        return self.items[max(0, place - self.first) :]

    def forget_before(self, place: int) -> None:
        if place > self.first:
            del self.items[: place - self.first]
            self.first = place


class Source(ABC, Generic[S, T]):
    """It is kept up from events for as long as somebody follows it."""

    def __init__(self, symbol: str = "") -> None:
        self.symbol = symbol
        self.log: UpdateLog[T] = UpdateLog()
        self.fault: Exception | None = None  # after which its state cannot be trusted

    @abstractmethod
    def read(self, kinds: frozenset[str]) -> Sliced[S]:
        """Its state as of the end of its log, which later events leave alone. `kinds` are the entry types wanted."""

    @abstractmethod
    def start_day(self) -> None: ...

    def is_costly(self) -> bool:
        """Whether it would be long work to build it again."""
        return False
