"""A shared exchange left alone under the shipped settings, with a QuickFIX client on a daily schedule.

libfaketime gives both programs a system clock that we set. With BZXSIM_SIXTY_DAYS=1 this plays every minute of
60 days' trading hours, and prints the figures. Otherwise it visits four of those days.
"""

import contextlib
import datetime
import json
import os
import re
import shutil
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from bzxsim import Exchange
from tests.support import ROOT, lacking

WHOLE = bool(os.environ.get("BZXSIM_SIXTY_DAYS"))
SIXTY = [datetime.date(2027, 2, 1) + datetime.timedelta(days) for days in range(60)]
FOUR = [datetime.date(2027, 3, day) for day in (12, 14, 15, 26)]  # the clocks go forward on the 14th
HOLIDAYS = datetime.date(2027, 2, 15), datetime.date(2027, 3, 26)
ORDERS = 600 if WHOLE else 30
# Our steps of the clock would look like silence, so the client asks for no heartbeats within a day.
CLIENT = """
[DEFAULT]
ConnectionType=initiator
ReconnectInterval=1
HeartBtInt=86400
UseLocalTime=Y
StartTime=07:30:00
EndTime=17:02:00
UseDataDictionary=N
FileStorePath=store
SocketConnectHost=127.0.0.1
SocketNodelay=Y
[SESSION]
BeginString=FIX.4.4
SenderCompID=DAILY
TargetCompID=EXCHANGE
SocketConnectPort={port}
"""


class SystemClock:
    def __init__(self, file):
        libraries = [*Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")]
        if not libraries:
            lacking("libfaketime is not installed")
        self._file = file
        self.environment = os.environ | {
            "LD_PRELOAD": str(libraries[0]),
            "FAKETIME_TIMESTAMP_FILE": str(file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "TZ": "America/New_York",
        }

    def set(self, date, seconds):
        moment = datetime.datetime.combine(date, datetime.time(), ZoneInfo("America/New_York"))
        offset = (moment + datetime.timedelta(seconds=seconds)).timestamp() - time.time()
        (draft := self._file.with_suffix(".new")).write_text(f"{offset:+.3f}")
        draft.replace(self._file)


def at(hour, minute=0):
    return hour * 3600 + minute * 60


def megabytes(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


@pytest.mark.timeout(7200 if WHOLE else 180)
def test_days_need_no_hand_and_nothing_grows(tmp_path, closing):
    if find_spec("quickfix") is None:
        lacking("quickfix is not installed")
    days, clock = SIXTY if WHOLE else FOUR, SystemClock(tmp_path / "clock")
    clock.set(days[0], at(6))
    shutil.copy(ROOT / "config/shared.toml", tmp_path)

    def start(*words, **options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        process = closing(
            subprocess.Popen([sys.executable, *words], cwd=tmp_path, env=clock.environment, **pipes, **options)
        )
        closing(contextlib.ExitStack()).callback(process.kill)
        return process

    flags = "--config shared.toml --free-ports --ready-file ready.json --log-format json"
    server = start("-P", "-m", "bzxsim", "serve", *flags.split(), stderr=closing((tmp_path / "log").open("w")))
    assert server.stdout.readline().startswith("bzxsim is open")
    addresses = json.loads((tmp_path / "ready.json").read_text())
    bzx = closing(Exchange(addresses["http"]))
    (tmp_path / "client.cfg").write_text(CLIENT.format(port=addresses["fix_plain"].rpartition(":")[2]))
    client = start(Path(__file__).with_name("quickfix_daily.py"), "client.cfg")

    def ask(*words):
        print(*words, file=client.stdin, flush=True)
        return json.loads(client.stdout.readline())

    def pass_time(date, since, until, trading):
        """In steps of under a minute, the exchange takes it for time that it was awake in."""
        for seconds in [*(range(since + 55, until, 55) if WHOLE and trading else ()), until]:
            clock.set(date, seconds)
            status = bzx.advance_by(0)
            ask("orders")
        return status

    figures = []
    for date in days:
        trading = date.weekday() < 5 and date not in HOLIDAYS
        clock.set(date, at(7, 59))
        # QuickFIX makes a Logout as it resets itself, before it has a connection to send it on.
        assert [each for each in ask("on") if each[:2] != ["sent", "5"]] == [["sent", "A", 1], ["received", "A", 1]]
        status = pass_time(date, at(7, 59), at(10), trading)
        assert (status.date, status.time[:4], status.session) == (date, "10:0", "regular" if trading else "closed")
        answers = ask("orders", *(f"{date}-{number}" for number in range(ORDERS)))
        assert (answers.count("0"), answers.count("8"), "F" in answers) == (
            (ORDERS, 0, True) if trading else (0, ORDERS, False)
        )
        pass_time(date, at(10, 1), at(17), trading)
        clock.set(date, at(17, 3))
        assert {kind for _, kind, _ in ask("off")} == {"5"}
        clock.set(date, at(23))
        bzx.advance_by(0)
        (session,) = bzx.sessions().sessions
        assert (session.next_incoming, session.next_outgoing, session.open_orders) == (1, 1, 0)
        memory = int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[1]) / 1000
        files = len(list(Path(f"/proc/{server.pid}/fd").iterdir()))
        figures.append((memory, megabytes(tmp_path / "day"), megabytes(tmp_path / "fix-logs"), files))
        print(
            date,
            "memory {:.1f} MB, journal {:.1f} MB, FIX logs {:.2f} MB, {} descriptors".format(*figures[-1]),
            flush=True,
        )

    assert [line for line in (tmp_path / "log").read_text().splitlines() if json.loads(line)["level"] != "info"] == []
    assert len(list((tmp_path / "day").glob("*.log"))) == 6  # today's, and keep_days more
    if WHOLE:
        for column in zip(*figures, strict=True):
            assert max(column[40:]) <= 1.05 * max(column[10:30])
