"""An exchange in this process, with no sockets. All that comes out is its depth feed, and a client's own fills."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Sequence
from typing import NamedTuple

from engine.values.listing import Listing
from engine.values.terms import Terms
from gateway.exchange import Exchange
from gateway.hosting.logs import configure_logs
from gateway.intake.requests import Script
from gateway.journal.opening import new_origin, open_journal
from gateway.sessions.fix.dialect.supplies import checked_dialects
from gateway.settings.loading import load_settings, with_flags
from gateway.settings.trading_days import next_trading_date, trading_day

CLIENT = "realism"
FIRST_DATE, MOST_DAYS = "2026-03-02", 80  # none of these days closes early


class Setup(NamedTuple):
    listings: Sequence[Listing]
    model: str
    rules: int
    seed: int


class Day(NamedTuple):
    feed: list[bytes]
    filled: Counter[tuple[str, str]]  # the client's shares, by symbol and time in force


class Market:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange

    async def play_day(self, orders: Iterable[tuple[int, Terms]] = ()) -> Day:
        """Play the next day to its end, entering each order at its time, in nanoseconds since midnight."""
        exchange, market = self._exchange, self._exchange.market
        if market.day_ended:
            date = next_trading_date(market.day.date)
            await self._jump(trading_day(date, exchange.settings.schedule, market.rules.edition).first)
        stream = exchange.feeds.depth_udp[0].writing.stream
        has_orders = False
        for time, terms in orders:
            await self._jump(market.day.midnight + time // 1000)
            await exchange.queue.run(_enter(terms))
            has_orders = True
        await self._jump(market.day.end)
        filled = Counter[tuple[str, str]]()
        for execution in exchange.history.all_executions() if has_orders else ():
            if (terms := execution.terms).owner == CLIENT:
                filled[terms.symbol, terms.handling.time_in_force] += execution.shares
        return Day(stream.read(1, stream.stored), filled)

    async def _jump(self, time: int) -> None:
        async with self._exchange.clock.lock:
            await self._exchange.clock.jump(time)


def _enter(terms: Terms) -> Script[None]:
    yield terms


@contextlib.asynccontextmanager
async def market(setup: Setup) -> AsyncIterator[Market]:
    configure_logs(level="warning")
    flags = {"market_model": setup.model, "rules": setup.rules, "seed": setup.seed, "date": FIRST_DATE}
    settings = with_flags(load_settings(), True, start="01:00", speed=0, in_memory=True, **flags)
    with open_journal(settings, new_origin(settings, setup.listings), fresh=False) as journal:
        exchange = Exchange(settings, journal, checked_dialects(settings))
        async with asyncio.TaskGroup() as tasks:
            engine = tasks.create_task(exchange.engine_task.run())
            await exchange.begin()
            yield Market(exchange)
            engine.cancel()
