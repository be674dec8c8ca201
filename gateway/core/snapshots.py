"""When the whole exchange is written down, so that a restart need not run the day again."""

import datetime
import sqlite3
from collections.abc import Iterator
from itertools import chain, count

import structlog

from engine.events import Event
from engine.recovery.gradual import GradualCapture
from engine.recovery.snapshot import EngineState, capture
from engine.view import MarketView
from gateway.core.outputs import Outputs
from gateway.journal.io_errors import diagnose
from gateway.journal.records import Snapshot, encode
from gateway.journal.recovery import ExchangeState
from gateway.journal.store import Store, StoredSnapshot
from gateway.market.clock import MarketClock
from gateway.settings.model import Journal

log = structlog.get_logger()

PART_ORDERS = 2000  # a few milliseconds of work


class Snapshots:
    """Each is taken between two batches. A large one is then stored in steps, with further batches between them.

    It adds to the parts of the last one, until half of what they hold is out of date.
    """

    def __init__(
        self, store: Store, settings: Journal, state: ExchangeState, outputs: Outputs, clock: MarketClock
    ) -> None:
        self._store, self._settings, self._outputs, self._clock = store, settings, outputs, clock
        self._origin, self._engine = state.origin, state.engine
        self._market = MarketView(state.engine)
        self._commands_left = settings.snapshot_commands
        self.of_day: StoredSnapshot | None = None  # it is stored together with the day's first batch
        self.steps: Iterator[None] | None = None  # the upkeep that is under way
        self._capturing: GradualCapture | None = None
        self._runs: list[tuple[int, int]] = []  # the batch and the number of parts of each of its finished rounds

    def before_day(self, date: datetime.date) -> None:
        """This one lets the day be run again, and the days before it be dropped."""
        self.of_day = StoredSnapshot(
            self._store.last_batch, date.isoformat(), self._around(capture(self._engine)).encode()
        )
        self.steps = self._capturing = None

    def after_commit(self, events: list[list[Event]]) -> None:
        """It is given the events of each command."""
        self._commands_left -= len(events)
        if self._capturing is not None:
            self._capturing.note(chain.from_iterable(events))
        if self.of_day is not None:
            self.of_day, self._commands_left = None, self._settings.snapshot_commands
            self.steps = self._prune()

    def have_work(self) -> bool:
        return self.steps is not None or self._commands_left <= 0

    def step(self) -> None:
        """Do a little of the upkeep, if any is due."""
        if self.steps is None and self._commands_left <= 0:
            self.steps = self._save_gradually() if self._market.count_open() > PART_ORDERS else self._save()
        try:
            if self.steps is not None:
                next(self.steps)
        except StopIteration:
            self.steps = None
        except sqlite3.Error as error:
            self.steps = self._capturing = None
            cause, cure = diagnose(error, self._store.path)
            log.warning("journal upkeep failed; nothing is lost", cause=cause, cure=cure)

    def save_now(self) -> None:
        self.steps = self._save()
        while self.steps is not None:
            self.step()

    def _save(self) -> Iterator[None]:
        self._commands_left, self._capturing = self._settings.snapshot_commands, None
        self._store.save_snapshot(self._store.last_batch, self._around(capture(self._engine)).encode())
        yield from self._drop_parts(before=self._store.last_batch + 1)

    def _save_gradually(self) -> Iterator[None]:
        if self._capturing is None or self._capturing.stored > 2 * self._market.count_open():
            self._capturing, self._runs = GradualCapture(self._engine, PART_ORDERS), []
        self._commands_left = self._settings.snapshot_commands
        store, capturing, numbers = self._store, self._capturing, count()
        begun = store.last_batch
        for part in capturing.early_parts():
            store.save_part(begun, next(numbers), encode(part))
            yield
        state, parts = capturing.finish()
        batch, snapshot, first = store.last_batch, self._around(state), next(numbers)
        snapshot.parts, snapshot.parts_from, snapshot.earlier_parts = first + len(parts), begun, self._runs
        data = snapshot.encode()
        for number, part in enumerate(parts, first):
            yield
            store.save_part(begun, number, encode(part))
        store.save_snapshot(batch, data)
        self._runs.append((begun, first + sum(not part.past for part in parts)))
        # Every snapshot pays for these orders, so a wait in proportion keeps the cost per command flat.
        self._commands_left = max(self._commands_left, len(capturing.unusual) // 2)
        while capturing.forget_a_part():
            yield
        yield from self._drop_parts(before=self._runs[0][0])

    def _prune(self) -> Iterator[None]:
        self._store.prune(self._settings.keep_days)
        yield from self._drop_parts(before=self._store.last_batch + 1)

    def _drop_parts(self, before: int) -> Iterator[None]:
        while self._store.drop_an_old_part(before):
            yield

    def _around(self, engine: EngineState) -> Snapshot:
        outputs = self._outputs
        return Snapshot(
            origin=self._origin,
            run=outputs.feeds.run,
            speed=self._clock.speed,
            reports=outputs.sessions.shared.reports,
            engine=engine,
            sessions=[session.record for session in outputs.sessions],
            streams={stream.name: stream.stored for stream in outputs.streams()},
            held=outputs.held.by_id,
            holds=outputs.held.count,
            lockouts=outputs.risk.all_lockouts(),
            modifies=outputs.risk.modifies,
        )
