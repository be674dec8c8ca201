"""Copies of what an engine held before the commands that it is now running."""

from collections import defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field

from engine import commands as c
from engine import events as e
from engine.core import Engine
from engine.snapshot import SecurityState
from engine.state import timeline
from engine.state.order import Order
from engine.state.security import SecurityStatus
from engine.values.terms import StartSession, Terms
from gateway.journal.legacy.overruling.windows import mirror

OrderName = tuple[str, str]  # an owner and a client order id


def name_of(terms: Terms) -> OrderName:
    return terms.owner, terms.client_order_id


def request_name(command: object) -> OrderName | None:
    """The id that a member's request uses up, whatever its answer."""
    if isinstance(command, Terms):
        return name_of(command)
    if isinstance(command, c.Cancel | c.Replace) and command.request_id:
        return command.owner, command.request_id
    return None


def copy_status(status: SecurityStatus) -> SecurityStatus:
    """Copy all of a status but its window, which is long, and is left to `mirror`."""
    status = copy(status)
    status.awaited, status.closing_minutes = copy(status.awaited), copy(status.closing_minutes)
    status.market_close_trades = list(status.market_close_trades)
    status.opening, status.closing, status.reopening = map(copy, (status.opening, status.closing, status.reopening))
    if status.reopening is not None:
        status.reopening.indicated = list(status.reopening.indicated)
    return status


@dataclass
class Footprint:
    """All that some commands may have changed."""

    orders: set[int] = field(default_factory=set)
    names: set[OrderName] = field(default_factory=set)
    symbols: set[str] = field(default_factory=set)
    # An auction, an opening or a change of session moves orders without a word.
    books: set[str] = field(default_factory=set)


class Shadow:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.orders: dict[int, Order] = {}
        self.books: defaultdict[str, set[int]] = defaultdict(set)
        self.by_name: dict[OrderName, int] = {}
        self.by_feed_id: dict[int, int] = {}
        self.securities: dict[str, SecurityState] = {}
        members = engine.ledger.members
        self.retired = {(owner, name): order for owner in members for name, order in members[owner].retired.items()}
        self.aliases = {(owner, name): to for owner in members for name, to in members[owner].aliases.items()}
        self.now = engine.ledger.now
        self.refresh(Footprint(set(engine.ledger.orders), symbols=set(engine.securities)))

    def extend(self, footprint: Footprint, happenings: Iterable[c.Command | e.Event]) -> None:
        """Add what these commands and events name."""
        for each in happenings:
            if isinstance(each, e.Report):
                footprint.orders.add(each.order_id)
                footprint.names.add(name_of(each.terms))
                footprint.symbols.add(each.terms.symbol)
                if isinstance(each, e.Replaced):
                    footprint.names.add((each.terms.owner, each.previous_id))
            elif isinstance(each, e.StatusChanged | e.AuctionSummary):
                footprint.books.add(each.symbol)
            elif isinstance(each, e.Shown | e.Moved | e.Reduced | e.Removed):
                footprint.orders.add(self.by_feed_id.get(each.feed_id, each.feed_id))
            elif name := request_name(each):
                footprint.names.add(name)
            if symbol := getattr(each, "symbol", None):
                footprint.symbols.add(symbol)

    def widen(self, footprint: Footprint) -> None:
        """Add every order of the books that were moved."""
        securities, now = self._engine.securities, self._engine.ledger.now
        started = any(self.now < timeline.starts_at(self.day, start) <= now for start in StartSession)
        for symbol in footprint.symbols & self.securities.keys():
            new, old = securities[symbol].status, self.securities[symbol].status
            if started or new.session is not old.session or (old.awaited and not new.awaited):
                footprint.books.add(symbol)
        for symbol in footprint.books:
            footprint.orders |= self.books[symbol]

    def refresh(self, footprint: Footprint) -> None:
        """Catch up with the engine."""
        ledger, securities = self._engine.ledger, self._engine.securities
        for order_id in footprint.orders & self.orders.keys():
            old = self.orders.pop(order_id)
            self.books[old.terms.symbol].remove(order_id)
            self.by_feed_id.pop(old.feed_id, None)
            del self.by_name[name_of(old.terms)]
        for order_id in footprint.orders & ledger.orders.keys():
            order = self.orders[order_id] = copy(ledger.orders[order_id])
            self.books[order.terms.symbol].add(order_id)
            self.by_name[name_of(order.terms)] = self.by_feed_id[order.feed_id or order_id] = order_id
        for owner, name in footprint.names:
            if name in ledger.members[owner].retired:
                self.retired[owner, name] = ledger.members[owner].retired[name]
            if name in ledger.members[owner].aliases:
                self.aliases[owner, name] = ledger.members[owner].aliases[name]
        for symbol in footprint.symbols & securities.keys():
            security, before = securities[symbol], self.securities.get(symbol)
            status = copy_status(security.status)
            status.window = mirror(before.status.window if before else None, status.window, self.now)
            self.securities[symbol] = SecurityState(security.listing, status, security.away_quote())
        self.rules, self.day, self.now, self.counters = ledger.rules, ledger.day, ledger.now, copy(ledger.counters)
        self.breaker = ledger.breaker
