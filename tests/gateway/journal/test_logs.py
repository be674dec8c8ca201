"""The logs and snapshots of format 3: what a kill, a power loss and spoiled bytes do to them."""

import contextlib
import errno
import os
import shutil
import sqlite3

import pytest
from msgspec.structs import replace

from engine.commands import Cancel
from engine.core import Engine
from engine.snapshot import capture
from engine.values.schedule import HOUR
from engine.values.terms import Handling, Side, Terms
from gateway.errors import UserError
from gateway.journal import files, opening, state, stream_index
from gateway.journal.files import AppendOnlyFile
from gateway.settings.loading import load_settings
from gateway.settings.model import Journal, Settings
from tests.system.rig import Rig

ORDERS = 12


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(state, "PART_ORDERS", 3)
    (symbols := tmp_path / "symbols.csv").write_text("symbol,previous_close,listed\nTEST,10,false\n")

    def start(snapshot_commands=100_000, **journal):
        settings = replace(load_settings(), journal=Journal(snapshot_commands=snapshot_commands, **journal))
        return Rig(settings, data_dir=tmp_path / "day", symbols=symbols)

    return start


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "day"


def buy(name, shares=100):
    return Terms("api", name, "TEST", Side.BUY, shares, 10_000, Handling())


def book(rig):
    return [(order.terms.client_order_id, order.leaves) for order in rig.exchange.market.orders()]


def recovered(folder):
    settings = Settings(data_dir=str(folder))
    with opening.open_journal(settings, opening.new_origin(settings), False) as journal:
        return journal.state.engine


def names(folder):
    return [order.terms.client_order_id for order in recovered(folder).ledger.orders.values()]


def logs(folder):
    return sorted(folder.glob("*.log"))


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def assert_damaged(folder, cause=""):
    before = contents(folder)
    with pytest.raises(UserError, match=f"is damaged .*{cause}.*left untouched"):
        recovered(folder)
    assert contents(folder) == before


async def fill_the_book(rig):
    for number in range(ORDERS):
        await rig.apply(buy(f"o{number}"))


async def finish_snapshot(rig):
    while rig.exchange.engine_task._committer.keep_up():
        await rig.settle()
    rig.journal.store._finish_saving()


async def three_orders(rig, folder):
    """Returns the log's bytes, and where each order's commit ends in them."""
    async with rig() as running:
        ends = []
        for name in "abc":
            await running.apply(buy(name))
            ends.append(logs(folder)[0].stat().st_size)
    return logs(folder)[0].read_bytes(), ends


async def test_a_killed_day_opens_without_running_a_command(rig, folder, monkeypatch):
    async with rig() as running:
        running.connect("A").request("D", {11: "sell", 55: "TEST", 54: 2, 38: 150, 40: 2, 44: 1})
        await running.settle()
        await fill_the_book(running)
        expected = capture(running.journal.state.engine)
    monkeypatch.setattr(Engine, "apply", lambda *_: 1 / 0)
    async with rig() as resumed:
        assert capture(resumed.journal.state.engine) == expected
        assert book(resumed)[0] == ("o1", 50)


async def test_a_lone_orders_commit_is_one_append(rig, folder, monkeypatch):
    async with rig() as running:
        client, appends, append = running.connect("A"), [], AppendOnlyFile.append
        await running.settle()
        monkeypatch.setattr(AppendOnlyFile, "append", lambda file, data: appends.append(data) or append(file, data))
        before = contents(folder)
        client.request("D", {11: "lone", 55: "TEST", 54: 1, 38: 100, 40: 2, 44: 1})
        await running.settle()
        (added,), name = appends, logs(folder)[0].name
        assert contents(folder) == before | {name: before[name] + added}


async def test_a_commit_that_is_torn_at_any_byte_is_dropped_and_the_day_goes_on(rig, folder):
    data, (_, second, third) = await three_orders(rig, folder)
    for size in (*range(second, second + 16), *range(second + 16, third - 8, 29), *range(third - 8, third)):
        logs(folder)[0].write_bytes(data[:size])
        assert names(folder) == ["a", "b"]
    async with rig() as resumed:
        await resumed.apply(buy("d"))
    assert names(folder) == ["a", "b", "d"]


@pytest.mark.parametrize("tail", [bytes(4096), b"rubbish" * 100])
async def test_what_a_power_loss_leaves_after_the_last_commit_is_cut_off(rig, folder, tail):
    data, _ = await three_orders(rig, folder)
    logs(folder)[0].write_bytes(data + tail)
    assert (names(folder), logs(folder)[0].read_bytes()) == (["a", "b", "c"], data)


async def test_a_hole_ends_the_log_only_if_the_machine_has_started_since(rig, folder):
    data, (first, second, _) = await three_orders(rig, folder)
    logs(folder)[0].write_bytes(data[:first] + bytes(second - first) + data[second:])
    assert_damaged(folder)
    os.utime(logs(folder)[0], (0, 0))
    assert names(folder) == ["a"]


async def test_a_spoiled_byte_in_any_commit_is_damage_and_not_the_logs_end(rig, folder):
    data, (first, second, third) = await three_orders(rig, folder)
    edges = (place for end in (first, second) for place in range(end - 5, end + 10))
    for place in (*range(0, third, 97), *edges, *range(third - 5, third)):
        logs(folder)[0].write_bytes(data[:place] + bytes([data[place] ^ 0x10]) + data[place + 1 :])
        assert_damaged(folder)


async def three_days(rig):
    async with rig(snapshot_commands=ORDERS) as running:
        for _ in range(2):
            await running.exchange.clock.jump(running.exchange.market.now + 24 * HOUR)
        await fill_the_book(running)
        await finish_snapshot(running)


def flip(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda folder: flip(logs(folder)[0]), "000001.log fails its checksum"),
        (lambda folder: flip(logs(folder)[2]), "000003.log fails its checksum"),
        (lambda folder: flip(folder / "journal.sqlite.snapshot"), "snapshot fails its checksum"),
        (lambda folder: os.truncate(folder / "journal.sqlite.snapshot", 0), ""),
        (lambda folder: os.truncate(logs(folder)[1], 1000), "000002.log is missing, or has the wrong size"),
        (lambda folder: os.truncate(logs(folder)[2], 2000), "000003.log is missing, or cut short"),
        (lambda folder: logs(folder)[1].unlink(), "000002.log is missing"),
        (lambda folder: logs(folder)[2].unlink(), "000003.log is missing"),
        (lambda folder: [log.unlink() for log in logs(folder)], "its logs are missing"),
    ],
)
async def test_damage_that_recovery_would_not_read_is_found_too(rig, folder, spoil, cause):
    await three_days(rig)
    spoil(folder)
    assert_damaged(folder, cause)


async def test_a_day_opens_whole_without_its_latest_snapshot(rig, folder):
    await three_days(rig)
    expected = capture(recovered(folder))
    (folder / "journal.sqlite.snapshot").unlink()
    assert capture(recovered(folder)) == expected


@pytest.mark.parametrize("steps", range(0, 14, 2))
async def test_a_kill_at_any_step_of_a_snapshot_loses_nothing(rig, steps):
    async with rig(ORDERS) as first:
        await fill_the_book(first)
        for step in range(steps):
            await first.apply(Cancel("api", "", f"o{step // 2}") if step % 2 else buy(f"late{step}"))
        await first.apply(Terms("api", "sell", "TEST", Side.SELL, 150, 10_000, Handling()))
        expected = book(first)
    assert expected[0][1] == 50
    async with rig(ORDERS) as second:
        assert sorted(book(second)) == sorted(expected)
        await second.apply(Terms("api", "next", "TEST", Side.SELL, 50, 10_000, Handling()))
        assert sorted(book(second)) == sorted(expected[1:]), "the first in line is still the first"


async def test_kills_do_not_put_a_snapshot_off(rig, folder):
    for life in range(3):
        async with rig(ORDERS) as running:
            for number in range(ORDERS // 3):
                await running.apply(buy(f"o{life}-{number}"))
            await finish_snapshot(running)
    assert (folder / "journal.sqlite.snapshot").exists()


def no_room(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


async def test_with_no_new_files_to_be_had_trading_goes_on_into_the_next_day(rig, folder, monkeypatch):
    async with rig(ORDERS) as running:
        monkeypatch.setattr(files.Draft, "append", no_room)
        await running.exchange.clock.jump(running.exchange.market.now + 24 * HOUR)
        await fill_the_book(running)
        await finish_snapshot(running)
        expected = capture(running.journal.state.engine)
    assert sorted(contents(folder)) == ["journal.sqlite", "journal.sqlite.000001.log", "lock"]
    assert (capture(recovered(folder)), len(expected.orders)) == (expected, ORDERS)


async def test_a_kill_in_a_reset_does_not_bring_the_old_day_back(rig, folder, tmp_path):
    async with rig(ORDERS) as running:
        await fill_the_book(running)
        await finish_snapshot(running)
        old = shutil.copy(logs(folder)[0], tmp_path)
        await running.exchange.reset(None)
    shutil.copy(old, folder)
    assert (names(folder), [log.name for log in logs(folder)]) == ([], ["journal.sqlite.000002.log"])


@pytest.mark.parametrize(("survive", "syncs"), [(True, 1), (False, 0)])
async def test_a_commit_waits_for_the_disk_only_on_request(rig, monkeypatch, survive, syncs):
    async with rig(survive_power_loss=survive) as running:
        synced = []
        monkeypatch.setattr(files, "_sync", synced.append)
        await running.apply(buy("a"))
        assert len(synced) == syncs


async def test_earlier_releases_find_a_format_that_is_newer_than_theirs(rig, folder):
    """They read these two numbers with SQLite before anything else, and their --fresh moves the files named so."""
    await three_days(rig)
    with contextlib.closing(sqlite3.connect(folder / "journal.sqlite")) as connection:
        found = [connection.execute(f"PRAGMA {p}").fetchone()[0] for p in ("application_id", "user_version")]
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert found == [int.from_bytes(b"BZXJ"), 3]
    assert {file.name for file in folder.iterdir()} - {file.name for file in folder.glob("journal.sqlite*")} == {"lock"}


@pytest.mark.parametrize("snapshot_commands", [50, 100_000])
async def test_large_and_small_commits_are_resent_from_every_block_after_a_kill(
    rig, folder, monkeypatch, snapshot_commands
):
    monkeypatch.setattr(stream_index, "BLOCK_BYTES", 4096)
    async with rig(snapshot_commands) as first:
        client = first.connect("A")
        await first.settle()
        for number in range(200):
            client.request("D", {11: f"o{number}", 55: "TEST", 54: 1, 38: 100, 40: 2, 44: 9})
            if number < 30:
                await first.settle()
        await first.settle()
        await finish_snapshot(first)
    assert logs(folder)[0].read_bytes().count(b"\x0135=8\x01") < 100, "the large commits are compressed"
    client.by_number.clear()
    async with rig(snapshot_commands) as second:
        client.log_on(second)
        await second.settle()
        client.recover()
        while len(client.by_number) < 202:
            await second.settle()
    assert [name for name, *_ in client.reports()] == [f"o{number}" for number in range(200)]
