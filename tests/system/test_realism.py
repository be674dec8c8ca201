"""The measurements of `./scripts/realism`, against cases worked by hand and a real market."""

import math
from decimal import Decimal
from xml.etree import ElementTree

import pytest
from pytest import approx

from bzxsim.wire import messages as m
from engine.values.listing import Listing
from engine.values.prices import DOLLAR
from scripts.market_facts import stats, table
from scripts.market_facts.chart import chart
from scripts.market_facts.experiments import Evidence, Prices
from scripts.market_facts.real_hour import real_hour
from scripts.market_facts.rows import ROWS, Row
from scripts.market_facts.running import Setup, market
from scripts.market_facts.tape import CLOSE, HOUR, MINUTE, OPEN, SECOND, Fill, Quote, Tape, decoded, tapes, thinned

MS, NAN = SECOND // 1000, math.nan


def measured(words, evidence):
    (row,) = (row for row in ROWS if words in row.title)
    return row.measure(evidence)


def summary(kind, time, shares, price="10"):
    return m.AuctionSummary("A", kind, Decimal(price), shares, time_ns=time)


def test_a_tape_from_a_few_messages():
    def add(order_id, side, price):
        return m.AddOrder(order_id, side, 100, "A", Decimal(price), time_ns=1)

    def hidden(price, time, execution_id="0"):
        return m.Trade("H", "B", 7, "A", Decimal(price), execution_id, time_ns=time)

    messages = [
        *(add("bid", "B", 99), add("near", "S", 101), add("far", "S", 105)),
        *(hidden(100, 2), hidden(99, 3), hidden(100, 3, "C00000001")),
        m.OrderExecuted("near", 100, "0", time_ns=4),
        hidden(101, 4),  # below the midpoint that the sweep has left, but a buyer's
        m.ModifyOrder("bid", 100, Decimal(95), time_ns=5),
        m.OrderExecuted("bid", 40, "0", time_ns=6),
        m.DeleteOrder("bid", time_ns=7),
    ]
    tape = tapes(messages)["A"]
    assert tape.fills == [(2, 7, 0, True), (3, 7, -1, True), (4, 100, 1, False), (4, 7, 1, True), (6, 40, -1, False)]
    assert tape.quotes[:-1] == [(1, 100, 0.02), (4, 102, 6 / 102), (5, 100, 0.1)]
    assert math.isnan(tape.quotes[-1].midpoint)
    assert tape.endings == [(4, False), (7, True)]


def test_moments():
    assert stats.kurtosis([1, -1, 1, -1]) == 1
    assert stats.kurtosis([3, 3, 3, 3, 3, 3, 5, 1]) == 4  # 32/8 over (8/8) squared
    assert stats.autocorrelation([1, 2, 3, 4]) == 0.25  # (0.75 - 0.25 + 0.75) / 5
    assert stats.autocorrelation([1, -1, 1, -1], lag=2) == 0.5
    assert stats.realized_volatility([0.03, -0.04]) == approx(0.05)


def test_a_spread_is_weighted_by_the_time_that_it_stood():
    quotes = [Quote(0, 10, 0.01), Quote(13, NAN, NAN), Quote(19, 10, 0.05), Quote(20, 10, 0.9)]
    assert stats.mean_spread(quotes, 10, 20) == approx((3 * 0.01 + 0.05) / 4)


def test_returns_leave_out_the_night_and_the_close():
    quotes = [Quote(0, 5, 0), Quote(OPEN, 10, 0), Quote(OPEN + 90 * SECOND, 11, 0), Quote(CLOSE, 20, 0)]
    assert stats.returns(quotes, MINUTE) == approx([0, math.log(1.1)] + [0] * 388)


def test_the_fills_of_one_side_in_one_millisecond_count_once():
    fills = [Fill(0, 1, 0), Fill(0, 1, 1), Fill(9, 1, 1), Fill(MS, 1, 0), Fill(4 * MS, 1, -1)]
    assert [(trade.time, trade.sign) for trade in stats.trades(fills)] == [(0, 1), (MS, 0), (4 * MS, -1)]
    assert stats.burstiness(fills) == 0.5  # gaps of 1 and 3
    assert stats.sign_memory(fills, 1) == -0.5


def test_shares_of_the_days_volume():
    fills = [Fill(time, shares, 1) for time, shares in {8 * HOUR: 50, OPEN: 80, 13 * HOUR: 560, CLOSE - 1: 200}.items()]
    day = Evidence(2000, 0, 0, Tape(fills=fills, auctions=[summary("O", OPEN, 20), summary("C", CLOSE, 90)]))
    rows = "first half hour", "12:00", "last half hour", "in the Closing Auction", "the day's volume"
    assert [measured(words, day) for words in rows] == approx([0.1, 0.14, 0.2, 0.09, 0.5])


def test_impact():
    evidence = Evidence(10_000, 0.02, 0, Tape([Quote(OPEN, 100, 0)]), days=[Prices(NAN, 200, NAN)], bought=400)
    evidence.midpoint_after_buying, evidence.last_midpoint_after_buying = 100.2, 200.3
    assert measured("impact of buying", evidence) == approx(0.002 / (0.02 * 0.2))
    assert measured("impact left", evidence) == approx(0.75)


def test_rows_over_many_days():
    # In logs, the days move by 2, -2 and 0, and the nights by 1 and -1.
    logs = [(0, 2), (3, 1), (0, 0)]
    days = [Prices(math.exp(first), math.exp(last) / 1.0005, math.exp(last)) for first, last in logs]
    assert measured("overnight", Evidence(0, 0, 0, days=days)) == approx(math.sqrt(2) / 2)
    assert measured("mean distance", Evidence(0, 0, 0, days=days)) == approx(5)


def test_a_large_order_on_close():
    def update(time, buy, sell):
        return m.AuctionUpdate("A", "C", Decimal(10), buy, sell, Decimal(10), Decimal(10), time_ns=time)

    sent = CLOSE - 10 * MINUTE
    updates = [update(sent + 813, 0, 0), update(sent + 5 * SECOND, 900, 100), update(CLOSE - SECOND, 1000, 800)]
    close = Tape(updates=updates, auctions=[summary("C", CLOSE, 1000, "10.03")])
    evidence = Evidence(0, 0, 0, days=[Prices(NAN, NAN, 10)], large_close=close)
    assert measured("offset", evidence) == 0.75
    assert measured("its price over", evidence) == approx(30)


def test_a_market_that_does_nothing_is_in_no_range():
    nothing = Evidence(1, 1, 1, days=[Prices(NAN, NAN, NAN)])
    assert not [row.title for row in ROWS if row.range and table.passes(row, [row.measure(nothing)])]


def test_the_table_marks_a_row_that_is_in_range_on_fewer_than_eight_in_ten():
    row = Row("odd lots", (0.3, 0.7), ".0%", float)
    results = {row: {"A": [0.3, 0.4, 0.5, 0.7, 0.9], "B": [0.2, 0.4, 0.5, 0.6, NAN]}}
    assert [*table.markdown(results)][2:] == [
        "| odd lots | 30% to 70% | 50% (30% to 90%) | 4 of 5 | 45% (20% to 60%) | **3 of 5** |"
    ]


@pytest.fixture(scope="module")
def aapl(reference_data):
    return real_hour(reference_data)


@pytest.mark.parametrize(
    ("words", "figure", "within"),
    [
        *(("at lag 10", 0.10, 0.01), ("gaps between", 2.1, 0.05), ("by a cancel", 0.93, 0.005)),
        *(("exactly 100", 0.36, 0.005), ("odd lot", 0.53, 0.005), ("hidden", 0.34, 0.005)),
    ],
)
def test_the_real_hour_gives_the_figures_that_were_measured_apart(aapl, words, figure, within):
    assert measured(words, Evidence(0, 0, 0, aapl)) == approx(figure, abs=within)


def test_the_real_hours_signs_and_its_chart(aapl):
    assert stats.sign_memory(aapl.fills, 1) == approx(0.47, abs=0.01)
    assert "LOBSTER" in "".join(ElementTree.fromstring(chart("A day", aapl, aapl)).itertext())


async def test_a_day_of_the_simple_market():
    async with market(Setup([Listing("A", 25 * DOLLAR)], "simple", 2016, 1)) as exchange:
        feed = (await exchange.play_day()).feed
    tape = tapes(decoded(feed))["A"]
    # Its traders come at random, in round lots, and know nothing of the hour.
    day = Evidence(0, 0, 0, tape)
    assert measured("gaps between", day) == approx(0.9, abs=0.15)
    assert measured("kurtosis", day) == approx(3.1, abs=0.7)
    assert measured("first 15 minutes", day) == approx(1, abs=0.2)
    assert measured("odd lot", day) == 0
    assert measured("hidden", day) == approx(0.01, abs=0.01)

    for time in (11 * HOUR, CLOSE):
        few = tapes(decoded(thinned(feed, time)))["A"]
        assert few.quotes[-1].midpoint == stats.midpoint(tape.quotes, time)
        assert (few.auctions, few.updates) == (tape.auctions, tape.updates)
