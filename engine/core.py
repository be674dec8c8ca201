"""The engine's one door: `Engine.apply(command)` returns the events."""

import heapq
from collections.abc import Iterable
from functools import partial
from itertools import islice
from operator import attrgetter
from typing import assert_never

from engine import commands
from engine.auctions import ipo
from engine.commands import Command
from engine.day import breakers, halts, operator, pauses, scheduler
from engine.events import DayEnded, DayStarted, Event, Rejected, TradingState
from engine.matching import lifecycle, repricing
from engine.orders import entry, fills, made_up_close, official_close, other_markets, trade_breaks
from engine.orders.validation import check_price
from engine.pricing import bands
from engine.state import tape, timeline
from engine.state.ledger import Ledger
from engine.state.security import Security, SecurityStatus
from engine.values.auction_kinds import AuctionKind
from engine.values.listing import Listing, Series
from engine.values.reasons import Reason, Refusal
from engine.values.rules import Rules
from engine.values.schedule import NEVER, Breaker, TradingDay
from engine.values.symbols import unknown_symbol
from engine.values.terms import Terms

_QUOTE_ONLY = TradingState.QUOTE_ONLY


class Engine:
    """A member's request always yields events. Any other command may raise `Refusal` and change nothing."""

    def __init__(self, rules: Rules, day: TradingDay, now: int) -> None:
        self.start_over(rules, day, now)

    def start_over(self, rules: Rules, day: TradingDay, now: int, listings: Iterable[Listing] = ()) -> None:
        """Forget everything. The next command is a `StartDay`."""
        self.ledger = Ledger(rules, day, now)
        self.securities: dict[str, Security] = {}
        self.series: dict[Series, str] = {}
        self.reopened: set[str] = set()  # the symbols that have had a Quote-Only Period today
        self.background: list[str] = []  # the symbols that were added for the background market too
        self.day_ended = True
        self._market_may_be_halted = False  # so that a new symbol need not ask all the others
        self._times: list[int] = []
        self._alarms: dict[int, list[Security]] = {}
        for listing in listings:
            self.add_security(listing)

    def apply(self, command: Command) -> list[Event]:
        ledger = self.ledger
        events: list[Event] = []
        ledger.events = events
        self._dispatch(command)
        if ledger.rearm:
            self._rearm()
        ledger.touched.events += events
        return events

    def _dispatch(self, command: Command) -> None:
        ledger, securities = self.ledger, self.securities
        match command:
            case Terms():
                entry.new_order(ledger, securities, command)
            case commands.Advance():
                self._advance(command.time)
            case commands.Cancel():
                entry.cancel_order(ledger, securities, command)
            case commands.SetAwayQuote():
                other_markets.quote(ledger, self.security(command.symbol), command)
            case commands.Replace():
                entry.replace_order(ledger, securities, command)
            case commands.AwayPrint():
                other_markets.trade(ledger, self.security(command.symbol), command)
            case commands.CancelAll():
                entry.cancel_all(ledger, securities, command)
            case commands.StartDay():
                self._start_day(command)
            case commands.AddListings():
                if command.first_order is not None:
                    self._try_out(command.listings, command.first_order)
                self._add_listings(command.listings, self._is_market_halted(), command.made_up_for)
            case commands.RestrictShortSales():
                self._restrict_short_sales(command)
            case commands.Halt():
                self._halt(command)
            case commands.Resume():
                self._resume(command)
            case commands.AnnounceIpo():
                self._announce_ipo(command)
            case commands.Extend():
                operator.extend(ledger, self.security(command.symbol), command)
                self._refresh(securities[command.symbol])
            case commands.MoveAuction():
                operator.move(ledger, self.security(command.symbol), command.to)
                self._refresh(securities[command.symbol])
            case commands.SuspendAuction():
                operator.suspend(ledger, self.security(command.symbol))
                self._refresh(securities[command.symbol])
            case commands.AmendTrade():
                self._require_open()
                trade_breaks.amend(ledger, self.security(command.executions[0].terms.symbol), command)
            case commands.Fill():
                self._require_open()
                fills.fill(ledger, securities, command)
            case commands.Decline():
                self._require_open()
                fills.decline(ledger, securities, command)
            case commands.SetReferencePrice():
                self._set_reference_price(command)
            case commands.Pause():
                self._pause(command.symbol)
            case commands.TripBreaker():
                self._trip_breaker(command)
            case commands.SetOfficialClose():
                self._require_open()
                official_close.set_price(ledger, self.security(command.symbol), command.price)
            case commands.ForgetOwner():
                ledger.forget_owner(command.owner)
            case commands.ForgetTrades():
                ledger.forget_amendments(command.before)
            case _:
                assert_never(command)

    def security(self, symbol: str) -> Security:
        """The symbol that a command names, and so may change."""
        if symbol not in self.securities:
            raise Refusal(unknown_symbol(symbol, self.securities), Reason.UNKNOWN_SYMBOL)
        self.ledger.touched.symbols.add(symbol)
        return self.securities[symbol]

    def add_security(self, listing: Listing, status: SecurityStatus | None = None) -> Security:
        security = Security(listing, len(self.securities), self.ledger.rules.edition, status)
        self.securities[listing.symbol] = security
        if listing.series is not None:
            self.series[listing.series] = listing.symbol
        self._market_may_be_halted |= security.status.halted_with_the_market
        if listing.background:
            self.background.append(listing.symbol)
        return security

    def next_due(self) -> int:
        """The first time at which the clock alone may make something happen."""
        time = NEVER if self.day_ended else self.ledger.day.end
        if self._times and self._times[0] < time:
            time = self._times[0]
        if self.ledger.slices and self.ledger.slices[0][0] < time:
            time = self.ledger.slices[0][0]
        return time if time < self.ledger.next_expiry else self.ledger.next_expiry

    def set_alarm(self, security: Security) -> None:
        # A day that was stored under other rules can hold work that is overdue under these.
        self._file_alarm(security, max(self.ledger.now, scheduler.next_due(self.ledger, security)))

    def _rearm(self) -> None:
        for security in sorted(map(self.securities.__getitem__, self.ledger.rearm), key=attrgetter("index")):
            (self.set_alarm if security.status.awaited is None else self._refresh)(security)
        self.ledger.rearm.clear()

    def _file_alarm(self, security: Security, time: int) -> None:
        self.ledger.touched.symbols.add(security.symbol)
        if security.status.reopening is not None or security.status.state is _QUOTE_ONLY:
            self.reopened.add(security.symbol)
        if time != security.due and time != NEVER:
            if time not in self._alarms:
                heapq.heappush(self._times, time)
            self._alarms.setdefault(time, []).append(security)
        security.due = time

    def _advance(self, time: int) -> None:
        ledger = self.ledger
        if time < ledger.now:
            raise Refusal(f"the clock never goes backward; it is {ledger.day.clock(ledger.now)}")
        while (now := self.next_due()) <= time:
            ledger.now = now
            self._expire_gtd_orders()
            if self._times and self._times[0] == now:
                for security in sorted(self._alarms.pop(heapq.heappop(self._times)), key=attrgetter("index")):
                    if security.due == now:
                        security.due = NEVER
                        self._file_alarm(security, scheduler.wake(ledger, security))
            self._fill_due_slices()
            self._rearm()
            if now == ledger.day.end:
                self.day_ended = True
                ledger.events.append(DayEnded(now))
        ledger.now = time

    def _expire_gtd_orders(self) -> None:
        """GTD orders expire before all else at that instant, and all together, so that none of them trades in it."""
        ledger, touched = self.ledger, {}
        while ledger.next_expiry <= ledger.now:
            order = ledger.orders[ledger.expiries[0][1]]
            security = touched[order.terms.symbol] = self.securities[order.terms.symbol]
            lifecycle.expire(ledger, security, [order], "its expiry time has come")
        for security in touched.values():
            # An auction needs its orders in place. A session that simply ends now has no more trades.
            if security.next_auction() or ledger.now < timeline.session_ends(ledger.day, security):
                repricing.reprice_book(ledger, security)

    def _fill_due_slices(self) -> None:
        ledger, touched = self.ledger, {}
        while ledger.slices and ledger.slices[0][0] <= ledger.now:
            at, order_id = heapq.heappop(ledger.slices)
            if (order := ledger.orders.get(order_id)) is not None:
                security = touched[order.terms.symbol] = self.securities[order.terms.symbol]
                security.slices_due.add((at, order_id))
        for security in touched.values():
            repricing.reprice_book(ledger, security)

    def _refresh(self, security: Security) -> None:
        """Do what a change to a symbol's status or schedule has made due, and set its next alarm."""
        scheduler.catch_up(self.ledger, security)
        self.set_alarm(security)

    def _start_day(self, command: commands.StartDay) -> None:
        ledger = self.ledger
        if not self.day_ended or command.time < ledger.now:
            raise Refusal("a day starts only after the last one has ended")
        ledger.day, ledger.now, ledger.breaker = command.day, command.time, Breaker()
        self.reopened.clear()
        ledger.events.append(DayStarted(ledger.now, ledger.day))
        self._expire_gtd_orders()  # these two may have come due in the night
        self._fill_due_slices()
        self._begin_day(list(self.securities.values()))
        self.day_ended = ledger.now >= ledger.day.end
        if self.day_ended:
            ledger.events.append(DayEnded(ledger.now))

    def _begin_day(self, securities: Iterable[Security]) -> None:
        for security in securities:
            scheduler.begin_day(self.ledger, security)
            self._refresh(security)

    def _add_listings(self, listings: tuple[Listing, ...], halted: bool, made_up_for: str | None = None) -> None:
        symbols: set[str] = set()
        series: set[Series | None] = set()
        for listing in listings:
            self._check_new(listing, listing.symbol in symbols, listing.series in series)
            symbols.add(listing.symbol)
            series.add(listing.series)
        added = [self.add_security(listing) for listing in listings]
        for status in map(attrgetter("status"), added):
            status.state = TradingState.HALTED if halted else TradingState.TRADING
            status.halted_with_the_market, status.made_up_for = halted, made_up_for
        self._begin_day(added)
        if self.ledger.now < self.ledger.breaker.until:
            self._halt_for_the_breaker(added)

    def _is_market_halted(self) -> bool:
        """Whether any symbol has yet to be resumed from a halt of the whole market."""
        if self._market_may_be_halted:
            self._market_may_be_halted = any(map(Security.is_halted_with_the_market, self.securities.values()))
        return self._market_may_be_halted

    def _try_out(self, listings: tuple[Listing, ...], terms: Terms) -> None:
        """Raise the `Refusal` that an order would meet in symbols that are not listed yet."""
        if terms.owner in self.ledger.members and terms.client_order_id in self.ledger.members[terms.owner].open:
            raise Refusal(entry.DUPLICATE_ID, Reason.DUPLICATE)
        trial = Engine(self.ledger.rules, self.ledger.day, self.ledger.now)
        trial.ledger.breaker = self.ledger.breaker
        trial._add_listings(listings, self._is_market_halted())
        if isinstance(answer := trial.apply(terms)[0], Rejected):
            raise Refusal(answer.text, answer.reason)

    def _check_new(self, listing: Listing, symbol_taken: bool = False, series_taken: bool = False) -> None:
        if symbol_taken or listing.symbol in self.securities:
            raise Refusal(f"the symbol {listing.symbol} already exists", Reason.DUPLICATE)
        if listing.series is not None and (series_taken or listing.series in self.series):
            raise Refusal("that options series already exists", Reason.DUPLICATE)
        check_price("price", listing.previous_close)

    def _set_reference_price(self, command: commands.SetReferencePrice) -> None:
        security = self._banded(command.symbol)
        check_price("price", command.price)
        made_up_close.give_way(self.ledger, security, command.price)
        bands.set_reference(self.ledger, security, command.price)
        self._refresh(security)

    def _pause(self, symbol: str) -> None:
        security = self._banded(symbol)
        if security.status.bands is None:
            raise Refusal(f"{symbol} has no bands until its listing market opens")
        pauses.declare(self.ledger, security, security.status.bands)
        self._refresh(security)

    def _banded(self, symbol: str) -> Security:
        security = self.security(symbol)
        if not self.ledger.rules.luld:
            raise Refusal("limit up-limit down is off; start with --luld or --rules 2026")
        if not tape.has_bands(self.ledger, security):
            raise Refusal(f"{symbol} has no bands: options series and symbols of tier 0 never do")
        if not timeline.trades_in_regular_hours(security):
            raise Refusal(f"{symbol} has bands only while it trades in Regular Trading Hours", Reason.CLOSED)
        return security

    def _in_part(self, part: commands.Part) -> list[Security]:
        return list(islice(self.securities.values(), *(part or (None,))))

    def _trip_breaker(self, command: commands.TripBreaker) -> None:
        ledger = self.ledger
        if _is_first(command.part):
            breakers.trip(ledger, command.level)
        if ledger.breaker.level == command.level and ledger.now < ledger.breaker.until:
            self._halt_for_the_breaker(self._in_part(command.part))

    def _halt_for_the_breaker(self, securities: Iterable[Security]) -> None:
        for security in securities:
            breakers.halt_symbol(self.ledger, security)
            self._refresh(security)

    def _restrict_short_sales(self, command: commands.RestrictShortSales) -> None:
        security = self.security(command.symbol)
        if security.option:
            raise Refusal("the short sale price test does not apply to options")
        tape.restrict_short_sales(self.ledger, security, command.active)
        repricing.reprice_book(self.ledger, security)

    def _halt(self, command: commands.Halt) -> None:
        fault_in, market_wide = partial(halts.halt_fault, self.ledger.rules.edition), command.symbol is None
        if command.symbol is not None:
            securities = [self.security(command.symbol)]
            if fault := fault_in(securities[0]):
                raise Refusal(fault)
        elif _is_first(command.part) and all(map(fault_in, self.securities.values())):
            raise Refusal("every symbol is already halted")
        else:
            securities = [security for security in self._in_part(command.part) if not fault_in(security)]
        self._market_may_be_halted |= market_wide
        for security in securities:
            halts.halt(self.ledger, security, market_wide=market_wide)
            self._refresh(security)

    def _resume(self, command: commands.Resume) -> None:
        if _is_first(command.part):
            self._resumptions(command, None)
        try:
            resumptions = self._resumptions(command, command.part)
        except Refusal:  # this part has no halted symbol, or the clock or a breaker has overtaken it
            return
        for security in self._in_part(command.part) if command.symbol is None else ():
            if security.status.halted_with_the_market:  # an IPO too, though it waits to be resumed by name
                self.security(security.symbol).status.halted_with_the_market = False
        for security, at in resumptions:
            halts.resume(self.ledger, security, at)
            self._refresh(security)

    def _resumptions(self, command: commands.Resume, part: commands.Part) -> list[tuple[Security, int | None]]:
        """The symbols to resume, each with the time of its auction. Raises `Refusal`."""
        breakers.refuse_before_its_end(self.ledger, self.ledger.now)
        if command.symbol is None:
            halted = (s for s in self._in_part(part) if s.status.state is TradingState.HALTED)
            securities = [security for security in halted if not security.status.awaits_ipo]
        else:
            securities = [self.security(command.symbol)]
            if command.auction_at is not None and not securities[0].listing.listed:
                raise Refusal(f"{command.symbol} is not listed here, so it resumes with no auction")
        if not securities:
            raise Refusal("no symbol is halted")
        return [(each, halts.resumption_time(self.ledger, each, command.auction_at)) for each in securities]

    def _announce_ipo(self, command: commands.AnnounceIpo) -> None:
        ledger, listing = self.ledger, ipo.listing(self.ledger.rules.edition, command)
        self._check_new(listing)
        self._require_open()
        earliest = max(ledger.now, ledger.day.pre_market or ledger.day.start)
        start = earliest if command.quote_only_at is None else command.quote_only_at
        if start < earliest:
            raise Refusal(f"the Quote-Only Period cannot start before {ledger.day.clock(earliest)}")
        at = ipo.auction_time(ledger, command, start)
        breakers.refuse_before_its_end(ledger, at)
        security = self.add_security(
            listing, SecurityStatus(command.issue_price, state=TradingState.HALTED, awaits_ipo=True)
        )
        scheduler.begin_day(ledger, security)
        halts.schedule(ledger, security, AuctionKind.IPO, start, at)
        self._refresh(security)

    def _require_open(self) -> None:
        if self.day_ended:
            raise Refusal("the trading day is over; move the clock to the next one", Reason.CLOSED)


def _is_first(part: commands.Part) -> bool:
    return part is None or part[0] == 0
