"""The edges of an auction's timing and price, and the record that explains it."""

import pytest

from engine import events as e
from engine.values.clearing import BenchmarkSource, Decider
from engine.values.listing import SecurityType
from engine.values.reasons import Refusal
from engine.values.schedule import MINUTE, SECOND
from engine.values.terms import Peg
from engine.view import MarketView
from tests.engine.harness import ON_CLOSE, Market, only, units


@pytest.mark.parametrize(("refused", "taken"), [(15 * MINUTE - 1, 15 * MINUTE), (30 * MINUTE + 1, 30 * MINUTE)])
def test_an_ipo_is_quoted_for_15_to_30_minutes(refused, taken):
    m = Market("10:00")
    with pytest.raises(Refusal, match="15 to 30"):
        m.ipo(period=refused)
    m.ipo(period=taken)
    assert 0 < m.status.reopening.at - m.time("10:00") - taken <= 30 * SECOND


@pytest.mark.parametrize(
    ("start", "refused", "taken"),
    [
        ("09:00", "09:29:59.999999", "09:30"),
        ("10:00", "10:00", "10:00:00.000001"),
        ("10:00", "16:00", "15:59:59.999999"),
    ],
)
def test_an_ipo_auction_is_set_in_regular_hours_and_after_its_quoting_starts(start, refused, taken):
    m = Market(start)
    with pytest.raises(Refusal):
        m.ipo(at=refused)
    m.ipo(at=taken)
    assert only("summary", m.to(taken)) == ["summary ipo 0 at 10.00"]


def test_an_etp_is_auctioned_at_the_open_only_if_it_is_quoted_before_it():
    early, late = Market("09:29:59.999999"), Market("09:30")
    for m in (early, late):
        m.ipo(kind=SecurityType.ETP)
    assert early.status.reopening.at == early.time("09:30")
    assert late.time("09:45") < late.status.reopening.at <= late.time("09:45:30")


def test_a_locked_nbbo_gives_the_tie_breaker_and_a_crossed_one_does_not():
    for bid, price in (("10.20", "10.20"), ("10.21", "10.00")):
        m = Market("15:00")
        m.away(bid, "10.20")
        m.buy("b", 100, "10.50", ON_CLOSE)
        m.sell("s", 100, "9.50", ON_CLOSE)
        assert only("summary", m.to("16:00")) == [f"summary closing 100 at {price}"]


@pytest.mark.parametrize(("buy", "sell"), [("9.50", None), (None, "10.50")])
def test_a_lone_limit_order_on_either_side_does_not_set_the_price(buy, sell):
    m = Market("15:00")
    m.buy("b", 100, buy, ON_CLOSE)
    m.sell("s", 100, sell, ON_CLOSE)
    assert only("summary", m.to("16:00")) == ["summary closing 0 at 10.00"]


@pytest.mark.parametrize(("buy", "sell"), [("9.50", None), (None, "10.50")])
def test_in_2011_one_queued_limit_order_sets_the_price_of_a_halt_auction(buy, sell):
    m = Market("11:00", edition=2011)
    m.halt()
    m.resume()
    m.buy("b", 100, buy)
    m.sell("s", 100, sell)
    assert only("summary", m.to("11:05")) == [f"summary halt 100 at {buy or sell}"]


@pytest.mark.parametrize(
    ("buy", "sell", "price", "decider"),
    [
        ("10.20", "10.20", "10.20", Decider.GREATEST_VOLUME),
        ("10.21", "10.20", "10.20", Decider.TIE_BREAKER),
        ("11.00", "11.00", "11.00", Decider.GREATEST_VOLUME),
    ],
)
def test_the_record_names_the_rule_that_fixed_the_price(buy, sell, price, decider):
    m = Market("15:00")
    m.buy("b", 100, buy, ON_CLOSE)
    m.sell("s", 100, sell, ON_CLOSE)
    m.to("16:00")
    record = m.status.latest
    assert (record.price, record.decider, record.default.source) == (units(price), decider, BenchmarkSource.LAST_SALE)


def test_the_record_lists_the_orders_that_take_no_part():
    m = Market("15:00")
    m.buy("stop", 100, None, stop_price="11.00")
    m.sell("peg", 200, None, peg=Peg.MIDPOINT, hidden=True)
    m.buy("loc", 300, "10.00", ON_CLOSE)
    m.to("16:00")
    excluded = [(x.client_order_id, x.buy, x.shares, x.kind) for x in m.status.latest.excluded]
    assert excluded == [("stop", True, 100, "stop order"), ("peg", False, 200, "peg with no price")]


def test_a_reserve_keeps_its_time_in_an_auction_though_its_display_was_reloaded():
    m = Market("15:00")
    m.buy("first", 300, "10.00", max_floor=100)
    m.buy("second", 300, "10.00", max_floor=100)
    m.sell("s", 100, "10.00")
    m.sell("loc", 300, "10.00", ON_CLOSE)
    buys = [line for line in only("filled", m.to("16:00")) if not line.startswith("loc")]
    assert buys == ["second filled 100 at 10.00", "first filled 100 at 10.00", "first filled 100 at 10.00"]


def test_ties_go_to_the_last_sale_after_a_halt_and_to_the_issue_price_in_an_ipo():
    halted, new = Market("11:00"), Market("11:00")
    halted.quote("10.10", "10.30")
    halted.halt()
    halted.resume()
    halted.buy("b", 100, "10.09")
    halted.sell("s", 100, "9.50")
    halted.buy("c", 100, "10.25")
    halted.sell("t", 200, "9.50")
    new.ipo(at="11:05")
    for m, source in ((halted, BenchmarkSource.LAST_SALE), (new, BenchmarkSource.ISSUE_PRICE)):
        m.to("11:05")
        assert (m.status.latest.price, m.status.latest.tie_breaker.source) == (units("10.00"), source)


def test_before_2016_an_ipo_is_quoted_for_15_minutes_only():
    with pytest.raises(Refusal, match="is 15 minutes"):
        Market(edition=2014).ipo(period=15 * MINUTE + 1)


@pytest.mark.parametrize(("price", "shares"), [("8.90", 100), ("8.89", 0), ("11.10", 100), ("11.11", 0)])
def test_the_2011_collar_ends_a_tenth_of_the_tie_breaker_beyond_each_side_of_the_quote(price, shares):
    m = Market("15:00", edition=2011)
    m.away("9.90", "10.10")
    m.buy("b", 100, price, ON_CLOSE)
    m.sell("s", 100, price, ON_CLOSE)
    assert only("summary", m.to("16:00")) == [f"summary closing {shares} at {price if shares else '10.00'}"]


@pytest.mark.parametrize(("buy", "sell", "reference"), [("10.05", "9.90", "10.00"), ("10.10", "10.03", "10.03")])
def test_of_equal_reference_prices_the_nearest_to_the_tie_breaker_is_published(buy, sell, reference):
    m = Market("15:00")
    m.quote("9.90", "10.10")
    m.buy("b", 100, buy, ON_CLOSE)
    m.sell("s", 100, sell, ON_CLOSE)
    assert m.to("15:55", updates=True)[0].startswith(f"update closing {reference} 100x100")


def test_the_reference_price_leaves_the_least_imbalance():
    m = Market("15:00")
    m.quote("9.90", "10.10")
    m.buy("b", 300, "10.10", ON_CLOSE)
    m.buy("c", 200, "10.04", ON_CLOSE)
    m.sell("s", 200, "9.90", ON_CLOSE)
    assert m.to("15:55", updates=True)[0].startswith("update closing 10.05 300x200")


def test_a_reserve_order_brings_exactly_its_size_to_an_auction():
    m = Market("15:00")
    m.buy("b", 300, "10.00", max_floor=100)
    m.sell("s", 1000, "10.00", ON_CLOSE)
    assert only("summary", m.to("16:00")) == ["summary closing 300 at 10.00"]


@pytest.mark.parametrize("more", [{"min_shares": 1}, {"discretion": "0.01"}])
def test_a_corporate_ipo_rejects_the_least_minimum_or_discretion(more):
    m = Market()
    m.ipo()
    assert m.buy("b", 100, "10.00", **more) == ["b rejected: administrative"]


def test_an_auction_trade_prints_against_the_displayed_order_even_if_it_is_the_later():
    m = Market("15:00")
    m.buy("loc", 1, "10.00", ON_CLOSE)
    m.sell("shown", 1, "10.00")
    assert only("execute", m.to("16:00")) == ["execute shown 1 at 10.00"]


def test_a_reserve_ignores_the_away_quote_in_an_auction():
    m = Market("15:00")
    m.buy("b", 300, "10.05", max_floor=100)
    m.away("9.98", "10.02")
    m.sell("s", 300, "10.05", ON_CLOSE)
    assert only("summary", m.to("16:00")) == ["summary closing 300 at 10.05"]


def test_a_halt_auctions_indicative_price_is_nearest_the_last_sale_whatever_the_quote():
    m = Market()
    m.halt()
    m.resume()
    m.away("10.10", "10.30")
    m.buy("b", 100, "10.50")
    m.sell("s", 100, "9.50")
    m.to("10:00:05")
    assert [x.figures.indicative_price for x in m.events if isinstance(x, e.AuctionUpdate)] == [units("10.00")]


def test_a_slid_order_goes_behind_a_later_auction_order_at_its_ranked_price():
    m = Market("15:50")
    m.away("10.00", "10.02")
    m.buy("slid", 100, "10.02")
    m.buy("loc", 100, "10.02", ON_CLOSE)
    m.sell("s", 100, "10.02", ON_CLOSE)
    assert only("filled", m.to("16:00")) == ["loc filled 100 at 10.02", "s filled 100 at 10.02"]


def test_only_an_order_with_a_reserve_comes_to_an_auction_in_two_parts():
    m = Market("15:50")
    m.buy("hidden", 200, "10.01", hidden=True)
    m.buy("reserve", 300, "10.00", max_floor=100)
    buys = MarketView(m.engine).symbol("XYZ").coming_auction().buys
    assert [each.shares for each in buys] == [200, 100, 200]
