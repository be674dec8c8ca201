"""Where each stream's messages are in the logs. It is sparse, so it takes little memory however long the history."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping

from gateway.journal.records import Output, Position

BLOCK_BYTES = 1 << 17

Marks = tuple[list[int], list[Position]]


class StreamIndex:
    """A stream has a mark for its first commit in each block of a log: a sequence number and that commit's position."""

    def __init__(self, marks: Mapping[str, Marks] = {}) -> None:
        self._marks = {stream: (array("q", each[0]), array("q", each[1])) for stream, each in marks.items()}
        self._block = 0
        self._marked: set[str] = set()  # the streams that have a mark in that block

    def note(self, position: Position, outputs: Iterable[Output]) -> None:
        if position // BLOCK_BYTES != self._block:
            self._block, self._marked = position // BLOCK_BYTES, set()
        for output in outputs:
            if output.stream not in self._marked:
                self._marked.add(output.stream)
                numbers, positions = self._marks.setdefault(output.stream, (array("q"), array("q")))
                numbers.append(output.first)
                positions.append(position)

    def find(self, stream: str, number: int) -> range:
        """The positions among which the commit with this message begins. Empty if it is not kept."""
        numbers, positions = self._marks.get(stream, ((), ()))
        if not (after := bisect_right(numbers, number)):
            return range(0)
        start = positions[after - 1]
        return range(start, (start // BLOCK_BYTES + 1) * BLOCK_BYTES)

    def forget_before(self, position: Position) -> None:
        for stream, (numbers, positions) in list(self._marks.items()):
            gone = bisect_left(positions, position)
            del numbers[:gone], positions[:gone]
            if not numbers:
                del self._marks[stream]

    def marks(self, streams: Iterable[str]) -> dict[str, Marks]:
        known = ((stream, self._marks[stream]) for stream in streams if stream in self._marks)
        return {stream: (numbers.tolist(), positions.tolist()) for stream, (numbers, positions) in known}
