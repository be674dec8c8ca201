"""Running a stored day again, to confirm that this release gives its events."""

from pathlib import Path

from bzxsim.transcript import printable
from gateway.errors import UserError
from gateway.journal.folder import JOURNAL
from gateway.journal.opening import replay_journal
from gateway.journal.replay import Diverged
from gateway.testbench.progress import progress_bar


def confirm_stored_day(path: Path) -> int:
    """Run every stored command again from the oldest day kept, comparing what they give with what is stored."""
    try:
        (path / JOURNAL).stat()
    except (FileNotFoundError, NotADirectoryError):
        raise UserError(f"{path} holds no {JOURNAL}") from None
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    try:
        with progress_bar() as progress:
            task = progress.add_task("Running")
            replay = replay_journal(path, lambda total: progress.update(task, total=total, advance=1))
    except Diverged as error:
        print(printable(f"Not the same: {error}."))
        return 1
    if replay.first_day is None:
        raise UserError(f"{path / JOURNAL} holds no day")
    print(f"The same: {replay.commands:,} commands from {replay.first_day} gave {replay.events:,} events, as stored.")
    return 0
