"""Days that earlier releases stored, each with what that release's API said just before it was killed.

Never regenerate these files: a release that cannot open them needs a migration.

- `before-the-open`: an LOO refused after an early halt, a stop that traded before a moved open, and an RHO
  midpoint peg that sat the open out.
- `mid-morning`: a stranded market peg, a bid that never slid back, a reload across the away offer, a halt auction
  that ran after a late move, and a trade above the highest price.
- `after-the-close`: an RHO order that traded after a Volatility Closing Auction, and a displayed short sale that
  was re-priced out of the close.
- `busy`: the background market, two matching units, and pipelined short sales at the bid under a restriction.
- `paused`: the 2026 rules, with one symbol in the first extension of a pause, one in a Limit State with orders
  re-priced to its band, and orders matched in Cboe Market Close.
- `in-parts`: a snapshot that adds to three earlier ones. Fifty bids at one price were named `o0` to `o49`. The second
  is hidden, and every tenth was cancelled.
"""

import contextlib
import gzip
import json
import resource
import shutil
import sqlite3
from functools import partial
from itertools import product

import pytest

from bzxsim import Exchange
from bzxsim.prices import format_average, to_units
from bzxsim.wire.ids import order_id_text
from gateway.journal.folder import Folder
from gateway.journal.legacy import migration, rerun
from scripts.load import Server
from tests.engine.simulation import banded_days
from tests.engine.simulation.days import ALTERATIONS
from tests.support import ROOT, command, picked

STORED = ROOT / "tests/gateway/journal/stored_days"
FIRST_FORMAT = ["format-1-before-the-open", "format-1-mid-morning", "format-1-after-the-close", "format-1-busy"]


def unpack(name, folder):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "journal.sqlite").write_bytes(gzip.decompress((STORED / f"{name}.sqlite.gz").read_bytes()))
    return folder / "journal.sqlite"


def said(name):
    """Format 1 holds no price for a hidden peg, or a hidden order without a session, so those follow new rules."""
    expected = json.loads(gzip.decompress((STORED / f"{name}.json.gz").read_bytes()))
    expected["unpriced"] = set()
    for order in expected["orders"]:
        unstored = "peg" in order["type"] or order["session"] == "api"
        if name in FIRST_FORMAT and unstored and order["place"] == "continuous" and not order["displayed"]:
            del order["ranked"]
            expected["unpriced"].add(order["order_id"])
    for symbol in expected["symbols"]:
        if symbol["symbol"] in ("STOP", "RHO"):  # these traded outside their regular hours, which sets no last sale
            del symbol["last_sale"]
        symbol["notices"] = [notice["auction_at"] for notice in symbol["notices"]]
    return expected


def assert_same_line(found, expected, symbol, side):
    lines = found, expected["books"][symbol][side]
    found, wanted = ([order for order in line if order not in expected["unpriced"]] for line in lines)
    assert found == wanted


def assert_as_said(bzx, expected):
    """A field that the API has gained since is not compared."""

    def ask(path):
        return json.loads(bzx.request("GET", path))

    def same(found, wanted, key):
        found = {each[key]: each for each in found}
        assert sorted(found) == sorted(each[key] for each in wanted)
        assert [{field: found[each[key]][field] for field in each} for each in wanted] == wanted

    assert {key: ask("status")[key] for key in expected["status"]} == expected["status"]
    same(ask("orders"), expected["orders"], "order_id")
    symbols = [each | {"notices": [notice["auction_at"] for notice in each["notices"]]} for each in ask("symbols")]
    same(symbols, expected["symbols"], "symbol")
    for symbol, trades in expected["trades"].items():
        same(ask(f"symbols/{symbol}/trades"), trades, "execution_id")
        for side in ("bids", "asks"):
            line = [order["order_id"] for order in ask(f"symbols/{symbol}/book")[side]]
            assert_same_line(line, expected, symbol, side)


def assert_trading_goes_on(bzx, expected):
    symbol, held = expected["symbols"][0]["symbol"], {order["order_id"] for order in expected["orders"]}
    assert bzx.enter_order(symbol, "buy", 100, "1.00", time_in_force="gtx").order_id > max(held)
    bzx.advance_to("20:00")
    feed = bzx.subscribe()
    feed.messages()
    assert (bzx.orders(), feed.book.orders) == ([], {})


@pytest.mark.parametrize("name", ["format-1-stopped", "format-1-killed"])
def test_every_release_opens_a_stored_day(tmp_path, raw, name):
    unpack(name, tmp_path)
    with Exchange(data_dir=tmp_path) as bzx:
        held = json.loads((STORED / "format-1-orders.json").read_text())
        assert [[o.client_order_id, o.shares, o.ranked and str(o.ranked), o.place] for o in bzx.orders()] == held
        assert (bzx.status().time, bzx.symbol("TEST").state, bzx.symbol("ZVZZT").official_open) == (
            "10:01:00",
            "quote_only",
            10,
        )
        assert bzx.auction("ZVZZT", "latest").shares == 100
        client = raw(bzx, "OLD", sequence=bzx.sessions().sessions[0].next_incoming).logged_on()
        assert picked(client.ask("2", {7: 2, 16: 2}), 11, 150) == ("opening", "0")
        bzx.advance_to("16:00")
        assert bzx.auction("ZVZZT").shares == 300


@pytest.mark.parametrize("name", [*FIRST_FORMAT, "format-2-busy", "format-2-paused"])
def test_a_killed_day_opens_whole(tmp_path, name):
    unpack(name, tmp_path)
    with Exchange(data_dir=tmp_path) as bzx:
        assert_as_said(bzx, said(name))
        assert_trading_goes_on(bzx, said(name))


def test_a_snapshot_that_adds_to_earlier_ones_opens_whole(tmp_path):
    unpack("format-2-in-parts", tmp_path)
    with Exchange(data_dir=tmp_path) as bzx:
        line = [order.client_order_id for order in bzx.book("TEST").bids]
    assert line == [*(f"o{number}" for number in range(2, 50) if number % 10), "o1"]


def test_a_day_that_was_killed_in_a_pause_goes_on(tmp_path):
    unpack("format-2-paused", tmp_path)
    with Exchange(data_dir=tmp_path) as bzx:
        bzx.advance_to("15:19:15")
        assert bzx.symbol("BAND").state == "quote_only"
        bzx.enter_order("DOWN", "buy", 800, "9.50")
        bzx.advance_to("15:23:15")
        assert (bzx.auction("DOWN", "latest").shares, bzx.symbol("DOWN").state) == (800, "trading")
        bzx.advance_to("16:01")
        bzx.official_close("ELSE", "20.05")
        assert [(trade.shares, str(trade.price)) for trade in bzx.trades("ELSE")] == [(300, "20.05")]


@pytest.mark.parametrize(
    ("name", "alter"),
    [*product([*FIRST_FORMAT, "format-2-busy"], ALTERATIONS), *product(["format-2-paused"], banded_days.ALTERATIONS)],
)
def test_a_killed_day_is_recovered_under_any_rules(tmp_path, monkeypatch, name, alter):
    alter(monkeypatch)
    monkeypatch.setattr(rerun, "agrees", lambda *_: False)  # so that every batch of format 1 is inferred
    folder = Folder(unpack(name, tmp_path).parent)
    engine = migration.recover(folder).state.engine
    folder.release()
    expected = said(name)
    assert {
        order_id_text(o.id): (o.terms.client_order_id, o.leaves, o.shown, o.displayed, o.place, average(o))
        for o in engine.ledger.orders.values()
    } == {
        o["order_id"]: (
            *(o[field] for field in ("client_order_id", "shares", "displayed_shares")),
            o["displayed"] and to_units(o["displayed"]),
            o["place"],
            o["average_price"],
        )
        for o in expected["orders"]
    }
    for symbol, security in engine.securities.items():
        for side, book in (("bids", security.bids), ("asks", security.asks)):
            assert_same_line([order_id_text(order.id) for order in book.orders()], expected, symbol, side)


def average(order):
    return format_average(order.notional, order.filled) if order.filled else None


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Makes every exchange started from then on one that lets a restricted short sale trade at the bid."""

    def install():
        for package in ("bzxsim", "config", "engine", "feeds", "gateway"):
            shutil.copytree(ROOT / package, tmp_path / "next" / package)
        rule = tmp_path / "next/engine/pricing/short_sales.py"
        assert "price <= nbb" in rule.read_text()
        rule.write_text(rule.read_text().replace("price <= nbb", "price < nbb"))
        monkeypatch.setenv("PYTHONPATH", str(tmp_path / "next"))

    return install


def sent(bzx, raw):
    """A FIX session's reports by resend, both TCP feeds from their start, and the history."""
    session = next(each for each in bzx.sessions().sessions if each.name == "RAW")
    client = raw(bzx, "RAW", sequence=session.next_incoming).logged_on()
    client.send("2", {7: 1, 16: 0})
    reports = [message | {10: "", 52: ""} for message in client.until_quiet() if message[35] == "8"]
    client.log_out()
    feeds = [bzx.subscribe(name).messages() for name in ("depth_tcp", "auction_tcp")]
    assert reports
    return reports, feeds, bzx.export("trades"), sorted(bzx.export("orders").splitlines())


@pytest.mark.parametrize("name", ["format-1-busy", "format-2-busy"])
def test_a_rule_is_altered_between_the_crash_and_the_restart(tmp_path, raw, closing, next_release, name):
    unpack(name, tmp_path / "unaltered")
    with Exchange(data_dir=tmp_path / "unaltered") as bzx:
        before = sent(bzx, raw)
    next_release()
    unpack(name, tmp_path / "data")
    replay = command("replay", tmp_path / "data")
    assert (replay.returncode, replay.stdout.startswith("Not the same")) == (1, True)
    for _ in range(2):
        server = closing(Server(tmp_path, "--speed", "0", start="09:29"))
        with Exchange(server.addresses["http"]) as bzx:
            assert_as_said(bzx, said(name))
            assert sent(bzx, raw) == before
        server.stop()
        assert (tmp_path / "log").read_text().count("what was sent stands") == 1, "only the first restart overrules"
    with Exchange(data_dir=tmp_path / "data") as bzx:
        assert_trading_goes_on(bzx, said(name))


def test_a_migrated_journal_runs_again_the_same(tmp_path, closing):
    journal = unpack("format-1-busy", tmp_path / "data")
    agreed = command("replay", tmp_path / "data").returncode
    server = closing(Server(tmp_path, "--speed", "0", start="09:29"))
    server.request("orders", {"symbol": "TEST", "side": "sell", "shares": 300, "price": "99.00"})
    server.stop()
    assert (version(journal), command("replay", tmp_path / "data").returncode) == (3, agreed)


def version(journal):
    with contextlib.closing(sqlite3.connect(journal)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_a_refused_day_is_not_migrated(tmp_path):
    journal = unpack("format-1-busy", tmp_path)
    before = journal.read_bytes()
    assert "contradicts" in command("serve", "--free-ports", "--data-dir", tmp_path, "--seed", "5").stderr
    assert journal.read_bytes() == before


@pytest.mark.parametrize("name", ["format-1-busy", "format-2-busy"])
def test_a_migration_that_runs_out_of_room_leaves_the_old_journal(tmp_path, name):
    before = unpack(name, tmp_path).read_bytes()
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (100_000, 100_000))
    run = command("serve", "--free-ports", "--data-dir", tmp_path, preexec_fn=limit)
    assert "the file size limit is reached" in run.stderr
    assert [file.read_bytes() for file in tmp_path.glob("journal.sqlite*")] == [before]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        ("DELETE FROM parts WHERE number = 1", "part 1 of the snapshot is missing"),
        ("UPDATE parts SET crc = crc + 1 WHERE rowid = 2", "row 2 of parts"),
        ("UPDATE batches SET crc = crc + 1 WHERE id = 2", "row 2 of batches"),
        ("DELETE FROM batches WHERE id = 2", "batch 2 is missing"),
    ],
)
def test_a_spoiled_journal_is_named_as_damaged_and_not_migrated(tmp_path, spoil, cause):
    journal = unpack("format-2-in-parts", tmp_path)
    with contextlib.closing(sqlite3.connect(journal, isolation_level=None)) as connection:
        connection.execute(spoil)
    before = journal.read_bytes()
    assert f"is damaged ({cause}" in command("serve", "--free-ports", "--data-dir", tmp_path).stderr
    assert [file.read_bytes() for file in tmp_path.glob("journal.sqlite*")] == [before]
