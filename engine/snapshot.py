"""The engine's state as plain data: all of it, what has changed, and the one laid over the other.

Nothing here decides anything, so a corrected rule cannot alter a state that was stored. What `capture` and
`ChangeCollector.collect` return shares the engine's objects: encode it before the next command.
"""

from bisect import bisect_left
from collections import OrderedDict
from collections.abc import Iterable
from operator import attrgetter
from typing import Any, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from engine.core import Engine
from engine.events import Report
from engine.orders.placing import place_all
from engine.state.ledger import Amendment, Counters
from engine.state.member import Alias, Member, keep_latest
from engine.state.order import Order
from engine.state.security import AwayQuote, SecurityStatus
from engine.values.listing import Listing
from engine.values.rules import Rules
from engine.values.schedule import Breaker, TradingDay

V = TypeVar("V")

# The fields of a status that are too large to store each time, with their empty values. The engine replaces each
# whole and never alters it in place, so a comparison finds a change.
_LARGE: dict[str, Any] = {"latest": None, "notices": [], "market_close_trades": []}
_large_fields, _NO_LARGE = attrgetter(*_LARGE), tuple(_LARGE.values())
_REPORTS = frozenset(Report.__subclasses__())


class SecurityState(Struct):
    listing: Listing
    status: SecurityStatus
    away: AwayQuote
    reopened: bool = False


class EngineState(Struct):
    rules: Rules
    day: TradingDay
    now: int
    day_ended: bool
    counters: Counters
    breaker: Breaker
    securities: dict[str, SecurityState]
    amendments: dict[int, Amendment]
    orders: dict[int, Order] = {}
    retired: dict[str, dict[str, Order | None]] = {}  # these two are by owner, and oldest first
    aliases: dict[str, dict[str, Alias]] = {}


class SecurityChange(Struct, gc=False, array_like=True):
    symbol: str
    status: SecurityStatus  # with only the latest trades in its window, and its large fields empty
    away: AwayQuote
    reopened: bool
    window_length: int
    rewritten: tuple[str, ...]  # the large fields that it has after all
    listing: Listing | None  # only if the symbol may be new


class EngineChanges(Struct, gc=False, array_like=True):
    """What some commands have changed. An order is whole, so it can be laid over any earlier or later copy."""

    now: int
    day: TradingDay | None
    day_ended: bool
    counters: Counters
    breaker: Breaker
    securities: list[SecurityChange]
    amendments: dict[int, Amendment | None]  # None is forgotten
    orders: list[Order]  # those that are open
    retired: list[tuple[str, str, Order | None]]
    aliases: list[tuple[str, str, Alias]]
    forgotten: dict[str, tuple[dict[str, Order | None], dict[str, Alias]]] = {}  # owners, with all their ids since


def capture(engine: Engine) -> EngineState:
    ledger, members = engine.ledger, engine.ledger.members.items()
    securities = {
        symbol: SecurityState(security.listing, security.status, security.away_quote(), symbol in engine.reopened)
        for symbol, security in engine.securities.items()
    }
    return EngineState(
        ledger.rules,
        ledger.day,
        ledger.now,
        engine.day_ended,
        ledger.counters,
        ledger.breaker,
        securities,
        ledger.amendments,
        ledger.orders,
        {owner: member.retired for owner, member in members if member.retired},
        {owner: member.aliases for owner, member in members if member.aliases},
    )


def restore(state: EngineState) -> Engine:
    """The engine takes the state's objects for its own."""
    engine = Engine(state.rules, state.day, state.now)
    ledger = engine.ledger
    engine.day_ended, ledger.counters, ledger.breaker = state.day_ended, state.counters, state.breaker
    ledger.amendments, ledger.orders = state.amendments, state.orders
    for symbol, stored in state.securities.items():
        engine.add_security(stored.listing, stored.status).set_away_quote(stored.away)
        if stored.reopened:
            engine.reopened.add(symbol)
    place_all(ledger, engine.securities, state.orders.values())
    for owner, retired in state.retired.items():
        ledger.members[owner].retired.update(retired)
        ledger.finished |= {order.id: order for order in retired.values() if order is not None}
    for owner, aliases in state.aliases.items():
        ledger.members[owner].aliases.update(aliases)
    if not state.day_ended:
        for security in engine.securities.values():
            engine.set_alarm(security)
    ledger.touched.clear()
    return engine


class ChangeCollector:
    """Turns an engine's marks into changes. Make one when the engine's state is all stored."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._ledger = engine, engine.ledger
        # What is stored already.
        self._large = {symbol: _large_fields(security.status) for symbol, security in engine.securities.items()}
        self._rewritten: dict[str, tuple[object, ...]] = {}
        self.clear()

    def collect(self) -> EngineChanges:
        """All that has changed since `clear`."""
        ledger, touched = self._ledger, self._ledger.touched
        ids = touched.orders.union([event.order_id for event in touched.events if type(event) in _REPORTS])  # type: ignore[attr-defined]
        symbols: Iterable[str] = touched.symbols
        if len(self._large) < len(self._engine.securities):  # new symbols must keep their order
            symbols = sorted(symbols, key=lambda symbol: self._engine.securities[symbol].index)
        return EngineChanges(
            ledger.now,
            None if ledger.day is self._day else ledger.day,
            self._engine.day_ended,
            ledger.counters,
            ledger.breaker,
            list(map(self._security_change, symbols)),
            {each: ledger.amendments.get(each) for each in touched.amendments} if touched.amendments else {},
            list(filter(None, map(ledger.orders.get, sorted(ids)))),
            touched.retired,
            touched.aliases,
            {owner: self._ids(owner) for owner in touched.forgotten} if touched.forgotten else {},
        )

    def _ids(self, owner: str) -> tuple[dict[str, Order | None], dict[str, Alias]]:
        member = self._ledger.members.get(owner) or Member()
        return member.retired, member.aliases

    def _security_change(self, symbol: str) -> SecurityChange:
        security = self._engine.securities[symbol]
        status, window = security.status, security.status.window
        large, stored = _large_fields(status), self._large.get(symbol)
        left_out, rewritten = _LARGE, ()  # type: dict[str, Any], tuple[str, ...]
        if large != stored:
            self._rewritten[symbol] = large
            rewritten = tuple(name for at, name in enumerate(_LARGE) if stored is None or large[at] != stored[at])
            left_out = {name: empty for name, empty in _LARGE.items() if name not in rewritten}
        if large != _NO_LARGE or window is not None:  # a round of Auction Updates can touch every symbol
            status = replace(status, **left_out)
        if window is not None:
            status.window = replace(window, instants=window.instants[bisect_left(window.instants, (self._since,)) :])
        return SecurityChange(
            symbol,
            status,
            security.away_quote(),
            symbol in self._engine.reopened,
            0 if window is None else len(window.instants),
            rewritten,
            security.listing if stored is None else None,
        )

    def clear(self) -> None:
        """What `collect` last gave is stored. The caller clears the engine's marks, as it must even with no journal."""
        self._since, self._day = self._ledger.now, self._ledger.day
        if self._rewritten:
            self._large |= self._rewritten
            self._rewritten.clear()


def fold(state: EngineState, changes: EngineChanges) -> None:
    """Lay changes over a state, which takes their objects for its own."""
    state.now, state.day, state.day_ended = changes.now, changes.day or state.day, changes.day_ended
    state.counters, state.breaker = changes.counters, changes.breaker
    for match_id, amendment in changes.amendments.items():
        _put_or_drop(state.amendments, match_id, amendment)
    for change in changes.securities:
        _fold_security(state.securities, change)
    orders = state.orders
    for owner, name, finished in changes.retired:
        keep_latest(_ids_of(state.retired, owner), name, finished)
        if finished is not None:
            orders.pop(finished.id, None)  # it may have come and gone between two records
    for order in changes.orders:
        orders[order.id] = order
    for owner, name, alias in changes.aliases:
        keep_latest(_ids_of(state.aliases, owner), name, alias)
    for owner, (retired, aliases) in changes.forgotten.items():
        _put_or_drop(state.retired, owner, retired)
        _put_or_drop(state.aliases, owner, aliases)


def _put_or_drop(rows: dict[Any, V], key: object, value: V | None) -> None:
    if value:
        rows[key] = value
    else:
        rows.pop(key, None)


def _fold_security(securities: dict[str, SecurityState], change: SecurityChange) -> None:
    status = change.status
    if change.listing is not None:
        securities[change.symbol] = SecurityState(change.listing, status, change.away, change.reopened)
        return
    stored = securities[change.symbol]
    for name in _LARGE:
        if name not in change.rewritten:
            setattr(status, name, getattr(stored.status, name))
    if status.window is not None and stored.status.window is not None:
        instants, latest = stored.status.window.instants, status.window.instants
        if latest:
            instants[bisect_left(instants, latest[0][:1]) :] = latest
        del instants[: len(instants) - change.window_length]
        status.window.instants = instants
    stored.status, stored.away, stored.reopened = status, change.away, change.reopened


def _ids_of(by_owner: dict[str, dict[str, V]], owner: str) -> OrderedDict[str, V]:
    """A decoded state has plain dictionaries, which are slow to give up their oldest."""
    ids = by_owner.get(owner, {})
    if not isinstance(ids, OrderedDict):
        ids = by_owner[owner] = OrderedDict(ids)
    return ids
