"""The way through: one bounded queue, one engine task, and nothing sent before it is stored."""

import asyncio
import errno

import pytest
from msgspec.structs import replace

from engine import commands as c
from engine.core import Engine
from engine.values.reasons import Refusal
from gateway.journal.records import decode_commit
from gateway.journal.store import Store
from gateway.journal.tables import Tables
from gateway.settings.model import Account, Limits, Settings
from tests.system.rig import BoePeer, FixPeer, Rig


def order(name, side=1, price="9.00"):
    return {11: name, 55: "ZVZZT", 54: side, 38: 100, 40: 2, 44: price}


def names(rig):
    return [each.terms.client_order_id for each in rig.exchange.market.orders()]


async def logged_on(rig, *peers):
    for peer in peers:
        peer.log_on(rig)
    await rig.settle()
    return peers


async def test_a_socket_read_only_queues_and_the_engine_task_alone_applies(monkeypatch):
    appliers, apply = set(), Engine.apply
    monkeypatch.setattr(Engine, "apply", lambda *call: appliers.add(asyncio.current_task()) or apply(*call))
    settings = replace(Settings(), accounts=(Account("A", cancel_on_disconnect="all"),))
    async with Rig(settings, market=True) as rig:
        (client,) = await logged_on(rig, FixPeer("A"))
        client.request("D", order("a"))
        assert (rig.exchange.queue.depth, rig.exchange.market.count_open(client.owner)) == (1, 0)
        await rig.settle()
        assert (rig.exchange.queue.depth, rig.exchange.market.count_open(client.owner)) == (0, 1)
        client.connection.connection_lost(None)
        await rig.exchange.clock.jump(rig.exchange.market.now + 60_000_000)
        assert rig.exchange.market.count_open(client.owner) == 0
        await rig.exchange.reset(None)
        assert appliers == {rig.task}


async def test_a_full_queue_pauses_the_sockets_and_serves_them_in_the_order_that_they_came():
    async with Rig(replace(Settings(), limits=Limits(queue=2))) as rig:
        peers = await logged_on(rig, *map(FixPeer, "ABCDE"))
        for peer in peers:
            peer.request("D", order(peer.name))
        assert rig.exchange.queue.depth == 2
        assert [peer.connection.wire.paused for peer in peers] == [False, False, True, True, True]
        await asyncio.sleep(0)
        peers[0].request("D", order("late"))
        await rig.settle()
        assert names(rig) == [*"ABCDE", "late"]
        assert not any(peer.connection.wire.paused for peer in peers)


async def test_a_flood_does_not_keep_another_client_waiting():
    async with Rig() as rig:
        flooder, other = await logged_on(rig, FixPeer("A"), FixPeer("B"))
        for number in range(2000):
            flooder.request("D", order(f"f{number}"))
        await asyncio.sleep(0)
        other.request("D", order("other"))
        await rig.settle()
        assert len(names(rig)) == 2001
        assert names(rig).index("other") < 200, "one turn of 16 KB holds about 120 orders"


async def test_a_session_message_never_overtakes_a_report():
    async with Rig() as rig:
        client = rig.connect("A")
        client.request("D", order("a"))
        client.send("1", {112: "x"})
        client.request("F", {11: "b", 41: "a"})
        client.send("5", {})
        await rig.settle()
        assert [(m[34], m[35]) for m in client.received] == [("1", "A"), ("2", "8"), ("3", "0"), ("4", "8"), ("5", "5")]


@pytest.mark.parametrize("kind", [FixPeer, BoePeer])
async def test_a_request_its_number_and_its_answer_are_stored_together_before_anything_is_sent(
    kind, tmp_path, monkeypatch
):
    async with Rig(data_dir=tmp_path) as rig:
        (client,) = await logged_on(rig, kind("A"))
        commits, append = [], Store.append

        def watch(store, data, *rest):
            batch, tables = decode_commit(data), Tables()
            tables.fold(batch.tables)
            numbers = [record.next_incoming for record in tables.sessions.rows.values()]
            commits.append((b"precious" in bytes(batch.commands), numbers, len(client.reports())))
            append(store, data, *rest)

        monkeypatch.setattr(Store, "append", watch)
        client.request("D", order("precious"))
        await rig.settle()
        assert commits == [(True, [3 if kind is FixPeer else 1], 0)]
        assert len(client.reports()) == 1


async def test_the_cancels_of_a_client_that_is_cut_for_not_reading_are_stored_before_they_are_copied(
    tmp_path, monkeypatch
):
    accounts = Account("SLOW", cancel_on_disconnect="all"), Account("COPY", covers=("SLOW",))
    async with Rig(Settings(accounts=accounts, limits=Limits(output_bytes=32_768)), data_dir=tmp_path) as rig:
        slow, drop = FixPeer("SLOW"), FixPeer("COPY")
        drop.log_on(rig, "drop")
        await logged_on(rig, slow)
        slow.connection.pause_writing()
        copied_by_then, append = [], Store.append

        def cancels_copied():
            return sum(message.get(150) == "4" for message in drop.received)

        def watch(store, data, *rest):
            if b"cancel on disconnect" in bytes(decode_commit(data).commands):
                copied_by_then.append(cancels_copied())
            append(store, data, *rest)

        monkeypatch.setattr(Store, "append", watch)
        sent = 0
        while not slow.connection.wire.closed:
            slow.request("D", order(f"o{(sent := sent + 1)}"))
            await rig.settle()
        assert (copied_by_then, cancels_copied()) == ([0], sent)


async def test_what_a_cut_connection_left_on_the_queue_is_neither_done_nor_counted():
    async with Rig() as rig:
        (client,) = await logged_on(rig, FixPeer("A"))
        cut = asyncio.create_task(rig.exchange.queue.call(lambda: client.connection.abort("test")))
        await asyncio.sleep(0)
        client.request("D", order("a"))
        await cut
        assert (names(rig), rig.exchange.sessions.by_id[client.owner].record.next_incoming) == ([], 2)
        await logged_on(rig, client)
        client.recover()
        await rig.settle()
        assert names(rig) == ["a"]


async def test_an_order_sent_just_before_hanging_up_is_done():
    async with Rig() as rig:
        (client,) = await logged_on(rig, FixPeer("A"))
        client.request("D", order("a"))
        client.connection.wire.close()
        client.connection.connection_lost(None)
        await rig.settle()
        assert names(rig) == ["a"]


async def test_a_script_is_answered_after_its_events_are_out_and_its_refusal_troubles_nobody():
    async with Rig() as rig:
        (client,) = await logged_on(rig, FixPeer("A"))
        client.request("D", order("a"))
        with pytest.raises(Refusal, match="not halted"):
            await rig.apply(c.Resume("ZVZZT"))
        await rig.apply(c.CancelAll(client.owner, "test"))
        assert [m[150] for m in client.received[1:]] == ["0", "4"]


async def test_nothing_leaves_while_the_journal_cannot_be_written(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    async with Rig(data_dir=tmp_path) as rig:
        (client,) = await logged_on(rig, FixPeer("A"))
        stored = rig.exchange.feeds.depth_tcp.current.stream.stored
        monkeypatch.setattr(Store, "append", full)
        client.request("D", order("a"))
        await rig.settle()
        assert ([m[35] for m in client.received], client.connection.wire.closed) == (["A"], True)
        assert rig.exchange.feeds.depth_tcp.current.stream.stored == stored
        assert "disk is full" in rig.exchange.queue.closed_because()


async def test_a_fault_in_one_sessions_step_ends_that_connection_alone(monkeypatch):
    async with Rig() as rig:
        unlucky, other = await logged_on(rig, FixPeer("A"), FixPeer("B"))
        monkeypatch.setattr(rig.exchange.sessions.by_id[unlucky.owner], "resend", lambda *_: 1 / 0)
        unlucky.send("2", {7: 1, 16: 0})
        other.request("D", order("b"))
        await rig.settle()
        assert (unlucky.connection.wire.closed, other.connection.wire.closed, names(rig)) == (True, False, ["b"])
