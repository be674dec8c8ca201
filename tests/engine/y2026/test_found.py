"""Faults that the seeded simulation found in today's rules. The checker watches each."""

import pytest

from engine import commands as c
from engine import events as e
from engine.values.terms import Sliding
from tests.engine.harness import RHO, only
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
