"""Bands, breakers, collars and the opening of symbols listed elsewhere, where two prices or times are equal."""

import pytest

from engine import commands as c
from engine import events as e
from engine.values.listing import Listing, SecurityType, Venue
from engine.values.reasons import Refusal
from engine.values.rules import Edition
from engine.values.terms import Peg, Routing
from engine.view import MarketView
from tests.engine.harness import IOC, ON_CLOSE, RHO, Market, only, units


def y2026(time="10:00", **more):
    return Market(time, edition=2026, **more)


def test_bands_can_be_had_from_the_2014_edition_on():
    assert [edition for edition in Edition if edition.allows_bands] == [2014, 2016, 2026]


@pytest.mark.parametrize(("edition", "reference"), [(2014, "10.20"), (2016, "10.00")])
def test_with_no_opening_trade_only_the_2014_reference_is_our_midpoint(edition, reference):
    m = Market("09:00", edition=edition, luld=True)
    m.quote("10.10", "10.30")
    m.to("09:30")
    assert m.status.bands.reference == units(reference)


@pytest.mark.parametrize(("close", "bands"), [("0.75", "0.80 to 1.20"), ("0.7499", "0.85 to 1.15")])
def test_a_previous_close_of_75_cents_has_bands_of_20_percent(close, bands):
    assert y2026(close=close).reference("1.00") == [f"bands {bands}"]


@pytest.mark.parametrize(
    ("price", "bands"),
    [("10.10", ["bands 9.60 to 10.61"]), ("10.0999", []), ("9.90", ["bands 9.41 to 10.40"]), ("9.9001", [])],
)
def test_a_mean_that_is_exactly_one_percent_away_replaces_the_reference(price, bands):
    m = y2026()
    m.to("10:01")
    assert m.tape(price) == bands


@pytest.mark.parametrize(("limit", "reason"), [("10.60", "limit_up_limit_down"), ("10.59", "no_liquidity")])
def test_an_ioc_order_blames_the_band_only_if_its_limit_reaches_shares_beyond_it(limit, reason):
    m = y2026()
    m.sell("s", 100, "10.60")
    assert m.buy("b", 100, limit, IOC)[-1] == f"b cancelled: {reason}"


@pytest.mark.parametrize(
    ("side", "beyond", "band"), [(Market.buy, "9.4999", "9.50"), (Market.sell, "10.5001", "10.50")]
)
def test_an_outside_party_may_trade_at_a_band(side, beyond, band):
    m = y2026()
    side(m, "order", 100, "10.00")
    with pytest.raises(Refusal, match="outside the price bands"):
        m.apply(c.Fill("me", "order", price=units(beyond)))
    assert m.apply(c.Fill("me", "order", price=units(band)))[0] == f"order filled 100 at {band}"


@pytest.mark.parametrize(("refused", "taken"), [("09:29:59.999999", "09:30"), ("16:00", "15:59:59.999999")])
def test_a_breaker_works_from_the_open_until_before_the_close(refused, taken):
    with pytest.raises(Refusal, match="circuit breakers work from"):
        y2026(refused).apply(c.TripBreaker(3))
    assert "status halted" in y2026(taken).apply(c.TripBreaker(3))


@pytest.mark.parametrize(("time", "halted"), [("10:14:59.999999", True), ("10:15", False)])
def test_a_breaker_halts_a_symbol_that_it_reaches_late_only_before_its_end(time, halted):
    m = y2026()
    m.apply(c.AddListings((Listing("REACHED", units("5.00")),)))
    m.apply(c.TripBreaker(1, part=(0, 1)))
    m.to(time)
    for symbol, command in (
        ("REACHED", c.TripBreaker(1, part=(1, 2))),
        ("ADDED", c.AddListings((Listing("ADDED", units("5.00")),))),
    ):
        m.symbol = symbol
        assert ("status halted" in m.apply(command)) is halted


def test_an_auction_can_be_moved_to_the_very_end_of_a_breaker():
    m = y2026()
    m.apply(c.TripBreaker(1))
    with pytest.raises(Refusal, match="halts the market until 10:15"):
        m.move("10:14:59.999999")
    assert m.move("10:15")[0] == "notice moved"


@pytest.mark.parametrize(("at", "notices"), [("10:14:59.999999", ["notice moved"]), ("10:15", [])])
def test_a_breaker_moves_only_an_ipo_that_is_due_before_its_end(at, notices):
    m = y2026()
    m.ipo(at=at)
    assert only("moved", m.apply(c.TripBreaker(1))) == notices


@pytest.mark.parametrize(("close", "notices"), [("15:59:59.999999", ["notice moved"]), ("16:00", [])])
def test_a_breaker_moves_only_a_close_that_was_brought_forward(close, notices):
    m = y2026()
    m.move(close)
    assert only("moved", m.apply(c.TripBreaker(1))) == notices


def test_a_halt_auction_runs_at_the_default_price_if_that_just_matches_the_market_orders():
    m = y2026()
    m.halt()
    m.resume()
    m.buy("market", 100)
    m.sell("s", 100, "9.80")
    m.sell("t", 100, "9.90")  # so the least imbalance is at 9.89, but no limit order buys
    assert only("summary", m.to("10:05")) == ["summary halt 100 at 10.00"]


@pytest.mark.parametrize(("shares", "official"), [(99, "10.10"), (100, None)])
def test_a_summary_names_an_official_close_only_if_that_is_not_its_price(shares, official):
    m = y2026("15:50", kind=SecurityType.ETP)
    m.away("10.00", "10.20")
    m.buy("b", shares, "10.05", ON_CLOSE)
    m.sell("s", shares, "10.05", ON_CLOSE)
    m.to("16:00")
    assert [x.official for x in m.events if isinstance(x, e.AuctionSummary)] == [units(official)]


def test_an_etp_with_no_bands_still_closes_at_a_sale_of_its_last_minutes():
    m = y2026("15:56", kind=SecurityType.ETP, luld=False)
    m.away("10.00", "10.20")
    m.tape("10.03")
    assert only("summary", m.to("16:00")) == ["summary closing 0 at 10.03"]


def awaiting_its_listing_market(venue=Venue.NASDAQ):
    m = y2026("09:00", listed=False, listed_on=venue)
    m.buy("b", 100, "10.05", RHO)
    m.sell("s", 100, "10.05", RHO)
    m.to("09:30")
    return m


MATCHED = ["b filled 100 at 10.05 midpoint_open", "s filled 100 at 10.05 midpoint_open"]


@pytest.mark.parametrize("quote", [("10.00", "10.10"), ("10.05", "10.05")])
def test_orders_limited_to_the_midpoint_open_there_even_if_the_quote_is_locked(quote):
    m = awaiting_its_listing_market()
    symbol = MarketView(m.engine).symbol("XYZ")
    assert symbol.awaits_listing_market
    assert only("filled", m.away(*quote)) == MATCHED
    assert not symbol.awaits_listing_market


def test_an_rho_order_that_comes_after_0930_waits_for_the_listing_market_too():
    assert awaiting_its_listing_market().buy("late", 100, "9.00", RHO) == ["late accepted 9.00/unseen"]


def test_an_opening_waits_on_if_the_quote_goes_within_the_second_for_a_trade():
    m = awaiting_its_listing_market(Venue.NYSE)
    m.away("10.00", "10.10")
    m.away("10.00", None)
    assert m.to("09:30:02") == []
    assert only("filled", m.away("10.00", "10.10")) == MATCHED


def test_a_locked_away_quote_reopens_a_symbol():
    m = y2026(listed=False)
    m.halt()
    m.buy("b", 100, "10.05")
    m.sell("s", 100, "10.05")
    m.resume()
    m.tape("10.05")
    assert only("filled", m.away("10.05", "10.05")) == MATCHED


@pytest.mark.parametrize(("shares", "nbb"), [(40, "9.20"), (39, None)])
def test_a_displayed_peg_counts_toward_the_round_lot_of_the_nbb(shares, nbb):
    m = y2026()
    m.buy("odd", 60, "10.00")
    m.buy("peg", shares, peg=Peg.MARKET_MAKER, routing=Routing.POST_ONLY)
    assert MarketView(m.engine).symbol("XYZ").national(1) == units(nbb)


def test_late_loc_orders_are_held_to_the_first_real_price_in_place_of_a_made_up_one():
    m = y2026("15:56")
    m.symbol = "NEW"
    m.apply(c.AddListings((Listing("NEW", units("100.00")),), made_up_for="background"))
    m.buy("first", 100, "42.10")
    assert m.buy("loc", 100, "43.00", ON_CLOSE) == ["loc accepted 42.10/unseen"]
