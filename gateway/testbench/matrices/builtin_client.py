"""The built-in client. It only sends: what it is sent is read from the exchange's traffic log, as for any client."""

import asyncio
import contextlib
import itertools
import secrets
from collections.abc import AsyncIterator, Callable
from typing import Literal
from urllib.parse import urlsplit

from bzxsim import AsyncExchange
from bzxsim.wire import fix
from gateway.testbench.matrices.catalogue import FixFields
from gateway.testbench.matrices.traffic_reader import AUTOMATIC_REPLY_S

ClientKind = Literal["4.2", "4.4", "bats"]
Send = Callable[[str, FixFields], None]


@contextlib.asynccontextmanager
async def builtin_client(exchange: AsyncExchange, client_kind: ClientKind) -> AsyncIterator[tuple[str, Send]]:
    """Log the built-in client on, and yield its SenderCompID and the function that makes it send."""
    address = urlsplit("//" + exchange.addresses["fix" if client_kind == "bats" else "fix_plain"])
    reader, writer = await asyncio.wait_for(asyncio.open_connection(address.hostname, address.port), AUTOMATIC_REPLY_S)
    name, numbers = f"MATRIX{secrets.token_hex(3).upper()}", itertools.count(1)

    def send(kind: str, tags: FixFields) -> None:
        header = {35: kind, 34: str(next(numbers)), 49: name, 56: "BATS", 52: fix.now()}
        header |= {97: tags[97]} if 97 in tags else {}
        writer.write(fix.encode("FIX.4.4" if client_kind == "4.4" else "FIX.4.2", (header | tags).items()))

    async def answer() -> None:
        framer = fix.Framer()
        with contextlib.suppress(OSError):
            while data := await reader.read(1 << 16):
                for message in framer.feed(data):
                    if isinstance(message, bytes) and (tags := fix.decode(message))[35] == "1":
                        send("0", {112: tags[112]})

    answering = asyncio.create_task(answer())
    send("A", {98: "0", 108: "30", 141: "Y"})
    try:
        yield name, send
    finally:
        answering.cancel()
        writer.close()
