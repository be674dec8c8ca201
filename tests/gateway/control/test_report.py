"""A session's report, and its own export. Every expected figure is worked in the comment beside it."""

import csv
import json
from decimal import Decimal

import pytest

from bzxsim import ApiError, api
from engine.values.schedule import HOUR
from engine.values.terms import Side, Terms
from feeds import slices
from feeds.slices import at_once
from gateway.control.trading_report import trading_report
from tests.in_process import command_here
from tests.system.rig import Rig

pytestmark = pytest.mark.bzx(start="10:00")


def row(bzx, session="ME"):
    (only,) = bzx.report(session).symbols
    return only


def cross(bzx, shares, price):
    """A trade between others."""
    for side in ("sell", "buy"):
        bzx.enter_order("ZVZZT", side, shares, price)


def buy_400(bzx, plain=None):
    """From a midpoint of 10.00, buy 100 at 10.02 and 300 at 10.06. Others then trade 600 at 10.10."""
    me = bzx.fix("ME", plain=plain)
    bzx.enter_order("ZVZZT", "buy", 100, "9.98")
    bzx.enter_order("ZVZZT", "sell", 100, "10.02")
    bzx.enter_order("ZVZZT", "sell", 300, "10.06")
    me.buy("ZVZZT", 100, "10.02")
    me.buy("ZVZZT", 300, "10.06")
    cross(bzx, 600, "10.10")
    return me


# It paid 4,020, and holds 400 at 10.10. The VWAP is 10,080 / 1,000, and 10.05 is 0.03 / 10.08 below that.
BOUGHT_400 = api.SymbolReport("ZVZZT", 400, 0, 400, Decimal("10.05"), None, Decimal(20), 0.4, 50.0, -29.76, None)


def test_every_order_is_measured_against_the_first_ones_arrival(bzx):
    buy_400(bzx)
    assert row(bzx) == row(bzx, "fix:ME") == BOUGHT_400


def test_both_sides_and_the_close(bzx):
    me = buy_400(bzx)
    bzx.enter_order("ZVZZT", "sell", 100, "10.42")
    me.order("ZVZZT", "short", 100, "9.98")  # it finds 9.98 x 10.42, so 10.20
    me.sell("ZVZZT", 100, "10.00", time_in_force="on_close")
    bzx.enter_order("ZVZZT", "buy", 100, "10.00", time_in_force="on_close")
    bzx.advance_to("23:00")
    found = row(bzx)
    assert (found.sold, found.position, found.average_sell) == (200, 200, Decimal("9.99"))
    assert found.profit == -22  # 1,998 - 4,020 + 200 * 10.00
    assert found.participation == 0.5  # 600 of 1,200
    assert found.arrival_bps == 102.65  # (20 + 42) / (4,000 + 2,040)
    assert found.vwap_bps == 14.9  # at 12,078 / 1,200 = 10.065: (-6 + 15) / 6,039
    assert found.close_bps == 36.67  # (20 + 2) / 6,000


def test_the_arrival_is_from_before_the_order_and_no_rejected_order_sets_it(bzx):
    me = bzx.fix("ME")
    me.send_order("ZVZZT", "buy", 100, "10.001")
    me.wait_for("rejected")
    bzx.away_quote("ZVZZT", "19.90", "20.10")
    order = me.buy("ZVZZT", 100, "20.04")  # it moves the midpoint to 20.07
    me.replace(order, 100, "20.06")
    bzx.enter_order("ZVZZT", "sell", 100, "20.06")
    assert row(bzx).arrival_bps == 30.0  # 0.06 / 20.00
    assert row(bzx, "api").arrival_bps == 9.96  # it found 20.06 x 20.10: 0.02 / 20.08


def test_a_midpoint_keeps_its_half_unit(bzx):
    bzx.away_quote("PENNY", "0.4999", "0.5000")
    bzx.fix("ME").buy("PENNY", 100, "0.5000")
    assert row(bzx).arrival_bps == 1.0  # 0.00005 / 0.49995


def test_a_routed_fill_is_the_sessions_but_not_this_exchanges(bzx):
    bzx.away_quote("ZVZZT", None, "10.05")
    bzx.fix("ME").buy("ZVZZT", 100, "10.05")
    found = row(bzx)  # with one side quoted, the arrival is the last sale of 10.00
    assert (found.bought, found.participation, found.arrival_bps, found.vwap_bps) == (100, None, 50.0, None)
    cross(bzx, 300, "10.00")
    assert (row(bzx).participation, row(bzx).vwap_bps) == (0, 50.0)
    assert row(bzx, "api").participation == 1  # its trade with itself counts once


def test_breaks_and_corrections_count_as_they_stand(bzx):
    me = buy_400(bzx)
    first, second = (me.wait_for("fill").execution_id for _ in range(2))
    assert row(bzx) == BOUGHT_400
    bzx.correct_trade(second, "10.02")
    assert (row(bzx).average_buy, row(bzx).vwap_bps) == (Decimal("10.02"), -47.68)  # 0.048 / 10.068
    bzx.break_trade(first)
    assert (row(bzx).bought, row(bzx).participation, row(bzx).profit) == (300, 0.333333, 24)
    bzx.break_trade(second)
    assert bzx.report("ME").symbols == []


@pytest.mark.bzx(order_states="standard")
def test_only_today_counts_and_an_order_from_yesterday_has_no_arrival(bzx):
    me = buy_400(bzx, plain="4.4")
    me.buy("ZVZZT", 100, "9.00", time_in_force="gtc", tags={11: "old"})
    assert row(bzx) == BOUGHT_400
    bzx.advance_to("10:00", "2016-06-16")
    assert (str(bzx.report("ME").date), bzx.report("ME").symbols) == ("2016-06-16", [])
    bzx.fill("old")
    assert (row(bzx).bought, row(bzx).arrival_bps) == (100, None)
    bzx.away_quote("ZVZZT", "9.98", "10.02")
    me.buy("ZVZZT", 100, "10.02")
    assert (row(bzx).bought, row(bzx).arrival_bps) == (200, 20.0)


@pytest.mark.bzx(any_symbol=True, autofill=True)
def test_a_made_up_price_is_no_arrival(bzx):
    bzx.fix("ME").buy("NEW", 100, "7.00")
    assert (row(bzx).arrival_bps, row(bzx).participation) == (0, 1)


@pytest.mark.bzx(restartable=True)
def test_a_kill_changes_no_figure_and_a_reset_clears_them(bzx):
    buy_400(bzx)
    for kill in (True, False):
        bzx.restart(kill=kill)
        assert row(bzx) == BOUGHT_400
    bzx.reset()
    assert bzx.report("api").symbols == []
    buy_400(bzx)
    assert row(bzx) == BOUGHT_400


def test_names(bzx):
    buy_400(bzx)
    bzx.drop_copy("ME")
    assert row(bzx) == BOUGHT_400
    bzx.fix("ME", plain="4.4").buy("ZVZZT", 100, "9.00")
    with pytest.raises(ApiError, match="several sessions have this name; use one of fix:ME, fix_plain:ME"):
        bzx.report("ME")
    with pytest.raises(ApiError, match="no session is named 'YOU'"):
        bzx.report("YOU")


def test_the_command(bzx):
    buy_400(bzx)
    lines = [" ".join(line.split()) for line in command_here("report", "me", exchange=bzx).stdout.splitlines()]
    assert "ZVZZT 400 10.05 0 - 400 20.00" in lines and "ZVZZT 40.00% 50.00 -29.76 -" in lines
    assert json.loads(command_here("report", "me", "--json", exchange=bzx).stdout)["symbols"][0]["profit"] == "20.00"
    assert command_here("report", "market", exchange=bzx).stdout == "market has no fills on 2016-06-15\n"


def test_an_export_of_one_session(bzx):
    me = buy_400(bzx)
    me.cancel(me.buy("ZVZZT", 100, "9.00"))
    me.buy("ZVZZT", 100, "9.01")
    orders = list(csv.DictReader(bzx.export("orders", session="ME").splitlines()))
    assert [each["status"] for each in orders] == ["open", "filled", "filled", "cancelled"]
    trades = csv.DictReader(command_here("export", "trades", "--session", "me", exchange=bzx).stdout.splitlines())
    assert [(each["session"], each["shares"]) for each in trades] == [("fix:ME", "100"), ("fix:ME", "300")]
    assert bzx.export("trades", session="api").count("\n") == 5
    with pytest.raises(ApiError, match="no session is named 'YOU'"):
        bzx.export("trades", session="YOU")


async def test_requests_share_the_work_and_outlast_a_new_day(monkeypatch):
    monkeypatch.setattr(slices, "PART", 3)
    async with Rig() as rig:
        exchange = rig.exchange
        for number in range(20):
            await rig.apply(Terms("api", f"s{number}", "ZVZZT", Side.SELL, 100, 100_000))
            await rig.apply(Terms("other", f"b{number}", "ZVZZT", Side.BUY, 100, 100_000))
        first, second = trading_report(exchange, "api"), trading_report(exchange, "api")
        for _ in range(5):
            next(first), next(second)
        assert [(each.sold, each.participation) for each in at_once(first).symbols] == [(2000, 1)]
        await exchange.clock.jump(exchange.market.now + 24 * HOUR)
        assert at_once(second).symbols == []
