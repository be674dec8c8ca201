"""Rule 11.24's openings, and Cboe Market Close."""

import pytest

from engine import commands as c
from engine import events as e
from engine.values.listing import Venue
from engine.values.reasons import Refusal
from engine.values.terms import MarketCloseMatch, Routing, Side, TimeInForce
from tests.engine.harness import GTX, IOC, ON_CLOSE, RHO, Market, only, units

FIRST, SECOND, THIRD, NASDAQ_ONLY = EVERY = tuple(MarketCloseMatch)


def elsewhere(time, venue=Venue.NASDAQ, edition=2026):
    return Market(time, edition=edition, listed=False, listed_on=venue)


def queued(venue=Venue.NASDAQ):
    market = elsewhere("09:00", venue)
    market.buy("first", 100, "10.10", RHO)
    market.buy("higher", 100, "10.30", RHO)
    market.sell("S", 100, "9.90", RHO)
    assert market.to("09:30") == []
    return market


MATCHED = ["first filled 100 at 10.05 midpoint_open", "S filled 100 at 10.05 midpoint_open"]


def test_rho_orders_match_in_time_order_at_the_first_midpoint():
    market = queued()
    assert market.away("10.00", None) == market.away("10.20", "10.10") == []
    assert market.buy("day", 100, "9.00")[1] == "add day 100 at 9.00"
    lines = market.away("10.00", "10.10")
    assert (only("filled", lines), only("add", lines)) == (MATCHED, ["add higher 100 at 10.09"])


def test_a_nyse_listing_waits_for_a_trade_for_up_to_a_second():
    market = queued(Venue.NYSE)
    assert market.away("10.00", "10.10") == market.to("09:30:00.999999") == []
    assert only("filled", market.to("09:30:01")) == MATCHED
    market = queued(Venue.NYSE)
    market.away("10.00", "10.10")
    assert only("filled", market.tape("10.02")) == MATCHED


def test_with_no_quote_by_09_45_they_enter_the_book_unmatched():
    market = queued()
    assert only("add", market.to("09:44:59")) == []
    assert only("filled", market.to("09:45")) == ["higher filled 100 at 10.30", "S filled 100 at 10.30"]


def test_orders_queue_in_a_halt_and_reopen_with_the_listing_market():
    market = elsewhere("11:00")
    market.halt()
    market.buy("first", 100, "10.10")
    market.sell("S", 100, "9.90")
    assert market.buy("I", 100, "10.00", IOC) == ["I rejected: halted"]
    assert market.resume() == ["status quote_only"]
    assert market.tape("10.20") == []
    lines = market.away("10.00", "10.10")
    assert lines[:4] == ["status trading", "bands 9.69 to 10.71", *MATCHED]


def test_a_reopening_waits_a_minute_at_most_and_not_at_all_with_nothing_queued():
    market = elsewhere("11:00")
    market.halt()
    assert market.resume()[0] == "status trading"
    market.halt()
    market.buy("B", 100, "10.00")
    market.resume()
    assert market.to("11:00:59") == []
    assert market.to("11:01")[-1] == "add B 100 at 10.00"


def test_orders_that_still_wait_for_a_reopening_at_the_end_of_the_day_do_not_trade():
    market = elsewhere("19:59:30")
    market.halt()
    market.buy("B", 100, "10.10", GTX)
    market.sell("S", 100, "9.90", GTX)
    market.resume()
    assert market.to("20:00") == ["status trading", "B cancelled: expired", "S cancelled: expired", "day ended"]


def on_close(market, side, name, shares, matches=EVERY):
    return getattr(market, side)(name, shares, None, ON_CLOSE, market_close=matches)


def matched():
    market = elsewhere("03:00")
    on_close(market, "buy", "B", 300)
    on_close(market, "sell", "S", 100, (FIRST,))
    market.to("15:54")
    return market


def test_market_close_matches_in_time_order_and_cancels_after_the_last_chance():
    market = elsewhere("12:00")
    on_close(market, "buy", "B", 300, (FIRST, SECOND))
    on_close(market, "buy", "behind", 100, (FIRST,))
    on_close(market, "sell", "S", 100)
    on_close(market, "sell", "second", 50, (SECOND, THIRD))
    assert market.to("15:15", updates=True) == [
        "B matched 100, cancelled 0, 300 left",
        "behind cancelled: expired",
        "S matched 100, cancelled 0, 100 left",
        "update market_close 0.00 100x100 indicative 0.00 only 0.00",
    ]
    assert market.cancel("B") == ["B cancel rejected: too_late"]
    assert only("matched", market.to("15:30")) == [
        "B matched 50, cancelled 150, 150 left",
        "second matched 50, cancelled 0, 50 left",
    ]
    with pytest.raises(Refusal, match="closes at 16:00:00"):
        market.apply(c.SetOfficialClose("XYZ", units("10.07")))
    assert only("cancelled", market.to("16:00")) == []
    lines = market.apply(c.SetOfficialClose("XYZ", units("10.07")))
    assert only("B filled", lines) == [f"B filled {shares} at 10.07 market_close" for shares in (100, 50)]
    assert lines[-1] == "summary market_close 150 at 10.07"
    assert not market.engine.ledger.orders


def test_a_corrected_close_corrects_the_fills_and_is_the_next_previous_close():
    market = matched()
    market.to("16:01")
    market.apply(c.SetOfficialClose("XYZ", units("10.07")))
    assert market.apply(c.SetOfficialClose("XYZ", units("10.07"))) == []
    market.apply(c.SetOfficialClose("XYZ", units("10.09")))
    amended = [(event.price, event.notional) for event in market.events if isinstance(event, e.TradeAmended)]
    assert amended == [(units("10.09"), 100 * units("10.09"))] * 2
    market.next_day()
    assert market.status.previous_close == units("10.09")


def test_with_no_close_by_20_00_matched_orders_are_cancelled():
    assert only("cancelled:", matched().to("20:00")) == ["B cancelled: expired", "S cancelled: expired"]


@pytest.mark.parametrize(
    ("market", "matches", "why"),
    [
        (lambda: elsewhere("15:49", Venue.NYSE), EVERY, "was at 15:49:00"),
        (lambda: elsewhere("15:54"), EVERY, "was at 15:54:00"),
        (lambda: elsewhere("12:00", Venue.NYSE), (NASDAQ_ONLY,), "only for Nasdaq listings"),
        (lambda: elsewhere("12:00", edition=2016), EVERY, "no Cboe Market Close"),
        (lambda: Market(edition=2026), EVERY, "listed elsewhere"),
    ],
)
def test_who_may_not_join_market_close(market, matches, why):
    market = market()
    on_close(market, "buy", "B", 100, matches)
    assert why in market.events[0].text


def resumed(queued):
    market = elsewhere("11:00")
    market.sell("stop", 100, None, TimeInForce.DAY, stop_price="9.00", routing=Routing.ROUTABLE)
    market.halt()
    if queued:
        market.buy("low", 100, "1.00")
    market.resume()
    return market


@pytest.mark.parametrize("queued", [True, False])
def test_the_listing_markets_reopening_trade_counts_in_full(queued):
    market = resumed(queued)
    lines = market.tape("8.50", 50_000) + market.away("8.49", "8.51")
    assert "status trading restricted" in lines
    assert only("bands", lines)[0] == "bands 8.08 to 8.93"
    assert only("filled", lines) == ["stop filled 100 at 8.49 routed"]
    assert only("filled", market.short("short", 100, "8.49", IOC, routing=Routing.ROUTABLE)) == []


@pytest.mark.parametrize("queued", [True, False])
def test_the_mean_starts_at_the_reopening_trade_and_has_those_that_follow(queued):
    market = resumed(queued)
    market.tape("11.00", 99)
    lines = market.tape("10.00") + market.tape("10.40") + market.away("10.19", "10.21")
    assert only("bands", lines) == ["bands 9.50 to 10.50"]
    assert only("bands", market.to("11:00:30")) == ["bands 9.69 to 10.71"]


def test_a_reopening_trade_that_comes_after_the_wait_still_sets_the_bands():
    market = resumed(queued=True)
    market.to("11:02")
    assert only("bands", market.tape("12.00")) == ["bands 11.40 to 12.60"]


def test_no_trade_is_taken_for_the_reopening_once_the_reference_has_been_set_again():
    market = resumed(queued=False)
    market.reference("10.20")
    assert market.tape("12.00") == []


def test_a_reopening_trade_is_the_last_sale_though_another_halt_comes_first():
    market = resumed(queued=True)
    market.tape("9.70")
    market.halt()
    market.to("16:00")
    assert market.status.official_close == units("9.70")


def test_a_print_from_before_the_open_sets_no_bands():
    market = elsewhere("09:29:30")
    market.halt()
    market.buy("B", 100, "9.00")
    market.resume()
    market.tape("12.00")
    market.to("09:30:10")
    market.tape("11.00")
    assert only("bands", market.away("10.99", "11.01")) == ["bands 10.45 to 11.55"]


def test_our_bid_from_before_a_halt_does_not_delay_the_reopening_nor_is_it_traded_through():
    market = elsewhere("11:00")
    market.buy("stale", 100, "10.00")
    market.halt()
    market.buy("B", 100, "9.90")
    market.sell("S", 100, "9.70")
    market.resume()
    market.tape("9.81")
    assert only("filled", market.away("9.80", "9.82")) == ["stale filled 100 at 10.00", "S filled 100 at 10.00"]


def matched_with_a_short(side="short", own_bid=False):
    market = elsewhere("15:00")
    market.buy("bid", 100, "10.00") if own_bid else market.away("10.00", "10.02")
    on_close(market, "buy", "first", 150)
    on_close(market, "buy", "second", 50)
    market.order("short", Side[side.upper()], 100, None, ON_CLOSE, market_close=EVERY)
    on_close(market, "sell", "long", 100)
    market.to("15:59")
    market.restrict()
    market.to("16:01")
    return market


def close(market, price):
    return market.apply(c.SetOfficialClose("XYZ", units(price)))


@pytest.mark.parametrize("price", ["9.99", "10.00"])
@pytest.mark.parametrize("own_bid", [False, True])
def test_a_restricted_short_sale_does_not_fill_at_a_close_at_or_below_the_nbb(price, own_bid):
    assert close(matched_with_a_short(own_bid=own_bid), price) == [
        "short cancelled: short_sale",
        f"first filled 100 at {price} market_close",
        f"long filled 100 at {price} market_close",
        f"trade 100 at {price}",
        "first cancelled: no_liquidity",
        "second cancelled: no_liquidity",
        f"summary market_close 100 at {price}",
    ]


def test_nor_at_or_below_a_bid_that_has_come_since_the_close():
    market = matched_with_a_short()
    market.away("10.05", "10.07")
    assert only("short", close(market, "10.03"))[0] == "short cancelled: short_sale"


@pytest.mark.parametrize(("side", "price"), [("short", "10.01"), ("short_exempt", "9.99")])
def test_it_fills_above_the_nbb_and_an_exempt_one_anywhere(side, price):
    assert close(matched_with_a_short(side), price)[-1] == f"summary market_close 200 at {price}"


def test_a_close_that_is_corrected_to_the_nbb_breaks_the_short_sale():
    market = matched_with_a_short()
    close(market, "10.01")
    assert close(market, "10.00")[-1] == "summary market_close 100 at 10.00"
    amended = {(x.terms.client_order_id, x.price) for x in market.events if isinstance(x, e.TradeAmended)}
    assert {price for name, price in amended if name == "short"} == {None}
    assert {price for name, price in amended if name == "long"} == {units("10.00")}


def test_a_halted_symbol_has_no_match_but_its_orders_join_the_next():
    market = elsewhere("15:00")
    on_close(market, "buy", "B", 100)
    on_close(market, "sell", "S", 100)
    market.halt()
    assert market.to("15:20") == []
    market.resume()
    assert len(only("matched 100", market.to("15:30"))) == 2


@pytest.mark.parametrize("stop", [c.Halt("XYZ"), c.TripBreaker(3)])
def test_nothing_fills_at_the_official_close_of_a_halted_symbol(stop):
    market = matched()
    market.apply(stop)
    market.to("16:01")
    assert close(market, "10.07") == ["B cancelled: halted", "S cancelled: halted", "summary market_close 0 at 10.07"]
    assert market.status.official_close == units("10.07")
