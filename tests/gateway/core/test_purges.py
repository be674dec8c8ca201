"""Purges, lockouts and the strict limits of the 2026 wire, on the whole gateway in this process."""

import pytest
from msgspec.structs import replace

from bzxsim.api import HoldRule, Lockout
from bzxsim.wire import boe, fix
from engine.values.schedule import SECOND
from gateway.core import order_gate
from gateway.settings.model import Account, Feeds, Journal, Limits, Settings
from tests.system.rig import BoePeer, PurgePeer, Rig

ACCOUNTS = (
    Account("ONE", firm="ACME", mpid="AAAA"),
    Account("TWO", firm="ACME", mpid="BBBB"),
    Account("ELSE", mpid="AAAA"),
    Account("HARD", strict=True, cancel_on_disconnect="none"),
    Account("DROP", covers=("*",)),
)
SETTINGS = Settings(accounts=ACCOUNTS, feeds=Feeds(unit_starts=("ZV",)))
HOUR = 3600 * SECOND


def today(settings=SETTINGS, **flags):
    return Rig(settings, wire=2026, **flags)


def order(peer, name, tags=None):
    peer.request("D", {11: name, 55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: 9, 47: "A"} | (tags or {}))


def open_orders(rig):
    return {each.terms.client_order_id for each in rig.exchange.market.orders()}


async def outcome(rig, peer):
    """The latest answer's reason letter, or None if the request was granted."""
    await rig.settle()
    last = peer.received[-1]
    return last[58][0] if last[35] == "9" or last[150] == "8" else None


async def purged(rig, *arguments, name="ONE", **fields):
    await rig.settle()
    port = PurgePeer(rig, name)
    port.purge(*arguments, **fields)
    await rig.settle()
    port.connection.connection_lost(None)
    await rig.settle()
    return port.answers


async def in_turn(rig, step):
    await rig.settle()
    await rig.exchange.queue.call(step)


@pytest.mark.parametrize(
    ("instruction", "groups", "fields", "gone"),
    [
        ("AB", (), {}, "abcde"),
        ("AB", (), {"ClearingFirm": "AAAA"}, "abcde"),
        ("FB", (), {"ClearingFirm": ""}, "abcde"),
        ("FB", (), {"ClearingFirm": "AAAA"}, "abe"),
        ("FB", (), {"ClearingFirm": "BBBB"}, "cd"),
        ("AB", (), {"Symbol": "ZBZX"}, "b"),
        ("AB", (7, 8), {}, "ad"),
        ("FB", (7, 8), {"ClearingFirm": "BBBB"}, "d"),
        ("AB", (), {"MatchingUnit": 2}, "acde"),
        ("AB", (9,), {"MatchingUnit": 1}, "b"),
        ("AB", (), {"MatchingUnit": 35}, ""),
    ],
)
async def test_a_purge_covers_every_session_of_the_firm_as_far_as_its_filters_let_it(instruction, groups, fields, gone):
    async with today() as rig:
        one, other, two = rig.connect("ONE"), rig.connect("ELSE"), BoePeer("TWO")
        two.log_on(rig)
        order(one, "a", {7699: 7})
        order(one, "b", {55: "ZBZX", 7699: 9})
        order(one, "c", {115: "BBBB"})
        order(two, "d", {7699: 8})
        order(two, "e", {439: "AAAA"})
        order(other, "f", {7699: 7})
        await rig.settle()
        two.connection.connection_lost(None)
        assert await purged(rig, instruction, *groups, **fields) == [len(gone)]
        assert open_orders(rig) == set("abcdef") - set(gone)


@pytest.mark.parametrize(("style", "told", "answers"), [("", 1, []), ("M", 1, []), ("S", 0, [1]), ("B", 1, [1])])
async def test_a_style_says_who_hears_but_drop_copies_and_the_history_always_do(style, told, answers):
    async with today() as rig:
        one, copied = rig.connect("ONE"), bytearray()
        logon = f"35=A|34=1|49=DROP|56=BATS|52={fix.now()}|98=0|108=30|".replace("|", fix.SOH)
        rig.plug("drop", copied.extend).data_received(fix.frame("FIX.4.2", logon))
        order(one, "a")
        assert await purged(rig, f"A{style}") == answers
        assert [m[58][0] for m in one.received if m.get(150) == "4"] == ["U"] * told
        assert copied.count(b"\x01150=4\x01") == rig.exchange.history.endings.last == 1
        order(one, "b")
        one.request("F", {11: "c", 41: "b"})
        await rig.settle()
        assert one.received[-1][150] == "4"


@pytest.mark.parametrize(
    ("instruction", "groups", "fields", "reason"),
    [
        ("", (), {}, "Z"),
        ("AX", (), {}, "Z"),
        ("AMNN", (), {}, "Z"),
        ("F", (), {}, "Z"),
        ("AS", (), {"MassCancelID": ""}, "Z"),
        ("AB", (), {"MassCancelID": ""}, "Z"),
        ("AML", (), {"ClearingFirm": "AAAA"}, "Z"),
        ("FML", (), {"ClearingFirm": ""}, "Z"),
        ("A", (1,), {"Symbol": "ZVZZT"}, "Z"),
        ("A", (), {"Symbol": "ZVZZT", "MatchingUnit": 2}, "Z"),
        ("A", range(1, 12), {}, "Z"),
        ("A", (0,), {}, "Z"),
        ("A", (), {"MatchingUnit": 36}, "Z"),
        ("A", (), {"SymbolSfx": "A"}, "Z"),
        ("A", (), {"Symbol": "NOSUCH"}, "Y"),
    ],
)
async def test_a_rejected_purge_changes_nothing(instruction, groups, fields, reason):
    async with today() as rig:
        order(rig.connect("ONE"), "a", {7699: 1})
        assert await purged(rig, instruction, *groups, **fields) == [reason]
        assert open_orders(rig) == {"a"} and not rig.lockouts()


async def test_twenty_identical_purges_a_second(monkeypatch):
    async with today() as rig:
        port, wall = PurgePeer(rig, "ONE"), rig.exchange.sessions.shared.wall
        for reading in ("read", "read_now"):
            monkeypatch.setattr(type(wall), reading, lambda _: None)
        for number in range(21):
            port.purge("AS" if number % 2 else "AB", MassCancelID=f"id{number}")
        port.purge("AB", 1)
        await rig.settle()
        assert await purged(rig, "AB", name="TWO") == [0]
        wall.now += SECOND
        port.purge("AB")
        await rig.settle()
        assert port.answers == [*[0] * 20, "K", 0, 0]


async def test_an_order_locked_into_the_close_is_spared_and_cannot_be_modified():
    async with today(start="15:50") as rig:
        one = rig.connect("ONE")
        order(one, "close", {59: 7})
        order(one, "day")
        await rig.settle()
        await rig.exchange.clock.jump(rig.exchange.market.now + 360 * SECOND)
        assert await purged(rig, "FBL", ClearingFirm="AAAA") == [1]
        one.request("G", {11: "more", 41: "close", 38: 200})
        assert await outcome(rig, one) == "f"
        one.request("F", {11: "cancel", 41: "close"})
        assert await outcome(rig, one) not in ("f", None)  # it is the auction that refuses
        assert open_orders(rig) == {"close"}


async def test_shares_matched_in_market_close_are_spared(tmp_path):
    (symbols := tmp_path / "symbols.csv").write_text("symbol,previous_close,listed\nAWAY,40,false\n")
    async with today(rules="2026", start="15:14", symbols=symbols) as rig:
        one, other = rig.connect("ONE"), rig.connect("ELSE")
        market_close = {55: "AWAY", 40: 1, 44: 0, 59: 7, 9303: "B"}
        order(one, "matched", market_close)
        order(one, "unmatched", market_close)
        order(other, "sale", market_close | {54: 2})
        await rig.settle()
        await rig.exchange.clock.jump(rig.exchange.market.now + 120 * SECOND)
        assert await purged(rig, "AB") == [1]
        assert open_orders(rig) == {"matched", "sale"}


@pytest.mark.parametrize(
    ("groups", "fields", "locked", "free", "reason", "letter"),
    [
        ((), {}, {}, {439: "BBBB"}, "f", "F"),
        ((), {"Symbol": "ZVZZT"}, {}, {55: "ZBZX"}, "s", "S"),
        ((7,), {}, {7699: 7}, {7699: 8}, "f", "C"),
        ((), {"MatchingUnit": 2}, {}, {55: "ZBZX"}, "f", "F"),
        ((7,), {"MatchingUnit": 2}, {7699: 7}, {7699: 7, 55: "ZBZX"}, "f", "C"),
    ],
)
async def test_a_lockout_stands_until_its_own_letter_resets_it(groups, fields, locked, free, reason, letter):
    async with today() as rig:
        one, other = rig.connect("ONE"), rig.connect("ELSE")
        assert await purged(rig, "FBL", *groups, ClearingFirm="AAAA", **fields) == [0]
        for number, (peer, tags, expected) in enumerate(
            [
                (one, locked, reason),
                (one, free, None),
                (other, locked | {7692: "SFC"}, None),
                (one, locked | {439: "BBBB", 7692: "SFC"}, None),
                (one, locked | {7692: "SFC".replace(letter, "")}, reason),
                (one, locked | {7692: letter}, None),
                (one, locked, None),
            ]
        ):
            order(peer, f"o{number}", tags)
            assert await outcome(rig, peer) == expected, number


async def test_a_reset_lifts_its_own_symbol_and_group_on_every_unit():
    async with today() as rig:
        one = rig.connect("ONE")
        for groups, fields in (
            ((), {"Symbol": "ZVZZT"}),
            ((), {"Symbol": "ZBZX"}),
            ((7, 8), {}),
            ((), {"MatchingUnit": 1}),
        ):
            await purged(rig, "FML", *groups, ClearingFirm="AAAA", **fields)
        order(one, "a", {7699: 7, 7692: "CFS"})
        assert await outcome(rig, one) is None
        assert rig.lockouts() == [Lockout("ACME", "AAAA", "ZBZX"), Lockout("ACME", "AAAA", None, 8)]


async def test_held_orders_are_purged_and_held_requests_meet_a_lockout_when_released():
    async with today() as rig:
        one, holds = rig.connect("ONE"), rig.exchange.holds
        order(one, "open")
        await in_turn(rig, lambda: holds.rules.add(HoldRule()))
        order(one, "early")
        one.request("G", {11: "bigger", 41: "open", 38: 200})
        assert await purged(rig, "FSL", ClearingFirm="AAAA") == [2]
        assert (one.received[-1][11], await outcome(rig, one)) == ("early", "U")
        order(one, "late")
        await in_turn(rig, holds.release_all)
        assert [(m[11], m[58][0]) for m in one.received[-2:]] == [("bigger", "f"), ("late", "f")]


@pytest.mark.parametrize("snapshot_commands", [1, 1000])
async def test_lockouts_outlive_a_crash_but_not_the_day_or_a_reset(tmp_path, snapshot_commands):
    def life():
        return today(replace(SETTINGS, journal=Journal(snapshot_commands=snapshot_commands)), data_dir=tmp_path)

    async with life() as rig:
        await purged(rig, "FML", 7, 8, ClearingFirm="AAAA")
        await purged(rig, "FML", ClearingFirm="BBBB")
        order(rig.connect("ONE"), "a", {7699: 7, 7692: "C"})
        await in_turn(rig, lambda: rig.exchange.lockouts.lift(None, "BBBB"))
    async with life() as rig:
        assert rig.lockouts() == [Lockout("ACME", "AAAA", None, 8)]
        await rig.exchange.clock.jump(rig.exchange.market.now + 11 * HOUR)
    async with life() as rig:
        assert rig.lockouts() == []
        await purged(rig, "FML", ClearingFirm="AAAA")
        await rig.exchange.reset(None)
        assert rig.lockouts() == []
    async with life() as rig:
        assert rig.lockouts() == []


@pytest.mark.parametrize("reset", [True, False])
async def test_orders_are_taken_again_after_a_reset_or_the_night(reset):
    async with today() as rig:
        exchange = rig.exchange
        await purged(rig, "FML", ClearingFirm="AAAA")
        await (exchange.reset(None) if reset else exchange.clock.jump(exchange.market.now + 24 * HOUR))
        order(one := rig.connect("ONE"), "a")
        assert await outcome(rig, one) is None


async def test_a_firm_has_a_limit_of_lockouts():
    async with today(replace(SETTINGS, limits=Limits(lockouts=2))) as rig:
        assert await purged(rig, "FBL", 1, 2, ClearingFirm="AAAA") == [0]
        assert await purged(rig, "FBL", 2, 3, ClearingFirm="AAAA") == ["A"]
        assert await purged(rig, "FBL", 2, ClearingFirm="AAAA") == [0]
        assert await purged(rig, "FBL", 3, ClearingFirm="AAAA", name="ELSE") == [0]


@pytest.mark.parametrize(("name", "wire", "last"), [("HARD", 2026, 1295), ("HARD", 2016, 1296), ("ONE", 2026, 1296)])
async def test_a_strict_order_has_1295_modifies_a_day_across_a_crash(tmp_path, name, wire, last):
    peer = BoePeer(name)
    for numbers in (range(1, 1290), range(1290, 1297)):
        async with Rig(SETTINGS, wire=wire, data_dir=tmp_path) as rig:
            log_in_with_no_return_bits(rig, peer)
            await rig.settle()
            if numbers[0] == 1:
                order(peer, "m0")
            for number in numbers:
                peer.request("G", {11: f"m{number}", 41: f"m{number - 1}", 38: 100 + number % 2, 44: 9})
            await rig.settle()
            if numbers[-1] == 1296:
                assert open_orders(rig) == {f"m{last}"}
                peer.request("F", {41: f"m{last}"})
                await rig.settle()
                assert not open_orders(rig)


def log_in_with_no_return_bits(rig, peer, heard=None):
    peer.connection = rig.plug("boe", (bytearray() if heard is None else heard).extend)
    peer.connection.data_received(boe.LoginRequest("1", peer.name, "", boe.Groups(True, {}, {}).encode()).encode())


@pytest.mark.parametrize(("name", "wire", "refused"), [("HARD", 2026, ["o"]), ("HARD", 2016, []), ("ONE", 2026, [])])
async def test_a_strict_port_has_a_limit_of_open_orders(monkeypatch, name, wire, refused):
    assert order_gate.STRICT_OPEN_ORDERS == 300_000
    monkeypatch.setattr(order_gate, "STRICT_OPEN_ORDERS", 2)
    async with Rig(SETTINGS, wire=wire) as rig:
        peer, heard = BoePeer(name), bytearray()
        log_in_with_no_return_bits(rig, peer, heard)
        for each in "abc":
            order(peer, each)
        await rig.settle()
        rejections = [m for m in boe.Framer().feed(bytes(heard)) if m[4] == boe.Type.ORDER_REJECTED]
        assert [boe.layout_of(m).decode(m)["Reason"] for m in rejections] == refused
