"""Turning a journal of format 1 or 2 into format 3. The old file counts until one rename replaces it."""

import contextlib
from collections.abc import Iterator

import structlog

from gateway.journal.folder import Folder
from gateway.journal.legacy.database import Database, merge_write_ahead_log, read_database
from gateway.journal.legacy.format_1.agreement import agrees as agrees
from gateway.journal.legacy.rerun import Rerun, rerun_from
from gateway.journal.legacy.upgrading import upgrade
from gateway.journal.logs import StoredDay
from gateway.journal.order_columns import OrderDecoder
from gateway.journal.records import Commit, encode
from gateway.journal.state import ExchangeState, read_snapshot, snapshot_records
from gateway.journal.store import Store

log = structlog.get_logger()


def recover(folder: Folder) -> Rerun | None:
    """The exchange as of the last commit, or None if nothing was ever committed. No file changes."""
    with read_database(folder.journal) as database:
        database.verify()
        snapshots = database.snapshots()
        rerun = rerun_from(snapshots[-1], database) if snapshots else None
    if rerun is not None:
        upgrade(rerun.state)
    return rerun


def migrate(store: Store, rerun: Rerun | None) -> None:
    """Copy each day's commits into a log, and begin another with what `recover` gave."""
    folder = store.folder
    folder.remove_logs()  # of a migration that was cut short
    if rerun is None:
        merge_write_ahead_log(folder.journal)
        folder.journal.unlink()
        return
    try:
        with read_database(folder.journal) as database:
            for day, state, commits in _days(database):
                store.begin_log(day, snapshot_records(state))
                for commit in commits:
                    store.append(encode(commit), commit.outputs)
        store.begin_log(None, snapshot_records(rerun.state, store.index.marks(rerun.state.streams)))
        merge_write_ahead_log(folder.journal)
        folder.write_format_file()
    except Exception:
        store.close()
        with contextlib.suppress(OSError):
            folder.remove_logs()
        raise
    if overruled := rerun.overruled:
        commits_give = f"{overruled:,} stored commit{'s give' if overruled > 1 else ' gives'}"
        log.warning(f"{commits_give} other results under this release's rules; what was sent stands")


def stored_days(folder: Folder) -> Iterator[StoredDay]:
    """The days as a migration would store them."""
    with read_database(folder.journal) as database:
        for day, state, commits in _days(database):
            yield StoredDay(day, read_snapshot(map(bytes, snapshot_records(state)), OrderDecoder()), commits)


def _days(database: Database) -> Iterator[tuple[str | None, ExchangeState, Iterator[Commit]]]:
    starts = [row for row in database.snapshots() if row.day is not None]
    for start, following in zip(starts, [*starts[1:], None], strict=False):
        batches = database.batches(start.batch, None if following is None else following.batch)
        yield start.day, Rerun(start.data).finish(), (batch.as_commit() for batch in batches)
