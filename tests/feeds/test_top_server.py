"""TOP's connections, and both feeds through restarts. The server is in this process, on pretend sockets."""

import asyncio
import heapq
from functools import partial
from itertools import count
from types import SimpleNamespace

import pytest

from bzxsim.wire import pitch
from engine import commands as c
from engine.values.listing import Listing
from engine.values.terms import Handling, Side, Terms
from feeds import slices
from feeds.events import CommandEnded
from feeds.extra import top_lines
from feeds.publishers import top_server
from feeds.publishers.top_server import TopServer
from gateway.core.applier import Applier
from gateway.sessions.accounts import admits_subscriber
from gateway.settings.model import Account, Journal, Settings
from tests.feeds.test_bounds import POLICY, Client, until
from tests.feeds.top_model import DepthReader, TopReader
from tests.gateway.market_data.test_bounds import count_calls
from tests.system.rig import Rig

BOTH = ["top", "last-sale"]
LOGON = b"Luser  password  %b\n"
_names = count()


class Subscriber(Client):
    def __init__(self, server, sent=LOGON % b"Y"):
        super().__init__(server)
        self.reading = asyncio.Event()
        self.reading.set()
        self.reader.feed_data(sent)

    async def drain(self):
        await self.reading.wait()

    def get_write_buffer_size(self):
        return int(not self.reading.is_set())

    def take(self):
        lines, self.heard = self.heard.decode().splitlines(), b""
        return lines


@pytest.fixture
async def serve():
    """Gives a rig's server, whose connections end with the test."""
    before = asyncio.all_tasks()

    def server_of(rig, **policy):
        server = TopServer(rig.exchange.top, rig.exchange.market, POLICY._replace(**policy))
        rig.exchange.publishers.append(server)
        return server

    yield server_of
    left = [task for task in asyncio.all_tasks() - before if "handle" in repr(task.get_coro())]
    for task in left:
        task.cancel()
    await asyncio.gather(*left)


async def order(rig, side, shares, cents, symbol="TEST", **handling):
    terms = Terms("api", str(next(_names)), symbol, Side[side], shares, cents * 100, Handling(**handling))
    events = await rig.apply(terms)
    await rig.exchange.drained()
    return events


async def later(rig, milliseconds):
    await rig.apply(c.Advance(rig.exchange.market.now + milliseconds * 1000))


async def spun(server):
    client = Subscriber(server)
    await until(lambda: client.heard.endswith(b"D\n"))
    return client


async def joined(server):
    client = Subscriber(server, LOGON % b"N")
    await until(lambda: client.heard)
    return client


async def passes(times=30):
    for _ in range(times):
        await asyncio.sleep(0)


@pytest.mark.parametrize(
    ("wire", "reference", "day"), [("2016", [], " "), ("2026", ["Z360040001465963200000003600420160615"], "0")]
)
async def test_a_spin_has_each_symbol_that_has_had_a_displayed_order(serve, wire, reference, day):
    async with Rig(feed=["top"], wire=wire) as rig:
        server = serve(rig)
        await order(rig, "BUY", 300, 9999)
        await order(rig, "SELL", 200, 10001)
        await order(rig, "BUY", 100, 9998, hidden=True)
        (accepted, *_) = await order(rig, "SELL", 100, 1000, "ZVZZT")
        for side in ("BUY", "SELL"):
            await order(rig, side, 100, 15100, "IBM", hidden=True)
        await later(rig, 1250)
        await rig.apply(c.Cancel("api", "", accepted.terms.client_order_id))
        await order(rig, "SELL", 50, 9999)
        await later(rig, 2750)
        await order(rig, "BUY", 100, 9000)
        await rig.apply(c.Halt("TEST"))
        assert (await spun(server)).take() == [
            "C",
            *reference,
            f"s36001250ZVZZT   {'0' * 65}T0{day} ",
            f"s36001250TEST    00009999000002500001000100000200360012500000999900000050000000050H0{day} ",
            "D",
        ]
        assert (await joined(server)).take() == ["C", *reference]


@pytest.mark.parametrize(
    ("wait", "told"), [(0, ["T36000", "M000"]), (7, ["T36000", "M007"]), (1007, ["T36001", "M007"])]
)
async def test_a_subscriber_that_joins_within_a_second_is_told_the_time_once(serve, wait, told):
    async with Rig(feed=["top"]) as rig:
        client = await joined(serve(rig))
        await later(rig, wait)
        await order(rig, "BUY", 100, 9999)
        await order(rig, "BUY", 100, 9999)
        assert client.take() == ["C", *told, "bTEST0999900100", "bTEST0999900200"]


async def test_orders_of_one_read_are_told_one_by_one(serve):
    async with Rig(feed=["top"]) as rig:
        client, peer = await joined(serve(rig)), rig.connect("A")
        await rig.settle()
        received, read = peer.connection.data_received, []
        peer.connection.data_received = read.append
        for name, side in enumerate("122"):
            peer.request("D", {11: name, 55: "TEST", 54: side, 38: 200 if side == "1" else 100, 40: 2, 44: 100})
        received(b"".join(read))
        await rig.settle()
        await rig.exchange.drained()
        trades = "vTEST10000001000000100", "vTEST10000001000000200"
        assert client.take()[3:] == ["bTEST1000000200", "bTEST1000000100", trades[0], "bTEST0000000000", trades[1]]


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (b"LALICE secret    Y\r\n", None),
        (b"R\nLalice secret    N\nR\nnonsense\n", None),
        (b"LALICE wrong     Y\n", "no account has this username and password"),
        (b"LBOB   secret    Y\n", "no account has this username and password"),
        (b"LALICE secret    y\n", "the Logon's spin flag is wrong: 'y' is neither Y nor N"),
        (b"LALICE secret    " + b" " * 19 + b"1\n", "expected a Logon, L and 17 characters, not b'L' and 36"),
        (b"bTEST0999900100\n", "expected a Logon, L and 17 characters, not b'b' and 14"),
        (b"\xff" * 2000, "no line feed in 1024 bytes"),
    ],
)
async def test_a_logon_is_accepted_or_else_rejected_with_its_cause_noted(serve, sent, cause):
    async with Rig(feed=["top"]) as rig:
        admits, refusals = partial(admits_subscriber, Settings(accounts=(Account("ALICE", password="secret"),))), []
        client = Subscriber(serve(rig, admits=admits, refused=lambda *said: refusals.append(said[-1])), sent)
        await until(lambda: client.heard)
        await passes()
        expected = ("C", False, []) if cause is None else ("JA", True, [cause])
        assert (client.take()[0], client.closed, refusals) == expected


class WallClock:
    """The time as the server sees it, which moves only when the test says so."""

    def __init__(self, monkeypatch):
        self.now, self._sleepers = 0.0, []
        monkeypatch.setattr(top_server, "monotonic", lambda: self.now)
        monkeypatch.setattr(top_server, "asyncio", SimpleNamespace(**vars(asyncio) | {"sleep": self._sleep}))

    async def _sleep(self, seconds):
        heapq.heappush(self._sleepers, (self.now + seconds, next(_names), woken := asyncio.Event()))
        await woken.wait()

    async def run_to(self, time, stalled=False):
        await passes()
        while self._sleepers and self._sleepers[0][0] <= time:
            due, _, woken = heapq.heappop(self._sleepers)
            self.now = time if stalled else due
            woken.set()
            await passes()
        self.now = time


async def test_a_heartbeat_follows_an_idle_second_and_five_silent_seconds_end_the_connection(serve, monkeypatch):
    clock = WallClock(monkeypatch)
    async with Rig(feed=["top"]) as rig:
        client = await joined(serve(rig, silence_timeout_s=1000))
        await clock.run_to(0.75)
        await order(rig, "BUY", 100, 9999)
        await clock.run_to(1.5)
        assert "H" not in client.take()
        await clock.run_to(3.0)
        assert client.take() == ["H", "H"]
        client.reader.feed_data(b"R\n")
        await clock.run_to(63.75, stalled=True)  # a minute in which the exchange could not have heard it
        await clock.run_to(67.9)
        assert not client.closed
        await clock.run_to(68.0)
        assert client.closed


async def test_a_subscriber_that_does_not_read_holds_up_nobody_and_loses_nothing(serve):
    async with Rig(feed=["top"]) as rig:
        server = serve(rig)
        slow, quick = await joined(server), await joined(server)
        slow.reading.clear()
        for cents in range(9000, 9020):
            await order(rig, "BUY", 100, cents)
        assert (slow.heard.count(b"bTEST"), quick.heard.count(b"bTEST")) == (1, 20)
        slow.reading.set()
        await rig.exchange.drained()
        assert slow.heard == quick.heard


async def test_a_spin_goes_in_parts_between_which_updates_keep_it_true(serve, monkeypatch):
    monkeypatch.setattr(slices, "PART", 3)
    names = [f"S{number}" for number in range(60)]
    async with Rig(feed=["top"]) as rig:
        await rig.apply(c.AddListings(tuple(Listing(name, 100_000) for name in names)))
        for name in names:
            await order(rig, "BUY", 100, 900, name)
        server, rows = serve(rig), count_calls(monkeypatch, top_lines, "spin")
        others = [Subscriber(server) for _ in range(5)]
        assert await until(lambda: all(each.heard.endswith(b"D\n") for each in others), rows) == 3
        client, bids = Subscriber(server), dict.fromkeys(names, 90_000)
        await until(lambda: client.heard)
        for cents in count(901):
            if b"D\n" in client.heard:
                break
            await order(rig, "BUY", 100, cents, name := names[-1 - cents % 7 * 9])
            bids[name] = cents * 100
        assert client.heard.index(b"\nbS") < client.heard.index(b"\nD\n")
        assert TopReader().hear(client.heard).quotes == {name: ((bid, 100), (0, 0)) for name, bid in bids.items()}


async def test_nothing_is_sent_or_spun_before_it_is_stored(serve, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    async with Rig(feed=["top"], data_dir=tmp_path) as rig:
        server = serve(rig)
        early = await joined(server)
        with monkeypatch.context() as patched:
            patched.setattr(rig.journal.store, "append", full)
            patched.setattr("gateway.core.committer.RETRY_S", 0)
            await order(rig, "BUY", 100, 9999)
            late = Subscriber(server)
            await passes()
            assert early.take() == late.take() == ["C"]
        await rig.exchange.queue.caught_up()
        await until(lambda: late.heard.endswith(b"D\n"))
        assert (early.take()[-1], late.take()[0][9:33]) == ("bTEST0999900100", "TEST    0000999900000100")


async def test_a_reset_takes_quotes_and_volumes_to_zero_and_the_connection_goes_on(serve, tmp_path):
    async with Rig(feed=BOTH, data_dir=tmp_path) as rig:
        await order(rig, "BUY", 300, 9999)
        await order(rig, "SELL", 100, 9999)
        client = await spun(server := serve(rig))
        client.take()
        await rig.exchange.reset(None)
        await order(rig, "SELL", 100, 1000, "ZVZZT")
        lines = [line for line in client.take() if line[0] not in "TMt"]
        assert lines == ["bTEST0000000000", "vTEST00000000000000000", "AZVZZT 0000100000000100"]
        assert len(before := (await spun(server)).take()) == 3
    async with Rig(feed=BOTH, data_dir=tmp_path) as rig:
        assert (await spun(serve(rig))).take() == before


def stored(feed):
    stream = feed.current.stream
    return [message for _, messages in stream.chunks(1, stream.stored) for message in messages]


@pytest.mark.parametrize("snapshot_commands", [1, 100_000])
@pytest.mark.parametrize("lives", ["++++", "---+", "+--+", "-+-+"])
async def test_a_killed_day_goes_on_whether_or_not_the_feeds_were_on(serve, tmp_path, lives, snapshot_commands):
    """Each life trades, and amends trades of the one before: it corrects one's size, and breaks the one corrected."""
    settings, fills, spin = Settings(journal=Journal(snapshot_commands=snapshot_commands)), [], None
    for life, mark in enumerate(lives):
        async with Rig(settings, feed=BOTH if mark == "+" else None, data_dir=tmp_path, wire="2026") as rig:
            if mark == "+" and spin is not None:
                assert (await spun(serve(rig))).take() == spin
            await later(rig, 1500)
            name = (await order(rig, "BUY", 1000, 9990 + life, standard=True))[0].terms.client_order_id
            fills.append((await rig.apply(c.Fill("api", name, 300, None)))[0])
            if life > 0:
                await rig.apply(c.AmendTrade((fills[life - 1],), 990_000, 200))
            if life > 1:
                await rig.apply(c.AmendTrade((fills[life - 2],), None))
            await order(rig, "BUY", 100, 10_000, hidden=True)
            await order(rig, "SELL", 150, 9990)
            await rig.apply(c.RestrictShortSales("TEST", life % 2 == 0))
            spin = (await spun(serve(rig))).take() if mark == "+" else None
            if mark == "+":
                depth = DepthReader()
                for message in map(pitch.Decoder().decode, stored(rig.exchange.feeds.depth_udp[0])):
                    depth.hear(message)
                assert stored(rig.exchange.last_sale.feed) == depth.last_sale
                told = TopReader().hear("".join(f"{line}\n" for line in spin).encode())
                assert (told.state(), told.statuses) == (depth.state(), {"TEST": "T1" if life % 2 == 0 else "T0"})
                assert told.volumes == {"TEST": 150 * (life + 1) + 300 + 200 * (life > 0)}


async def test_while_they_are_off_they_have_no_handler_stream_or_row(tmp_path):
    async with Rig(data_dir=tmp_path) as rig:
        await order(rig, "BUY", 100, 9999)
        await order(rig, "SELL", 100, 9999)
        exchange = rig.exchange
        assert type(exchange.forgetter._applier) is Applier and CommandEnded not in exchange.feeds.handlers
        assert not rig.journal.state.tables.whole().keys() & {"tops", "whole_feeds"}
    assert not any(b"top_tcp" in (data := path.read_bytes()) or b"last_sale" in data for path in tmp_path.iterdir())
