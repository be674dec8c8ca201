"""The logs that commits are appended to, one for each day, and the latest snapshot beside them."""

import contextlib
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain

import structlog

from gateway.journal.files import AppendOnlyFile, Draft
from gateway.journal.folder import Folder
from gateway.journal.frames import frame, read_records
from gateway.journal.io_errors import diagnose
from gateway.journal.records import LOG_SPAN, LogHeader, Output, Position, decode_commit, decode_messages, encode
from gateway.journal.stream_index import StreamIndex

log = structlog.get_logger()


class Store:
    """The journal, open for writing. The caller holds the folder's lock."""

    def __init__(self, folder: Folder, survive_power_loss: bool = False) -> None:
        self.folder, self._sync_each = folder, survive_power_loss
        self.index = StreamIndex()
        self._days: dict[int, str | None] = {}  # of each log that is kept, by its number
        self._number = 0
        self._log: AppendOnlyFile | None = None
        self._thread = ThreadPoolExecutor(1, "snapshots")  # it starts with its first job
        self._saving: Generator[None, None, None] | None = None
        self._publishing: Future[None] | None = None
        # An auction can put 100,000 messages in one commit. A reader must not decode it again for each chunk.
        self._large: dict[str, tuple[int, list[bytes]]] = {}

    def resume(self, days: dict[int, str | None], end: Position, index: StreamIndex) -> None:
        """Go on from the end of the last whole commit, and cut off what lies beyond it."""
        self._days, self.index, (self._number, size) = days, index, divmod(end, LOG_SPAN)
        self._log = AppendOnlyFile(self.folder.log(self._number), size, self._sync_each)
        self._log.cut_back()
        self._drop_logs(before=min(days))

    @property
    def end(self) -> Position:
        return self._number * LOG_SPAN + (0 if self._log is None else self._log.size)

    def close(self) -> None:
        self._finish_saving()
        self._thread.shutdown()
        if self._log is not None:
            self._log.close()

    def append(self, commit: bytearray, outputs: list[Output]) -> None:
        """Store a commit with one write: all of it, or nothing."""
        file = self._log
        assert file is not None
        position = self._number * LOG_SPAN + file.size
        file.append(frame(commit))
        self.index.note(position, outputs)

    def begin_log(
        self,
        day: str | None,
        snapshot: Iterable[bytearray],
        first: tuple[bytearray, list[Output]] | None = None,
        replacing: bool = False,
    ) -> None:
        """Start a log with its snapshot and its `first` commit, and if `replacing`, drop all others. All or nothing."""
        previous, number = None if replacing else self._log, self._number + 1
        header = LogHeader(day, None if previous is None else previous.size)
        with Draft(self.folder.log(number)).discarded_on_failure() as draft:
            for record in chain([encode(header)], snapshot):
                draft.append(frame(record))
            position = number * LOG_SPAN + draft.size
            if first is not None:
                draft.append(frame(first[0]))
            if previous is not None:
                previous.sync()  # only the last log may lose its end to a power loss
            draft.publish()
        try:
            opened = AppendOnlyFile(self.folder.log(number), draft.size, self._sync_each)
            if not self.folder.journal.exists():
                self.folder.write_format_file()
        except OSError:
            self.folder.log(number).unlink()
            raise
        self._finish_saving()
        if self._log is not None:
            self._log.close()
        self._log, self._number, self._days[number] = opened, number, day
        self._large.clear()
        if replacing:
            self._drop_logs(before=number)
        self.index.note(position, () if first is None else first[1])

    def prune(self, past_days: int) -> None:
        begun = [number for number, day in self._days.items() if day is not None]
        if len(begun) > past_days:
            self._drop_logs(before=begun[-1 - past_days])

    def _drop_logs(self, before: int) -> None:
        """The oldest goes first, so that those left are always in a row. One that will not go is tried again later."""
        self._days = {number: day for number, day in self._days.items() if number >= before}
        self.index.forget_before(before * LOG_SPAN)
        with contextlib.suppress(OSError):
            for number in self.folder.log_numbers():
                if number < before:
                    self.folder.log(number).unlink()

    def is_publishing(self) -> bool:
        return self._publishing is not None and not self._publishing.done()

    def save_snapshot(self, records: Iterable[bytearray]) -> Iterator[None]:
        """Begin a snapshot as of the last commit. Each step stores a record, and it counts once all are on the disk."""
        self._finish_saving()
        self._saving = self._save(chain([encode(self.end)], records))
        return self._saving

    def _save(self, records: Iterable[bytearray]) -> Generator[None, None, None]:
        assert self._log is not None
        with Draft(self.folder.snapshot).discarded_on_failure() as draft:
            for record in records:
                draft.append(frame(record))
                yield
        try:
            self._publishing = self._thread.submit(self._publish, draft, self._log)
        except RuntimeError:  # no memory for a thread
            self._publish(draft, self._log)

    def _publish(self, draft: Draft, commits: AppendOnlyFile) -> None:
        try:
            with draft.discarded_on_failure():
                commits.sync()  # no snapshot may outlast the commits that it shows
            draft.publish()
        except OSError as error:
            self.warn(error)

    def _finish_saving(self) -> None:
        """Give up a snapshot that is half written, and wait for one that is on its way to the disk."""
        if self._saving is not None:
            self._saving.close()
        if self._publishing is not None:
            self._publishing.result()

    def warn(self, error: OSError) -> None:
        cause, cure = diagnose(error, self.folder.journal)
        log.warning("journal upkeep failed; nothing is lost", cause=cause, cure=cure)

    def read(self, stream: str, first: int, limit: int) -> list[bytes]:
        """Up to `limit` of a stream's messages from `first`: fewer at the end of a block, none if it is not kept."""
        start, large = self._large.get(stream, (0, []))
        if start <= first < start + len(large):
            if first + limit >= start + len(large):
                del self._large[stream]
            return large[first - start : first - start + limit]
        found: list[bytes] = []
        for output in self._outputs(self.index.find(stream, first)):
            start = first + len(found) - output.first
            if output.stream == stream and 0 <= start < output.count:
                messages = decode_messages(output.messages)
                found += messages[start : start + limit - len(found)]
                if output.count - start > 4 * limit > 100:
                    self._large = dict([*self._large.items()][-3:]) | {stream: (output.first, messages)}
                if len(found) >= limit:
                    break
        return found

    def _outputs(self, positions: range) -> Iterator[Output]:
        if positions:
            number, offset = divmod(positions.start, LOG_SPAN)
            with self.folder.log(number).open("rb") as file:
                for _, record in read_records(file, offset):
                    yield from decode_commit(record).outputs
                    if file.tell() >= offset + len(positions):
                        return
