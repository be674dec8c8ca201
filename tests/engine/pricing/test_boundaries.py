"""Pegs, sliding and the price test, where a quote just reaches an order."""

import pytest

from engine import commands as c
from engine.values.terms import Peg, Routing, Sliding
from tests.engine.harness import Market, only

MARKET_MAKER = {"peg": Peg.MARKET_MAKER, "routing": Routing.POST_ONLY}
MULTIPLE = {"sliding": Sliding.MULTIPLE}


@pytest.mark.parametrize(
    ("time", "price"), [("09:44:59.999999", "8.00"), ("09:45", "9.20"), ("15:34:59.999999", "9.20"), ("15:35", "8.00")]
)
def test_a_market_maker_peg_is_closer_from_0945_until_1535(time, price):
    assert Market(time).buy("mm", 100, **MARKET_MAKER)[0] == f"mm accepted {price}"


@pytest.mark.parametrize(("close", "price"), [("1.00", "0.72"), ("0.99", "0.693")])
def test_a_tier_2_market_maker_peg_is_further_out_under_one_dollar(close, price):
    assert Market(close=close, tier=2).buy("mm", 100, **MARKET_MAKER)[0] == f"mm accepted {price}"


@pytest.mark.parametrize(
    ("first", "then", "price"),
    [("12.00", "11.51", "11.04"), ("12.00", "11.50", "10.58"), ("9.84", "9.99", "9.05"), ("9.84", "10.00", "9.20")],
)
def test_a_market_maker_peg_is_reset_at_exactly_4_and_9_and_a_half_percent(first, then, price):
    m = Market()
    m.away(first, "13.00")
    m.buy("mm", 100, **MARKET_MAKER)
    m.away(then, "13.00")
    assert m.prices("mm") == price


def test_a_market_maker_peg_with_no_quote_follows_the_last_sale():
    m = Market()
    m.buy("mm", 100, **MARKET_MAKER)
    assert m.tape("11.00") == ["modify mm 100 at 10.12", "mm repriced 10.12"]


@pytest.mark.parametrize(
    ("ask", "last"), [("925925.91", "add mm 100 at 999999.99"), ("925925.92", "mm cancelled: administrative")]
)
def test_a_market_maker_peg_may_stand_at_the_highest_price(ask, last):
    m = Market()
    m.away(None, ask)
    assert m.sell("mm", 100, **MARKET_MAKER)[1:] == [last]


@pytest.mark.parametrize(("bid", "ask"), [("10.00", None), (None, "10.00")])
def test_a_midpoint_peg_is_idle_while_the_quote_has_one_side(bid, ask):
    m = Market()
    m.away(bid, ask)
    assert m.buy("peg", 100, peg=Peg.MIDPOINT, hidden=True) == ["peg accepted"]


def test_a_short_peg_returns_to_the_bid_when_the_restriction_is_lifted():
    m = Market()
    m.away("10.00", "10.10")
    m.restrict()
    assert m.short("peg", 100, peg=Peg.MARKET, hidden=True) == ["peg accepted 10.01/unseen"]
    assert m.restrict(False) == ["status trading", "peg repriced 10.00/unseen"]


def test_a_hidden_order_stays_where_it_was_ranked_even_under_multiple_sliding():
    m = Market()
    m.away("9.90", "10.00")
    assert m.buy("b", 100, "10.05", hidden=True, **MULTIPLE) == ["b accepted 10.00/unseen"]
    assert m.away("9.90", "10.10") == []


def test_a_restriction_does_not_keep_a_hidden_bid_from_following_the_away_offer_down():
    m = Market()
    m.restrict()
    m.buy("shown", 100, "10.05")
    m.buy("hidden", 100, "10.03", hidden=True)
    assert m.away("9.90", "10.02") == ["hidden repriced 10.02/unseen"]


def test_a_slid_short_sale_was_displayed_above_the_bid_and_so_stands():
    m = Market()
    m.away("10.00", "10.10")
    m.short("s", 100, "10.00")
    m.away("10.01", "10.10")
    assert m.restrict() == ["status trading restricted"]
    assert m.buy("b", 100, "10.01")[1] == "s filled 100 at 10.01"


def test_a_short_sweep_stands_once_it_has_been_displayed_above_the_bid():
    m = Market()
    m.away("10.00", "10.10")
    m.short("s", 100, "10.00", iso=True)
    assert m.restrict() == ["status trading restricted", "modify s 100 at 10.01", "s repriced 10.01"]
    assert m.away("10.01", "10.10") == []


def test_only_an_offer_that_a_moving_bid_would_lock_leaves_the_feed_first():
    m = Market()
    m.away("10.00", "10.02")
    m.buy("b", 100, peg=Peg.PRIMARY)
    m.sell("near", 100, peg=Peg.PRIMARY)
    m.sell("far", 100, peg=Peg.PRIMARY, peg_offset="0.01")
    assert [line for line in m.away("10.02", "10.04") if "repriced" not in line] == [
        "delete near",
        "modify b 100 at 10.02",
        "add near 100 at 10.04",
        "modify far 100 at 10.05",
    ]


def test_an_offer_that_has_already_moved_trades_on_the_feed():
    m = Market()
    m.away("10.02", "10.00")
    m.sell("s", 100, "10.01", **MULTIPLE)
    m.buy("b", 100, "10.01", **MULTIPLE)
    assert m.away("9.90", "10.10") == [
        "modify s 100 at 10.01",
        "s repriced 10.01",
        "s filled 100 at 10.01",
        "b filled 100 at 10.01",
        "execute s 100 at 10.01",
        "delete b",
    ]


def test_a_slid_offer_that_left_the_feed_for_a_bid_comes_back_with_what_is_left():
    m = Market()
    m.away("10.02", "10.00")
    m.buy("b", 100, "10.05", **MULTIPLE)
    m.sell("s", 300, "10.01", **MULTIPLE)
    lines = m.away("9.90", "10.10")
    assert (lines[0], only("add", lines)) == ("delete s", ["add s 200 at 10.01"])


def test_the_permitted_price_is_one_small_tick_above_the_bid_under_one_dollar():
    m = Market(close="0.50")
    m.away("0.50", "0.51")
    m.restrict()
    assert m.short("s", 100, "0.50")[0] == "s accepted 0.5001"


def test_a_hidden_short_sale_is_repriced_when_our_own_bid_reaches_it():
    m = Market()
    m.restrict()
    m.short("s", 100, "10.00", hidden=True)
    assert m.buy("b", 100, "10.00", routing=Routing.POST_ONLY)[-1] == "s repriced 10.01/unseen"


def test_a_lock_only_sweep_may_cross_the_away_quote():
    m = Market()
    m.away("9.90", "10.00")
    assert m.buy("b", 100, "10.05", iso=True, sliding=Sliding.LOCK_ONLY)[0] == "b accepted 10.05"


@pytest.mark.parametrize("sliding", [Sliding.DEFAULT, Sliding.MULTIPLE])
def test_an_order_that_unslides_does_not_trade_through_the_away_quote(sliding):
    m = Market()
    m.away("9.90", "10.00")
    m.buy("b", 100, "10.05", sliding=sliding)
    m.sell("s", 100, "10.02")
    assert only("filled", m.away("9.90", "10.01")) == []


def test_a_hidden_primary_peg_follows_a_displayed_one():
    m = Market()
    m.away("10.00", "10.10")
    m.buy("shown", 100, **MARKET_MAKER)
    m.away(None, "10.10")
    assert m.buy("hidden", 100, peg=Peg.PRIMARY, hidden=True) == ["hidden accepted 9.20/unseen"]


def test_a_displayed_peg_follows_our_own_bid_when_it_is_the_best():
    m = Market()
    m.away("10.00", "10.10")
    m.buy("b", 100, "10.01")
    assert m.buy("peg", 100, peg=Peg.PRIMARY)[0] == "peg accepted 10.01"


def test_a_peg_waits_while_its_offset_takes_it_out_of_the_price_range():
    m = Market()
    m.away("0.01", "0.02")
    assert m.buy("peg", 100, peg=Peg.PRIMARY, peg_offset="-0.01") == ["peg accepted"]
    assert m.away("0.0101", "0.02") == ["add peg 100 at 0.0001", "peg repriced 0.0001"]


def test_a_hidden_cancel_back_short_sale_is_cancelled_when_the_bid_reaches_it():
    m = Market()
    m.restrict()
    m.short("s", 100, "10.00", hidden=True, sliding=Sliding.CANCEL_BACK)
    assert m.away("9.99", "10.10") == []
    assert m.away("10.00", "10.10") == ["s cancelled: short_sale"]


def test_a_hidden_short_sale_is_still_repriced_on_the_second_day():
    m = Market()
    m.restrict()
    m.next_day("10:00")
    m.short("s", 100, "10.00", hidden=True)
    assert m.away("10.00", "10.10") == ["s repriced 10.01/unseen"]


def test_a_slid_order_passes_a_later_one_though_a_reload_stands_between_them():
    m = Market()
    m.away("10.05", "10.12")
    m.buy("reserve", 200, "10.12", sliding=Sliding.PRICE_ADJUST, max_floor=100)
    m.buy("older", 100, "10.12")
    m.buy("younger", 100, "10.12", sliding=Sliding.PRICE_ADJUST)
    m.apply(c.Fill("me", "reserve", 100))
    m.away("10.05", "10.11")
    assert [x.split()[1] for x in only("execute", m.sell("s", 300, "10.11"))] == ["reserve'", "older", "younger"]
