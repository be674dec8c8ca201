"""Bytes that an injected fault keeps back for a while."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from math import inf

from feeds import slices


class Holdback:
    """Packets, or pieces of a stream, that wait for their times and keep their order. Times are monotonic.

    Nothing leaves before the time that `silent_until` gives, which is 0 unless a silence is in force.
    """

    def __init__(self, send: Callable[[list[bytes]], object], silent_until: Callable[[], float] = float) -> None:
        self._send, self._silent_until = send, silent_until
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._released = 0  # how many of the oldest wait for their times no more
        self._timer: asyncio.TimerHandle | None = None
        self.size = 0

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, data: bytes, due: float) -> None:
        self._waiting.append((due, data))
        self.size += len(data)
        if len(self._waiting) == 1:
            self._set_timer()

    def release(self, count: int | None = None) -> None:
        """Let everything go in a burst, or only the oldest `count`."""
        self._released = len(self._waiting) if count is None else max(self._released, count)
        self._set_timer()

    def is_bursting(self) -> bool:
        return self._released > 0 and not self._silent_until()

    def discard(self) -> None:
        self._waiting.clear()
        self.size = 0
        self.release()

    def _next_time(self) -> float:
        return max(self._silent_until(), 0 if self._released else self._waiting[0][0]) if self._waiting else inf

    def _set_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if (wait_s := self._next_time() - time.monotonic()) < inf:
            self._timer = asyncio.get_running_loop().call_later(max(0, wait_s), self._send_some)

    def _send_some(self) -> None:
        now, ready = time.monotonic(), list[bytes]()
        while len(ready) < slices.PART and self._next_time() <= now:
            ready.append(self._waiting.popleft()[1])
            self._released = max(0, self._released - 1)
        self.size -= sum(map(len, ready))
        self._set_timer()
        if ready:
            self._send(ready)
