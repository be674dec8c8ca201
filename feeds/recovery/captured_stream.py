"""The messages of a session that is played from a capture, which may have holes, repeats and any order."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from bzxsim.wire import WireError, pitch
from feeds.stream import Stream

PAGE_BITS = 8  # a page has more places than a packet can have messages
_PAGE = 1 << PAGE_BITS
_MOST_PAGE_BYTES = 1 << 18  # against a capture that says ever new things under the same numbers
_PAGES_READ = 4  # that are kept taken apart


class CapturedStream(Stream):
    """Packets are kept whole, on the page of their first place, and taken apart only when they are asked for.

    A broken packet counts as a hole.
    """

    __slots__ = ("_read", "origin", "pages")

    def __init__(self, origin: int, stored: int) -> None:
        """A place is a sequence number less `origin`, but for the wrap."""
        super().__init__("capture", stored, self._run_from)
        self.origin = origin
        self.pages = defaultdict[int, bytearray](bytearray)  # of packets whose header gives their true length
        self._read: dict[int, tuple[int, list[bytes]]] = {}  # by page: its size then, and its messages

    def add(self, place: int, packet: bytes) -> None:
        page = self.pages[place >> PAGE_BITS]
        if place > self.stored or (len(page) < _MOST_PAGE_BYTES and page.rfind(packet) < 0):
            page += packet
        self.stored = max(self.stored, place + packet[2] - 1)

    def contradicts(self, place: int, packet: bytes) -> bool:
        """Whether a packet starts where another does, and has other messages."""
        page = self.pages.get(place >> PAGE_BITS, b"")
        if page.rfind(packet[3 : pitch.HEADER.size]) < 0 or page.rfind(packet) >= 0:
            return False
        return any(held != new for held, new in zip(self.read(place, packet[2]), messages_in(packet), strict=False))

    def forget(self, first: int, before: int) -> None:
        """Drop the pages that have nothing from `before` on. Those that had nothing from `first` on are gone."""
        for number in self._kept(range((first >> PAGE_BITS) - 1, (before >> PAGE_BITS) - 1)):
            del self.pages[number]

    def _kept(self, numbers: range) -> list[int]:
        """The pages among these that exist. A hole may be longer than all that is kept."""
        if len(numbers) > len(self.pages):
            return [number for number in self.pages if number in numbers]
        return [number for number in numbers if number in self.pages]

    def holds(self, first: int, count: int) -> bool:
        return len(self.read(first, count)) == count

    def chunks(self, first: int, last: int) -> Iterator[tuple[int, list[bytes]]]:
        kept = self._kept(range((first >> PAGE_BITS) - 1, (last >> PAGE_BITS) + 1))
        for number in sorted({*kept, *(each + 1 for each in kept)}):
            start = number << PAGE_BITS
            place = max(first, start)
            for is_held, group in groupby(self._slots(number)[place - start : max(0, last + 1 - start)], bool):
                messages = list(group)
                if is_held:
                    yield place, messages
                place += len(messages)

    def _run_from(self, _: str, first: int, limit: int) -> list[bytes]:
        run: list[bytes] = []
        for place, messages in self.chunks(first, first + limit - 1):
            if place == first + len(run):
                run += messages
        return run

    def _slots(self, number: int) -> list[bytes]:
        """The message at each place of a page, which is empty at a hole."""
        return _merged(self._taken_apart(number - 1)[_PAGE:], self._taken_apart(number)[:_PAGE])

    def _taken_apart(self, number: int) -> list[bytes]:
        """The messages of a page's packets by place, with those that run on into the next page."""
        page = self.pages.get(number, b"")
        start, slots = self._read.pop(number) if number in self._read else (0, [b""] * 2 * _PAGE)
        data, size = bytes(page), len(page)
        base, header = self.origin + (number << PAGE_BITS), pitch.HEADER.unpack_from
        while start < size:
            length, count, _, sequence = header(data, start)
            slot, end = (sequence - base) % pitch.LAST_SEQUENCE, start + length
            if count == 1 and 2 <= data[start + 8] == length - 8:  # as most real packets are
                slots[slot] = slots[slot] or data[start + 8 : end]
            elif messages := messages_in(data[start:end]):
                slots[slot : slot + count] = _merged(slots[slot : slot + count], messages)
            start = end
        self._read[number] = start, slots
        if len(self._read) > _PAGES_READ:
            del self._read[next(iter(self._read))]
        return slots


def _merged(earlier: list[bytes], later: list[bytes]) -> list[bytes]:
    return [old or new for old, new in zip(earlier, later, strict=True)] if any(earlier) else later


def messages_in(packet: bytes) -> list[bytes]:
    """A packet's messages, or none if it is broken."""
    try:
        return pitch.unpack_block(packet).messages
    except WireError:
        return []
