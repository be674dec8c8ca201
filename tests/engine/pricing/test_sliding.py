"""Rules 11.9(g) and 21.1(h). The examples of SR-BATS-2012-035 run for bids, and mirrored for offers."""

import datetime
import re
from decimal import Decimal

import pytest

from engine.values.listing import CLASS_TICKS, SecurityType, Series
from engine.values.terms import Routing, Side, Sliding
from tests.engine.harness import IOC, ON_CLOSE, Market, only

POST_ONLY = {"routing": Routing.POST_ONLY}

# Our offer, then steps: an order or a new away offer, with the reports that follow. Our bid is 10.10.
EXAMPLES = {
    "display-price sliding": ("10.13", "10.12", [
        (("buy", "10.12", {}), ["x accepted 10.12/10.11"]),
        ("10.13", ["x repriced 10.12"]),
    ]),
    "lock only, crossing": ("10.14", "10.12", [
        (("buy", "10.13", {"sliding": Sliding.LOCK_ONLY}), ["x accepted", "x cancelled: locks_or_crosses"]),
    ]),
    "lock only, locking": ("10.14", "10.12", [
        (("buy", "10.12", {"sliding": Sliding.LOCK_ONLY}), ["x accepted 10.12/10.11"]),
    ]),
    "default, crossing": ("10.14", "10.12", [
        (("buy", "10.13", {}), ["x accepted 10.12/10.11"]),
        ("10.13", ["x repriced 10.12"]),
        ("10.14", []),
    ]),
    "multiple": ("10.14", "10.12", [
        (("buy", "10.13", {"sliding": Sliding.MULTIPLE}), ["x accepted 10.12/10.11"]),
        ("10.13", ["x repriced 10.13/10.12"]),
        ("10.14", ["x repriced 10.13"]),
    ]),
    "Post Only against our offer": ("10.12", "10.12", [
        (("buy", "10.12", POST_ONLY), ["x accepted", "x cancelled: would_remove"]),
    ]),
    "Post Only un-sliding into our offer": ("10.13", "10.12", [
        (("buy", "10.12", POST_ONLY), ["x accepted 10.12/10.11"]),
        (("sell", "10.12", POST_ONLY), ["y accepted 10.12"]),
        ("10.13", ["x cancelled: would_remove_on_unslide"]),
    ]),
    "non-displayed": ("10.13", "10.11", [
        (("buy", "10.12", {"hidden": True}), ["x accepted 10.11/unseen"]),
        ("10.10", ["x repriced 10.10/unseen"]),
        ("10.11", []),
    ]),
    "cancel back": ("10.14", "10.12", [
        (("buy", "10.12", {"sliding": Sliding.CANCEL_BACK}), ["x accepted", "x cancelled: locks_or_crosses"]),
    ]),
    "hidden cancel back": ("10.14", "10.12", [
        (("buy", "10.12", {"sliding": Sliding.CANCEL_BACK, "hidden": True}), ["x accepted 10.12/unseen"]),
        ("10.11", ["x cancelled: locks_or_crosses"]),
    ]),
    "price adjust": ("10.20", "10.12", [
        (("buy", "10.15", {"sliding": Sliding.PRICE_ADJUST}), ["x accepted 10.11"]),
        ("10.14", ["x repriced 10.12"]),
        ("10.16", []),
    ]),
    "multiple price adjust": ("10.20", "10.12", [
        (("buy", "10.15", {"sliding": Sliding.MULTIPLE_PRICE_ADJUST}), ["x accepted 10.11"]),
        ("10.14", ["x repriced 10.13"]),
        ("10.18", ["x repriced 10.15"]),
    ]),
    "the away offer falls to the displayed price": ("10.14", "10.12", [
        (("buy", "10.12", {}), ["x accepted 10.12/10.11"]),
        ("10.11", ["x repriced 10.11"]),
        ("10.13", ["x repriced 10.12"]),
    ]),
    "an ordinary order un-slides into our offer": ("10.13", "10.12", [
        (("buy", "10.12", {}), ["x accepted 10.12/10.11"]),
        (("sell", "10.12", POST_ONLY), ["y accepted 10.12"]),
        ("10.13", ["y filled 100 at 10.12", "x filled 100 at 10.12"]),
    ]),
    "the half-tick trade": ("10.13", "10.12", [
        (("buy", "10.12", {}), ["x accepted 10.12/10.11"]),
        (("sell", "10.12", POST_ONLY), ["y accepted 10.12"]),
        (("sell", "10.12", {"time_in_force": IOC}), ["z accepted", "z cancelled: no_liquidity"]),
        (("sell", "10.11", {}), ["w accepted", "x filled 100 at 10.115 added_improved", "w filled 100 at 10.115"]),
    ]),
}  # fmt: skip


def mirrored(text):
    """Prices reflected in 10.00."""
    return re.sub(r"\d+\.\d+", lambda match: str(20 - Decimal(match[0])), text)


@pytest.mark.parametrize("offers", [False, True])
@pytest.mark.parametrize("example", EXAMPLES)
def test_the_filings_examples(example, offers):
    our_offer, away_offer, steps = EXAMPLES[example]
    m, names, flip = Market(), iter("xyzw"), mirrored if offers else str
    buy, sell = (m.sell, m.buy) if offers else (m.buy, m.sell)

    def away(offer):
        return m.away(*[flip("10.05"), flip(offer)][:: -1 if offers else 1])

    buy("bid", 100, flip("10.10"))
    sell("ask", 100, flip(our_offer))
    away(away_offer)
    for action, reports in steps:
        if isinstance(action, str):
            lines = away(action)
        else:
            lines = (buy if action[0] == "buy" else sell)(next(names), 100, flip(action[1]), **action[2])
        assert [line for line in lines if line[1] == " "] == [flip(report) for report in reports]


def test_the_feed_shows_the_displayed_price_and_a_trade_takes_the_ranked():
    m = Market()
    m.away("10.10", "10.12")
    assert m.buy("x", 300, "10.12") == ["x accepted 10.12/10.11", "add x 300 at 10.11"]
    assert m.sell("s", 100, "10.11")[-1] == "execute x 100 at 10.12"
    assert m.away("10.10", "10.13") == ["modify x 200 at 10.12", "x repriced 10.12"]


def test_orders_that_move_together_keep_their_order_behind_those_already_there():
    m = Market()
    m.away("10.10", "10.12")
    m.buy("first", 100, "10.12")
    m.buy("second", 100, "10.15", sliding=Sliding.MULTIPLE)
    m.buy("sweep", 100, "10.12", iso=True)
    m.replace("second", "second2", price="10.12")
    m.away("10.10", "10.13")
    assert [line.split()[1] for line in only("execute", m.sell("s", 300, "10.12"))] == ["sweep", "first", "second2"]


def test_the_step_in_tick_size_at_one_dollar():
    m = Market(close="1.00")
    m.away("0.9999", "1.00")
    assert m.buy("b", 100, "1.05")[0] == "b accepted 1.00/0.9999"
    m.cancel("b")
    assert m.sell("s", 100, "0.95")[0] == "s accepted 0.9999/1.00"
    m.cancel("s")
    m.away("1.00", "1.01")
    assert m.sell("t", 100, "0.95")[0] == "t accepted 1.00/1.01"


def test_there_is_no_half_tick_trade_under_a_dollar():
    m = Market(close="0.50")
    m.buy("hidden", 100, "0.50", hidden=True)
    m.sell("locking", 100, "0.50", **POST_ONLY)
    assert m.sell("s", 100, "0.49", IOC) == ["s accepted", "s cancelled: no_liquidity"]


def test_nothing_but_a_sweep_trades_through_the_away_quote():
    m = Market()
    m.sell("a", 100, "10.05")
    m.away("10.00", "10.02")
    assert m.buy("b", 100, "10.05", IOC) == ["b accepted", "b cancelled: no_liquidity"]
    assert only("iso", m.buy("iso", 200, "10.05", iso=True)) == [
        "iso accepted 10.05",
        "iso filled 100 at 10.05",
        "add iso 100 at 10.05",
    ]


def test_post_only_removes_when_the_improvement_covers_fee_and_rebate():
    m = Market()
    m.sell("a", 100, "10.00")
    assert only("p ", m.buy("p", 200, "10.01", **POST_ONLY)) == [
        "p accepted 10.01",
        "p filled 100 at 10.00",
        "add p 100 at 10.01",
    ]


@pytest.mark.parametrize(
    ("percent", "last"),
    [
        (0, ["p cancelled: would_remove"]),
        (10, ["p filled 100 at 10.01", "add p 900 at 10.01"]),
        (5, ["p filled 50 at 10.01", "p cancelled: would_remove"]),
    ],
)
def test_partial_post_only(percent, last):
    m = Market()
    m.sell("a", 100, "10.00")
    m.sell("b", 100, "10.01")
    lines = m.buy("p", 1100, "10.01", routing=Routing.PARTIAL_POST_ONLY, max_remove_percent=percent)
    assert only("p ", lines)[1:] == ["p filled 100 at 10.00", *last]


def restricted():
    m = Market()
    m.away("10.10", "10.12")
    assert m.restrict() == ["status trading restricted"]
    return m


@pytest.mark.parametrize(("sliding", "after"), [(Sliding.DEFAULT, "10.11"), (Sliding.MULTIPLE, "10.10")])
def test_the_filings_short_sale_example(sliding, after):
    m = restricted()
    m.quote("10.10", "10.13")
    assert m.short("x", 100, "10.10", sliding=sliding) == ["x accepted 10.11", "add x 100 at 10.11"]
    m.cancel("bid")
    m.away("10.09", "10.12")
    assert m.prices("x") == after


def test_a_displayed_short_sale_trades_where_it_stands():
    m = restricted()
    m.short("x", 100, "10.11")
    assert m.away("10.11", "10.12") == []
    assert only("x filled", m.buy("b", 100, "10.11")) == ["x filled 100 at 10.11"]


def test_a_hidden_short_sale_stays_above_the_nbb():
    m = restricted()
    m.short("x", 100, "10.11", hidden=True)
    assert m.away("10.11", "10.14") == ["x repriced 10.12/unseen"]


def test_cancel_back_market_and_exempt_short_sales():
    m = restricted()
    m.buy("bid", 100, "10.10")
    assert m.short("c", 100, "10.10", sliding=Sliding.CANCEL_BACK)[-1] == "c cancelled: short_sale"
    assert m.short("m", 100, routing=Routing.ROUTABLE) == ["m accepted", "m cancelled: short_sale"]
    assert only("e filled", m.order("e", Side.SHORT_EXEMPT, 100, "10.10")) == ["e filled 100 at 10.10"]


def test_a_fall_of_ten_percent_restricts_through_the_next_day():
    m = Market()
    assert m.tape("9.01") == []
    assert m.tape("9.00") == ["status trading restricted"]
    assert m.next_day() == ["status trading restricted"]
    assert m.next_day() == ["status trading"]


def test_a_short_sale_works_at_the_permitted_price_in_an_auction():
    m = restricted()
    m.buy("b", 100, "10.10", ON_CLOSE)
    m.short("s", 100, None, ON_CLOSE)
    assert only("filled", m.to("16:00")) == []


def test_an_away_quote_that_is_used_up_and_returns_at_its_price_is_followed():
    m = Market()
    m.away("9.90", "10.02", ask_shares=100)
    m.buy("takes it", 100, "10.02", routing=Routing.ROUTABLE)
    m.buy("b", 100, "10.05", hidden=True)
    m.away("9.90", "10.02", ask_shares=100)
    assert m.sell("s", 100, "10.00")[-1].endswith("100 at 10.02")


def series():
    call = Series("XYZ", datetime.date(2016, 6, 17), True, 100_000)
    return Market(close="3.00", kind=SecurityType.OPTION, listed=False, series=call, ticks=CLASS_TICKS["standard"])


def test_options_slide_by_their_own_ticks():
    m = series()
    m.away("2.90", "3.00")
    assert m.buy("b", 10, "3.20")[0] == "b accepted 3.00/2.95"
    m.cancel("b")
    m.away("3.00", "3.20")
    assert m.sell("s", 10, "2.95")[0] == "s accepted 3.00/3.10"


def test_price_improving_orders():
    m = series()
    assert m.buy("b", 10, "2.03") == ["b accepted 2.03/2.00", "add b 10 at 2.00"]
    assert m.sell("s", 10, "3.01") == ["s accepted 3.01/3.10", "add s 10 at 3.10"]
    assert m.buy("as is", 10, "2.02", sliding=Sliding.CANCEL_BACK)[-1] == "as is cancelled: locks_or_crosses"
    assert m.sell("x", 10, "2.00")[-1] == "execute b 10 at 2.03"
    assert m.buy("fine", 10, "2.005") == ["fine rejected: invalid"]


def test_a_price_improving_order_loses_a_rank_that_the_away_quote_crosses():
    m = series()
    m.buy("b", 10, "2.03")
    m.sell("s", 10, "3.01")
    m.away("1.90", "2.00")
    assert m.sell("x", 10, "1.95")[-1] == "execute b 10 at 2.00"
    m.away("3.10", "3.20")
    assert m.buy("y", 10, "3.20")[-1] == "execute s 10 at 3.10"


def test_options_have_no_hidden_orders_and_post_only_never_removes():
    m = series()
    assert m.buy("h", 10, "2.00", hidden=True) == ["h rejected: invalid"]
    m.sell("s", 10, "2.00")
    assert m.buy("p", 10, "2.50", **POST_ONLY) == ["p accepted", "p cancelled: would_remove"]
