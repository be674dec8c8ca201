"""What one client of the feeds' servers can cost the others. Work is counted in passes of the loop, never timed."""

import asyncio
import contextlib
import gc
import weakref
from collections import Counter

import pytest

from bzxsim.wire import messages as m
from bzxsim.wire import pitch
from engine import commands as c
from feeds.feed import MAX_UNSEQUENCED, Feed, FeedSession, Unsequenced
from feeds.publishers.soup_server import SoupServer
from feeds.publishers.subscriptions import AWAITED_REPLAY
from feeds.recovery import spin
from feeds.recovery.gap_proxy import MAX_WAITING, GapAllowance, GapProxy
from feeds.recovery.server import REQUESTS_IN_A_TURN
from feeds.recovery.spin_image import SpinImage
from feeds.recovery.spin_snapshot import take_spin_snapshot
from feeds.stream import CHUNK, Stream
from feeds.tcp import LoginPolicy
from tests.gateway.market_data.test_bounds import count_calls, enter
from tests.system.rig import Rig

POLICY = LoginPolicy(lambda *_: True, print, 500, 10, 15)
LOGIN = pitch.LOGIN.encode(m.Login("", "user", "password"))


class Client:
    """It is also the writer of its own connection, and takes whatever is written."""

    def __init__(self, server):
        self.transport, self.heard, self.closed = self, b"", False
        self.reader = asyncio.StreamReader()
        self.task = asyncio.create_task(server.handle(self.reader, self))

    def send(self, *messages):
        self.reader.feed_data(b"".join(pitch.pack_blocks(0, 0, messages)))
        return self

    def messages(self, kind):
        decoder, blocks = pitch.Decoder(), pitch.BlockFramer().feed(self.heard)
        return [x for block in blocks for x in map(decoder.decode, block.messages) if isinstance(x, kind)]

    def write(self, data):
        self.heard += data

    async def drain(self):
        pass

    def close(self):
        self.closed = True

    def is_closing(self):
        return self.closed

    def get_extra_info(self, _):
        return "127.0.0.1", 1

    def get_write_buffer_size(self):
        return 0


async def until(condition, work=()):
    """Returns the most that `work` grew in one pass of the loop."""
    most = 0
    async with asyncio.timeout(30):
        while not condition():
            before = len(work)
            await asyncio.sleep(0)
            most = max(most, len(work) - before)
    return most


def stored_feed(count, read):
    return Feed("feed", 1, FeedSession(Stream("s", count, read), "2016061500"))


def spin_server(rig, snapshots):
    def snapshot():
        snapshots.append(None)
        return take_spin_snapshot(rig.exchange.market, rig.exchange.feeds, 1)

    return spin.SpinServer("spin", rig.exchange.feeds.depth_udp[0], snapshot, POLICY)


async def spun(server):
    client = Client(server).send(LOGIN, pitch.SPIN_REQUEST.pack(1))
    await until(lambda: client.closed or client.heard.endswith(pitch.SPIN_FINISHED.pack(1)))
    return client


async def test_spins_share_one_snapshot_which_is_read_in_parts_and_then_forgotten(monkeypatch):
    monkeypatch.setattr("feeds.slices.SLICE_S", 0)
    async with Rig() as rig:
        await enter(rig, range(1, 1001))
        server, applied = spin_server(rig, snapshots := []), count_calls(monkeypatch, SpinImage, "_apply")
        spins = asyncio.gather(*(spun(server) for _ in range(20)))
        assert await until(spins.done, applied) <= CHUNK
        clients = await spins
        assert (len(snapshots), len(applied) < 1100) == (1, True)
        assert {len(client.messages(m.AddOrder)) for client in clients} == {1000}

        await rig.apply(c.Cancel("api", "x", "", min(order.id for order in rig.exchange.market.orders())))
        await enter(rig, [1001])
        monkeypatch.setattr(spin, "KEPT_S", 0)
        base = weakref.ref(server._base)
        clients.append(await spun(server))
        assert [int(add.price * 100) for add in clients[-1].messages(m.AddOrder)] == list(range(2, 1002))
        assert len(snapshots) == 1
        for client in clients:
            client.reader.feed_eof()
        await until(lambda: all(client.closed for client in clients))
        await until(lambda: gc.collect() >= 0 and base() is None)


async def test_a_snapshot_that_is_far_behind_is_not_used_again(monkeypatch):
    monkeypatch.setattr(spin, "STALE_AFTER", 10)
    async with Rig() as rig:
        server = spin_server(rig, snapshots := [])
        await spun(server)
        await enter(rig, range(1, 21))
        assert (len((await spun(server)).messages(m.AddOrder)), len(snapshots)) == (20, 2)


async def test_a_fault_in_a_spin_costs_one_connection(monkeypatch):
    async with Rig() as rig:
        await enter(rig, range(1, 21))
        server = spin_server(rig, [])
        with monkeypatch.context() as broken:
            broken.setattr(SpinImage, "_apply", lambda *_: 1 / 0)
            victim = await spun(server)
        with pytest.raises(ExceptionGroup):
            await victim.task
        assert (victim.closed, len((await spun(server)).messages(m.AddOrder))) == (True, 20)


class Group:
    sent_at = float("inf")

    def __init__(self):
        self.firsts = []

    def send(self, packets):
        self.firsts += (pitch.unpack_block(packet).sequence for packet in packets)


@contextlib.asynccontextmanager
async def proxying(read=lambda _, first, limit: [pitch.DELETE.pack(0, 1)] * limit):
    proxy = GapProxy([stored_feed(100_000, read)], [group := Group()], POLICY)
    task = asyncio.create_task(proxy.run())
    yield proxy, group
    assert task.cancel()


def gaps(*firsts, count=1):
    return [pitch.GAP_REQUEST.pack(1, first, count) for first in firsts]


async def test_a_flood_of_requests_on_many_connections_is_answered_a_few_in_each_pass(monkeypatch):
    async with proxying() as (proxy, _):
        answers = count_calls(monkeypatch, GapProxy, "_take")
        for _ in range(20):
            Client(proxy).send(LOGIN, *gaps(*[0] * 400))
        assert await until(lambda: len(answers) == 8000, answers) <= REQUESTS_IN_A_TURN


async def test_one_clients_gaps_do_not_keep_anothers_waiting_and_are_bounded(monkeypatch):
    monkeypatch.setattr(GapAllowance, "take", lambda *_: b"A")
    async with proxying() as (proxy, group):
        answers = count_calls(monkeypatch, GapProxy, "_take")
        greedy = Client(proxy).send(LOGIN, *gaps(*range(1, 6001, 2)))
        await until(lambda: len(answers) == 3000)
        assert Counter(x.status for x in greedy.messages(m.GapResponse))["A"] <= MAX_WAITING + len(group.firsts) + 1
        Client(proxy).send(LOGIN, *gaps(90_000))
        await until(lambda: len(answers) > 3000)
        before = len(group.firsts)
        await until(lambda: 90_000 in group.firsts)
        assert group.firsts.index(90_000) <= before + 2


async def test_gaps_that_touch_are_sent_once_even_if_the_client_has_gone_and_a_fault_loses_one():
    async with proxying(lambda _, first, limit: [pitch.DELETE.pack(0, 1 // (first - 1))] * limit) as (proxy, group):
        Client(proxy).send(LOGIN, *gaps(1, 100, 105, 100, 200, count=10)).reader.feed_eof()
        await until(lambda: 200 in group.firsts)
        assert group.firsts == [100, 200]


async def test_replays_read_one_chunk_in_each_pass_and_no_post_waits_for_a_long_one():
    reads = []
    feed = stored_feed(2 * AWAITED_REPLAY, lambda _, first, limit: reads.append(first) or [b"x\n"] * limit)
    server = SoupServer(feed, POLICY)
    clients = [Client(server) for _ in range(20)]
    for client in clients:
        client.reader.feed_data(f"Luser  password  {'':>10}{1:>10}\n".encode())
    assert await until(lambda: len(reads) >= 100, reads) <= 2
    assert server.sent_check()()
    await until(lambda: max(reads) > AWAITED_REPLAY + 2 * CHUNK)
    is_sent = server.sent_check()
    assert not is_sent()
    await until(is_sent)


def test_unsequenced_messages_come_in_order_and_have_a_bound():
    waiting = Unsequenced()
    for batch in ([b"a", b"b", b"c"], [], [b"d"], [b"e"] * MAX_UNSEQUENCED, [b"lost"]):
        waiting.add(batch)
    assert [waiting.take(2), waiting.take(3)] == [[b"a", b"b"], [b"c", b"d", b"e"]]
    assert (set(waiting.take(2 * MAX_UNSEQUENCED)), len(waiting)) == ({b"e"}, 0)
