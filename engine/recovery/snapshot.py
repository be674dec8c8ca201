"""The engine's whole state as plain data, and back."""

from msgspec import Struct

from engine.core import Engine
from engine.recovery.placing import put_back
from engine.state.ledger import Alias, Amendment, Counters
from engine.state.order import Order
from engine.state.security import Security, SecurityStatus
from engine.values.listing import Listing
from engine.values.rules import Rules
from engine.values.schedule import Breaker, TradingDay

Away = tuple[int | None, int | None, int | None, int | None]  # bid, its size, ask, its size


class SecurityState(Struct):
    listing: Listing
    status: SecurityStatus
    away: Away


class EngineState(Struct):
    rules: Rules
    day: TradingDay
    now: int
    day_ended: bool
    counters: Counters
    securities: list[SecurityState]
    orders: list[Order]
    past: dict[str, list[tuple[str, Order | None]]]
    amendments: dict[int, Amendment]
    reopened: list[str]
    aliases: dict[str, list[tuple[str, Alias]]] = {}
    breaker: Breaker = Breaker()


def capture(engine: Engine, with_orders: bool = True) -> EngineState:
    """The result shares the engine's objects: encode it before the next command."""
    ledger = engine.ledger
    return EngineState(
        rules=ledger.rules,
        day=ledger.day,
        now=ledger.now,
        day_ended=engine.day_ended,
        counters=ledger.counters,
        securities=[SecurityState(s.listing, s.status, away_quote(s)) for s in engine.securities.values()],
        orders=list(ledger.orders.values()) if with_orders else [],
        past={owner: list(member.past.items()) for owner, member in ledger.members.items() if member.past},
        amendments=ledger.amendments,
        reopened=sorted(engine.reopened),
        aliases={owner: list(member.aliases.items()) for owner, member in ledger.members.items() if member.aliases},
        breaker=ledger.breaker,
    )


def restore(state: EngineState) -> Engine:
    engine = Engine(state.rules, state.day, state.now)
    ledger = engine.ledger
    engine.day_ended, ledger.counters, ledger.amendments = state.day_ended, state.counters, state.amendments
    ledger.breaker = state.breaker
    engine.reopened.update(state.reopened)
    for saved in state.securities:
        set_away_quote(engine.add_security(saved.listing, saved.status), saved.away)
    put_back(engine, state.orders)
    if not state.day_ended:
        for security in engine.securities.values():
            engine.set_alarm(security)
    for owner, past in state.past.items():
        ledger.members[owner].past.update(past)
    for owner, aliases in state.aliases.items():
        ledger.members[owner].aliases.update(aliases)
    return engine


def away_quote(security: Security) -> Away:
    return (
        security.bids.quoted_away(),
        security.bids.away_shares,
        security.asks.quoted_away(),
        security.asks.away_shares,
    )


def set_away_quote(security: Security, away: Away) -> None:
    security.bids.set_away(*away[:2])
    security.asks.set_away(*away[2:])
