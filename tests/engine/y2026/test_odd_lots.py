"""Odd lots set no last sale, and are no part of the NBBO. The close is 10.00, and the bands are 9.50 and 10.50."""

import pytest

from engine.values.listing import SecurityType
from engine.values.terms import Peg, Routing
from tests.engine.harness import IOC, ON_CLOSE, RHO, Market, only, units


def today(time="10:00", **more):
    return Market(time, edition=2026, **more)


@pytest.mark.parametrize(("edition", "close"), [(2026, "10.00"), (2016, "10.90")])
@pytest.mark.parametrize("listed", [True, False])
def test_the_official_close_is_the_last_round_lot(edition, close, listed):
    market = Market("15:50", edition=edition, listed=listed)
    market.tape("10.00")
    market.tape("10.90", 1)
    market.to("16:00")
    assert market.status.official_close == units(close)


def test_our_own_odd_lot_in_the_last_second_is_not_the_close_either():
    market = today("15:59:59.5")
    market.buy("B", 99, "10.40")
    assert only("filled", market.sell("S", 99, "10.40"))
    assert only("summary", market.to("16:00")) == ["summary closing 0 at 10.00"]


def test_a_stocks_closing_auction_is_its_official_close_at_any_size():
    market = today("15:00")
    market.buy("B", 1, "10.20", ON_CLOSE)
    market.sell("S", 1, "10.20", ON_CLOSE)
    market.to("16:00")
    assert market.status.official_close == units("10.20")


@pytest.mark.parametrize(("shares", "counts"), [(39, False), (40, True)])
def test_stops_and_the_restriction_go_by_the_symbols_own_round_lot(shares, counts):
    market = today(close="500.00")
    market.sell("stop", 100, "520.00", stop_price="460.00")
    lines = market.tape("450.00", shares)
    assert ("status trading restricted" in lines, bool(only("add stop", lines))) == (counts, counts)


def test_a_halts_collars_lie_around_the_last_round_lot():
    market = today()
    market.tape("10.40", 99)
    market.halt()
    market.resume()
    collars = market.status.reopening.collars
    assert (collars.lower, collars.upper) == (units("9.50"), units("10.50"))


def test_an_options_contract_is_no_odd_lot():
    market = today(kind=SecurityType.OPTION, listed=False)
    market.buy("B", 1, "9.00")
    assert market.security.bids.national() == units("9.00")
    market.sell("S", 1, "9.00")
    assert market.status.tape_price == units("9.00")


def test_a_lone_odd_lot_at_a_band_starts_no_limit_state():
    market = today()
    market.away("10.00", "10.60")
    assert market.buy("one", 1, "10.50") == ["one accepted 10.50", "add one 1 at 10.50"]
    assert market.to("10:00:15") == []


def test_odd_lots_that_add_up_start_a_limit_state_and_one_share_less_ends_it():
    market = today()
    market.buy("A", 60, "10.50")
    assert market.buy("B", 40, "10.50")[-1] == "limit up"
    assert only("bands", market.sell("S", 1, "10.50")) == ["bands 9.50 to 10.50"]


@pytest.mark.parametrize(("shares", "lines"), [(99, []), (100, ["limit up"])])
def test_the_away_quote_needs_a_round_lot_too(shares, lines):
    assert today().away("10.50", "10.60", shares) == lines


def test_the_nbb_is_the_price_at_which_our_displayed_shares_come_to_a_round_lot():
    market = today()
    market.away("9.90", "10.10")
    assert market.buy("peg", 100, None, peg=Peg.MIDPOINT, hidden=True) == ["peg accepted 10.00/unseen"]
    market.buy("hidden", 500, "9.99", hidden=True)
    assert only("peg", market.buy("A", 50, "9.98")) == []
    assert only("peg", market.buy("B", 50, "9.96")) == ["peg repriced 10.03/unseen"]
    assert only("peg", market.cancel("A")) == ["peg repriced 10.00/unseen"]


def test_a_displayed_peg_adds_to_the_nbb_but_does_not_follow_itself():
    market = today()
    market.away("9.90", "10.10")
    market.buy("odd", 50, "9.98")
    assert market.buy("peg", 50, None, peg=Peg.PRIMARY, peg_offset="0")[0] == "peg accepted 9.90"
    market.away("9.80", "10.10")
    assert (market.prices("peg"), market.security.bids.national()) == ("9.80", units("9.80"))


def test_a_restricted_short_sale_may_take_an_odd_lot_above_the_nbb():
    market = today()
    market.away("9.90", "10.10")
    market.restrict()
    market.buy("odd", 50, "9.98")
    assert only("S filled", market.short("S", 50, "9.98", IOC)) == ["S filled 50 at 9.98"]


def test_an_odd_away_quote_is_still_routed_to_and_never_traded_through():
    market = today()
    market.sell("S", 100, "10.06")
    market.away("9.90", "10.05", None, 50)
    assert only("filled", market.buy("stays", 100, "10.06", IOC)) == []
    routed = market.buy("B", 50, "10.06", IOC, routing=Routing.ROUTABLE)
    assert only("filled", routed) == ["B filled 50 at 10.05 routed"]


def test_an_odd_away_quote_opens_no_symbol_that_is_listed_elsewhere():
    market = today("09:00", listed=False)
    market.buy("B", 100, "10.10", RHO)
    market.to("09:30")
    assert market.away("10.00", "10.20", 99) == []
    assert market.away("10.00", "10.20", 100) == ["add B 100 at 10.10"]


def test_an_etps_close_leaves_out_the_time_with_a_quote_outside_the_bands():
    market = today("15:55", kind=SecurityType.ETP)  # the doubled bands are 9.00 and 11.00
    market.away("10.00", "10.10")
    market.to("15:56")
    market.away("8.00", "10.10")
    assert only("summary", market.to("16:00")) == ["summary closing 0 at 10.05"]
