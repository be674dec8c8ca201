"""Running stored commands under rules that may have changed. Where the results differ, the stored events stand."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field

from msgspec.structs import replace

from engine import commands as c
from engine import events as e
from engine.core import Engine
from engine.state import tape
from engine.state.averages import ClosingMinutes
from engine.state.order import Order
from engine.state.security import Security
from engine.values.reasons import Refusal
from gateway.journal.legacy.overruling.comparison import SymbolOutcome, outcomes
from gateway.journal.legacy.overruling.placing import take_out
from gateway.journal.legacy.overruling.rebuilding import Rebuilding
from gateway.journal.legacy.overruling.shadow import Footprint, Shadow, name_of
from gateway.journal.legacy.overruling.stored_orders import Happening, StoredOrders
from gateway.journal.legacy.overruling.windows import mirror


@dataclass
class Attempt:
    """Commands that the engine has run, and that are yet to be confirmed or overruled."""

    commands: list[c.Command] = field(default_factory=list)
    events: list[e.Event] = field(default_factory=list)
    refused: bool = False
    footprint: Footprint = field(default_factory=Footprint)


class Overruler:
    """Corrects an engine as it reruns. It copies the open orders once, and then only those that commands touch."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.shadow = engine, Shadow(engine)

    def follow(self, commands: Sequence[c.Command], results: Sequence[Sequence[e.Event]]) -> bool:
        """Run commands of which every event is known, one at a time. Returns whether any was overruled."""
        overruled = False
        for command, stored in zip(commands, results, strict=True):
            attempt = self.attempt([command])
            if attempt.refused or attempt.events != list(stored):
                self.overrule(attempt, [command, *stored], complete=True)
                overruled = True
            else:
                self.confirm(attempt)
        return overruled

    def attempt(self, commands: Sequence[c.Command]) -> Attempt:
        engine, attempt = self.engine, Attempt()
        for command in commands:
            if isinstance(command, c.Advance) and command.time >= engine.next_due():
                attempt.footprint.symbols.update(s.symbol for s in engine.securities.values() if s.due <= command.time)
            elif _is_market_wide(command):
                attempt.footprint.symbols.update(engine.securities)
            attempt.commands.append(command)
            try:
                attempt.events += engine.apply(command)
            except Refusal:
                attempt.refused = True
        return attempt

    def confirm(self, attempt: Attempt) -> None:
        self.shadow.extend(attempt.footprint, [*attempt.commands, *attempt.events])
        self.shadow.widen(attempt.footprint)
        self.shadow.refresh(attempt.footprint)

    def overrule(self, attempt: Attempt, happenings: Sequence[Happening], complete: bool) -> None:
        """Undo an attempt in favour of `happenings`, which are its commands with the stored events among them."""
        shadow, footprint, stored_state = (
            self.shadow,
            attempt.footprint,
            StoredOrders(self.shadow, attempt.commands, complete, happenings),
        )
        for happening in happenings:
            stored_state.hear(happening)
        shadow.extend(footprint, [*attempt.events, *happenings])
        footprint.symbols = {symbol for symbol in footprint.symbols if stored_state.symbols.knows(symbol)}
        shadow.widen(footprint)
        stored, rerun = outcomes(happenings), outcomes(attempt.events)
        for symbol in footprint.symbols & shadow.securities.keys():
            if not complete and stored[symbol] != rerun[symbol]:
                # The other run's quotes and trades may have moved these in silence.
                security = self.engine.securities[symbol]
                footprint.orders.update(security.pegs.orders, security.stops.orders)
        for order_id in footprint.orders:
            stored_state.order(order_id)
        stored_state.finish(attempt.commands, footprint.symbols)
        footprint.orders |= stored_state.orders.keys()
        footprint.symbols |= {order.terms.symbol for order in stored_state.orders.values()}
        footprint.names |= stored_state.retired.keys()

        self._correct_ledger(stored_state, footprint)
        orders, twins = self._take_out(stored_state, footprint)
        for symbol in sorted(footprint.symbols, key=lambda symbol: stored_state.symbols[symbol].index):
            course, attempted = stored[symbol], rerun[symbol]
            security = self._correct_symbol(
                stored_state, stored_state.symbols.finish(symbol), course, attempted, attempt.refused
            )
            Rebuilding(self.engine, security, stored_state, course, attempted).put_back(orders[symbol], twins)
            if (minutes := security.status.closing_minutes) is not None:
                trading = security.status.state is e.TradingState.TRADING
                minutes.note_midpoint(self.engine.ledger.now, security.nbbo_midpoint() if trading else None)
            if not self.engine.day_ended:
                self.engine.set_alarm(security)
        counters = self.engine.ledger.counters
        counters.stamp = max(counters.stamp, stored_state.ledger.counters.stamp)
        shadow.refresh(footprint)

    def _correct_ledger(self, stored_state: StoredOrders, footprint: Footprint) -> None:
        ledger, shadow = self.engine.ledger, self.shadow
        ledger.day, ledger.now, ledger.breaker = (
            stored_state.ledger.day,
            stored_state.ledger.now,
            stored_state.ledger.breaker,
        )
        self.engine.day_ended = ledger.now >= ledger.day.end
        stamp, ledger.counters = ledger.counters.stamp, copy(stored_state.ledger.counters)
        ledger.counters.stamp = stamp
        ledger.amendments.update(stored_state.ledger.amendments)
        for owner, name in footprint.names - stored_state.retired.keys():
            if name in ledger.members[owner].retired:
                ledger.remember(owner, name, shadow.retired.get((owner, name)))
                if (owner, name) not in shadow.retired:
                    del ledger.members[owner].retired[name]
        for (owner, name), order in stored_state.retired.items():
            ledger.remember(owner, name, order)
        for owner, name in footprint.names:
            if (alias := stored_state.aliases.get((owner, name)) or shadow.aliases.get((owner, name))) is not None:
                ledger.add_alias(owner, name, alias)
            else:
                ledger.members[owner].aliases.pop(name, None)

    def _take_out(
        self, stored_state: StoredOrders, footprint: Footprint
    ) -> tuple[defaultdict[str, list[Order]], dict[int, Order]]:
        """Returns the orders to put back in each symbol, and what the rerun made of each."""
        ledger = self.engine.ledger
        orders: defaultdict[str, list[Order]] = defaultdict(list)
        twins = {}
        for order in stored_state.orders.values():
            if order.leaves:
                orders[order.terms.symbol].append(order)
                owner, name = name_of(order.terms)
                if twin := ledger.members[owner].open.get(name):
                    twins[order.id] = copy(twin)
        for order_id in footprint.orders & ledger.orders.keys():
            take_out(self.engine, ledger.orders[order_id])
        return orders, twins

    def _correct_symbol(
        self, stored_state: StoredOrders, heard: Security, stored: SymbolOutcome, rerun: SymbolOutcome, refused: bool
    ) -> Security:
        engine, status = self.engine, heard.status
        security = engine.securities.get(heard.symbol) or engine.add_security(heard.listing)
        kept = security.status
        if stored.auctions and stored.auctions == rerun.auctions:
            status.latest = kept.latest
        status.window = mirror(kept.window, status.window, self.shadow.now)
        alike = not refused and stored.has_the_timeline_of(rerun)
        if not alike:
            security.status = status
        else:
            if stored.auctions != rerun.auctions:
                kept.latest = None
            if stored_state.complete:
                kept.notices = status.notices
            if kept.reopening is not None and status.reopening is not None:
                kept.reopening.indicated = status.reopening.indicated
            if (stored.trades, stored.routed) != (rerun.trades, rerun.routed):
                kept.tape_price, kept.own_price, kept.own_time = status.tape_price, status.own_price, status.own_time
                kept.sale_before_halt, kept.official_close = status.sale_before_halt, status.official_close
                kept.restricted_days = status.restricted_days
            kept.window, kept.awaited = status.window, status.awaited
            kept.market_close_shares, kept.market_close_trades = status.market_close_shares, status.market_close_trades
        security.status.closing_minutes = _closing_minutes(security, status.closing_minutes, kept.closing_minutes)
        security.set_bands(status.bands)
        if refused or stored_state.complete or stored.trades != rerun.trades:
            security.set_away_quote(heard.away_quote())
        security.figures = None
        return security


def _closing_minutes(
    security: Security, stored_state: ClosingMinutes | None, rerun: ClosingMinutes | None
) -> ClosingMinutes | None:
    """Nobody is told the midpoint, so its course during the command is the rerun's. Nor has a halted symbol a price."""
    if stored_state is None:
        return None
    minutes = rerun or stored_state
    price = stored_state.reference_price or minutes.reference_price or tape.last_sale(security)
    return replace(minutes, reference_price=price, sale=stored_state.sale)


def _is_market_wide(command: c.Command) -> bool:
    return isinstance(command, c.TripBreaker) or (isinstance(command, c.Halt | c.Resume) and command.symbol is None)
