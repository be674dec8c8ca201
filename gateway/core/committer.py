"""Storing the open batch in one transaction, and only then letting it out."""

import datetime
import gc
import sqlite3
import time
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import structlog

from engine.values.reasons import Refusal
from feeds.stream import Stream
from gateway.core.applier import Applier
from gateway.core.outputs import Outputs
from gateway.core.snapshots import Snapshots
from gateway.intake.queue import RequestQueue
from gateway.intake.requests import Reset
from gateway.journal.io_errors import diagnose
from gateway.journal.records import Batch, Output, encode
from gateway.journal.store import Store
from gateway.market.clock import MarketClock

log = structlog.get_logger()

RETRY_S = 0.5
SWEEP_AFTER = 2000  # commands and batches; a reset between two small tests does not wait for the collector
_RECORD = attrgetter("record")


class Disk(NamedTuple):
    store: Store
    snapshots: Snapshots


@dataclass
class Totals:
    commands: int = 0
    batches: int = 0


class Committer:
    def __init__(
        self, disk: Disk | None, applier: Applier, outputs: Outputs, clock: MarketClock, queue: RequestQueue
    ) -> None:
        self._disk, self._applier, self._outputs, self._clock, self._queue = disk, applier, outputs, clock, queue
        self._shared = outputs.sessions.shared
        self.totals = Totals()
        self._replacing = False  # whether the next transaction also empties the journal
        self._retry_at = 0.0
        self._sweep_at = SWEEP_AFTER

    def commit(self) -> bool:
        """Returns whether all is stored. Letting a batch out can cut a connection, which makes another."""
        applier, shared, risk = self._applier, self._shared, self._outputs.risk
        while applier.commands or shared.changed or shared.unreleased or risk.changed:
            applier.finish()
            streams = self._outputs.collect()
            if self._disk is not None and not self._store(self._disk, streams):
                return False
            self.totals.commands += len(applier.commands)
            self.totals.batches += 1
            applier.commands, applier.events, self._replacing = [], [], False
            self._outputs.release(streams)
        return True

    def keep_up(self) -> bool:
        """A step of the journal's upkeep, between two batches. Returns whether more is to come."""
        if self._disk is None:
            return False
        self._disk.store.keep_up()
        if not self._disk.snapshots.have_work():
            return False
        if self._queue.problem is not None or not self.commit():  # a snapshot must show nothing that is not stored
            return False
        self._disk.snapshots.step()
        return self._disk.snapshots.steps is not None

    def _store(self, disk: Disk, streams: list[Stream]) -> bool:
        applier, shared, risk = self._applier, self._shared, self._outputs.risk
        if not (streams or applier.commands or shared.changed or risk.changed):
            return True
        if self._queue.problem is not None and time.monotonic() < self._retry_at:
            return False
        # In place of each Raw goes its list, which is encoded to the same bytes and with no copy.
        outputs = [Output(s.name, s.stored + 1, len(s.pending), s.pending) for s in streams]  # type: ignore[arg-type]
        commands: Any = applier.commands
        events: Any = applier.events
        records = list(map(_RECORD, shared.changed))
        changes = self._outputs.held.changes, risk.changed_lockouts, risk.changed_modifies
        data = encode(Batch(commands, outputs, records, self._clock.speed, shared.reports, events, *changes))
        try:
            disk.store.append(data, outputs, disk.snapshots.of_day, self._replacing)
        except sqlite3.Error as error:
            self._stall(disk.store, error)
            return False
        disk.snapshots.after_commit(applier.events)
        if self._queue.problem is not None:
            self._queue.problem = None
            self._clock.rebase()
            log.warning("the journal can be written again; order entry is open")
        return True

    def _stall(self, store: Store, error: sqlite3.Error) -> None:
        """Keep the batch, unsent, for the next try. Clients get what it holds by resend."""
        self._retry_at = time.monotonic() + RETRY_S
        if self._queue.problem is None:
            problem = self._queue.problem = f"the journal cannot be written {diagnose(error, store.path)}"
            log.error("order entry has stopped", cause=problem)
            self._outputs.sessions.drop_all(problem)

    def before_day(self, date: datetime.date) -> None:
        """A day begins a batch of its own. After a reset it shares one, so that the old journal goes with it."""
        if (self._replacing or self.commit()) and self._disk is not None:
            self._disk.snapshots.before_day(date)
        self._sweep()

    def _sweep(self) -> None:
        """Old routers and closed connections are cycles that hold whole streams, and the collector seldom runs."""
        work = self.totals.commands + self.totals.batches
        if work >= self._sweep_at:
            self._sweep_at = work + SWEEP_AFTER
            gc.collect()

    def start_over(self, command: Reset) -> None:
        """The old journal goes in the same transaction that stores the new day."""
        self._outputs.sessions.log_out_all("the exchange was reset", wait=False)
        if not self.commit():  # or the old day's last commands would be stored as the new day's first
            raise Refusal(f"nothing was reset: {self._queue.problem}")
        self._applier.start_over(command)
        self._replacing = True

    def close(self) -> None:
        self._retry_at = 0.0
        if not self.commit():
            log.warning("the last batch was neither stored nor sent; all before it resumes", cause=self._queue.problem)
        elif self._disk is not None:
            self._disk.snapshots.save_now()
