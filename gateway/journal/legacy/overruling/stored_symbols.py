"""Each symbol's status, tape, bands and away quote, as stored events tell them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from engine import commands as c
from engine import events as e
from engine.auctions import closing_minutes
from engine.day import extensions, halts, non_listed, notices, scheduler
from engine.pricing import bands
from engine.state import tape, timeline
from engine.state.averages import ClosingMinutes, TradeWindow
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import AwayQuote, ListingMarketWait, Security, SecurityStatus
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.priority import Place
from engine.values.schedule import TradingDay, TradingSession
from engine.values.terms import Side, StartSession
from gateway.journal.legacy.overruling import stored_auctions, stored_halts
from gateway.journal.legacy.overruling.shadow import Shadow, copy_status

_NO_QUOTE = None, None, None, None
_SILENT = (TradingSession.NOT_STARTED, TradingSession.ENDED)  # the feeds tell no status then


class StoredSymbols:
    """The symbols, without their orders: `book` gives those, and `release` is told which of them stop waiting.

    It adds to the shadow's own windows, which are too long to copy for each command.
    """

    def __init__(
        self,
        shadow: Shadow,
        ledger: Ledger,
        commands: Sequence[c.Command],
        book: Callable[[str], list[Order]],
        release: Callable[[Security, Callable[[Order], bool]], None],
        complete: bool,
    ) -> None:
        self._complete = complete
        self._shadow, self._ledger, self._book, self._release_those = shadow, ledger, book, release
        self._offerings = {each.symbol: each for each in commands if isinstance(each, c.AnnounceIpo)}
        self.securities: dict[str, Security] = {}
        self.reopening: set[str] = set()  # those whose waiting orders may still be coming in, in the same session
        self.prints: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)  # the latest stamp then, and the price
        self.quotes: dict[str, list[AwayQuote]] = {}  # each symbol's away quotes, in turn
        self.banded: set[str] = set()  # those whose bands have changed
        self._followed: dict[str, int] = {}  # the time up to which each has followed the clock
        self._crossed: defaultdict[str, int] = defaultdict(int)  # the shares of each midpoint opening so far

    def __getitem__(self, symbol: str) -> Security:
        """The symbol as it is now."""
        security = self.securities.get(symbol)
        if security is None:
            saved = self._shadow.securities[symbol]
            security = self.securities[symbol] = Security(
                saved.listing, 0, self._ledger.rules.edition, copy_status(saved.status)
            )
            self._quote(security, saved.away)
        self._follow_the_clock(security)
        return security

    def knows(self, symbol: str) -> bool:
        return symbol in self._shadow.securities or symbol in self.securities

    def known(self) -> list[str]:
        return list(self._shadow.securities | self.securities)

    def _follow_the_clock(self, security: Security) -> None:
        """No event tells of a change of session. One waits for its auction, however late that is."""
        status, day, now = security.status, self._ledger.day, self._ledger.now
        before, self._followed[security.symbol] = self._followed.get(security.symbol, self._shadow.now), now
        if status.session is TradingSession.NOT_STARTED and now >= day.start:
            status.session = TradingSession.PRE_OPENING
        status.queueing = status.session is TradingSession.NOT_STARTED and now >= day.first
        if day.pre_market is not None and before < day.pre_market:
            self._start_sessions(security, before)
        if status.session is TradingSession.PRE_OPENING and now >= day.open and status.opening is None:
            self._begin_regular_hours(security)
        if before < now:
            self._look(security, now)
        if now < (cutoff := closing_minutes.start(self._ledger, security)):
            status.closing_minutes = None
        elif status.closing_minutes is None:
            status.closing_minutes = ClosingMinutes(max(cutoff, before), 0)  # the Update of that instant has the price
        closed = now >= day.close and status.closing is None and security.symbol not in self.reopening
        if status.session is TradingSession.REGULAR and closed:
            status.session = TradingSession.AFTER_HOURS
            if not security.listing.listed and self._shadow.now < day.close:
                status.official_close = tape.final_last_sale_eligible_trade(security, day.close)
        if now >= day.end:
            status.session = TradingSession.ENDED
            status.opening = status.closing = status.reopening = status.quote_only_at = None

    def _start_sessions(self, security: Security, before: int) -> None:
        day = self._ledger.day
        for time in sorted({timeline.starts_at(day, start) for start in StartSession}):
            if before < time <= self._ledger.now:
                self._release_those(security, partial(_starts_at, day, time))

    def _begin_regular_hours(self, security: Security) -> None:
        """Begin regular hours with no Opening Auction."""
        security.status.session = TradingSession.REGULAR
        if security.status.state is e.TradingState.TRADING and non_listed.opens_at_the_midpoint(self._ledger, security):
            non_listed.await_opening(self._ledger, security)
            self._look(security, self._ledger.day.open)
        else:
            self._release(security, Place.OPENING)

    def _look(self, security: Security, time: int) -> None:
        """An opening that only hidden orders, or none, have waited for leaves no trace."""
        if (awaited := security.status.awaited) is not None:
            then = Ledger(self._ledger.rules, self._ledger.day, time)
            if stored_halts.opens_unseen(then, security, awaited, self._book(security.symbol)):
                self.note_opening(security.symbol)

    def note_opening(self, symbol: str) -> None:
        """The wait for the listing market's opening is over."""
        security = self.securities[symbol]
        if security.status.awaited is not None and security.status.state is e.TradingState.TRADING:
            security.status.awaited = None
            self._release(security, Place.OPENING)

    def _release(self, security: Security, *places: Place) -> None:
        self._release_those(security, lambda order: order.place in places)

    def obey(self, command: c.Command) -> None:
        """What a command does that no event tells."""
        match command:
            case c.SetAwayQuote():
                away = command.bid, command.bid_shares, command.ask, command.ask_shares
                self._quote(self[command.symbol], away)
            case c.AwayPrint():
                self._printed_away(self[command.symbol], command)
            case c.SetOfficialClose():
                self[command.symbol].status.official_close = command.price
            case c.RestrictShortSales():
                status = self[command.symbol].status
                if status.session in _SILENT or (command.active and status.restricted_days):
                    status.restricted_days = 2 * command.active
            case c.Halt():
                for symbol in self.known() if command.symbol is None else [command.symbol]:
                    if not halts.halt_fault(self._ledger.rules.edition, self[symbol]):
                        self._halt(self[symbol])
                        self[symbol].status.paused = None

    def _quote(self, security: Security, away: AwayQuote) -> None:
        security.set_away_quote(away)
        self.quotes.setdefault(security.symbol, []).append(away)

    def _halt(self, security: Security) -> None:
        status = security.status
        status.sale_before_halt = tape.final_last_sale_eligible_trade(security, self._ledger.now)
        status.awaited = status.window = None
        self._quote(security, _NO_QUOTE)
        if status.session in _SILENT:
            status.state = e.TradingState.HALTED

    def traded(self, execution: e.Executed) -> None:
        security = self[execution.terms.symbol]
        status, first = security.status, execution.execution_id == execution.match_id
        shares = execution.shares if first else 0  # a trade has one execution or two
        match execution.liquidity:
            case e.Liquidity.ROUTED:
                self._routed(security, execution)
                self._print(security, execution.price, shares, own=False)
            case e.Liquidity.MIDPOINT_OPEN:
                self.note_opening(security.symbol)
                # All its trades make one print, which counts once.
                crossed = self._crossed[security.symbol]
                self._crossed[security.symbol] += shares
                self._print(security, execution.price, crossed + shares if crossed < security.round_lot else 0)
            case e.Liquidity.MARKET_CLOSE:
                earlier = () if first else status.market_close_trades.pop()
                status.market_close_trades.append((*earlier, execution))
            case e.Liquidity.AUCTION:
                pass
            case _:
                self._print(security, execution.price, shares)

    def _routed(self, security: Security, execution: e.Executed) -> None:
        away = security.asks if execution.terms.side is Side.BUY else security.bids
        if away.quoted_away() == execution.price and away.away_shares is not None:
            away.away_shares -= execution.shares
            if away.away_shares <= 0:
                away.set_away(None, None)
                self._quote(security, security.away_quote())

    def _printed_away(self, security: Security, trade: c.AwayPrint) -> None:
        status = security.status
        if not security.listing.listed and trade.shares >= security.round_lot:
            if status.awaited is not None:
                status.awaited.printed = status.awaited.printed or trade.price
            if status.bands is None:
                status.window = None  # it stands for the opening, where the mean starts
        self._print(security, trade.price, trade.shares, own=False)

    def _print(self, security: Security, price: int, shares: int, own: bool = True) -> None:
        """A print renews a short sale restriction. Whether it starts one is told, if the feeds are open."""
        if not timeline.trades_in_regular_hours(security):  # these releases counted none before a reopening
            return
        status = security.status
        restricted = status.restricted_days
        tape.record(self._ledger, security, price, shares, own)
        if status.tape_price == price:
            self.prints[security.symbol].append((self._ledger.counters.stamp, price))
        if not restricted and status.session not in _SILENT:
            status.restricted_days = 0

    def hear(self, event: e.MarketEvent) -> None:
        match event:
            case e.Listed():
                self._listed(event)
            case e.StatusChanged():
                self._status_changed(self[event.symbol], event)
            case e.AuctionSummary():
                self._auctioned(self[event.symbol], event)
            case e.Notice():
                self._noticed(self[event.symbol], event)
            case e.AuctionUpdate():
                self._updated(self[event.symbol], event)
            case e.BandsChanged():
                self._banded(self[event.symbol], event)

    def _updated(self, security: Security, event: e.AuctionUpdate) -> None:
        status, ledger = security.status, self._ledger
        if event.kind is AuctionKind.MARKET_CLOSE:
            status.market_close_shares = event.figures.buy_shares
        elif event.kind is AuctionKind.CLOSING:
            minutes = status.closing_minutes
            if minutes is not None and not minutes.reference_price and minutes.since == event.time:
                minutes.reference_price = event.figures.reference_price
        elif status.reopening is not None and PROFILES[event.kind].reopens:
            extensions.note_indicative_price(ledger, status.reopening, event.figures.indicative_price)

    def _banded(self, security: Security, event: e.BandsChanged) -> None:
        security.set_bands(event.bands)
        self.banded.add(security.symbol)
        if security.status.window is not None:
            security.status.window.last_far = event.time  # any of its trades may be far from the new reference

    def _listed(self, event: e.Listed) -> None:
        if not self.knows(event.symbol):
            status = SecurityStatus(event.listing.previous_close)
            if event.symbol in self._offerings:
                status.state, status.awaits_ipo = e.TradingState.HALTED, True
            self.securities[event.symbol] = Security(
                event.listing, len(self.securities), self._ledger.rules.edition, status
            )
        scheduler.begin_day(self._ledger, self[event.symbol])
        self._quote(self.securities[event.symbol], _NO_QUOTE)

    def _status_changed(self, security: Security, event: e.StatusChanged) -> None:
        status = security.status
        status.restricted_days = (status.restricted_days or 2) if event.short_sale_restricted else 0
        if event.state is status.state:
            return
        if status.state is e.TradingState.TRADING:
            self._halt(security)
        status.state, status.quote_only_at = event.state, None
        if event.state is e.TradingState.HALTED:
            status.reopening = None
            return
        status.resumes_at, status.halted_with_the_market = None, False
        if event.state is e.TradingState.TRADING:
            self._reopen(security)
        elif not security.listing.listed:
            status.awaited = ListingMarketWait(event.time + non_listed.REOPENING_WAIT, needs_trade=True)
            self._look(security, event.time)

    def _reopen(self, security: Security, closes: bool = False) -> None:
        status, awaited = security.status, security.status.awaited
        status.state, status.awaits_ipo = e.TradingState.TRADING, False
        status.reopening = status.sale_before_halt = status.awaited = None
        if not closes:
            status.paused = None
        if awaited is not None and awaited.printed is not None and bands.are_due(self._ledger, security):
            status.window = TradeWindow()
            status.window.add(self._ledger.now, awaited.printed)
        self.reopening.add(security.symbol)
        self._crossed.pop(security.symbol, None)
        if security.listing.listed or status.session is TradingSession.PRE_OPENING:
            self._release(security, Place.REOPENING)
        else:
            self._release(security, Place.OPENING, Place.REOPENING)

    def _auctioned(self, security: Security, event: e.AuctionSummary) -> None:
        if event.kind is AuctionKind.MARKET_CLOSE:
            return
        status, reopens = security.status, PROFILES[event.kind].reopens
        if reopens or event.shares or status.state is e.TradingState.TRADING:
            status.latest = None
        if reopens:
            self._reopen(security, closes=event.kind is AuctionKind.VOLATILITY_CLOSING)
        if event.kind is AuctionKind.OPENING and self._ends_session(self._ledger.day.open):
            status.session = TradingSession.REGULAR
            self._release(security, Place.OPENING)
        if event.shares:
            self._print(security, event.price, event.shares)
        if event.kind is AuctionKind.OPENING:
            status.official_open, status.opening = event.price, None
        elif event.kind is AuctionKind.IPO:
            status.official_open, status.official_close = event.price, status.official_close and event.price
        elif event.kind is not AuctionKind.HALT:
            status.official_close, status.closing = event.official or event.price, None
            if self._ends_session(self._ledger.day.close):
                status.session = TradingSession.AFTER_HOURS

    def _ends_session(self, usual_time: int) -> bool:
        """The release that wrote format 1 kept a session going after an auction that was run early."""
        return self._complete or self._ledger.now >= usual_time

    def _noticed(self, security: Security, notice: e.Notice) -> None:
        status, at = security.status, notice.auction_at
        status.notices = [*status.notices[1 - notices.KEPT :], notice]
        if notice.reason == "scheduled" and at is not None:
            stored_auctions.schedule(
                self._ledger, security, at, notice.collars, self._offerings.pop(security.symbol, None)
            )
        elif notice.reason == "pause":
            stored_halts.note_pause(self._ledger, security, self._book(security.symbol))
        elif notice.reason == "breaker":
            if stored_halts.note_breaker(self._ledger, security):
                self._halt(security)
        elif (auction := security.next_auction()) is not None:
            stored_auctions.change(self._ledger, status, auction, notice)

    def finish(self, symbol: str) -> Security:
        """The symbol once all has been heard."""
        security, now = self[symbol], self._ledger.now
        status = security.status
        self._look(security, now)
        stored_auctions.put_off_the_overdue(self._ledger, status)
        if not timeline.trades_in_regular_hours(security):
            status.window = None
        elif status.window is not None:
            status.window.mean(now)  # which lets the old trades leave
        return security


def _starts_at(day: TradingDay, time: int, order: Order) -> bool:
    return order.place is Place.WAITING and timeline.starts_at(day, order.terms.handling.starts) == time
