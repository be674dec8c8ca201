"""Running stored commands again. Where they no longer give what was sent, what was sent stands."""

import functools
import operator
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, islice

import msgspec
from msgspec.structs import force_setattr

from engine import events as e
from engine.commands import Command
from engine.core import Engine
from engine.recovery.gradual import Part, join
from engine.recovery.overruling import Overruling
from engine.recovery.snapshot import capture, restore
from engine.values.reasons import Refusal
from engine.values.terms import Handling, Terms
from gateway.journal.format_1.agreement import agrees
from gateway.journal.format_1.inference import infer
from gateway.journal.records import Batch, HeldRequest, Origin, Snapshot
from gateway.journal.risk import RiskRecords
from gateway.journal.store import Store, StoredSnapshot
from gateway.sessions.record import SessionRecord

_EVENTS = [kind for kind in vars(e).values() if isinstance(kind, type) and issubclass(kind, e.Event)]

_encode = msgspec.msgpack.Encoder().encode
_decode_part = msgspec.msgpack.Decoder(Part).decode
_decode_commands = msgspec.msgpack.Decoder(list[Command]).decode
_decode_events = msgspec.msgpack.Decoder(list[list[functools.reduce(operator.or_, _EVENTS)]]).decode  # type: ignore[misc]


class Diverged(Exception):
    """This release does not do what the release that wrote the journal did."""


@dataclass
class ExchangeState:
    """An exchange, ready to run."""

    origin: Origin
    engine: Engine
    speed: float
    run: int = 0
    reports: int = 0
    sessions: dict[str, SessionRecord] = field(default_factory=dict)
    streams: dict[str, int] = field(default_factory=dict)
    held: dict[int, HeldRequest] = field(default_factory=dict)
    holds: int = 0
    overruled: int = 0  # the commits that gave other results when it was recovered
    risk: RiskRecords = field(default_factory=RiskRecords)


def snapshot_of(state: ExchangeState) -> bytes:
    return Snapshot(
        origin=state.origin,
        run=state.run,
        speed=state.speed,
        reports=state.reports,
        engine=capture(state.engine),
        sessions=list(state.sessions.values()),
        streams=state.streams,
        held=state.held,
        holds=state.holds,
        lockouts=state.risk.all_lockouts(),
        modifies=state.risk.modifies,
    ).encode()


def recover(store: Store) -> ExchangeState | None:
    """The exchange as of the last commit, or None if nothing was ever committed."""
    stored = store.snapshot()
    if stored is None:
        return None
    rerun, agreed = Rerun(stored, store), 0
    try:
        for batch in store.batches(stored.batch):
            rerun.apply(batch)
            agreed += 1
    except Diverged:
        del rerun
    else:
        return rerun.state
    # Overruling needs copies of what each batch changes. A day that agrees should not pay for them.
    rerun, batches = Rerun(stored, store), store.batches(stored.batch)
    for batch in islice(batches, agreed):
        rerun.apply(batch)
    overruling = Overruling(rerun.state.engine)
    for batch in batches:
        rerun.overrule(batch, overruling)
    # So that the exchange goes on exactly as it would from the snapshot that is stored next.
    rerun.state.engine = restore(capture(rerun.state.engine))
    return rerun.state


class Rerun:
    def __init__(self, stored: StoredSnapshot, store: Store | None = None) -> None:
        """The snapshot of a day's start is whole. Another may have parts in the `store`."""
        self._handlings: dict[Handling, Handling] = {}
        snapshot = msgspec.msgpack.decode(stored.data, type=Snapshot)
        self._share_handlings(order.terms for order in snapshot.engine.orders)
        if store is not None and (snapshot.parts or snapshot.earlier_parts):
            runs = *snapshot.earlier_parts, (snapshot.parts_from, snapshot.parts)
            join(snapshot.engine, (self._part(data) for run in runs for data in store.parts(*run)))
        sessions = {record.id: record for record in snapshot.sessions}
        engine = restore(snapshot.engine)
        self.state = ExchangeState(
            snapshot.origin, engine, snapshot.speed, snapshot.run, snapshot.reports, sessions, snapshot.streams
        )
        self.state.held, self.state.holds = snapshot.held, snapshot.holds
        self.state.risk = RiskRecords(snapshot.lockouts, snapshot.modifies)
        self.commands = self.events = 0

    def apply(self, batch: Batch) -> None:
        """Raises `Diverged`, with the engine part way, unless the commands give what is stored."""
        engine = self.state.engine
        day, day_ended, commands = engine.ledger.day, engine.day_ended, self._commands(batch)
        try:
            events = list(map(engine.apply, commands))
        except Refusal:
            raise self._diverged() from None
        if batch.events:
            # The bytes also differ when an event has since gained a field.
            same = _encode(events) == bytes(batch.events) or events == _decode_events(batch.events)
        else:
            same = agrees(batch, list(chain.from_iterable(events)), day, day_ended)
        if not same:
            raise self._diverged()
        self.commands += len(commands)
        self.events += sum(map(len, events))
        self._note(batch)

    def overrule(self, batch: Batch, overruling: Overruling) -> None:
        """As `apply`, but the stored results correct the engine."""
        engine, commands = self.state.engine, self._commands(batch)
        if batch.events:
            self.state.overruled += overruling.follow(commands, _decode_events(batch.events))
        else:
            day, day_ended = engine.ledger.day, engine.day_ended
            attempt = overruling.attempt(commands)
            if not attempt.refused and agrees(batch, attempt.events, day, day_ended):
                overruling.confirm(attempt)
            else:
                overruling.overrule(attempt, infer(overruling.shadow, commands, batch), complete=False)
                self.state.overruled += 1
        self._note(batch)

    def _commands(self, batch: Batch) -> list[Command]:
        commands: list[Command] = _decode_commands(batch.commands)
        self._share_handlings([command for command in commands if type(command) is Terms])
        return commands

    def _part(self, data: bytes) -> Part:
        part = _decode_part(data)
        self._share_handlings([order.terms for order in part.orders])  # now, so that the next part reuses the memory
        return part

    def _share_handlings(self, decoded: Iterable[Terms]) -> None:
        """Decoding gives each order a copy of its own, which would double its memory and miss every cache."""
        last = Handling()
        for terms in decoded:
            if terms.handling != last:  # which is much quicker than a hash
                last = self._handlings.setdefault(terms.handling, terms.handling)
            force_setattr(terms, "handling", last)

    def _note(self, batch: Batch) -> None:
        state = self.state
        state.streams.update((output.stream, output.first + output.count - 1) for output in batch.outputs)
        state.sessions.update((record.id, record) for record in batch.sessions)
        state.speed, state.reports = batch.speed, batch.reports
        state.risk.follow(batch)
        for number, held in batch.held.items():
            state.holds = max(state.holds, number)
            if held is None:
                state.held.pop(number, None)
            else:
                state.held[number] = held

    def _diverged(self) -> Diverged:
        ledger = self.state.engine.ledger
        return Diverged(f"the stored commands give other events at {ledger.day.date} {ledger.day.clock(ledger.now)}")
