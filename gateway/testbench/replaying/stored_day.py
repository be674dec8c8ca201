"""Running a stored day again, to confirm that this release gives its events."""

from pathlib import Path

from bzxsim.transcript import printable
from gateway.errors import UserError
from gateway.journal.folder import JOURNAL, Folder
from gateway.journal.recovery import Diverged, Rerun
from gateway.journal.store import Store
from gateway.testbench.progress import progress_bar


def confirm_stored_day(path: Path) -> int:
    """Run every stored command again from the oldest day kept, comparing what they give with what is stored."""
    try:
        (path / JOURNAL).stat()
    except (FileNotFoundError, NotADirectoryError):
        raise UserError(f"{path} holds no {JOURNAL}") from None
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    folder = Folder(path)
    try:
        with Store.inspect(folder.journal) as store, progress_bar() as progress:
            stored = store.snapshot(oldest=True)
            if stored is None:
                raise UserError(f"{folder.journal} holds no day")
            rerun = Rerun(stored, store)
            for batch in progress.track(
                store.batches(stored.batch), store.last_batch - stored.batch, description="Running"
            ):
                rerun.apply(batch)
    except Diverged as error:
        print(printable(f"Not the same: {error}."))
        return 1
    finally:
        folder.release()
    print(f"The same: {rerun.commands:,} commands from {stored.day} gave {rerun.events:,} events, as stored.")
    return 0
