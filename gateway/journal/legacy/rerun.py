"""Recovering formats 1 and 2, by running the commands after a snapshot again. What was sent stands."""

from collections.abc import Iterable, Mapping
from itertools import islice

from msgspec import msgpack
from msgspec.structs import replace

from engine.snapshot import capture, restore
from gateway.journal.legacy.database import Database, SnapshotRow
from gateway.journal.legacy.format_1.agreement import agrees
from gateway.journal.legacy.format_1.inference import infer
from gateway.journal.legacy.overruling.overruler import Overruler
from gateway.journal.legacy.records import Batch, LegacyEngineState, LegacySnapshot, OrdersPart
from gateway.journal.legacy.released_rules import as_released
from gateway.journal.order_columns import OrderDecoder
from gateway.journal.records import decode_events
from gateway.journal.replay import Diverged, Replay
from gateway.journal.state import ExchangeState
from gateway.journal.tables import HELD_COUNT, HeldRequest, Lockout
from gateway.sessions.record import SessionRecord


def rerun_from(stored: SnapshotRow, database: Database) -> "Rerun":
    rerun, agreed = Rerun(stored.data, database), 0
    try:
        for batch in database.batches(stored.batch):
            rerun.apply(batch)
            agreed += 1
    except Diverged:
        del rerun
    else:
        rerun.finish()
        return rerun
    # Overruling needs copies of what each batch changes. A day that agrees should not pay for them.
    rerun, batches = Rerun(stored.data, database), database.batches(stored.batch)
    for batch in islice(batches, agreed):
        rerun.apply(batch)
    overruler = Overruler(rerun.state.engine)
    for batch in batches:
        rerun.overrule(batch, overruler)
    rerun.finish()
    return rerun


class Rerun:
    def __init__(self, data: bytes, database: Database | None = None) -> None:
        """The snapshot of a day's start is whole. Another may have parts in the `database`."""
        snapshot = msgpack.decode(data, type=LegacySnapshot)
        if database is not None:
            runs = *snapshot.earlier_parts, (snapshot.parts_from, snapshot.parts)
            parts = (msgpack.decode(part, type=OrdersPart) for run in runs for part in database.parts(*run))
            _join(snapshot.engine, parts)
        OrderDecoder().share_handlings(order.terms for order in snapshot.engine.orders)
        self._rules = snapshot.engine.rules
        engine = restore(replace(snapshot.engine.converted(), rules=as_released(self._rules)))
        self.state = ExchangeState(
            snapshot.origin, engine, snapshot.speed, snapshot.run, snapshot.reports, snapshot.streams
        )
        self.overruled = 0  # the commits that gave other results
        self._replay = Replay(agrees)
        self.state.tables.counters.put(HELD_COUNT, snapshot.holds)
        lockouts = [(lockout, True) for lockout in snapshot.lockouts]
        self._note_tables(snapshot.sessions, snapshot.held, lockouts, snapshot.modifies)

    def apply(self, batch: Batch) -> None:
        """Run a batch. Raises `Diverged`, with the engine part way, unless its commands give what is stored."""
        self._replay.compare(self.state.engine, batch.as_commit())
        self._note(batch)

    def overrule(self, batch: Batch, overruler: Overruler) -> None:
        """As `apply`, but the stored results correct the engine."""
        engine, commands = self.state.engine, self._replay.commands_of(batch.as_commit())
        if (events := decode_events(batch.events)) is not None:
            self.overruled += overruler.follow(commands, events)
        else:
            day, day_ended = engine.ledger.day, engine.day_ended
            attempt = overruler.attempt(commands)
            if not attempt.refused and agrees(batch.outputs, attempt.events, day, day_ended):
                overruler.confirm(attempt)
            else:
                overruler.overrule(attempt, infer(overruler.shadow, commands, batch.outputs), complete=False)
                self.overruled += 1
        engine.ledger.touched.clear()
        self._note(batch)

    def finish(self) -> ExchangeState:
        """Go over to the present rules, exactly as the exchange would from the snapshot that is stored next."""
        if self.overruled or self.state.engine.ledger.rules is not self._rules:
            self.state.engine = restore(replace(capture(self.state.engine), rules=self._rules))
        return self.state

    def _note(self, batch: Batch) -> None:
        state = self.state
        state.streams.update((output.stream, output.first + output.count - 1) for output in batch.outputs)
        state.speed, state.reports = batch.speed, batch.reports
        self._note_tables(batch.sessions, batch.held, batch.lockouts, batch.modifies)

    def _note_tables(
        self,
        sessions: list[SessionRecord],
        held: Mapping[int, HeldRequest | None],
        lockouts: list[tuple[Lockout, bool]],
        modifies: dict[int, int],
    ) -> None:
        tables = self.state.tables
        tables.sessions.fold([], {record.id: record for record in sessions})
        tables.counters.fold([], {HELD_COUNT: max([tables.counters.rows.get(HELD_COUNT, 0), *held])})
        released = [number for number, request in held.items() if request is None]
        tables.held.fold(released, {number: request for number, request in held.items() if request is not None})
        for lockout, imposed in lockouts:
            tables.lockouts.fold(*(([], {lockout: None}) if imposed else ([lockout], {})))
        forgotten = [order_id for order_id, count in modifies.items() if not count]
        tables.modify_counts.fold(forgotten, {order_id: count for order_id, count in modifies.items() if count})


def _join(state: LegacyEngineState, parts: Iterable[OrdersPart]) -> None:
    """Give a state its orders back. The parts must come in the order that they were made."""
    orders = {order.id: order for order in state.orders}
    for part in parts:
        orders.update({order.id: order for order in part.orders})
        for order_id in part.gone:
            orders.pop(order_id, None)  # it may have come and gone between two parts
        if part.past:
            state.past.setdefault(part.owner, []).extend(part.past)
    state.orders = list(orders.values())
