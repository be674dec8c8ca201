"""The Spin Server: one unit's open orders and statuses, as of a sequence number; and its Symbol Mappings."""

import asyncio
import contextlib
from abc import abstractmethod
from collections import deque
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import NamedTuple, Protocol

from bzxsim.wire import messages as m
from bzxsim.wire import pitch
from feeds.feed import Feed, FeedSession
from feeds.lingering_transport import wind_down
from feeds.recovery.server import RecoveryServer, send
from feeds.recovery.spin_image import SpinImage
from feeds.recovery.spin_snapshot import SpinSnapshot
from feeds.slices import Sliced, in_slices, parts
from feeds.tcp import LoginPolicy, wait_for_a_turn, write

ADVERTISED = 10
STALE_AFTER = 50_000  # messages; a spin should not have to read more than that on top of its snapshot
KEPT_S = 5.0  # a snapshot, once nobody is logged in

Mappings = Callable[[], Sliced[list[bytes]]]


class Spin(NamedTuple):
    through: int
    orders: int
    blocks: list[bytes]


class SpinBase(Protocol):
    async def spin(self, through: int) -> Spin:
        """The image as of an advertised place."""


class _Base:
    """A snapshot that connections share, and the spins that are made from it, one at a time."""

    def __init__(self, snapshot: SpinSnapshot, session: FeedSession) -> None:
        self._snapshot, self.session, self._ended = snapshot, session, session.ended
        self._image: SpinImage | None = None
        self._latest: Spin | None = None
        self._lock = asyncio.Lock()

    def serves(self, session: FeedSession) -> bool:
        same = session is self.session and session.ended == self._ended  # the day's end clears the book in silence
        return same and session.stream.stored - self._snapshot.place <= STALE_AFTER

    async def spin(self, through: int) -> Spin:
        async with self._lock:
            if self._latest is None or self._latest.through != through:
                self._latest = await in_slices(self._make(through))
            return self._latest

    def _make(self, through: int) -> Sliced[Spin]:
        """It changes nothing that is shared until that is whole, since it may fail or be given up at any step."""
        if self._image is None:
            image = SpinImage(self._snapshot, self.session.stream)
            yield from image.read_snapshot()
            self._image = image
        image, blocks = self._image.copy(), []
        yield from image.advance(through)
        for messages in image.messages():
            if messages:
                blocks.append(b"".join(pitch.pack_blocks(0, 0, messages)))
            yield
        return Spin(through, len(image.book.orders), blocks)


class AbstractSpinServer(RecoveryServer):
    """The conversation of a Spin Server, wherever its images come from."""

    def __init__(self, key: str, feed: Feed, policy: LoginPolicy, mappings: Mappings | None) -> None:
        """With no `mappings`, as on the 2016 wire, an Instrument Definition Request is not known."""
        super().__init__(key, policy)
        self._feed, self._mappings = feed, mappings

    @abstractmethod
    def _latest_base(self) -> SpinBase:
        """Every connection asks for it each second, and holds on to those that it has advertised."""

    async def session(self, login: m.Login, requests: AsyncIterator[m.Message], writer: asyncio.StreamWriter) -> None:
        session = _SpinSession(self._feed, self._latest_base, writer)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(session.advertise())
            with contextlib.suppress(EOFError):
                async for request in requests:
                    if isinstance(request, m.SpinRequest):
                        answer, response = partial(session.spin, request.through), pitch.SPIN_RESPONSE
                    elif isinstance(request, m.InstrumentDefinitionRequest) and self._mappings is not None:
                        answer = partial(session.define_instruments, request.through, self._mappings)
                        response = pitch.INSTRUMENT_DEFINITION_RESPONSE
                    else:
                        continue
                    if session.running is None or session.running.done():
                        session.running = tasks.create_task(answer())
                    else:
                        await send(writer, [response.pack(0, 0, b"S")])
            await session.finish()


class SpinServer(AbstractSpinServer):
    """Spins of the engine's book."""

    def __init__(
        self,
        key: str,
        feed: Feed,
        snapshot: Callable[[], SpinSnapshot],
        policy: LoginPolicy,
        mappings: Mappings | None = None,
    ) -> None:
        super().__init__(key, feed, policy, mappings)
        self._take_snapshot = snapshot
        self._base: _Base | None = None
        self._expiry: asyncio.TimerHandle | None = None

    def _latest_base(self) -> _Base:
        if self._base is None or not self._base.serves(self._feed.current):
            self._base = _Base(self._take_snapshot(), self._feed.current)
        if self._expiry is not None:
            self._expiry.cancel()
        self._expiry = asyncio.get_running_loop().call_later(KEPT_S, setattr, self, "_base", None)
        return self._base


class _SpinSession:
    """One client's advertisements and spins. A new day ends the connection."""

    def __init__(self, feed: Feed, latest_base: Callable[[], SpinBase], writer: asyncio.StreamWriter) -> None:
        self._latest_base = latest_base
        self._feed, self._session, self._writer = feed, feed.current, writer
        self._advertised = deque([(feed.current.stream.stored, latest_base())], ADVERTISED)  # by places in the stream
        self._fresh = asyncio.Event()
        self.running: asyncio.Task[None] | None = None

    async def advertise(self) -> None:
        while self._feed.current is self._session:
            if not self._writer.transport.get_write_buffer_size():
                available = pitch.SPIN_IMAGE_AVAILABLE.pack(self._feed.sequence(self._advertised[-1][0]))
                await send(self._writer, [available])
            self._fresh.set()
            await asyncio.sleep(1)
            base = self._latest_base() if self._feed.current is self._session else self._advertised[-1][1]
            self._advertised.append((self._session.stream.stored, base))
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
        if wanted > self._advertised[-1][0]:
            self._fresh.clear()
            await self._fresh.wait()
        if (spin := await self._spin_from(wanted)) is None:
            await send(self._writer, [pitch.SPIN_RESPONSE.pack(requested, 0, b"O")])
            return
        await send(self._writer, [pitch.SPIN_RESPONSE.pack(self._feed.sequence(spin.through), spin.orders, b"A")])
        for blocks in spin.blocks:
            await wait_for_a_turn()
            await write(self._writer, blocks)
        await send(self._writer, [pitch.SPIN_FINISHED.pack(requested)])

    async def define_instruments(self, requested: int, mappings: Mappings) -> None:
        if requested:  # only the present ones can be had
            await send(self._writer, [pitch.INSTRUMENT_DEFINITION_RESPONSE.pack(0, 0, b"O")])
            return
        messages = await in_slices(mappings())
        await send(self._writer, [pitch.INSTRUMENT_DEFINITION_RESPONSE.pack(0, len(messages), b"A")])
        for part in parts(messages):
            await wait_for_a_turn()
            await send(self._writer, part)
        await send(self._writer, [pitch.INSTRUMENT_DEFINITION_FINISHED.pack()])

    async def _spin_from(self, wanted: int) -> Spin | None:
        through, base = next((each for each in self._advertised if each[0] >= wanted), (0, None))
        return None if base is None else await base.spin(through)
