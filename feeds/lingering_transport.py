"""One TCP connection of any port, whose close delivers all that was written to it.

A plain close loses data. What the system still holds is thrown away as soon as the client sends anything more, and a
heartbeat is enough. So a close shuts only our own half, and reads on until the client has finished too.
"""

import asyncio
import contextlib
import socket
import sys
from typing import Any, cast

import structlog

log = structlog.get_logger()

_CHECK_EVERY_S = 0.1
_TALKING_FACTOR = 10  # we cannot see a client read what its system has taken, so its heartbeats earn it this much more
_SO_NWRITE = 0x1024


def peer_of(transport: asyncio.BaseTransport) -> str:
    peer = transport.get_extra_info("peername")
    return f"{peer[0]}:{peer[1]}" if peer else "unknown"


def wind_down(transport: asyncio.BaseTransport) -> None:
    """The connection is ending, though it has more to write. From now on, a client that stops reading is cut off."""
    if watch := getattr(transport, "watch", None):  # ours have it, and so has a layer that stands on one
        watch()


class LingeringTransport(asyncio.Protocol, asyncio.Transport):
    """A layer between a socket's transport and the port's own protocol, which is each of them to the other."""

    def __init__(
        self, key: str, inner: asyncio.Protocol, patience_s: float, connections: dict["LingeringTransport", None]
    ) -> None:
        """This object is in `connections` for as long as its socket is open."""
        self.key, self.patience_s, self._inner, self._connections = key, patience_s, inner, connections
        self.closed = False  # for the protocol. The socket may stay open
        self.slow = False  # whether the client was ever seen to be behind
        self._client_done = False
        self._timer: asyncio.TimerHandle | None = None
        self._undelivered = 0
        self._stalled_s = self._quiet_s = self._delivered_s = 0.0
        # Bound directly, here and below, so that the order path pays nothing.
        self.data_received = inner.data_received  # type: ignore[method-assign]

    # As the protocol

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.write = self._transport.write  # type: ignore[method-assign]
        self._connections[self] = None
        self._inner.connection_made(self)

    def eof_received(self) -> bool:
        """A client that has shut its own half may still be reading."""
        self._client_done = True
        self.watch()
        if self.closed:
            self._transport.close()
        elif not self._inner.eof_received():
            self.close()
        return self._transport.can_write_eof()  # TLS has no half-open state

    def connection_lost(self, error: Exception | None) -> None:
        self._connections.pop(self, None)
        if self._timer is not None:
            self._timer.cancel()
        if not self.closed:
            self.closed = True
            self._inner.connection_lost(error)

    def pause_writing(self) -> None:
        if not self.closed:
            self._inner.pause_writing()

    def resume_writing(self) -> None:
        self._stalled_s = 0
        if not self.closed:
            self._inner.resume_writing()

    # As the transport

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._transport.get_extra_info(name, default)

    def get_write_buffer_size(self) -> int:
        return self._transport.get_write_buffer_size()

    def is_closing(self) -> bool:
        return self.closed or self._transport.is_closing()

    def pause_reading(self) -> None:
        if not self.is_closing():
            self._transport.pause_reading()

    def resume_reading(self) -> None:
        if not (self.is_closing() or self._client_done):
            self._transport.resume_reading()

    def writelines(self, pieces: Any) -> None:
        self.write(b"".join(pieces))

    def abort(self) -> None:
        self._transport.abort()

    def close(self) -> None:
        if self.is_closing():
            return
        self.resume_reading()
        self.closed = True
        self.write, self.data_received = _ignore, self._hear  # type: ignore[method-assign,assignment]
        self._transport.set_protocol(self)  # uvloop keeps the old `data_received` otherwise
        asyncio.get_running_loop().call_soon(self._inner.connection_lost, None)
        self.watch()
        if self._client_done:
            self._transport.close()
        elif self._transport.can_write_eof():
            with contextlib.suppress(OSError):
                self._transport.write_eof()

    # Lingering after the close

    def undelivered(self) -> int:
        """The bytes that the client's system has not yet taken."""
        if self not in self._connections:
            return 0
        in_system = _unacknowledged(self._transport.get_extra_info("socket"))
        return self._transport.get_write_buffer_size() + max(0, in_system - self.closed)  # the end counts as a byte

    def watch(self) -> None:
        if self._timer is None and self in self._connections:
            self._timer = asyncio.get_running_loop().call_later(_CHECK_EVERY_S, self._check_progress)

    def _hear(self, data: bytes) -> None:
        self._quiet_s = 0

    def _check_progress(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(_CHECK_EVERY_S, self._check_progress)
        before, self._undelivered = self._undelivered, self.undelivered()
        if self._undelivered:
            self.slow = True
            self._stalled_s = 0 if self._undelivered < before else self._stalled_s + _CHECK_EVERY_S
            if self._stalled_s > self.patience_s:
                cause = f"it has read nothing for {self.patience_s:g} s"
                log.warning("connection cut", port=self.key, peer=peer_of(self._transport), cause=cause)
                self._transport.abort()
            return
        self._stalled_s = 0
        if self.closed:
            self._quiet_s += _CHECK_EVERY_S
            self._delivered_s += _CHECK_EVERY_S
            if self._quiet_s > self.patience_s or self._delivered_s > _TALKING_FACTOR * self.patience_s:
                self._transport.abort()
            elif not (self._transport.can_write_eof() or self.slow or self._transport.is_closing()):
                self._transport.close()


def _ignore(data: bytes) -> None:
    """What is written after the close goes nowhere."""


def _unacknowledged(sock: socket.socket | None) -> int:
    """The bytes that a socket has sent or queued with no acknowledgment; zero where the system does not say."""
    with contextlib.suppress(OSError, ValueError):
        if sock is not None and sys.platform == "linux":
            import fcntl
            import termios

            return int.from_bytes(fcntl.ioctl(sock.fileno(), termios.TIOCOUTQ, bytes(4)), sys.byteorder)
        if sock is not None and sys.platform == "darwin":
            return sock.getsockopt(socket.SOL_SOCKET, _SO_NWRITE)
    return 0
