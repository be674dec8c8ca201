"""The Gap Request Proxy: requests come over TCP, and the messages go out on the gap-response group."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence

from bzxsim.wire import messages as m
from bzxsim.wire import pitch
from feeds.feed import Feed
from feeds.publishers.udp import HEARTBEAT_S, Channel
from feeds.recovery.server import RecoveryServer, send
from feeds.tcp import LoginPolicy, write

MAX_COUNT = 100
MAX_AGE = 1_000_000
_MERGE_S = 0.002
_ALLOWANCES = ((b"D", 86_400, 100_000), (b"M", 60, 1_500), (b"S", 1, 320))  # status, period, requests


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
        self._feeds, self._channels = feeds, channels
        self._wanted: list[set[int]] = [set() for _ in feeds]
        self._wakeup = asyncio.Event()

    async def session(self, login: m.Login, requests: AsyncIterator[m.Message], writer: asyncio.StreamWriter) -> None:
        allowance = GapAllowance()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(_send_heartbeats(writer))
            async for request in requests:
                if isinstance(request, m.GapRequest):
                    status = self._refusal(request) or allowance.take(time.time())
                    if status == b"A":
                        first = self._feeds[request.unit - 1].place(request.first)
                        self._wanted[request.unit - 1].update(range(first, first + request.count))
                        self._wakeup.set()
                    await send(writer, [pitch.GAP_RESPONSE.pack(request.unit, request.first, request.count, status)])

    def _refusal(self, request: m.GapRequest) -> bytes | None:
        if not 1 <= request.unit <= len(self._feeds):
            return b"I"
        if request.count > MAX_COUNT:
            return b"C"
        feed = self._feeds[request.unit - 1]
        stored = feed.current.stream.stored
        in_range = max(0, stored - MAX_AGE) < feed.place(request.first) <= stored - request.count + 1
        return None if in_range and request.count else b"O"

    async def run(self) -> None:
        """Replay the union of the latest requests once."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_alive())
            while True:
                await self._wakeup.wait()
                await asyncio.sleep(_MERGE_S)
                self._wakeup.clear()
                for feed, channel, wanted in zip(self._feeds, self._channels, self._wanted, strict=True):
                    runs = _runs(sorted(wanted))
                    wanted.clear()
                    for first, last in runs:
                        for place, messages in feed.current.stream.chunks(first, last):
                            channel.send(pitch.pack_blocks(feed.unit, feed.sequence(place), messages))
                            await asyncio.sleep(_MERGE_S)

    async def _keep_alive(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_S / 4)
            for feed, channel in zip(self._feeds, self._channels, strict=True):
                if time.monotonic() >= channel.sent_at + HEARTBEAT_S:
                    channel.send([pitch.heartbeat(feed.unit)])


def _runs(numbers: list[int]) -> list[tuple[int, int]]:
    runs: list[tuple[int, int]] = []
    for number in numbers:
        first = runs.pop()[0] if runs and runs[-1][1] == number - 1 else number
        runs.append((first, number))
    return runs


async def _send_heartbeats(writer: asyncio.StreamWriter) -> None:
    while True:
        await asyncio.sleep(HEARTBEAT_S)
        await write(writer, pitch.heartbeat())
