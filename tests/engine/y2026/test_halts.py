"""The collared Halt Auction and the circuit breakers."""

import datetime

import pytest

from engine import commands as c
from engine.values.listing import Listing
from engine.values.prices import dollars
from engine.values.reasons import Refusal
from engine.values.rules import Edition
from gateway.settings.model import Schedule
from gateway.settings.trading_days import trading_day
from tests.engine.harness import GTX, Market, only, units


def quoting(close="10.00", time="10:00"):
    """Halted, with a Halt Auction due five minutes later."""
    market = Market(time, close, 2026)
    market.halt()
    market.resume()
    return market


def cross(market, price):
    market.buy("B", 100, price)
    market.sell("S", 100, price)


def collars(market):
    standing = market.status.reopening.collars
    return dollars(standing.lower), dollars(standing.upper)


@pytest.mark.parametrize(
    ("close", "expected"),
    [
        ("10.00", ("9.50", "10.50")),
        ("3.01", ("2.86", "3.16")),
        ("2.00", ("1.85", "2.15")),
        ("0.10", ("0.0001", "0.25")),
    ],
)
def test_after_a_halt_each_collar_is_a_step_from_the_last_sale(close, expected):
    assert collars(quoting(close)) == expected


@pytest.mark.parametrize("price", ["9.50", "10.50"])
def test_a_price_on_a_collar_is_permissible_however_late_it_moved(price):
    market = quoting()
    market.to("10:04:59")
    cross(market, price)
    assert only("summary", market.to("10:05")) == [f"summary halt 100 at {price}"]
    assert market.status.bands.reference == units(price)


def test_the_collar_under_pressure_widens_until_the_price_is_inside():
    market = quoting()
    cross(market, "11.60")
    for time, upper in (("10:05", "11.00"), ("10:10", "11.50"), ("10:15", "12.00")):
        assert only("notice", market.to(time)) == ["notice collar 300 s"]
        assert collars(market) == ("9.50", upper)
    assert market.status.notices[-1].text == (
        "Halt Auction extended by 300 s to 10:20:00 because the Indicative Price was outside the collars, at 11.60; "
        "collars 9.50 to 12.00"
    )
    assert only("summary", market.to("10:15:04")) == []
    assert only("summary", market.to("10:15:05")) == ["summary halt 100 at 11.60"]


@pytest.mark.parametrize(("bid", "price"), [("9.60", "9.60"), ("10.20", "10.00")])
def test_market_orders_alone_on_one_side_trade_at_the_last_sale_if_they_can_and_else_within_the_collars(bid, price):
    market = quoting()
    market.sell("S", 100)
    market.buy("B", 100, bid)
    assert only("summary", market.to("10:05")) == [f"summary halt 100 at {price}"]


def test_a_pending_auction_gives_way_at_15_50_but_one_due_then_runs():
    market = quoting(time="15:45")
    assert only("summary", market.to("15:50")) == ["summary halt 0 at 10.00"]
    market = quoting(time="15:41")
    cross(market, "9.20")
    market.to("15:49:59")
    assert only("notice", market.to("15:50")) == ["notice late 540 s", "notice scheduled"]
    assert only("summary", market.to("16:00")) == ["summary volatility_closing 100 at 9.20"]


@pytest.mark.parametrize("time", ["15:50", "15:52"])
def test_a_resumption_from_15_50_goes_to_the_close(time):
    market = Market("15:45", edition=2026)
    market.halt()
    market.to(time)
    assert only("notice", market.resume()) == ["notice scheduled"]
    assert only("summary", market.to("16:00")) == ["summary volatility_closing 0 at 10.00"]


def test_a_pause_under_2016_has_that_editions_halt_auction():
    market = Market(luld=True)
    market.sell("D", 100, "9.00")
    market.to("10:00:15")
    market.cancel("D")
    cross(market, "5.00")
    assert only("summary", market.to("10:05:15")) == ["summary halt 100 at 5.00"]


@pytest.mark.parametrize("edition", [2011, 2026])
def test_level_1_halts_for_fifteen_minutes_with_five_of_quoting(edition):
    market = Market(edition=edition)
    assert only("status", market.apply(c.TripBreaker(1))) == ["status halted"]
    assert market.buy("B", 100, "10.00") == ["B rejected: halted"]
    for command in (
        c.Resume("XYZ"),
        c.MoveAuction("XYZ", None),
        c.AnnounceIpo("NEW", "stock", 1, None, market.time("10:14")),
    ):
        with pytest.raises(Refusal, match="Level 1 circuit breaker halts the market until 10:15:00"):
            market.apply(command)
    assert market.to("10:09:59") == []
    assert market.to("10:10") == ["status quote_only"]
    assert only("status", market.to("10:15")) == ["status trading"]


def test_each_level_fires_once_a_day_and_the_lower_two_not_near_the_close():
    market = Market("09:00", edition=2026)
    with pytest.raises(Refusal, match="from 09:30:00 until 16:00:00"):
        market.apply(c.TripBreaker(3))
    market.to("15:24:59")
    market.apply(c.TripBreaker(1))
    with pytest.raises(Refusal, match="once a day"):
        market.apply(c.TripBreaker(1))
    market.to("15:25")
    with pytest.raises(Refusal, match="from 15:25:00 a Level 2 fall does not halt"):
        market.apply(c.TripBreaker(2))
    market.next_day("10:00")
    assert "status halted" in market.apply(c.TripBreaker(1))


def test_the_cutoff_follows_an_early_close():
    day = trading_day(datetime.date(2026, 11, 27), Schedule(), Edition.Y2026)
    with pytest.raises(Refusal, match="from 12:25:00"):
        Market("12:25", edition=2026, day=day).apply(c.TripBreaker(1))


@pytest.mark.parametrize("listed", [True, False])
def test_level_3_ends_the_day_and_the_next_starts_normally(listed):
    market = Market("15:55", edition=2026, listed=listed)
    market.apply(c.TripBreaker(3))
    assert only("status", market.to("19:00")) == []
    assert market.buy("B", 100, "10.00", GTX) == ["B rejected: halted"]
    assert market.next_day("04:00") == ["status trading"]


def test_a_breaker_leaves_an_operators_halt_and_catches_a_new_symbol():
    market = Market(edition=2026)
    market.halt()
    market.apply(c.TripBreaker(2))
    market.apply(c.AddListings((Listing("ADDED", units("5.00"), listed=False),)))
    added = market.engine.securities["ADDED"]
    assert added.status.state == "halted"
    market.to("10:15")
    assert (market.status.state, added.status.state) == ("halted", "trading")


def test_a_breaker_takes_the_place_of_a_quote_only_period():
    market = Market(edition=2026)
    market.halt()
    market.resume()
    assert only("status", market.apply(c.TripBreaker(1))) == ["status halted"]
    assert only("status", market.to("10:14:59")) == ["status quote_only"]
    assert only("status", market.to("10:15")) == ["status trading"]


def test_a_breaker_puts_off_an_ipo():
    market = Market(edition=2026)
    market.ipo(at="10:05")
    market.apply(c.TripBreaker(1))
    assert only("summary", market.to("10:14:59")) == []
    assert only("summary", market.to("10:15")) == ["summary ipo 0 at 10.00"]
