"""Under the seeded simulation, the book that W and X make is the engine's."""

import asyncio
import os
import random

import pytest

from engine import commands as c
from engine import events as e
from engine.values.reasons import Refusal
from gateway.intake.requests import Reset
from tests.engine.harness import DAY
from tests.engine.simulation.checker import Checker
from tests.engine.simulation.generator import Generator
from tests.gateway.market_data.subscriber import Book, Subscriber, high_low_and_vwap, publishing, request

SEEDS = range(int(os.environ.get("BZXSIM_SEEDS", 9)))
LENSES = [(0, 1), (1, 1), (3, 1), (0, 0), (2, 0)]  # MarketDepth and MDUpdateType


def displayed(view, sign):
    levels = {}
    for order in view.book(sign):
        if order.shown:
            shares, orders = levels.get(order.displayed, (0, 0))
            levels[order.displayed] = shares + order.shown, orders + 1
    return sorted(((price, *level) for price, level in levels.items()), reverse=sign > 0)


class Watcher:
    def __init__(self, rig, name, symbol, version):
        self.client, self.symbol, self.reading, self.trades = Subscriber(rig, name, version), symbol, True, []
        self.begun, self.late = set(), False  # a late one has had trades before its snapshots
        self.books = {str(number): Book(depth) for number, (depth, _) in enumerate(LENSES)}
        for number, (depth, update) in enumerate(LENSES):
            self.client.send("V", request(number, [symbol], "01245789AB", depth, update=update))

    def compare(self, market, today):
        for message in self.client.unread():
            assert message[35] == "W" or message[262] in self.begun, "the snapshot comes first"
            self.begun.add(message[262])
            self.books[message[262]].apply(message)
        view = market.symbol(self.symbol)
        bids, offers = displayed(view, 1), displayed(view, -1)
        for book, (depth, incremental) in zip(self.books.values(), LENSES, strict=True):
            assert (book.side("0"), book.side("1")) == (bids[: depth or None], offers[: depth or None])
            assert book.prices("45") == view.official_prices
            assert book.prices("789") == high_low_and_vwap(today)
            assert int(book.entries["B", 0][271]) == sum(shares for _, shares in today)
            missed = len(self.trades) - len(book.trades) if self.late else 0
            assert not incremental or book.trades == self.trades[missed:]


async def run(seed, hasty=False):
    """If it is `hasty`, commands arrive while books are read and updates are sent."""
    generator, dice = Generator(seed), random.Random(seed)
    async with publishing() as rig:
        market, watchers, today = rig.exchange.market, [], {"XYZ": [], "NEW": []}
        await rig.apply(Reset(generator.rules, DAY, (generator.listing,)))
        checker = Checker(market, seed)
        for number, command in enumerate(generator.commands(checker.model, market, 300)):
            try:
                events = await rig.apply(command)
            except Refusal:
                continue
            checker.check(command, events)
            generator.count(command, events)
            for event in events:
                if isinstance(event, e.DayStarted):
                    today = {symbol: [] for symbol in today}
                elif isinstance(event, e.ShownTraded | e.HiddenTraded):
                    today[event.symbol].append((event.price, event.shares))
                    for watcher in watchers:
                        watcher.trades += [("0", event.price, event.shares)] * (watcher.symbol == event.symbol)
            if number % 120 == 60 * hasty or isinstance(command, c.AnnounceIpo):
                symbol, version = "NEW" if "NEW" in market.symbols else "XYZ", ("4.4", "5.0SP2")[len(watchers) % 2]
                watchers.append(Watcher(rig, f"W{number}", symbol, version))
                watchers[-1].late = hasty
                if not hasty:
                    await rig.settle()
            elif len(watchers) > 1 and dice.random() < 0.05:
                watcher = dice.choice(watchers[1:])
                watcher.reading = not watcher.reading
                connection = watcher.client.connection
                (connection.resume_writing if watcher.reading else connection.pause_writing)()
                await rig.settle()
            if hasty and number % 20 < 19:
                continue
            await rig.settle()
            await rig.exchange.drained()
            for watcher in watchers:
                if watcher.reading:
                    watcher.compare(market, today[watcher.symbol])
        assert sum(len(watcher.client.received) for watcher in watchers) > (15 if hasty else 60)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_depth_and_both_kinds_of_update(seed):
    asyncio.run(run(seed))


@pytest.mark.parametrize("hasty", [False, True])
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_with_every_interruption(interrupted, monkeypatch, seed, hasty):
    monkeypatch.setattr("gateway.core.dispatcher.is_long", lambda _: False)  # the checker needs all of its events
    asyncio.run(run(seed, hasty))
