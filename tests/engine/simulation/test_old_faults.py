"""Faults that the checker must never let through. Each is put back into the engine, and the checker must name it."""

import contextlib

import pytest

from engine import commands as c
from engine.auctions import closing_minutes
from engine.core import Engine
from engine.day import halts
from engine.matching import outside_fills
from engine.orders import made_up_close, official_close
from engine.state import tape
from engine.state.book import BookSide
from engine.state.security import Security
from engine.values.listing import Listing, SecurityType
from engine.values.reasons import Refusal
from engine.values.rules import Edition
from engine.values.terms import Autofill, MarketCloseMatch, Peg, Routing, Side, Terms
from tests.engine.harness import IOC, ON_CLOSE, RHO, units
from tests.engine.simulation.checked_market import CheckedMarket
from tests.engine.simulation.days import wrap
from tests.engine.simulation.test_checker import caught

CASES = {}


def case(point, words, fault):
    """The script runs in today's rules, with a previous close of 10.00 and bands of 9.50 to 10.50."""

    def register(script):
        CASES[script.__name__] = script, fault, point, words
        return script

    return register


def market(time="10:00", **listing):
    return CheckedMarket(time, edition=2026, **listing)


def off(feature):
    return lambda patch: patch.setattr(Edition, feature, False)


def stubbed(holder, name, answer):
    return lambda patch: patch.setattr(holder, name, lambda *_: answer)


def changed(holder, name, change):
    return lambda patch: wrap(patch, holder, name, change)


@case(14, "short sale restriction", off("follows_the_reopening_elsewhere"))
def a_print_before_a_reopening_elsewhere():
    m = market(listed=False)
    m.sell("stop", 100, None, RHO, stop_price="9.00", routing=Routing.ROUTABLE)
    m.halt()
    m.buy("queued", 100, "1.00")
    m.resume()
    m.tape("8.50", 50_000)
    m.away("8.49", "8.51")
    m.short("s", 100, "8.49", IOC, routing=Routing.ROUTABLE)


@case(9, "did not become the reference", off("follows_the_reopening_elsewhere"))
def a_print_after_a_reopening_elsewhere():
    m = market(listed=False)
    m.halt()
    m.resume()
    m.tape("8.50", 50_000)


def paused(**listing):
    m = market(**listing)
    m.buy("b", 100, "11.00")
    m.to("10:00:15")
    return m


@case(16, "refused with no cause", off("halt_replaces_timed_stops"))
def a_halt_in_a_pause_elsewhere():
    m = paused(listed=False)
    m.halt()
    m.to("10:06")


def keeps_the_timer(halt, ledger, security, *rest, **options):
    resumes_at = security.status.resumes_at
    halt(ledger, security, *rest, **options)
    security.status.resumes_at = resumes_at


@case(15, "nobody resumed it", changed(halts, "halt", keeps_the_timer))
def a_halt_of_all_in_a_breaker():
    m = market(listed=False)
    m.apply(c.AddListings((Listing("ACME", units("10.00")),)))
    m.apply(c.TripBreaker(1))
    m.to("10:11")
    m.apply(c.Halt(None))
    m.to("10:16")


@case(14, "last sale", changed(tape, "is_last_sale_eligible", lambda f, security, _: f(security, 100)))
def an_odd_lot_before_the_close():
    m = market("15:50")
    m.tape("10.00")
    m.tape("10.90", 1)
    m.to("16:00")


@case(10, "no quote at the band", changed(BookSide, "__init__", lambda f, side, sign, _: f(side, sign, 0)))
def an_odd_lot_at_a_band():
    m = market()
    m.away("10.00", "10.60")
    m.buy("b", 1, "10.50")
    m.to("10:00:15")


@case(17, "wrong tier", off("tiers_by_the_plan"))
def a_corporate_ipo():
    m = market()
    m.ipo("20.00", at="10:15")
    m.to("10:15")


@case(3, "tier's distance", off("tiers_by_the_plan"))
def a_market_maker_peg_in_a_leveraged_etp():
    m = market(kind=SecurityType.ETP, leverage=200)
    m.buy("b", 100, peg=Peg.MARKET_MAKER, routing=Routing.POST_ONLY)


@case(17, "not spread", off("random_etp_ipo"))
def eight_etp_ipos():
    m = market("09:29")
    for number in range(8):
        m.apply(c.AnnounceIpo(f"ETP{number}", SecurityType.ETP, units("25.00")))
    m.to("09:31")


def short_at_the_close(m):
    m.restrict()
    m.short("s", 100, None, ON_CLOSE, market_close=(MarketCloseMatch.FIRST,))
    m.buy("b", 100, None, ON_CLOSE, market_close=(MarketCloseMatch.FIRST,))
    m.to("16:01")
    m.apply(c.SetOfficialClose("XYZ", units("9.99")))


@case(2, "traded at or below", stubbed(official_close, "_fails_the_price_test", False))
def a_short_sale_in_cboe_market_close():
    m = market("15:00", listed=False)
    m.away("10.00", "10.02")
    short_at_the_close(m)


@case(13, "halted or restricted", stubbed(official_close, "_fails_the_price_test", False))
def a_short_sale_under_a_bid_that_ended_with_the_close():
    m = market("15:00", listed=False)
    m.buy("day", 100, "10.00")
    short_at_the_close(m)


@case(17, "made-up price", stubbed(made_up_close, "give_way", None))
def a_made_up_price():
    m = market()
    m.symbol = "ACME"
    m.apply(c.AddListings((Listing("ACME", units("100.00")),), None, "market"))
    m.buy("first", 100, autofill=Autofill())
    m.buy("b", 100, "42.10", autofill=Autofill())
    m.sell("s", 100, "42.10", autofill=Autofill())


def in_a_new_symbol(m, name):
    order = Terms("me", name, "ACME", Side.BUY, 100, units("42.10"))
    with contextlib.suppress(Refusal):
        m.apply(c.AddListings((Listing("ACME", order.limit),), order))
    m.apply(order)


@case(17, "rejected listed its symbol", stubbed(Engine, "_try_out", None))
def a_rejected_order_in_a_new_symbol():
    m = market()
    m.buy("b", 100, "10.00")
    in_a_new_symbol(m, "b")


@case(16, "carried out that the rules refuse", stubbed(Security, "is_halted_with_the_market", False))
def an_order_in_a_new_symbol_after_a_halt_of_all():
    m = market()
    m.apply(c.Halt(None))
    in_a_new_symbol(m, "b")


@case(2, "traded at or below", changed(outside_fills, "default_price", lambda _, security, order: order.terms.limit))
def the_autofill_of_a_restricted_short_sale():
    m = market()
    m.restrict()
    m.away("10.00", "10.02")
    m.short("s", 100, "9.90", autofill=Autofill())


def joins_at_its_limit(stop, ledger, security):
    stop(ledger, security)
    for order in security.bids.orders():
        order.ranked = order.terms.limit
        ledger.touched.orders.add(order.id)


@case(3, "left the price", changed(halts, "stop_trading", joins_at_its_limit))
def a_bid_at_a_band_in_the_halt_auction():
    m = paused()
    m.sell("s", 100, "10.80")
    m.to("10:05:15")


@case(15, "did not reopen", off("follows_the_reopening_elsewhere"))
def a_stale_bid_at_a_reopening_elsewhere():
    m = market(listed=False)
    m.buy("stale", 100, "10.00")
    m.halt()
    m.buy("queued", 100, "9.00")
    m.resume()
    m.away("9.60", "9.62")
    m.to("10:00:01")


@case(3, "not routed again", off("routes_market_orders_at_bands"))
def a_market_order_at_a_band():
    m = market()
    m.buy("b", 100, None, RHO, routing=Routing.ROUTABLE)
    m.away("10.00", "10.02")


@case(3, "on a tick", stubbed(closing_minutes, "holds_late_orders_to", units("10.005")))
def a_late_loc_order_and_a_half_cent():
    m = market("15:54")
    m.away("10.00", "10.01")
    m.to("15:56")
    m.buy("b", 100, "10.10", ON_CLOSE)


@case(16, "taken that the rules reject", off("takes_nothing_after_level_3"))
def an_on_close_order_after_level_3():
    m = market()
    m.apply(c.TripBreaker(3))
    m.buy("b", 100, None, ON_CLOSE)


@case(5, "do not hold it up", off("autofills_after_auctions"))
def an_autofilled_market_order_in_a_quote_only_period():
    m = market()
    m.halt()
    m.resume()
    m.buy("b", 100, None, RHO, autofill=Autofill())
    m.to("10:05")


@pytest.mark.parametrize("name", CASES)
def test_the_checker_passes_the_case_and_names_its_old_fault(monkeypatch, name):
    script, fault, point, words = CASES[name]
    script()
    fault(monkeypatch)
    with caught(point, words):
        script()
