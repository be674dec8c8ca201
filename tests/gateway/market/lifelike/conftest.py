import contextlib

import pytest

from engine import events as e
from engine.values.schedule import SECOND
from engine.values.terms import Handling, OrderType, Side, Terms, TimeInForce
from gateway.journal.fault_log import FaultLog
from gateway.market.background import OWNER
from gateway.market.lifelike.market import LifelikeMarket
from gateway.settings.toml import parse_time
from gateway.settings.trading_days import since_midnight
from tests.system.rig import Rig

HEADER = "symbol,previous_close,volume,volatility,spread,listed\n"
VOLUME, VOLATILITY = 300_000, 0.02
ACME = f"ACME,50.00,{VOLUME},2,5,true\n"


class Day:
    """A lifelike market in this process, and one client who enters orders straight into it."""

    def __init__(self, rig):
        self.rig, self.exchange, self.market = rig, rig.exchange, rig.exchange.market

    def __getitem__(self, symbol):
        return self.market.symbol(symbol)

    def time(self, text):
        return self.market.day.midnight + since_midnight(parse_time(text))

    async def to(self, text):
        await self.exchange.clock.jump(self.time(text))

    async def by(self, seconds):
        await self.exchange.clock.jump(self.market.now + round(seconds * SECOND))

    async def news(self, percent, symbol="ACME"):
        await self.exchange.queue.run(self.exchange.lifelike.news(symbol, percent))

    async def order(self, shares, limit=None, time_in_force=TimeInForce.DAY, symbol="ACME", side=None):
        """Negative shares sell. Returns the order's name."""
        name, side = f"{self.market.latest_id}", side or (Side.BUY if shares > 0 else Side.SELL)
        handling = Handling(OrderType.LIMIT if limit else OrderType.MARKET, time_in_force)
        answer, *_ = await self.rig.apply(Terms("client", name, symbol, side, abs(shares), limit, handling))
        assert type(answer) is e.Accepted, answer
        return name

    def filled(self, name):
        return self.market.find("client", name).filled

    def midpoint(self, symbol="ACME"):
        return (self[symbol].best_displayed(1) + self[symbol].best_displayed(-1)) / 2

    def figures(self, symbol="ACME"):
        return self.exchange.history.updates[symbol][-1].figures

    def feeds(self):
        streams = [feed.current.stream for feed in self.exchange.feeds.feeds]
        return [[message for _, part in each.chunks(1, each.stored) for message in part] for each in streams]


@pytest.fixture
def lifelike(tmp_path, monkeypatch):
    """In every test, the traders must meet no internal error, and send nothing that the exchange refuses."""
    complaints, start = [], LifelikeMarket.__init__

    def refused(event):
        if (event.terms if type(event) is e.Rejected else event).owner == OWNER:
            complaints.append(event)

    def listening(market, *arguments):
        start(market, *arguments)
        market.listeners |= {e.Rejected: refused, e.CancelRejected: refused}

    monkeypatch.setattr(LifelikeMarket, "__init__", listening)
    monkeypatch.setattr(FaultLog, "note", lambda _, error, *__, **___: complaints.append(error))

    @contextlib.asynccontextmanager
    async def opened(symbols=ACME, settings=None, **flags):
        (file := tmp_path / "symbols.csv").write_text(HEADER + symbols)
        flags = {"market": True, "market_model": "lifelike", "symbols": file, "seed": 1} | flags
        async with Rig(settings, **flags) as rig:
            yield Day(rig)

    yield opened
    assert complaints == []
