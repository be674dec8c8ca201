"""Rule 11.23(a) to (c)."""

import pytest

from engine import commands as c
from engine.auctions.clearing import AuctionBooks
from engine.auctions.pricing import collar_price_range
from engine.values.reasons import Refusal
from engine.values.terms import Peg
from tests.engine.harness import GTX, ON_CLOSE, ON_OPEN, RHO, Market, only, units

BOTH = pytest.mark.parametrize(
    ("tif", "kind", "before", "cutoff", "at"),
    [
        (ON_OPEN, "opening", "09:27:59.999999", "09:28", "09:30"),
        (ON_CLOSE, "closing", "15:54:59.999999", "15:55", "16:00"),
    ],
)


@BOTH
def test_windows_and_the_lock(tif, kind, before, cutoff, at):
    m = Market(before)
    assert m.buy("market", 100, None, tif) == ["market accepted"]
    assert m.buy("limit", 100, "9.00", tif) == ["limit accepted 9.00/unseen"]
    assert m.buy("early", 100, "9.00", tif, late=True) == ["early rejected: administrative"]
    assert m.cancel("limit") == ["limit cancelled: user"]
    m.to(cutoff)
    assert m.buy("tardy", 100, None, tif) == ["tardy rejected: administrative"]
    assert m.buy("late", 100, "9.00", tif, late=True) == ["late accepted 9.00/unseen"]
    assert m.cancel("market") == ["market cancel rejected: too_late"]
    assert m.replace("late", "x", 50) == ["late cancel rejected: too_late"]
    m.buy("continuous", 100, "9.00")
    assert m.cancel("continuous")[0] == "continuous cancelled: user"
    assert m.to(at) == [f"summary {kind} 0 at 10.00", "market cancelled: expired", "late cancelled: expired"]
    assert m.buy("after", 100, "9.00", tif, late=True) == ["after rejected: administrative"]


@pytest.mark.parametrize(("start", "end", "count"), [("09:28:00", "09:29:55", 24), ("15:55:00", "15:59:55", 60)])
def test_updates_come_every_five_seconds(start, end, count):
    m = Market(start[:2] + ":00")
    m.to(f"{int(start[:2]) + 1}:00")
    times = [event.time for event in m.events if type(event).__name__ == "AuctionUpdate"]
    assert times == list(range(m.time(start), m.time(end) + 1, 5_000_000))
    assert len(times) == count


def test_one_price_for_all_and_the_best_priced_fill_first():
    m = Market("09:00")
    for name, price in (("c", "10.02"), ("b", "10.01"), ("a", "10.00")):
        m.sell(name, 100, price, ON_OPEN)
    m.buy("x", 150, "10.02", ON_OPEN)
    assert m.to("09:30") == [
        "a filled 100 at 10.01",
        "x filled 100 at 10.01",
        "trade 100 at 10.01",
        "b filled 50 at 10.01",
        "x filled 50 at 10.01",
        "trade 50 at 10.01",
        "summary opening 150 at 10.01",
        "c cancelled: expired",
        "b cancelled: expired",
    ]
    assert m.status.official_open == units("10.01")


def test_an_auction_can_print_at_the_half_cent_tie_breaker():
    m = Market("09:00")
    m.quote("10.00", "10.03")
    m.buy("b", 100, "10.02", ON_OPEN)
    m.sell("s", 100, "10.01", ON_OPEN)
    assert only("summary", m.to("09:30")) == ["summary opening 100 at 10.015"]


@pytest.mark.parametrize(
    ("ours", "away", "limit_order", "price"),
    [
        (("10.10", "10.20"), ("10.14", "10.18"), True, "10.15"),
        (("10.10", None), ("10.14", "10.18"), True, "10.16"),
        ((None, None), ("10.14", "10.18"), True, "10.16"),
        ((None, None), ("10.14", "10.18"), False, "10.00"),
        ((None, None), ("10.14", None), True, "10.00"),
        ((None, None), ("10.19", "10.18"), True, "10.00"),
    ],
)
def test_the_volume_based_tie_breaker(ours, away, limit_order, price):
    m = Market("09:00")
    m.away(*away)
    for enter, quoted in zip((m.buy, m.sell), ours, strict=True):
        if quoted:
            enter(f"q{quoted}", 100, quoted)
    if limit_order:
        m.buy("far", 100, "5.00", ON_OPEN)
    m.buy("b", 100, None, ON_OPEN)
    m.sell("s", 100, None, ON_OPEN)
    assert only("summary", m.to("09:30")) == [f"summary opening 100 at {price}"]


@pytest.mark.parametrize(
    ("middle", "low", "high"),
    [
        ("25.00", "22.50", "27.50"),
        ("25.005", "23.76", "26.25"),
        ("50.00", "47.50", "52.50"),
        ("50.01", "48.51", "51.51"),
        ("1.05", "0.945", "1.15"),
    ],
)
def test_collar_tiers_round_inward(middle, low, high):
    assert collar_price_range(units(middle)) == (units(low), units(high))


@pytest.mark.parametrize(("edition", "summary"), [(2011, "1000 at 105.00"), (2012, "300 at 102.00")])
def test_one_book_clears_differently_under_2011_and_2012(edition, summary):
    m = Market("15:00", "100.00", edition)
    m.buy("b", 1000, "106.00", ON_CLOSE)
    m.sell("near", 300, "102.00", ON_CLOSE)
    m.sell("far", 700, "105.00", ON_CLOSE)
    assert only("summary", m.to("16:00")) == [f"summary closing {summary}"]


@pytest.mark.parametrize(("edition", "summary"), [(2011, "500 at 10.50"), (2012, "200 at 10.00")])
def test_a_limit_order_on_one_side_alone_sets_no_price_from_2012(edition, summary):
    m = Market("09:00", edition=edition)
    m.buy("b", 500, None, ON_OPEN)
    m.sell("s", 200, None, ON_OPEN)
    m.sell("limit", 300, "10.50", ON_OPEN)
    assert only("summary", m.to("09:30")) == [f"summary opening {summary}"]


def test_a_limit_order_takes_part_even_when_market_orders_crowd_it_out():
    m = Market("09:00")
    m.buy("market", 500, None, ON_OPEN)
    m.buy("crowded", 100, "10.60", ON_OPEN)
    m.sell("s", 300, "10.50", ON_OPEN)
    lines = m.to("09:30")
    assert only("summary", lines) == ["summary opening 300 at 10.50"]
    assert only("crowded", lines) == ["crowded cancelled: expired"]


def test_allocation_at_one_price():
    m = Market("09:00")
    m.buy("reserve", 300, "10.00", max_floor=100)
    m.buy("hidden", 100, "10.00", hidden=True)
    m.buy("loo", 100, "10.00", ON_OPEN)
    m.buy("rho", 100, "10.00", RHO)
    m.buy("better", 100, "10.01", hidden=True)
    m.buy("moo", 100, None, ON_OPEN)
    m.sell("s", 650, "10.00", ON_OPEN)
    lines = m.to("09:30")
    buyers = [line.split()[0] for line in only("filled", lines) if not line.startswith("s ")]
    assert buyers == ["moo", "better", "reserve", "loo", "rho", "hidden", "reserve"]
    assert lines[-3:] == ["summary opening 650 at 10.00", "reserve reloaded 10.00", "add reserve' 100 at 10.00"]


def test_stop_minimum_quantity_and_supplemental_orders_take_no_part():
    m = Market("15:00")
    m.away("10.00", "10.10")
    m.buy("stop", 100, "10.05", stop_price="11.00")
    m.buy("minimum", 100, "10.05", hidden=True, min_shares=100)
    m.buy("supplemental", 100, peg=Peg.SUPPLEMENTAL, hidden=True)
    m.sell("s", 100, "9.90", ON_CLOSE)
    assert only("summary", m.to("16:00")) == ["summary closing 0 at 10.00"]


def test_late_orders_follow_the_quote_up_and_never_back():
    m = Market("09:28")
    m.quote("10.00", "10.10")
    assert m.buy("late", 100, "10.05", ON_OPEN, late=True) == ["late accepted 10.00/unseen"]
    assert m.buy("up", 100, "10.02")[-1] == "late repriced 10.02/unseen"
    assert m.cancel("up") == ["up cancelled: user", "delete up"]
    assert m.buy("past", 100, "10.08")[-1] == "late repriced 10.05/unseen"


def test_a_late_order_falls_back_on_the_away_quote_and_then_on_its_limit():
    m = Market("15:55")
    assert m.sell("free", 100, "9.00", ON_CLOSE, late=True) == ["free accepted 9.00/unseen"]
    m.away("9.90", "10.10")
    assert m.sell("held", 100, "9.00", ON_CLOSE, late=True) == ["held accepted 10.10/unseen"]


def test_rho_orders_around_the_open():
    m = Market("09:00")
    m.quote("10.00", "10.10")
    m.buy("first", 100, "10.01", RHO)
    m.to("09:28")
    assert m.cancel("first") == ["first cancel rejected: too_late"]
    assert m.buy("market", 100, None, RHO) == ["market rejected: administrative"]
    assert m.buy("late", 100, "10.05", RHO) == ["late accepted 10.00/unseen"]
    assert m.to("09:30") == ["summary opening 0 at 10.00", "add first 100 at 10.01", "add late 100 at 10.05"]


@pytest.mark.parametrize(("edition", "after"), [(2011, "m filled 100 at 12.00"), (2012, "m cancelled: expired")])
def test_a_left_over_market_rho_order(edition, after):
    m = Market("09:00", edition=edition)
    m.sell("beyond the collar", 100, "12.00")
    m.buy("m", 100, None, RHO)
    assert [line for line in m.to("09:30") if line.startswith("m ")] == [after]


def test_the_five_figures():
    m = Market("09:00")
    m.buy("bid", 100, "10.00")
    m.sell("ask", 500, "10.04")
    m.buy("b1", 700, "10.06", ON_OPEN)
    m.buy("b2", 200, "10.02", ON_OPEN)
    m.sell("s", 300, "10.01", ON_OPEN)
    m.sell("other auction", 900, None, ON_CLOSE)
    # 300 match from 10.01 up; the imbalance is least from 10.03; the displayed offer lets 700 match at 10.04.
    assert m.to("09:28", updates=True) == ["update opening 10.03 700x300 indicative 10.04 only 10.02"]


def test_an_unchanged_book_is_not_computed_again(monkeypatch):
    m, calls, figures = Market("09:00"), [], AuctionBooks.figures
    monkeypatch.setattr(AuctionBooks, "figures", lambda self: calls.append(1) or figures(self))
    assert m.to("09:29", updates=True) == ["update opening 10.00 0x0 indicative 0.00 only 0.00"] * 13
    assert len(calls) == 1
    m.buy("late", 100, "10.00", ON_OPEN, late=True)
    assert m.to("09:29:05", updates=True) == ["update opening 10.00 100x0 indicative 0.00 only 0.00"]


@pytest.mark.parametrize(("own_trade", "close"), [("15:59:59", "10.20"), ("15:59:58.999999", "10.30")])
def test_our_own_last_trade_counts_only_in_the_last_second(own_trade, close):
    m = Market(own_trade)
    m.buy("b", 100, "10.20")
    m.sell("s", 100, "10.20")
    m.to("15:59:59.5")
    m.tape("10.30")
    assert m.to("16:00") == [f"summary closing 0 at {close}"]


def test_trades_before_the_open_are_not_last_sale_eligible():
    m = Market("09:00")
    m.tape("10.50")
    m.buy("b", 100, "10.20")
    m.sell("s", 100, "10.20")
    assert m.to("09:30") == ["summary opening 0 at 10.00"]


def test_extended_hours_orders_join_the_close_and_stay():
    m = Market("15:00")
    m.buy("gtx", 300, "10.05", GTX)
    m.sell("loc", 100, "9.95", ON_CLOSE)
    assert m.to("16:00") == [
        "gtx filled 100 at 10.00",
        "loc filled 100 at 10.00",
        "execute gtx 100 at 10.00",
        "summary closing 100 at 10.00",
    ]


def test_the_operator_moves_the_open_with_its_cutoff():
    m = Market("09:00")
    assert m.apply(c.MoveAuction("XYZ", m.time("09:40"))) == ["notice moved"]
    assert m.to("09:37:59", updates=True) == []
    m.buy("b", 100, "10.00", ON_OPEN)
    m.sell("s", 100, "10.00", RHO)
    assert only("summary", m.to("09:40")) == ["summary opening 100 at 10.00"]


def test_the_operator_runs_or_suspends_the_close():
    m = Market("15:00")
    m.buy("b", 100, "10.00", ON_CLOSE)
    m.sell("s", 100, "10.00", ON_CLOSE)
    assert m.apply(c.SuspendAuction("XYZ")) == ["notice suspended"]
    assert m.to("16:00", updates=True) == ["summary closing 0 at 10.00", "b cancelled: expired", "s cancelled: expired"]
    m = Market("15:00")
    assert m.apply(c.MoveAuction("XYZ", None)) == ["notice run_now", "summary closing 0 at 10.00"]
    with pytest.raises(Refusal, match="no more auctions"):
        m.apply(c.MoveAuction("XYZ", None))
