"""A numbered run of messages. Feeds and sessions write to one; nobody reads a message until it is stored."""

from collections.abc import Callable, Iterator

StreamReader = Callable[[str, int, int], list[bytes]]
"""Given a stream's name, a first sequence number and a limit, the stored messages from there."""

CHUNK = 500


class Stream:
    __slots__ = ("_reader", "_tail", "_tail_size", "name", "offset", "pending", "stored")

    def __init__(self, name: str, stored: int, reader: StreamReader, tail_size: int = 0) -> None:
        self.name = name
        self.stored = stored
        self.offset = 0  # of the number on the wire from the place here, where a session's numbers have been set
        self.pending: list[bytes] = []
        self._reader = reader
        self._tail: list[bytes] = []  # the latest stored messages, so that live readers stay off the disk
        self._tail_size = tail_size

    @property
    def length(self) -> int:
        return self.stored + len(self.pending)

    @property
    def last(self) -> int:
        """The number before the next."""
        return self.stored + len(self.pending) + self.offset

    def commit(self) -> None:
        self.stored += len(self.pending)
        if self._tail_size:
            if len(self._tail) > 2 * self._tail_size:
                del self._tail[: -self._tail_size]
            self._tail += self.pending
        self.pending.clear()

    def forget_all_but(self, latest: int) -> None:
        """Free the older messages that are held in memory."""
        del self._tail[:-latest]

    def read(self, first: int, limit: int = CHUNK) -> list[bytes]:
        """Up to `limit` messages from `first`; none if that one is not stored, or no longer kept."""
        if not 0 < first <= self.stored:
            return []
        start = len(self._tail) - (self.stored - first) - 1
        return self._tail[start : start + limit] if start >= 0 else self._reader(self.name, first, limit)

    def holds(self, first: int, count: int) -> bool:
        """Whether all these places have had a message."""
        return 0 < first <= self.stored - count + 1

    def chunks(self, first: int, last: int) -> Iterator[tuple[int, list[bytes]]]:
        """The messages from `first` to `last` that are still kept, each chunk with its first number."""
        while first <= last:
            if messages := self.read(first, min(CHUNK, last - first + 1)):
                yield first, messages
                first += len(messages)
            else:
                first = self._oldest_kept(first + 1, last + 1)

    def _oldest_kept(self, low: int, high: int) -> int:
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self.read(middle, 1) else (middle + 1, high)
        return low
