"""The subscriber to TOP."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Self

from bzxsim._clients.receiver import TIMEOUT_S, open_connection
from bzxsim._clients.subscribers import Subscriber
from bzxsim.wire import messages as m
from bzxsim.wire import pitch, soup, top
from bzxsim.wire.top_book import TopBook

_UPDATES = m.BidUpdate, m.AskUpdate, m.TwoSidedUpdate, m.TopTrade, m.TradingStatus
_UNDELIVERED = m.Time, m.Milliseconds, m.ServerHeartbeat, m.LogonAccepted


class TopSubscriber(Subscriber):
    """A subscriber to TOP. Its `book` is a `TopBook`, and its `sequence` stays 0.

    Heartbeats, Seconds and Milliseconds are not delivered, since each update has its time.
    """

    book: TopBook

    def __init__(self) -> None:
        super().__init__()
        self.book = TopBook()
        self._accepted = self._spinning = self._has_reference = False
        self._count = 0  # of updates, as the exchange counts them in its status

    @classmethod
    async def connect(
        cls, address: str = "127.0.0.1:9081", *, spin: bool = True, username: str = "", password: str = ""
    ) -> Self:
        """Log on to TOP. With `spin`, each symbol first comes as it stands, and then a `SpinDone`."""
        self = cls()
        self._spinning = spin
        async with self._connecting():
            reader, writer = await open_connection(address)
            self._transports.append(writer.transport)
            writer.write(top.LOGON.encode(m.TopLogon(username[:6], password[:10], spin)) + b"\n")
            heartbeat = top.CLIENT_HEARTBEAT.encode(m.ClientHeartbeat()) + b"\n"
            self._spawn(self._repeat(partial(writer.write, heartbeat), top.HEARTBEAT_S))
            self._spawn(self._read(reader))
            await self._until(lambda: self._accepted, "Logon Accepted")
        return self

    async def _read(self, reader: asyncio.StreamReader) -> None:
        framer, decoder = soup.Framer(), top.Decoder()
        while data := await reader.read(1 << 16):
            for line in framer.feed(data):
                self._hear(decoder.decode(line))
            self._changed.set()
        raise ConnectionError("the exchange closed the connection")

    def _hear(self, message: m.Message) -> None:
        if isinstance(message, _UPDATES):
            self._count += 1
        elif isinstance(message, m.TimeReference):
            self._count += self._has_reference  # the first answers the logon
            self._has_reference = True
        elif isinstance(message, m.SpinDone):
            self._spinning = False
        elif isinstance(message, m.LogonAccepted):
            self._accepted = True
        elif isinstance(message, m.LogonRejected):
            raise ConnectionError(f"logon rejected ({message.reason})")
        self.book.apply(message) if isinstance(message, _UNDELIVERED) else self._deliver(message)

    def _joined_by(self, count: int) -> None:
        """TOP has no numbers, so the exchange's count from just after the logon stands for the place of joining."""
        self._count += count

    async def _catch_up(self, position: Callable[[], Awaitable[tuple[str, int]]]) -> bool:
        _, latest = await position()
        await self._until(lambda: not self._spinning, "Spin Done", 6 * TIMEOUT_S)
        await self._until(lambda: self._count >= pitch.unwrapped(latest, self._count), f"update {latest}")
        return True
