"""From 02:30 to 20:00, and round lots by price."""

import pytest

from engine import commands as c
from engine.values.listing import SecurityType
from engine.values.reasons import Refusal
from engine.values.terms import StartSession
from tests.engine.harness import GTX, IOC, ON_OPEN, RHO, Market, only


def test_orders_queue_from_02_30_and_are_released_in_time_order_at_04_00():
    market = Market("02:29:59", edition=2026)
    assert market.buy("A", 100, "10.00") == ["A rejected: closed"]
    assert market.to("02:30") == ["queueing"]
    assert market.sell("S", 100, "9.90") == ["S waits 9.90/unseen"]
    market.buy("B", 100, "10.00")
    market.buy("C", 100, "10.10")
    assert market.buy("I", 100, "10.00", IOC) == ["I rejected: administrative"]
    with pytest.raises(Refusal, match="waits for its session"):
        market.apply(c.Fill("me", "B"))
    assert market.to("03:59:59") == []
    lines = market.to("04:00")
    assert (lines[0], only("filled", lines)) == ("status trading", ["S filled 100 at 9.90", "B filled 100 at 9.90"])


def test_a_change_of_status_while_queueing_is_told_at_once():
    market = Market("03:00", edition=2026)
    assert market.restrict() == ["queueing"]
    assert market.events[0].short_sale_restricted
    assert market.halt() == ["status halted restricted"]
    assert market.next_day("02:30") == ["status halted restricted"]


def test_auction_orders_are_taken_while_queueing():
    market = Market("03:00", edition=2026)
    market.buy("B", 100, "10.00", ON_OPEN)
    market.sell("S", 100, "10.00", RHO)
    assert only("summary", market.to("09:30")) == ["summary opening 100 at 10.00"]


@pytest.mark.parametrize(("starts", "time"), [(StartSession.SEVEN, "07:00"), (StartSession.PRE_MARKET, "08:00")])
def test_an_order_waits_for_its_own_session(starts, time):
    market = Market("05:00", edition=2026)
    assert market.buy("B", 100, "10.00", starts=starts) == ["B waits 10.00/unseen"]
    assert market.apply(c.Advance(market.time(time) - 1)) == []
    assert market.to(time) == ["add B 100 at 10.00"]
    assert market.buy("C", 100, "10.00", starts=starts)[0] == "C accepted 10.00"


def test_an_order_whose_session_starts_in_a_halt_joins_the_reopening():
    market = Market("07:00", edition=2026)
    market.buy("B", 100, "10.00", starts=StartSession.PRE_MARKET)
    market.halt()
    market.to("08:10")
    market.resume()
    market.sell("S", 100, "10.00")
    assert only("summary", market.to("08:15")) == ["summary halt 100 at 10.00"]


def test_day_orders_end_at_16_00_and_the_rest_at_20_00():
    market = Market("15:00", edition=2026)
    market.buy("day", 100, "9.90", starts=StartSession.PRE_MARKET)
    market.buy("gtx", 100, "9.90", GTX)
    assert only("cancelled", market.to("16:00")) == ["day cancelled: expired"]
    assert market.to("19:59:59") == []
    assert market.to("20:00") == ["gtx cancelled: expired", "delete gtx", "day ended"]


def test_an_overnight_order_stays_ahead_of_those_that_queue():
    market = Market(edition=2026)
    market.buy("old", 200, "10.00", overnight=True)
    market.next_day("03:00")
    market.buy("new", 100, "10.00")
    assert only("add", market.to("04:00")) == ["add old 200 at 10.00", "add new 100 at 10.00"]


def test_an_etps_ipo_is_quoted_from_08_00():
    market = Market("05:00", edition=2026)
    market.ipo(kind=SecurityType.ETP)
    assert market.to("07:59:59") == []
    assert market.to("08:00") == ["status quote_only"]


@pytest.mark.parametrize(
    ("edition", "close", "given", "lot"),
    [
        (2026, "250.00", None, 100),
        (2026, "250.01", None, 40),
        (2026, "1000.00", None, 40),
        (2026, "1000.01", None, 10),
        (2026, "10000.00", None, 10),
        (2026, "10000.01", None, 1),
        (2026, "500.00", 100, 100),
        (2016, "500.00", None, 100),
    ],
)
def test_a_display_reloads_below_the_symbols_round_lot(edition, close, given, lot):
    market = Market(close=close, edition=edition, round_lot=given)
    market.buy("B", 1000, close, max_floor=200)
    assert only("reloaded", market.sell("S", 200 - lot, close)) == []
    assert len(only("reloaded", market.sell("T", 1, close))) == 1
