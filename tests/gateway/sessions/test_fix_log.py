"""`--fix-log`, after the contract of a shared exchange."""

import errno
import json
import re
import shutil

import pytest
from msgspec.structs import replace

from bzxsim import Exchange
from gateway.sessions.fix_log import folder, lines
from gateway.settings.loading import load_settings
from tests.in_process import command_here
from tests.support import RawFix
from tests.system.rig import Rig

LINE = re.compile(rb"\d{8}-\d\d:\d\d:\d\d\.\d{3} : (.*)")


@pytest.fixture
def logs(tmp_path):
    return tmp_path / "logs"


@pytest.fixture
def logging(configured, logs):
    return lambda text="", **options: configured(f"fix_log = '{logs}'\n{text}", start="10:00", **options)


def messages(path):
    return [LINE.fullmatch(line)[1] for line in path.read_bytes().splitlines()]


def kinds(path):
    return "".join(re.search(rb"\x0135=(\w)|$", each)[1].decode() if b"35=" in each else "?" for each in messages(path))


def test_it_has_what_came_and_went_and_our_tools_read_it(logging, logs, raw):
    bzx = logging(restartable=True)
    client = raw(bzx).logged_on()
    client.socket.sendall(order := client.encode("D", client.new_order()))
    client.receive()
    (path,) = logs.iterdir()
    assert messages(path)[2:] == [order, client.last]
    client.log_out()
    bzx.enter_order("ZVZZT", "sell", 100, "9.00")
    bzx.restart(kill=True)
    assert kinds(path) == "AAD855"
    raw(bzx, sequence=4, target="OTHER").logon()
    client = raw(bzx, sequence=4).logged_on()
    assert client.ask("2", {7: 4, 16: 4})[43] == "Y"
    assert kinds(path) == "AAD855" + "A5" + "AA28"
    assert command_here("decode", path).stdout.count("ExecutionReport") == 2
    assert "ZVZZT" in command_here("from-log", path).stdout
    assert json.loads(command_here("review", path, "--json").stdout)["reviewed"] >= 10


def test_garbled_bytes_are_there_and_a_report_that_a_fault_lost_is_not(logging, logs, raw):
    bzx = logging()
    client = raw(bzx).logged_on()
    client.socket.sendall(b"hello" + client.encode("0", header={34: 2})[:-4] + b"999\x01")
    bzx.fault("skip_sequence")
    client.send("D", client.new_order())
    client.until_quiet()
    (path,) = logs.iterdir()
    assert sorted(kinds(path)) == sorted("AA?0D10")
    assert b"hello" in messages(path)


def test_market_data_is_there_though_it_is_never_stored(logging, logs):
    logging().fix(plain="4.4").subscribe_market_data("ZVZZT")
    (path,) = logs.iterdir()
    assert "VW" in kinds(path)


def test_secrets_are_masked_and_no_text_forges_a_line(logging, logs, raw):
    client = raw(logging(), port="fix_plain", version="FIX.4.4")
    client.logged_on({95: 14, 96: "hush\x0158=hush\x01x", 554: "hush", 925: "hush"})
    text = "a\n20160615-10:00:00.000 : b\r\\n\xe9\x85"
    client.order({58: text})
    (path,) = logs.iterdir()
    assert kinds(path) == "AAD8"
    assert b"hush" not in path.read_bytes()
    assert b"\x0195=3\x0196=***\x01554=***\x01925=***\x0110=" in messages(path)[0]
    decoded = command_here("decode", path)
    assert (decoded.returncode, "wrong" in decoded.stdout + decoded.stderr) == (0, False)


@pytest.mark.parametrize(
    "data",
    [
        b"8=FIX.4.2|9=20|35=A|554=hush|10=000|",
        b"8=FIX.4.2\x019=5\x0135=A\x01554=hush\x0110=000\x01",
        b"8=FIX.4.2\x019=500\x0135=A\x0195=9\x0196=hush\x01hush\x01",
        RawFix.seal("8=FIX.4.2\x019=23\x0135=A\x0195=1\x0196=hushhush\x01"),
    ],
)
def test_a_secret_stays_masked_wherever_a_read_ends(data):
    for place in range(len(data)):
        first, rest = lines.cut(data[:place], 1000)
        second, rest = lines.cut(rest + data[place:], 1000)
        written = lines.as_lines(first + second + lines.cut(rest, 0)[0])
        assert b"=***" in written
        assert b"sh" not in written


def test_names_are_distinct_and_name_no_path(logging, logs, raw):
    bzx, long = logging(), "%" * 64
    for name in ("../up", "..\\up", "con", "CON", "a/b", "a_b", "a:b"):
        raw(bzx, name).logged_on()
    raw(bzx, "con", port="drop").logged_on()
    for last in "12":
        raw(bzx, "x" * 64, "fix_plain", "y" * 63 + last, header={50: long, 57: long}).logged_on()
    names = {path.name.lower() for path in logs.iterdir()}
    assert len(names) == 10
    assert all(re.fullmatch(r"20160615-[\w-]{1,200}\.log", name) for name in names)


def test_each_day_has_a_file_and_old_ones_of_ours_are_pruned(logging, logs, raw):
    bzx = logging("reset_at = '17:05'\n[journal]\nkeep_days = 1")
    (foreign := logs / "20100101-notes.log").touch()
    for date in ("2016-06-16", "2016-06-17", "2016-06-20"):
        client = raw(bzx).logged_on()
        bzx.advance_to("10:00", date=date)
        assert client.receive()[35] == "5"
    raw(bzx).logged_on()
    assert sorted(path.name[:8] for path in logs.iterdir()) == ["20100101", "20160617", "20160620"]
    assert foreign.exists()


async def test_a_full_disk_or_a_lost_folder_stops_nothing_and_is_warned_of_once(logs, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    async def ping():
        client.send("1", {112: "x"})
        await rig.settle()
        assert client.received.pop()[35] == "0"

    async with Rig(replace(load_settings(), fix_log=str(logs))) as rig:
        client, warnings = rig.connect("A"), []
        monkeypatch.setattr(folder, "log", type("Log", (), {"warning": lambda *_, **said: warnings.append(said)}))
        await rig.settle()
        with monkeypatch.context() as disk:
            disk.setattr(folder, "_append", full)
            await ping()
            await ping()
        await ping()
        assert [kinds(path) for path in logs.iterdir()] == ["AA10"]
        shutil.rmtree(logs)
        await ping()
        assert [kinds(path) for path in logs.iterdir()] == ["10"]
        assert [each["cause"] for each in warnings] == ["No space left on device"]


def test_a_folder_that_cannot_be_used_refuses_the_start(logs):
    logs.touch()
    with pytest.raises(RuntimeError, match=r"cannot write FIX logs in .* not a folder"):
        Exchange(config={"fix_log": str(logs)}).__enter__()
