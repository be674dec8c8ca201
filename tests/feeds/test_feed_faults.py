"""Faults on the feeds. Each is either refused, or shows on the wire."""

import asyncio
import select
from typing import get_args

import pytest

from bzxsim import ApiError, Exchange, api
from bzxsim.wire import messages as m
from bzxsim.wire import pitch
from feeds.publishers.udp import Channel, open_socket
from gateway.hosting.feed_faults import connections, lines
from gateway.hosting.feed_faults.tampering import FeedTampering
from gateway.sessions.faults import Faults
from tests.feeds.test_feeds import ACCEPTED, LOGIN, exchange_blocks
from tests.support import connect, read_exactly

pytestmark = pytest.mark.bzx(feed=["line-b", "top", "last-sale"], start="10:00")

UDP = ("depth_udp", "depth_udp_b", "auction_udp", "auction_udp_b", "gap_udp")
SOUP_LOGIN = f"Luser  password  {'':>10}{1:>10}\n".encode()
# By TCP feed, a login and how its answer starts.
TCP = {
    "depth_tcp": (SOUP_LOGIN, b"A"),
    "auction_tcp": (SOUP_LOGIN, b"A"),
    "last_sale_tcp": (SOUP_LOGIN, b"A"),
    "top_tcp": (b"Luser  password  N\n", b"C\n"),
    "grp": (bytes.fromhex(LOGIN), bytes.fromhex(ACCEPTED)),
    "spin": (bytes.fromhex(LOGIN), bytes.fromhex(ACCEPTED)),
}
# What becomes of packets 1, 2 and 3 when the fault hits once: first in force, and then once it is cleared.
ON_UDP = {
    "lose_packets": ([2, 3], []),
    "repeat_packets": ([1, 1, 2, 3], []),
    "reorder_packets": ([2, 1, 3], []),
    "silence": ([2, 3], []),
    "delay": ([], [1, 2, 3]),
}
ON_TCP = ("silence", "delay")


def is_readable(sock):
    return bool(select.select([sock], [], [], 0)[0])


def test_any_other_fault_at_a_feed_or_a_port_is_refused(bzx):
    assert set(TCP) | set(UDP) == set(bzx.addresses) - {"http", "fix", "fix_plain", "boe", "drop"}
    for target in bzx.addresses:
        works = ON_UDP if target in UDP else (*ON_TCP, "disconnect") if target in TCP else ()
        for kind in set(get_args(api.FaultKind)).difference(works):
            with pytest.raises(ApiError, match=r"can never hit|is aimed at one of"):
                bzx.fault(kind, target, seconds=60, rate=1)
    assert bzx.faults() == []


@pytest.mark.parametrize(
    ("kind", "target", "options", "cause"),
    [
        ("silence", "spin_2", {}, "it needs 2 units"),
        ("lose_packets", "depth_udp_b_3", {}, "it needs --feed line-b and 3 units"),
        ("silence", "auction_udp_2", {}, "there is no auction_udp_2"),
        ("delay", "gap_udp_b", {"seconds": 1}, "gap_udp_b is not open"),
        ("silence", "depth_tcp", {"count": 2}, "loses nothing"),
        ("silence", "spin", {"probability": 0.5}, "loses nothing"),
        ("throttle", None, {"rate": 5, "count": 5}, "before any is beyond the rate"),
        ("lose_packets", None, {"probability": 1e-7}, "would never hit"),
    ],
)
def test_a_fault_that_would_do_nothing_is_refused(bzx, kind, target, options, cause):
    with pytest.raises(ApiError, match=cause):
        bzx.fault(kind, target, **options)


def three_packets(bzx, line, grp):
    """Has a line send three packets, and returns their sequence numbers."""
    if line == "gap_udp":
        grp.sendall(b"".join(pitch.pack_blocks(0, 0, [pitch.GAP_REQUEST.pack(1, first, 1) for first in (1, 3, 5)])))
        return [1, 3, 5]
    last = bzx.status().sequences[line.removesuffix("_b")]
    for symbol in ("AAPL", "IBM", "SPY"):
        bzx.restrict_short_sales(symbol, not bzx.symbol(symbol).short_sale_restricted)
    return [last + 1, last + 2, last + 3]


@pytest.mark.parametrize("line", UDP)
def test_each_fault_on_each_line(bzx, listen, closing, line):
    grp, listener = closing(connect(bzx.addresses["grp"])), listen(bzx.addresses[line])
    assert exchange_blocks(grp, LOGIN) == ACCEPTED
    arrivals = (block.sequence for block in iter(listener, None) if block.messages)
    for kind, (in_force, cleared) in ON_UDP.items():
        bzx.fault(kind, line, count=1, **({"seconds": 3600} if kind == "delay" else {}))
        sent = three_packets(bzx, line, grp)
        while bzx.faults():
            pass
        assert [sent.index(next(arrivals)) + 1 for _ in in_force] == in_force, kind
        assert listener.so_far() == []
        bzx.clear_faults()
        assert [sent.index(next(arrivals)) + 1 for _ in cleared] == cleared, kind


def test_a_delay_holds_up_no_report_and_ends_in_a_burst(bzx, listen):
    a, b, client = listen(bzx.addresses["depth_udp"]), listen(bzx.addresses["depth_udp_b"]), bzx.fix()
    for target in (*UDP, *TCP):
        if target != "depth_udp_b":
            bzx.fault("delay", target, seconds=3600)
    for _ in range(5):
        client.buy("ZVZZT", 100, "9.00")
    bzx.advance_to("16:00")
    prompt = [data for block in b.so_far() for data in block.messages]
    assert (a.so_far(), len(prompt) > 700) == ([], True)
    bzx.clear_faults()
    assert [data for block in a.so_far() for data in block.messages] == prompt


@pytest.mark.parametrize(("kind", "feed"), [("delay", "depth_udp"), ("delay", "depth_tcp"), ("silence", "depth_tcp")])
def test_what_is_held_comes_by_itself_once_its_seconds_are_over(bzx, kind, feed):
    subscriber = bzx.subscribe(feed)
    bzx.fault(kind, feed, seconds=0.1)
    order = bzx.enter_order("ZVZZT", "buy", 100, "9.00")
    assert subscriber.wait_for(m.AddOrder).order_id == order.order_id


@pytest.mark.parametrize("kind", ON_TCP)
def test_a_tcp_feed_is_held_until_the_fault_is_cleared(bzx, closing, kind):
    sockets = {}
    for feed, (login, _) in TCP.items():
        bzx.fault(kind, feed, seconds=3600)
        sockets[feed] = closing(connect(bzx.addresses[feed]))
        sockets[feed].sendall(login)
    assert bzx.fix().buy("ZVZZT", 100, "9.00").leaves == 100
    assert not any(map(is_readable, sockets.values()))
    bzx.clear_faults()
    for feed, (_, answer) in TCP.items():
        assert read_exactly(sockets[feed], len(answer)) == answer


def test_a_silent_tcp_feed_loses_nothing_of_a_day_that_a_reset_removes(soup, tmp_path):
    with Exchange(market=True, start="10:00", data_dir=tmp_path) as bzx:
        silenced = soup(bzx.addresses["depth_tcp"], 1)
        assert silenced.readline().startswith(b"A")
        bzx.fault("silence", "depth_tcp")
        bzx.advance_by(2400)
        last = bzx.status().sequences["depth_tcp"]
        bzx.reset()
        day = [line for line in silenced if line != b"H\n"]
    assert (len(day), day[-1]) == (last + 1, b"S\n")
    assert sum(map(len, day)) > 2 * connections.SHARE_BYTES


def test_a_count_is_not_spent_on_a_lost_packet(bzx, listen):
    listener = listen(bzx.addresses["depth_udp"])
    for kind in ("lose_packets", "repeat_packets", "reorder_packets"):
        bzx.fault(kind, "depth_udp")
    _, second, third = three_packets(bzx, "depth_udp", None)
    assert [block.sequence for block in listener.so_far()] == [third, second, second]


class Recorder(asyncio.Protocol, asyncio.Transport):
    """Stands on either side of a stalling transport."""

    def __init__(self):
        self.written, self.paused = b"", False

    def write(self, data):
        self.written += data

    def is_closing(self):
        return False

    def pause_writing(self):
        self.paused = True


async def test_a_connection_spares_heartbeats_a_count_and_holds_no_more_than_the_limit(monkeypatch):
    monkeypatch.setattr(connections, "MAX_HELD_BYTES", 2 * connections.SHARE_BYTES)
    faults, ends = Faults(0), Recorder()
    transport = connections.StallingTransport("depth_tcp", ends, connections.Stalls(faults))
    transport.connection_made(ends)
    faults.add(api.Fault("delay", "depth_tcp", seconds=3600, count=1))
    paused = []
    for data in (b"H\n", *[bytes(connections.SHARE_BYTES)] * 3):
        transport.write(data)
        paused.append(ends.paused)
    assert (ends.written, paused) == (b"H\n", [False, False, False, True])


def test_a_stop_sends_what_is_held(listen, soup):
    with Exchange() as bzx:
        line, stream = listen(bzx.addresses["depth_udp"]), soup(bzx.addresses["depth_tcp"], 25)
        assert stream.readline().startswith(b"A")
        bzx.fault("delay", "depth_udp", seconds=3600)
        bzx.fault("silence", "depth_tcp")
        bzx.enter_order("ZVZZT", "buy", 100, "9.00")
    assert [data[1] for block in line.so_far() for data in block.messages] == [pitch.ADD_SHORT.code]
    assert b"B000100ZVZZT 0000090000" in stream.read()


async def test_past_the_limit_the_oldest_delayed_packets_leave_early(monkeypatch, closing):
    monkeypatch.setattr(lines, "MAX_DELAYED", 2)
    sock, faults = closing(open_socket("127.0.0.1", 0, False)), Faults(0)
    channel = Channel(sock, sock.getsockname())
    FeedTampering(faults, {"depth_udp": channel})
    faults.add(api.Fault("delay", "depth_udp", seconds=3600))
    channel.send([b"", b"1", b"22", b"333"])
    assert [await asyncio.get_running_loop().sock_recv(sock, 9) for _ in range(2)] == [b"", b"1"]
    assert not is_readable(sock)
