"""The folder that holds a journal: its lock, setting it aside, and the unnamed runs."""

import contextlib
import itertools
import shutil
import sqlite3
import tempfile
import time
from pathlib import Path

from platformdirs import user_state_path

from gateway.errors import UserError
from gateway.journal.io_errors import diagnose, is_damage, is_locked

JOURNAL = "journal.sqlite"


class Folder:
    """Held by one process at a time. The lock is SQLite's own, so it ends with the process on any system."""

    def __init__(self, path: Path) -> None:
        self.path, self.journal, lock = path, path / JOURNAL, path / "lock"
        self.log = path / f"{JOURNAL}-wal"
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

    def set_aside(self) -> Path | None:
        """Move what is stored into a subfolder, which is itself a data folder. All of it moves, or none."""
        files = sorted(self.path.glob(f"{JOURNAL}*"))
        if not files:
            return None
        names = (self.path / f"set-aside-{number}" for number in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        try:
            with contextlib.ExitStack() as undo:  # a journal that is parted from its log loses its last commits
                aside.mkdir()
                undo.callback(aside.rmdir)
                for file in files:
                    undo.callback(file.rename(aside / file.name).rename, file)
                undo.pop_all()
        except OSError as error:
            raise UserError(f"cannot set the day in {self.path} aside {diagnose(error, self.journal)}") from None
        return aside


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
