"""Bands, collars and pause lengths from real market records: the tapes, Nasdaq's feed and a history of halts."""

import pytest

from engine import commands as c
from engine import events as e
from engine.values.prices import dollars
from engine.values.schedule import SECOND
from engine.values.terms import TimeInForce
from tests.engine.harness import Market, only

DAY = TimeInForce.DAY


@pytest.mark.parametrize(
    ("edition", "time", "tier", "close", "reference", "published"),
    [
        pytest.param(2016, "09:45:00", 2, "9.85", "9.85", "8.87 to 10.84", id="ANDA"),
        pytest.param(2026, "15:33:30", 2, "30.00", "30.75", "27.68 to 33.83", id="HYBX"),
        pytest.param(2026, "11:00:30", 1, "474.00", "469.515", "446.04 to 492.99", id="MSFT"),
        pytest.param(2026, "09:34:45", 2, "3.10", "2.945", "2.65 to 3.24", id="IONM"),
        pytest.param(2026, "09:38:29", 1, "300.00", "299.71", "284.72 to 314.70", id="IWM"),
    ],
)
def test_published_bands(edition, time, tier, close, reference, published):
    market = Market(time, close, edition, luld=True, tier=tier)
    assert market.reference(reference) == [f"bands {published}"]


def test_anda_gets_its_published_bands_as_the_doubling_ends():
    market = Market("09:40", "9.85", 2016, luld=True, tier=2)
    assert market.to("09:44:59.999999") == []
    assert market.to("09:45") == ["bands 8.87 to 10.84"]


def collars(market):
    standing = market.status.reopening.collars
    return standing.extensions, *map(dollars, (standing.reference, standing.lower, standing.upper))


@pytest.mark.parametrize(
    ("close", "published"),
    [
        pytest.param("12.13", (0, "13.34", "10.92", "14.01"), id="ZXZZT"),
        pytest.param("3.47", (0, "3.82", "3.12", "4.01"), id="LTRY"),
        pytest.param("7.16", (0, "7.88", "6.44", "8.27"), id="SHLT"),
    ],
)
def test_published_collars_after_limit_up(close, published):
    market = Market("09:30", close, 2026, tier=2)
    market.buy("B", 100, "99.00")
    market.to("09:30:15")
    assert collars(market) == published


def test_published_collars_of_zvzzt_after_limit_down_and_an_extension():
    market = Market("09:30:01", "30.02", 2026, tier=2)
    market.sell("S", 100, tif=DAY)
    market.to("09:30:16")
    assert collars(market) == (0, "27.02", "25.67", "33.02")
    market.to("09:35:16")
    assert collars(market) == (1, "27.02", "24.32", "33.02")


def paused_at(time):
    """A market sell has stood at the lower band for the 15 seconds before `time`."""
    market = Market("09:30", "10.00", 2026)
    market.apply(c.Advance(market.time(time) - 15 * SECOND))
    market.sell("S", 100, tif=DAY)
    assert "notice pause" in market.to(time)
    return market


def resumption(market):
    market.to("16:00")
    (summary,) = (event for event in market.events if isinstance(event, e.AuctionSummary) and event.kind != "closing")
    return summary.kind, market.engine.ledger.day.clock(summary.time)


@pytest.mark.parametrize(
    ("paused", "relieved", "resumed"),
    [
        pytest.param("12:13:11", "12:13:12", ("halt", "12:18:11"), id="RGTC"),
        pytest.param("09:30:15", "09:35:16", ("halt", "09:40:15"), id="AAOZ"),
        pytest.param("09:32:18", "09:42:18", ("halt", "09:42:23"), id="SMCC"),
        pytest.param("09:30:15", "09:45:15", ("halt", "09:45:20"), id="CRWX"),
        pytest.param("09:30:15", "09:48:01", ("halt", "09:48:05"), id="AXTC"),
        pytest.param("15:44:17", "15:44:18", ("halt", "15:49:17"), id="TERC"),
        pytest.param("15:45:01", "15:45:02", ("volatility_closing", "16:00:00"), id="DFVL"),
        pytest.param("15:50:42", "15:50:43", ("volatility_closing", "16:00:00"), id="AAPW"),
        pytest.param("15:59:42", "15:59:43", ("volatility_closing", "16:00:00"), id="UVXY"),
    ],
)
def test_recorded_pause_lengths(paused, relieved, resumed):
    """The records have no orders. Here the pressure lasts until `relieved`."""
    market = paused_at(paused)
    market.to(relieved)
    market.cancel("S")
    assert resumption(market) == resumed


def test_pauses_last_only_as_long_as_the_records_show():
    """They show 300, 600, 605, 905 and 1,205 s, and nothing from 302 to 599 s."""
    lengths = {}
    for pressure in (1, 299, 300, 450, 599, 600, 900, 1200):
        market = paused_at("10:00")
        market.apply(c.Advance(market.time("10:00") + pressure * SECOND))
        market.cancel("S")
        lengths[pressure] = (market.time(resumption(market)[1]) - market.time("10:00")) // SECOND
    assert lengths == {1: 300, 299: 300, 300: 600, 450: 600, 599: 600, 600: 605, 900: 905, 1200: 1205}


@pytest.mark.parametrize(
    ("relieved", "resumed"),
    [
        pytest.param("09:40:00", "09:49:13", id="BBRE"),
        pytest.param("09:50:00", "09:54:13", id="TILT"),
        pytest.param("09:54:13", "09:54:18", id="VXZ"),
    ],
)
def test_the_level_1_breaker_of_march_2020_replaces_the_pauses_in_force(relieved, resumed):
    market = paused_at("09:30:15")
    market.to("09:34:13")
    market.apply(c.TripBreaker(1))
    assert only("summary", market.to(relieved)) == []
    market.cancel("S")
    assert resumption(market) == ("halt", resumed)
