"""A connection's one ordered, bounded way out. Nothing leaves by it before its batch is stored."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import structlog

from feeds.lingering_transport import wind_down

log = structlog.get_logger()

_REPLAY_COST_BYTES = 65_536  # what a waiting resend counts for against the output limit
_BACKED_UP_BYTES = 1 << 20

# Bytes, a resend to be read from the journal as the client takes it, or a time to wait for.
Outgoing = bytes | Iterator[bytes] | float


class Outbox:
    def __init__(
        self, transport: asyncio.Transport, unreleased: list["Outbox"], limit_bytes: int, abort: Callable[[str], None]
    ) -> None:
        """An outbox joins `unreleased` when it has something that waits for the commit."""
        self._transport, self._unreleased, self._limit_bytes, self._abort = transport, unreleased, limit_bytes, abort
        self.write: Callable[[bytes], None] = transport.write  # a FIX log puts itself in between
        self._loop = asyncio.get_running_loop()
        self._unstored: list[Outgoing] = []
        self._simple = True  # whether `_unstored` holds only bytes
        self._backlog: deque[Outgoing] = deque()
        self.waiting_bytes = 0  # all that is queued, stored or not
        self._pumping = self._paused = self._closing = self._overflowed = False

    def send(self, message: bytes) -> None:
        if not self._unstored:
            self._unreleased.append(self)
        self._unstored.append(message)
        self.waiting_bytes += len(message)

    def send_later(self, item: Outgoing) -> None:
        self.send(b"")
        self._unstored.append(item)
        self.waiting_bytes += _cost(item)
        self._simple = False

    def close(self) -> None:
        """Close the connection after everything that has been sent so far."""
        self.send(b"")
        self._closing = True
        wind_down(self._transport)

    def is_flowing(self) -> bool:
        """Whether something waits for nothing but the client to read."""
        return bool(self._backlog) and not isinstance(self._backlog[0], float)

    def is_backed_up(self) -> bool:
        """Whether another message would only wait behind those that the client has not read."""
        return self._paused or bool(self._backlog) or self.waiting_bytes > _BACKED_UP_BYTES

    def discard(self) -> None:
        self._unstored.clear()
        self._backlog.clear()
        self.waiting_bytes = 0

    def release(self) -> bool:
        """Let out what waited for the batch, which is now stored. Returns False if it has joined the backlog."""
        items: list[Any] = self._unstored
        simple, self._unstored, self._simple = self._simple, [], True
        if self._transport.is_closing():
            self.discard()
            return True
        if simple and not (self._backlog or self._paused or self._closing):
            self.waiting_bytes = 0
            self.write(b"".join(items))
            return True
        # A client that is up to date is not blamed for one large batch, such as an auction's.
        self._overflowed = self.waiting_bytes > self._limit_bytes and bool(self._backlog or self._paused)
        self._backlog += [b"".join(items)] if simple else items
        return False

    def work_off_backlog(self) -> None:
        """Write what the client will take, or cut it off. That can cancel orders, so every `release` comes first."""
        if self._overflowed:
            self._abort(f"the client is not reading: over {self._limit_bytes} bytes wait for it")
        else:
            self._pump_soon(now=True)

    def pause(self) -> None:
        self._paused = True

    def resume(self) -> None:
        self._paused = False
        self._pump_soon()

    def _pump_soon(self, now: bool = False) -> None:
        if not self._pumping:
            self._pumping = True
            if now:
                self._pump()
            else:
                self._loop.call_soon(self._pump)

    def _pump(self) -> None:
        outbox = self._backlog
        while outbox and not self._paused and not self._transport.is_closing():
            item = outbox[0]
            if isinstance(item, bytes):
                self.write(item)
            elif isinstance(item, float):
                if item > time.monotonic():
                    self._loop.call_later(item - time.monotonic(), self._pump)
                    return
            elif (chunk := self._next_chunk(item)) is not None:
                self.write(chunk)
                self._loop.call_soon(self._pump)
                return
            self.waiting_bytes -= _cost(outbox.popleft()) if outbox else 0
        self._pumping = False
        if self._closing and not outbox and not self._unstored:
            self._transport.close()

    def _next_chunk(self, resend: Iterator[bytes]) -> bytes | None:
        """A resend that fails costs its connection. The session ends in its turn, as when a client hangs up."""
        try:
            return next(resend, None)
        except MemoryError:
            raise
        except Exception:
            log.error("internal error; a resend failed, and its connection is cut", exc_info=True)
            self.discard()
            self._transport.abort()
            return None


def _cost(item: Outgoing) -> int:
    return len(item) if isinstance(item, bytes) else 0 if isinstance(item, float) else _REPLAY_COST_BYTES
