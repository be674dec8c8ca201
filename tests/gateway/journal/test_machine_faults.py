"""A fault of the machine is named truly, and the day resumes once it is cured."""

import contextlib
import errno
import os
import resource
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import msgspec
import pytest

from engine import commands as c
from engine.values.reasons import Refusal
from gateway.errors import UserError
from gateway.journal import files, opening
from gateway.journal.frames import frame
from gateway.journal.io_errors import diagnose
from gateway.settings.model import Settings
from tests.gateway.journal.legacy.test_stored_days import unpack
from tests.system.rig import Rig

ROOT = Path(__file__).parents[3]
LOG = "journal.sqlite.000001.log"


@pytest.fixture
async def killed(tmp_path):
    """A folder as `kill -9` leaves it."""
    async with Rig(data_dir=tmp_path / "running") as rig:
        await rig.apply(c.Halt("TEST"))
        return Path(shutil.copytree(tmp_path / "running", tmp_path / "day"))


def start(folder, fresh=False):
    settings = Settings(data_dir=str(folder))
    with opening.open_journal(settings, opening.new_origin(settings), fresh) as journal:
        return journal.resumed and journal.state.engine.securities["TEST"].status.state.name


def stored(folder):
    return {file.name: file.read_bytes() for file in folder.glob("journal.sqlite*")}


def assert_named(message, cause):
    assert cause in message
    assert not any(word in message for word in ("damaged", "--fresh", "delete"))


@contextlib.contextmanager
def limited(kind, value):
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (value, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(kind, before)


def test_a_restart_with_no_room_names_the_cause_and_loses_nothing(killed):
    before = stored(killed)
    with pytest.raises(UserError) as refusal, limited(resource.RLIMIT_FSIZE, 0):
        start(killed)
    assert_named(str(refusal.value), "(the file size limit is reached); raise ulimit -f")
    assert (stored(killed), start(killed)) == (before, "HALTED")


@pytest.mark.parametrize(("number", "cause"), [(errno.ENOSPC, "disk is full"), (errno.EDQUOT, "quota is used up")])
def test_sqlites_bare_io_error_is_traced_to_its_cause(tmp_path, monkeypatch, number, cause):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    error = sqlite3.OperationalError("disk I/O error")
    error.sqlite_errorcode = sqlite3.SQLITE_IOERR_SHMSIZE
    assert diagnose(error, tmp_path / "journal.sqlite").cause == "disk I/O error"
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert cause in diagnose(error, tmp_path / "journal.sqlite").cause
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("spare", [0, 1, 2])
def test_a_restart_with_too_few_descriptors(killed, spare):
    settings = Settings(data_dir=str(killed))
    origin = opening.new_origin(settings)
    with contextlib.ExitStack() as stack:
        free = [stack.enter_context(Path(os.devnull).open()).fileno() for _ in range(spare + 1)]
    with (
        pytest.raises(UserError) as refusal,
        limited(resource.RLIMIT_NOFILE, free[spare]),
        opening.open_journal(settings, origin, False),
    ):
        pass
    assert_named(str(refusal.value), "(too many open files); raise ulimit -n")
    assert start(killed) == "HALTED"


@pytest.mark.parametrize(("name", "mode"), [(".", 0o555), (LOG, 0), (LOG, 0o444)])
def test_a_restart_without_permission(killed, name, mode):
    unprivileged = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] if os.geteuid() == 0 else []
    (killed / name).chmod(mode)
    if unprivileged and (
        not shutil.which("setpriv") or not subprocess.run([*unprivileged, "test", "-w", killed / name]).returncode
    ):
        pytest.skip("root cannot give up its right to every file here")
    serve = [sys.executable, "-P", "-m", "bzxsim", "serve", "--free-ports", "--stop-on-eof", "--data-dir", killed]
    run = subprocess.run([*unprivileged, *serve], input="", capture_output=True, text=True, timeout=60)
    (killed / name).chmod(0o755)
    assert_named(run.stderr, "(permission denied)")
    assert start(killed) == "HALTED"


def test_an_old_journal_that_another_program_has_locked(tmp_path, monkeypatch):
    killed = unpack("format-1-busy", tmp_path).parent
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *path, **options: connect(*path, **options | {"timeout": 0}))
    with contextlib.closing(connect(killed / "journal.sqlite")) as other:
        other.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        with pytest.raises(UserError) as refusal:
            start(killed)
    assert_named(str(refusal.value), "another program has it locked")
    assert start(killed) == "TRADING"


def test_a_restart_with_too_little_memory(killed, monkeypatch):
    monkeypatch.setattr(opening, "recover", lambda _: bytearray(sys.maxsize // 2))
    with pytest.raises(UserError) as refusal:
        start(killed)
    assert_named(str(refusal.value), "(out of memory)")


@pytest.mark.parametrize(("engine", "tables"), [(["Teleport"], {}), (None, {"teleports": [[], {}]})])
def test_a_sound_record_from_a_later_release_is_not_damage(killed, engine, tables):
    with (killed / LOG).open("ab") as log:
        log.write(frame(msgspec.msgpack.encode([[], engine, tables, 0.0, 0, 0, [], []])))
    with pytest.raises(UserError) as refusal:
        start(killed)
    assert_named(str(refusal.value), "this release does not know")


def test_a_day_is_set_aside_whole_or_not_at_all(killed, monkeypatch):
    before, rename = stored(killed), Path.rename

    def all_but_the_log(file, target):
        if file.name == LOG:
            raise OSError(errno.ENOSPC, "No space left on device")
        return rename(file, target)

    monkeypatch.setattr(Path, "rename", all_but_the_log)
    with pytest.raises(UserError, match="the disk is full"):
        start(killed, fresh=True)
    assert (stored(killed), (killed / "set-aside-1").exists()) == (before, False)


def test_a_log_without_its_journal_is_kept_out_of_the_new_one(killed):
    log = (killed / LOG).read_bytes()
    (killed / "journal.sqlite").unlink()
    assert not start(killed)
    assert stored(killed / "set-aside-1") == {LOG: log}


async def test_a_reset_that_cannot_store_the_old_day_changes_nothing(tmp_path):
    async with Rig(data_dir=tmp_path) as rig:
        rig.connect("A").request("D", {11: "a", 55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "9.00"})
        await rig.settle()
        with pytest.raises(Refusal, match="nothing was reset"), limited(resource.RLIMIT_FSIZE, 0):
            await rig.exchange.reset(None)
        assert len(list(rig.exchange.market.orders())) == 1


def test_macos_is_told_to_flush_the_drive(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(files, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(files, "fcntl", SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, how: asked.append(how)), False)
    with contextlib.closing(files.AppendOnlyFile(tmp_path / "log", sync_each=True)) as log:
        log.append(b"commit")
    assert asked == [51]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
def test_a_log_on_a_full_disk_does_not_spoil_a_clean_stop():
    code = "import structlog, gateway.hosting.logs as l; l.configure_logs(); structlog.get_logger().info('x')"
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with Path("/dev/full").open("w") as full:
        assert subprocess.run([sys.executable, "-c", code], stderr=full, cwd=ROOT, env=environment).returncode == 0
