"""Recovery: the latest snapshot, with each later commit's changes laid over it. No rule runs, and no file changes."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from msgspec import msgpack

from engine.snapshot import EngineChanges, fold, restore
from gateway.journal.folder import Folder
from gateway.journal.frames import Damaged, read_records, verify
from gateway.journal.logs import LogReader, kept_logs
from gateway.journal.order_columns import OrderDecoder
from gateway.journal.records import LOG_SPAN, Position, Snapshot
from gateway.journal.state import ExchangeState, read_snapshot
from gateway.journal.stream_index import StreamIndex
from gateway.journal.tables import Tables

_decode_changes = msgpack.Decoder(EngineChanges | None).decode


class Recovered(NamedTuple):
    state: ExchangeState
    days: dict[int, str | None]  # of each log that is kept, by its number
    end: Position  # of the last whole commit
    stream_index: StreamIndex


def recover(folder: Folder) -> Recovered:
    """The exchange as of the last commit. All that is stored before its snapshot is checked meanwhile."""
    days, decoder = kept_logs(folder), OrderDecoder()
    *earlier, last = days
    sizes = {folder.log(number): folder.log(number).stat().st_size for number in earlier}
    with LogReader(folder, last) as log, _saved_snapshot(folder, last) as (offset, saved):
        with _verifying(sizes | {folder.log(last): offset}):
            snapshot = read_snapshot(saved or log.snapshot_records(), decoder)
            if saved is not None:
                log.go_to(offset)
            state, index = _fold_commits(snapshot, log, decoder)
        return Recovered(state, days, log.end, index)


def _fold_commits(snapshot: Snapshot, log: LogReader, decoder: OrderDecoder) -> tuple[ExchangeState, StreamIndex]:
    index, streams, commands = StreamIndex(snapshot.marks), snapshot.streams, 0
    (tables := Tables()).fold(snapshot.tables)
    for position, commit in log.commits():
        if (changes := _decode_changes(commit.engine)) is not None:
            decoder.share_handlings([order.terms for order in changes.orders])
            fold(snapshot.engine, changes)
        tables.fold(commit.tables)
        index.note(position, commit.outputs)
        for output in commit.outputs:
            streams[output.stream] = output.first + output.count - 1
        snapshot.speed, snapshot.reports = commit.speed, commit.reports
        commands += commit.command_count or 1
    engine = restore(snapshot.engine)
    run, reports = snapshot.run, snapshot.reports
    return ExchangeState(snapshot.origin, engine, snapshot.speed, run, reports, streams, tables, commands), index


@contextlib.contextmanager
def _saved_snapshot(folder: Folder, last: int) -> Iterator[tuple[int, Iterator[bytes] | None]]:
    """The latest snapshot's offset in the last log, and its records. One of an earlier log is outdated."""
    if not folder.snapshot.exists():
        yield 0, None
        return
    with folder.snapshot.open("rb") as file:
        records = (record for _, record in read_records(file))
        number, offset = divmod(msgpack.decode(next(records, b""), type=Position), LOG_SPAN)
        if number > last or (number == last and offset > folder.log(last).stat().st_size):
            raise Damaged(f"{folder.log(number).name} is missing, or cut short")
        yield (offset, records) if number == last else (0, None)


@contextlib.contextmanager
def _verifying(sizes: Mapping[Path, int]) -> Iterator[None]:
    """Check that much of each file on a thread. What it finds comes before any other error, as it may be the cause."""
    verdict: Callable[[], None] = partial(_verify, sizes)
    with ThreadPoolExecutor(1) as thread:
        with contextlib.suppress(RuntimeError):  # no memory for a thread
            verdict = thread.submit(verdict).result
        try:
            yield
        finally:
            verdict()


def _verify(sizes: Mapping[Path, int]) -> None:
    for path, size in sizes.items():
        with path.open("rb") as file:
            verify(file, size)
