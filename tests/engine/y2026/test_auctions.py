"""Rule 11.23 today."""

import pytest

from engine import events as e
from engine.values.listing import SecurityType
from engine.view import MarketView
from tests.engine.harness import ON_CLOSE, ON_OPEN, Market, only, units


def y2026(time, close="10.00", **more):
    return Market(time, close, 2026, **more)


def coming(market):
    return MarketView(market.engine).symbol("XYZ").coming_auction()


@pytest.mark.parametrize(
    ("bid", "ask", "valid"),
    [
        ("19.01", "20.99", True),
        ("19.00", "21.00", False),
        ("23.76", "26.24", True),
        ("39.01", "40.99", True),
        ("39.00", "41.00", False),
        ("49.00", "51.00", True),
        ("49.01", "51.01", False),
        ("98.51", "101.49", True),
        ("98.50", "101.50", False),
        ("20.00", "20.00", True),
        ("20.01", "20.00", False),
        ("20.00", None, False),
    ],
)
def test_the_tie_breaker_is_the_midpoint_of_a_valid_nbbo_or_the_last_sale(bid, ask, valid):
    market = y2026("09:00")
    market.away(bid, ask)
    assert coming(market).tie_breaker.price == ((units(bid) + units(ask)) // 2 if valid else units("10.00"))


@pytest.mark.parametrize(
    ("edition", "price", "decider"), [(2016, "10.00", "tie_breaker"), (2026, "10.03", "least_imbalance")]
)
def test_of_prices_with_the_most_shares_the_least_imbalance_wins(edition, price, decider):
    market = Market("09:00", edition=edition)
    market.buy("B", 100, "10.05", ON_OPEN)
    market.buy("extra", 50, "10.02", ON_OPEN)
    market.sell("S", 100, "9.95", ON_OPEN)
    clearing = coming(market)
    assert (clearing.price, clearing.decider) == (units(price), decider)
    assert clearing.figures.indicative_price == clearing.figures.auction_only_price == units(price)


def test_updates_run_from_08_00_and_15_00_and_each_second_from_15_59():
    market = y2026("07:00")
    market.to("20:00")
    times = [event.time for event in market.events if isinstance(event, e.AuctionUpdate)]
    hours = ("08:00", "09:30", 5), ("15:00", "15:59", 5), ("15:59", "16:00", 1)
    assert times == [at for start, end, s in hours for at in range(market.time(start), market.time(end), s * 1_000_000)]


def test_the_closing_cutoffs():
    market = y2026("15:54:59", kind=SecurityType.ETP)
    market.buy("early", 100, "10.00", ON_CLOSE)
    market.to("15:55")
    assert market.buy("moc", 100, None, ON_CLOSE) == ["moc rejected: administrative"]
    assert market.cancel("early") == ["early cancel rejected: too_late"]
    market.to("15:58:59")
    assert market.buy("loc", 100, "10.30", ON_CLOSE) == ["loc accepted 10.30/unseen"]
    assert market.cancel("loc") == ["loc cancel rejected: too_late"]
    market.to("15:59")
    assert market.buy("last", 100, "10.00", ON_CLOSE) == ["last rejected: administrative"]


def test_a_late_loc_order_in_a_stock_is_held_to_the_reference_price_of_15_55():
    market = y2026("15:50")
    market.away("10.10", "10.20")
    market.to("15:56")
    market.away("10.30", "10.40")
    assert market.buy("high", 100, "10.50", ON_CLOSE) == ["high accepted 10.15/unseen"]
    assert market.buy("low", 100, "10.12", ON_CLOSE) == ["low accepted 10.12/unseen"]
    assert market.away("10.35", "10.40") == []


@pytest.mark.parametrize(("time", "tif"), [("09:28", ON_OPEN), ("15:55", ON_CLOSE)])
def test_late_orders_follow_the_nbb_and_never_move_back(time, tif):
    market = y2026(time)
    market.quote("9.90", "10.30")
    market.away("10.00", "10.20")
    assert market.buy("L", 100, "10.10", tif, late=True) == ["L accepted 10.00/unseen"]
    assert market.away("10.05", "10.20") == ["L repriced 10.05/unseen"]
    assert market.away("9.95", "10.20") == []


def test_the_official_close_of_an_etp_with_no_auction():
    def close(*steps):
        market = y2026("15:50", kind=SecurityType.ETP)
        market.tape("10.01")
        for time, act in steps:
            market.to(time)
            act(market)
        return only("summary", market.to("16:00"))

    quotes = (
        ("15:54", lambda market: market.away("10.00", "10.20")),
        ("15:56", lambda market: market.away("10.30", "10.20")),
        ("15:57", lambda market: market.away("10.20", "10.40")),
    )
    assert close() == ["summary closing 0 at 10.01"]
    assert close(*quotes) == ["summary closing 0 at 10.25"]  # a minute at 10.10, and three at 10.30
    assert close(*quotes, ("15:58", lambda market: market.tape("10.33", 99))) == ["summary closing 0 at 10.25"]
    assert close(*quotes, ("15:58", lambda market: market.tape("10.33"))) == ["summary closing 0 at 10.33"]


@pytest.mark.parametrize(
    ("kind", "shares", "official"), [("etp", 99, "10.10"), ("etp", 100, "10.05"), ("stock", 99, "10.05")]
)
def test_an_odd_lot_auction_does_not_set_an_etps_close(kind, shares, official):
    market = y2026("15:50", kind=SecurityType(kind))
    market.away("10.00", "10.20")
    market.buy("B", shares, "10.05", ON_CLOSE)
    market.sell("S", shares, "10.05", ON_CLOSE)
    assert only("summary", market.to("16:00")) == [f"summary closing {shares} at 10.05"]
    assert market.status.official_close == units(official)


def test_a_late_loc_order_ranks_on_the_tick_short_of_a_reference_price_between_two():
    market = y2026("15:54")
    market.away("10.00", "10.01")
    market.to("15:56")
    assert market.buy("B", 100, "10.10", ON_CLOSE) == ["B accepted 10.00/unseen"]
    assert market.sell("S", 100, "9.90", ON_CLOSE) == ["S accepted 10.01/unseen"]


def test_updates_come_each_second_in_the_last_minute_of_a_close_that_was_moved():
    market = y2026("12:00")
    market.move("12:00:32")
    assert len(only("update", market.to("12:00:10", updates=True))) == 10
