"""The market reacts to a client. Each figure is the difference between two runs of one seed."""

import math

import pytest

from engine import commands as c
from engine.values.terms import TimeInForce
from tests.gateway.market.lifelike.conftest import ACME, VOLATILITY, VOLUME


async def midpoints(lifelike, part, symbols=ACME):
    """After trading a part of a day's volume in ten minutes, and two hours later. Each is a mean over a minute."""
    async with lifelike(symbols, start="11:00") as day:
        for _ in range(60):
            if part:
                name = await day.order(round(part * VOLUME / 60))
                assert day.filled(name) == abs(round(part * VOLUME / 60))
            await day.by(10)
        found = []
        for wait in (0, 7200):
            await day.by(wait)
            found.append(sum([await day.by(10) or day.midpoint() for _ in range(6)]) / 6)
        return found


async def test_the_move_goes_with_the_root_of_the_size_and_part_of_it_fades(lifelike):
    alone = await midpoints(lifelike, 0)
    moves = {}
    for part in (0.04, 0.16, -0.16):
        now, later = (math.log(a / b) for a, b in zip(await midpoints(lifelike, part), alone, strict=True))
        assert 0.3 < now / math.copysign(VOLATILITY * math.sqrt(abs(part)), part) < 1.2
        assert 0.4 < later / now < 0.85
        moves[part] = now
    assert moves[0.16] / moves[0.04] == pytest.approx(2, rel=0.2)


async def test_the_news_is_the_same_whatever_a_client_does(lifelike):
    async def run(trades):
        async with lifelike(ACME + "OTHER,20.00,100000,3,10,true\n", start="11:00") as day:
            for shares in (1500, 1500, -1500, -1500) * trades:
                assert day.filled(await day.order(shares)) == abs(shares)
                await day.by(1)
            await day.to("11:05")
            return [await day.by(300) or (day.midpoint(), day.midpoint("OTHER")) for _ in range(12)]

    (acme, other), (acme_traded, other_traded) = [zip(*await run(trades), strict=True) for trades in (0, 3)]
    assert other_traded == other
    assert acme_traded == pytest.approx(acme, rel=VOLATILITY / 25)
    assert max(acme) / min(acme) > 1 + VOLATILITY / 10


async def test_other_markets_run_out_and_come_back(lifelike):
    async with lifelike(start="11:00") as day:
        before = day.midpoint()
        name = await day.order(999_999)
        assert 0 < day.filled(name) < VOLUME / 10
        assert (day["ACME"].away(-1), day["ACME"].best_displayed(-1)) == (None, None)
        await day.by(0.5)
        assert before < day["ACME"].away(1) < day["ACME"].away(-1)


async def test_a_bid_above_the_price_is_filled_and_never_locked_by_another_market(lifelike):
    async with lifelike(start="11:00") as day:
        name = await day.order(VOLUME // 2, 510_000, TimeInForce.DAY)
        assert day.filled(name) < VOLUME / 10
        for _ in range(50):
            await day.by(0.25)
            assert day["ACME"].best_displayed(1) < day["ACME"].away(-1)
        assert day.filled(name) == VOLUME // 2


async def test_takers_do_not_chase_a_stub_quote(lifelike):
    async with lifelike(start="11:00") as day:
        stub = await day.order(-100_000, 900_000)
        for _ in range(200):  # each sweep leaves the stub as the only offer, for a moment
            await day.order(20_000, int(round(day["ACME"].away(1) * 1.02, -2)), TimeInForce.IOC)
            await day.by(0.3)
        assert day.filled(stub) == 0


async def test_makers_widen_on_news_and_then_calm_down(lifelike):
    async def spread(day):
        quotes = [await day.by(5) or [day["ACME"].best_displayed(sign) for sign in (-1, 1)] for _ in range(48)]
        return sum(ask - bid for ask, bid in quotes)

    spreads = []
    for percent in (0, 4):
        async with lifelike(start="12:00") as day:
            before = day.midpoint()
            await day.news(percent)
            assert day.midpoint() / before == pytest.approx(1 + percent / 100, abs=0.001)
            spreads.append([await spread(day), await day.by(1800) or await spread(day)])
    (calm, calm_later), (wild, wild_later) = spreads
    assert wild > 2 * calm
    assert wild_later < 1.3 * calm_later


async def test_a_fill_by_an_outside_party_moves_nothing(lifelike):
    found = []
    for shares in (0, VOLUME):
        async with lifelike(start="11:00") as day:
            if shares:
                await day.rig.apply(c.Fill("client", await day.order(shares, 10_000)))
            await day.by(120)
            found.append(day.midpoint())
    assert found[1] == pytest.approx(found[0], rel=VOLATILITY / 20)
