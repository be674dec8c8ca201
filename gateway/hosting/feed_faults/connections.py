"""A connection to a TCP feed under injected faults. It stalls as a network does, so nothing is lost."""

import asyncio
import time
from functools import partial
from typing import Any, cast

from feeds.lingering_transport import wind_down
from gateway.hosting.feed_faults.holdback import Holdback
from gateway.sessions.faults import Faults

WINDOW_BYTES = 262_144  # with more held, the server waits as it does for a subscriber that does not read


class StallingTransport(asyncio.Protocol, asyncio.Transport):
    """A layer between a socket's transport and a feed's protocol, which is each of them to the other."""

    def __init__(
        self, key: str, inner: asyncio.Protocol, faults: Faults, connections: dict["StallingTransport", None]
    ) -> None:
        """This object is in `connections` until it has passed a close on, or the connection is lost."""
        self._key, self._inner, self._faults, self._connections = key, inner, faults, connections
        self._silent_until = partial(faults.feed_silent_until, key)
        self.holdback = Holdback(self._write_late, self._silent_until)
        self.closed = False  # for the protocol. What is held is still to be written
        self._socket_full = self._paused = False

    # As the protocol

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._connections[self] = None
        self._inner.connection_made(self)

    def data_received(self, data: bytes) -> None:
        self._inner.data_received(data)

    def eof_received(self) -> bool | None:
        return self._inner.eof_received()

    def connection_lost(self, error: Exception | None) -> None:
        self._connections.pop(self, None)
        self.holdback.discard()
        self._inner.connection_lost(error)

    def pause_writing(self) -> None:
        self._socket_full = True
        self._regulate()

    def resume_writing(self) -> None:
        self._socket_full = False
        self._regulate()

    def _regulate(self) -> None:
        if self._paused != (self._socket_full or self.holdback.size > WINDOW_BYTES):
            self._paused = not self._paused
            self._inner.pause_writing() if self._paused else self._inner.resume_writing()

    # As the transport

    def write(self, data: bytes | bytearray | memoryview) -> None:
        if self.is_closing():
            return
        if (delay_s := self._faults.feed_delay(self._key)) or self.holdback or self._silent_until():
            self.holdback.put(bytes(data), time.monotonic() + delay_s)
            self._regulate()
        else:
            self._transport.write(data)

    def _write_late(self, pieces: list[bytes]) -> None:
        if not self._transport.is_closing():
            self._transport.write(b"".join(pieces))
            self._regulate()
        if self.closed:
            self.close()

    def get_write_buffer_size(self) -> int:
        return self._transport.get_write_buffer_size() + (self.holdback.size if self._paused else 0)

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._transport.get_extra_info(name, default)

    def is_closing(self) -> bool:
        return self.closed or self._transport.is_closing()

    def pause_reading(self) -> None:
        self._transport.pause_reading()

    def resume_reading(self) -> None:
        self._transport.resume_reading()

    def watch(self) -> None:
        wind_down(self._transport)

    def abort(self) -> None:
        self._connections.pop(self, None)
        self._transport.abort()

    def close(self) -> None:
        self.closed = True
        if not self.holdback:
            self._transport.close()
