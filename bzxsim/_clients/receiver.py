"""What every client shares: a queue of unread items to wait on, background tasks, and a socket."""

import asyncio
import contextlib
import ssl
from collections import deque
from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any, Generic, Self, TypeVar

from bzxsim.wire import WireError

T = TypeVar("T")

TIMEOUT_S = 10.0


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal():
        raise ValueError(f"{address!r} is not host:port")
    return host.strip("[]"), int(port)


async def open_connection(
    address: str, tls: ssl.SSLContext | None = None
) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    async with asyncio.timeout(TIMEOUT_S):
        return await asyncio.open_connection(*split_address(address), ssl=tls)


class Receiver(Generic[T]):
    def __init__(self) -> None:
        self._unread: deque[T] = deque()
        self._changed = asyncio.Event()
        self._ended: str | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._transports: list[asyncio.BaseTransport] = []

    def _put(self, item: T) -> None:
        self._unread.append(item)
        self._changed.set()

    def _end(self, why: str) -> None:
        self._ended = self._ended or why
        self._changed.set()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> None:
        def done(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and (error := task.exception()):
                self._end(str(error) if isinstance(error, OSError | WireError) else repr(error))

        self._tasks.append(asyncio.create_task(work))
        self._tasks[-1].add_done_callback(done)

    async def _repeat(self, send: Callable[[], None], interval_s: float) -> None:
        while self._ended is None:
            await asyncio.sleep(interval_s)
            send()

    async def _until(self, condition: Callable[[], bool], what: str, timeout_s: float | None = TIMEOUT_S) -> None:
        try:
            async with asyncio.timeout(timeout_s):
                while not condition():
                    if self._ended is not None:
                        raise ConnectionError(f"no {what}: {self._ended}")
                    self._changed.clear()
                    await self._changed.wait()
        except TimeoutError:
            unread = "".join(f"\n  {item}" for item in list(self._unread)[-10:]) or " none"
            raise TimeoutError(f"no {what} within {timeout_s:g} s; the latest unread:{unread}") from None

    async def _take(self, wanted: Callable[[T], bool], what: str, timeout_s: float | None) -> T:
        """Remove the first item that fits. The others stay unread."""
        found: list[T] = []

        def search() -> bool:
            for index, item in enumerate(self._unread):
                if wanted(item):
                    found.append(item)
                    del self._unread[index]
                    return True
            return False

        await self._until(search, what, timeout_s)
        return found[0]

    def _drain(self) -> list[T]:
        items = list(self._unread)
        self._unread.clear()
        return items

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        """Each item in turn, until the connection ends."""
        try:
            return await self._take(lambda _: True, "message", None)
        except ConnectionError:
            raise StopAsyncIteration from None

    async def close(self) -> None:
        """End the connection. An order client logs out first."""
        self._end("closed")
        await self._release()

    async def _release(self) -> None:
        tasks, self._tasks = self._tasks, []
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        while self._transports:
            self._transports.pop().close()
        await asyncio.sleep(0)  # lets the transports finish closing

    @contextlib.asynccontextmanager
    async def _connecting(self) -> AsyncIterator[None]:
        """Begin a new connection, and leave nothing open if that fails."""
        await self._release()
        self._ended = None
        try:
            yield
        except BaseException:
            await self._release()
            raise

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
