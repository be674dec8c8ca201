"""Reading a journal's logs from their start: which are kept, and the snapshot and the commits in each."""

from collections.abc import Iterator
from typing import NamedTuple, Self

from msgspec import msgpack

from gateway.journal.folder import Folder
from gateway.journal.frames import BadRecord, Damaged, is_torn, read_records
from gateway.journal.order_columns import OrderDecoder
from gateway.journal.records import LOG_SPAN, Commit, LogHeader, Position, Snapshot, decode_commit
from gateway.journal.state import read_snapshot


class StoredDay(NamedTuple):
    """What one log holds, in any format. Read its commits before asking for the next."""

    day: str | None
    snapshot: Snapshot
    commits: Iterator[Commit]


class LogReader:
    def __init__(self, folder: Folder, number: int) -> None:
        self._file, self._start = folder.log(number).open("rb"), number * LOG_SPAN
        self._is_last = not folder.log(number + 1).exists()
        self._records = read_records(self._file)
        self.end: Position = self._start  # of the last whole commit, once all have been read

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def header(self) -> LogHeader:
        self.go_to(0)
        return msgpack.decode(next(self._records, (0, b""))[1], type=LogHeader)

    def snapshot_records(self) -> Iterator[bytes]:
        """The log's records from its snapshot on. The caller takes only the snapshot's, and `commits` has the rest."""
        self.header()
        return (record for _, record in self._records)

    def go_to(self, offset: int) -> None:
        self._records = read_records(self._file, offset)

    def commits(self) -> Iterator[tuple[Position, Commit]]:
        """A write that never finished ends the last log. Nobody was sent what it held."""
        try:
            for offset, record in self._records:
                yield self._start + offset, decode_commit(record)
        except BadRecord as bad:
            if not (self._is_last and is_torn(self._file, bad.offset)):
                raise
            self._file.seek(bad.offset)
        self.end = self._start + self._file.tell()


def kept_logs(folder: Folder) -> dict[int, str | None]:
    """The day of each by its number, oldest first. Any from before a reset are left out."""
    numbers, days = folder.log_numbers(), {}
    if not numbers:
        raise Damaged("its logs are missing")
    for number in reversed(numbers):
        with LogReader(folder, number) as log:
            header = log.header()
        days[number] = header.day
        if header.previous_size is None or number == numbers[0]:
            break
        previous = folder.log(number - 1)
        if not previous.exists() or previous.stat().st_size != header.previous_size:
            raise Damaged(f"{previous.name} is missing, or has the wrong size")
    return dict(reversed(days.items()))


def stored_days(folder: Folder) -> Iterator[StoredDay]:
    decoder = OrderDecoder()
    for number, day in kept_logs(folder).items():
        with LogReader(folder, number) as log:
            snapshot = read_snapshot(log.snapshot_records(), decoder)
            yield StoredDay(day, snapshot, (commit for _, commit in log.commits()))
