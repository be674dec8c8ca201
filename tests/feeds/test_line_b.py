"""The second line, and a subscriber that takes both."""

import json

import pytest

from bzxsim.wire import messages as m
from bzxsim.wire.depth_book import DepthBook
from tests.in_process import command_here
from tests.support import command

TWO_UNITS = pytest.mark.bzx(feed="line-b", market=True, start="09:27", config={"feeds": {"unit_starts": ["N"]}})
PAIRS = {"depth_udp": "depth_udp_b", "depth_udp_2": "depth_udp_b_2", "auction_udp": "auction_udp_b"}


def numbered(blocks):
    return [(block.unit, block.sequence + n, data) for block in blocks for n, data in enumerate(block.messages)]


def test_without_the_flag_no_port_opens(bzx):
    assert set(bzx.addresses) == {
        *("http", "fix", "fix_plain", "boe", "drop"),
        *("depth_tcp", "auction_tcp", "depth_udp", "auction_udp", "grp", "gap_udp", "spin"),
    }
    with pytest.raises(KeyError, match="depth_udp_b is not open; it needs --feed line-b"):
        bzx.subscribe("depth_udp_b")


@pytest.mark.parametrize(("feed", "key"), [("top", "top_tcp"), ("last-sale", "last_sale_tcp")])
def test_watch_names_the_flag_that_a_closed_feed_needs(bzx, feed, key):
    done = command_here("watch", feed, exchange=bzx)
    assert (done.returncode, done.stderr) == (1, f"bzxsim: {key} is not open; it needs --feed {feed}\n")


@TWO_UNITS
def test_line_b_has_the_same_messages_and_numbers_in_other_packets(bzx, listen):
    lines = {key: listen(bzx.addresses[key]) for pair in PAIRS.items() for key in pair}
    bzx.advance_to("09:30:05")
    for key_a, key_b in PAIRS.items():
        a, b = lines[key_a].so_far(), lines[key_b].so_far()
        assert numbered(a) == numbered(b)
        assert numbered(a)[-1][1] == bzx.status().sequences[key_a]
        assert {block.sequence for block in a} != {block.sequence for block in b}


@TWO_UNITS
@pytest.mark.parametrize("lossy", ["depth_udp", "depth_udp_b"])
def test_what_one_line_loses_is_not_asked_for(bzx, listen, lossy):
    feed, line, before = bzx.subscribe("depth_udp"), listen(bzx.addresses[lossy]), bzx.status().sequences["depth_udp"]
    bzx.fault("lose_packets", lossy, probability=0.5)
    for _ in range(20):
        bzx.advance_by(5)
    sequences = [message.sequence for message in feed.messages() if message.sequence]
    assert sequences == list(range(before + 1, bzx.status().sequences["depth_udp"] + 1))
    assert len(numbered(line.so_far())) < len(sequences)
    assert (feed.gap_requests, feed.lost) == (0, 0)


@TWO_UNITS
def test_the_auction_feed_needs_only_one_line(bzx):
    feed, whole = bzx.subscribe("auction_udp"), bzx.subscribe("auction_tcp")
    bzx.fault("silence", "auction_udp", count=3)
    bzx.advance_to("09:30")
    heard, expected = (
        [(x.symbol, x.time_ns, x.buy_shares) for x in each.messages() if isinstance(x, m.AuctionUpdate)]
        for each in (feed, whole)
    )
    assert heard == expected
    assert (bool(heard), feed.lost) == (True, 0)


@TWO_UNITS
def test_a_fault_with_no_target_draws_for_each_line_by_the_seed(bzx, listen):
    def arrivals():
        bzx.reset()
        lines = [listen(bzx.addresses[key]) for key in ("depth_udp", "depth_udp_b")]
        bzx.fault("lose_packets", probability=0.5)
        for _ in range(20):
            bzx.enter_order("AAPL", "buy", 1, "1.00")
        return [[sequence for _, sequence, _ in numbered(line.so_far())] for line in lines]

    a, b = arrivals()
    assert a != b
    assert arrivals() == [a, b]


def displayed(orders):
    return [(order.displayed, order.displayed_shares) for order in orders if order.displayed_shares]


@TWO_UNITS
def test_losing_a_tenth_on_each_line_the_book_is_true_through_the_opening_auction(bzx):
    feeds = {unit: bzx.subscribe("depth_udp", unit=unit) for unit in (1, 2)}
    for key in ("depth_udp", "depth_udp_b", "depth_udp_2", "depth_udp_b_2"):
        bzx.fault("lose_packets", key, probability=0.1)
    bzx.set_speed(120)
    looks = []
    while bzx.status().time < "09:30:30":
        looks += ((symbol, bzx.book(symbol)) for symbol in ("AAPL", "IBM", "SPY", "ZVZZT"))
    bzx.set_speed(0)
    for unit, feed in feeds.items():
        messages, book, checked = feed.messages(), DepthBook(), set()
        assert any(isinstance(x, m.AuctionSummary) and x.shares for x in messages)
        unapplied = iter(messages)
        message = next(unapplied)
        for symbol, truth in (look for look in looks if look[1].unit == unit):
            while message is not None and message.sequence <= truth.sequence:
                book.apply(message)
                message = next(unapplied, None)
            for side, orders in (("B", truth.bids), ("S", truth.asks)):
                assert sorted((add.price, add.shares) for add in book.side(symbol, side)) == sorted(displayed(orders))
            checked.add(truth.sequence)
        assert (len(checked) > 1, feed.lost) == (True, 0)


@TWO_UNITS
def test_watch_takes_both_lines_of_every_unit(bzx):
    bzx.fault("silence", "depth_udp")
    bzx.fault("silence", "depth_udp_2")
    bzx.set_speed(20)
    done = command("watch", "depth", "--udp", "--json", "--seconds", 1, exchange=bzx)
    live = [message for message in map(json.loads, done.stdout.splitlines()) if message.get("sequence")]
    assert {message["symbol"] < "N" for message in live if "symbol" in message} == {True, False}
