"""Feed subscribers. Each delivers messages once, in order, and keeps the displayed book."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Self, TypeVar, cast

from bzxsim._clients.receiver import TIMEOUT_S, Receiver, open_connection
from bzxsim.wire import last_sale, pitch, soup
from bzxsim.wire import messages as m
from bzxsim.wire.depth_book import DepthBook

M = TypeVar("M", bound=m.Message)


class Subscriber(Receiver[m.Message]):
    """A feed's messages, each once and in order. Read them with `async for`, `wait_for` or `messages`."""

    def __init__(self) -> None:
        super().__init__()
        self.book = DepthBook()
        """The displayed book, as of the latest message delivered."""
        self.sequence = 0
        """The latest sequence number delivered."""
        self.lost = 0
        """How many messages were lost for good, which happens only over UDP."""
        self.gap_requests = 0
        """How many gap requests it has sent."""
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
    """A subscriber to ASCII PITCH, the Auction Feed or Last Sale, over SOUP 2.0. It follows the feed into each day."""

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
                    self._deliver(last_sale.table_of(payload).decode(payload, self.sequence + 1))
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
