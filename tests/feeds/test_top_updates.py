"""What TOP and Last Sale say of each kind of event. The lines are written out from the specifications' layouts."""

import pytest

from bzxsim.wire import Wire
from engine import commands as c
from engine import events as e
from engine.values.listing import Listing
from engine.values.terms import Autofill, Routing
from tests.engine.harness import IOC, ON_CLOSE, Market, units
from tests.engine.simulation.subscribers import TopSubscribers


class Watched(Market):
    """Each command gives TOP's lines, without its Seconds and Milliseconds. `sales` has Last Sale's, without times."""

    def __init__(self, symbol="XYZ", wire=Wire.Y2016, **options):
        self.feeds, self.fills = TopSubscribers(wire), []
        super().__init__(**options)
        if symbol != self.symbol:
            self.symbol = symbol
            self.apply(c.AddListings((Listing(symbol, units("10")),)))

    def apply(self, command):
        super().apply(command)
        self.fills += [event for event in self.events if isinstance(event, e.Executed)]
        self.all_lines = self.feeds.check(self.events).decode().splitlines()
        return [line for line in self.all_lines if line[0] not in "TM"]

    @property
    def sales(self):
        return [message[8:].decode() for message in self.feeds.sale_feed.writing.stream.pending]

    def amend(self, fill, price=None, shares=None):
        executions = tuple(each for each in self.fills if each.match_id == fill.match_id)
        return self.apply(c.AmendTrade(executions, units(price), shares))


@pytest.mark.parametrize(
    ("symbol", "price", "shares", "bid", "ask", "trade"),
    [
        ("ABCD", "999.99", 99_999, "bABCD9999999999", "a", "vABCD99999999990099999"),
        ("A", "0.85", 1, "bA   0008500001", "a", "vA   00085000010000001"),
        ("ABCD", "1000.00", 100, "BABCD  0010000000000100", "A", "VABCD  0010000000000100000000100"),
        ("ABCD", "10.00", 100_000, "BABCD  0000100000100000", "A", "VABCD  0000100000100000000100000"),
        ("ABCD", "0.8501", 100, "BABCD  0000008501000100", "A", "VABCD  0000008501000100000000100"),
        ("ABCDE", "10.00", 100, "BABCDE 0000100000000100", "A", "VABCDE 0000100000000100000000100"),
        ("ABCDEF", "10.00", 100, "BABCDEF0000100000000100", "A", "VABCDEF0000100000000100000000100"),
        ("ABCDEFG", "10.00", 100, "EABCDEFG 0000100000000100", "e", "fABCDEFG 0000100000000100000000100"),
        ("ABCDEFGH", "999999.99", 999_999, "EABCDEFGH9999999900999999", "e", "fABCDEFGH9999999900999999000999999"),
    ],
)
def test_each_update_takes_the_shortest_form_that_fits(symbol, price, shares, bid, ask, trade):
    market = Watched(symbol)
    assert market.buy("b", shares, price) == [bid]
    market.cancel("b")
    assert market.sell("s", shares, price) == [ask + bid[1:]]
    assert market.buy("taker", shares, price)[1] == trade
    assert market.sales[0][:27] == f"L{shares:08d}{symbol:<8}{units(price):010d}"


@pytest.mark.parametrize(
    ("symbol", "ask", "line"),
    [
        ("XYZ", "10.05", "uXYZ 01000002000100500100"),
        ("XYZ", "1000.00", "UXYZ   00001000000002000010000000000100"),
        ("ABCDEFG", "10.05", "FABCDEFG 00001000000002000000100500000100"),
    ],
)
def test_a_command_that_changes_both_sides_gives_one_update_which_is_short_only_if_both_fit(symbol, ask, line):
    market = Watched(symbol)
    market.sell("near", 100, "10.00")
    market.sell("far", 100, ask)
    assert market.buy("b", 300, "10.00")[0] == line


def test_sizes_add_up_at_the_best_price_and_nothing_else_is_told():
    market = Watched()
    assert market.buy("first", 100, "10.00") == ["bXYZ 0100000100"]
    assert market.buy("reserve", 900, "10.00", max_floor=200) == ["bXYZ 0100000300"]
    assert market.buy("worse", 100, "9.99") == market.buy("hidden", 100, "10.01", hidden=True) == []
    assert market.cancel("worse") == market.cancel("hidden") == []
    assert market.cancel("first") == ["bXYZ 0100000200"]
    assert market.sell("reload", 200, "10.00") == ["vXYZ 01000002000000200"]  # the bid is as it was
    assert market.cancel("reserve") == ["bXYZ 0000000000"]


def test_figures_that_outgrow_their_fields_stay_at_the_largest_that_fit():
    market = Watched()
    assert market.buy("a", 600_000, "10.00") == ["BXYZ   0000100000600000"]
    assert market.buy("b", 600_000, "10.00", ON_CLOSE) == []
    assert market.buy("c", 600_000, "10.00") == ["BXYZ   0000100000999999"]
    assert market.buy("d", 100, "10.00") == []
    for name in "ef":
        market.sell(name, 900_000, "10.00", ON_CLOSE)
    assert "VXYZ   0000100000999999001800000" in market.to("16:00")


def test_a_volume_of_eight_digits_needs_the_long_form():
    market = Watched()
    for number, shares in enumerate([999_999] * 10 + [9]):
        market.buy(f"b{number}", shares, "10.00", hidden=True)
        lines = market.sell(f"s{number}", shares, "10.00")
    assert lines == ["vXYZ 01000000099999999"]
    market.buy("b", 1, "10.00", hidden=True)
    assert market.sell("s", 1, "10.00") == ["VXYZ   0000100000000001010000000"]


def test_the_fills_of_one_order_are_one_trade_at_the_last_price_even_if_they_change_the_status():
    market = Watched()
    market.buy("a", 100, "9.10")
    market.buy("b", 200, "9.00", hidden=True)
    market.buy("c", 400, "8.90")
    assert market.sell("sweep", 600, "8.90") == ["bXYZ 0089000100", "vXYZ 00890006000000600", "tXYZ     T1  "]
    assert [sale[:27] for sale in market.sales] == [
        "L00000100XYZ     0000091000",
        "L00000200XYZ     0000090000",
        "L00000300XYZ     0000089000",
    ]


def test_a_routed_fill_is_left_out_and_so_is_what_becomes_of_it():
    market = Watched()
    market.away("9.99", "10.01")
    assert market.buy("b", 100, "10.01", IOC, routing=Routing.ROUTABLE) == []
    (fill,) = market.fills
    assert market.amend(fill, "10.00") == market.amend(fill) == market.sales == []


def test_a_jump_tells_each_instant_apart_and_outside_fills_count():
    market = Watched()
    market.buy("b", 200, "10.00", autofill=Autofill(slices=2, interval=1_500_000))
    assert market.all_lines == ["bXYZ 0100000200"]  # the day's first status has told the time
    market.to("10:01")
    first, second = ["bXYZ 0100000100", "vXYZ 01000001000000100"], ["bXYZ 0000000000", "vXYZ 01000001000000200"]
    assert market.all_lines == ["T36001", "M500", *first, "T36003", "M000", *second]
    market.to("10:01:00.250")
    market.buy("c", 100, "10.00")
    market.to("10:01:00.251")
    market.cancel("c")
    assert market.all_lines == ["M251", "bXYZ 0000000000"]


def test_a_break_lowers_the_volume_and_a_correction_is_a_break_and_a_trade():
    market = Watched()
    market.buy("b", 1000, "10.00", standard=True, hidden=True)
    for shares in (100, 300):
        market.apply(c.Fill("me", "b", shares, None))
    first, second = market.fills
    assert market.amend(first) == ["vXYZ 01000003000000300"]
    assert market.amend(second, "9.99", 200) == ["vXYZ 00999002000000200"]
    assert market.amend(second, "9.98", 250) == ["vXYZ 00998002500000250"]
    assert market.amend(second) == ["vXYZ 00998002500000000"]
    assert "".join(sale[0] for sale in market.sales) == "LLBBLBLB"
    assert sorted(sale[-12:] for sale in market.sales if sale[0] == "B") == sorted(
        sale[-12:] for sale in market.sales if sale[0] == "L"
    )


def test_each_day_has_its_own_volume_and_says_nothing_of_an_earlier_days_trade():
    market = Watched(wire=Wire.Y2026)
    market.buy("b", 300, "10.00")
    market.sell("s", 100, "10.00")
    assert market.to("20:00") == ["bXYZ 0000000000"]
    # 16 June 2016 began at 04:00 UTC.
    assert market.next_day("10:00")[0] == "Z360000001466049600000003600020160616"
    assert market.amend(market.fills[0], "9.99") == market.amend(market.fills[0]) == market.sales == []
    market.buy("b2", 50, "10.00")
    assert market.sell("s2", 50, "10.00")[1] == "vXYZ 01000000500000050"


def test_a_status_goes_out_when_it_changes_and_after_the_auction_that_causes_it():
    market = Watched()
    assert market.halt() == ["tXYZ     H0  "]
    assert market.restrict() == ["tXYZ     H1  "]
    assert market.resume() == ["tXYZ     Q1  "]
    assert market.move("10:20") == []
    market.buy("b", 300, "10.00")
    market.sell("s", 100, "10.00")
    assert market.to("10:20") == ["bXYZ 0100000200", "vXYZ 01000001000000100", "tXYZ     T1  "]
