"""The lifelike market beside bands, pauses, breakers, restrictions, staged prices and the turn of the day."""

import datetime

import pytest

from bzxsim import api
from engine import commands as c
from engine.values.reasons import Refusal
from engine.values.terms import Side, TimeInForce
from gateway.control.routes import clock as clock_routes
from gateway.settings.model import Market, Settings
from tests.gateway.market.lifelike.conftest import ACME, VOLATILITY, VOLUME

ELSE = "ELSE,40.00,100000,2,8,false\n"


def reasons(day, symbol="ACME"):
    return [notice.reason for notice in day[symbol].notices]


async def tomorrow(day, time):
    date = day.market.day.date + datetime.timedelta(1)
    await clock_routes.move_clock(day.exchange, api.ClockChange(to=time, date=date))


@pytest.mark.parametrize(("rules", "extensions"), [(2014, []), (2016, []), (2026, ["collar"])])
@pytest.mark.parametrize("percent", [-13, 13])
async def test_news_reaches_a_band_and_the_pause_finds_the_new_price(lifelike, rules, extensions, percent):
    async with lifelike(start="11:00", rules=rules, luld=True) as day:
        before = day.midpoint()
        await day.news(percent)
        assert day["ACME"].bands.limit == percent // 13
        await day.to("11:11")
        assert reasons(day) == ["pause", "scheduled", *extensions]
        assert day["ACME"].latest_auction().price / before == pytest.approx(1 + percent / 100, rel=VOLATILITY / 2)
        assert day["ACME"].short_sale_restricted is (percent < 0)  # Rule 201: a fall of a tenth
        assert day["ACME"].bands.contain(day.midpoint())


async def test_a_restricted_short_sale_waits_above_the_bid_and_is_lifted(lifelike):
    async with lifelike(start="11:00") as day:
        await day.rig.apply(c.RestrictShortSales("ACME", True))
        name = await day.order(500, 490_000, side=Side.SHORT)
        assert day.filled(name) < 500
        await day.by(1800)
        assert day.filled(name) == 500


async def test_a_late_pause_ends_in_a_volatility_close_at_the_new_price(lifelike):
    async with lifelike(start="15:40", rules=2026) as day:
        await day.to("15:52")
        before, name = day.midpoint(), await day.order(VOLUME // 20, time_in_force=TimeInForce.ON_CLOSE)
        await day.rig.apply(c.Halt("ACME"))
        await day.news(-2)
        await day.to("16:00")
        auction = day["ACME"].latest_auction()
        assert (auction.kind, day.filled(name)) == ("volatility_closing", VOLUME // 20)
        assert auction.price / before == pytest.approx(0.98, rel=VOLATILITY / 2)


@pytest.mark.parametrize("rules", [2014, 2026])
async def test_every_symbol_comes_back_from_a_circuit_breaker(lifelike, rules):
    async with lifelike(ACME + ELSE, start="11:00", rules=rules, luld=True) as day:
        await day.rig.apply(c.TripBreaker(1))
        await day.by(1)
        assert day.market.count_open() == 0  # no stale quote waits for the reopening
        await day.to("11:16")
        assert day["ACME"].latest_auction().shares > VOLUME / 100
        for symbol in ("ACME", "ELSE"):
            assert day[symbol].state == "trading"
            assert day[symbol].bands.contain(day.midpoint(symbol))
        await day.rig.apply(c.TripBreaker(3))
        await day.to("17:00")
        assert day.market.count_open() == 0


async def test_a_symbol_listed_elsewhere_opens_and_trades_all_its_volume_here(lifelike):
    async with lifelike(ELSE, start="09:29", rules=2026) as day:
        name = await day.order(100, 300_000, TimeInForce.RHO, "ELSE")
        await day.to("09:30:30")
        assert day.market.find("client", name).place == "continuous"
        await day.to("16:00")
        assert sum(fill.shares for fill in day.exchange.history.all_executions()) / 2 == pytest.approx(100_000, rel=0.3)


@pytest.mark.parametrize("extensions", [0, 2])
async def test_a_push_ends_in_its_pause_and_the_price_stays_there(lifelike, extensions):
    async with lifelike(start="11:00", rules=2026) as day:
        await day.exchange.queue.run(day.exchange.pushes.push(day["ACME"], -1, extensions))
        band = day["ACME"].bands.lower
        await day.by(16 + 300 * (1 + extensions))
        assert reasons(day) == ["pause", "scheduled", *["collar"] * extensions]
        reopened = day["ACME"].latest_auction().price
        assert reopened == pytest.approx(band * (1 - 0.125 * bool(extensions)), rel=0.01)
        await day.by(60)
        assert day.midpoint() == pytest.approx(reopened, rel=VOLATILITY / 2)


@pytest.mark.parametrize(("bid", "ask"), [(520_000, 520_400), (520_000, None), (None, 480_000), (None, None)])
async def test_a_pinned_quote_stays_and_holds_the_price_until_another_is_set(lifelike, bid, ask):
    async with lifelike(start="11:00") as day:
        await day.rig.apply(c.SetAwayQuote("ACME", bid, ask, pinned=True))
        await day.by(120)
        for _ in range(20):
            await day.by(30)
            assert (day["ACME"].away(1), day["ACME"].away(-1)) == (bid, ask)
            assert (bid or 0) - 300 <= day.midpoint() <= (ask or 10**7) + 300
        with pytest.raises(Refusal, match="pinned"):
            await day.news(1)
        held = day.midpoint()
        await day.rig.apply(c.SetAwayQuote("ACME", 100_000, 900_000))
        await day.by(61)
        assert day["ACME"].away(1) == pytest.approx(held, rel=VOLATILITY / 3)


@pytest.mark.parametrize("time", ["16:30", "18:00"])
async def test_news_after_the_close_is_in_the_next_open(lifelike, time):
    opens = []
    for percent in (0, -20):
        async with lifelike(start="16:10") as day:
            await day.to(time)
            await day.news(percent)
            await tomorrow(day, "09:30")
            opens.append(day["ACME"].official_prices[0])
    assert opens[1] / opens[0] == pytest.approx(0.8, rel=0.003)


async def test_a_day_that_starts_late_starts_at_the_previous_close(lifelike):
    async with lifelike("WILD,50.00,100000,20,5,true\n", start="15:00", rules=2026) as day:
        assert (day.midpoint("WILD"), reasons(day, "WILD")) == (pytest.approx(500_000, rel=0.02), [])


async def test_it_trades_only_so_many_and_says_so_to_news(lifelike):
    async with lifelike(ACME + "MORE,10,,,,true\n", Settings(market=Market(max_symbols=1)), start="11:00") as day:
        with pytest.raises(Refusal, match="does not trade MORE"):
            await day.news(1, "MORE")
        for command in (c.Halt("MORE"), c.Resume("MORE")):
            await day.rig.apply(command)
        await day.by(301)
        assert day["MORE"].latest_auction().shares > 0


async def test_a_made_up_price_gives_way_to_a_clients(lifelike):
    async with lifelike(start="11:00", any_symbol=True, autofill=True) as day:
        client = day.rig.connect("A")
        for name, price in (("market", {40: 1}), ("limit", {40: 2, 44: "7.00"})):
            client.request("D", {11: name, 55: "NEW", 54: 1, 38: 100} | price)
            await day.rig.settle()
            await day.by(61)
        assert day.midpoint("NEW") == pytest.approx(70_000, rel=VOLATILITY)


async def test_the_wall_clock_skips_the_days_that_it_slept_through(lifelike, wall):
    wall.set("2027-01-04T10:00-05:00")
    async with lifelike(clock="wall", date=None, start=None, speed=None, rules=2026) as day:
        wall.set("2027-01-07T14:00-05:00")
        await day.exchange.clock.settle()
        assert day.exchange.totals.commands < 5000  # the engine's own updates; a day of trading has over 30,000
        assert day["ACME"].bands.contain(day.midpoint())


@pytest.mark.parametrize(
    "row",
    [
        "0.0001,1,50,1000",
        "0.9990,50000,50,0.01",
        "999999.99,1000,50,1000",
        "600.00,100000,0.01,0.01",
        "3.00,1000000000,2,5",
    ],
)
@pytest.mark.parametrize("rules", [2011, 2026])
async def test_the_ends_of_every_range(lifelike, row, rules):
    """The fixture fails on any refused order or internal error."""
    async with lifelike(f"ACME,{row},true\n", start="15:58:30", rules=rules) as day:
        for percent in (-99.999, 1000, 1000, 1000):
            await day.news(percent)
            await day.by(1)
        await day.to("16:00:01")
        assert day["ACME"].official_prices[1] > 0


async def test_cost_follows_volume_as_far_as_ten_million_shares(lifelike):
    commands, shares = {}, {}
    for volume in (1_000_000, 10_000_000, 100_000_000):
        async with lifelike(f"ACME,50,{volume},2,5,true\n", start="12:00") as day:
            await day.by(600)
            commands[volume] = day.exchange.totals.commands
            shares[volume] = sum(fill.shares for fill in day.exchange.history.all_executions())
    assert 5 < commands[10_000_000] / commands[1_000_000] < 15
    assert commands[100_000_000] == pytest.approx(commands[10_000_000], rel=0.1)
    assert shares[100_000_000] / shares[10_000_000] == pytest.approx(10, rel=0.1)
