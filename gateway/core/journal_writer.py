"""What the engine task stores: a commit for each batch, a log for each day, and snapshots in between."""

import datetime
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from engine.commands import Command
from engine.events import Event
from engine.snapshot import ChangeCollector
from engine.view import MarketView
from feeds.stream import Stream
from gateway.core.outputs import Outputs
from gateway.journal.records import Commit, Output, encode
from gateway.journal.state import ExchangeState, snapshot_records
from gateway.journal.store import Store
from gateway.market.clock import MarketClock
from gateway.settings.model import Journal


class JournalWriter:
    def __init__(
        self, store: Store, settings: Journal, state: ExchangeState, outputs: Outputs, clock: MarketClock
    ) -> None:
        self.store, self._settings, self._state, self._outputs, self._clock = store, settings, state, outputs, clock
        self._market, self._changes = MarketView(state.engine), ChangeCollector(state.engine)
        self._commands_left = self._snapshot_interval() - state.commands_since_snapshot
        self.snapshot_steps: Iterator[None] | None = None  # of the one that is under way
        self._new_log: tuple[str, list[bytearray], bool] | None = None  # the arguments of `begin_day`, for the store

    def write(self, commands: list[Command], events: list[list[Event]], streams: list[Stream]) -> None:
        """Store a batch. Raises `OSError` with nothing stored, and can then be asked again with more."""
        # In place of each `Raw` goes what it is decoded to, which is encoded to the same bytes and with no copy.
        outputs = [Output(s.name, s.stored + 1, len(s.pending), s.pending) for s in streams]  # type: ignore[arg-type]
        changes: Any = self._changes.collect() if commands else None, self._state.tables.changes
        results: Any = commands, events
        reports = self._outputs.sessions.shared.reports
        commit = encode(Commit(outputs, changes[0], changes[1], self._clock.speed, reports, len(commands), *results))
        if self._new_log is None:
            self.store.append(commit, outputs)
        else:
            self._begin_log(commit, outputs, *self._new_log)
        if commands:
            self._changes.clear()
        self._commands_left -= len(commands) or 1

    def begin_day(self, date: datetime.date, replacing: bool) -> None:
        """The next commit begins a log, whose snapshot lets that day be run again and the days before it be dropped."""
        self._new_log = date.isoformat(), list(self._snapshot_records(indexed=not replacing)), replacing
        self._changes = ChangeCollector(self._state.engine)
        self.snapshot_steps, self._commands_left = None, self._snapshot_interval()

    def _begin_log(
        self, commit: bytearray, outputs: list[Output], day: str, snapshot: list[bytearray], replacing: bool
    ) -> None:
        try:
            self.store.begin_log(day, snapshot, (commit, outputs), replacing)
        except OSError as error:
            if replacing or not self.store.end:
                raise
            self.store.append(commit, outputs)  # the day can go on in the log that is open
            self.store.warn(error)
        self._new_log = None
        self.store.prune(self._settings.keep_days)

    def _snapshot_interval(self) -> int:
        """The commands between snapshots. Each pays for all the open orders, so the wait grows with them."""
        return max(self._settings.snapshot_commands, self._market.count_open() // 4)

    def is_snapshot_due(self) -> bool:
        return self.snapshot_steps is not None or (self._commands_left <= 0 and not self.store.is_publishing())

    def step_snapshot(self) -> None:
        """Store a part, and begin a snapshot if none is under way. All that has been applied must be committed."""
        try:
            if self.snapshot_steps is None:
                self._commands_left = self._snapshot_interval()
                self.snapshot_steps = self.store.save_snapshot(self._snapshot_records())
            next(self.snapshot_steps)
        except StopIteration:
            self.snapshot_steps = None
        except OSError as error:
            self.snapshot_steps = None
            self.store.warn(error)

    def save_snapshot(self) -> None:
        """Store a whole snapshot at once."""
        self.snapshot_steps = None
        self.step_snapshot()
        while self.snapshot_steps is not None:
            self.step_snapshot()

    def _snapshot_records(self, indexed: bool = True) -> Iterator[bytearray]:
        outputs = self._outputs
        streams = {stream.name: stream.stored for stream in outputs.streams()}
        reports = outputs.sessions.shared.reports
        state = replace(self._state, run=outputs.feeds.run, speed=self._clock.speed, reports=reports, streams=streams)
        return snapshot_records(state, self.store.index.marks(streams if indexed else ()))
