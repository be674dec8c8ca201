"""Each check of today's rules can fail: a sound engine's events are doctored, or the checker alone gets a command."""

import pytest
from msgspec.structs import replace

from engine import commands as c
from engine import events as e
from engine.values.schedule import MINUTE, SECOND, Breaker
from engine.values.terms import MarketCloseMatch, Routing, StartSession
from tests.engine.harness import ON_CLOSE, RHO, units
from tests.engine.simulation import checker
from tests.engine.simulation.checked_market import CheckedMarket
from tests.engine.simulation.test_checker import altered, caught, only_the_checker_hears, without


def market(point, time="10:00", **listing):
    """Its bands are 9.50 to 10.50."""
    return CheckedMarket(time, edition=2026, points=[point], **listing)


def within(kind, field, **changes):
    """Alters a struct that an event holds."""

    def alter(event):
        held = isinstance(event, kind) and getattr(event, field)
        return replace(event, **{field: replace(held, **changes)}) if held else event

    return lambda events: list(map(alter, events))


def paused(point, time="10:00"):
    """Limit up. The auction is 5:15 later, with collars of 9.50 and 11.03."""
    m = market(point, time)
    m.buy("b", 100, "10.50")
    m.apply(c.Advance(m.time(time) + 15 * SECOND))
    return m


def pressed():
    m = paused(checker.Collars)
    m.buy("high", 500, "12.00")
    m.sell("s", 500, "12.00")
    return m


def test_a_display_through_a_band():
    m = market(checker.WithinBands)
    m.doctor = altered(e.Shown, price=units("10.51"))
    with caught(8, "displayed through"):
        m.buy("b", 100, "11.00")


@pytest.mark.parametrize("price", ["9.49", "10.51"])
def test_a_routed_fill_outside_the_bands(price):
    m = market(checker.WithinBands)
    m.away(None, "10.40")
    m.doctor = altered(e.Executed, price=units(price))
    with caught(8, "outside the bands"):
        m.buy("b", 100, "11.00", routing=Routing.ROUTABLE)


@pytest.mark.parametrize(
    ("changes", "words"), [({"reference": units("10.21")}, "what the tape gives"), ({"upper": 1}, "not those of")]
)
def test_wrong_bands(changes, words):
    m = market(checker.Reference)
    m.to("10:01")
    m.doctor = within(e.BandsChanged, "bands", **changes)
    with caught(9, words):
        m.tape("10.20")


def test_a_change_that_is_missed_between_commands():
    """The mean is 1% away only from 10:06 to 10:07, when the first trade has left it and the second has not."""
    m = market(checker.Reference)
    for time, price in (("10:01", "9.95"), ("10:02", "10.20")):
        m.to(time)
        m.tape(price)
    m.doctor = without(e.BandsChanged)
    with caught(9, "was missed"):
        m.to("10:30")


def test_a_limit_state_that_is_not_announced():
    m = market(checker.Pauses)
    m.doctor = without(e.BandsChanged)
    with caught(10, "not as the best quotes say"):
        m.buy("b", 100, "10.50")


@pytest.mark.parametrize(
    ("doctor", "words"),
    [
        (lambda events: [], "outlasted"),
        (lambda events: [replace(x, time=x.time - 1) for x in events], "no Limit State of 15 seconds"),
        (altered(e.Notice, auction_at=1), "five minutes"),
        (without(e.Notice), "no cause"),
    ],
)
def test_a_pause_that_goes_wrong(doctor, words):
    m = market(checker.Pauses)
    m.buy("b", 100, "10.50")
    m.doctor = doctor
    with caught(10, words):
        m.to("10:00:15")


def test_wrong_first_collars():
    m = market(checker.Collars)
    m.buy("b", 100, "10.50")
    m.doctor = within(e.Notice, "collars", upper=units("11.02"))
    with caught(11, "first collars"):
        m.to("10:00:15")


@pytest.mark.parametrize(
    ("doctor", "words"),
    [
        (within(e.Notice, "collars", upper=units("11.58")), "not one step"),  # as if the step were compounded
        (altered(e.Notice, reason="market_orders"), "no cause"),
    ],
)
def test_an_extension_that_goes_wrong(doctor, words):
    m = pressed()
    m.doctor = doctor
    with caught(11, words):
        m.to("10:05:15")


def test_a_reopening_outside_its_collars():
    m = paused(checker.Collars)
    m.sell("s", 100, "10.50")
    m.doctor = altered(e.AuctionSummary, price=units("11.04"))
    with caught(11, "outside its collars"):
        m.to("10:05:15")


def test_an_early_reopening_that_is_missed():
    m = pressed()
    m.to("10:10:15")  # the upper collar is now 12.09
    m.doctor = lambda events: [replace(x, time=x.time + 5 * SECOND) for x in events]
    with caught(11, "did not run"):
        m.to("10:10:20")


def test_a_halt_auction_that_does_not_give_way():
    m = market(checker.Collars, "15:46")
    m.halt()
    m.resume()
    m.doctor = lambda events: []
    with caught(11, "last ten minutes"):
        m.to("15:50")


def test_a_breaker_of_the_wrong_length():
    m = market(checker.Breakers)
    m.doctor = within(e.BreakerTripped, "breaker", until=m.time("10:14"))
    with caught(12, "wrong time"):
        m.apply(c.TripBreaker(1))


def test_a_trade_during_a_breaker():
    m = market(checker.Breakers)
    m.buy("b", 100, "10.00")
    m.checker.model.breaker = Breaker(1, m.time("10:00") + 15 * MINUTE)
    with caught(12, "traded during"):
        m.sell("s", 100, "10.00")


def test_a_display_before_its_session():
    m = market(checker.Sessions, "07:00")
    m.buy("b", 100, "10.00", starts=StartSession.PRE_MARKET)
    m.doctor = altered(e.Shown, time=m.time("07:59:59"))
    with caught(5, "before its session"):
        m.to("08:00")


def test_a_midpoint_opening_at_another_price():
    m = market(checker.TradePrices, "09:00", listed=False)
    m.away("10.00", "10.04")
    m.buy("b", 100, "10.04", RHO)
    m.sell("s", 100, "10.00", RHO)
    m.doctor = altered(e.Executed, price=units("10.01"))
    with caught(3, "not at the midpoint"):
        m.to("09:30")


def market_close():
    m = market(checker.MarketClose, "15:00", listed=False)
    m.buy("b", 300, None, ON_CLOSE, market_close=(MarketCloseMatch.FIRST,))
    m.sell("s", 100, None, ON_CLOSE, market_close=(MarketCloseMatch.FIRST,))
    return m


def test_a_match_that_does_not_balance():
    m = market_close()
    m.doctor = lambda events: [replace(x, matched=x.terms.shares) if isinstance(x, e.Restated) else x for x in events]
    with caught(13, "matched shares"):
        m.to("15:15")


def test_a_fill_away_from_the_official_close():
    m = market_close()
    m.to("16:01")
    m.doctor = altered(e.Executed, price=units("10.00"))
    with caught(13, "official close"):
        m.apply(c.SetOfficialClose("XYZ", units("10.07")))


def test_a_close_that_corrects_nothing():
    m = market_close()
    m.to("16:01")
    m.apply(c.SetOfficialClose("XYZ", units("10.07")))
    with caught(13, "not corrected"):
        only_the_checker_hears(m, c.SetOfficialClose("XYZ", units("10.08")))
