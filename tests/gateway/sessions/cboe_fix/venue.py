"""An exchange in this process with strict and lenient accounts, whose every message must fit the shipped dictionary."""

import contextlib
import itertools

from msgspec.structs import replace

from bzxsim.wire import fix
from engine.commands import SetAwayQuote
from engine.values.schedule import SECOND
from gateway.settings.loading import load_settings
from gateway.settings.model import Account
from tests.gateway.sessions import stock
from tests.support import ROOT
from tests.system.rig import Rig

ORDER = {55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "9.90", 47: "A"}
TODAY = "2026-12-08"
_DICTIONARY = ROOT / "config/quickfix/FIX42-BATS.xml"
_HEADER = (43, 57, 97, 115, 116, 122)
_ENUMERATED = (35, 20, 39, 59, 102, 103, 150, 378)
_judged, _names = set(), itertools.count(1)


class Client:
    def __init__(self, rig, name, port, sub_id):
        self._rig, self._framer, self._unread, self._port = rig, fix.Framer(), [], port
        self._ids = {49: name, 50: sub_id, 56: "BATS", 57: "TEST"}
        self.owner, self.number = f"{port}:{name}:{sub_id}", 0
        self._connection = rig.plug(port, lambda data: self._unread.extend(self._framer.feed(data)))

    def send(self, kind, fields):
        """A value of None leaves its tag out."""
        self.number += 1
        header = {35: kind, 34: self.number, **self._ids, 52: fix.now()}
        pairs = header | {tag: fields[tag] for tag in _HEADER if tag in fields} | fields
        self._connection.data_received(fix.encode("FIX.4.2", [pair for pair in pairs.items() if pair[1] is not None]))

    async def news(self):
        await self._rig.settle()
        messages = []
        for data in self._unread:
            messages.append(message := fix.decode(data))
            form = *message, *map(message.get, _ENUMERATED)
            if self._port != "fix_plain" and form not in _judged:
                _judged.add(form)
                stock.check("4.2", data, _DICTIONARY)
        self._unread.clear()
        return messages

    async def ask(self, kind, fields):
        self.send(kind, {11: f"N{next(_names)}", 60: fix.now()} | fields if kind in "DFG" else fields)
        return await self.news()

    async def order(self, fields=()):
        """The first answer, or nothing. Any others are dropped."""
        return next(iter(await self.ask("D", ORDER | dict(fields))), {})


class Venue:
    def __init__(self, rig):
        self.rig, self.exchange, self.apply = rig, rig.exchange, rig.apply

    async def client(self, name="REAL", port="fix", sub_id="1", logon=()):
        client = Client(self.rig, name, port, sub_id)
        client.logon = (await client.ask("A", {98: 0, 108: 30} | dict(logon)))[0]
        return client

    async def quote(self, bid, ask):
        await self.apply(SetAwayQuote("ZVZZT", round(bid * 10_000), round(ask * 10_000)))

    async def wait(self, seconds):
        async with self.exchange.clock.lock:
            await self.exchange.clock.jump(self.exchange.market.now + seconds * SECOND)


@contextlib.asynccontextmanager
async def venue(account=(), **flags):
    """REAL is strict and LAX is lenient. Both have the `account` settings."""
    common = {"trade_breaks": True, "restate_reprices": True, "max_shares": 999_999} | dict(account)
    accounts = (
        Account("REAL", strict=True, **common),
        Account("LAX", **common),
        Account("FILLS", covers=("*",), drop_copy="fills"),
        Account("ORDERS", covers=("*",)),
    )
    async with Rig(replace(load_settings(), accounts=accounts), **{"wire": 2026, "date": TODAY} | flags) as rig:
        yield Venue(rig)


def tags(text):
    """Fields as in `40=1 44=`, where no value means no tag, and `_` stands for a space."""
    pairs = (field.split("=") for field in text.split())
    return {int(tag): value.replace("_", " ") or None for tag, value in pairs}


def has(message, text):
    expected = tags(text)
    assert {tag: message.get(tag) for tag in expected} == expected, message
