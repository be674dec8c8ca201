"""The 2026 wire against Cboe's Multicast PITCH 2.41.66, whose pages are given. The exchange is in this process."""

import asyncio
import datetime
import struct
from functools import partial

import pytest

from bzxsim.wire import ascii_pitch, pitch
from bzxsim.wire import messages as m
from engine import commands as c
from engine.values.listing import Listing, SecurityType, Series
from engine.values.terms import Handling, Side, Terms, TimeInForce
from feeds.feed import Unsequenced
from feeds.recovery.spin import SpinServer
from feeds.recovery.spin_snapshot import symbol_mappings, take_spin_snapshot
from feeds.slices import at_once
from gateway.settings.model import Schedule
from gateway.settings.toml import parse_time
from gateway.settings.trading_days import next_trading_date, since_midnight, trading_day
from tests.feeds.test_bounds import LOGIN, POLICY, Client, spin_server, spun, until
from tests.system.rig import BoePeer, Rig

MIDNIGHT = 1_781_496_000  # 2026-06-15 04:00 UTC
OPTION = Listing(
    "00mEVO", 10_000, SecurityType.OPTION, False, series=Series("MSFT", datetime.date(2019, 9, 20), True, 1_500_000)
)
IPO = c.AnnounceIpo("NEW", SecurityType.STOCK, 200_000, quote_only_at=(MIDNIGHT + 39_600) * 10**6)
MAPPING = b"\x26\x2e00mEVOMSFT  190920C00150000NMSFT    "  # p114


def rig_2026(start="02:00", **flags):
    return Rig(**{"rules": 2026, "date": "2026-06-15", "start": start} | flags)


def stored(feed):
    stream = feed.current.stream
    return [data for _, messages in stream.chunks(1, stream.stored) for data in messages]


def decoded(feed):
    return list(map(ascii_pitch.decode if "tcp" in feed.key else pitch.Decoder().decode, stored(feed)))


def statuses(messages, symbol):
    return [x.status + x.reg_sho for x in messages if isinstance(x, m.TradingStatus) and x.symbol == symbol]


async def told(rig, symbol="ZVZZT"):
    """A symbol's statuses today, each with its Reg SHO action. The feeds agree, and a spin has the last one."""
    data = rig.exchange.feeds
    binary, *others = (statuses(decoded(x), symbol) for x in (data.depth_udp[0], data.auction_udp, data.depth_tcp))
    assert others == [binary, binary]
    assert statuses(await spin(rig), symbol) == binary[-1:]
    return " ".join(binary)


async def spin(rig):
    client = await spun(spin_server(rig, []))
    client.task.cancel()
    return client.messages(m.Message)


def at(day, time):
    return day.midnight + since_midnight(parse_time(time))


async def advance(rig, time):
    await rig.apply(c.Advance(at(rig.exchange.market.day, time)))


@pytest.mark.parametrize(
    ("flags", "at_first", "by_08"),
    [
        ({}, "S0", "S0 A0 T0"),
        ({"start": "03:00"}, "S0 A0", "S0 A0 T0"),
        ({"start": "05:00"}, "S0 T0", "S0 T0"),
        ({"rules": 2016, "wire": 2026}, "S0", "S0 T0"),
        ({"rules": 2011, "wire": 2026}, "S0", "S0 T0"),
        ({"wire": 2016}, "", "T0"),
        ({"rules": 2016}, "", "T0"),
    ],
)
async def test_a_day_and_a_reset_start_with_status_s(flags, at_first, by_08):
    """p45"""
    async with rig_2026(**flags) as rig:
        assert await told(rig) == at_first
        await advance(rig, "08:00")
        assert await told(rig) == by_08
        await rig.exchange.reset(None)
        assert await told(rig) == at_first


async def test_the_bytes_of_a_start_and_of_a_spin_before_orders_are_taken():
    """p15, p28 to p30 and p45. The date is before 2026-11-02, since the wire has that day's formats on any."""
    async with rig_2026() as rig:
        data, symbols = rig.exchange.feeds, list(rig.exchange.market.symbols)
        reference, time, clear, *rest = stored(data.depth_udp[0])
        offset = clear[2:]
        assert reference == struct.pack("<BBII4sI", 18, 0xB1, MIDNIGHT, 7200, offset, 20260615)
        assert (time, clear[:2]) == (struct.pack("<BBII", 10, 0x20, 7200, MIDNIGHT + 7200), b"\x06\x97")
        assert rest == [b"\x12\x31%b%-8bS0  " % (offset, symbol.encode()) for symbol in symbols]
        assert [x for x in stored(data.depth_tcp) if b"ZVZZT" in x] == [b"07200000sZVZZT   ", b"07200000HZVZZT   S0  "]
        assert stored(data.auction_tcp) == []
        image = [(x.symbol, x.status) for x in await spin(rig) if isinstance(x, m.TradingStatus)]
        assert image == [(symbol, "S") for symbol in symbols]


RESTRICT, LIFT = (c.RestrictShortSales("ZVZZT", active) for active in (True, False))


@pytest.mark.parametrize(
    ("commands", "before", "after"),
    [
        ([c.Halt("ZVZZT")], "S0", "S0 H0"),
        ([c.Halt(None)], "S0", "S0 H0"),
        ([RESTRICT], "S0 S1", "S0 S1 A1"),
        ([RESTRICT, LIFT], "S0 S1 S0", "S0 S1 S0 A0"),
    ],
)
async def test_halts_and_restrictions_before_orders_are_taken(commands, before, after):
    async with rig_2026() as rig:
        for command in commands:
            await rig.apply(command)
        assert await told(rig) == before
        await advance(rig, "02:30")
        assert await told(rig) == after


async def test_the_next_day_starts_with_the_restriction_and_then_the_halt_that_carry_over():
    async with rig_2026("19:00") as rig:
        for command in (RESTRICT, RESTRICT, c.Halt("ZVZZT")):
            await rig.apply(command)
        assert await told(rig) == "S0 T0 T1 H1"
        await advance(rig, "20:00")
        await rig.apply(c.AddListings((Listing("LATE", 100_000),)))
        await rig.apply(c.RestrictShortSales("LATE", True))
        assert isinstance(decoded(rig.exchange.feeds.depth_udp[0])[-1], m.EndOfSession)
        market = rig.exchange.market
        day = trading_day(next_trading_date(market.day.date), Schedule(), market.rules.edition)
        await rig.apply(c.StartDay(day, day.first))
        assert (await told(rig), await told(rig, "LATE")) == ("S1 H1", "S1 A1")


@pytest.mark.parametrize(
    ("start", "command", "expected"),
    [
        ("02:00", c.AddListings((Listing("NEW", 100_000),)), "S0"),
        ("03:00", c.AddListings((Listing("NEW", 100_000),)), "S0 A0"),
        ("10:00", c.AddListings((Listing("NEW", 100_000),)), "S0 T0"),
        ("02:00", IPO, "S0"),
        ("05:00", IPO, "S0 H0"),
    ],
)
async def test_a_symbol_that_is_added_starts_with_status_s(start, command, expected):
    async with rig_2026(start) as rig:
        await rig.apply(command)
        assert await told(rig, "NEW") == expected


async def test_a_restart_after_a_kill_repeats_no_status(tmp_path):
    async with rig_2026(data_dir=tmp_path) as rig:
        before = stored(rig.exchange.feeds.depth_udp[0])
    async with rig_2026(data_dir=tmp_path) as rig:
        assert (stored(rig.exchange.feeds.depth_udp[0]), await told(rig)) == (before, "S0")
        await advance(rig, "04:00")
        assert await told(rig) == "S0 A0 T0"


@pytest.mark.parametrize("wire", [2016, 2026])
async def test_offsets_have_nanoseconds_and_agree_with_boe(wire):
    """p18"""
    async with rig_2026("05:00", rules=2016, wire=wire) as rig:
        (peer := BoePeer("B")).log_on(rig)
        for number, time in enumerate(("08:00:00.123456", "08:00:00.999999", "08:00:01")):
            await advance(rig, time)
            peer.request("D", {11: f"o{number}", 55: "ZVZZT", 54: 1, 38: 100, 44: "9.00"})
            await rig.settle()
        times = [x.time_ns for x in decoded(rig.exchange.feeds.depth_udp[0]) if isinstance(x, m.AddOrder)]
        assert [time // 1000 - 28_800_000_000 for time in times] == [123_456, 999_999, 1_000_000]
        assert {time % 1000 > 0 for time in times} == {wire == 2026}
        assert [MIDNIGHT * 10**9 + time for time in times] == [x["TransactionTime"] for x in peer.messages]


async def test_a_spin_ends_in_the_second_of_the_feed():
    """p15. Its own Time is never the older one, so it needs no other at its end."""
    async with rig_2026("16:30") as rig:
        server = spin_server(rig, [])
        await rig.apply(Terms("api", "o", "ZVZZT", Side.BUY, 100, 90_000, Handling(time_in_force=TimeInForce.GTX)))
        for time, command, second in (("16:31", RESTRICT, 59_460), ("16:32", LIFT, 59_520)):  # on one snapshot
            await advance(rig, time)
            await rig.apply(command)
            await advance(rig, f"{time}:30")
            client = await spun(server)
            client.task.cancel()
            assert [x.seconds for x in client.messages(m.Time)] == [second]
            assert len(client.messages(m.AddOrder)) == 1


@pytest.mark.parametrize(("wire", "expected"), [(2026, MAPPING), (2016, b"\x1e" + MAPPING[1:30])])
async def test_a_symbol_mapping_names_the_underlying(wire, expected):
    """p44"""
    async with rig_2026(wire=wire) as rig:
        waiting = rig.exchange.feeds.depth_udp[0].listeners[asyncio.Event()] = Unsequenced()
        await rig.apply(c.AddListings((OPTION,)))
        assert waiting.take(2) == at_once(symbol_mappings(rig.exchange.market, rig.exchange.feeds, 1)) == [expected]
        assert pitch.Decoder().decode(expected).underlying == {2026: "MSFT", 2016: None}[wire]


DEFINITIONS = [bytes.fromhex("0B85000000000100000041"), MAPPING, bytes.fromhex("0286")]


@pytest.mark.parametrize(
    ("requests", "expected"),
    [
        (["068400000000"], DEFINITIONS),
        (["068401000000"], [bytes.fromhex("0B8500000000000000004F")]),
        (["068400000000", "068400000000"], [bytes.fromhex("0B85000000000000000053"), *DEFINITIONS]),
        (["068400000000", "068101000000"], [bytes.fromhex("0B82000000000000000053"), *DEFINITIONS]),
    ],
)
async def test_the_spin_server_gives_the_symbol_mappings(requests, expected):
    """p16, and p68 to p70"""
    async with rig_2026() as rig:
        await rig.apply(c.AddListings((OPTION,)))
        market, data = rig.exchange.market, rig.exchange.feeds
        snapshot, mappings = (partial(each, market, data, 1) for each in (take_spin_snapshot, symbol_mappings))
        client = Client(SpinServer("spin", data.depth_udp[0], snapshot, POLICY, mappings))
        client.send(LOGIN, *map(bytes.fromhex, requests))
        await until(lambda: expected[-1] in client.heard)
        client.task.cancel()
        heard = [x for block in pitch.BlockFramer().feed(client.heard) for x in block.messages]
        assert [x for x in heard[1:] if x[1] != pitch.SPIN_IMAGE_AVAILABLE.code] == expected
