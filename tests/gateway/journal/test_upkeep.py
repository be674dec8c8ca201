"""What keeps a large journal quick: snapshots in parts, checkpoints and compression."""

import contextlib
import random
import sqlite3

import lz4.frame
import pytest
from engine.recovery.gradual import Part
from msgspec import msgpack
from msgspec.structs import replace

from engine.commands import Cancel
from engine.values.terms import Handling, Side, Terms
from gateway.core import snapshots
from gateway.errors import UserError
from gateway.journal import checkpoints
from gateway.journal.legacy.database import Store
from gateway.settings.loading import load_settings
from gateway.settings.model import Journal
from tests.system.rig import Rig

ORDERS = 12


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "PART_ORDERS", 3)
    settings = replace(load_settings(), journal=Journal(snapshot_commands=ORDERS))
    return lambda: Rig(settings, data_dir=tmp_path)


def buy(name, shares=100):
    return Terms("api", name, "TEST", Side.BUY, shares, 10_000, Handling())


def book(rig):
    return [(order.terms.client_order_id, order.leaves) for order in rig.exchange.market.orders()]


def rows(folder, query):
    with contextlib.closing(sqlite3.connect(folder / "journal.sqlite", isolation_level=None)) as connection:
        return connection.execute(query).fetchall()


async def fill_the_book(rig):
    for number in range(ORDERS):
        await rig.apply(buy(f"o{number}"))


async def finish_upkeep(rig):
    while rig.exchange.engine_task._committer.keep_up():
        await rig.settle()


@pytest.mark.parametrize("steps", range(0, 14, 2))
async def test_a_kill_at_any_step_of_a_snapshot_loses_nothing(rig, steps):
    async with rig() as first:
        await fill_the_book(first)
        for step in range(steps):
            await first.apply(Cancel("api", "", f"o{step // 2}") if step % 2 else buy(f"late{step}"))
        await first.apply(Terms("api", "sell", "TEST", Side.SELL, 150, 10_000, Handling()))
        expected = book(first)
    assert expected[0][1] == 50
    async with rig() as second:
        assert sorted(book(second)) == sorted(expected)
        await second.apply(Terms("api", "next", "TEST", Side.SELL, 50, 10_000, Handling()))
        assert sorted(book(second)) == sorted(expected[1:]), "the first in line is still the first"


def stored_orders(folder):
    parts = (msgpack.decode(data, type=Part) for (data,) in rows(folder, "SELECT data FROM parts"))
    return [order.terms.client_order_id for part in parts for order in part.orders]


async def test_a_growing_book_is_stored_once_and_resumes_from_all_its_parts(rig, tmp_path):
    async with rig() as running:
        for number in range(5 * ORDERS):
            await running.apply(buy(f"o{number}"))
            await finish_upkeep(running)
        expected = book(running)
    assert len(stored_orders(tmp_path)) == len(set(stored_orders(tmp_path))) > 4 * ORDERS
    async with rig() as resumed:
        assert book(resumed) == expected


async def test_outdated_parts_do_not_pile_up(rig, tmp_path):
    async with rig() as running:
        await fill_the_book(running)
        for number in range(10 * ORDERS):
            await running.apply(Cancel("api", "", f"o{number}"))
            await running.apply(buy(f"o{number + ORDERS}"))
            await finish_upkeep(running)
        expected = book(running)
    assert ORDERS - 1 <= len(stored_orders(tmp_path)) <= 3 * ORDERS
    async with rig() as resumed:
        assert book(resumed) == expected


async def test_a_snapshot_that_failed_is_not_added_to(rig, monkeypatch):
    def no_room(*_):
        raise sqlite3.OperationalError("database or disk is full")

    async with rig() as running:
        for number in range(4 * ORDERS):
            with monkeypatch.context() as patch:
                if 1.5 * ORDERS < number < 2.5 * ORDERS:
                    patch.setattr(Store, "save_part", no_room)
                await running.apply(buy(f"o{number}"))
                await finish_upkeep(running)
        expected = book(running)
    async with rig() as resumed:
        assert book(resumed) == expected


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        ("DELETE FROM parts WHERE number = 1", "part 1 of the snapshot is missing"),
        ("UPDATE parts SET crc = crc + 1 WHERE number = 1", "row 2 of parts"),
    ],
)
async def test_a_spoiled_part_is_named_as_damage(rig, tmp_path, spoil, cause):
    async with rig() as running:
        await fill_the_book(running)
        await finish_upkeep(running)
    rows(tmp_path, spoil)
    with pytest.raises(UserError, match=f"damaged.*{cause}"):
        await rig().__aenter__()


async def test_a_journal_from_before_there_were_parts_gains_their_table(rig, tmp_path):
    async with rig():
        pass
    rows(tmp_path, "DROP TABLE parts")
    async with rig() as running:
        await fill_the_book(running)
        await finish_upkeep(running)
    assert rows(tmp_path, "SELECT count(*) FROM parts")[0][0] >= ORDERS // 3
    async with rig() as resumed:
        assert len(book(resumed)) == ORDERS


@pytest.mark.parametrize("thread_works", [True, False])
def test_the_write_ahead_log_stays_short(tmp_path, monkeypatch, thread_works):
    def no_connection():
        raise sqlite3.OperationalError("unable to open database file")

    incompressible = random.Random(1).randbytes(100_000)
    monkeypatch.setattr(checkpoints, "_LONG_PAGES", 100)
    with contextlib.closing(Store.open(tmp_path / "journal.sqlite", survive_power_loss=False)) as store:
        if not thread_works:
            store._checkpoints._connect = no_connection
        for _ in range(100):
            store.append(incompressible, [], None, False)
            store.keep_up()
            if job := store._checkpoints._job:
                job.exception()  # which waits for it
        assert (tmp_path / "journal.sqlite-wal").stat().st_size < 2_000_000
    assert rows(tmp_path, "SELECT count(*) FROM batches WHERE length(data) >= 100000") == [(100,)]


async def test_a_large_batch_is_stored_compressed_and_resent_after_a_kill(rig, tmp_path):
    async with rig() as first:
        client = first.connect("A")
        await first.settle()
        for number in range(200):
            client.request("D", {11: f"o{number}", 55: "TEST", 54: 1, 38: 100, 40: 2, 44: 99})
        await first.settle()
    ((largest,),) = rows(tmp_path, "SELECT data FROM batches ORDER BY length(data) DESC LIMIT 1")
    assert len(lz4.frame.decompress(largest)) > 3 * len(largest)
    client.by_number.clear()
    async with rig() as second:
        client.log_on(second)
        await second.settle()
        client.recover()
        while len(client.by_number) < 202:
            await second.settle()
    assert [name for name, *_ in client.reports()] == [f"o{number}" for number in range(200)]
