"""One symbol's day, as its events tell it."""

from engine import events as e
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.schedule import HOUR, SECOND
from engine.values.terms import StartSession

CLOSES = (AuctionKind.CLOSING, AuctionKind.VOLATILITY_CLOSING)
REOPENINGS = (AuctionKind.HALT, AuctionKind.IPO)
WIDENINGS = ("collar", "market_orders")


class Timeline:
    def __init__(self, day, now, listed, ipo):
        self.day, self.listed, self.ipo, self.awaits_ipo = day, listed, ipo, ipo
        self.state = e.TradingState.HALTED if ipo else e.TradingState.TRADING
        self.listed_at = now
        self.open_at, self.close_at, self.reopen_at = day.open, day.close, None
        self.opened, self.closed = now > day.open, now > day.close
        self.suspended, self.forced_at = set(), None
        self.collars, self.tested_from = None, None  # the latter in an Additional Extension Period
        self.halted_for_the_day, self.with_all = False, False  # the latter in a halt of the whole market
        self.resumes_at = None  # the end of a pause or a breaker's halt, in a symbol that is listed elsewhere
        self.quoted_from = 0  # an IPO's Quote-Only Period
        self.stopped_at = None  # by a pause or a breaker
        self._reopening = None

    @property
    def reopening(self):
        """The kind of auction that is set to end the halt."""
        return self.reopen_at and self._reopening

    @property
    def open_ended(self):
        """Whether it is in a halt that only the operator can end."""
        return self.state is e.TradingState.HALTED and not (
            self.reopen_at or self.resumes_at or self.halted_for_the_day
        )

    @property
    def next_auction(self):
        if not self.trading:
            return self.reopening
        if not self.listed or self.closed:
            return None
        return AuctionKind.CLOSING if self.opened or self.ipo else AuctionKind.OPENING

    @property
    def trading(self):
        return self.state is e.TradingState.TRADING

    @property
    def regular(self):
        return self.opened and not self.closed

    @property
    def opening_cutoff(self):
        return self.open_at - (self.day.open - self.day.opening_cutoff)

    @property
    def closing_cutoff(self):
        return self.close_at - (self.day.close - self.day.closing_cutoff)

    @property
    def volatility_start(self):
        return self.close_at - (self.day.close - self.day.volatility_start)

    def starts_at(self, handling):
        """When an order's session starts."""
        if self.day.pre_market is None or handling.starts is StartSession.EARLY:
            return self.day.start
        return self.day.pre_market - HOUR * (handling.starts is StartSession.SEVEN)

    def next_test(self, after):
        """When the reopening may next run."""
        if self.tested_from is None:
            return self.reopen_at
        return min(self.reopen_at, after + 5 * SECOND - (after - self.tested_from) % (5 * SECOND))

    @property
    def due_to_open(self):
        """Whether the Opening Auction will find the symbol trading."""
        return self.trading or (self.reopen_at is not None and self.reopen_at < self.open_at)

    def tick(self, time):
        if not self.listed or self.ipo:
            self.opened |= time >= self.day.open
        if not self.listed:
            self.closed |= time >= self.day.close

    def halt(self, with_all):
        """The operator's halt takes the place of whatever would have ended by itself."""
        self.reopen_at = self.collars = self.tested_from = self.resumes_at = self.stopped_at = None
        self.halted_for_the_day, self.with_all, self.quoted_from = False, with_all, 0

    def stop(self, breaker):
        """At a circuit breaker, which only puts an IPO off."""
        for_the_day, self.with_all = breaker.level == 3, False
        self.resumes_at = None if self.listed or for_the_day else breaker.until
        self.halted_for_the_day = for_the_day and not self.awaits_ipo
        if for_the_day or not self.awaits_ipo:
            self.reopen_at = self.collars = self.tested_from = None

    def hear(self, event):
        match event:
            case e.StatusChanged():
                if event.state is not self.state and event.state is not e.TradingState.QUOTE_ONLY:
                    self.reopen_at = self.collars = self.tested_from = None
                if event.state is not e.TradingState.HALTED:
                    self.resumes_at, self.quoted_from = None, 0
                self.with_all &= event.state is not e.TradingState.TRADING
                self.state = event.state
            case e.AuctionSummary():
                self.opened |= event.kind is AuctionKind.OPENING
                self.closed |= event.kind in CLOSES
                self.awaits_ipo &= event.kind is not AuctionKind.IPO
            case e.Notice():
                self._reschedule(event)

    def _reschedule(self, notice):
        # A notice names its auction only in words.
        kind = next((kind for kind, profile in PROFILES.items() if notice.text.startswith(profile.name)), None)
        if notice.reason == "scheduled":
            self._reopening = next(kind for kind, profile in PROFILES.items() if f"; {profile.name} at" in notice.text)
        if notice.reason == "run_now":
            self.forced_at = notice.time
        if kind in (AuctionKind.OPENING, AuctionKind.CLOSING) and notice.auction_at is None:
            self.suspended.add(kind)
            return
        self.suspended.discard(kind)
        if kind is AuctionKind.OPENING:
            self.open_at = notice.auction_at
        elif kind is AuctionKind.CLOSING:
            self.close_at = notice.auction_at
        else:
            self.reopen_at = notice.auction_at
            if notice.reason not in ("moved", "run_now"):  # those leave the collars as they are
                self.collars = notice.collars
            additional = notice.reason in WIDENINGS and notice.collars and notice.collars.extensions > 1
            self.tested_from = notice.time if additional else None
            if kind is AuctionKind.VOLATILITY_CLOSING and notice.auction_at is not None:
                self.close_at = notice.auction_at
