"""The Spin Server: one unit's open orders and statuses, as of a sequence number."""

import asyncio
import contextlib
from collections import deque
from collections.abc import AsyncIterator, Callable

from bzxsim.wire import messages as m
from bzxsim.wire import pitch
from feeds.feed import Feed
from feeds.lingering_transport import wind_down
from feeds.recovery.server import RecoveryServer, send
from feeds.recovery.spin_image import SpinImage
from feeds.recovery.spin_snapshot import SpinSnapshot
from feeds.tcp import LoginPolicy

_ADVERTISED = 10


class SpinServer(RecoveryServer):
    def __init__(self, key: str, feed: Feed, snapshot: Callable[[], SpinSnapshot], policy: LoginPolicy) -> None:
        super().__init__(key, policy)
        self._feed, self._take_snapshot = feed, snapshot

    async def session(self, login: m.Login, requests: AsyncIterator[m.Message], writer: asyncio.StreamWriter) -> None:
        session = _SpinSession(self._feed, self._take_snapshot(), writer)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(session.advertise())
            with contextlib.suppress(EOFError):
                async for request in requests:
                    if not isinstance(request, m.SpinRequest):
                        continue
                    if session.running is None or session.running.done():
                        session.running = tasks.create_task(session.spin(request.through))
                    else:
                        await send(writer, [pitch.SPIN_RESPONSE.pack(0, 0, b"S")])
            await session.finish()


class _SpinSession:
    """One client's advertisements and spins. A new day ends the connection."""

    def __init__(self, feed: Feed, snapshot: SpinSnapshot, writer: asyncio.StreamWriter) -> None:
        self._base = SpinImage(snapshot, feed.current.stream)
        self._feed, self._session, self._writer = feed, feed.current, writer
        self._advertised = deque([snapshot.place], _ADVERTISED)  # places in the stream
        self._fresh = asyncio.Event()
        self.running: asyncio.Task[None] | None = None

    async def advertise(self) -> None:
        while self._feed.current is self._session:
            if not self._writer.transport.get_write_buffer_size():
                available = pitch.SPIN_IMAGE_AVAILABLE.pack(self._feed.sequence(self._advertised[-1]))
                await send(self._writer, [available])
            self._fresh.set()
            await asyncio.sleep(1)
            self._advertised.append(self._session.stream.stored)
        self._fresh.set()
        await self.finish()

    async def finish(self) -> None:
        """A spin that was asked for is sent whole before the connection ends."""
        wind_down(self._writer.transport)
        if self.running is not None:
            await asyncio.wait([self.running])
        raise EOFError

    async def spin(self, requested: int) -> None:
        wanted = self._feed.place(requested)
        if wanted > self._advertised[-1]:
            self._fresh.clear()
            await self._fresh.wait()
        through = next((place for place in self._advertised if place >= wanted), None)
        if through is None:
            await send(self._writer, [pitch.SPIN_RESPONSE.pack(requested, 0, b"O")])
            return
        await self._base.advance(self._advertised[0])
        image = self._base.copy()
        await image.advance(through)
        response = pitch.SPIN_RESPONSE.pack(self._feed.sequence(through), len(image.book.orders), b"A")
        await send(self._writer, [response])
        for messages in image.messages():
            await send(self._writer, messages)
            await asyncio.sleep(0)
        await send(self._writer, [pitch.SPIN_FINISHED.pack(requested)])
