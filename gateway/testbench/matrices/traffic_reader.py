"""A FIX session's messages in both directions, read in order from the exchange's traffic log."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable
from typing import Self, TypeVar

from bzxsim import AsyncExchange, api
from bzxsim.transcript import traffic_line
from gateway.testbench.matrices.catalogue import FixFields, MatrixVersion
from gateway.testbench.session_names import names_of

T = TypeVar("T")

AUTOMATIC_REPLY_S = 10  # for what a FIX engine or the exchange answers by itself


class CheckFailed(Exception):
    pass


def tags_of(entry: api.Traffic) -> FixFields:
    return {int(field.tag): field.value for field in entry.fields if field.tag}


async def poll(look: Callable[[], Awaitable[T | None]], what: str, timeout_s: float) -> T:
    deadline, pause_s = asyncio.get_running_loop().time() + timeout_s, 0.001
    while (found := await look()) is None:
        if asyncio.get_running_loop().time() > deadline:
            raise CheckFailed(f"no {what} within {timeout_s:g} s")
        await asyncio.sleep(pause_s := min(2 * pause_s, 0.05))
    return found


def logged_on(known: api.Sessions, name: str | None) -> api.Session | None:
    """The first FIX client, or the one of this name. Letter case counts only if it tells two apart."""
    ready = [s for s in known.sessions if s.state == "logged_on" and s.protocol in ("fix", "fix_plain")]
    if name is None:
        return next(iter(ready), None)
    spellings = [(spelling, s) for s in known.sessions for spelling in names_of(s)]
    fitting = [s for spelling, s in spellings if spelling == name]
    fitting = fitting or [s for spelling, s in spellings if spelling.casefold() == name.casefold()]
    return next((s for s in ready if s in fitting), None)


class TrafficReader:
    """A reader of one session's traffic, from its next message on."""

    def __init__(self, exchange: AsyncExchange, session: api.Session, log: list[api.Traffic]) -> None:
        self._exchange, self.session = exchange, session
        self._latest = log[-1].number if log else 0
        self._unread: list[api.Traffic] = []
        sent = (tags_of(entry) for entry in reversed(log) if entry.direction == "out")
        self.begin_string = next((tags[8] for tags in sent if 8 in tags), "")
        # FIX 4.3 and 5.0 say every order state as FIX 4.4 does.
        self.version: MatrixVersion = "4.4" if self.begin_string in ("FIX.4.3", "FIX.4.4", "FIXT.1.1") else "4.2"

    @classmethod
    async def join(cls, exchange: AsyncExchange, name: str | None, timeout_s: float) -> Self:
        async def look() -> api.Session | None:
            return logged_on(await exchange.sessions(), name)

        session = await poll(look, f"FIX Logon from {name}" if name else "FIX Logon", timeout_s)
        return cls(exchange, session, await exchange.traffic(session.id))

    def take(self, direction: str, fits: Callable[[FixFields], bool]) -> api.Traffic | None:
        entry = next((e for e in self._unread if e.direction == direction and fits(tags_of(e))), None)
        if entry is not None:
            self._unread.remove(entry)
        return entry

    async def next(self, direction: str, fits: Callable[[FixFields], bool], what: str, timeout_s: float) -> api.Traffic:
        async def look() -> api.Traffic | None:
            for entry in await self._exchange.traffic(self.session.id, self._latest):
                self._latest, tags = entry.number, tags_of(entry)
                if tags.get(35) in ("3", "j"):
                    who = "your client" if entry.direction == "in" else "the exchange"
                    raise CheckFailed(f"{who} rejected a message: {traffic_line(entry)}")
                if 35 in tags and tags.get(43) != "Y":
                    self._unread.append(entry)
            return self.take(direction, fits)

        return self.take(direction, fits) or await poll(look, what, timeout_s)

    async def ping(self, timeout_s: float) -> None:
        """Send a Test Request, whose answer shows that the client has read all that came before."""
        token = secrets.token_hex(4)
        await self._exchange.fault("test_request", self.session.id, text=token)
        await self.next("in", lambda tags: tags.get(112) == token, "Heartbeat with our TestReqID", timeout_s)
