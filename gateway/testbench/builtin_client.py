"""The built-in FIX client, which plays a matrix or a conversation when no user's client does."""

import asyncio
import contextlib
import itertools
import secrets
from collections.abc import AsyncIterator, Sequence
from urllib.parse import urlsplit

from bzxsim import AsyncExchange
from bzxsim.wire import fix
from gateway.sessions.fix.editing import edited, fields_of, wire_text
from gateway.sessions.fix.versions import VERSIONS

_CONNECT_S = 10


class BuiltinClient:
    """It sends what it is given, answers Test Requests, and keeps the messages that it gets."""

    def __init__(self, writer: asyncio.StreamWriter, begin_string: str, sub_ids: str = "") -> None:
        self.name = f"BUILTIN{secrets.token_hex(3).upper()}"
        self.received: list[list[tuple[str, str]]] = []
        self._writer, self._begin_string, self._numbers = writer, begin_string, itertools.count(1)
        self._sub_ids = sub_ids

    def send(self, fields: Sequence[tuple[str, str]]) -> None:
        """Send a message, whose MsgType is among its fields."""
        header = f"35=0\x0134={next(self._numbers)}\x0149={self.name}\x0156=BATS\x01{self._sub_ids}52={fix.now()}\x01"
        edits = [(tag, wire_text(value)) for tag, value in fields]
        self._writer.write(edited(fix.frame(self._begin_string, header), edits))

    async def listen(self, reader: asyncio.StreamReader) -> None:
        framer = fix.Framer()
        with contextlib.suppress(OSError):
            while data := await reader.read(1 << 16):
                for message in framer.feed(data):
                    if isinstance(message, bytes):
                        self.received.append(fields := [field.partition("=")[::2] for field in fields_of(message)])
                        if fields[0] == ("35", "1"):
                            self.send([("35", "0"), *(field for field in fields if field[0] == "112")])


@contextlib.asynccontextmanager
async def builtin_client(
    exchange: AsyncExchange, port: str, version_name: str, as_member: bool = False
) -> AsyncIterator[BuiltinClient]:
    """With `as_member`, it has the SubIDs that a strict account needs."""
    address, version = urlsplit("//" + exchange.addresses[port]), VERSIONS[version_name]
    reader, writer = await asyncio.wait_for(asyncio.open_connection(address.hostname, address.port), _CONNECT_S)
    client = BuiltinClient(writer, version.begin_string, "50=1\x0157=TEST\x01" if as_member else "")
    listening = asyncio.create_task(client.listen(reader))
    default_version = [("1137", version.appl_ver_id)] if version.appl_ver_id else []
    client.send([("35", "A"), ("98", "0"), ("108", "30"), *default_version])
    try:
        yield client
    finally:
        listening.cancel()
        writer.close()
