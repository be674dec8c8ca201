"""One seed gives one feed, however the time passes and whatever stops the process."""

import asyncio
import random
from types import SimpleNamespace

import pytest

from engine import commands as c
from engine.values.schedule import SECOND
from engine.values.terms import TimeInForce
from gateway.settings.model import Journal, Settings
from tests.gateway.market import killing
from tests.gateway.market.lifelike.conftest import ACME, HEADER

SYMBOLS = ACME + "ELSE,40.00,100000,2,8,false\n"
PLOT = {
    "15:31:00": lambda day: day.order(5000),
    "15:32:00": lambda day: day.news(-12, "ELSE"),
    "15:33:00": lambda day: day.rig.apply(c.Halt("ACME")),
    "15:33:30": lambda day: day.rig.apply(c.Resume("ACME")),
    "15:35:00": lambda day: day.order(-20_000),
    "15:54:00": lambda day: day.order(30_000, time_in_force=TimeInForce.ON_CLOSE),
    "16:01:00": lambda day: day.by(0),
}


async def in_jumps(lifelike, rules, seed=1):
    async with lifelike(SYMBOLS, start="15:30", rules=rules, seed=seed) as day:
        for time, act in PLOT.items():
            await day.to(time)
            await act(day)
        return day.feeds()


@pytest.mark.parametrize("rules", [2016, 2026])
async def test_a_running_clock_gives_what_jumps_give(lifelike, rules, monkeypatch):
    system, dice = SimpleNamespace(seconds=0.0), random.Random(rules)
    monkeypatch.setattr("gateway.market.clock.time", SimpleNamespace(monotonic=lambda: system.seconds))
    async with lifelike(SYMBOLS, start="15:30", rules=rules, speed=1) as day:
        for time, act in PLOT.items():
            while (left := (day.time(time) - day.market.now) / SECOND) > 0.01:
                system.seconds += min(left - 0.005, dice.expovariate(1))
                await day.exchange.queue.caught_up()
            await day.to(time)
            await act(day)
        ran = day.feeds()
    assert ran == await in_jumps(lifelike, rules) != await in_jumps(lifelike, rules, seed=2)


@pytest.mark.parametrize("rules", [2016, 2026])
async def test_crashes_change_nothing(lifelike, rules, tmp_path, monkeypatch):
    """A crash comes right after each step of the plot, and another between two turns of a jump."""
    settings, dice = Settings(journal=Journal(snapshot_commands=700)), random.Random(rules)
    monkeypatch.setattr("feeds.slices.Slice.is_over", lambda _: dice.random() < 0.1)
    stored = {"start": "15:30", "rules": rules, "data_dir": tmp_path / "day"}
    for time, act in PLOT.items():
        async with lifelike(SYMBOLS, settings, **stored) as day:
            jump = asyncio.create_task(day.to(time))
            for _ in range(dice.randint(2, 12)):
                await asyncio.sleep(0)
            jump.cancel()
        async with lifelike(SYMBOLS, settings, **stored) as day:
            await day.to(time)
            await act(day)
            crashed = day.feeds()
    assert crashed == await in_jumps(lifelike, rules)


async def test_a_reset_gives_the_same_day_again(lifelike):
    async with lifelike(start="11:00") as day:
        first = [await day.by(60) or day.midpoint() for _ in range(10)]
        await day.order(20_000)
        await day.news(5)
        await day.exchange.reset(None)
        assert [await day.by(60) or day.midpoint() for _ in range(10)] == first


def test_kill_9_changes_nothing(tmp_path):
    (tmp_path / "symbols.csv").write_text(HEADER + SYMBOLS)
    options = {"market_model": "lifelike", "symbols": tmp_path / "symbols.csv", "start": "09:20", "seed": 5}

    def until_killed(folder):
        return killing.until_killed(data_dir=tmp_path / folder, **options)

    def begin(bzx):
        bzx.enter_order("ACME", "buy", 20_000, time_in_force="on_open")
        bzx.advance_to("09:28:17")

    def finish(bzx):
        bzx.advance_to("09:40")
        return bzx.export("orders"), bzx.export("trades"), bzx.report("api")

    with until_killed("killed") as bzx:
        begin(bzx)
    with until_killed("killed") as killed, until_killed("whole") as whole:
        begin(whole)
        assert finish(killed) == finish(whole)
        assert whole.report("api").symbols[0].bought == 20_000
