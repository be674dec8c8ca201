"""Multicast PITCH over UDP: the socket, and a paced publisher task for each line of each unit."""

import asyncio
import errno
import ipaddress
import socket
import time
from collections.abc import Callable, Iterable, Iterator

import structlog

from bzxsim.wire import pitch
from feeds.feed import Feed, Unsequenced

log = structlog.get_logger()

Address = tuple[str, int]
Packing = Callable[[int, int, list[bytes]], Iterator[bytes]]  # a unit, a first number and messages, into packets

HEARTBEAT_S = 1.0
_TURN_S = 0.002
_BURST_BYTES = 48_000  # well inside a default receive buffer
_MAPPINGS_EVERY_S = 5.0
_LINE_B_BLOCK_BYTES = 1000


def open_socket(interface: str, ttl: int, multicast: bool) -> socket.socket:
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.bind((interface, 0))
        if multicast:
            local = ipaddress.ip_address(interface).is_loopback
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(interface))
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 1)
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0 if local else ttl)
    except OSError:
        sock.close()
        raise
    sock.setblocking(False)
    return sock


class Channel:
    """One group and port. `tamper` injects faults; `record` sees what is really sent."""

    def __init__(self, sock: socket.socket, address: Address) -> None:
        self.address = address
        self.tamper: Callable[[list[bytes]], list[bytes]] | None = None
        self.record: Callable[[Address, bytes], None] | None = None
        self.sent_at = 0.0
        self._socket = sock
        self._reported: set[int | None] = set()

    def send(self, packets: Iterable[bytes]) -> int:
        """Send packets, and return how many bytes they held. Those that a fault loses or holds count too."""
        batch, self.sent_at = list(packets), time.monotonic()
        self.transmit(batch if self.tamper is None else self.tamper(batch))
        return sum(map(len, batch))

    def transmit(self, packets: list[bytes]) -> None:
        """Put packets on the wire, past any fault."""
        for packet in packets:
            try:
                self._socket.sendto(packet, self.address)
            except OSError as error:
                self._report(error)
            if self.record is not None:
                self.record(self.address, packet)

    def _report(self, error: OSError) -> None:
        if error.errno not in self._reported:
            self._reported.add(error.errno)
            no_room = error.errno in (errno.EAGAIN, errno.ENOBUFS, errno.ENOMEM)
            cure = "lower udp_bytes_per_second" if no_room else 'set unicast = "127.0.0.1"'
            cure += " under [feeds], or use the TCP feeds"
            log.error("cannot send UDP", to=self.address, cause=error.strerror, cure=cure)


def pack_for_line_b(unit: int, sequence: int, messages: list[bytes]) -> Iterator[bytes]:
    """Cut where line A does not, in light traffic and in heavy: after the first message, and into smaller blocks."""
    yield from pitch.pack_blocks(unit, sequence, messages[:1])
    yield from pitch.pack_blocks(unit, sequence and pitch.wrapped(sequence + 1), messages[1:], _LINE_B_BLOCK_BYTES)


class UdpPublisher:
    """One line of one feed."""

    def __init__(
        self,
        feed: Feed,
        channel: Channel,
        bytes_per_s: int,
        mappings: Callable[[], list[bytes]] = list,
        pack: Packing = pitch.pack_blocks,
    ) -> None:
        """`mappings` gives the Symbol Mappings, which are unsequenced and so are repeated."""
        self._feed, self._channel, self._bytes_per_s, self._mappings = feed, channel, bytes_per_s, mappings
        self._pack = pack
        self._session = feed.current
        self._next = feed.current.stream.stored + 1
        self._wakeup = asyncio.Event()
        self._unsequenced = feed.listeners[self._wakeup] = Unsequenced()

    def _behind(self) -> bool:
        session = self._session
        return self._next <= session.stream.stored or session is not self._feed.current or bool(self._unsequenced)

    def sent_check(self) -> Callable[[], bool]:
        session = self._feed.current
        last = session.stream.stored
        return lambda: not self._behind() or (self._session is session and self._next > last and not self._unsequenced)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._publish())
            tasks.create_task(self._keep_alive())

    async def _publish(self) -> None:
        allowance, last = float(_BURST_BYTES), time.monotonic()
        while True:
            self._wakeup.clear()
            if not self._behind():
                await self._wakeup.wait()
            now = time.monotonic()
            allowance, last = min(_BURST_BYTES, allowance + (now - last) * self._bytes_per_s), now
            while allowance > 0 and self._behind():
                allowance -= self._send_some()
            # The pause paces a burst, and lets a stream of small batches share datagrams.
            await asyncio.sleep(_TURN_S)

    def _send_some(self) -> int:
        stream, unit = self._session.stream, self._feed.unit
        if self._unsequenced:
            return self._channel.send(self._pack(unit, 0, self._unsequenced.take(200)))
        if messages := stream.read(self._next, 200):
            first, self._next = self._next, self._next + len(messages)
            return self._channel.send(self._pack(unit, self._feed.sequence(first), messages))
        if self._session.ended and self._session.successor is not None:
            self._session, self._next = self._session.successor, 1
        else:
            self._next = stream.stored + 1
        return 0

    async def _keep_alive(self) -> None:
        mapped_at = time.monotonic()
        while True:
            await asyncio.sleep(max(_TURN_S, self._channel.sent_at + HEARTBEAT_S - time.monotonic()))
            now = time.monotonic()
            if now >= self._channel.sent_at + HEARTBEAT_S:
                over = self._session.ended and not self._behind()
                self._channel.send([pitch.heartbeat(self._feed.unit, 0 if over else self._feed.sequence(self._next))])
            if now >= mapped_at + _MAPPINGS_EVERY_S and not self._unsequenced:
                mapped_at = now
                self._unsequenced.add(self._mappings())
                self._wakeup.set()
