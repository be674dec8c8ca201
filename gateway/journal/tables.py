"""The gateway's durable state. A new kind of it is one line in `Tables`: commits and snapshots then carry it."""

from collections.abc import Mapping
from typing import Any, Generic, TypeVar, get_args, get_type_hints

from msgspec import Raw, Struct, ValidationError, msgpack
from msgspec.structs import replace

from bzxsim.api import AutofillRule, HoldRule
from engine.commands import Cancel, CancelAll, Halt, Replace, Resume, TripBreaker
from engine.values.reasons import Reason
from engine.values.terms import Terms
from feeds.extra.top_row import TopRow
from gateway.journal.crowd import Crowd
from gateway.sessions.record import SessionRecord, Span

K = TypeVar("K")
V = TypeVar("V")
R = TypeVar("R", AutofillRule, HoldRule)

HELD_COUNT = "held"  # the key in `counters` of how many requests have been held

TableChanges = dict[str, tuple[list[Any], Mapping[Any, Any]]]
"""For each table by name, the keys that were dropped, and then the rows that were put."""

LongCommand = CancelAll | Halt | Resume | TripBreaker


class HeldRequest(Struct, array_like=True):
    """A request that a hold has stopped, or that waits behind one."""

    id: int
    request: Terms | Cancel | Replace
    order: str  # the last accepted client order id of the order that it is about
    symbol: str
    due: int | None  # when it goes on by itself, once it is first in line
    rejection: tuple[Reason, str] | None = None  # what it then gets in place of the engine
    pending: bool = False
    message: bytes = b""  # of a New Order, for the autofill rules that it has yet to meet


class Lockout(Struct, frozen=True, array_like=True):
    """What a purge has locked out: an MPID, or only its orders in one symbol, one risk group or one unit."""

    firm: str
    mpid: str
    symbol: str = ""
    risk_group: int = 0
    unit: int = 0


class Arrival(Struct, frozen=True, array_like=True):
    """A session's first order of the day on one side of a symbol, and the price that it found."""

    order_id: int
    doubled_price: int  # a midpoint may lie between two units


class CountedRule(Struct, Generic[R], array_like=True):
    """An autofill or hold rule as it was given, and how much of its `count` is used."""

    rule: R
    used: int = 0

    def is_used_up(self) -> bool:
        return isinstance(self.rule, HoldRule) and self.rule.count == self.used

    def as_it_stands(self) -> R:
        """The rule, with what is left of its count."""
        rule = self.rule
        return replace(rule, count=rule.count - self.used) if isinstance(rule, HoldRule) and rule.count else rule


class Table(Generic[K, V]):
    """Rows by key, oldest first. It knows which keys have changed since the last commit."""

    def __init__(self, name: str, changes: TableChanges) -> None:
        self._name, self._changes = name, changes
        self._rows: dict[K, V] = {}
        self.rows: Mapping[K, V] = self._rows

    def put(self, key: K, value: V) -> None:
        """Add a row, or mark one whose value has changed."""
        self._rows[key] = self._changed()[1][key] = value

    def drop(self, key: K) -> None:
        dropped, put = self._changed()
        del self._rows[key]
        put.pop(key, None)
        dropped.append(key)

    def clear(self) -> None:
        for key in list(self._rows):
            self.drop(key)

    def _changed(self) -> tuple[list[K], Any]:
        return self._changes.setdefault(self._name, ([], {}))

    def fold(self, dropped: list[K], put: Mapping[K, V]) -> None:
        """Lay stored changes over the rows."""
        for key in dropped:
            self._rows.pop(key, None)  # it may have come and gone between two commits
        self._rows.update(put)


class Tables:
    """A table is stored under its name here, so it cannot be renamed without a migration."""

    sessions: Table[str, SessionRecord]
    held: Table[int, HeldRequest]
    counters: Table[str, int]
    lockouts: Table[Lockout, None]
    modify_counts: Table[int, int]  # by order id
    autofill_rules: Table[int, CountedRule[AutofillRule]]  # only those with `keep`
    hold_rules: Table[int, CountedRule[HoldRule]]
    pushes: Table[str, int]  # the symbols that are being pushed into a pause, and the extensions that each is to have
    long_commands: Table[int, LongCommand]  # those that are being applied in parts
    long_progress: Table[int, int]  # how many of each one's orders or symbols are done
    spans: Table[str, list[Span]]  # by session, its messages from before its numbers were last set by hand
    whole_feeds: Table[str, None]  # those of TOP and Last Sale that have missed nothing of the day
    tops: Table[str, TopRow]  # by symbol, while TOP is on
    arrivals: Table[tuple[str, str, bool], Arrival]  # today's, by owner, symbol and whether it buys
    crowds: Table[str, Crowd]  # by symbol, under the lifelike market
    feed_seconds: Table[str, int]  # under that market too: by UDP feed, the second of its latest Time message

    def __init__(self) -> None:
        self.changes: TableChanges = {}  # since the last commit, which clears them
        self._tables: dict[str, Table[Any, Any]] = {name: Table(name, self.changes) for name in _DECODERS}
        vars(self).update(self._tables)

    def whole(self) -> TableChanges:
        """Every row, as changes to empty tables."""
        return {name: ([], table.rows) for name, table in self._tables.items() if table.rows}

    def fold(self, stored: Mapping[str, Raw]) -> None:
        for name, changes in stored.items():
            if name not in _DECODERS:
                raise ValidationError(f"there is no table named {name}")
            self._tables[name].fold(*_DECODERS[name].decode(changes))

    def start_over(self) -> None:
        """Empty them for a new journal, which never had their rows."""
        for table in self._tables.values():
            table.clear()
        self.changes.clear()


def _decoder(key: Any, value: Any) -> "msgpack.Decoder[Any]":
    return msgpack.Decoder(tuple[list[key], dict[key, value]])


_DECODERS = {name: _decoder(*get_args(table)) for name, table in get_type_hints(Tables).items()}
