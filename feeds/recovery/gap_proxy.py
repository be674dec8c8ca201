"""The Gap Request Proxy: requests come over TCP, and the messages go out on the gap-response group."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple

import structlog

from bzxsim.wire import messages as m
from bzxsim.wire import pitch
from feeds.feed import Feed
from feeds.publishers.udp import HEARTBEAT_S, Channel
from feeds.recovery.server import RecoveryServer, send
from feeds.stream import CHUNK
from feeds.tcp import LoginPolicy, write

log = structlog.get_logger()

MAX_COUNT = 100
MAX_WAITING = 1500  # of a connection's requests
MAX_AGE = 1_000_000
_MERGE_S = 0.002
_ALLOWANCES = ((b"D", 86_400, 100_000), (b"M", 60, 1_500), (b"S", 1, 320))  # status, period, requests


class _Gap(NamedTuple):
    unit: int
    first: int  # these two are places in the unit's stream
    last: int

    def joined(self, other: "_Gap") -> "_Gap | None":
        """Both as one, if they touch and that is short enough to send at once."""
        first, last = min(self.first, other.first), max(self.last, other.last)
        touch = self.unit == other.unit and self.first <= other.last + 1 and other.first <= self.last + 1
        return _Gap(self.unit, first, last) if touch and last - first < CHUNK else None


class GapAllowance:
    """A connection's requests in each clock second, minute and day. A refused one costs nothing."""

    def __init__(self) -> None:
        self._used: dict[int, tuple[int, int]] = {}

    def take(self, now_s: float) -> bytes:
        counts = {}
        for status, period, limit in _ALLOWANCES:
            window, used = self._used.get(period, (0, 0))
            used = used if window == now_s // period else 0
            if used >= limit:
                return status
            counts[period] = int(now_s // period), used + 1
        self._used = counts
        return b"A"


class GapProxy(RecoveryServer):
    def __init__(self, feeds: Sequence[Feed], channels: Sequence[Channel], policy: LoginPolicy) -> None:
        super().__init__("grp", policy)
        self.units = {feed.unit: (feed, channel) for feed, channel in zip(feeds, channels, strict=True)}
        self._left_behind: deque[_Gap] = deque(maxlen=MAX_WAITING)  # by connections that have ended
        self._wanted = {object(): self._left_behind}  # each connection's gaps
        self._wakeup = asyncio.Event()

    async def session(self, login: m.Login, requests: AsyncIterator[m.Message], writer: asyncio.StreamWriter) -> None:
        allowance, wanted = GapAllowance(), deque[_Gap]()
        self._wanted[writer] = wanted
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(_send_heartbeats(writer))
                async for request in requests:
                    if isinstance(request, m.GapRequest):
                        status = self._take(request, allowance, wanted)
                        await send(
                            writer, [pitch.GAP_RESPONSE.pack(request.unit, request.first, request.count, status)]
                        )
        finally:
            self._left_behind += self._wanted.pop(writer)

    def _take(self, request: m.GapRequest, allowance: GapAllowance, wanted: deque[_Gap]) -> bytes:
        status = self._refusal(request) or (b"S" if len(wanted) >= MAX_WAITING else allowance.take(time.time()))
        if status == b"A":
            first = self.units[request.unit][0].place(request.first)
            _add(wanted, _Gap(request.unit, first, first + request.count - 1))
            self._wakeup.set()
        return status

    def _refusal(self, request: m.GapRequest) -> bytes | None:
        if request.unit not in self.units:
            return b"I"
        if request.count > MAX_COUNT:
            return b"C"
        feed, _ = self.units[request.unit]
        stream, first = feed.current.stream, feed.place(request.first)
        in_range = request.count and first > stream.stored - MAX_AGE and stream.holds(first, request.count)
        return None if in_range else b"O"

    async def run(self) -> None:
        """Replay one gap of each connection in rotation, and only once what several want at the same time."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_alive())
            while True:
                await self._wakeup.wait()
                await asyncio.sleep(_MERGE_S)
                while firsts := sorted(wanted.popleft() for wanted in self._wanted.values() if wanted):
                    gaps = deque[_Gap]()
                    for gap in firsts:
                        _add(gaps, gap)
                    for gap in gaps:
                        await self._replay(gap)
                self._wakeup.clear()

    async def _replay(self, gap: _Gap) -> None:
        feed, channel = self.units[gap.unit]
        stream = feed.current.stream
        try:
            for place, messages in stream.chunks(gap.first, min(gap.last, stream.stored)):
                channel.send(pitch.pack_blocks(feed.unit, feed.sequence(place), messages))
                await asyncio.sleep(_MERGE_S)
        except MemoryError:
            raise
        except Exception:
            log.error("internal error; a gap was not filled", exc_info=True)
        await asyncio.sleep(0)  # also when nothing was sent

    async def _keep_alive(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_S / 4)
            for feed, channel in self.units.values():
                if time.monotonic() >= channel.sent_at + HEARTBEAT_S:
                    channel.send([pitch.heartbeat(feed.unit)])


def _add(gaps: deque[_Gap], gap: _Gap) -> None:
    if gaps and (both := gaps[-1].joined(gap)):
        gaps[-1] = both
    else:
        gaps.append(gap)


async def _send_heartbeats(writer: asyncio.StreamWriter) -> None:
    while True:
        await asyncio.sleep(HEARTBEAT_S)
        await write(writer, pitch.heartbeat())
