"""Spins of a capture that is being played."""

import asyncio
from collections import deque

from bzxsim.wire import pitch
from feeds.feed import FeedSession
from feeds.recovery.captured_book import CapturedBook
from feeds.recovery.captured_stream import CapturedStream
from feeds.recovery.gap_proxy import MAX_AGE
from feeds.recovery.spin import ADVERTISED, Spin
from feeds.slices import Sliced, at_once, in_slices

_FORGOTTEN_AT_ONCE = 256  # places


class CapturedSession(FeedSession):
    """Its book follows the stream only as far as it must: for a spin, or before old messages are forgotten."""

    stream: CapturedStream

    def __init__(self, stream: CapturedStream) -> None:
        super().__init__(stream, "")
        self._book = CapturedBook()
        self._image: CapturedBook | None = None  # of the spin that is being made
        self._offers: deque[tuple[int, int]] = deque(maxlen=ADVERTISED + 2)  # a second, and the place at its start
        self._latest: Spin | None = None
        self._lock = asyncio.Lock()
        self._forgotten = 0

    def forget_the_oldest(self) -> None:
        if (edge := self.stream.stored - MAX_AGE) >= self._forgotten + _FORGOTTEN_AT_ONCE:
            at_once(self._book.advance(self.stream, edge))
            edge = edge if self._image is None else min(edge, self._image.place)
            self.stream.forget(self._forgotten, edge)
            self._forgotten = edge

    def note_offer(self, second: int) -> None:
        """Note that the latest place is advertised, so that the book stays behind it for as long as that holds."""
        if not self._offers or self._offers[-1][0] != second:
            self._offers.append((second, self.stream.stored))

    async def spin(self, through: int) -> Spin:
        async with self._lock:
            if self._latest is None or self._latest.through != through:
                try:
                    self._latest = await in_slices(self._make(through))
                finally:
                    self._image = None
            return self._latest

    def _make(self, through: int) -> Sliced[Spin]:
        """A place that has been forgotten since it was advertised is rounded up."""
        yield from self._book.advance(self.stream, min(through, self._offers[0][1]))
        image = self._image = self._book.copy()
        yield from image.advance(self.stream, through)
        blocks = []
        for messages in image.messages():
            if messages:
                blocks.append(b"".join(pitch.pack_blocks(0, 0, messages)))
            yield
        return Spin(image.place, image.orders, blocks)
