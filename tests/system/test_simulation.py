"""Random clients, holds, rules, reused ids, mass requests, market data, faults, purges, clock jumps and crashes.

Then each client's view equals the engine's, and each FIX request has been answered exactly once.
"""

import asyncio
import contextlib
import datetime
import functools
import os
import random
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, wait
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from bzxsim._clients.arbitration import Arbiter
from bzxsim.api import AutofillRule, Fault, HoldRule, Lockout, Send, SequenceNumbers
from bzxsim.prices import to_units
from bzxsim.wire import ascii_pitch, fix, pitch
from bzxsim.wire.depth_book import DepthBook
from engine import commands as c
from engine.snapshot import capture
from engine.values.priority import Place
from engine.values.reasons import Reason, Refusal
from engine.view import MarketView
from feeds import slices
from feeds.extra import top_lines
from feeds.publishers.udp import pack_for_line_b
from gateway.control.routes.faults import clear_faults, inject_fault
from gateway.control.routes.market import book as book_route
from gateway.control.routes.sessions import delete_session, send, set_sequence
from gateway.core.applier import Applier
from gateway.errors import UserError
from gateway.intake import queue
from gateway.journal import opening, state
from gateway.journal.logs import stored_days
from gateway.journal.records import encode
from gateway.journal.replay import Replay
from gateway.sessions.fix.inquiries.subscriptions.publisher import FixPublisher
from gateway.sessions.session import Session
from gateway.settings.model import Account, Journal, Limits, Market, Settings
from gateway.staging.held_lines import own_id
from tests.engine.simulation.checker import Checker, Violation
from tests.feeds.top_model import DepthReader, TopReader
from tests.system.answers import check_answered_once, unanswered_inquiries
from tests.system.rig import BoePeer, FixPeer, PurgePeer, Rig

QUICK_SEEDS = 8
SEEDS = range(int(os.environ.get("BZXSIM_SEEDS", QUICK_SEEDS)))
INSTRUCTIONS = [
    {},
    {},
    {59: 5},
    {59: 5},
    {59: 3},
    {59: 7},
    {59: 2},
    {111: 100},
    {9479: "I"},
    {9303: "B", 9479: "M"},
    {40: "P", 18: "M"},
]
FEEDS = [["top", "last-sale"], None, ["top"], ["last-sale"]]  # some days have both from first to last
MARKET_CLOSE = {55: "AWAY", 40: 1, 44: 0, 59: 7, 9303: "B"}
Y2026_INSTRUCTIONS = [
    {59: "E"},
    {59: "X"},
    {40: 1, 44: 0},
    {44: 10.6},
    {44: 9.4},
    MARKET_CLOSE,
    MARKET_CLOSE | {25020: "D"},
    {7699: 1},
    {7699: 1, 7692: "C"},
    *[{7692: "SF"}] * 2,
]
VISITOR = Account("E", reset_at=datetime.time(15, 30), reset_on_logon=True)
Y2026_COMMANDS = [
    *(c.SetReferencePrice("ZVZZT", price) for price in (95_000, 100_000, 105_500)),
    c.Pause("ZVZZT"),
    c.TripBreaker(1),
    *(c.SetOfficialClose("AWAY", price) for price in (400_000, 401_000)),
]


@pytest.mark.parametrize(
    ("rules", "seed", "model"),
    [
        *(("2016", seed, "simple") for seed in SEEDS),
        *(("2026", seed, "simple") for seed in SEEDS[: len(SEEDS) // 4]),
        *((("2016", "2026")[seed % 2], seed, "lifelike") for seed in SEEDS[: len(SEEDS) // 4]),
    ],
)
async def test_simulation(rules, seed, model, tmp_path, monkeypatch):
    dice = random.Random(seed)
    check_every_command(monkeypatch, seed)
    interrupt_at_random(monkeypatch, seed)
    keep_real_time_out(monkeypatch)
    monkeypatch.setattr(state, "PART_ORDERS", (2, 5, 2000)[seed // 2 % 3])
    journal = Journal(snapshot_commands=dice.choice([20, 300, 100_000]), keep_days=100)
    settings = replace(Settings(), journal=journal, market=Market(actions_per_second=0.02, max_symbols=1))
    settings = replace(settings, limits=Limits(queue=(1, 2, 256)[seed % 3]))
    flags = {"rules": rules, "start": "09:20"}
    if rules == "2026":
        # Each listed symbol has 1,800 Auction Updates a day for the checker to look at.
        (symbols := tmp_path / "symbols.csv").write_text("symbol,previous_close,listed\nZVZZT,10,true\nAWAY,40,false\n")
        flags |= {"start": ("03:55", "15:00", "09:20")[seed % 3], "symbols": symbols}
        accounts = Account("A", cancel_on_halt=True), Account("B", early_orders="seven"), Account("C", firm="A")
        settings = replace(settings, accounts=(*accounts, Account("D", cancel_on_disconnect="continuous"), VISITOR))
    flags |= {"market_model": model, "market": seed % 2 == 0 or model == "lifelike"}
    if model == "lifelike":  # it is thin and calm, so that it stays among the peers' prices and the checker keeps up
        rows = "symbol,previous_close,listed,volume,volatility\nZVZZT,10,true,20000,0.3\nAWAY,40,false,,\n"
        (symbols := tmp_path / "symbols.csv").write_text(rows)
        flags["symbols"] = symbols
    if seed % 4 >= 2:
        flags["dialect"] = "broker"
    peers, names = [FixPeer("A"), FixPeer("B"), BoePeer("C"), FixPeer("D", "FIX.4.4")], iter(range(10**6))
    peers[3].owner = "fix_plain:D::BATS:FIX.4.4"
    if "dialect" in flags:
        peers[1].owner = "fix_plain:B::BATS:FIX.4.2"
    follow_overtaken_reports(monkeypatch, peers)
    lockouts, books, stored, recover = [], [], None, opening.recover

    def recover_and_compare(folder):
        recovered = recover(folder)
        assert whole(recovered.state) == stored
        return recovered

    monkeypatch.setattr(opening, "recover", recover_and_compare)
    for life in range(6):
        flags["feed"] = FEEDS[(seed + 1) * (5 - life) % len(FEEDS)]
        async with Rig(settings, data_dir=tmp_path / "data", seed=seed, **flags) as rig:
            publisher = asyncio.create_task(rig.exchange.fix_publisher.run())
            assert sorted(rig.lockouts(), key=repr) == sorted(lockouts, key=repr)  # firms come in no set order
            for peer in peers:
                peer.connection = None
            for _ in range(dice.randint(50, 250)):
                await act(rig, dice, peers, f"o{next(names)}")
                books.append(
                    (rig.exchange.feeds.depth_udp[0].current.label, slices.at_once(book_route(rig.exchange, "ZVZZT")))
                )
            lockouts = rig.lockouts()
            if life == 5:
                fills = await check(rig, peers)
                check_top_and_last_sale(rig.exchange)
                check_two_lossy_lines(rig.exchange.feeds.depth_udp[0].current, books, random.Random(seed))
                assert fills or seed >= QUICK_SEEDS, "only a long run may meet a day without a trade"
                (replay := Replay(agrees=None)).run(stored_days(rig.journal.store.folder))
                assert replay.commands >= rig.exchange.totals.commands > 0
        publisher.cancel()
        stored = whole(rig.journal.state)


def whole(state):
    return capture(state.engine), state.tables.whole()


def interrupt_at_random(monkeypatch, seed):
    """The seed, and not the processor, says when a turn is over. With some, nearly all work is long."""
    dice, chance = random.Random(seed), (0.5, 0, 0.1)[seed % 3]
    monkeypatch.setattr(slices.Slice, "is_over", lambda _: dice.random() < chance)
    monkeypatch.setattr(slices, "PART", 2 + seed // 3 % 2 if chance else slices.PART)


def keep_real_time_out(monkeypatch):
    """A seed must repeat, so nothing rests, only jumps move the clock, and the snapshots' thread is waited for."""

    class Awaited(ThreadPoolExecutor):
        def submit(self, *job):
            wait([future := super().submit(*job)])
            return future

    monkeypatch.setattr("gateway.journal.store.ThreadPoolExecutor", Awaited)
    monkeypatch.setattr("gateway.market.clock.time", SimpleNamespace(monotonic=lambda: 0.0))
    monkeypatch.setattr(queue, "REST_S", 0)
    for rest in ("REST_S", "_REST_FOR_WORK"):
        monkeypatch.setattr(f"{FixPublisher.__module__}.{rest}", 0)


def check_every_command(monkeypatch, seed):
    """One checker outlives the crashes, so it also sees whether a restart loses anything."""
    checkers = []

    def checked(applier, command, *reply, way_in):
        market = MarketView(applier._engine)
        checkers[:] = checkers or [Checker(market, seed)]
        checkers[0].market = market
        way_in(applier, command, *reply)
        try:
            checkers[0].check(command, applier.events[-1])
        except Violation as violation:
            pytest.fail(str(violation))  # which the dispatcher does not catch
        return applier.events[-1]

    for name in ("apply", "enter"):
        monkeypatch.setattr(Applier, name, functools.partialmethod(checked, way_in=getattr(Applier, name)))


def follow_overtaken_reports(monkeypatch, peers):
    """Tells each peer where a report belongs that a fault has moved."""
    release = Session.release_withheld

    def followed(session):
        if session.record.withheld is not None:
            (peer,) = (each for each in peers if each.owner == session.record.id)
            peer.places[session.streams[0].last + 1] = int(fix.decode(session.record.withheld[1])[34]) - 0.5
        release(session)

    monkeypatch.setattr(Session, "release_withheld", followed)


def log_on(rig, peer):
    peer.log_on(rig, *["fix_plain"] * peer.owner.startswith("fix_plain"))


async def act(rig, dice, peers, name):
    peer, roll, exchange = dice.choice(peers), dice.random(), rig.exchange
    live = sorted(order.terms.client_order_id for order in exchange.market.orders(peer.owner))
    token, held = {142: name}, [own_id(each.request) for each in exchange.holds.of(peer.owner).values()]
    if isinstance(peer, FixPeer):
        live += held * 5
        if live and dice.random() < 0.15:
            name = dice.choice(live + [fields[11] for _, fields in peer.sent[-10:] if 11 in fields])
    order = token | {11: name, 38: dice.choice([100, 300, 700]), 44: dice.randint(996, 1004) / 100}
    y2026 = exchange.market.rules.luld
    if speaks_a_dialect(peer, exchange):
        order |= {5001: name, 847: 1, 100: "SMART"}
    if peer.connection is None:
        log_on(rig, peer)
    elif peer.name == "D" and roll < 0.2:
        await inquire(rig, dice, peer, token, name)
    elif roll < 0.55 or not live:
        order |= {55: "ZVZZT", 54: dice.choice("12"), 40: 2}
        peer.request("D", order | dice.choice(INSTRUCTIONS + Y2026_INSTRUCTIONS * y2026))
    elif roll < 0.72:
        kind = dice.choice("FG")
        peer.request(kind, (order if kind == "G" else token | {11: name}) | {41: dice.choice(live)})
    elif roll < 0.76:
        peer.connection.wire.close()
        peer.connection.connection_lost(None)
        peer.connection = None
    elif roll < 0.80:
        await exchange.clock.jump(exchange.market.now + dice.choice([5, 200, 200, 9000]) * 1_000_000)
        if exchange.market.day_ended:
            await exchange.queue.run(exchange.clock.set_speed(1))
            await exchange.queue.run(exchange.clock.set_speed(0))
    elif roll < 0.84:
        commands = [c.Halt("ZVZZT"), *[c.Resume("ZVZZT"), c.SetAwayQuote("ZVZZT", 99_800, 100_200)] * 3]
        commands += c.Halt(None), c.Resume(None), c.Resume(None), c.CancelAll(peer.owner, "by the exchange")
        script = only(dice.choice(commands + Y2026_COMMANDS * y2026))
        if exchange.lifelike is not None and dice.random() < 0.4:
            pin = only(c.SetAwayQuote("ZVZZT", 99_700, dice.choice([None, 100_300]), pinned=True))
            script = dice.choice([pin, *(exchange.lifelike.news("ZVZZT", percent) for percent in (-6, -0.2, 0.2, 6))])
        await exchange.queue.run(changing_nothing_if_refused(rig, script))
    elif roll < 0.90:
        await exchange.queue.run(changing_nothing_if_refused(rig, play_the_other_side(exchange, dice)))
    elif roll < 0.93 and y2026:
        await purge(rig, dice, peer, peers)
    elif 0.93 <= roll < 0.97 and isinstance(peer, FixPeer):
        await exchange.queue.run(misbehave(exchange, dice, peer.owner, dice.choice(live)))
    elif roll >= 0.985:
        await visit(rig, dice)
    else:
        peer.recover()
    if dice.random() < 0.5:
        await asyncio.sleep(0)


def speaks_a_dialect(peer, exchange):
    return peer.owner.startswith("fix_plain") and exchange.settings.dialect is not None


def only(command):
    yield command


def changing_nothing_if_refused(rig, script):
    before = encode(whole(rig.journal.state))
    try:
        yield from script
    except Refusal:
        assert encode(whole(rig.journal.state)) == before


async def inquire(rig, dice, peer, token, name):
    kind = dice.choice(["H", "q", "AF", "V", "V"])
    if kind == "H":
        peer.send(kind, token | {11: name, 55: "ZVZZT", 54: 1})
    elif kind == "q":
        peer.request(kind, token | {11: name, 530: 7, 54: dice.choice("12")})
    elif kind == "AF":
        peer.send(kind, token | {584: name, 585: 7})
    else:  # increments, so that only the first answer is a snapshot
        scope = {264: dice.choice([0, 1]), 265: 1, 267: 1, 269: dice.choice("012"), 146: 1}
        peer.send(
            kind, token | {262: name, 263: dice.choice("01"), **scope, 55: dice.choice(["ZVZZT", "ZVZZT", "NONE"])}
        )
    if dice.random() < 0.3:
        await catch_up(rig, [peer])
        assert unanswered_inquiries(peer) == [] or rig.exchange.sessions.by_id[peer.owner].record.withheld


async def visit(rig, dice):
    """Another client trades with the peers, and has its numbers set or is deleted. They must notice only the trades."""
    exchange, visitor = rig.exchange, FixPeer(VISITOR.name)
    visitor.connection = rig.plug("fix", lambda _: None)
    visitor.send("A", {98: 0, 108: 30, 141: "Y"})
    for number in range(dice.randint(1, 8)):
        order = {
            11: f"v{number}",
            55: "ZVZZT",
            54: dice.choice("12"),
            38: 100,
            40: 2,
            44: dice.randint(996, 1004) / 100,
        }
        visitor.request("D", order | {59: dice.choice([0, 0, 2, 7])})
    numbers = SequenceNumbers(dice.randint(1, 20), dice.choice([1, 10**9]))
    change = dice.choice([delete_session, functools.partial(set_sequence, body=numbers)])
    with contextlib.suppress(UserError):
        await exchange.queue.call(functools.partial(change, exchange, visitor.owner))
    visitor.connection.wire.close()
    visitor.connection.connection_lost(None)


async def catch_up(rig, peers):
    for _ in range(4):
        await rig.settle()
        for _ in range(50):
            await asyncio.sleep(0)
        for peer in peers:
            peer.recover()
    await rig.settle()


async def purge(rig, dice, sender, peers):
    """Of the orders that it covers, only those that an auction may have locked stay. Style S would blind the peers."""
    await rig.settle()
    market, port = rig.exchange.market, PurgePeer(rig, sender.name)
    symbol, group = dice.choice([(None, None), ("ZVZZT", None), (None, 1)])
    instruction = dice.choice(["AM", "AB", "FB", "FBL", "FML"])
    firm = [peer for peer in peers if peer is sender or {peer.name, sender.name} == {"A", "C"}]
    owners = [peer.owner for peer in (firm if instruction[0] == "A" else [sender])]

    def covered(terms):
        in_group = not group or ("7699", "1") in terms.handling.echo
        return terms.owner in owners and symbol in (None, terms.symbol) and in_group

    port.purge(instruction, *filter(None, [group]), ClearingFirm=sender.name, Symbol=symbol)
    await rig.settle()
    assert [type(answer) for answer in port.answers] == [int] * (instruction[1] == "B")
    left = [order for order in market.orders() if covered(order.terms)]
    assert all(order.matched or order.place in (Place.OPENING, Place.CLOSING) for order in left), left
    if instruction.endswith("L"):
        assert Lockout(firm[0].name, sender.name, symbol, group) in rig.lockouts()
    port.connection.wire.close()
    port.connection.connection_lost(None)


def play_the_other_side(exchange, dice):
    holds, roll = exchange.holds, dice.random()
    if (held := list(holds.all())) and roll < 0.5:
        refuse = functools.partial(holds.reject, reason=Reason.ADMINISTRATIVE, text="no")
        dice.choice([holds.pend, holds.release, refuse])(dice.choice(held))
    elif roll < 0.8:
        how = {"pending": dice.random() < 0.5, "seconds": dice.choice([None, 100]), "reject": dice.random() < 0.2}
        how["when"] = dice.choice([None, None, {38: ">100"}])
        holds.rules.add(HoldRule(count=dice.randint(1, 6), keep=roll < 0.7, **how))
    elif roll < 0.9:
        exchange.autofill.add(
            AutofillRule(percent=dice.choice([0, 50, 100]), slices=2, seconds=60, when=dice.choice([None, {54: 1}]))
        )
    elif orders := [order.terms for order in exchange.market.orders() if order.terms.owner != "market"]:
        terms = dice.choice(orders)
        yield c.Fill(terms.owner, terms.client_order_id, 100, None)


def misbehave(exchange, dice, owner, order):
    """A staged message has 97=Y, by which the peers know that it is no news."""
    kind = dice.choice(["send", "reorder_reports", "reorder_reports", "repeat_report", "sequence_reset"])
    with contextlib.suppress(UserError):
        if kind == "send":
            send(exchange, owner, Send(order=order, tags={"97": "Y", "150": "2", "32": 1, "151": 0}))
        else:
            yield from inject_fault(exchange, Fault(kind, owner, count=dice.randint(1, 3)))


def release_all(exchange):
    clear_faults(exchange)
    exchange.holds.release_all()
    yield from ()


async def check(rig, peers):
    exchange = rig.exchange
    for peer in peers:
        if peer.connection is None:
            log_on(rig, peer)
    await catch_up(rig, peers)
    await exchange.queue.run(release_all(exchange))
    owners = {peer.owner for peer in peers}
    fills = [execution for execution in exchange.history.all_executions() if execution.terms.owner in owners]
    seen = []
    for peer in peers:
        view = {}
        for name, replaced, leaves, execution_id, shares in peer.reports():
            view.pop(replaced, None)
            if leaves or not replaced:  # a cancel's own id may be a live order's
                view[name] = leaves
            seen += [(peer.owner, execution_id, shares)] * bool(execution_id)
        engines = {order.terms.client_order_id: order.leaves for order in exchange.market.orders(peer.owner)}
        assert {name: leaves for name, leaves in view.items() if leaves} == engines
        if isinstance(peer, FixPeer):
            check_answered_once(peer)
        if peer.name == "B" and speaks_a_dialect(
            peer, exchange
        ):  # each order or replace has its name in the echoed tag
            for report in (each for each in peer.by_number.values() if 97 not in each):
                renamed = report[35] == "8" and (report[150] == "5" or report.get(58) == "U: no shares are left")
                assert report[35] != "8" or report[5001] == report[11 if renamed or 41 not in report else 41], report
    assert len(set(seen)) == len(seen) == len(fills)
    assert sum(shares for *_, shares in seen) == sum(fill.shares for fill in fills)

    shown = sorted((order.displayed, order.shown) for order in exchange.market.orders() if order.shown)
    for feed, decode in (
        (exchange.feeds.depth_tcp, ascii_pitch.decode),
        (exchange.feeds.depth_udp[0], pitch.Decoder().decode),
    ):
        book, stream = DepthBook(), feed.current.stream
        for _, messages in stream.chunks(1, stream.stored):
            for message in messages:
                book.apply(decode(message))
        assert sorted((to_units(add.price), add.shares) for add in book.orders.values()) == shown
    return fills


def check_two_lossy_lines(session, answers, dice):
    """A subscriber of both lines has each book that the API gave today, at the sequence number that it gave."""
    arbiter, decoder, rebuilt, stream = Arbiter(2, 1), pitch.Decoder(), DepthBook(), session.stream
    due = defaultdict(list)
    for label, answer in answers:
        due[answer.sequence] += [answer] * (label == session.label)
    arbiter.start_after(0)
    for first, messages in stream.chunks(1, stream.stored):
        for line, pack in enumerate((pitch.pack_blocks, pack_for_line_b)):
            for packet in pack(1, first, messages):
                if dice.random() > 0.3:
                    arbiter.hear(line, pitch.unpack_block(packet))
    for line in range(2):
        arbiter.hear(line, pitch.Block(1, stream.stored + 1, []))
    while arbiter.sequence < stream.stored:
        for sequence, data in arbiter.take(recovering=True):
            rebuilt.apply(decoder.decode(data))
            for answer in due.pop(sequence, ()):
                shown = [(each.displayed, each.displayed_shares) for each in answer.bids + answer.asks]
                adds = [(add.price, add.shares) for add in rebuilt.orders.values() if add.symbol == "ZVZZT"]
                assert sorted(adds) == sorted(each for each in shown if each[1])
        arbiter.fill(pitch.Block(1, arbiter.sequence + 1, stream.read(arbiter.sequence + 1, 100)))
    assert not any(due.values())


def check_top_and_last_sale(exchange):
    def stored(feed):
        stream = feed.current.stream
        return [message for _, messages in stream.chunks(1, stream.stored) for message in messages]

    depth, top = DepthReader(), exchange.top
    for message in map(pitch.Decoder().decode, stored(exchange.feeds.depth_udp[0])):
        depth.hear(message)
    assert stored(exchange.last_sale.feed) == depth.last_sale
    rows = [top_lines.spin(*each, top.midnight, top.wire) for each in top.table.rows.items() if each[1].quoted_at]
    spin, (quotes, volumes) = TopReader().hear("".join(f"{row}\n" for row in rows).encode()), depth.state()
    assert spin.quotes.keys() == depth.displayed
    assert spin.state() == (quotes, {symbol: volumes[symbol] for symbol in volumes.keys() & depth.displayed})
