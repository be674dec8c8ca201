"""A client's side of a FIX session, in any version: logon, numbering and gap recovery."""

import asyncio
import contextlib
import ssl
from collections.abc import Iterable, Mapping
from typing import Literal, get_args

from bzxsim._clients.orders import OrderClient
from bzxsim._clients.receiver import open_connection
from bzxsim.wire import fix

FixVersion = Literal["4.0", "4.1", "4.2", "4.3", "4.4", "5.0", "5.0SP1", "5.0SP2"]

_APPL_VER_IDS = {"5.0": "7", "5.0SP1": "8", "5.0SP2": "9"}
_HEARTBEAT_S = 30


class FixMessage(dict[int, str]):
    """A message's values by tag. A repeated tag has its last value, and `entries` has them all."""

    def __init__(self, data: bytes) -> None:
        tags, values = fix.split(data)
        self._pairs = list(zip(map(int, tags), values, strict=True))
        super().__init__(self._pairs)

    def entries(self, first_tag: int) -> list[dict[int, str]]:
        """The entries of the repeating group that ends the message."""
        entries: list[dict[int, str]] = []
        for tag, value in self._pairs[:-1]:
            if tag == first_tag:
                entries.append({})
            if entries:
                entries[-1][tag] = value
        return entries


class FixSessionClient(OrderClient):
    def __init__(
        self,
        address: str,
        name: str,
        sub_id: str | None,
        password: str | None,
        tls: ssl.SSLContext | None,
        version: FixVersion = "4.2",
        username: str | None = None,
        target_comp_id: str = "BATS",
    ) -> None:
        super().__init__()
        if version not in get_args(FixVersion):
            raise ValueError(f"the FIX version is one of {', '.join(map(repr, get_args(FixVersion)))}, not {version!r}")
        self._version = version  # the names sort as the versions do
        self._begin_string = "FIXT.1.1" if version in _APPL_VER_IDS else f"FIX.{version}"
        self._address, self._tls = address, tls
        self._credentials = {tag: value for tag, value in ((553, username), (554, password)) if value}
        self._header = [(49, name), (56, target_comp_id), *([(50, sub_id), (57, "TEST")] if sub_id else [])]
        self._next_in = self._next_out = 1
        self._out_of_order: dict[int, FixMessage] = {}
        self._requests: dict[int, str] = {}  # the latest requests' ids by sequence number, for Rejects
        self._echoed = ""
        self._logged_on = False

    async def reconnect(self) -> None:
        await self._log_on({})
        await self._round_trip()

    async def _log_on(self, extra: dict[int, str]) -> None:
        async with self._connecting():
            self._logged_on = False
            self._out_of_order.clear()
            reader, self._writer = await open_connection(self._address, self._tls)
            self._transports.append(self._writer.transport)
            self._spawn(self._read(reader))
            version = {1137: _APPL_VER_IDS[self._version]} if self._version in _APPL_VER_IDS else {}
            self.send("A", {98: 0, 108: _HEARTBEAT_S} | extra | self._credentials | version)
            await self._until(lambda: self._logged_on, "Logon")
            self._spawn(self._repeat(lambda: self._send_if_open("0"), _HEARTBEAT_S))

    def send(self, message_type: str, tags: Mapping[int, object]) -> None:
        """Send any message, with the header filled in."""
        self._send_next(message_type, tags.items())

    def _send_next(self, message_type: str, fields: Iterable[tuple[int, object]]) -> None:
        self._write(message_type, self._next_out, fields)
        self._next_out += 1

    def _write(self, message_type: str, sequence: int, fields: Iterable[tuple[int, object]]) -> None:
        header = [(35, message_type), (34, sequence), *self._header, (52, self._now())]
        self._writer.write(fix.encode(self._begin_string, [*header, *fields]))

    def _now(self) -> str:
        return fix.now() if self._version >= "4.2" else fix.now().partition(".")[0]

    def _send_if_open(self, message_type: str) -> None:
        if not self._writer.is_closing():
            self.send(message_type, {})

    def _send_named(self, message_type: str, name: str, fields: Iterable[tuple[int, object]]) -> None:
        self._requests[self._next_out] = name
        self._requests.pop(self._next_out - 1000, None)
        self._send_next(message_type, fields)

    def _send_request(self, message_type: str, tags: dict[int, str]) -> str:
        self._send_named(message_type, tags[11], (tags | {60: self._now()} if self._version >= "4.2" else tags).items())
        return tags[11]

    async def _round_trip(self) -> None:
        # An answer that reveals a gap is itself gap-filled, so it counts on arrival; the gap must close too.
        token = self._new_id()
        self.send("1", {112: token})
        await self._until(lambda: self._echoed == token and not self._out_of_order, "Heartbeat")

    async def _read(self, reader: asyncio.StreamReader) -> None:
        framer = fix.Framer()
        while data := await reader.read(1 << 16):
            for message in framer.feed(data):
                if isinstance(message, bytes):
                    self._receive(FixMessage(message))
            self._changed.set()
        self._end("the exchange closed the connection")

    def _receive(self, message: FixMessage) -> None:
        kind, sequence = message[35], int(message[34])
        if kind == "A":
            self._logged_on = True
        elif kind == "5":
            self._end(f"logged out: {message.get(58, 'no reason given')}")
            if not self._logged_on:
                return
        elif kind == "0":
            self._echoed = message.get(112, self._echoed)
        elif kind == "1":
            self.send("0", {112: message[112]})
        elif kind == "2":
            # Orders are never sent twice: a stale one could do harm.
            self._write("4", int(message[7]), {43: "Y", 122: self._now(), 123: "Y", 36: self._next_out}.items())
        if sequence > self._next_in and not self._out_of_order and kind != "5":
            self.send("2", {7: self._next_in, 16: 0 if self._version >= "4.2" else 999_999})
        if sequence >= self._next_in:
            self._out_of_order[sequence] = message
        while due := self._out_of_order.pop(self._next_in, None):
            self._next_in = int(due[36]) if due[35] == "4" else self._next_in + 1
            if due[35] == "4":
                self._out_of_order = {
                    number: held for number, held in self._out_of_order.items() if number >= self._next_in
                }
            self._deliver(due)

    def _deliver(self, message: FixMessage) -> None:
        """Handle an incoming message. Each comes once, in order."""
        raise NotImplementedError

    async def close(self) -> None:
        if self._logged_on and self._ended is None:
            self._send_if_open("5")
            with contextlib.suppress(OSError):
                await self._until(lambda: False, "Logout", 1)
        await super().close()
