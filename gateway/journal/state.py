"""A whole exchange, and the records of a snapshot of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any, TypeVar

from msgspec import msgpack
from msgspec.structs import replace

from engine.core import Engine
from engine.snapshot import capture
from gateway.journal.frames import Damaged
from gateway.journal.order_columns import OrderDecoder, to_columns
from gateway.journal.records import Origin, Snapshot, SnapshotPart, encode
from gateway.journal.stream_index import Marks
from gateway.journal.tables import Tables

T = TypeVar("T")
PART_ORDERS = 2000  # a few milliseconds of work

_decode_part = msgpack.Decoder(SnapshotPart).decode


@dataclass
class ExchangeState:
    """An exchange, ready to run."""

    origin: Origin
    engine: Engine
    speed: float
    run: int = 0  # how often it has been reset
    reports: int = 0
    streams: dict[str, int] = field(default_factory=dict)
    tables: Tables = field(default_factory=Tables)
    commands_since_snapshot: int = 0


def snapshot_records(state: ExchangeState, marks: Mapping[str, Marks] = {}) -> Iterator[bytearray]:
    """The first record is made now, and the parts as they are asked for, so a part may show an order as it is later.

    That does no harm: the commits that have changed it meanwhile hold it whole, and are laid over the snapshot.
    """
    engine = capture(state.engine)
    parts = [partial(_orders_part, some) for some in _slices(list(engine.orders.values()))]
    for kind, by_owner in (("retired", engine.retired), ("aliases", engine.aliases)):
        for owner, ids in by_owner.items():
            names, values = _slices(list(ids)), _slices(list(ids.values()))
            parts += (partial(_ids_part, owner, kind, *some) for some in zip(names, values, strict=True))
    tables: Any = state.tables.whole()  # each `Raw` is encoded from what it will be decoded to
    head = replace(engine, orders={}, retired={}, aliases={})
    snapshot = Snapshot(
        state.origin, state.run, state.speed, state.reports, head, tables, state.streams, dict(marks), len(parts)
    )
    return chain([encode(snapshot)], (encode(part()) for part in parts))


def _slices(items: list[T]) -> list[list[T]]:
    return [items[first : first + PART_ORDERS] for first in range(0, len(items), PART_ORDERS)]


def _orders_part(orders: Sequence[Any]) -> SnapshotPart:
    return SnapshotPart(to_columns(orders))


def _ids_part(owner: str, kind: str, names: list[str], values: list[Any]) -> SnapshotPart:
    return replace(SnapshotPart(owner=owner), **{kind: dict(zip(names, values, strict=True))})


def read_snapshot(records: Iterator[bytes], decoder: OrderDecoder) -> Snapshot:
    """Take one snapshot's records, and put its parts back into it."""
    snapshot = msgpack.decode(_next(records), type=Snapshot)
    engine = snapshot.engine
    for _ in range(snapshot.parts):
        part = _decode_part(_next(records))
        if part.orders is not None:
            for order in decoder.from_columns(part.orders):
                engine.orders[order.id] = order
        if part.retired:
            decoder.share_handlings(order.terms for order in part.retired.values() if order is not None)
            engine.retired.setdefault(part.owner, {}).update(part.retired)
        if part.aliases:
            engine.aliases.setdefault(part.owner, {}).update(part.aliases)
    return snapshot


def _next(records: Iterator[bytes]) -> bytes:
    if (record := next(records, None)) is None:
        raise Damaged("a snapshot is cut short")
    return record
