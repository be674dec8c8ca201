"""`reset_at` and `reset_on_logon`, after the contract of a shared exchange."""

import datetime
import importlib.util
import json
import subprocess
import sys

import pytest
from msgspec.structs import replace

from bzxsim import Exchange
from engine.values.schedule import SECOND
from feeds import slices
from gateway.sessions.accounts import next_reset
from gateway.settings.loading import load_settings
from gateway.settings.toml import parse_time
from tests.support import ROOT, lacking, picked
from tests.system.rig import FixPeer, Rig

NOON = "reset_at = '12:00'\n"


@pytest.fixture
def configured(configured):
    return lambda text, start="10:00", **options: configured(text, start=start, **options)


def until_closed(client):
    return list(iter(client.receive, None))


def numbers(bzx, name="RAW"):
    (session,) = (each for each in bzx.sessions().sessions if each.name == name)
    return session.next_incoming, session.next_outgoing


def undelivered(bzx, name="RAW"):
    return [entry.name.partition(": ")[2] for entry in bzx.traffic(name) if "never delivered" in entry.name]


def test_every_fix_port_is_reset_inside_a_jump_and_orders_stay(configured, raw):
    bzx = configured(NOON + "wire = 2026\n[[accounts]]\nname = 'RAW'\ncancel_on_disconnect = 'all'")
    ports = ("fix", "fix_plain", "drop", "fix_purge")
    clients, boe = [raw(bzx, port=port).logged_on() for port in ports], bzx.boe("RAW")
    clients[0].order()
    bzx.advance_to("11:59:59")
    assert all(each.state == "logged_on" for each in bzx.sessions().sessions)
    bzx.advance_to("15:00")
    assert [until_closed(client)[-1][35] for client in clients] == ["5"] * 4
    assert [picked(raw(bzx, port=port).logon(), 35, 34) for port in ports] == [("A", "1")] * 4
    assert {each.protocol: each.open_orders for each in bzx.sessions().sessions}["fix"] == 1
    assert boe.buy("ZVZZT", 100, "9.00")
    assert bzx.review().findings == []


def test_what_is_due_at_that_instant_comes_before_the_logout(configured, raw):
    bzx = configured(NOON)
    client = raw(bzx).logged_on()
    client.order({11: "gtd", 59: 6, 126: "20160615-16:00:00"})
    bzx.hold(seconds=7200)
    client.send("D", client.new_order({11: "held"}))
    client.until_quiet()
    bzx.fault("reorder_reports", count=2)
    bzx.hold(seconds=7200)
    client.send("D", client.new_order({11: "withheld"}))
    client.until_quiet()
    bzx.advance_to("13:00")
    *reports, logout = until_closed(client)
    assert sorted(each[11] for each in reports) == ["gtd", "held", "withheld"]
    assert logout[35] == "5"
    assert undelivered(bzx) == []


def test_only_reports_that_were_never_resent_are_counted_and_a_restart_keeps_the_count(configured, raw):
    bzx = configured(NOON, restartable=True)
    client = raw(bzx).logged_on()
    client.order({38: 500})
    client.log_out()
    for _ in range(5):  # our 4 to 8
        bzx.enter_order("ZVZZT", "sell", 100, "9.00")
    client = raw(bzx, sequence=4).logged_on()
    client.send("2", {7: 5, 16: 6})
    assert len(client.until_quiet()) == 2
    bzx.restart(kill=True)
    bzx.advance_to("12:00")
    assert undelivered(bzx) == ["3 reports were never delivered"]
    assert numbers(bzx) == (1, 1)
    raw(bzx).logged_on({141: "Y"})
    assert bzx.review().findings == []


def test_a_restart_does_not_repeat_a_reset_nor_lose_the_next(configured, raw):
    bzx = configured(NOON, restartable=True)
    raw(bzx).logged_on().log_out()
    bzx.advance_to("12:00")
    raw(bzx).logged_on().log_out()
    bzx.restart(kill=True)
    bzx.advance_to("11:59:59", date="2016-06-16")
    assert numbers(bzx) == (3, 3)
    bzx.advance_to("12:00")
    assert numbers(bzx) == (1, 1)


def test_a_time_that_is_new_in_the_settings_is_not_made_up_for(tmp_path, raw):
    with Exchange(config={"reset_at": "09:00"}, start="10:00", data_dir=tmp_path) as bzx:
        raw(bzx).logged_on().log_out()
        bzx.advance_to("14:00")
    with Exchange(config={"reset_at": "12:00"}, data_dir=tmp_path) as bzx:
        bzx.advance_to("11:00", date="2016-06-16")
        assert numbers(bzx) == (3, 3)
        bzx.advance_to("12:00")
        assert numbers(bzx) == (1, 1)


def test_after_the_days_end_with_an_accounts_own_time_and_after_a_reset_of_the_exchange(configured, raw):
    accounts = "[[accounts]]\nname = 'RAW'\n[[accounts]]\nname = 'LATE'\nreset_at = '23:00'"
    bzx = configured(f"reset_at = '17:05'\n{accounts}")
    for _ in range(2):
        raw(bzx).logged_on().log_out()
        raw(bzx, "LATE").logged_on().log_out()
        bzx.advance_to("17:05")
        assert (numbers(bzx), numbers(bzx, "LATE")) == ((1, 1), (3, 3))
        bzx.advance_to("10:00", date="2016-06-20")
        assert numbers(bzx, "LATE") == (1, 1)
        bzx.reset()


def test_a_running_clock_that_skips_the_night_still_resets(configured, raw):
    bzx = configured("reset_at = '17:05'", start="16:59:59")
    client = raw(bzx).logged_on()
    bzx.set_speed(100)
    assert [each[35] for each in until_closed(client)] == ["5"]
    assert numbers(bzx) == (1, 1)


@pytest.mark.parametrize(
    ("at", "after", "expected"),
    [
        ("17:05", "2016-03-12T22:05", "2016-03-13T21:05"),
        ("17:05", "2016-11-05T21:05", "2016-11-06T22:05"),
        ("02:30", "2016-03-13T05:00", "2016-03-13T07:30"),  # which the clocks skip
        ("01:30", "2016-11-06T05:30", "2016-11-07T06:30"),  # which they show twice
    ],
)
def test_daylight_saving(at, after, expected):
    def utc(text):
        return int(datetime.datetime.fromisoformat(f"{text}Z").timestamp()) * SECOND

    assert next_reset(parse_time(at), utc(after)) == utc(expected)


async def test_many_sessions_are_reset_over_several_turns_and_a_logon_in_between_is_reset_once(monkeypatch):
    async with Rig(replace(load_settings(), reset_at=datetime.time(12))) as rig:
        for number in range(300):
            rig.connect(f"C{number}")
        await rig.settle()
        exchange, first = rig.exchange, rig.exchange.sessions.by_id["fix:C0"]
        monkeypatch.setattr(slices.Slice, "is_over", lambda _: True)
        noon = first.record.reset_due
        assert not await exchange.queue.run(exchange.clock._step(noon))
        assert first.connection is not None
        (again := FixPeer("C0")).log_on(rig)
        await rig.settle()
        await exchange.clock.jump(noon)
        assert [(each[35], each[34]) for each in again.received] == [("A", "1")]
        assert [each.name for each in exchange.sessions if each.record.next_incoming > 1] == ["C0"]


def test_a_logon_numbered_1_starts_again_where_the_settings_say_so(configured, raw):
    accounts = "[[accounts]]\nname = 'RAW'\n[[accounts]]\nname = 'KEEPS'\nreset_on_logon = false"
    bzx = configured(f"reset_on_logon = true\n{accounts}")
    raw(bzx, "KEEPS").logged_on().log_out()
    assert "too low" in raw(bzx, "KEEPS").logon()[58]
    client = raw(bzx).logged_on()
    client.order()
    client.log_out()
    bzx.enter_order("ZVZZT", "sell", 100, "9.00")
    assert "too low" in raw(bzx, sequence=2).logon()[58]
    client = raw(bzx)
    assert picked(client.logon(), 35, 34, 141) == ("A", "1", None)
    assert undelivered(bzx) == ["1 report was never delivered"]
    assert picked(client.order(), 34, 150) == ("2", "0")
    client.sequence = 1
    assert picked(client.logon(), 35, 34) == ("A", "1")
    client.log_out()
    assert picked(raw(bzx).logon({141: "Y"}), 34, 141) == ("1", "Y")


def test_quickfix_with_a_new_store_logs_on_again_and_trades(configured, raw, tmp_path):
    if importlib.util.find_spec("quickfix") is None:
        lacking("QuickFIX is not installed")
    bzx = configured("reset_on_logon = true")
    raw(bzx, "QF").logged_on().log_out()
    program = [sys.executable, ROOT / "tests/system/quickfix_morning.py", bzx.addresses["fix"].split(":")[1]]
    run = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert json.loads(run.stdout) == [["A", "1"], ["8", "2"]], run.stderr
    assert numbers(bzx, "QF") == (3, 3)
