"""Outside fills and made-up prices, against the bands, halts and the short sale restriction."""

import pytest

from engine import commands as c
from engine.values.listing import Listing
from engine.values.reasons import Refusal
from engine.values.terms import Autofill, Handling, OrderType, Side, Terms, TimeInForce
from tests.engine.harness import IOC, ON_CLOSE, ON_OPEN, RHO, Market, only, units

DAY, AUTOFILL = TimeInForce.DAY, Autofill()


def restricted(edition=2026):
    market = Market(edition=edition)
    market.away("10.00", "10.10")
    market.restrict()
    return market


@pytest.mark.parametrize("edition", [2016, 2026])
@pytest.mark.parametrize(("price", "tif"), [("9.90", DAY), ("9.90", IOC), (None, IOC)])
def test_a_restricted_short_sale_is_autofilled_at_the_permitted_price(edition, price, tif):
    lines = restricted(edition).short("S", 100, price, tif, autofill=AUTOFILL)
    assert only("filled", lines) == ["S filled 100 at 10.01"]


def test_its_autofill_waits_while_the_nbb_is_at_the_upper_band():
    market = restricted()
    market.away("10.50", "10.60")
    assert only("filled", market.short("I", 100, "10.00", IOC, autofill=AUTOFILL)) == []
    assert only("filled", market.short("S", 100, "10.00", autofill=AUTOFILL)) == []
    assert only("filled", market.restrict(False)) == ["S filled 100 at 10.00"]


def test_a_fill_on_command_keeps_to_the_restriction():
    market = restricted()
    market.short("S", 100, "9.90")
    with pytest.raises(Refusal, match=r"may not trade below 10\.01"):
        market.apply(c.Fill("me", "S", price=units("10.00")))
    assert only("filled", market.apply(c.Fill("me", "S"))) == ["S filled 100 at 10.01"]


@pytest.mark.parametrize(
    ("time", "tif", "more"),
    [
        ("05:00", RHO, {}),
        ("09:29", ON_OPEN, {"late": True}),
        ("05:00", ON_CLOSE, {}),
        ("10:00", DAY, {"stop_price": "10.40"}),
        ("10:00", DAY, {"hidden": True, "min_shares": 100}),
    ],
)
def test_a_fill_on_command_overrules_priority_the_away_quote_and_the_orders_wait(time, tif, more):
    market = Market(time, edition=2026)
    market.away("10.10", "10.15")
    market.buy("ahead", 100, "10.14")
    market.buy("B", 100, "10.00", tif, **more)
    assert only("filled 1 at 10.00", market.apply(c.Fill("me", "B", 1)))


@pytest.mark.parametrize("ipo", [False, True])
def test_an_autofilled_market_order_does_not_extend_a_quote_only_period(ipo):
    market = Market(edition=2026)
    market.ipo(at="10:05") if ipo else (market.halt(), market.resume())
    market.buy("M", 100, None, DAY, autofill=AUTOFILL)
    market.sell("S", 30, "10.00")
    assert only("M filled", market.to("10:05")) == ["M filled 30 at 10.00", "M filled 70 at 10.00"]


def test_another_market_order_behind_it_still_does():
    market = Market(edition=2026)
    market.halt()
    market.resume()
    market.buy("M", 100, None, DAY, autofill=AUTOFILL)
    market.buy("other", 100, None, DAY)
    assert only("notice", market.to("10:05")) == ["notice market_orders 300 s"]


def made_up(edition=2026):
    market = Market(edition=edition)
    market.symbol = "ACME"
    market.apply(c.AddListings((Listing("ACME", units("100.00")),), made_up_for="market"))
    return market


def quoted_around_100():
    market = made_up()
    market.away("99.98", "100.02")
    market.apply(Terms("market", "bid", "ACME", Side.BUY, 100, units("99.99")))
    return market


@pytest.mark.parametrize("start", [made_up, lambda: made_up(2016), quoted_around_100])
def test_a_made_up_price_gives_way_to_the_first_limit(start):
    market = start()
    assert only("filled", market.buy("M", 100, None, DAY, autofill=AUTOFILL))
    assert only("filled", market.buy("B", 100, "42.10", autofill=AUTOFILL)) == ["B filled 100 at 42.10"]
    assert only("filled", market.sell("S", 100, "42.10", autofill=AUTOFILL)) == ["S filled 100 at 42.10"]
    market.buy("later", 100, "30.00")
    assert (market.status.previous_close, market.status.restricted_days) == (units("42.10"), 0)


@pytest.mark.parametrize(
    "command",
    [
        c.SetAwayQuote("ACME", None, units("42.10"), from_operator=True),
        c.AwayPrint("ACME", units("42.10"), 100, from_operator=True),
        c.SetReferencePrice("ACME", units("42.10")),
        c.Fill("me", "stop", price=units("42.10")),
        c.Replace("me", "new", "stop", limit=units("42.10"), order_type=OrderType.STOP_LIMIT),
    ],
    ids=lambda command: type(command).__name__,
)
def test_and_to_any_other_real_price_even_on_a_later_day(command):
    market = made_up()
    market.next_day("10:00")
    market.buy("stop", 100, None, DAY, stop_price="200.00")
    market.apply(command)
    assert (market.status.previous_close, str(market.status.bands)) == (units("42.10"), "40.00 to 44.21")


def test_a_rejected_order_and_the_background_market_give_no_real_price():
    market = quoted_around_100()
    market.tape("99.99")
    market.buy("off the tick", 100, "42.105", autofill=AUTOFILL)
    assert market.status.previous_close == units("100.00")


def test_an_order_that_may_trade_with_the_background_market_finds_it_there_for_good():
    market = quoted_around_100()
    market.buy("far", 100, "50.00")
    assert only("S filled", market.sell("S", 100, "99.00", autofill=AUTOFILL)) == ["S filled 100 at 99.99"]


def test_a_pause_at_a_made_up_band_ends_at_the_first_real_price():
    market = made_up()
    market.apply(Terms("me", "M", "ACME", Side.BUY, 100, None, Handling(OrderType.MARKET)))
    assert "notice pause" in market.to("10:01")
    market.sell("S", 100, "42.10")
    assert only("summary", market.to("10:05:15")) == ["summary halt 100 at 42.10"]
