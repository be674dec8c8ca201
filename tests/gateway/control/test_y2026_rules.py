"""The API and the commands under the 2026 rules."""

import re
from decimal import Decimal

import pytest

from bzxsim import ApiError, Exchange, api
from tests.in_process import command_here
from tests.support import command

pytestmark = pytest.mark.bzx(rules=2026, start="10:00")


def cross(bzx, symbol, orders, **how):
    for side, shares, price in orders:
        bzx.enter_order(symbol, side, shares, price, **how)


def test_a_symbols_tier_leverage_and_round_lot(bzx):
    bzx.add_symbol("LEV", "50.00", kind="etp", leverage=1.5, round_lot=10, listed=False, listed_on="nasdaq")
    symbol = bzx.reference_price("LEV", "40.00")
    assert symbol.bands == api.Bands(40, 34, 46, "normal")  # Tier 2's 10%, times 1.5
    assert (symbol.leverage, symbol.round_lot, symbol.listed_on, symbol.halt_collars) == (1.5, 10, "nasdaq", None)
    assert bzx.add_symbol("DEAR", "250.01").round_lot == 40
    with pytest.raises(ApiError, match="leverage"):
        bzx.add_symbol("BAD", "1.00", leverage=0)


def test_the_operator_pauses_in_a_straddle_state(bzx):
    with pytest.raises(ApiError, match="neither a Limit State nor a Straddle State"):
        bzx.pause("TEST")
    assert bzx.away_quote("TEST", "94.00", "96.00").bands.state == "straddle"
    paused = bzx.pause("TEST")
    assert (paused.bands, paused.halt_collars) == (None, api.HaltCollars(95, Decimal("90.25"), 105, 0))
    assert "the best bid was beyond the lower band of 95.00" in command_here("book", "TEST", exchange=bzx).stdout


def test_an_ipo_takes_a_tier_a_round_lot_and_a_leverage(bzx):
    usual, given = bzx.ipo("NEWCO", "300.00"), bzx.ipo("FUND", "20.00", kind="etp", tier=0, round_lot=10, leverage=2)
    assert [(each.tier, each.round_lot, each.leverage) for each in (usual, given)] == [(2, 100, 1), (0, 10, 2)]


def test_a_halt_in_a_breaker_is_not_put_down_to_the_breaker(bzx):
    bzx.circuit_breaker(1)
    halted = bzx.halt("AWAY")
    assert (halted.stopped_by, halted.resumes_at, bzx.symbol("TEST").stopped_by.reason) == (None, None, "breaker")


def test_a_market_day_order_posts_at_the_band(bzx):
    order = bzx.enter_order("TEST", "buy", 100)
    assert (order.time_in_force, order.displayed) == ("day", 105)


def test_orders_wait_for_their_session(bzx):
    assert bzx.reset("02:30").next_event == api.NextEvent("Early Trading Session", "04:00:00")
    for time_in_force in ("day", "pre", "ptx"):
        bzx.enter_order("TEST", "buy", 100, "99.00", time_in_force=time_in_force)
    bzx.advance_to("04:00")
    places = [(order.time_in_force, order.place) for order in bzx.orders()]
    assert places == [("day", "continuous"), ("pre", "waiting"), ("ptx", "waiting")]


def test_cboe_market_close_fills_at_the_official_close(bzx):
    bzx.enter_order("AWAY", "buy", 300, market_close=True, tags={25020: "A"})
    assert command_here("order", "sell", 200, "AWAY", "--market-close", exchange=bzx).returncode == 0
    with pytest.raises(ApiError, match="has no price"):
        bzx.enter_order("AWAY", "buy", 100, "40.00", market_close=True)
    bzx.advance_to("16:00")
    assert [(order.place, order.shares, order.matched) for order in bzx.orders()] == [("market_close", 200, 200)] * 2
    assert command_here("official-close", "AWAY", "40.25", exchange=bzx).stdout == "AWAY: official close 40.25\n"
    assert [(t.kind, t.shares, t.price) for t in bzx.trades("AWAY")] == [("market_close", 200, Decimal("40.25"))]
    assert bzx.export("trades").count("40.25") == 2


def test_the_imbalance_step_and_the_valid_nbbo_are_explained(bzx):
    bzx.away_quote("ZVZZT", "9.99", "10.01")
    cross(bzx, "ZVZZT", [("buy", 100, "10.10"), ("buy", 50, "10.04"), ("sell", 100, "9.90")], time_in_force="on_close")
    auction = bzx.auction("ZVZZT", "coming")
    assert (auction.price, auction.decided_by) == (Decimal("10.05"), "least_imbalance")
    assert "10.00: the midpoint of the Valid NBBO" in auction.explanation[0]
    assert "10.05 leaves less imbalance" in auction.explanation[2]
    bzx.away_quote("ZVZZT", "9.00", "11.00")
    assert "as there is no Valid NBBO" in bzx.auction("ZVZZT", "coming").explanation[0]


def test_the_official_close_of_an_etp_is_explained(bzx):
    cross(bzx, "SPY", [("buy", 10, "208.50"), ("sell", 10, "208.50")], time_in_force="on_close")
    bzx.advance_to("15:57")
    bzx.tape("SPY", "208.10")
    bzx.advance_to("16:00")
    assert "less than a round lot, so its official close is 208.10" in bzx.auction("SPY").explanation[-1]


def test_each_auction_tells_of_its_own_halt(bzx):
    bzx.circuit_breaker(1)
    assert "Level 1 circuit breaker: the market is halted until 10:15:00" in command_here("clock", exchange=bzx).stdout
    bzx.advance_to("10:15")
    bzx.halt("TEST")
    bzx.resume("TEST")
    bzx.enter_order("TEST", "buy", 100)
    latest, coming = (" ".join(bzx.auction("TEST", which).explanation) for which in ("latest", "coming"))
    assert ("Level 1" in latest, "10:20:00" in latest, "Level 1" in coming) == (True, False, False)
    assert coming.endswith("because market orders would be left unmatched.")


def test_a_pause_that_gives_way_is_explained_from_its_start(bzx):
    bzx.advance_to("15:42")
    bzx.push("ZVZZT", "up", 3)
    bzx.advance_to("16:00")
    auction = bzx.auction("ZVZZT")
    assert auction.kind == "volatility_closing"
    assert re.search(
        "15:42:15: Trading Pause.*15:47:15: .*extended.*15:50:00: .*gives way", " ".join(auction.explanation)
    )


def test_one_command_leads_to_a_pause_a_collared_reopening_and_an_explanation(bzx):
    output = " ".join(command_here("push", "TEST", "down", "--extensions", 2, "--play", exchange=bzx).stdout.split())
    steps = (
        "bands 95.00 to 105.00, reference 100.00; in a Limit State",
        "10:00:15: Trading Pause because the best offer stood at the lower band of 95.00",
        "10:05:15: Halt Auction extended .* outside the collars.* 85.50 to 105.00",
        "The collars run from 80.75 to 105.00",
        "TEST: trading",
    )
    assert re.search(".*".join(steps), output), output
    assert "TEST: bands " in command("watch", "depth", "TEST", "--seconds", 1, exchange=bzx).stdout


def test_a_stored_day_keeps_its_rules(tmp_path):
    with Exchange(rules=2026, start="19:00", data_dir=tmp_path) as bzx:
        assert bzx.status().luld
    with pytest.raises(RuntimeError, match=r"--no-luld contradicts the day stored .* which has price bands"):
        Exchange(luld=False, data_dir=tmp_path).__enter__()
    with Exchange(data_dir=tmp_path, config={"schedule": {"queueing": "03:00"}}) as bzx:
        assert bzx.advance_to("01:00", "2016-06-16").next_event == api.NextEvent("Order queueing", "03:00:00")
