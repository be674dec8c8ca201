"""Limit up-limit down. Unless a test says otherwise, the close is 10.00 and the bands are 9.50 to 10.50."""

import pytest

from engine import commands as c
from engine.values.listing import SecurityType
from engine.values.reasons import Refusal
from engine.values.terms import Autofill, Peg, Routing, Sliding, TimeInForce
from engine.view import MarketView
from tests.engine.harness import FOK, GTX, IOC, ON_CLOSE, ON_OPEN, Market, only, units

DAY = TimeInForce.DAY


def y2026(time="10:00", close="10.00", **more):
    return Market(time, close, 2026, **more)


def state(market):
    return MarketView(market.engine).symbol("XYZ").band_state


@pytest.mark.parametrize(
    ("close", "listing", "usual", "from_15_35"),
    [
        ("3.01", {"tier": 1}, "2.86 to 3.16", "2.71 to 3.31"),
        ("3.01", {"tier": 2}, "2.71 to 3.31", None),
        ("3.00", {"tier": 1}, "2.40 to 3.60", "1.80 to 4.20"),
        ("3.00", {"tier": 2}, "2.40 to 3.60", "1.80 to 4.20"),
        ("0.75", {"tier": 2}, "0.60 to 0.90", "0.45 to 1.05"),
        ("0.7499", {"tier": 2}, "0.5999 to 0.8999", "0.4499 to 1.05"),
        ("0.10", {"tier": 2}, "0.025 to 0.175", "none to 0.25"),
        ("10.00", {"kind": SecurityType.ETP, "leverage": 300}, "7.00 to 13.00", None),
        ("10.00", {"kind": SecurityType.ETP, "leverage": 150}, "8.50 to 11.50", None),
    ],
)
def test_the_width_by_tier_price_and_time(close, listing, usual, from_15_35):
    market = y2026("09:30", close, **listing)
    assert only("bands", market.opening) == [f"bands {usual}"]
    assert market.to("15:34:59") == []
    assert market.to("15:35") == ([f"bands {from_15_35}"] if from_15_35 else [])
    assert "no bands" in market.to("16:00")


def test_older_editions_double_at_both_ends_and_only_with_the_flag():
    market = Market("09:30", edition=2014, luld=True, tier=2)
    assert only("bands", market.opening + market.to("15:35")) == [
        "bands 8.00 to 12.00",
        "bands 9.00 to 11.00",
        "bands 8.00 to 12.00",
    ]
    for plain in (Market("09:30"), y2026("09:30", luld=False), y2026("09:30", tier=0)):
        assert only("bands", plain.opening) == []
        with pytest.raises(Refusal, match=r"is off|no bands"):
            plain.reference("10.00")


@pytest.mark.parametrize(
    ("edition", "shares", "reference"), [(2026, 100, "10.20"), (2026, 99, "10.00"), (2014, 99, "10.25")]
)
def test_the_first_reference_is_the_opening_price_of_a_round_lot(edition, shares, reference):
    market = Market("09:00", edition=edition, luld=True)
    market.quote("10.10", "10.40")
    market.buy("B", shares, "10.20", ON_OPEN)
    market.sell("S", shares, "10.20", ON_OPEN)
    market.to("09:30")
    assert market.status.bands.reference == units(reference)


def test_the_mean_replaces_a_reference_that_is_one_percent_away_and_thirty_seconds_old():
    market = y2026()
    assert market.tape("10.30") == market.tape("10.10") == []
    assert market.to("10:00:29.999999") == []
    assert market.to("10:00:30") == ["bands 9.69 to 10.71"]
    market.to("10:02")
    assert market.tape("10.50", shares=99) == []
    assert market.tape("10.50") == []  # the mean is 10.30, a fraction under 1% away
    assert market.to("10:04:59.999999") == []
    assert market.to("10:05") == ["bands 9.98 to 11.03"]  # the first two have left
    assert market.to("15:00") == []


def test_a_quiet_symbol_sets_no_alarm_and_trades_near_the_reference_set_none_either():
    market = y2026()
    market.to("10:01")
    market.tape("10.09")
    assert market.engine.next_due() == market.time("15:00")


def test_a_symbol_listed_elsewhere_has_bands_from_its_opening_print_or_from_09_35():
    market = y2026("09:30", listed=False)
    assert market.tape("11.00", shares=50) == []
    assert market.tape("12.00") == ["bands 11.40 to 12.60"]
    market = y2026("09:30", listed=False)
    market.to("09:31")
    market.quote("11.00", "11.10")
    market.buy("B", 100, "11.10")
    assert market.to("09:34:59") == []
    assert market.to("09:35") == ["bands 10.55 to 11.66"]


def test_a_limit_state_freezes_the_bands_and_leaving_it_recomputes_them():
    market = y2026()
    market.to("10:01")
    assert market.buy("B", 100, "11.00") == ["B accepted 10.50", "add B 100 at 10.50", "limit up"]
    assert market.tape("10.40") == market.tape("9.64") == market.to("10:01:14.999999") == []
    assert market.cancel("B")[-1] == "bands 9.52 to 10.52"
    assert market.to("10:04") == []


def test_fifteen_seconds_at_the_limit_pause_trading():
    market = y2026()
    market.away("9.00", "9.50")
    assert state(market) == "limit"
    lines = market.to("10:00:15")
    assert lines == ["notice pause", "status halted", "no bands", "notice scheduled", "status quote_only"]
    assert MarketView(market.engine).reopened == {"XYZ"}
    assert market.status.notices[0].text == (
        "Trading Pause because the best offer stood at the lower band of 9.50 for 15 s"
    )
    assert market.to("10:05:15")[-1] == "bands 9.03 to 9.98"  # no trade, so around the band that caused it


def test_a_limit_state_that_lasts_into_the_close_is_no_pause():
    market = y2026("15:59:45")
    market.buy("B", 100, "11.00", GTX)
    assert only("notice", market.to("16:01")) == []


def test_a_straddle_state_has_no_timer_but_the_operator_may_pause():
    market = y2026()
    with pytest.raises(Refusal, match="neither a Limit State nor a Straddle State"):
        market.apply(c.Pause("XYZ"))
    market.away("9.49", "9.60")
    assert (state(market), market.to("11:00")) == ("straddle", [])
    assert market.apply(c.Pause("XYZ"))[0] == "notice pause"
    assert market.status.reopening.collars.reference == units("9.50")


def test_an_away_quote_through_a_band_is_left_out_until_the_band_moves():
    market = y2026()
    market.away("10.60", "10.70")
    assert market.sell("S", 100, "10.40", IOC, routing=Routing.ROUTABLE)[-1] == "S cancelled: no_liquidity"
    market.reference("10.50")
    assert "T filled 100 at 10.60 routed" in market.sell("T", 100, "10.40", IOC, routing=Routing.ROUTABLE)


def test_a_bid_below_the_lower_band_rests_and_cannot_trade():
    market = y2026()
    market.buy("B", 100, "9.49")
    assert market.sell("S", 100, "9.00") == ["S accepted 9.50", "add S 100 at 9.50", "limit down"]


@pytest.mark.parametrize(("price", "tif"), [("11.00", IOC), (None, IOC)])
def test_an_immediate_order_trades_within_the_bands(price, tif):
    market = y2026()
    market.sell("in", 100, "10.50")
    assert market.buy("A", 50, price, tif)[-1] == "execute in 50 at 10.50"
    assert only("cancelled", market.buy("F", 500, "11.00", FOK)) == ["F cancelled: no_liquidity"]
    market.sell("out", 100, "10.51")
    lines = market.buy("B", 200, price, tif)
    assert only("B ", lines)[1:] == ["B filled 50 at 10.50", "B cancelled: limit_up_limit_down"]


def test_nothing_is_routed_beyond_a_band():
    market = y2026()
    market.away("10.00", "10.51")
    lines = market.buy("B", 100, "11.00", IOC, routing=Routing.ROUTABLE)
    assert lines[1:] == ["B cancelled: limit_up_limit_down"]


def test_an_order_that_declines_repricing_is_cancelled_on_arrival_and_when_overtaken():
    market = y2026()
    assert market.buy("A", 100, "10.51", sliding=Sliding.CANCEL_BACK)[1] == "A cancelled: limit_up_limit_down"
    market.buy("B", 100, "10.40", sliding=Sliding.CANCEL_BACK, hidden=True)
    market.buy("C", 100, "10.29", sliding=Sliding.CANCEL_BACK)
    assert only("cancelled", market.reference("9.80")) == ["B cancelled: limit_up_limit_down"]


def test_overtaken_orders_rank_ahead_of_those_at_the_band_the_most_aggressive_first():
    market = y2026()
    for name, price in (("at", "10.29"), ("near", "10.30"), ("far", "10.40"), ("later", "10.40")):
        market.buy(name, 100, price)
    assert only("banded", market.reference("9.80")) == [f"{n} banded 10.29" for n in ("far", "later", "near", "at")]
    assert only("execute", market.sell("S", 400, "10.29")) == [
        f"execute {name} 100 at 10.29" for name in ("far", "later", "near", "at")
    ]


def test_a_peg_that_leaves_the_band_as_it_arrives_is_not_put_behind_anybody():
    market = y2026()
    market.away("10.40", "10.45")
    market.buy("bid", 100, "10.00")
    market.buy("far", 100, "10.35", hidden=True)
    market.buy("peg", 100, peg=Peg.PRIMARY, peg_offset="-0.11", hidden=True)
    assert market.prices("peg") == "10.29/unseen"
    # The away bid is now through the band, so our own is the NBB.
    assert only("peg", market.reference("9.80")) == ["peg repriced 9.89/unseen"]


def test_only_multiple_sliding_market_and_pegged_orders_follow_a_band_back():
    market = y2026()
    market.away("10.40", "10.90")
    market.buy("plain", 100, "10.70")
    market.buy("hidden", 100, "10.70", hidden=True, sliding=Sliding.MULTIPLE)
    market.buy("multiple", 100, "10.70", sliding=Sliding.MULTIPLE)
    market.buy("market", 100, tif=DAY)
    market.buy("peg", 100, peg=Peg.MARKET, hidden=True)
    names = "plain", "hidden", "multiple", "market", "peg"
    assert {market.prices(name)[:5] for name in names} == {"10.50"}
    market.reference("10.30")
    assert [market.prices(name) for name in names] == ["10.50", "10.50/unseen", "10.70", "10.82", "10.82/unseen"]


def test_a_market_day_order_that_its_own_collar_stops_does_not_post():
    market = y2026(tier=2)
    market.sell("S", 100, "10.00")
    assert market.buy("B", 200, tif=DAY)[-1] == "B cancelled: no_liquidity"


def test_a_restricted_short_sale_works_at_the_higher_of_the_band_and_the_permitted_price():
    market = y2026()
    market.restrict()
    market.away("9.60", "10.00")
    assert market.short("S", 100, tif=DAY)[0] == "S accepted 9.61"
    market.away("9.20", "10.00")
    assert (market.prices("S"), state(market)) == ("9.50", "limit")


def test_a_posted_market_order_joins_the_reopening_as_a_market_order():
    market = y2026()
    market.sell("S", 100, tif=DAY)
    assert only(" S", market.to("10:00:15")) == ["delete S"]
    assert only("notice", market.to("10:05:15")) == ["notice market_orders 300 s"]


def test_the_closing_auction_is_exempt():
    market = y2026("15:00", tier=2)
    market.tape("11.00")
    market.to("15:10")
    market.reference("10.00")
    market.buy("B", 100, "11.50", ON_CLOSE)
    market.sell("S", 100, "11.50", ON_CLOSE)
    assert only("summary", market.to("16:00")) == ["summary closing 100 at 11.50"]


def test_an_outside_party_stays_within_the_bands():
    market = y2026()
    assert only("filled", market.buy("high", 100, "11.00", autofill=Autofill())) == ["high filled 100 at 10.50"]
    assert only("filled", market.buy("low", 100, "9.00", autofill=Autofill())) == []
    with pytest.raises(Refusal, match=r"outside the price bands, 9\.50 to 10\.50"):
        market.apply(c.Fill("me", "low"))
    assert only("filled", market.reference("9.20")) == ["low filled 100 at 9.00"]


@pytest.mark.parametrize(("start", "resumes"), [("10:00", "10:05:15"), ("15:44:45", "15:50"), ("15:44:46", "16:00")])
def test_a_pause_of_a_symbol_listed_elsewhere_ends_by_the_clock(start, resumes):
    market = y2026(start, listed=False, tier=2)
    market.away("8.00", "9.00")
    market.apply(c.Advance(market.time(resumes) - 1))
    assert market.status.state == "halted"
    assert "status trading" in market.to(resumes)


@pytest.mark.parametrize(
    ("edition", "routing", "routes"),
    [(2026, Routing.ROUTABLE, True), (2026, Routing.BOOK_ONLY, False), (2016, Routing.ROUTABLE, False)],
)
def test_a_market_order_at_a_band_is_routed_when_the_away_quote_returns(edition, routing, routes):
    market = Market(edition=edition, luld=True)
    market.away("10.00", "10.60")
    assert market.buy("M", 100, None, TimeInForce.DAY, routing=routing)[-1] == "limit up"
    assert only("filled", market.away("10.00", "10.40")) == ["M filled 100 at 10.40 routed"] * routes


def test_a_bid_that_was_repriced_to_a_band_joins_the_halt_auction_there():
    market = Market(edition=2026)
    market.buy("B", 100, "11.00")
    market.to("10:00:15")
    market.sell("S", 100, "10.51")
    assert only("summary", market.to("10:05:15")) == ["summary halt 0 at 10.00"]
