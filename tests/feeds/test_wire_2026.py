"""The feeds of the 2026 wire, and the wrap of the sequence number."""

import datetime
import struct

import pytest

from bzxsim import Exchange
from bzxsim.wire import messages as m
from bzxsim.wire import pitch
from tests.feeds.test_feeds import ACCEPTED, LOGIN, exchange_blocks
from tests.support import connect

MIDNIGHT = 1_781_496_000  # 2026-06-15 04:00 UTC
DATE = datetime.date(2026, 6, 15)
LAST = 4_294_967_295
Y2026 = {"rules": 2026, "date": "2026-06-15"}


def spin(bzx, sequence=1):
    with connect(bzx.addresses["spin"]) as sock:
        assert exchange_blocks(sock, LOGIN) == ACCEPTED
        sock.sendall(struct.pack("<HBBIBBI", 14, 1, 0, 0, 6, 0x81, sequence))
        decoder, heard = pitch.Decoder(), []
        while not (heard and isinstance(heard[-1], m.SpinFinished)):
            heard += map(decoder.decode, pitch.unpack_block(bytes.fromhex(exchange_blocks(sock))).messages)
    return [message for message in heard if not isinstance(message, m.SpinImageAvailable)]


def statuses(messages):
    return [x.status for x in messages if isinstance(x, m.TradingStatus) and x.symbol == "ZVZZT"]


def outline(messages):
    kept = (x for x in messages if isinstance(x, m.AddOrder | m.AuctionUpdate) and x.symbol in ("ZVZZT", "IBM"))
    return [x.shares if isinstance(x, m.AddOrder) else x.auction_type for x in kept]


@pytest.mark.bzx(**Y2026, start="02:00")
def test_a_symbol_goes_from_s_to_a_and_t(bzx):
    feeds = [bzx.subscribe(name) for name in ("depth_tcp", "depth_udp", "auction_udp")]
    spun = []
    for time in ("02:29:59", "02:30", "04:00"):
        bzx.advance_to(time)
        spun.append(statuses(spin(bzx)))
    assert spun == [["S"], ["A"], ["T"]]
    for feed in feeds[:2]:
        told = [x for x in feed.messages() if isinstance(x, m.TradingStatus) and x.symbol == "ZVZZT"]
        assert [(x.status, x.time_ns // 10**9) for x in told] == [("S", 7200), ("A", 9000), ("T", 14_400)]
    assert statuses(feeds[2].messages()) == ["A", "T"]  # it has no spin to tell it what came before it joined


@pytest.mark.bzx(**Y2026, start="02:00")
def test_the_spin_port_takes_an_instrument_definition_request(bzx):
    bzx.add_series("MSFT", "2026-09-18", "call", "150")
    with connect(bzx.addresses["spin"]) as sock:
        assert exchange_blocks(sock, LOGIN) == ACCEPTED
        sock.sendall(bytes.fromhex("0E00010000000000068400000000"))
        heard = ""
        while not heard.endswith("0286"):
            heard += exchange_blocks(sock)
    assert b"MSFT  260918C00150000NMSFT    " in bytes.fromhex(heard)


@pytest.mark.bzx(**Y2026, start="02:00", wire=2016)
def test_the_2016_wire_has_none_of_it_under_the_same_rules(bzx):
    feed = bzx.subscribe()
    bzx.advance_to("02:30")
    assert statuses(spin(bzx)) == []
    bzx.advance_to("09:00")
    heard, spun = feed.messages(), spin(bzx)
    assert statuses(heard) == ["T"]
    assert not any(isinstance(x, m.TimeReference) for x in heard)
    assert {type(x) for x in spun} == {m.SpinResponse, m.Time, m.TradingStatus, m.SpinFinished}
    assert spun[1].epoch_seconds is None


@pytest.mark.bzx(**Y2026, start="05:00")
def test_each_day_opens_with_a_time_reference(bzx, soup):
    bzx.add_symbol("LONGNAME", "1.80")
    bzx.enter_order("LONGNAME", "buy", 100, "1.80")
    lines = soup(bzx.addresses["depth_tcp"], 1)
    day = [lines.readline() for _ in range(1 + bzx.status().sequences["depth_tcp"])]
    assert day[1] == b"S18000000T1781496000000001800020260615\n"
    assert (day[-1][9:10], day[-1][22:]) == (b"d", b"B000100LONGNAME0000018000Y     \n")
    reference, time = spin(bzx)[1:3]
    assert (reference.midnight, reference.trade_date, time.epoch_seconds) == (MIDNIGHT, DATE, MIDNIGHT + 18_000)
    bzx.advance_to("16:01")  # a day of Auction Updates can overflow a slow subscriber's socket
    feeds = [bzx.subscribe(name) for name in ("depth_udp", "auction_udp")]
    feeds[0].messages()
    bzx.halt("ZVZZT")
    bzx.advance_to("02:30", "2026-06-16")
    for feed in feeds:
        reference = feed.wait_for(m.TimeReference, sequence=1)
        time = feed.wait_for(m.Time, sequence=2)
        assert (reference.midnight, reference.trade_date.day) == (MIDNIGHT + 86_400, 16)
        assert time.epoch_seconds == reference.midnight + time.seconds == reference.midnight + reference.seconds


def test_a_spin_has_the_standing_updates_among_the_adds_after_a_restart_too(tmp_path):
    options = {**Y2026, "start": "15:14:50", "data_dir": tmp_path, "symbols": tmp_path / "s.csv"}
    (tmp_path / "s.csv").write_text("symbol,previous_close,listed\nZVZZT,10,yes\nIBM,100,no\n")
    with Exchange(**options) as bzx:
        client = bzx.fix()
        bzx.enter_order("ZVZZT", "buy", 100, "9.90")
        for enter in (client.buy, client.sell):
            enter("IBM", 500, time_in_force="on_close", tags={9303: "B"})
        bzx.advance_to("15:16")
        bzx.enter_order("IBM", "buy", 200, "99")
        bzx.advance_to("15:17:01")
        bzx.enter_order("ZVZZT", "buy", 300, "9.90")
        assert outline(spin(bzx)) == [100, "M", 200, "C", 300]
    with Exchange(**options) as bzx:
        spun = spin(bzx)
        assert (outline(spun), spun[1].trade_date) == ([100, "M", 200, "C", 300], DATE)
        feed = bzx.subscribe()
        bzx.advance_to("16:00:01")
        bzx.official_close("IBM", "100.50")
        assert feed.wait_for(m.Trade, symbol="IBM").execution_id[0] == "M"
        assert feed.wait_for(m.AuctionSummary, symbol="IBM", auction_type="M").shares == 500
        assert not any(isinstance(x, m.AuctionUpdate) for x in spin(bzx))


def test_the_wrap_in_packets_heartbeats_gaps_and_spins(tmp_path, listen, closing):
    """A day opens with Time, Unit Clear and twelve statuses, which here end two before the last number."""
    first = LAST - 15
    with Exchange(config={"feeds": {"first_sequence": first}}, data_dir=tmp_path) as bzx:
        assert bzx.status().sequences["depth_udp"] == LAST - 2
    with Exchange(data_dir=tmp_path) as bzx:
        live, gaps = listen(bzx.addresses["depth_udp"]), listen(bzx.addresses["gap_udp"])
        feed = bzx.subscribe("depth_udp")
        feed.messages()
        bzx.fault("lose_packets", "depth_udp", count=3)
        for shares in (100, 200, 300):
            bzx.enter_order("ZVZZT", "buy", shares, "9.00")
        assert [x.sequence for x in feed.messages()] == [LAST - 1, LAST, 1, 2]
        assert next(block for block in iter(live, None) if block.sequence < first) == (1, 3, [])
        filled = next(block for block in iter(gaps, None) if block.messages)
        assert (filled.sequence, len(filled.messages)) == (LAST - 1, 4)
        grp = closing(connect(bzx.addresses["grp"]))
        assert exchange_blocks(grp, LOGIN) == ACCEPTED
        for start, count, status in ((LAST - 1, 4, b"A"), (LAST - 1, 5, b"O"), (first - 1, 2, b"O"), (0, 1, b"O")):
            request = struct.pack("<HBBIBBBIH", 17, 1, 0, 0, 9, 3, 1, start, count)
            assert exchange_blocks(grp, request.hex())[-2:] == status.hex().upper()
        response, *_, finished = spin(bzx, LAST)
        assert (response.through, response.orders, finished.through) == (2, 3, LAST)

        bzx.advance_to("20:30")
        feed.messages()
        bzx.fault("lose_packets", "depth_udp")
        bzx.advance_to("09:00", "2016-06-16")
        order = bzx.enter_order("ZVZZT", "buy", 400, "9.00")
        assert feed.wait_for(m.UnitClear).sequence == first + 1
        assert feed.messages()[-1].order_id == order.order_id
    with pytest.raises(RuntimeError, match=f"feeds.first_sequence contradicts .* began at sequence {first}"):
        closing(Exchange(config={"feeds": {"first_sequence": 1}}, data_dir=tmp_path))
