"""A subscriber on the rig, and the book that it makes of W and X by the standard's rules."""

import asyncio
import contextlib
from decimal import ROUND_HALF_UP, Decimal

from bzxsim.wire import fix
from tests.gateway.sessions.stock import VERSIONS
from tests.system.rig import Rig


@contextlib.asynccontextmanager
async def publishing(settings=None, **flags):
    async with Rig(settings, **flags) as rig:
        rig.exchange.publishers = [rig.exchange.fix_publisher]
        task = asyncio.create_task(rig.exchange.fix_publisher.run())
        try:
            yield rig
        finally:
            assert task.cancel(), task.exception()


def request(name="m", symbols=("ZVZZT",), kinds="012", depth=0, mode=1, update=1):
    kinds, symbols = "".join(f"269={kind}|" for kind in kinds), "".join(f"55={symbol}|" for symbol in symbols)
    groups = f"267={kinds.count('|')}|{kinds}146={symbols.count('|')}|{symbols}"
    return f"262={name}|263={mode}|264={depth}|265={update}|{groups}"


class Message(dict):
    def __init__(self, raw):
        self.raw = raw
        pairs = [(int(tag), value) for tag, value in (f.split("=", 1) for f in raw.decode().split("\x01")[:-1])]
        super().__init__(pairs)
        self.entries, first = [], {"W": 269, "X": 279}.get(self[35])
        for tag, value in pairs[:-1]:
            if tag == first:
                self.entries.append({})
            if self.entries:
                self.entries[-1][tag] = value
        assert len(self.entries) == int(self.get(268, 0))

    def rows(self, *tags):
        return [tuple(entry.get(tag) for tag in tags) for entry in self.entries]


class Subscriber:
    def __init__(self, rig, name="SUB", version="4.4", sequence=1):
        self.rig, self.name, self.sequence = rig, name, sequence
        self.begin_string, appl_ver_id = VERSIONS[version]
        self.received, self._read, self._framer = [], 0, fix.Framer(1 << 20)
        self.connection = rig.plug(
            "fix_plain", lambda data: self.received.extend(map(Message, self._framer.feed(data)))
        )
        self.send("A", "98=0|108=30|" + (f"1137={appl_ver_id}|" if appl_ver_id else ""))

    def send(self, kind, body):
        text = f"35={kind}|34={self.sequence}|49={self.name}|56=BATS|52={fix.now()}|{body}"
        self.sequence += 1
        self.connection.data_received(fix.frame(self.begin_string, text.replace("|", "\x01")))

    def unread(self):
        fresh, self._read = self.received[self._read :], len(self.received)
        return [message for message in fresh if message[35] != "A"]

    async def news(self):
        await self.rig.settle()
        await self.rig.exchange.drained()
        return self.unread()

    async def ask(self, kind, body):
        self.send(kind, body)
        return await self.news()


def units(price):
    return int(Decimal(price) * 10_000)


def high_low_and_vwap(trades):
    """The figures of trades that are each a price and shares."""
    if not trades:
        return None, None, None
    prices, volume = [price for price, _ in trades], sum(shares for _, shares in trades)
    average = Decimal(sum(price * shares for price, shares in trades)) / volume
    return max(prices), min(prices), int(average.to_integral_value(ROUND_HALF_UP))


class Book:
    def __init__(self, depth=0):
        self.depth, self.entries, self.trades = depth, {}, []
        self.ladders = {"0": [], "1": []}  # each side again, kept by position alone

    def apply(self, message):
        if message[35] == "W":
            self.entries, self.ladders = {}, {"0": [], "1": []}
        for entry in message.entries:
            kind, action = entry[269], entry.get(279, "0")
            if kind == "2":
                if message[35] == "X":
                    self.trades.append((action, units(entry[270]), int(entry[271])))
                continue
            key = kind, units(entry[270]) if kind in "01" else 0
            assert (key in self.entries) == (action != "0"), "only a new entry is unknown"
            if action == "2":
                del self.entries[key]
            else:
                self.entries[key] = entry
            assert not self.depth or len(self.side(kind)) <= self.depth
            if kind in "01":
                assert entry.get(1023) == (entry[290] if message[8] == "FIXT.1.1" else None)
                self._by_position(self.ladders[kind], action, int(entry[290]) - 1, entry)
                assert self.ladders[kind] == self.side(kind), "both ways of keeping the book agree after each entry"
            else:
                assert 290 not in entry
                assert 1023 not in entry

    @staticmethod
    def _by_position(ladder, action, at, entry):
        """A new entry shifts those from its position down, and a delete shifts those behind it up."""
        assert 0 <= at < len(ladder) + (action == "0")
        if action != "0":
            del ladder[at]
        if action != "2":
            ladder.insert(at, (units(entry[270]), int(entry[271]), int(entry[346])))

    def prices(self, kinds):
        return tuple(entry and units(entry[270]) for entry in (self.entries.get((kind, 0)) for kind in kinds))

    def side(self, kind):
        levels = [(p, int(x[271]), int(x[346])) for (k, p), x in self.entries.items() if k == kind and k in "01"]
        return sorted(levels, reverse=kind == "0")
