"""The HTTP port's connections: their number, their memory, their turns, and a client that has shut its own half."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any, cast

import msgspec
import structlog

from bzxsim import api
from feeds.lingering_transport import peer_of
from gateway.control.routing import LIVE_PATH

log = structlog.get_logger()

_CHECK_EVERY_S = 0.02
_LOG_EVERY_S = 10
_TURN_BYTES = 8192  # what aiohttp is given in one pass of the loop
_SMALL_BYTES = 65_536


class HttpConnections:
    """The HTTP port's open connections. At the limit, the longest idle makes room for a new one."""

    def __init__(self, limit: int, output_bytes: int) -> None:
        self._limit, self._output_bytes, self._logged_at = limit, output_bytes, -float("inf")
        self._owed: dict[asyncio.Transport, int] = {}  # those given a long answer, oldest first, and what each keeps
        self.idle: dict[asyncio.BaseTransport, None] = {}  # the longest idle first
        self.busy: dict[asyncio.BaseTransport, str] = {}  # with the path of its request

    @contextlib.contextmanager
    def serving(self, transport: asyncio.BaseTransport | None, path: str) -> Iterator[None]:
        if transport is not None and transport in self.idle:
            del self.idle[transport]
            self.busy[transport] = path
        try:
            yield
        finally:
            if transport is not None and self.busy.pop(transport, None) is not None:
                self.idle[transport] = None
            if transport in self._owed:
                self._owed[transport] = 0

    def make_room(self, transport: asyncio.Transport | None, size: int, kept: bool = False) -> None:
        """Before an answer, cut the oldest that wait for the same address, until all are within the limit of bytes.

        Memory that is `kept` counts until the request ends. Other answers count for what has not been read.
        """
        if transport is None or size < _SMALL_BYTES:
            return
        self._owed.pop(transport, None)
        host, room = _host_of(transport), self._output_bytes - size
        for other, held in reversed(list(self._owed.items())):
            if _host_of(other) == host and (waiting := held + other.get_write_buffer_size()):
                room -= waiting
                if room < 0:
                    cause = f"the client is not reading: over {self._output_bytes} bytes wait for its address"
                    log.warning("connection cut", port="http", peer=peer_of(other), cause=cause)
                    del self._owed[other]
                    other.abort()
        self._owed[transport] = size * kept

    def admit(self, transport: asyncio.Transport) -> None:
        if len(self.idle) + len(self.busy) >= self._limit:
            loser = next(iter(self.idle), transport)
            cause = f"the port has its limit of {self._limit} connections"
            if time.monotonic() > self._logged_at + _LOG_EVERY_S:
                self._logged_at = time.monotonic()
                log.warning("connection closed", port="http", peer=peer_of(loser), cause=cause)
            if loser is transport:
                body = msgspec.json.encode(api.Error(cause))
                head = "HTTP/1.1 503 Service Unavailable\r\nContent-Type: application/json\r\nConnection: close\r\n"
                transport.write(f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body)
                transport.close()
                return
            self.forget(loser)
            loser.close()
        self.idle[transport] = None

    def forget(self, transport: asyncio.BaseTransport) -> None:
        self.idle.pop(transport, None)
        self.busy.pop(transport, None)
        self._owed.pop(cast(asyncio.Transport, transport), None)


def _host_of(transport: asyncio.BaseTransport) -> str:
    return peer_of(transport).rpartition(":")[0]


class HttpConnection(asyncio.Protocol):
    """A layer under aiohttp's protocol, whose transport it is.

    Left alone, aiohttp would parse megabytes in one go, and hang up on a request as soon as its sender shuts its half.
    """

    def __init__(self, handler: Callable[[], asyncio.Protocol], connections: HttpConnections) -> None:
        self._handler, self._connections = handler(), connections
        self._as_transport = cast(asyncio.Transport, self)
        self._unread = b""
        self._full = self._backed_up = self._reading_on = False  # aiohttp's queue, and the client's

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._handler.connection_made(self._as_transport)
        self._connections.admit(self._as_transport)

    def data_received(self, data: bytes) -> None:
        if self._unread or self._backed_up or len(data) > _TURN_BYTES:
            self._unread += data
            self._transport.pause_reading()
            self._read_on_soon()
        else:
            self._handler.data_received(data)

    def _read_on_soon(self) -> None:
        if not self._reading_on:
            self._reading_on = True
            asyncio.get_running_loop().call_soon(self._read_on)

    def _read_on(self) -> None:
        self._reading_on = False
        if self._full or self._backed_up or self._transport.is_closing():
            return
        if not self._unread:
            self._transport.resume_reading()
            return
        turn, self._unread = self._unread[:_TURN_BYTES], self._unread[_TURN_BYTES:]
        self._handler.data_received(turn)
        self._read_on_soon()

    def pause_reading(self) -> None:
        self._full = True
        self._transport.pause_reading()

    def resume_reading(self) -> None:
        self._full = False
        self._read_on_soon()

    def pause_writing(self) -> None:
        self._backed_up = True
        self._handler.pause_writing()

    def resume_writing(self) -> None:
        self._backed_up = False
        self._handler.resume_writing()
        self._read_on_soon()

    def eof_received(self) -> bool:
        self._close_when_idle(was_idle=False)
        return self._connections.busy.get(self._as_transport) != LIVE_PATH

    def _close_when_idle(self, was_idle: bool) -> None:
        """Close after two idle checks in a row, since a request that has just been read may not have begun."""
        idle = self._as_transport not in self._connections.busy and (not self._unread or self._transport.is_closing())
        if idle and was_idle:
            self._transport.close()
        else:
            asyncio.get_running_loop().call_later(_CHECK_EVERY_S, self._close_when_idle, idle)

    def connection_lost(self, error: Exception | None) -> None:
        self._connections.forget(self._as_transport)
        self._handler.connection_lost(error)
