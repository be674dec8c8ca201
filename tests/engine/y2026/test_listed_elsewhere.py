"""Rule 11.24's openings, and Cboe Market Close."""

import pytest

from engine import commands as c
from engine import events as e
from engine.values.listing import Venue
from engine.values.reasons import Refusal
from engine.values.terms import MarketCloseMatch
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
