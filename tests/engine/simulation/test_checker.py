"""Each check can fail: a sound engine's events, commands or view are doctored."""

import pytest
from msgspec.structs import replace

from engine import commands as c
from engine import events as e
from engine.values.reasons import Reason
from engine.values.terms import Peg
from engine.view import MarketView, SymbolView
from tests.engine.harness import GTD, ON_OPEN, units
from tests.engine.simulation import checker
from tests.engine.simulation.checked_market import CheckedMarket


def altered(kind, **changes):
    return lambda events: [replace(event, **changes) if isinstance(event, kind) else event for event in events]


def without(*kinds):
    return lambda events: [event for event in events if not isinstance(event, kinds)]


def caught(point, words):
    return pytest.raises(checker.Violation, match=f"point {point}, seed none: .*{words}")


def only_the_checker_hears(m, command):
    m.checker.check(command, [])


def quoted(*points, time="10:00"):
    m = CheckedMarket(time, points=points or checker.POINTS)
    m.away("10.00", "10.05")
    return m


def test_a_display_that_locks_the_away_quote():
    m = quoted()
    m.doctor = altered(e.Shown, price=units("10.05"))
    with caught(1, "locks or crosses the away quote"):
        m.buy("b", 100, "10.05")


def test_a_display_that_locks_our_own_book():
    m = quoted()
    m.sell("s", 100, "10.03")
    m.doctor = altered(e.Shown, price=units("10.03"))
    with caught(1, "own book"):
        m.buy("b", 100, "10.02")


def test_a_short_sale_at_the_bid():
    m = quoted()
    m.restrict()
    m.buy("b", 100, "10.01", hidden=True)
    m.doctor = altered(e.Executed, price=units("10.00"))
    with caught(2, "traded at or below"):
        m.short("s", 100, "10.00")


def test_a_short_sale_displayed_at_the_bid():
    m = quoted(checker.ShortSales)
    m.restrict()
    m.doctor = altered(e.Shown, price=units("10.00"))
    with caught(2, "displayed at or below"):
        m.short("s", 100, "10.00")


def test_a_trade_through_the_away_quote():
    m = quoted()
    m.sell("s", 100, "10.05")
    m.doctor = altered(e.Executed, price=units("10.06"))
    with caught(3, "traded through"):
        m.buy("b", 100, "10.10")


@pytest.mark.parametrize(
    ("change", "handling", "words"),
    [
        ("10.06", {"hidden": True}, "ranked through"),
        ("10.02", {"hidden": True, "peg": Peg.MARKET}, "peg is not at its price"),
    ],
)
def test_an_order_in_the_wrong_place(monkeypatch, change, handling, words):
    m, orders = quoted(), MarketView.orders
    monkeypatch.setattr(MarketView, "orders", lambda view: [replace(o, ranked=units(change)) for o in orders(view)])
    with caught(3, words):
        m.buy("b", 100, "10.10", **handling)


def test_an_auction_that_leaves_shares_out():
    m = quoted(time="09:00")
    m.buy("b", 100, "10.03", ON_OPEN)
    m.sell("s", 100, "10.01", ON_OPEN)
    m.doctor = lambda events: altered(e.AuctionSummary, shares=0)(without(e.Executed)(events))
    with caught(3, "left out"):
        m.to("09:30")


def test_a_slide_that_is_never_used():
    m = quoted(checker.Slides)
    m.buy("b", 100, "10.05")
    with caught(4, "unused slide"):
        only_the_checker_hears(m, c.SetAwayQuote("XYZ", None, units("10.06")))


def test_slid_orders_out_of_order(monkeypatch):
    m, book = quoted(), SymbolView.book
    m.buy("first", 100, "10.05")
    monkeypatch.setattr(SymbolView, "book", lambda view, sign: list(book(view, sign))[::-1])
    with caught(4, "order of receipt"):
        m.buy("second", 100, "10.05")


def test_a_trade_at_the_instant_of_expiry():
    m = quoted()
    m.buy("b", 100, "10.02", GTD, expires_at=m.time("10:01"))
    m.doctor = altered(e.Executed, time=m.time("10:01"))
    with caught(5, "GTD"):
        m.sell("s", 100, "10.02")


def test_an_open_with_no_summary():
    m = quoted(time="09:00")
    m.doctor = without(e.AuctionSummary)
    with caught(5, "no Summary"):
        m.to("09:30")


def test_an_on_open_order_that_is_refused_in_time():
    m = quoted(time="09:00")
    m.doctor = altered(e.Rejected, reason=Reason.TOO_LATE)
    with caught(5, "refused within its window"):
        m.buy("b", 0, "10.02", ON_OPEN)


def test_a_reopening_that_should_have_been_extended():
    m = quoted()
    m.halt()
    m.resume()
    m.buy("b", 100, "10.00")
    m.sell("s", 100, "10.00")
    m.to("10:04:50")
    m.doctor = altered(e.AuctionUpdate, figures=replace(m.events[-1].figures, indicative_price=units("9.00")))
    with caught(5, "had just moved"):
        m.to("10:05")


@pytest.mark.parametrize(("price", "words"), [("9.00", "restriction"), ("9.01", "last sale")])
def test_a_print_that_is_ignored(price, words):
    with caught(14, words):
        only_the_checker_hears(quoted(), c.AwayPrint("XYZ", units(price), 100))


@pytest.mark.parametrize("price", [0, units("999999.99") + 1])
def test_a_price_out_of_range(price):
    m = quoted()
    m.doctor = altered(e.Accepted, ranked=price)
    with caught(6, "out of range"):
        m.buy("b", 100, "10.02")


@pytest.mark.parametrize(
    ("doctor", "words"),
    [
        (altered(e.Executed, shares=99), "do not add up"),
        (lambda events: [x for x in events if not (isinstance(x, e.Executed) and x.leaves)], "only one side"),
        (without(e.ShownTraded), "not as it was reported"),
    ],
)
def test_shares_that_go_missing(doctor, words):
    m = quoted()
    m.buy("b", 300, "10.02")
    m.doctor = doctor
    with caught(7, words):
        m.sell("s", 100, "10.02")
