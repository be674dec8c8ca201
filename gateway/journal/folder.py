"""The folder that holds a journal: its files, its lock, setting it aside, and the unnamed runs."""

import contextlib
import itertools
import re
import shutil
import sqlite3
import struct
import tempfile
import time
from pathlib import Path

from platformdirs import user_state_path

from gateway.errors import UserError
from gateway.journal.files import DRAFT, Draft
from gateway.journal.frames import Damaged
from gateway.journal.io_errors import diagnose, is_damage, is_locked

# Earlier releases look for this file, and their --fresh moves every file whose name begins like it.
JOURNAL = "journal.sqlite"
FORMAT_VERSION = 3
_APPLICATION_ID = int.from_bytes(b"BZXJ")
_LOG = re.compile(rf"{re.escape(JOURNAL)}\.([0-9]{{6,}})\.log")
_PAGE_BYTES = 512
_SQLITE_HEADER = struct.Struct(">16sH6B12I28x")
_VERSION_AND_APPLICATION = struct.Struct(">60xI4xI")


class Folder:
    """Held by one process at a time. The lock is SQLite's own, so it ends with the process on any system."""

    def __init__(self, path: Path) -> None:
        self.path, self.journal, lock = path, path / JOURNAL, path / "lock"
        self.snapshot = path / f"{JOURNAL}.snapshot"
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock = sqlite3.connect(lock, timeout=0, isolation_level=None)
        except (FileExistsError, NotADirectoryError):
            raise UserError(f"cannot use {path} for the journal: it is not a folder") from None
        except (OSError, sqlite3.Error) as error:
            raise UserError(f"cannot use {path} for the journal {diagnose(error, lock)}") from None
        try:
            self._lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            self._lock.close()
            if is_locked(error):
                raise UserError(f"{path} is in use by another bzxsim; stop it, or choose another --data-dir") from None
            if is_damage(error):
                raise UserError(f"{lock} is damaged ({error}); delete that one file, which holds no data") from None
            raise UserError(f"cannot use {path} for the journal {diagnose(error, lock)}") from None

    def release(self) -> None:
        self._lock.close()

    def log(self, number: int) -> Path:
        return self.path / f"{JOURNAL}.{number:06d}.log"

    def log_numbers(self) -> list[int]:
        return sorted(int(found[1]) for file in self.path.iterdir() if (found := _LOG.fullmatch(file.name)))

    def remove_logs(self) -> None:
        for file in (*map(self.log, self.log_numbers()), self.snapshot):
            file.unlink(missing_ok=True)

    def remove_drafts(self) -> None:
        for file in self.path.glob(f"{JOURNAL}*{DRAFT}"):
            file.unlink()

    def format_version(self) -> int:
        """Refuses a file that is no journal, or a newer one."""
        with self.journal.open("rb") as file:
            start = file.read(_PAGE_BYTES).ljust(_PAGE_BYTES, b"\0")
        version, application = _VERSION_AND_APPLICATION.unpack_from(start)
        check_format(self.journal, application, version)
        return int(version)

    def write_format_file(self) -> None:
        """An empty SQLite database with the format's number, which makes earlier releases refuse the folder."""
        sizes = _PAGE_BYTES, 1, 1, 0, 64, 32, 32
        header = _SQLITE_HEADER.pack(
            b"SQLite format 3", *sizes, 0, 1, 0, 0, 0, 4, 0, 0, 1, FORMAT_VERSION, 0, _APPLICATION_ID
        )
        empty_table = struct.pack(">B4xHx", 13, _PAGE_BYTES)
        with Draft(self.journal).discarded_on_failure() as draft:
            draft.append((header + empty_table).ljust(_PAGE_BYTES, b"\0"))
            draft.publish()

    def set_aside(self) -> Path | None:
        """Move what is stored into a subfolder, which is itself a data folder. All of it moves, or none."""
        files = sorted(self.path.glob(f"{JOURNAL}*"))
        if not files:
            return None
        names = (self.path / f"set-aside-{number}" for number in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        try:
            with contextlib.ExitStack() as undo:  # no file of a journal is of use without the others
                aside.mkdir()
                undo.callback(aside.rmdir)
                for file in files:
                    undo.callback(file.rename(aside / file.name).rename, file)
                undo.pop_all()
        except OSError as error:
            raise UserError(f"cannot set the day in {self.path} aside {diagnose(error, self.journal)}") from None
        return aside


def check_format(path: Path, application: int, version: int) -> None:
    if application != _APPLICATION_ID or version < 1:
        raise Damaged("it is not a bzxsim journal")
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path} has format {version}, newer than this release's {FORMAT_VERSION}, and was left untouched; "
            "upgrade bzxsim, or start with --fresh, which sets it aside"
        )


def new_run(keep_runs: int) -> Folder:
    """A folder in the user's state folder. The oldest runs beyond `keep_runs` go, unless they are running."""
    runs = user_state_path("bzxsim", appauthor=False) / "runs"
    try:
        runs.mkdir(parents=True, exist_ok=True)
        earlier = sorted(journal.parent for journal in runs.glob(f"*/{JOURNAL}"))
        folder = Folder(Path(tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=runs)))
    except OSError as error:
        raise UserError(
            f"cannot keep a journal in {runs} {diagnose(error, runs)}, or use --data-dir or --in-memory"
        ) from None
    for old in earlier[: max(0, len(earlier) - keep_runs)]:
        with contextlib.suppress(UserError):
            Folder(old).release()
            shutil.rmtree(old, ignore_errors=True)
    return folder
