"""The HTTP port's connections: how many there may be, and answering a client that has shut its own half."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterator
from typing import cast

import msgspec
import structlog

from bzxsim import api
from feeds.lingering_transport import peer_of
from gateway.control.routing import LIVE_PATH

log = structlog.get_logger()

_CHECK_EVERY_S = 0.02
_LOG_EVERY_S = 10


class HttpConnections:
    """The HTTP port's open connections. At the limit, the longest idle makes room for a new one."""

    def __init__(self, limit: int) -> None:
        self._limit, self._logged_at = limit, -float("inf")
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


class HttpConnection(asyncio.Protocol):
    """A wrapper of aiohttp's protocol, which would hang up on a request as soon as its sender shuts its half."""

    def __init__(self, handler: Callable[[], asyncio.Protocol], connections: HttpConnections) -> None:
        self._handler, self._connections = handler(), connections

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._handler.connection_made(transport)
        self._connections.admit(self._transport)

    def data_received(self, data: bytes) -> None:
        self._handler.data_received(data)

    def pause_writing(self) -> None:
        self._handler.pause_writing()

    def resume_writing(self) -> None:
        self._handler.resume_writing()

    def eof_received(self) -> bool:
        self._close_when_idle(was_idle=False)
        return self._connections.busy.get(self._transport) != LIVE_PATH

    def _close_when_idle(self, was_idle: bool) -> None:
        """Close after two idle checks in a row, since a request that has just been read may not have begun."""
        idle = self._transport not in self._connections.busy
        if idle and was_idle:
            self._transport.close()
        else:
            asyncio.get_running_loop().call_later(_CHECK_EVERY_S, self._close_when_idle, idle)

    def connection_lost(self, error: Exception | None) -> None:
        self._connections.forget(self._transport)
        self._handler.connection_lost(error)
