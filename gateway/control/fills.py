"""The latest fills, read from the journal once and kept at hand for a blotter that asks four times a second."""

from collections import deque
from collections.abc import Iterator
from weakref import WeakKeyDictionary

from engine import events as e
from feeds.slices import Sliced
from feeds.stream import CHUNK, Stream
from gateway.journal.history import History, decode_report
from gateway.market.background import OWNER as BACKGROUND_OWNER

KEPT = 2000
_SEARCHED = 200_000  # more than a day of the background market


class RecentFills:
    """Fills, newest first. The clients' are also kept apart, or the background market would soon push them out."""

    def __init__(self) -> None:
        self.of_everybody: deque[e.Executed] = deque(maxlen=KEPT)
        self.of_clients: deque[e.Executed] = deque(maxlen=KEPT)
        self._read = 0

    def catch_up(self, stream: Stream) -> Sliced[None]:
        read, stored = self._read, stream.stored
        everybody: list[e.Executed] = []
        clients: list[e.Executed] = []
        for fill in _backward(stream, max(read, stored - _SEARCHED)):
            yield
            if len(everybody) < KEPT:
                everybody.append(fill)
            if fill.terms.owner != BACKGROUND_OWNER:
                clients.append(fill)
                if len(clients) == KEPT:
                    break
        if self._read != read:  # another request has read them meanwhile, but perhaps not as far
            return (yield from self.catch_up(stream))
        self.of_everybody.extendleft(reversed(everybody))
        self.of_clients.extendleft(reversed(clients))
        self._read = stored
        return None


def _backward(stream: Stream, after: int) -> Iterator[e.Executed]:
    for last in range(stream.stored, after, -CHUNK):
        page = [message for _, messages in stream.chunks(max(after, last - CHUNK) + 1, last) for message in messages]
        yield from (report for report in map(decode_report, reversed(page)) if isinstance(report, e.Executed))


# A reset makes a new history, and so drops these.
_by_history: WeakKeyDictionary[History, RecentFills] = WeakKeyDictionary()


def latest_fills(history: History) -> Sliced[RecentFills]:
    fills = _by_history.setdefault(history, RecentFills())
    yield from fills.catch_up(history.executions)
    return fills
