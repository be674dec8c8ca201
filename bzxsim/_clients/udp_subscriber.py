"""A subscriber to Multicast PITCH: its sockets, its spin and its gap requests."""

import asyncio
import contextlib
import ipaddress
import socket
import sys
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable, Mapping
from functools import partial
from typing import Self

from bzxsim._clients.arbitration import Arbiter
from bzxsim._clients.receiver import TIMEOUT_S, open_connection, split_address
from bzxsim._clients.subscribers import Subscriber
from bzxsim.wire import WireError, pitch
from bzxsim.wire import messages as m
from bzxsim.wire.feed_keys import line_b_key, unit_key, unit_of

_GAP_COUNT = 100
_GAP_REQUESTS_AT_ONCE = 20
_TICK_S = 0.25  # a gap is asked for again after this, and the arbiter's patience is counted in it


class UdpSubscriber(Subscriber):
    """A subscriber to one unit of Multicast PITCH.

    Given `line_b`, it takes each message from the line that has it first, and misses only what both have lost. A line
    that sends nothing for 1.5 seconds is not waited for. Given `spin`, it joins late with the whole book. Given `grp`
    and `gap`, it asks for what it misses. Without them, it counts the loss in `lost` and goes on.
    """

    def __init__(self) -> None:
        super().__init__()
        self._decoder, self._arbiter = pitch.Decoder(), Arbiter(1, 1)
        self._unsequenced = Counter[tuple[int, bytes]]()  # how often each line has brought each such message
        self._spinning = False
        self._grp: asyncio.StreamWriter | None = None
        self._asked, self._asked_at = range(0), 0.0

    @classmethod
    async def connect(
        cls,
        address: str = "239.255.0.1:30001",
        *,
        grp: str | None = None,
        gap: str | None = None,
        spin: str | None = None,
        interface: str = "127.0.0.1",
        username: str = "",
        sub_id: str = "",
        password: str = "",
        first_sequence: int = 1,
        line_b: str | None = None,
    ) -> Self:
        """Join a feed. `first_sequence` is where a new day starts, which matters if its first packet is lost."""
        self = cls()
        lines = [address] if line_b is None else [address, line_b]
        self._arbiter = Arbiter(len(lines), first_sequence)
        login = b"".join(pitch.pack_blocks(0, 0, [pitch.LOGIN.encode(m.Login(sub_id, username, password))]))
        async with self._connecting():
            self._spinning = spin is not None
            for number, line in enumerate(lines):
                await self._listen(line, interface, partial(self._on_live, number))
            if grp is not None and gap is not None:
                await self._listen(gap, interface, self._on_replay)
                responses, self._grp = await self._log_in(grp, login)
                self._spawn(self._watch_responses(responses))
            self._spawn(self._repeat(self._tick, _TICK_S))
            if spin is not None:
                async with asyncio.timeout(6 * TIMEOUT_S):
                    await self._spin(*await self._log_in(spin, login))
        return self

    @classmethod
    async def _connect_by_key(
        cls, addresses: Mapping[str, str], key: str, first_sequence: int, username: str, password: str
    ) -> Self:
        """Join a feed of a ready file, with all that the file offers for it."""
        unit, depth = unit_of(key), key.startswith("depth")
        return await cls.connect(
            addresses[key],
            line_b=addresses.get(line_b_key(key)),
            grp=addresses["grp"] if depth else None,
            gap=addresses[unit_key("gap_udp", unit)] if depth else None,
            spin=addresses[unit_key("spin", unit)] if depth else None,
            username=username,
            password=password,
            first_sequence=first_sequence,
        )

    def _start_after(self, sequence: int) -> None:
        """Where the feed is known to stand, a first packet that one line loses is still taken from the other."""
        if not self._arbiter.has_begun():
            self._arbiter.start_after(sequence)
            self._advance()

    async def _listen(self, address: str, interface: str, receive: Callable[[pitch.Block], None]) -> None:
        class Listener(asyncio.DatagramProtocol):
            def datagram_received(self, data: bytes, _: object) -> None:
                with contextlib.suppress(WireError):
                    receive(pitch.unpack_block(data))

        loop = asyncio.get_running_loop()
        transport, _ = await loop.create_datagram_endpoint(Listener, sock=_bind(address, interface))
        self._transports.append(transport)

    async def _log_in(self, address: str, login: bytes) -> tuple[AsyncIterator[m.Message], asyncio.StreamWriter]:
        reader, writer = await open_connection(address)
        self._transports.append(writer.transport)
        writer.write(login)
        answers = _read_blocks(reader)
        response = await anext(answers)
        if not (isinstance(response, m.LoginResponse) and response.status == "A"):
            raise ConnectionError(f"{address} refused the login: {response}")
        self._spawn(self._repeat(lambda: None if writer.is_closing() else writer.write(pitch.heartbeat()), 1))
        return answers, writer

    async def _spin(self, answers: AsyncIterator[m.Message], writer: asyncio.StreamWriter) -> None:
        asked, through = False, 0
        async for message in answers:
            if isinstance(message, m.SpinImageAvailable):
                if not asked:
                    writer.writelines(pitch.pack_blocks(0, 0, [pitch.SPIN_REQUEST.pack(message.through)]))
                asked = True
            elif isinstance(message, m.SpinResponse):
                # This names the image. Spin Finished only repeats the number that was asked for.
                asked, through = message.status == "A", message.through
            elif isinstance(message, m.SpinFinished):
                self._arbiter.start_after(through)
                self._spinning = False
                writer.close()
                self._advance()
                return
            else:
                if isinstance(message, m.Time):
                    self._decoder.decode(pitch.TIME.encode(message))
                self._deliver(message)

    async def _watch_responses(self, responses: AsyncIterator[m.Message]) -> None:
        async for response in responses:
            if isinstance(response, m.GapResponse) and response.status in "ODI":
                missing = self._arbiter.missing()
                if missing and self._arbiter.count(response.first) == missing.start:
                    self._arbiter.give_up(missing.start + response.count)
                    self._advance()

    def _on_live(self, line: int, block: pitch.Block) -> None:
        if block.sequence or not block.messages:
            self._arbiter.hear(line, block)
            self._advance()
            return
        for data in block.messages:
            self._unsequenced[line, data] += 1
            if self._unsequenced[line, data] > self._unsequenced[1 - line, data]:
                self._deliver(self._decoded(data))

    def _decoded(self, data: bytes, sequence: int = 0) -> m.Message:
        """A capture that is played verbatim may have a message that is too short for its type."""
        try:
            return self._decoder.decode(data, sequence)
        except WireError:
            return m.Unknown(data, sequence=sequence)

    def _on_replay(self, block: pitch.Block) -> None:
        self._arbiter.fill(block)
        self._advance()

    def _tick(self) -> None:
        self._arbiter.tick()
        self._advance()

    def _advance(self) -> None:
        if self._spinning:
            return
        for sequence, data in self._arbiter.take(recovering=self._grp is not None):
            self._deliver(self._decoded(data, sequence))
        self.sequence, self.lost = self._arbiter.sequence or self.sequence, self._arbiter.lost
        self._changed.set()
        if self._grp is not None and (missing := self._arbiter.missing()):
            self._ask(self._grp, missing)

    def _ask(self, grp: asyncio.StreamWriter, missing: range) -> None:
        """Request the next missing messages, unless they were asked for a moment ago."""
        if missing.start in self._asked and time.monotonic() < self._asked_at + _TICK_S:
            return
        self._asked, self._asked_at = missing[: _GAP_COUNT * _GAP_REQUESTS_AT_ONCE], time.monotonic()
        requests = []
        for start in range(0, len(self._asked), _GAP_COUNT):
            if counts := [each for each in self._asked[start : start + _GAP_COUNT] if not self._arbiter.has(each)]:
                first, count = pitch.wrapped(counts[0]), counts[-1] - counts[0] + 1
                requests.append(pitch.GAP_REQUEST.pack(self._arbiter.unit, first, count))
        self.gap_requests += len(requests)
        grp.writelines(pitch.pack_blocks(0, 0, requests))


async def _read_blocks(reader: asyncio.StreamReader) -> AsyncIterator[m.Message]:
    framer, decoder = pitch.BlockFramer(), pitch.Decoder()
    while data := await reader.read(1 << 16):
        for block in framer.feed(data):
            for message in block.messages:
                yield decoder.decode(message)
    raise ConnectionError("the exchange closed the connection")


def _bind(address: str, interface: str) -> socket.socket:
    host, port = split_address(address)
    multicast = ipaddress.ip_address(host).is_multicast
    sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with contextlib.suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        sock.bind((interface if multicast and sys.platform == "win32" else host, port))
        if multicast:
            membership = socket.inet_aton(host) + socket.inet_aton(interface)
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
    except OSError as error:
        sock.close()
        raise OSError(
            f"cannot listen to {address} on {interface} ({error.strerror}); "
            'set unicast = "127.0.0.1" under [feeds], or use the TCP feeds'
        ) from None
    return sock
