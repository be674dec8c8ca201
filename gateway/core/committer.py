"""Storing the open batch as one commit, and only then letting it out."""

import datetime
import gc
import time
from dataclasses import dataclass
from itertools import filterfalse

import structlog

from engine.commands import ForgetTrades
from engine.values.reasons import Refusal
from feeds.stream import Stream
from gateway.core.applier import Applier
from gateway.core.journal_writer import JournalWriter
from gateway.core.outputs import Outputs
from gateway.intake.queue import RequestQueue
from gateway.intake.requests import Reset
from gateway.journal.io_errors import diagnose
from gateway.market.clock import MarketClock
from gateway.sessions.outbox import Outbox

log = structlog.get_logger()

RETRY_S = 0.5
SWEEP_AFTER = 2000  # commands and batches; a reset between two small tests does not wait for the collector


@dataclass
class Totals:
    commands: int = 0
    batches: int = 0


class Committer:
    def __init__(
        self, writer: JournalWriter | None, applier: Applier, outputs: Outputs, clock: MarketClock, queue: RequestQueue
    ) -> None:
        self._writer, self._applier, self._outputs, self._clock, self._queue = writer, applier, outputs, clock, queue
        self._shared, self._table_changes = outputs.sessions.shared, outputs.tables.changes
        self.totals = Totals()
        self._replacing = False  # whether the next commit also empties the journal
        self._retry_at = 0.0
        self._sweep_at = SWEEP_AFTER

    def commit(self) -> bool:
        """Store the open batch and let it out. Returns whether all is stored. A cut connection makes another batch."""
        applier, shared = self._applier, self._shared
        while applier.commands or shared.changed or shared.unreleased or self._table_changes:
            applier.finish()
            streams = self._outputs.collect()
            if self._writer is not None and not self._store(self._writer, streams):
                return False
            # The clients come first, since all the rest can be done while they read.
            backed_up = list(filterfalse(Outbox.release, shared.unreleased))
            self.totals.commands += len(applier.commands)
            self.totals.batches += 1
            applier.next_batch()
            self._replacing = False
            self._outputs.release(streams, backed_up)
        return True

    def keep_up(self) -> bool:
        """Store a part of a snapshot between two batches, if one is due. Returns whether more is to come."""
        if self._writer is None or not self._writer.is_snapshot_due():
            return False
        if self._queue.problem is not None or not self.commit():  # a snapshot must show nothing that is not stored
            return False
        self._writer.step_snapshot()
        return self._writer.snapshot_steps is not None

    def _store(self, writer: JournalWriter, streams: list[Stream]) -> bool:
        applier = self._applier
        if not (streams or applier.commands or self._table_changes):
            return True
        if self._queue.problem is not None and time.monotonic() < self._retry_at:
            return False
        try:
            writer.write(applier.commands, applier.events, streams)
        except OSError as error:
            self._stall(f"the journal cannot be written {diagnose(error, writer.store.folder.journal)}")
            return False
        if self._queue.problem is not None:
            self._queue.problem = None
            self._clock.rebase()
            log.warning("the journal can be written again; order entry is open")
        return True

    def _stall(self, problem: str) -> None:
        """Keep the batch, unsent, for the next try. Clients get what it holds by resend."""
        self._retry_at = time.monotonic() + RETRY_S
        if self._queue.problem is None:
            self._queue.problem = problem
            log.error("order entry has stopped", cause=problem)
            self._outputs.sessions.drop_all(problem)

    def before_day(self, date: datetime.date) -> None:
        """Give a new day a batch of its own. After a reset it shares one, so that the old journal goes with it."""
        self._forget_pruned_trades()
        if (self._replacing or self.commit()) and self._writer is not None:
            self._writer.begin_day(date, self._replacing)
        self._sweep()

    def _forget_pruned_trades(self) -> None:
        """A break or a correction is remembered for as long as its trade is kept."""
        executions, amended = self._outputs.history.executions, self._outputs.sessions.shared.market.amendments
        if amended and (kept := next(executions.chunks(1, executions.stored), (executions.stored + 1,))[0]) > 1:
            self._applier.apply(ForgetTrades(kept))

    def _sweep(self) -> None:
        """Collect cycles, such as old routers and closed connections. They hold whole streams."""
        work = self.totals.commands + self.totals.batches
        if work >= self._sweep_at:
            self._sweep_at = work + SWEEP_AFTER
            gc.collect()

    def start_over(self, command: Reset) -> None:
        """Reset the exchange. The old journal goes in the same commit that stores the new day."""
        self._outputs.sessions.log_out_all("the exchange was reset", wait=False)
        if not self.commit():  # or the old day's last commands would be stored as the new day's first
            raise Refusal(f"nothing was reset: {self._queue.problem}")
        self._applier.start_over(command)
        self._replacing = True

    def close(self) -> None:
        self._retry_at = 0.0
        if not self.commit():
            log.warning("the last batch was neither stored nor sent; all before it resumes", cause=self._queue.problem)
        elif self._writer is not None:
            self._writer.save_snapshot()
