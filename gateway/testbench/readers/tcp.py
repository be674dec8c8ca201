"""One direction of a captured TCP connection, put back in order."""

import heapq
from collections.abc import Iterator

from gateway.testbench.readers.payloads import PayloadDecoder
from gateway.testbench.readers.records import Recorded, Tally, error

_WRAP = 2**32
_MOST_HELD_BYTES, _MOST_HELD = 1 << 22, 4096


class TcpStream:
    """A TCP stream, counted from the first byte seen. A hole is waited for until too much is held behind it."""

    def __init__(self, destination: str, tally: Tally) -> None:
        self._destination, self._tally = destination, tally
        self._decoder = PayloadDecoder(destination, tally)
        self._origin: int | None = None
        self._first = self._next = self._held_bytes = 0
        self._held: list[tuple[int, bytes, str]] = []

    def segment(self, where: str, sequence: int, data: bytes, opens: bool) -> Iterator[Recorded]:
        sequence = (sequence + opens) % _WRAP
        if opens and sequence != self._origin:  # a new connection between the same ports
            yield from self.finish()
            self._decoder = PayloadDecoder(self._destination, self._tally)
            self._origin, self._first, self._next = sequence, 0, 0
        if not data:
            return
        if self._origin is None:
            self._origin = sequence
        place = self._next + (sequence - self._origin - self._next + _WRAP // 2) % _WRAP - _WRAP // 2
        if place < self._first:  # the capture began with a later segment
            early, data = data[: self._first - place], data[self._first - place :]
            before = PayloadDecoder(self._destination, self._tally)
            yield from before.feed(where, early)
            yield from before.finish()
            place += len(early)
            self._first -= len(early) if place == self._first else 0
        if data:
            heapq.heappush(self._held, (place, data, where))
            self._held_bytes += len(data)
            yield from self._release(waiting=True)

    def _release(self, waiting: bool) -> Iterator[Recorded]:
        while self._held:
            place, data, where = self._held[0]
            if place > self._next:
                if waiting and self._held_bytes <= _MOST_HELD_BYTES and len(self._held) <= _MOST_HELD:
                    return
                if self._decoder.is_known:
                    yield error(
                        where, f"the {place - self._next:,} bytes before it, to {self._destination}, were not captured"
                    )
                yield from self._decoder.lose_place()
                self._next = place
            heapq.heappop(self._held)
            self._held_bytes -= len(data)
            if unseen := data[self._next - place :]:
                self._next += len(unseen)
                yield from self._decoder.feed(where, unseen)
            else:
                self._tally.add("left out, TCP retransmissions", where)

    def finish(self) -> Iterator[Recorded]:
        yield from self._release(waiting=False)
        yield from self._decoder.finish()
