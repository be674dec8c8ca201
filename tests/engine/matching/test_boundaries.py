"""Continuous trading at a round lot, at $1.00, at the ends of the price range and in a locked market."""

import pytest

from engine import commands as c
from engine.values.terms import Autofill, Peg, Prevention, PreventionMode, Routing
from tests.engine.harness import FOK, IOC, RHO, Market, only, units
from tests.engine.y2026.test_swaps_and_marks import marking

ROUTABLE = {"routing": Routing.ROUTABLE}
SUPPLEMENTAL = {"peg": Peg.SUPPLEMENTAL, "hidden": True}


@pytest.mark.parametrize(
    ("floor", "sold", "reloads"), [(200, 100, False), (200, 101, True), (100, 1, True), (99, 98, False), (99, 99, True)]
)
def test_a_display_reloads_below_a_round_lot_and_an_odd_lot_display_when_used_up(floor, sold, reloads):
    m = Market()
    m.buy("b", 1000, "10.00", max_floor=floor)
    assert only("add", m.sell("s", sold, "10.00")) == [f"add b' {floor} at 10.00"] * reloads


def test_a_reserve_keeps_its_time_when_its_display_is_reloaded():
    m = Market()
    m.buy("first", 300, "10.00", max_floor=100)
    m.buy("second", 300, "10.00", max_floor=100)
    m.sell("s", 100, "10.00")
    fills = only("filled", m.sell("t", 300, "10.00"))[::2]
    assert fills == [
        "second filled 100 at 10.00",
        "first filled 100 at 10.00",
        "first filled 100 at 10.00 added_hidden",
    ]


def test_a_reload_with_no_lower_price_to_slide_to_is_cancelled():
    m = Market()
    m.buy("b", 300, "0.0001", max_floor=100)
    m.away(None, "0.0001")
    assert only("cancelled", m.sell("s", 100, "0.0001")) == ["b cancelled: locks_or_crosses"]


def test_a_reserve_that_works_at_the_away_price_keeps_its_time_there():
    m = Market()
    m.buy("crossed", 300, "10.05", max_floor=100)
    m.buy("locked", 300, "10.02", max_floor=100)
    m.away("9.90", "10.02")
    fills = only("filled", m.sell("s", 300, "10.02"))[::2]
    assert fills == [
        "crossed filled 100 at 10.05",
        "locked filled 100 at 10.02",
        "crossed filled 100 at 10.02 added_hidden_improved",
    ]


@pytest.mark.parametrize(("price", "trades"), [("1.00", ["trade 100 at 0.995"]), ("0.9999", [])])
def test_a_locked_hidden_bid_trades_at_half_a_tick_from_one_dollar_up(price, trades):
    m = Market(close="1.00")
    m.buy("hidden", 100, price, hidden=True)
    m.sell("post", 100, price, routing=Routing.POST_ONLY)
    assert only("trade", m.sell("s", 100, "0.99", IOC)) == trades


def test_an_order_that_would_lock_a_bid_that_it_cannot_trade_with_is_cancelled():
    m = Market(close="0.50")
    m.away("0.40", "0.50")
    m.buy("slid", 100, "0.50")
    m.sell("post", 100, "0.50", routing=Routing.POST_ONLY)
    assert m.sell("s", 100, "0.4999") == ["s accepted", "s cancelled: locks_or_crosses"]


def test_partial_post_only_leaves_a_hidden_order_at_its_limit_alone():
    m = Market()
    m.sell("s", 100, "10.00", hidden=True)
    lines = m.buy("b", 1000, "10.00", routing=Routing.PARTIAL_POST_ONLY, max_remove_percent=30)
    assert lines == ["b accepted 10.00", "add b 1000 at 10.00"]


def test_partial_post_only_takes_reserve_shares_within_its_percentage():
    m = Market()
    m.sell("s", 300, "10.00", max_floor=100)
    lines = m.buy("b", 1000, "10.00", routing=Routing.PARTIAL_POST_ONLY, max_remove_percent=30)
    assert only("b ", lines) == [
        "b accepted 10.00",
        "b filled 100 at 10.00",
        "b filled 200 at 10.00",
        "add b 700 at 10.00",
    ]


@pytest.mark.parametrize("more", [{}, {"tif": IOC, **ROUTABLE}])
def test_a_minimum_quantity_is_ignored_on_a_displayed_or_routable_order(more):
    m = Market()
    m.sell("s", 100, "10.00")
    assert only("b filled", m.buy("b", 300, "10.00", min_shares=200, **more)) == ["b filled 100 at 10.00"]


@pytest.mark.parametrize(
    ("ask", "more", "outcome"),
    [
        ("10.00", {}, ["b filled 100 at 10.00 routed", "trade 100 at 10.00"]),
        ("10.01", {}, ["b cancelled: no_liquidity"]),
        (None, {}, ["b cancelled: no_liquidity"]),
        ("10.00", {"iso": True}, ["b cancelled: no_liquidity"]),
        ("10.00", {"peg": Peg.MARKET, "hidden": True}, ["b cancelled: no_liquidity"]),
    ],
)
def test_an_order_routes_only_if_it_reaches_the_away_quote_and_is_no_sweep_or_peg(ask, more, outcome):
    m = Market()
    m.away("9.90", ask)
    assert m.buy("b", 100, "10.00", IOC, **ROUTABLE, **more) == ["b accepted", *outcome]
    assert not m.engine.ledger.orders


def test_an_order_that_did_not_route_has_no_last_look_to_skip():
    assert Market().buy("b", 100, "10.00", IOC, skips_last_look=True, **ROUTABLE)[1:] == ["b cancelled: no_liquidity"]


@pytest.mark.parametrize(("shares", "routed"), [(99, ["b filled 99 at 10.00 routed"]), (100, [])])
def test_a_round_lot_is_not_routed_again_as_an_odd_lot(shares, routed):
    m = Market()
    m.buy("b", shares, "10.00", routing=Routing.AGAIN_IF_ODD_LOT)
    assert only("filled", m.away("9.90", "10.00")) == routed


@pytest.mark.parametrize(("ask", "filled"), [("10.01", True), (None, True), ("10.00", False), ("9.99", False)])
def test_a_supplemental_peg_does_not_trade_in_a_locked_or_crossed_market(ask, filled):
    m = Market()
    m.away("10.00", ask)
    m.buy("peg", 100, None, **SUPPLEMENTAL)
    assert bool(only("peg filled", m.sell("s", 100, "10.00", **ROUTABLE))) is filled


@pytest.mark.parametrize(("shares", "filled"), [(200, True), (199, False)])
def test_a_supplemental_peg_trades_with_exactly_its_minimum(shares, filled):
    m = Market()
    m.away("10.00", "10.10")
    m.buy("peg", 500, None, min_shares=200, **SUPPLEMENTAL)
    assert bool(only("peg filled", m.sell("s", shares, "10.00", **ROUTABLE))) is filled


@pytest.mark.parametrize(("party", "filled"), [("ours", False), ("theirs", True)])
def test_a_supplemental_peg_does_not_trade_with_its_own_firm(party, filled):
    m = Market()
    m.away("10.00", "10.10")
    m.buy("peg", 100, None, prevention=Prevention(PreventionMode.CANCEL_NEWEST, "ours"), **SUPPLEMENTAL)
    lines = m.sell("s", 100, "10.00", prevention=Prevention(PreventionMode.CANCEL_NEWEST, party), **ROUTABLE)
    assert only("s filled", lines) == ["s filled 100 at 10.00" + ("" if filled else " routed")]


def test_an_order_that_never_slid_does_not_pass_slid_orders_that_came_later():
    m = Market("09:00")
    m.away("9.90", "10.00")
    m.buy("rho", 100, "10.00", RHO, hidden=True)
    m.buy("slid", 100, "10.00")
    m.to("09:30")
    assert m.sell("s", 100, "10.00")[1] == "slid filled 100 at 10.00"


@pytest.mark.parametrize(("price", "trades"), [("10.02", ["s filled 100 at 10.02"]), ("10.03", [])])
def test_discretion_reaches_the_away_quote_but_not_through_it(price, trades):
    m = Market()
    m.away("9.90", "10.02")
    m.buy("b", 100, "10.00", discretion="0.05")
    assert only("s filled", m.sell("s", 100, price, IOC)) == trades


@pytest.mark.parametrize(("price", "fills"), [("10.00", 1), ("9.95", 1), ("9.94", 0)])
def test_a_discretionary_offer_trades_once_from_its_price_to_the_end_of_its_range(price, fills):
    m = Market()
    m.sell("s", 100, "10.00", discretion="0.05")
    assert only("b filled", m.buy("b", 300, price, IOC)) == [f"b filled 100 at {price}"] * fills


@pytest.mark.parametrize(("side", "other"), [("buy", "sell"), ("sell", "buy")])
def test_a_market_order_has_no_collar_where_there_is_no_quote(side, other):
    m = Market()
    getattr(m, other)("hidden", 100, "10.00", hidden=True)
    assert only("market filled", getattr(m, side)("market", 100)) == ["market filled 100 at 10.00"]


def test_an_order_goes_on_past_one_that_prevention_has_cancelled():
    m, marked = Market(), Prevention(PreventionMode.DECREMENT, "ours")
    m.sell("own", 200, "10.00", max_floor=100, prevention=marked)
    m.sell("other", 500, "10.01")
    assert only("b filled", m.buy("b", 500, "10.01", prevention=marked)) == ["b filled 300 at 10.01"]


def test_prevention_counts_only_the_shares_that_are_left_after_a_fill():
    m, marked = Market(), Prevention(PreventionMode.DECREMENT, "ours")
    m.sell("other", 100, "10.00")
    m.sell("own", 500, "10.00", prevention=marked)
    assert only("reduce own", m.buy("b", 300, "10.00", prevention=marked)) == ["reduce own 200"]


@pytest.mark.parametrize(
    ("limit", "outcome"), [("0.5055", "filled 100 at 0.50"), ("0.5054", "cancelled: would_remove")]
)
def test_post_only_removes_when_the_improvement_just_covers_the_fee_and_the_rebate(limit, outcome):
    m = Market(close="0.50")
    m.sell("s", 100, "0.50")
    assert only("b ", m.buy("b", 100, limit, routing=Routing.POST_ONLY))[1:] == [f"b {outcome}"]


def test_our_quote_lasts_until_the_last_order_at_its_price_is_gone():
    m = Market()
    for name in "ab":
        m.buy(name, 100, "10.00")
    m.cancel("a")
    assert m.security.bids.best_displayed() == units("10.00")
    m.cancel("b")
    assert m.security.bids.best_displayed() is None


def test_a_bid_and_an_offer_are_routed_again_only_once_the_away_quote_reaches_them():
    m = Market()
    m.buy("b", 300, "10.00", routing=Routing.AGAIN_IF_LOCKED)
    m.sell("s", 300, "10.10", routing=Routing.AGAIN_IF_LOCKED)
    assert m.away("10.01", "10.09") == []
    assert only("reduce", m.away("10.10", "10.00", 100, 200)) == ["reduce b 200", "reduce s 100"]


def test_after_routing_an_order_takes_a_last_look_at_the_book():
    m = Market()
    m.away("9.90", "10.00", None, 100)
    m.sell("s", 100, "10.02")
    fills = only("b filled", m.buy("b", 300, "10.02", IOC, **ROUTABLE))
    assert fills == ["b filled 100 at 10.00 routed", "b filled 100 at 10.02"]


def test_an_order_trades_past_a_supplemental_peg():
    m = Market()
    m.quote("10.00", "10.10")
    m.buy("peg", 100, None, **SUPPLEMENTAL)
    m.buy("lower", 100, "9.99")
    assert only("s filled", m.sell("s", 200, "9.99")) == ["s filled 100 at 10.00", "s filled 100 at 9.99"]


def test_an_elected_stop_stays_on_the_book_when_it_is_replaced():
    m = Market()
    m.buy("stop", 100, "10.05", stop_price="10.10")
    m.tape("10.10")
    assert m.replace("stop", "new", price="10.06")[0] == "new replaced, 100 left 10.06"


@pytest.mark.parametrize(("shares", "printed"), [(100, "execute b 100 at 10.00"), (101, "trade 101 at 10.00")])
def test_an_outside_fill_prints_against_the_order_if_it_displays_that_many(shares, printed):
    m = Market()
    m.buy("b", 300, "10.00", max_floor=100)
    assert m.apply(c.Fill("me", "b", shares))[1] == printed


@pytest.mark.parametrize(("percent", "answer"), [(100, "filled 100 at 10.00"), (99, "cancelled: no_liquidity")])
def test_a_fok_order_is_autofilled_whole_or_not_at_all(percent, answer):
    assert Market().buy("b", 100, "10.00", FOK, autofill=Autofill(percent))[1] == f"b {answer}"


def test_a_reserve_order_that_sets_the_nbb_is_marked_as_its_setter():
    m = marking()
    m.buy("b", 300, "10.00", max_floor=100)
    assert m.sell("s", 100, "10.00")[1] == "b filled 100 at 10.00 added_setter"
