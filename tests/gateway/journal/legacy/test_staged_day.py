"""Two days that were killed with something in each of the gateway's tables. Never regenerate their files.

On the first, the plain session RAW had the order `yesterday`. On the second, at 10:00 under the 2026 rules:

- `sliced` buys 150 AUTO, under an autofill of three slices a minute apart.
- `A` buys 200 EDIT, and was replaced by `B`, for 250.
- The cancels of `waits` and `stays` are held and pending. That of `stays` states the wrong side.
- `grouped` has risk group 7 and the MPID ABCD, and `ungrouped` has neither. Risk group 9 is locked out.
- The strict session HARD has modified one order three times.
- PUSH is in a Limit State, on its way to a pause with two extensions.

In format 3 the autofill and hold rules have `keep`, and the hold rule began with a count of five.
"""

import signal
import subprocess
import sys
import tarfile

import pytest

from bzxsim import Exchange
from bzxsim.api import Lockout
from engine import events as e
from engine.commands import Advance
from engine.values.schedule import MINUTE
from gateway.journal import opening
from gateway.settings.model import Settings
from tests.engine.simulation.days import no_odd_lots
from tests.support import ROOT, command, picked

STORED = ROOT / "tests/gateway/journal/stored_days"
PLAIN = "fix_plain:RAW::BATS:FIX.4.4"
FORMATS = ["format-2-staged", "format-3-staged"]


def unpack(name, folder):
    folder.mkdir(exist_ok=True)
    with tarfile.open(STORED / f"{name}.tar.xz") as archive:
        for member in archive:
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


def opened(folder):
    settings = Settings(data_dir=str(folder))
    return opening.open_journal(settings, opening.new_origin(settings), False)


@pytest.mark.parametrize("name", FORMATS)
def test_all_that_was_staged_goes_on(tmp_path, raw, name):
    with Exchange(data_dir=unpack(name, tmp_path)):
        pass
    assert command("replay", tmp_path).stdout.startswith("The same")
    with Exchange(data_dir=tmp_path) as bzx:
        known = next(session for session in bzx.sessions().sessions if session.id == PLAIN)
        client = raw(bzx, port="fix_plain", version="FIX.4.4", sequence=known.next_incoming).logged_on()
        assert picked(client.ask("2", {7: 2, 16: 2}), 11, 150, 43) == ("yesterday", "0", "Y")
        assert picked(client.ask("H", {11: "A", 55: "EDIT", 54: 1}), 39, 38) == ("0", "250")
        for held in bzx.held():
            bzx.release(held)
        assert [picked(x, 35, 11) for x in client.until_quiet()] == [("8", "right"), ("9", "wrong")]
        assert bzx.lockouts() == [Lockout("RAW", "RAWW", risk_group=9)]
        assert bzx.purge_port("RAW").purge(mpid="ABCD", risk_groups=[7]) == 1
        assert {"grouped", "ungrouped"} & {order.client_order_id for order in bzx.orders()} == {"ungrouped"}
        bzx.advance_to("10:11")
        assert [x[32] for x in client.until_quiet() if x[11] == "sliced"] == ["50", "50", "50"]
        assert [notice.reason for notice in bzx.symbol("PUSH").notices] == ["pause", "scheduled", "collar", "collar"]


def test_kept_rules_are_in_force(tmp_path):
    with Exchange(data_dir=unpack("format-3-staged", tmp_path)) as bzx:
        assert [(rule.symbol, rule.slices) for rule in bzx.autofill_rules()] == [("AUTO", 3)]
        assert [(rule.symbol, rule.count) for rule in bzx.holds()] == [("HOLD", 3)]


@pytest.mark.parametrize("name", FORMATS)
def test_an_autofill_and_a_replace_stand_under_a_rule_that_now_refuses_them(tmp_path, monkeypatch, name):
    no_odd_lots(monkeypatch)
    with opened(unpack(name, tmp_path)) as journal:
        engine = journal.state.engine
    assert list(journal.state.tables.modify_counts.rows.values()) == [3]
    assert engine.ledger.members[PLAIN].trace("A").terms.client_order_id == "B"
    fills = (x for x in engine.apply(Advance(engine.ledger.now + 3 * MINUTE)) if isinstance(x, e.Executed))
    assert [fill.shares for fill in fills if fill.terms.symbol == "AUTO"] == [50, 50, 50]


KILL_EACH_STEP = """
import itertools, os, shutil, signal, sys
from pathlib import Path
from engine.snapshot import capture
from gateway.hosting.logs import configure_logs
from tests.gateway.journal.legacy.test_staged_day import opened, unpack

def contents(folder):
    with opened(folder) as journal:
        state = journal.state
        first_messages = {name: journal.store.read(name, 1, 5) for name in state.streams}
        return capture(state.engine), state.tables.whole(), state.streams, first_messages

def kill_at(step):
    steps = itertools.count()
    def watch(frame, event, function):
        if event == "c_call" and function.__name__ in ("write", "truncate", "replace", "unlink", "executescript"):
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
    sys.setprofile(watch)

configure_logs(level="error")
folder = Path(sys.argv[1], "day")
expected = contents(unpack("format-2-staged", folder))
assert any(expected[-1].values())
for step in itertools.count():
    shutil.rmtree(folder)
    unpack("format-2-staged", folder)
    if not os.fork():
        kill_at(step)
        with opened(folder):
            os._exit(0)
    status = os.waitstatus_to_exitcode(os.wait()[1])
    assert contents(folder) == expected, step
    assert sorted(file.suffix for file in folder.iterdir()) == ["", ".log", ".log", ".log", ".sqlite"], step
    print(status)
    if not status:
        break
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it forks")
def test_a_migration_survives_a_kill_before_each_change_to_a_file(tmp_path):
    run = subprocess.run(
        [sys.executable, "-B", "-c", KILL_EACH_STEP, tmp_path], cwd=ROOT, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    *killed, finished = map(int, run.stdout.split())
    assert (set(killed), len(killed) > 30, finished) == ({-signal.SIGKILL}, True, 0)
