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
from tests.gateway.market_data.subscriber import Book, Subscriber, publishing, request, units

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
    def __init__(self, rig, name, symbol):
        self.client, self.symbol, self.reading, self.trades = Subscriber(rig, name), symbol, True, []
        self.books = {str(number): Book(depth) for number, (depth, _) in enumerate(LENSES)}
        for number, (depth, update) in enumerate(LENSES):
            self.client.send("V", request(number, [symbol], "01245AB", depth, update=update))

    def compare(self, market, volume):
        for message in self.client.unread():
            self.books[message[262]].apply(message)
        view = market.symbol(self.symbol)
        bids, offers = displayed(view, 1), displayed(view, -1)
        for book, (depth, incremental) in zip(self.books.values(), LENSES, strict=True):
            assert (book.side("0"), book.side("1")) == (bids[: depth or None], offers[: depth or None])
            official = (book.entries.get((kind, 0)) for kind in "45")
            assert tuple(entry and units(entry[270]) for entry in official) == view.official_prices
            assert int(book.entries["B", 0][271]) == volume
            assert not incremental or book.trades == self.trades


async def run(seed):
    generator, dice = Generator(seed), random.Random(seed)
    async with publishing() as rig:
        market, watchers, volumes = rig.exchange.market, [], {"XYZ": 0, "NEW": 0}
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
                    volumes = dict.fromkeys(volumes, 0)
                elif isinstance(event, e.ShownTraded | e.HiddenTraded):
                    volumes[event.symbol] += event.shares
                    for watcher in watchers:
                        watcher.trades += [("0", event.price, event.shares)] * (watcher.symbol == event.symbol)
            if number % 120 == 0 or isinstance(command, c.AnnounceIpo):
                watchers.append(Watcher(rig, f"W{number}", "NEW" if "NEW" in market.symbols else "XYZ"))
                await rig.settle()
            elif len(watchers) > 1 and dice.random() < 0.05:
                watcher = dice.choice(watchers[1:])
                watcher.reading = not watcher.reading
                connection = watcher.client.connection
                (connection.resume_writing if watcher.reading else connection.pause_writing)()
                await rig.settle()
            await rig.exchange.drained()
            for watcher in watchers:
                if watcher.reading:
                    watcher.compare(market, volumes[watcher.symbol])
        assert sum(len(watcher.client.received) for watcher in watchers) > 60


@pytest.mark.parametrize("seed", SEEDS)
def test_every_depth_and_both_kinds_of_update(seed):
    asyncio.run(run(seed))
