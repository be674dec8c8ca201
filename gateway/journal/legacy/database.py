"""Reading the SQLite file of formats 1 and 2.

Each `data` column is a MessagePack record, in format 2 perhaps as an LZ4 frame, and `crc` is the CRC-32 of those bytes.
`batches` has a row for each commit. `snapshots` has one from before each day, and the latest. `parts`, in format 2, has
the orders of a large snapshot. `marks` was the streams' index, which a migration makes afresh.
"""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from gateway.journal.folder import check_format
from gateway.journal.frames import Damaged, expand
from gateway.journal.legacy.records import Batch, decode_batch


class SnapshotRow(NamedTuple):
    """The exchange after `batch`. `day` is set on the snapshot taken just before that day started."""

    batch: int
    day: str | None
    data: bytes


class Database:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def verify(self) -> None:
        # The check's verdict comes last: reading the rows raises a fault of the machine as what it is, while the check
        # blames a page that it could not get.
        (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        has_parts = self._db.execute("SELECT 1 FROM sqlite_master WHERE name = 'parts'").fetchone() is not None
        for table in ("batches", "snapshots", *["parts"] * has_parts):
            for number, crc, data in self._db.execute(f"SELECT rowid, crc, data FROM {table}"):
                _checked(f"row {number} of {table}", crc, data)
        if verdict != "ok":
            raise Damaged(" ".join(verdict.split()))

    def snapshots(self) -> list[SnapshotRow]:
        """The snapshots, oldest first. There are none if nothing was ever committed."""
        rows = self._db.execute("SELECT batch, day, crc, data FROM snapshots ORDER BY id")
        return [SnapshotRow(batch, day, expand(_checked("the snapshot", crc, data))) for batch, day, crc, data in rows]

    def parts(self, batch: int, count: int) -> Iterator[bytes]:
        for number in range(count):
            query = "SELECT crc, data FROM parts WHERE batch = ? AND number = ?"
            if (row := self._db.execute(query, (batch, number)).fetchone()) is None:
                raise Damaged(f"part {number} of the snapshot is missing")
            yield expand(_checked(f"part {number} of the snapshot", *row))

    def batches(self, after: int, last: int | None = None) -> Iterator[Batch]:
        query = "SELECT id, crc, data FROM batches WHERE id > ? AND id <= coalesce(?, id) ORDER BY id"
        for expected, (number, crc, data) in enumerate(self._db.execute(query, (after, last)), after + 1):
            if number != expected:
                raise Damaged(f"batch {expected} is missing")
            yield decode_batch(expand(_checked(f"batch {number}", crc, data)))


def _checked(what: str, crc: int, data: bytes) -> bytes:
    if not isinstance(data, bytes) or crc32(data) != crc:
        raise Damaged(f"{what} fails its checksum")
    return data


@contextlib.contextmanager
def read_database(path: Path) -> Iterator[Database]:
    """The files stay exactly as they are, whatever is wrong with them."""
    shared = path.with_name(f"{path.name}-shm")
    had_shared = shared.exists()
    mode = "mode=ro" if path.with_name(f"{path.name}-wal").exists() else "immutable=1"
    try:
        with contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as connection:
            marks = (connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version"))
            check_format(path, *marks)
            yield Database(connection)
    finally:
        if not had_shared:
            with contextlib.suppress(OSError):
                shared.unlink()


def merge_write_ahead_log(path: Path) -> None:
    """Leave the same journal in one file, so that one rename can replace it."""
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.executescript("PRAGMA checkpoint_fullfsync = ON; PRAGMA journal_mode = DELETE")
    for suffix in ("-wal", "-shm"):
        path.with_name(path.name + suffix).unlink(missing_ok=True)
