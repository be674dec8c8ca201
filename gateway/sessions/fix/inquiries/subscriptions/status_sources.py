"""The statuses that can be subscribed to: a symbol's, and the exchange's phase of the day."""

from bisect import bisect_right
from operator import attrgetter
from typing import NamedTuple

from engine import events as e
from engine.values.schedule import TradingSession
from engine.view import MarketView
from feeds.slices import Sliced
from gateway.sessions.fix.inquiries.subscriptions.sources import Source
from gateway.sessions.fix.inquiries.subscriptions.statuses import Phase, StatusUpdate, SymbolStatus, stages
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import DaySoFar


class Standing(NamedTuple):
    status: SymbolStatus
    bands: e.BandsChanged | None
    update: e.AuctionUpdate | None


class SymbolStatuses(Source[Standing, StatusUpdate]):
    def __init__(self, market: MarketView, so_far: DaySoFar, symbol: str) -> None:
        super().__init__(symbol)
        self._market, self._so_far = market, so_far
        self._status = self._status_now()

    def _status_now(self) -> SymbolStatus:
        view = self._market.symbol(self.symbol)
        in_day = TradingSession.NOT_STARTED < view.session < TradingSession.ENDED
        return SymbolStatus(view.state if in_day else None, view.short_sale_restricted, self._market.now)

    def read(self, kinds: frozenset[str]) -> Sliced[Standing]:
        yield from ()
        market, symbol = self._market, self.symbol
        bands = market.symbol(symbol).bands
        latest = None if bands is None else e.BandsChanged(market.now, symbol, bands)
        return Standing(self._status, latest, self._so_far.update(symbol))

    def start_day(self) -> None:
        self._set_status(self._status_now())

    def status_changed(self, event: e.StatusChanged) -> None:
        self._set_status(SymbolStatus(event.state, event.short_sale_restricted, event.time))

    def updated(self, event: e.AuctionUpdate | e.BandsChanged) -> None:
        self.log.items.append(event)

    def _set_status(self, status: SymbolStatus) -> None:
        before, self._status = self._status, status
        if (status.state, status.restricted) != (before.state, before.restricted):
            resumed = status.state is e.TradingState.TRADING and before.state not in (None, e.TradingState.TRADING)
            self.log.items.append(status._replace(resumed=resumed))


class Phases(Source[Phase, Phase]):
    """The clock gives no event at a boundary, so the phase is polled."""

    def __init__(self, market: MarketView) -> None:
        super().__init__()
        self._market = market
        self._stages, self._trading = stages(market.day), market.trading_symbols()
        self._now = self._phase()

    def _place(self) -> int:
        return bisect_right(self._stages, self._market.now, key=attrgetter("start")) - 1

    def _phase(self) -> Phase:
        market, stage = self._market, self._stages[self._place()]
        return Phase(market.day, stage, stage.trading and bool(market.symbols) and not self._trading)

    def read(self, kinds: frozenset[str]) -> Sliced[Phase]:
        yield from ()
        self.poll()
        return self._now

    def start_day(self) -> None:
        self.poll()

    def status_changed(self, event: e.StatusChanged) -> None:
        (self._trading.add if event.state is e.TradingState.TRADING else self._trading.discard)(event.symbol)

    def poll(self) -> None:
        market, before = self._market, self._now
        if market.day is not before.day:
            self._stages, self._trading = stages(market.day), market.trading_symbols()
        elif self._stages[self._place()] is not before.stage:
            passed = self._stages[self._stages.index(before.stage) + 1 : self._place()]
            self.log.items += (before._replace(stage=stage) for stage in passed)
            self._trading = market.trading_symbols()  # a status that changes outside the trading day has no event
        self._now = self._phase()
        if self._now != before:
            self.log.items.append(self._now)
