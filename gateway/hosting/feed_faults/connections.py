"""A connection to a TCP feed under injected faults. It stalls as a network does, so nothing is lost."""

import asyncio
import time
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

from bzxsim.wire import pitch, soup
from feeds.lingering_transport import wind_down
from gateway.hosting.feed_faults.holdback import Holdback
from gateway.sessions.faults import Faults

# Once all connections hold this much, a server waits for each that is past its share, as for one that does not read.
MAX_HELD_BYTES, SHARE_BYTES = 64_000_000, 262_144
_HEARTBEATS = soup.SERVER_HEARTBEAT, pitch.heartbeat()  # TOP's is the same as SOUP's


@dataclass
class Stalls:
    """What the connections of all the TCP feeds have in common."""

    faults: Faults
    held_bytes: int = 0
    connections: dict["StallingTransport", None] = field(default_factory=dict)  # oldest first


class StallingTransport(asyncio.Protocol, asyncio.Transport):
    """A layer between a socket's transport and a feed's protocol, which is each of them to the other."""

    def __init__(self, key: str, inner: asyncio.Protocol, stalls: Stalls) -> None:
        self._key, self._inner, self._stalls = key, inner, stalls
        self._silent_until = partial(stalls.faults.feed_silent_until, key)
        self.holdback = Holdback(self._write_late, self._silent_until)
        self.closed = False  # for the protocol. What is held is still to be written
        self._socket_full = self._paused = False

    # As the protocol

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._stalls.connections[self] = None
        self._inner.connection_made(self)

    def data_received(self, data: bytes) -> None:
        self._inner.data_received(data)

    def eof_received(self) -> bool | None:
        return self._inner.eof_received()

    def connection_lost(self, error: Exception | None) -> None:
        self._stalls.connections.pop(self, None)
        self._stalls.held_bytes -= self.holdback.size
        self.holdback.discard()
        self._inner.connection_lost(error)

    def pause_writing(self) -> None:
        self._socket_full = True
        self._regulate()

    def resume_writing(self) -> None:
        self._socket_full = False
        self._regulate()

    def _regulate(self) -> None:
        holds_too_much = self.holdback.size > SHARE_BYTES and self._stalls.held_bytes > MAX_HELD_BYTES
        if self._paused != (self._socket_full or holds_too_much):
            self._paused = not self._paused
            self._inner.pause_writing() if self._paused else self._inner.resume_writing()

    # As the transport

    def write(self, data: bytes | bytearray | memoryview) -> None:
        if self.is_closing():
            return
        delay_s = self._stalls.faults.feed_delay(self._key, counted=data not in _HEARTBEATS)
        if delay_s or self.holdback or self._silent_until():
            self.holdback.put(bytes(data), time.monotonic() + delay_s)
            self._stalls.held_bytes += len(data)
            self._regulate()
        else:
            self._transport.write(data)

    def _write_late(self, pieces: list[bytes]) -> None:
        self._stalls.held_bytes -= sum(map(len, pieces))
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
        self._stalls.connections.pop(self, None)
        self._transport.abort()

    def close(self) -> None:
        self.closed = True
        if not self.holdback:
            self._transport.close()
