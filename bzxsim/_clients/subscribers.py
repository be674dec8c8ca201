"""Feed subscribers. Each delivers messages once, in order, and keeps the displayed book."""

import asyncio
import contextlib
import ipaddress
import socket
import sys
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from typing import Self, TypeVar, cast

from bzxsim._clients.receiver import TIMEOUT_S, Receiver, open_connection, split_address
from bzxsim.wire import WireError, ascii_pitch, pitch, soup
from bzxsim.wire import messages as m
from bzxsim.wire.depth_book import DepthBook

M = TypeVar("M", bound=m.Message)

_GAP_COUNT = 100
_GAP_REQUESTS_AT_ONCE = 20
_GAP_RETRY_S = 0.25
_GAP_REACH = 1_000_000


class Subscriber(Receiver[m.Message]):
    """A feed's messages, each once and in order. Read them with `async for`, `wait_for` or `messages`."""

    def __init__(self) -> None:
        super().__init__()
        self.book = DepthBook()
        """The displayed book, as of the latest message delivered."""
        self.sequence = 0
        """The latest sequence number delivered."""
        self._session = ""  # only SOUP names it
        self._position: Callable[[], Awaitable[tuple[str, int]]] | None = None  # the exchange's session and number

    def _deliver(self, message: m.Message) -> None:
        self.sequence = message.sequence or self.sequence
        self.book.apply(message)
        self._put(message)

    async def wait_for(self, /, kind: type[M], *, timeout_s: float = TIMEOUT_S, **fields: object) -> M:
        """Wait for the first unread message of this class with these field values."""

        def wanted(message: m.Message) -> bool:
            return isinstance(message, kind) and all(getattr(message, k) == v for k, v in fields.items())

        return cast(M, await self._take(wanted, f"{kind.__name__} {fields or ''}".strip(), timeout_s))

    async def messages(self) -> list[m.Message]:
        """Return every unread message. A subscriber made by an exchange object first catches up with its feed."""
        while self._position is not None and not await self._catch_up(self._position):
            pass
        return self._drain()

    async def _catch_up(self, position: Callable[[], Awaitable[tuple[str, int]]]) -> bool:
        seen = self.sequence
        session, latest = await position()
        if not self._session and pitch.unwrapped(seen, latest) > latest:
            await self._until(lambda: self.sequence != seen, "message of the new session")
            return False
        await self._until(
            lambda: self._session in ("", session) and pitch.unwrapped(self.sequence, latest) >= latest,
            f"message {latest}",
        )
        return True


class TcpSubscriber(Subscriber):
    """A subscriber to ASCII PITCH or the Auction Feed, over SOUP 2.0. It follows the feed into each new day."""

    @classmethod
    async def connect(
        cls, address: str = "127.0.0.1:9005", *, sequence: int = 1, username: str = "", password: str = ""
    ) -> Self:
        """Log in to a feed. A `sequence` of 1 replays the whole day, and 0 starts at the latest message."""
        self = cls()
        accepted = asyncio.Event()
        async with self._connecting():
            self._spawn(self._follow(address, soup.LoginRequest(username, password, "", sequence), accepted))
            await self._until(accepted.is_set, "Login Accepted")
        return self

    async def _follow(self, address: str, login: soup.LoginRequest, accepted: asyncio.Event) -> None:
        while True:
            reader, writer = await open_connection(address)
            beat = asyncio.create_task(self._repeat(partial(writer.write, soup.CLIENT_HEARTBEAT), 1))
            try:
                writer.write(login.encode())
                await self._read_session(reader, accepted)
            finally:
                beat.cancel()
                writer.close()
            login = login._replace(sequence=1)

    async def _read_session(self, reader: asyncio.StreamReader, accepted: asyncio.Event) -> None:
        framer, over = soup.Framer(), False
        while data := await reader.read(1 << 16):
            for packet in framer.feed(data):
                kind, payload = packet[:1], packet[1:]
                if kind == b"S" and payload:
                    self._deliver(ascii_pitch.decode(payload, self.sequence + 1))
                elif kind == b"S":
                    over = True
                    self._put(m.EndOfSession())
                elif kind == b"+":
                    self._put(m.Notice(payload.decode("latin-1")))
                elif kind == b"A":
                    self._session, first = soup.LoginAccepted.decode(packet)
                    self.sequence = first - 1
                    accepted.set()
                elif kind == b"J":
                    raise ConnectionError(f"login rejected ({payload.decode('latin-1')})")
            self._changed.set()
        if not over:
            raise ConnectionError("the exchange closed the connection")


class UdpSubscriber(Subscriber):
    """A subscriber to one unit of Multicast PITCH.

    Given `spin`, it joins late with the whole book. Given `grp` and `gap`, it asks for what it misses.
    Without them, it counts the loss in `lost` and goes on.
    """

    def __init__(self) -> None:
        super().__init__()
        self.lost = 0
        """How many messages were lost for good."""
        self._decoder = pitch.Decoder()
        self._first_sequence = 1
        # These are counts, which go on where sequence numbers wrap.
        self._out_of_order: dict[int, bytes] = {}
        self._done = 0  # the latest that was delivered or given up
        self._live_end = 0  # one past the highest heard of
        self._unit = 1
        self._joined = self._spinning = False
        self._day_over = False
        self._grp: asyncio.StreamWriter | None = None
        self._asked_until, self._asked_at = 0, 0.0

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
    ) -> Self:
        """Join a feed. `first_sequence` is where a new day starts, which matters if its first packet is lost."""
        self = cls()
        self._first_sequence = first_sequence
        login = b"".join(pitch.pack_blocks(0, 0, [pitch.LOGIN.encode(m.Login(sub_id, username, password))]))
        async with self._connecting():
            self._spinning = spin is not None
            await self._listen(address, interface, self._on_live)
            if grp is not None and gap is not None:
                await self._listen(gap, interface, self._on_replay)
                responses, self._grp = await self._log_in(grp, login)
                self._spawn(self._watch_responses(responses))
                self._spawn(self._repeat(self._ask, _GAP_RETRY_S))
            if spin is not None:
                async with asyncio.timeout(6 * TIMEOUT_S):
                    await self._spin(*await self._log_in(spin, login))
        return self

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
                self._reach(self._count(through))
                self._joined, self._spinning = True, False
                self._out_of_order = {count: data for count, data in self._out_of_order.items() if count > self._done}
                writer.close()
                self._advance()
                return
            else:
                if isinstance(message, m.Time):
                    self._decoder.decode(pitch.TIME.encode(message))
                self._deliver(message)

    async def _watch_responses(self, responses: AsyncIterator[m.Message]) -> None:
        async for response in responses:
            if not isinstance(response, m.GapResponse):
                continue
            if response.status in "ODI" and self._count(response.first) == self._done + 1:
                self._skip_to(min(self._done + 1 + response.count, self._live_end))
                self._advance()

    def _count(self, sequence: int) -> int:
        """A sequence number as a count that never wraps. It starts a lap up, so that a late message is above 0."""
        return pitch.unwrapped(sequence, self._live_end or self._done or sequence + pitch.LAST_SEQUENCE)

    def _reach(self, count: int) -> None:
        self._done, self.sequence = count, pitch.wrapped(count)

    def _start_at(self, count: int) -> None:
        self._done, self._live_end, self.sequence = count - 1, count, pitch.wrapped(count) - 1

    def _on_live(self, block: pitch.Block) -> None:
        self._unit = block.unit
        if not block.sequence:
            self._day_over = self._day_over or not block.messages
            for data in block.messages:
                self._deliver(self._decoder.decode(data))
            return
        first, types = self._count(block.sequence), [data[1] for data in block.messages]
        opens = pitch.UNIT_CLEAR.code in types[:3]
        # A late or repeated packet is never far behind; a new day starts its numbers again.
        restarted = first <= self._done and (
            (self._day_over and pitch.END_OF_SESSION.code not in types)
            or (opens and self._done >= first + len(types))
            or (not types and first < self._done)
        )
        if restarted and not self._spinning:
            self._start_day(first, opens)
        self._day_over = False
        if not self._joined and not self._spinning:
            self._start_at(first)
            self._joined = True
        self._live_end = max(self._live_end, first + len(types))
        self._on_replay(block)

    def _start_day(self, heard: int, opens: bool) -> None:
        if opens:
            self._first_sequence = pitch.wrapped(heard)
        first = pitch.unwrapped(self._first_sequence, heard)
        self._start_at(first if 0 <= heard - first <= _GAP_REACH else heard)
        self._out_of_order.clear()
        self._asked_until = 0

    def _on_replay(self, block: pitch.Block) -> None:
        for count, data in enumerate(block.messages, self._count(block.sequence)):
            if self._done < count < self._live_end:
                self._out_of_order[count] = data
        if self._joined:
            self._advance()

    def _advance(self) -> None:
        while self._done + 1 < self._live_end:
            if data := self._out_of_order.pop(self._done + 1, None):
                self._done += 1
                message = self._decoder.decode(data, pitch.wrapped(self._done))
                self._day_over = isinstance(message, m.EndOfSession)
                self._deliver(message)
            elif self._grp is None:
                self._skip_to(min(self._out_of_order, default=self._live_end))
            else:
                self._ask()
                return

    def _skip_to(self, count: int) -> None:
        count = min(count, *self._out_of_order) if self._out_of_order else count
        self.lost += count - self._done - 1
        self._reach(count - 1)
        self._changed.set()

    def _ask(self) -> None:
        """Request the next missing messages, unless they were asked for a moment ago."""
        first = self._done + 1
        waiting = first < self._asked_until and time.monotonic() < self._asked_at + _GAP_RETRY_S
        if self._grp is None or not self._joined or first >= self._live_end or waiting:
            return
        self._asked_until = min(self._live_end, first + _GAP_COUNT * _GAP_REQUESTS_AT_ONCE)
        self._asked_at = time.monotonic()
        requests = []
        for start in range(first, self._asked_until, _GAP_COUNT):
            missing = [
                n for n in range(start, min(start + _GAP_COUNT, self._asked_until)) if n not in self._out_of_order
            ]
            if missing:
                count = missing[-1] - missing[0] + 1
                requests.append(pitch.GAP_REQUEST.pack(self._unit, pitch.wrapped(missing[0]), count))
        self._grp.writelines(pitch.pack_blocks(0, 0, requests))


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
