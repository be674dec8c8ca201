"""The tier, the round lot and the time of an IPO, and what else goes by the tier."""

import pytest

from engine.values.listing import SecurityType
from engine.values.schedule import SECOND
from engine.values.terms import Peg, Routing
from tests.engine.harness import Market, only, units

STOCK, ETP = SecurityType.STOCK, SecurityType.ETP


@pytest.mark.parametrize(
    ("edition", "offering", "bands"),
    [
        (2026, {}, ["bands 18.00 to 22.00"]),
        (2026, {"tier": 1}, ["bands 19.00 to 21.00"]),
        (2026, {"tier": 0}, []),
        (2026, {"kind": ETP}, ["bands 19.00 to 21.00"]),
        (2026, {"kind": ETP, "leverage": 200}, ["bands 16.00 to 24.00"]),
        (2016, {}, ["bands 19.00 to 21.00"]),
    ],
)
def test_a_new_company_is_in_tier_2(edition, offering, bands):
    market = Market(edition=edition, luld=True)
    market.ipo("20.00", at="10:15", **offering)
    assert only("bands", market.to("10:15")) == bands


@pytest.mark.parametrize(("given", "round_lot"), [(None, 100), (10, 10)])
def test_a_new_issue_has_a_round_lot_of_100_at_any_price(given, round_lot):
    market = Market(edition=2026)
    market.ipo("2000.00", round_lot=given)
    assert market.security.round_lot == round_lot


def seconds_after_the_open(edition, seeds):
    for seed in seeds:
        market = Market("08:00", edition=edition, seed=seed)
        market.ipo(kind=ETP)
        yield (market.status.reopening.at - market.time("09:30")) / SECOND


def test_etp_ipos_are_spread_over_the_30_seconds_from_the_open():
    assert set(seconds_after_the_open(2026, range(250))) == set(range(31))
    assert set(seconds_after_the_open(2016, range(8))) == {0}


@pytest.mark.parametrize(
    ("edition", "listing", "price"),
    [
        (2026, {"tier": 1}, "9.20"),
        (2026, {"tier": 2}, "7.20"),
        (2026, {"tier": 0}, "7.20"),
        (2026, {"leverage": 200}, "7.20"),
        (2016, {"tier": 0}, "9.20"),
    ],
)
def test_only_tier_1_has_the_market_maker_pegs_narrow_distance(edition, listing, price):
    market = Market(edition=edition, **listing)
    market.buy("M", 100, None, peg=Peg.MARKET_MAKER, routing=Routing.POST_ONLY)
    assert market.events[0].ranked == units(price)
