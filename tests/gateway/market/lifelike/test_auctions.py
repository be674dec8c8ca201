"""Auctions build up, and their imbalances are answered."""

import math
from itertools import pairwise

import pytest

from engine import commands as c
from engine.values.listing import SecurityType
from engine.values.terms import Handling, Side, Terms, TimeInForce
from tests.gateway.market.lifelike.conftest import VOLATILITY, VOLUME

EDITIONS = [2011, 2012, 2014, 2016, 2026]
LARGE = round(0.08 * VOLUME)


async def closing(day, shares):
    await day.to("15:54:50")
    return "ACME", await day.order(shares, time_in_force=TimeInForce.ON_CLOSE), "16:00"


async def opening(day, shares):
    await day.to("09:27:50")
    return "ACME", await day.order(shares, time_in_force=TimeInForce.ON_OPEN), "09:30"


async def halt(day, shares):
    for command in (c.Halt("ACME"), c.Resume("ACME")):
        await day.rig.apply(command)
        await day.by(30)
    return "ACME", await day.order(shares), "11:05:30"


async def ipo(day, shares):
    await day.rig.apply(c.AnnounceIpo("NEW", SecurityType.STOCK, 500_000, volume=VOLUME, volatility=200, spread=500))
    await day.by(600)
    return "NEW", await day.order(shares, symbol="NEW"), "11:15:30"


STARTS = {closing: "15:50", opening: "09:20", halt: "11:00", ipo: "11:00"}


@pytest.mark.parametrize("rules", EDITIONS)
@pytest.mark.parametrize("stage", STARTS, ids=lambda stage: stage.__name__)
async def test_a_large_order_fills_at_a_worse_price_than_a_small_one(lifelike, stage, rules):
    prices = []
    for shares in (-LARGE, 100, LARGE):
        async with lifelike(start=STARTS[stage], rules=rules) as day:
            symbol, name, ends = await stage(day, shares)
            await day.to(ends)
            auction = day[symbol].latest_auction()
            assert (auction.kind, day.filled(name)) == (stage.__name__, abs(shares))
            prices.append(auction.price)
    for move in (math.log(prices[1] / prices[0]), math.log(prices[2] / prices[1])):
        assert 0.15 < move / (VOLATILITY * math.sqrt(0.08)) < 1.5


async def test_an_order_for_twice_a_days_volume_fills_too(lifelike):
    async with lifelike(start="15:50") as day:
        _, name, ends = await closing(day, 2 * VOLUME)
        await day.to(ends)
        assert day.filled(name) == 2 * VOLUME


@pytest.mark.parametrize(
    ("start", "times"),
    [("14:45", ["15:00:05", "15:20", "15:40", "15:55", "15:59:59"]), ("07:45", ["08:00:05", "08:45", "09:28"])],
)
async def test_orders_build_up_over_the_whole_window(lifelike, start, times):
    async with lifelike(start=start, rules=2026) as day:
        paired = [await day.to(time) or min(day.figures().buy_shares, day.figures().sell_shares) for time in times]
    assert 0 < paired[0] < paired[-1] / 4
    assert paired == sorted(paired)


@pytest.mark.parametrize("rules", [2016, 2026])
async def test_only_a_published_imbalance_is_offset_and_by_late_orders_after_the_cutoff(lifelike, rules):
    async with lifelike(start="15:50", rules=rules) as day:
        await closing(day, LARGE * 3)
        await day.to("15:55")
        before, first = {order.id for order in day["ACME"].waiting()}, day.figures()
        await day.to("15:59:59")
        since, last = [order.terms for order in day["ACME"].waiting() if order.id not in before], day.figures()
    assert first.buy_shares - first.sell_shares > LARGE * (2.5 if rules == 2016 else 1)
    assert abs(last.buy_shares - last.sell_shares) < LARGE / 4
    assert all(terms.handling.late and terms.limit for terms in since)


async def test_the_offset_goes_when_the_order_that_caused_it_is_cancelled(lifelike):
    closes = []
    for shares in (100, 4 * LARGE):
        async with lifelike(start="15:20", rules=2026) as day:
            name = await day.order(shares, time_in_force=TimeInForce.ON_CLOSE)
            await day.to("15:35")
            meanwhile = day.midpoint()
            await day.rig.apply(c.Cancel("client", "", name))
            await day.to("16:00")
            closes.append((meanwhile, day["ACME"].latest_auction().price))
    (alone, close_alone), (moved, close_moved) = closes
    assert 1 + VOLATILITY / 10 < moved / alone < 1 + VOLATILITY / 3  # 32% of a day's volume is trusted only in part
    assert close_moved == pytest.approx(close_alone, rel=VOLATILITY / 15)


async def test_a_large_limit_order_never_pays_more_than_its_limit(lifelike):
    async with lifelike(start="15:50") as day:
        await day.to("15:54:50")
        limit = int(round(day.midpoint() * (1 + VOLATILITY / 4), -2))
        name = await day.order(3 * VOLUME, limit, TimeInForce.ON_CLOSE)
        await day.to("16:00")
        assert day["ACME"].latest_auction().price == limit
        assert VOLUME / 100 < day.filled(name) < VOLUME


async def test_orders_follow_an_auction_that_is_moved(lifelike):
    async with lifelike(start="12:00") as day:
        await day.rig.apply(c.MoveAuction("ACME", day.time("12:20")))
        await day.to("12:21")
        auction = day["ACME"].latest_auction()
    assert (auction.kind, auction.at) == ("closing", day.time("12:20"))
    assert 0.05 < auction.shares / VOLUME < 0.15


@pytest.mark.parametrize(("start", "ends", "least"), [("09:29:30", "09:30", 0.005), ("15:58", "16:00", 0.05)])
async def test_an_auction_has_its_shares_though_the_day_starts_past_its_cutoff(lifelike, start, ends, least):
    async with lifelike(start=start) as day:
        await day.to(ends)
        assert day["ACME"].latest_auction().shares > least * VOLUME


@pytest.mark.parametrize("rules", [2016, 2026])
@pytest.mark.parametrize("seed", range(3))
async def test_a_limit_that_binds_makes_neither_a_sawtooth_nor_trades_among_the_offsetters(lifelike, rules, seed):
    async with lifelike(start="15:44", rules=rules, seed=seed) as day:
        await day.to("15:54")
        name = await day.order(3 * VOLUME, int(round(day.midpoint() * (1 + VOLATILITY / 7), -2)), TimeInForce.ON_CLOSE)
        await day.to("15:56")
        midpoints = [await day.by(5) or day.midpoint() for _ in range(47)]
        await day.to("16:00")
        assert max(abs(later / earlier - 1) for earlier, later in pairwise(midpoints)) < VOLATILITY / 12
        assert day["ACME"].latest_auction().shares - day.filled(name) < 0.16 * VOLUME


@pytest.mark.parametrize("rules", [2016, 2026])
@pytest.mark.parametrize("seed", range(3))
async def test_an_imbalance_of_late_orders_is_answered_too(lifelike, rules, seed):
    async with lifelike(start="15:44", rules=rules, seed=seed) as day:
        await day.to("15:55:01")
        late = Handling(time_in_force=TimeInForce.ON_CLOSE, late=True)
        await day.rig.apply(Terms("client", "late", "ACME", Side.BUY, LARGE, 550_000, late))
        await day.to("16:00")
        assert day.filled("late") > 0.7 * LARGE


async def test_after_news_no_limit_order_of_theirs_stays_far_from_the_price(lifelike):
    async with lifelike(start="15:44", rules=2026) as day:
        await day.to("15:52")
        value = 0.92 * day.midpoint()
        await day.rig.apply(c.Halt("ACME"))
        await day.news(-8)
        await day.to("15:59")
        bids = [order.terms.limit for order in day["ACME"].waiting() if order.sign > 0 and order.terms.limit]
        assert max(bids) < value * (1 + 2.5 * VOLATILITY)


@pytest.mark.parametrize("volume", [1, 50, 500])
async def test_a_thin_symbol_is_as_calm_before_its_close_as_any(lifelike, volume):
    async with lifelike(f"ACME,10,{volume},2,15,true\n", start="15:44", rules=2026) as day:
        midpoints = [await day.by(5) or day.midpoint() for _ in range(190)]
    assert max(abs(later / earlier - 1) for earlier, later in pairwise(midpoints)) < VOLATILITY / 4
