"""The feeds as a subscriber meets them."""

import contextlib
from decimal import Decimal

import pytest

from bzxsim import UdpSubscriber
from bzxsim.wire import messages as m
from bzxsim.wire import pitch
from feeds.recovery.gap_proxy import GapAllowance
from feeds.stream import Stream
from tests.support import connect, read_exactly

FEEDS = ("depth_tcp", "depth_udp", "auction_tcp", "auction_udp")


def test_each_feed_carries_its_share_of_an_opening(bzx):
    feeds = {name: bzx.subscribe(name) for name in FEEDS}
    for feed in feeds.values():
        feed.messages()
    bzx.enter_order("ZVZZT", "buy", 300, "10.02")
    bzx.enter_order("ZVZZT", "sell", 100, "9.98", time_in_force="on_open")
    bzx.advance_to("09:30")
    bzx.halt("ZVZZT")
    bzx.resume("ZVZZT")
    heard = {
        name: [
            type(x).__name__
            for x in feed.messages()
            if getattr(x, "symbol", "ZVZZT") == "ZVZZT" and not isinstance(x, m.Time | m.Notice)
        ]
        for name, feed in feeds.items()
    }
    updates, halt = ["AuctionUpdate"] * 24, ["TradingStatus", "TradingStatus", "AuctionUpdate"]
    assert heard == {
        "depth_udp": ["AddOrder", *updates, "OrderExecuted", "AuctionSummary", *halt],
        "depth_tcp": ["AddOrder", *updates, "ReduceSize", "Trade", "AuctionSummary", *halt],
        "auction_udp": [*updates, "AuctionSummary", *halt],
        "auction_tcp": [*updates, "AuctionSummary", "AuctionUpdate"],
    }
    bzx.extend("ZVZZT", seconds=60)
    assert "extended by 60 s to 09:36:00" in feeds["auction_tcp"].wait_for(m.Notice).text


def test_short_long_and_expanded_forms(bzx, listen):
    bzx.add_symbol("LONGNAME", "1.80")
    receive = listen(bzx.addresses["depth_udp"])
    for symbol, shares, price in (
        ("TEST", 100, "1.80"),
        ("TEST", 100, "0.1234"),
        ("TEST", 100, "700"),
        ("TEST", 70_000, "1.80"),
        ("LONGNAME", 100, "1.80"),
    ):
        bzx.enter_order(symbol, "buy", shares, price)
    kinds = []
    while len(kinds) < 5:
        kinds += [(message[1], len(message)) for message in receive().messages]
    assert kinds == [(0x22, 26), (0x21, 34), (0x21, 34), (0x21, 34), (0x2F, 41)]


def test_prices_stay_exact_by_every_way_in(configured, tmp_path):
    prices = ["8.20", "78.60", "2.30", "1.13"]
    (tmp_path / "s.csv").write_text("symbol,previous_close\n" + "".join(f"S{n},{p}\n" for n, p in enumerate(prices)))
    series = "".join(f'[[series]]\nroot = "X"\nexpiry = 2030-01-18\nright = "call"\nstrike = {p}\n' for p in prices)
    bzx = configured(f'symbols = "s.csv"\n{series}')
    feeds, client = [bzx.subscribe(name) for name in FEEDS], bzx.fix()
    for number, price in enumerate(prices):
        client.buy(f"S{number}", 100, float(price))
        bzx.request("POST", "orders", {"symbol": f"S{number}", "side": "buy", "shares": 100, "price": float(price)})
    bzx.advance_to("09:30")
    exact = [Decimal(price) for price in prices]
    for name, feed in zip(FEEDS, feeds, strict=True):
        messages = feed.messages()
        assert [x.price for x in messages if isinstance(x, m.AuctionSummary)] == exact
        assert [x.price for x in messages if isinstance(x, m.AddOrder)] == [
            p for p in exact for _ in range(2) if "depth" in name
        ]
    assert [Decimal(s.osi_symbol[-8:]) / 1000 for s in bzx.symbols() if s.osi_symbol] == exact


def test_soup_login_replay_and_end_of_session(bzx, soup):
    address = bzx.addresses["depth_tcp"]
    whole = soup(address, 1)
    accepted = whole.readline()
    assert (accepted[:9], accepted[11:]) == (b"A20160615", b"         1\n")
    day = [whole.readline() for _ in range(24)]
    assert day[:2] == [b"S32400000sZVZZT   \n", b"S32400000HZVZZT   T0  \n"]
    for requested, first in ((7, 7), (0, 24)):
        late = soup(address, requested, accepted[1:11].decode())
        assert (int(late.readline()[11:]), late.readline()) == (first, day[first - 1])
    assert soup(address, 1, "OTHER").read() == b"JS\n"
    assert whole.readline() == b"H\n"
    bzx.advance_to("08:00", "2016-06-16")
    assert whole.read().endswith(b"\nS\n")
    assert soup(address, 1).readline()[:9] == b"A20160616"


@pytest.mark.parametrize("name", ["depth_udp", "depth_tcp"])
def test_a_subscriber_follows_the_roll_and_a_reset(bzx, name):
    feed = bzx.subscribe(name)
    bzx.enter_order("ZVZZT", "buy", 100, "9.00", time_in_force="gtx")
    for move_on in (lambda: bzx.advance_to("08:00", "2016-06-16"), bzx.reset):
        move_on()
        feed.wait_for(m.EndOfSession)
        order = bzx.enter_order("ZVZZT", "buy", 200, "8.00")
        feed.wait_for(m.AddOrder, shares=200)
        assert list(feed.book.orders) == [order.order_id]
        if name == "depth_udp":
            assert feed.wait_for(m.UnitClear).sequence == 2


def test_a_lost_last_packet_shows_in_the_heartbeat_and_is_filled(bzx):
    feed = bzx.subscribe("depth_udp")
    bzx.fault("lose_packets", "depth_udp")
    order = bzx.enter_order("ZVZZT", "buy", 100, "9.00")
    assert bzx.faults() == []
    assert feed.wait_for(m.AddOrder).order_id == order.order_id


@pytest.mark.bzx(market=True, start="10:00")
def test_a_late_joiner_on_a_bad_network_ends_with_the_true_book(bzx):
    bzx.advance_by(60)
    feed = bzx.subscribe("depth_udp")
    for kind in ("lose_packets", "repeat_packets", "reorder_packets"):
        bzx.fault(kind, probability=0.15)
    for _ in range(40):
        bzx.advance_by(5)
    sequences = [message.sequence for message in feed.messages() if message.sequence]
    assert sequences == list(range(sequences[0], sequences[-1] + 1))
    for symbol in ("ZVZZT", "PENNY", "SPY"):
        expected = [(o.displayed, o.displayed_shares) for o in bzx.book(symbol).bids if o.displayed]
        assert [(add.price, add.shares) for add in feed.book.side(symbol, "B")] == expected != []


def exchange_blocks(sock, request=None):
    """Sends a block given in hex, and returns the next one that is not a heartbeat."""
    if request:
        sock.sendall(bytes.fromhex(request))
    while (head := read_exactly(sock, 8))[2] == 0:
        pass
    return (head + read_exactly(sock, int.from_bytes(head[:2], "little") - 8)).hex().upper()


LOGIN, ACCEPTED = "1E000100000000001601303030314649524D202041424344303020202020", "0B00010000000000030241"


def test_the_gap_request_proxy_answers_as_in_the_bats_capture(bzx, listen, closing):
    receive, grp = listen(bzx.addresses["gap_udp"]), closing(connect(bzx.addresses["grp"]))
    assert exchange_blocks(grp, LOGIN) == ACCEPTED
    assert exchange_blocks(closing(connect(bzx.addresses["grp"])), LOGIN)[-2:] == b"B".hex()
    assert exchange_blocks(grp, "11000100000000000903010E0000000100") == "12000100000000000A04010E000000010041"
    block = next(block for block in iter(receive, None) if block.messages)
    assert (block.unit, block.sequence, len(block.messages)) == (1, 14, 1)
    for request, status in (
        ("020E0000000100", b"I"),
        ("01010000006500", b"C"),
        ("010E0000000200", b"O"),
        ("01000000000100", b"O"),
    ):
        assert exchange_blocks(grp, f"11000100000000000903{request}")[-16:] == request + status.hex().upper()


def test_gap_allowances():
    allowance = GapAllowance()
    assert [allowance.take(0.5) for _ in range(321)][-2:] == [b"A", b"S"]
    statuses = [allowance.take(1 + number / 300) for number in range(1181)]
    assert (set(statuses[:-1]), statuses[-1], allowance.take(60)) == ({b"A"}, b"M", b"A")


def test_a_spin_gives_the_book_as_of_the_sequence_asked_for(bzx, closing):
    order = bzx.enter_order("ZVZZT", "buy", 100, "9.00")
    spin = closing(connect(bzx.addresses["spin"]))
    assert exchange_blocks(spin, LOGIN) == ACCEPTED
    assert exchange_blocks(spin) == "0E0001000000000006800F000000"
    bzx.cancel_order(order.order_id)
    spin.sendall(bytes.fromhex("0E0001000000000006810F000000"))
    decoder, image = pitch.Decoder(), []
    while not (image and isinstance(image[-1], m.SpinFinished)):
        image += map(decoder.decode, pitch.unpack_block(bytes.fromhex(exchange_blocks(spin))).messages)
    response, *_, add, finished = (x for x in image if not isinstance(x, m.SpinImageAvailable))
    assert (response.through, response.orders, response.status, add.order_id, finished.through) == (
        15,
        1,
        "A",
        order.order_id,
        15,
    )
    assert sum(isinstance(x, m.TradingStatus) for x in image) == 12


async def test_unicast_and_units(configured):
    bzx = configured('[feeds]\nunicast = "127.0.0.1"\nunit_starts = ["M"]')
    assert bzx.addresses["depth_udp_2"].startswith("127.0.0.1:")
    async with contextlib.AsyncExitStack() as stack:
        feeds = [
            await UdpSubscriber.connect(bzx.addresses[f"depth_udp{n}"], spin=bzx.addresses[f"spin{n}"])
            for n in ("", "_2")
        ]
        for feed, symbol in zip(feeds, ("IBM", "MSFT"), strict=True):
            await stack.enter_async_context(feed)
            bzx.enter_order(symbol, "buy", 100, "9.00")
        assert [(await feed.wait_for(m.AddOrder)).symbol for feed in feeds] == ["IBM", "MSFT"]


@pytest.mark.bzx(market=True, start="09:29:30", seed=7)
def test_the_same_seed_gives_the_same_feed_whether_time_jumps_or_steps(bzx):
    runs = []
    for steps in (1, 13):
        bzx.reset()
        for _ in range(steps):
            bzx.advance_by(130 / steps)
        runs.append(bzx.subscribe().messages())
    assert runs[0] == runs[1]
    assert sum(isinstance(x, m.AuctionSummary) and x.shares > 0 for x in runs[0]) >= 9


def test_a_stream_skips_what_is_no_longer_kept():
    stream = Stream("s", 1000, lambda _, first, limit: [b"%d" % first] * (first >= 998))
    assert list(stream.chunks(1, 999)) == [(998, [b"998"]), (999, [b"999"])]


@pytest.mark.parametrize("name", ["depth_udp", "depth_tcp"])
def test_catching_up_crosses_into_the_next_day(bzx, name):
    feed = bzx.subscribe(name)
    bzx.advance_to("16:00")
    feed.messages()
    bzx.advance_to("09:00", "2016-06-16")
    order = bzx.enter_order("ZVZZT", "buy", 200, "8.00")
    assert feed.messages()[-1].order_id == order.order_id
