"""The exchange of one round. Each round has a new one on a new port, so that nothing is left over from the last."""

import asyncio
import datetime
import re
import socket
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from bzxsim import api
from bzxsim.hunting import Port
from bzxsim.wire.ids import execution_id_text
from engine import events as e
from engine.values.listing import Listing, SecurityType
from engine.values.prices import DOLLAR
from gateway.errors import UserError
from gateway.exchange import Exchange
from gateway.hosting import server
from gateway.hosting.listening import TcpListeners
from gateway.hosting.network import tls_context
from gateway.hosting.tasks import supervised
from gateway.journal.opening import OpenJournal, new_origin, new_state
from gateway.sessions.boe.session import BoeSession
from gateway.sessions.connection import Connection
from gateway.sessions.fix.dialect.supplies import checked_dialects
from gateway.sessions.fix.session import FixSession
from gateway.sessions.record import SessionRecord
from gateway.sessions.reply import Reply
from gateway.sessions.session import Run, Session, SessionContext
from gateway.settings.model import Settings

HOST = "127.0.0.1"

_DATE, _START = datetime.date(2016, 6, 15), datetime.time(10)  # an ordinary day, so that a seed always means the same
_LISTINGS = (Listing("ACME", 10 * DOLLAR), Listing("ZVZZT", 10 * DOLLAR))
_SENDER = re.compile(r"HUNT\d+|H[0-9A-Z]{3}")

Reported = e.Report | e.CancelRejected


class Told(NamedTuple):
    """An event that the client's session was given to report. Over FIX, `message` is the report."""

    event: Reported
    message: bytes = b""


class _Witnessed(Session):
    """What a hunt's sessions add to a real one: they keep the events that they report, and stir whoever waits."""

    told: list[Told]
    stir: Callable[[], None]

    def cancel_rejected(self, event: e.CancelRejected, reply: Reply) -> None:
        super().cancel_rejected(event, reply)  # type: ignore[safe-super]  # the next class is a real session
        self.told.append(Told(event))

    def observe(self, direction: str, message: bytes) -> None:
        super().observe(direction, message)
        self.stir()


class _FixSession(_Witnessed, FixSession):
    def report(self, run: Run, source: Session | None, reply: Reply) -> None:
        for number, event in run.items():
            super().report({number: event}, source, reply)
            self.told.append(Told(event, b"".join(self.streams[0].pending[-1:])))


class _BoeSession(_Witnessed, BoeSession):
    def report(self, run: Run, source: Session | None, reply: Reply) -> None:
        super().report(run, source, reply)
        self.told += map(Told, run.values())


class Blueprint:
    """What all the rounds' exchanges share: the user's settings, less whatever would act by itself."""

    def __init__(self, given: Settings, port: Port) -> None:
        self.port, self.account = port, next(iter(given.accounts), None)
        self.settings = settings = replace(
            given,
            date=given.date or _DATE,
            start=_START,
            speed=0,
            clock="simulated",
            reset_at=None,
            fix_log=None,
            feed=(),
            market=replace(given.market, enabled=False),
            autofill=False,
            holds=(api.HoldRule(),),  # each request waits for its step to say what becomes of it
            accounts=(),
            dialect=(self.account and self.account.dialect) or given.dialect,
        )
        listings = _LISTINGS if settings.symbols is None else _tradable(new_origin(settings).listings)
        self.origin, self.dialects = new_origin(settings, listings), checked_dialects(settings)
        self.tls = tls_context(settings) if port in settings.tls.ports else None
        self.closes = {listing.symbol: listing.previous_close for listing in listings}

    def sender(self, number: int) -> str:
        """A BOE username has four characters."""
        return f"H{execution_id_text(number)[-3:]}" if self.port == "boe" else f"HUNT{number}"


def _tradable(listings: tuple[Listing, ...]) -> tuple[Listing, ...]:
    fit = [each for each in listings if each.kind is not SecurityType.OPTION and each.previous_close >= 2 * DOLLAR]
    if not fit:
        raise UserError("a hunt needs a stock whose previous close is at least 2.00, and the symbols file has none")
    return tuple(sorted(fit, key=lambda listing: not listing.listed)[: len(_LISTINGS)])


class Venue:
    def __init__(self, blueprint: Blueprint, sender: str, stirred: asyncio.Event) -> None:
        self._blueprint, self.sender, self._stirred = blueprint, sender, stirred
        settings, account = blueprint.settings, blueprint.account
        if account is not None:
            account = replace(account, name=sender, username=None, target_comp_id=None, covers=(), reset_at=None)
            settings = replace(settings, accounts=(account,))
        journal = OpenJournal(None, new_state(blueprint.origin, settings.schedule), False, None)
        self.exchange = Exchange(settings, journal, blueprint.dialects, kinds={blueprint.port: self._new_session})
        self.told: list[Told] = []
        self._listeners = TcpListeners(settings.limits, self.exchange.sessions.refuse)
        self._tasks: list[asyncio.Task[None]] = []

    def _new_session(self, record: SessionRecord, shared: SessionContext) -> Session:
        session = (_BoeSession if record.protocol == "boe" else _FixSession)(record, shared)
        session.told, session.stir = self.told, self._stirred.set
        return session

    async def open(self) -> int:
        """Start the day and listen. Returns the port's number."""
        port, listener = self.exchange.port(self._blueprint.port), socket.create_server((HOST, 0))
        accept = partial(Connection, port, server.ACCEPTORS[port.key])
        self._listeners.listen(port.key, listener, accept, self._blueprint.tls)
        self._tasks += map(supervised, (self.exchange.engine_task.run(), server.keep_alive([port])))
        await self.exchange.begin()
        return int(listener.getsockname()[1])

    def client(self) -> Session | None:
        """The session that has logged on, unless it is an earlier round's, which the driver has failed to drop."""
        for session in self.exchange.sessions:
            name = session.record.name
            if session.connection is not None and (name == self.sender or not _SENDER.fullmatch(name)):
                return session
        return None

    async def close(self) -> None:
        await self._listeners.stop_accepting()
        self._listeners.cut_all()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
