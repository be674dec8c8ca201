"""Running stored commands under rules that may have changed. Where the results differ, the stored events stand."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field

from msgspec.structs import replace

from engine import commands as c
from engine import events as e
from engine.core import Engine
from engine.recovery.comparison import Course, courses
from engine.recovery.placing import take_out
from engine.recovery.shadow import Reach, Shadow, name_of
from engine.recovery.snapshot import away_quote, set_away_quote
from engine.recovery.told import Happening, Told
from engine.recovery.untold import Rebuilding
from engine.recovery.windows import mirror
from engine.state import tape
from engine.state.averages import ClosingMinutes
from engine.state.order import Order
from engine.state.security import Security
from engine.values.reasons import Refusal


@dataclass
class Attempt:
    """Commands that the engine has run, and that are yet to be confirmed or overruled."""

    commands: list[c.Command] = field(default_factory=list)
    events: list[e.Event] = field(default_factory=list)
    refused: bool = False
    reach: Reach = field(default_factory=Reach)


class Overruling:
    """It copies the open orders once. After that its work follows the orders that commands touch."""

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
                attempt.reach.symbols.update(s.symbol for s in engine.securities.values() if s.due <= command.time)
            elif _is_market_wide(command):
                attempt.reach.symbols.update(engine.securities)
            attempt.commands.append(command)
            try:
                attempt.events += engine.apply(command)
            except Refusal:
                attempt.refused = True
        return attempt

    def confirm(self, attempt: Attempt) -> None:
        self.shadow.extend(attempt.reach, [*attempt.commands, *attempt.events])
        self.shadow.widen(attempt.reach)
        self.shadow.refresh(attempt.reach)

    def overrule(self, attempt: Attempt, happenings: Sequence[Happening], complete: bool) -> None:
        """`happenings` are the attempt's commands, with the stored events among them."""
        shadow, reach, told = self.shadow, attempt.reach, Told(self.shadow, attempt.commands, complete)
        for happening in happenings:
            told.hear(happening)
        shadow.extend(reach, [*attempt.events, *happenings])
        reach.symbols = {symbol for symbol in reach.symbols if told.symbols.knows(symbol)}
        shadow.widen(reach)
        stored, rerun = courses(happenings), courses(attempt.events)
        for symbol in reach.symbols & shadow.securities.keys():
            if not complete and stored[symbol] != rerun[symbol]:
                # The other run's quotes and trades may have moved these in silence.
                security = self.engine.securities[symbol]
                reach.orders.update(security.pegs.orders, security.stops.orders)
        for order_id in reach.orders:
            told.order(order_id)
        told.finish(attempt.commands, reach.symbols)
        reach.orders |= told.orders.keys()
        reach.symbols |= {order.terms.symbol for order in told.orders.values()}
        reach.names |= told.past.keys()

        self._correct_ledger(told, reach)
        orders, twins = self._take_out(told, reach)
        for symbol in sorted(reach.symbols, key=lambda symbol: told.symbols[symbol].index):
            course, attempted = stored[symbol], rerun[symbol]
            security = self._correct_symbol(told, told.symbols.finish(symbol), course, attempted, attempt.refused)
            Rebuilding(self.engine, security, told, course, attempted).put_back(orders[symbol], twins)
            if (minutes := security.status.closing_minutes) is not None:
                trading = security.status.state is e.TradingState.TRADING
                minutes.note_midpoint(self.engine.ledger.now, security.nbbo_midpoint() if trading else None)
            if not self.engine.day_ended:
                self.engine.set_alarm(security)
        counters = self.engine.ledger.counters
        counters.stamp = max(counters.stamp, told.ledger.counters.stamp)
        shadow.refresh(reach)

    def _correct_ledger(self, told: Told, reach: Reach) -> None:
        ledger, shadow = self.engine.ledger, self.shadow
        ledger.day, ledger.now, ledger.breaker = told.ledger.day, told.ledger.now, told.ledger.breaker
        self.engine.day_ended = ledger.now >= ledger.day.end
        stamp, ledger.counters = ledger.counters.stamp, copy(told.ledger.counters)
        ledger.counters.stamp = stamp
        ledger.amendments.update(told.ledger.amendments)
        for owner, name in reach.names - told.past.keys():
            if (owner, name) not in shadow.past:
                ledger.members[owner].past.pop(name, None)
            elif name in ledger.members[owner].past:
                ledger.members[owner].past[name] = shadow.past[owner, name]
        for (owner, name), order in told.past.items():
            ledger.members[owner].remember(name, order)

    def _take_out(self, told: Told, reach: Reach) -> tuple[defaultdict[str, list[Order]], dict[int, Order]]:
        """Returns the orders to put back in each symbol, and what the rerun made of each."""
        ledger = self.engine.ledger
        orders: defaultdict[str, list[Order]] = defaultdict(list)
        twins = {}
        for order in told.orders.values():
            if order.leaves:
                orders[order.terms.symbol].append(order)
                owner, name = name_of(order.terms)
                if twin := ledger.members[owner].open.get(name):
                    twins[order.id] = copy(twin)
        for order_id in reach.orders & ledger.orders.keys():
            take_out(self.engine, ledger.orders[order_id])
        return orders, twins

    def _correct_symbol(self, told: Told, heard: Security, stored: Course, rerun: Course, refused: bool) -> Security:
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
            if told.complete:
                kept.notices = status.notices
            if kept.reopening is not None and status.reopening is not None:
                kept.reopening.indicated = status.reopening.indicated
            if stored.trades != rerun.trades:
                kept.tape_price, kept.own_price, kept.own_time = status.tape_price, status.own_price, status.own_time
                kept.sale_before_halt, kept.official_close = status.sale_before_halt, status.official_close
                kept.restricted_days = status.restricted_days
            kept.window, kept.awaited = status.window, status.awaited
            kept.market_close_shares, kept.market_close_trades = status.market_close_shares, status.market_close_trades
        security.status.closing_minutes = _closing_minutes(security, status.closing_minutes, kept.closing_minutes)
        security.set_bands(status.bands)
        if refused or told.complete or stored.trades != rerun.trades:
            set_away_quote(security, away_quote(heard))
        security.figures = None
        return security


def _closing_minutes(
    security: Security, told: ClosingMinutes | None, rerun: ClosingMinutes | None
) -> ClosingMinutes | None:
    """Nobody is told the midpoint, so its course during the command is the rerun's. Nor has a halted symbol a price."""
    if told is None:
        return None
    minutes = rerun or told
    price = told.reference_price or minutes.reference_price or tape.last_sale(security)
    return replace(minutes, reference_price=price, sale=told.sale)


def _is_market_wide(command: c.Command) -> bool:
    return isinstance(command, c.TripBreaker) or (isinstance(command, c.Halt | c.Resume) and command.symbol is None)
