"""Faults that the seeded simulation found in today's rules. The checker watches each."""

import pytest

from engine import commands as c
from engine import events as e
from engine.values.listing import Listing, SecurityType
from engine.values.reasons import Refusal
from engine.values.terms import OrderType, Routing, Side, Sliding, Terms
from tests.engine.harness import RHO, only, units
from tests.engine.simulation.checked_market import CheckedMarket


@pytest.mark.parametrize(
    ("sliding", "slid"),
    [(Sliding.DEFAULT, "9.40/9.39"), (Sliding.PRICE_ADJUST, "9.39"), (Sliding.MULTIPLE, "9.40/9.39")],
)
def test_a_bid_that_a_band_sends_back_to_the_away_offer_slides_as_a_new_one_would(sliding, slid):
    m = CheckedMarket(edition=2026)
    m.buy("b", 100, "10.00", sliding=sliding)
    m.away(None, "9.40")
    m.reference("9.00")  # the upper band is 9.45
    assert m.prices("b") == slid
    m.away(None, "9.60")
    assert m.prices("b") == ("9.45" if sliding is Sliding.MULTIPLE else "9.40")


def test_a_breaker_gives_notice_that_an_early_closing_auction_is_put_back():
    m = CheckedMarket("11:00", edition=2026)
    m.move("11:05")
    m.apply(c.TripBreaker(1))
    assert [x.auction_at for x in m.events if isinstance(x, e.Notice) and x.reason == "moved"] == [m.time("16:00")]
    assert only("update closing", m.to("14:59:59", updates=True)) == []
    assert len(only("update closing", m.to("15:00", updates=True))) == 1
    assert only("summary", m.to("16:00")) == ["summary closing 0 at 10.00"]


def test_a_breaker_leaves_an_early_closing_auction_suspended():
    m = CheckedMarket("11:00", edition=2026)
    m.move("11:05")
    m.apply(c.SuspendAuction("XYZ"))
    m.apply(c.TripBreaker(1))
    assert only("update closing", m.to("16:00", updates=True)) == []


def test_a_symbol_listed_elsewhere_opens_when_our_own_quote_stops_crossing_the_nbbo():
    m = CheckedMarket("09:00", edition=2026, listed=False)
    m.sell("crossed", 100, "9.98")
    m.away("10.00", "10.04")
    m.buy("b", 100, "10.04", RHO)
    m.sell("s", 100, "10.00", RHO)
    assert only("filled", m.to("09:31")) == []
    assert [line.split(" midpoint")[0] for line in only("b filled", m.cancel("crossed"))] == ["b filled 100 at 10.02"]


def test_a_restricted_short_sale_that_slid_against_an_odd_away_bid_un_slides():
    m = CheckedMarket(edition=2026)
    m.restrict()
    m.buy("b", 100, "9.90")
    m.away("10.00", None, bid_shares=50)
    m.short("s", 100, "9.80")
    assert m.prices("s") == "10.00/10.01"
    m.away("9.80", None)
    assert m.prices("s") == "10.00"


def test_an_order_with_the_id_of_an_open_one_lists_no_symbol():
    m = CheckedMarket()
    m.buy("b", 100, "10.00")
    with pytest.raises(Refusal, match="Duplicate ClOrdID"):
        m.apply(c.AddListings((Listing("ACME", units("42.10")),), Terms("me", "b", "ACME", Side.BUY, 100, 421_000)))
    assert list(m.engine.securities) == ["XYZ"]


def made_up():
    m = CheckedMarket(edition=2026)
    m.symbol = "ACME"
    m.apply(c.AddListings((Listing("ACME", units("100.00")),), None, "market"))
    return m


def test_an_order_is_not_displayed_through_the_quote_that_replaces_a_made_up_price():
    m = made_up()
    m.buy("b", 100, None, RHO)
    lines = m.apply(c.SetAwayQuote("ACME", None, units("42.10"), from_operator=True))
    assert only("modify", lines) == ["modify b 100 at 42.09"]
    assert "limit up" not in lines


def test_collars_that_move_to_the_first_real_price_are_announced():
    m = made_up()
    m.halt()
    m.resume()
    m.buy("b", 100, "40.00")
    [notice] = [x for x in m.events if isinstance(x, e.Notice)]
    assert (notice.auction_at, notice.collars.lower, notice.collars.upper) == (m.time("10:05"), 380_000, 420_000)


def test_a_halt_of_all_that_level_3_replaced_does_not_come_back_with_the_next_breaker():
    m = CheckedMarket("15:52", edition=2026)
    m.apply(c.Halt(None))
    m.apply(c.TripBreaker(3))
    m.next_day("10:00")
    m.apply(c.TripBreaker(1))
    m.symbol = "ACME"
    m.apply(c.AddListings((Listing("ACME", units("42.10")),)))
    assert only("status", m.to("10:15")) == ["status quote_only", "status trading"]


def test_a_collar_is_rounded_only_once():
    """5% below 39.6263 is 37.644985, which is nearer to 37.64."""
    m = CheckedMarket(close="39.6263", edition=2026)
    m.halt()
    m.resume()
    assert [x.collars.lower for x in m.events if isinstance(x, e.Notice)] == [units("37.64")]


@pytest.mark.parametrize("edition", [2016, 2026])
def test_a_replace_to_a_market_order_that_finishes_a_routable_order(edition):
    m = CheckedMarket(edition=edition)
    m.buy("b", 300, "10.00", routing=Routing.ROUTABLE)
    m.sell("s", 200, "10.00")
    assert m.replace("b", "c", 100, order_type=OrderType.MARKET) == ["c replaced, 0 left", "delete c"]


def test_an_auction_at_the_very_cutoff_is_a_sale_of_an_etps_last_minutes():
    m = CheckedMarket("15:40", edition=2026)
    m.ipo("10.00", SecurityType.ETP, at="15:55")
    m.quote("9.90", "10.30")
    m.buy("b", 100, "10.00")
    m.sell("s", 100, "10.00")
    assert only("summary", m.to("16:00")) == ["summary ipo 100 at 10.00", "summary closing 0 at 10.00"]
