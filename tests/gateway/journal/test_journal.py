import contextlib
import os
import resource
import signal
import sqlite3
import sys

import pytest

from bzxsim import ApiError, Exchange
from bzxsim.wire import messages as m
from gateway.journal import folder
from scripts.load import Server
from tests.support import command, picked


@pytest.fixture
def serve(tmp_path, closing):
    def start(*flags, settings=""):
        (tmp_path / "settings.toml").write_text(settings)
        server = closing(Server(tmp_path, "--speed", "0", "--config", str(tmp_path / "settings.toml"), *flags))
        return server, closing(Exchange(server.addresses["http"]))

    return start


def everything(bzx):
    books = [bzx.book(symbol.symbol) for symbol in bzx.symbols()]
    feeds = [bzx.subscribe(name).messages() for name in ("depth_tcp", "auction_tcp")]
    return (
        bzx.status().time,
        bzx.status().sequences,
        bzx.symbols(),
        books,
        feeds,
        sorted(bzx.export("orders").splitlines()),
    )


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
@pytest.mark.parametrize("snapshot_commands", [3, 1000])
def test_a_restart_resumes_the_day(serve, raw, how, snapshot_commands):
    settings = f"[journal]\nsnapshot_commands = {snapshot_commands}"
    server, bzx = serve(settings=settings)
    client, boe = raw(bzx).logged_on(), bzx.boe("BOE")
    first = client.order({38: 500, 111: 100})
    client.order({59: 7})
    boe.sell("ZVZZT", 100, "9.00")
    bzx.halt("TEST")
    bzx.resume("TEST")
    bzx.advance_by(7)
    client.until_quiet()
    before = everything(bzx)
    client.close()
    assert server.stop(how) == (0 if how is signal.SIGTERM else -9)

    server, bzx = serve(settings=settings)
    assert everything(bzx) == before
    again = raw(bzx, sequence=client.sequence)
    assert int(again.logon()[34]) >= 7
    assert picked(again.ask("2", {7: 2, 16: 2}), 11, 17, 37, 122) == picked(first, 11, 17, 37, 52)
    assert again.order({11: "new"})[37] > first[37]
    assert bzx.break_trade("000000001").shares == 100
    assert bzx.advance_to("10:05").time == bzx.auction("TEST").at
    assert bzx.subscribe("depth_udp").book.levels("ZVZZT", "B") == [(9, 200)]
    server.stop(signal.SIGTERM)


def files_in(path):
    return {file.name: file.read_bytes() for file in path.iterdir() if file.is_file()}


def log_beside(path):
    return path.with_name("journal.sqlite.000001.log")


def flip_a_stored_byte(path):
    path = log_beside(path)
    data = bytearray(path.read_bytes())
    data[data.index(b"precious")] ^= 1
    path.write_bytes(data)


def mark_as_newer(path):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")


@pytest.mark.parametrize(
    ("spoil", "flags", "cause"),
    [
        (flip_a_stored_byte, (), "damaged"),
        (lambda path: os.truncate(log_beside(path), 2000), (), "damaged"),
        (lambda path: path.write_bytes(b""), (), "damaged"),
        (lambda path: path.write_bytes(b"not a journal" * 100), (), "damaged"),
        (mark_as_newer, (), "newer than this release"),
        (None, ("--date", "2016-06-16"), "--date 2016-06-16 contradicts"),
        (None, ("--rules", "2011"), "--rules 2011 contradicts"),
        (None, ("--seed", "5"), "--seed 5 contradicts"),
        (None, ("--start", "11:00"), "--start 11:00:00 contradicts"),
    ],
)
def test_a_store_that_cannot_be_resumed_is_left_untouched(serve, tmp_path, spoil, flags, cause):
    server, bzx = serve()
    bzx.enter_order("TEST", "buy", 100, "1.00", client_order_id="precious")
    server.stop(signal.SIGTERM if spoil else signal.SIGKILL)
    data = tmp_path / "data"
    if spoil:
        spoil(data / "journal.sqlite")
    before = files_in(data)
    run = command("serve", "--free-ports", "--data-dir", data, *flags)
    (line,) = run.stderr.splitlines()
    assert (run.returncode, cause in line, "--fresh" in line, files_in(data) == before) == (1, True, True, True), line


def test_a_store_in_use_is_refused_even_with_fresh_and_fresh_deletes_nothing(serve, tmp_path):
    server, bzx = serve()
    bzx.enter_order("TEST", "buy", 100, "1.00")
    assert "in use" in command("serve", "--free-ports", "--data-dir", tmp_path / "data", "--fresh").stderr
    server.stop()
    assert serve("--fresh")[1].orders() == []
    with Exchange(data_dir=tmp_path / "data/set-aside-1") as old:
        assert len(old.orders()) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="it limits another process's file size")
def test_a_full_disk_stops_order_entry_and_loses_nothing(serve, raw, tmp_path):
    server, bzx = serve()
    client, feed, acknowledged = raw(bzx).logged_on(), bzx.subscribe(), 0
    limit = (tmp_path / "data/journal.sqlite.000001.log").stat().st_size + 50_000
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    while client.order() is not None:
        acknowledged += 1
    assert bzx.status().problem == "the journal cannot be written (the file size limit is reached); raise ulimit -f"
    assert "journal cannot be written" in raw(bzx, "OTHER").logon()[58]
    with pytest.raises(ApiError, match="cannot be written"):
        bzx.halt("TEST")
    assert "order entry has stopped" in (tmp_path / "log").read_text()

    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    for _ in range(acknowledged + 1):
        feed.wait_for(m.AddOrder)
    again = raw(bzx, sequence=client.sequence).logged_on()
    assert again.ask("2", {7: acknowledged + 2, 16: 0})[11] == f"o{client.sequence - 1}"
    server.stop()
    assert len(serve()[1].orders()) == acknowledged + 1


def test_old_days_are_dropped_and_the_rest_run_again_the_same(serve, raw, tmp_path):
    server, bzx = serve(settings="[journal]\nkeep_days = 1")
    client = raw(bzx).logged_on()
    for date in ("2016-06-16", "2016-06-17"):
        client.order({59: 3})
        bzx.advance_to("10:00", date)
        client.until_quiet()
    client.send("2", {7: 1, 16: 0})
    assert [picked(x, 35, 34, 36) for x in client.until_quiet()] == [
        ("4", "1", "5"),
        ("8", "5", None),
        ("8", "6", None),
        ("4", "7", "8"),
    ]
    server.stop()
    run = command("replay", tmp_path / "data")
    assert (run.returncode, "from 2016-06-16" in run.stdout) == (0, True)


def test_a_reset_is_stored_too(serve):
    server, bzx = serve()
    bzx.fix().buy("TEST", 100, "1.00")
    bzx.reset("12:00")
    bzx.fix("AFTER").buy("TEST", 200, "1.00")
    before = everything(bzx)
    server.stop()
    bzx = serve()[1]
    assert (everything(bzx), [session.name for session in bzx.sessions().sessions]) == (before, ["AFTER"])


def test_only_the_latest_unnamed_runs_are_kept_and_never_a_running_one(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "user_state_path", lambda *_, **__: tmp_path)
    runs = [folder.Folder(tmp_path / "runs" / f"2016-{number}") for number in range(4)]
    for run in runs:
        run.journal.touch()
    for run in runs[1:]:
        run.release()
    folder.new_run(keep_runs=1).release()
    assert [run.path.exists() for run in runs] == [True, False, False, True]


def test_a_symbols_file_with_columns_that_were_once_passed_over_still_resumes_its_day(serve, tmp_path):
    symbols = tmp_path / "symbols.csv"
    symbols.write_text("symbol,tier\nA,1\n")  # all that the release of format 1 read of the next
    server, bzx = serve("--symbols", str(symbols))
    bzx.enter_order("A", "buy", 100, "1.00")
    server.stop()
    symbols.write_text("symbol,tier,leverage\nA,0,2\n")
    assert len(serve("--symbols", str(symbols))[1].orders()) == 1
