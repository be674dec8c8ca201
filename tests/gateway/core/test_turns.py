"""Long work is done in slices, with other clients served in between, and no stop or fault leaves it half done."""

import asyncio
import contextlib

import pytest
from msgspec.structs import replace

from bzxsim.api import HoldRule
from engine import commands as c
from engine import events as e
from engine.snapshot import capture
from engine.values.listing import Listing
from engine.values.reasons import Refusal
from feeds import slices
from gateway.core.order_gate import OrderGate
from gateway.settings.model import Account, Journal, Limits, Settings
from tests.system.rig import BoePeer, FixPeer, PurgePeer, Rig

MANY = 20
LEAVER = Settings(accounts=(Account("A", cancel_on_disconnect="all", cancel_on_halt=True), Account("B")))


@pytest.fixture
def shortest_turns(monkeypatch):
    monkeypatch.setattr(slices, "SLICE_S", 0)
    monkeypatch.setattr(slices, "PART", 2)


pytestmark = pytest.mark.usefixtures("shortest_turns")


def order(name, **more):
    return {11: name, 55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "9.00"} | {int(tag[1:]): v for tag, v in more.items()}


def plain(rig, name="A"):
    peer = FixPeer(name, "FIX.4.4")
    peer.owner = f"fix_plain:{name}::BATS:FIX.4.4"
    peer.log_on(rig, "fix_plain")
    return peer


@contextlib.contextmanager
def one_write(peer):
    written, receive = [], peer.connection.data_received
    peer.connection.data_received = written.append
    yield
    peer.connection.data_received = receive
    receive(b"".join(written))


def hang_up(peer):
    peer.connection.wire.close()
    peer.connection.connection_lost(None)


async def with_orders(rig, peer):
    for number in range(MANY):
        peer.request("D", order(f"o{number}"))
    await rig.settle()
    return peer


async def until(condition):
    while not condition():
        await asyncio.sleep(0)


async def heartbeat(peer):
    peer.send("1", {112: "here"})
    await until(lambda: peer.received and peer.received[-1].get(112) == "here")


def cancels(peer):
    return [message[11] for message in peer.by_number.values() if message.get(150) == "4"]


def mass_cancel(rig, peer):
    peer.request("q", {11: "all", 530: 7})


def purge(rig, peer):
    PurgePeer(rig, "A").purge("AB")


def halt(rig, peer):
    rig.waiting = asyncio.create_task(rig.apply(c.Halt("ZVZZT")))


ENDINGS = [mass_cancel, purge, halt, lambda rig, peer: hang_up(peer)]


@pytest.mark.parametrize("kind", [FixPeer, BoePeer])
async def test_another_client_is_served_inside_one_write_and_the_writer_keeps_its_order(kind):
    async with Rig() as rig:
        writer, other = kind("A"), rig.connect("B")
        writer.log_on(rig)
        await rig.settle()
        with one_write(writer):
            for number in range(MANY):
                writer.request("D", order(f"o{number}"))
        if kind is BoePeer:  # the end of its connection must not overtake them
            hang_up(writer)
        await heartbeat(other)
        assert rig.exchange.market.count_open() < MANY
        await rig.settle()
        assert [each.terms.client_order_id for each in rig.exchange.market.orders()] == [f"o{n}" for n in range(MANY)]


async def test_a_kill_inside_one_write_neither_loses_an_order_nor_enters_one_twice(tmp_path):
    async with Rig(data_dir=tmp_path) as rig:
        writer = rig.connect("A")
        await rig.settle()
        with one_write(writer):
            for number in range(MANY):
                writer.request("D", order(f"o{number}", t59=3))
        await until(lambda: len(cancels(writer)) == 5)
    async with Rig(data_dir=tmp_path) as rig:
        writer.log_on(rig)
        await rig.settle()
        writer.recover()
        await rig.settle()
        assert cancels(writer) == [f"o{number}" for number in range(MANY)]


async def test_another_client_is_served_among_the_messages_that_waited_behind_a_gap():
    async with Rig() as rig:
        writer, other = rig.connect("A"), rig.connect("B")
        writer.sent.append(("0", {}))
        await with_orders(rig, writer)
        writer._write(2, "0", {}, {})
        await heartbeat(other)
        assert rig.exchange.market.count_open() < MANY
        await rig.settle()
        assert rig.exchange.market.count_open() == MANY


async def test_what_waits_behind_a_gap_is_bounded_in_bytes():
    async with Rig(Settings(limits=Limits(output_bytes=10_000))) as rig:
        writer = rig.connect("A")
        writer.sent.append(("0", {}))
        for _ in range(4):
            writer.send("1", {112: "x" * 4000})
        await rig.settle()
        assert (writer.received[-1][35], writer.received[-1][58][:16]) == ("5", "over 10000 bytes")


@pytest.mark.parametrize("ending", ENDINGS)
async def test_another_client_is_served_while_many_orders_are_cancelled(ending):
    async with Rig(LEAVER, wire=2026) as rig:
        other, peer = rig.connect("B"), await with_orders(rig, plain(rig))
        ending(rig, peer)
        await until(lambda: rig.exchange.market.count_open() < MANY)
        await heartbeat(other)
        assert rig.exchange.market.count_open() > 0
        await rig.settle()
        assert rig.exchange.market.count_open() == 0


@pytest.mark.parametrize("ending", ENDINGS)
async def test_a_restart_finishes_the_cancels_that_a_kill_interrupted(ending, tmp_path):
    async with Rig(LEAVER, wire=2026, data_dir=tmp_path) as rig:
        peer = await with_orders(rig, plain(rig))
        ending(rig, peer)
        await until(lambda: rig.exchange.market.count_open() < MANY)
    assert rig.exchange.market.count_open() > 0
    async with Rig(data_dir=tmp_path) as rig:  # with no account that would cancel them anyway
        assert (rig.exchange.market.count_open(), rig.journal.state.tables.long_commands.rows) == (0, {})
        peer.log_on(rig, "fix_plain")
        await rig.settle()
        peer.recover()
        await rig.settle()
        assert cancels(peer) == [f"o{number}" for number in range(MANY)]


async def test_a_mass_cancel_is_whole_before_the_senders_next_request_and_spares_that():
    async with Rig() as rig:
        peer = await with_orders(rig, plain(rig))
        peer.received.clear()
        with one_write(peer):
            mass_cancel(rig, peer)
            peer.request("D", order("next"))
        await rig.settle()
        assert [m.get(533) or m[150] for m in peer.received] == [str(MANY), *"4" * MANY, "0"]


async def test_a_mass_cancel_is_finished_for_a_sender_that_is_cut_off():
    async with Rig() as rig:
        peer = await with_orders(rig, plain(rig))
        mass_cancel(rig, peer)
        await until(lambda: cancels(peer))
        await rig.exchange.queue.call(lambda: peer.connection.abort("test"))
        await rig.settle()
        assert rig.exchange.market.count_open() == 0


async def test_a_purge_is_acknowledged_after_its_last_cancel_with_the_held_orders_counted():
    async with Rig(wire=2026) as rig:
        peer = await with_orders(rig, rig.connect("A"))
        await rig.exchange.queue.call(lambda: rig.exchange.holds.rules.add(HoldRule()))
        for number in range(5):
            peer.request("D", order(f"h{number}"))
        await rig.settle()
        (port := PurgePeer(rig, "A")).purge("AB")
        await until(lambda: port.answers)
        assert (port.answers, len(cancels(peer)), len(rig.exchange.holds.all())) == ([MANY + 5], MANY, 0)


async def test_held_orders_that_a_kill_left_half_rejected_never_reach_the_book(tmp_path):
    async with Rig(Settings(holds=(HoldRule(seconds=5),)), data_dir=tmp_path) as rig:
        peer = await with_orders(rig, plain(rig))
        mass_cancel(rig, peer)
        await until(lambda: len(rig.exchange.holds.all()) < MANY)
    assert rig.exchange.holds.all()
    async with Rig(data_dir=tmp_path) as rig:
        assert (len(rig.exchange.holds.all()), rig.exchange.market.count_open()) == (0, 0)


async def test_another_client_is_served_while_every_held_request_is_released():
    async with Rig(Settings(holds=(HoldRule(),))) as rig:
        other, _ = rig.connect("B"), await with_orders(rig, rig.connect("A"))
        released = asyncio.create_task(rig.exchange.queue.call(rig.exchange.holds.release_all))
        await until(rig.exchange.market.count_open)
        await heartbeat(other)
        assert rig.exchange.market.count_open() < MANY
        await released
        assert rig.exchange.market.count_open() == MANY


async def test_a_reset_ends_the_cancels_of_the_old_day():
    async with Rig() as rig:
        mass_cancel(rig, peer := await with_orders(rig, plain(rig)))
        await until(lambda: cancels(peer))
        await rig.exchange.reset(None)
        await with_orders(rig, rig.connect("B"))  # which have the old ones' ids
        assert rig.exchange.market.count_open() == MANY


@pytest.mark.parametrize("commands", [[c.Halt(None)], [c.Halt(None), c.Resume(None)], [c.TripBreaker(1)]])
async def test_a_command_for_every_symbol_does_in_parts_what_it_does_whole(commands, monkeypatch, tmp_path):
    states = []
    for part in (2, 1000):
        monkeypatch.setattr(slices, "PART", part)
        async with Rig(rules="2026", data_dir=tmp_path / str(part)) as rig:
            for command in commands[:-1]:
                await rig.apply(command)
            before = rig.exchange.totals.commands
            last = asyncio.create_task(rig.apply(commands[-1]))
            await until(lambda: rig.exchange.totals.commands > before)  # noqa: B023
            assert bool(rig.exchange.queue.unfinished) == (part == 2)
        last.cancel()
        async with Rig(rules="2026", data_dir=tmp_path / str(part)) as rig:
            states.append(capture(rig.journal.state.engine))
    assert states[0] == states[1]


async def test_a_resumption_that_one_symbol_refuses_resumes_none():
    async with Rig() as rig:
        market = rig.exchange.market
        await rig.apply(c.AddListings(tuple(Listing(f"NEW{n}", 100_000) for n in range(3))))
        await rig.apply(c.Halt(None))
        with pytest.raises(Refusal, match="Halt Auction must be"):
            await rig.apply(c.Resume(None, market.now - 1))
        assert {market.symbol(name).state for name in market.symbols} == {e.TradingState.HALTED}


def fail(*_):
    raise ZeroDivisionError


async def test_a_report_that_cannot_be_written_costs_that_connection(monkeypatch):
    async with Rig(LEAVER) as rig:
        unlucky, other = await with_orders(rig, rig.connect("A")), rig.connect("B")
        monkeypatch.setattr(rig.exchange.sessions.by_id[unlucky.owner], "report", fail)
        other.request("D", order("sell", t54=2))
        await rig.settle()
        assert (unlucky.connection.wire.closed, [m[150] for m in other.received[1:]]) == (True, ["0", "2"])
        assert rig.exchange.market.count_open() == 0


async def test_a_feed_message_that_cannot_be_encoded_costs_no_client(monkeypatch, capfd):
    async with Rig() as rig:
        monkeypatch.setitem(rig.exchange.feeds.handlers, e.Shown, fail)
        peer = await with_orders(rig, rig.connect("A"))
        assert (len(peer.reports()), "the feeds lack a message" in capfd.readouterr().err) == (MANY, True)


async def test_a_fault_in_the_release_of_a_held_request_rejects_that_request(monkeypatch):
    async with Rig(Settings(holds=(HoldRule(seconds=5),))) as rig:
        peer, resume = await with_orders(rig, rig.connect("A")), OrderGate.resume
        monkeypatch.setattr(OrderGate, "resume", lambda *a: (fail if a[2].client_order_id == "o3" else resume)(*a))
        await rig.exchange.clock.jump(rig.exchange.market.now + 5_000_000)
        assert [m[150] for m in peer.received[1:]] == [*"0008", *"0" * (MANY - 4)]


async def test_a_broken_trade_is_forgotten_with_its_day(tmp_path):
    settings = replace(Settings(), journal=Journal(keep_days=1))
    async with Rig(settings, data_dir=tmp_path, date="2016-06-13") as rig:
        exchange, peer, remembered = rig.exchange, rig.connect("A"), []
        for side in (1, 2):
            peer.request("D", order(f"o{side}", t54=side))
        await rig.settle()
        await rig.apply(c.AmendTrade(exchange.history.trade(1), None, restates=True))
        for _ in range(3):
            await exchange.clock.jump(exchange.market.now + 86_400_000_000)
            remembered.append((bool(exchange.history.trade(1)), bool(exchange.market.amendments)))
    assert (remembered[0], remembered[-1]) == ((True, True), (False, False))
    async with Rig(settings, data_dir=tmp_path, date="2016-06-13") as rig:
        assert not rig.exchange.market.amendments


async def test_what_a_batch_queues_for_a_client_that_is_behind_counts_at_once(monkeypatch):
    monkeypatch.setattr(slices, "PART", 1000)
    async with Rig(Settings(limits=Limits(output_bytes=2000))) as rig:
        peer = await with_orders(rig, rig.connect("A"))
        peer.connection.pause_writing()
        await rig.apply(c.CancelAll(peer.owner, "twenty reports in one batch"))
        assert peer.connection.wire.closed


@pytest.mark.parametrize("kind", [FixPeer, BoePeer])
async def test_a_client_that_is_back_before_its_last_requests_are_done_is_let_in_behind_them(kind):
    async with Rig() as rig:
        (peer := kind("A")).log_on(rig)
        await rig.settle()
        with one_write(peer):
            for number in range(MANY):
                peer.request("D", order(f"o{number}"))
        await until(rig.exchange.market.count_open)
        hang_up(peer)
        peer.log_on(rig)
        await rig.settle()
        assert (list(rig.exchange.sessions.refused), peer.connection.session is not None) == ([], True)


async def test_a_resend_that_fails_costs_that_connection(monkeypatch):
    async with Rig() as rig:
        unlucky, other = await with_orders(rig, rig.connect("A")), rig.connect("B")
        monkeypatch.setattr(rig.exchange.sessions.by_id[unlucky.owner], "duplicate", fail)
        unlucky.send("2", {7: 1, 16: 0})
        await heartbeat(other)
        await rig.settle()
        assert (unlucky.connection.wire.closed, rig.task.done()) == (True, False)
