"""The SQLite file. A commit is one row in one table, so that it touches as few pages as can be."""

import contextlib
import sqlite3
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import msgspec

from gateway.errors import UserError
from gateway.journal.checkpoints import Checkpoints
from gateway.journal.io_errors import diagnose, is_damage
from gateway.journal.records import Batch, Output
from gateway.journal.rows import Damaged, Row, check, pack, unpack

FORMAT_VERSION = 2
APPLICATION_ID = int.from_bytes(b"BZXJ")
MARK_SPAN = 32

_PAGE_BYTES = 4096

_PARTS = """
    CREATE TABLE IF NOT EXISTS parts (batch INTEGER NOT NULL, number INTEGER NOT NULL, crc INTEGER NOT NULL,
                                      data BLOB NOT NULL, UNIQUE (batch, number));
"""
_SCHEMA = f"""
    PRAGMA application_id = {APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    BEGIN;
    CREATE TABLE batches (id INTEGER PRIMARY KEY, crc INTEGER NOT NULL, data BLOB NOT NULL);
    CREATE TABLE snapshots (id INTEGER PRIMARY KEY, batch INTEGER NOT NULL, day TEXT,
                            crc INTEGER NOT NULL, data BLOB NOT NULL);
    CREATE TABLE marks (stream TEXT, first INTEGER, batch INTEGER NOT NULL, PRIMARY KEY (stream, first)) WITHOUT ROWID;
    {_PARTS}
    COMMIT;
"""

decode_batch = msgspec.msgpack.Decoder(Batch).decode
decode_messages = msgspec.msgpack.Decoder(list[bytes]).decode


class StoredSnapshot(NamedTuple):
    """`day` is set on the snapshot taken just before that day started."""

    batch: int
    day: str | None
    data: bytes


class Store:
    def __init__(self, connection: sqlite3.Connection, path: Path, checkpoints: Checkpoints | None = None) -> None:
        self._db, self.path, self._checkpoints = connection, path, checkpoints
        newest = "SELECT max(id) FROM (SELECT max(id) AS id FROM batches UNION SELECT max(batch) FROM snapshots)"
        self.last_batch: int = connection.execute(newest).fetchone()[0] or 0
        self._marked: dict[str, int] = {}  # each stream's latest marked batch
        # An auction can put 100,000 messages in one batch. A reader must not decode it again for each chunk.
        self._large: dict[str, tuple[int, list[bytes]]] = {}

    @classmethod
    def open(cls, path: Path, survive_power_loss: bool = False) -> "Store":
        """For writing. The caller holds the folder's lock."""
        # On macOS a plain fsync leaves data in the drive's cache. A checkpoint must get past that for the file to
        # stay sound, and a commit must for it to last.
        syncing = f"""
            PRAGMA checkpoint_fullfsync = ON;
            PRAGMA fullfsync = {"ON" if survive_power_loss else "OFF"};
        """
        if not path.exists():
            draft = path.with_suffix(".new")
            draft.unlink(missing_ok=True)
            with contextlib.closing(sqlite3.connect(draft, isolation_level=None)) as connection:
                connection.executescript(syncing + _SCHEMA)
            draft.replace(path)

        def connect() -> sqlite3.Connection:
            # This lock keeps other programs out and lets our own two connections in. Windows has only the usual kind.
            address = path.resolve().as_uri() + ("" if sys.platform == "win32" else "?vfs=unix-excl")
            connection = sqlite3.connect(address, isolation_level=None, uri=True, check_same_thread=False)
            try:
                connection.executescript(f"""
                    {syncing}
                    PRAGMA journal_mode = WAL;
                    PRAGMA synchronous = {"FULL" if survive_power_loss else "NORMAL"};
                    PRAGMA wal_autocheckpoint = 0;
                    PRAGMA journal_size_limit = 64000000;
                    PRAGMA secure_delete = OFF;
                """)
            except sqlite3.Error:
                connection.close()
                raise
            return connection

        connection = connect()
        try:
            return cls(connection, path, Checkpoints(connection, connect))
        except sqlite3.Error:
            connection.close()
            raise

    @classmethod
    @contextlib.contextmanager
    def inspect(cls, path: Path) -> Iterator["Store"]:
        """For reading. The files stay exactly as they are, whatever is wrong with them."""
        shared = path.with_name(f"{path.name}-shm")
        had_shared = shared.exists()
        try:
            with contextlib.closing(_reading(path)) as connection:
                _check_format(path, connection)
                yield cls(connection, path)
        except msgspec.ValidationError as error:  # the record has passed its checksum
            raise UserError(
                f"{path} holds a record that this release does not know ({error}), and was left untouched; "
                "open it with the release that wrote it, or a later one"
            ) from None
        except (sqlite3.Error, MemoryError, Damaged, msgspec.DecodeError, UnicodeDecodeError) as error:
            if isinstance(error, MemoryError) or (isinstance(error, sqlite3.Error) and not is_damage(error)):
                raise UserError(f"{path} is untouched, but cannot be read {diagnose(error, path)}") from None
            cure = "restore a copy, or start with --fresh, which sets it aside"
            raise UserError(f"{path} is damaged ({error}) and was left untouched; {cure}") from None
        finally:
            if not had_shared:
                with contextlib.suppress(OSError):
                    shared.unlink()

    @contextlib.contextmanager
    def verifying(self) -> Iterator[None]:
        """Verify it meanwhile, on a thread. What that finds comes before any other error, since it may be the cause."""
        verdict: Callable[[], None]
        with ThreadPoolExecutor(1) as thread:
            try:
                verdict = thread.submit(self._verify_apart).result
            except RuntimeError:  # no memory for a thread
                verdict = self.verify
            try:
                yield
            finally:
                verdict()

    def _verify_apart(self) -> None:
        with contextlib.closing(_reading(self.path)) as connection:
            Store(connection, self.path).verify()

    def verify(self) -> None:
        # The check comes first, since it needs no interpreter lock. Its verdict comes last: reading the rows raises a
        # fault of the machine as what it is, while the check blames a page that it could not get.
        (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        self._db.execute("SELECT sum(batch) FROM marks").fetchone()
        for table in ("batches", "snapshots", *["parts"] * self._has_parts()):
            for number, crc, data in self._db.execute(f"SELECT rowid, crc, data FROM {table}"):
                check(f"row {number} of {table}", crc, data)
        if verdict != "ok":
            raise Damaged(" ".join(verdict.split()))

    def close(self) -> None:
        if self._checkpoints is not None:
            self._checkpoints.close()
        self._db.close()

    def append(self, data: bytearray, outputs: list[Output], before: StoredSnapshot | None, replacing: bool) -> None:
        """Store a batch, and with it the snapshot taken just `before` it. All or nothing."""
        number = self.last_batch + 1
        marked = {} if replacing else self._marked
        # A mark tells where a stream's messages are: in its batch or the next MARK_SPAN - 1.
        marks = [(o.stream, o.first, number) for o in outputs if number >= marked.get(o.stream, -MARK_SPAN) + MARK_SPAN]
        insert = "INSERT INTO batches VALUES (?, ?, ?)", (number, *self._pack(data))
        if marks or before is not None:
            with self._transaction():
                for table in ("batches", "snapshots", "marks") if replacing else ():
                    self._db.execute(f"DELETE FROM {table}")
                if before is not None:
                    self._insert_snapshot(before)
                self._db.executemany("INSERT OR REPLACE INTO marks VALUES (?, ?, ?)", marks)
                self._db.execute(*insert)
            marked.update((stream, number) for stream, _, _ in marks)
            self._marked = marked
            if before is not None:
                self._large.clear()
        else:
            self._db.execute(*insert)
        self.last_batch = number

    def _pack(self, data: bytes | bytearray) -> Row:
        crc, stored = pack(data)
        if self._checkpoints is not None:
            self._checkpoints.uncopied_bytes += len(stored) + _PAGE_BYTES
        return crc, stored

    def keep_up(self) -> None:
        """Between two batches, once the first has been let out."""
        if self._checkpoints is not None:
            self._checkpoints.keep_up()

    def save_part(self, batch: int, number: int, data: bytearray) -> None:
        """A part counts for nothing until its snapshot is saved."""
        self._db.execute(_PARTS)
        self._db.execute("INSERT OR REPLACE INTO parts VALUES (?, ?, ?, ?)", (batch, number, *self._pack(data)))

    def drop_an_old_part(self, before: int) -> bool:
        """Returns whether there was any."""
        old = "DELETE FROM parts WHERE rowid = (SELECT rowid FROM parts WHERE batch < ? LIMIT 1)"
        return self._has_parts() and self._db.execute(old, (before,)).rowcount > 0

    def _has_parts(self) -> bool:
        return self._db.execute("SELECT 1 FROM sqlite_master WHERE name = 'parts'").fetchone() is not None

    def save_snapshot(self, batch: int, data: bytes) -> None:
        with self._transaction():
            self._insert_snapshot(StoredSnapshot(batch, None, data))
        self._marked.clear()

    @property
    def version(self) -> int:
        return int(self._db.execute("PRAGMA user_version").fetchone()[0])

    def adopt(self, snapshot: bytes | None) -> None:
        """Mark the journal as this release's, with the exchange that was recovered from it. All or nothing."""
        with self._transaction():
            if snapshot is not None:
                self._insert_snapshot(StoredSnapshot(self.last_batch, None, snapshot))
            self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _insert_snapshot(self, snapshot: StoredSnapshot) -> None:
        self._db.execute("DELETE FROM snapshots WHERE day IS NULL")
        row = snapshot.batch, snapshot.day, *self._pack(snapshot.data)
        self._db.execute("INSERT INTO snapshots (batch, day, crc, data) VALUES (?, ?, ?, ?)", row)

    def prune(self, past_days: int) -> None:
        query = "SELECT id, batch FROM snapshots WHERE day IS NOT NULL ORDER BY id DESC LIMIT 1 OFFSET ?"
        if oldest := self._db.execute(query, (past_days,)).fetchone():
            with self._transaction():
                self._db.execute("DELETE FROM snapshots WHERE id < ?", oldest[:1])
                self._db.execute("DELETE FROM batches WHERE id <= ?", oldest[1:])
                self._db.execute("DELETE FROM marks WHERE batch + ? <= ?", (MARK_SPAN, oldest[1]))

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN")
        try:
            yield
            self._db.execute("COMMIT")
        finally:
            if self._db.in_transaction:
                self._db.execute("ROLLBACK")

    def snapshot(self, oldest: bool = False) -> StoredSnapshot | None:
        query = f"SELECT batch, day, crc, data FROM snapshots ORDER BY id {'ASC' if oldest else 'DESC'} LIMIT 1"
        row = self._db.execute(query).fetchone()
        return row and StoredSnapshot(row[0], row[1], unpack("the snapshot", row[2], row[3]))

    def parts(self, batch: int, count: int) -> Iterator[bytes]:
        for number in range(count):
            query = "SELECT crc, data FROM parts WHERE batch = ? AND number = ?"
            if (row := self._db.execute(query, (batch, number)).fetchone()) is None:
                raise Damaged(f"part {number} of the snapshot is missing")
            yield unpack(f"part {number} of the snapshot", *row)

    def batches(self, after: int) -> Iterator[Batch]:
        rows = self._db.execute("SELECT id, crc, data FROM batches WHERE id > ? ORDER BY id", (after,))
        for expected, (number, crc, data) in enumerate(rows, after + 1):
            if number != expected:
                raise Damaged(f"batch {expected} is missing")
            yield decode_batch(unpack(f"batch {number}", crc, data))

    def read(self, stream: str, first: int, limit: int) -> list[bytes]:
        """Up to `limit` of a stream's messages from `first`: fewer at a mark, none if it is not kept."""
        start, large = self._large.get(stream, (0, []))
        if start <= first < start + len(large):
            if first + limit >= start + len(large):
                del self._large[stream]
            return large[first - start : first - start + limit]
        query = "SELECT batch FROM marks WHERE stream = ? AND first <= ? ORDER BY first DESC LIMIT 1"
        mark = self._db.execute(query, (stream, first)).fetchone()
        found: list[bytes] = []
        query = "SELECT id, crc, data FROM batches WHERE id BETWEEN ? AND ?"
        for number, crc, data in self._db.execute(query, (mark[0], mark[0] + MARK_SPAN - 1)) if mark else ():
            for output in decode_batch(unpack(f"batch {number}", crc, data)).outputs:
                start = first + len(found) - output.first
                if output.stream == stream and 0 <= start < output.count:
                    messages = decode_messages(output.messages)
                    found += messages[start : start + limit - len(found)]
                    if output.count - start > 4 * limit > 100:
                        self._large = dict([*self._large.items()][-3:]) | {stream: (output.first, messages)}
            if len(found) >= limit:
                break
        return found


def _reading(path: Path) -> sqlite3.Connection:
    mode = "mode=ro" if path.with_name(f"{path.name}-wal").exists() else "immutable=1"
    return sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)


def _check_format(path: Path, connection: sqlite3.Connection) -> None:
    (application,), (version,) = (
        connection.execute(f"PRAGMA {p}").fetchone() for p in ("application_id", "user_version")
    )
    if application != APPLICATION_ID or version < 1:
        raise Damaged("it is not a bzxsim journal")
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path} has format {version}, newer than this release's {FORMAT_VERSION}, and was left untouched; "
            "upgrade bzxsim, or start with --fresh, which sets it aside"
        )
