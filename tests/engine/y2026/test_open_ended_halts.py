"""The operator's halt against the stops that end by themselves, and against symbols that come later."""

import pytest

from engine import commands as c
from engine.values.listing import Listing, SecurityType
from engine.values.reasons import Refusal
from engine.values.terms import MarketCloseMatch, Side, Terms
from tests.engine.harness import GTX, ON_CLOSE, Market, only, units


def paused(time, **more):
    market = Market(time, **{"edition": 2026} | more)
    market.tape("10.00")
    market.away(market.status.bands.upper / 10_000, None)
    market.apply(c.Pause("XYZ"))
    return market


def broken(level, **more):
    market = Market("11:00", edition=2026, **more)
    market.apply(c.TripBreaker(level))
    return market


def announced():
    market = Market("11:00", edition=2026)
    market.ipo(start="12:00")
    return market


TIMED_STOPS = {
    "a pause elsewhere": lambda: paused("11:00", listed=False),
    "a pause here": lambda: paused("11:00"),
    "a late pause elsewhere": lambda: paused("15:52", listed=False),
    "a wait for the Volatility Closing Auction": lambda: paused("15:52"),
    "a breaker here": lambda: broken(1),
    "a breaker elsewhere": lambda: broken(2, listed=False),
    "Level 3": lambda: broken(3),
    "an IPO's wait": announced,
}


@pytest.mark.parametrize("stop", TIMED_STOPS)
@pytest.mark.parametrize("whole_market", [False, True])
def test_a_halt_replaces_a_timed_stop_and_lasts_until_it_is_resumed(stop, whole_market):
    market = TIMED_STOPS[stop]()
    assert market.apply(c.Halt(None if whole_market else market.symbol)) == ["status halted"]
    with pytest.raises(Refusal, match="already halted"):
        market.halt()
    assert only("status", market.to("19:59")) == []
    assert only("status", market.next_day("10:00")) == ["status halted"]
    market.resume()
    market.to("10:20")
    assert market.status.state == "trading"


def test_the_earlier_editions_refuse_to_halt_a_paused_symbol():
    with pytest.raises(Refusal, match="already halted"):
        paused("11:00", listed=False, edition=2016, luld=True).halt()


def test_the_collars_after_such_a_halt_lie_around_the_last_sale():
    market = paused("11:00")
    market.halt()
    market.resume()
    assert market.status.reopening.collars.reference == units("10.00")


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("halted_first", [True, False])
def test_no_order_is_taken_after_level_3(listed, halted_first):
    market = Market("11:00", edition=2026, listed=listed)
    if halted_first:
        market.halt()
    market.apply(c.TripBreaker(3))
    matches = () if listed else tuple(MarketCloseMatch)
    assert market.buy("MOC", 100, None, ON_CLOSE, market_close=matches) == ["MOC rejected: halted"]
    assert market.buy("GTX", 100, "10.00", GTX) == ["GTX rejected: halted"]


def add(market, symbol):
    market.symbol = symbol
    return market.apply(c.AddListings((Listing(symbol, units("10.00")),)))


@pytest.mark.parametrize("edition", [2016, 2026])
def test_a_symbol_that_is_added_in_a_halt_of_the_market_is_halted_with_it(edition):
    market = Market(edition=edition)
    market.apply(c.Halt(None))
    market.next_day("10:00")
    first_order = Terms("me", "B", "NEW", Side.BUY, 100, units("10.00"))
    with pytest.raises(Refusal, match="NEW is halted"):
        market.apply(c.AddListings((Listing("NEW", units("10.00")),), first_order))
    assert only("status", add(market, "NEW")) == ["status halted"]
    assert "status quote_only" in market.apply(c.Resume(None))
    assert only("status", add(market, "LATER")) == ["status trading"]


def test_a_halt_of_the_market_is_over_once_each_symbol_is_resumed():
    market = Market()
    market.apply(c.Halt(None))
    market.resume()
    market.halt()
    assert only("status", add(market, "NEW")) == ["status trading"]


def test_an_ipo_that_waits_to_be_resumed_by_name_does_not_keep_the_market_halted():
    market = Market()
    market.ipo(kind=SecurityType.ETP)
    market.apply(c.Halt(None))
    market.apply(c.Resume(None))
    assert only("status", add(market, "LATER")) == ["status trading"]
