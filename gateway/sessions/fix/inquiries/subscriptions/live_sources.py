"""The sources that somebody follows, kept up from the engine's events. A fault here costs one source's followers."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeAlias, TypeVar

from engine import events as e
from engine.view import MarketView
from feeds.slices import Sliced, parts
from gateway.sessions.fix.inquiries.subscriptions.sources import Source
from gateway.sessions.fix.inquiries.subscriptions.status_sources import Phases, SymbolStatuses
from gateway.sessions.fix.inquiries.subscriptions.subscriber import Follower, Subscriber
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import (
    HANDLERS,
    DaySoFar,
    LastSale,
    SymbolMarketData,
)

AnySource: TypeAlias = Source[Any, Any]
Listeners: TypeAlias = Mapping[type[e.Event], Callable[[Any], None]]
Tap: TypeAlias = Callable[[Listeners, Callable[[], None] | None], None]
"""Sets the listeners to events and to a batch's end."""

S = TypeVar("S", bound=AnySource)


class LiveSources:
    def __init__(self, market: MarketView, so_far: DaySoFar, tap: Tap, wake: Callable[[], None]) -> None:
        self._market, self._so_far, self._tap, self._wake = market, so_far, tap, wake
        self.followers: dict[AnySource, dict[Follower, None]] = {}
        self.changed: dict[AnySource, None] = {}
        # By the MsgType of the request, and then by symbol.
        self._live: dict[str, dict[str, Any]] = {"V": {}, "e": {}, "g": {}}
        self._books, self._statuses, self._phases = self._live.values()
        self._listed_elsewhere: dict[SymbolMarketData, None] = {}
        self._after_the_close = self.closes_due = False
        self._amendments = market.amendments.copy()  # as subscribers know them
        self._listeners: Listeners = {kind: partial(self._book_event, handle) for kind, handle in HANDLERS.items()} | {
            e.StatusChanged: self._status_changed,
            e.AuctionUpdate: self._updated,
            e.BandsChanged: self._updated,
            e.TradeAmended: self._amended,
            e.DayStarted: self._start_day,
            e.DayEnded: self._start_day,
        }

    def follow(self, subscriber: Subscriber, message_type: str, symbol: str) -> Follower:
        live, market = self._live[message_type], self._market
        if (source := live.get(symbol)) is None:
            kind = SymbolMarketData if message_type == "V" else SymbolStatuses
            source = live[symbol] = Phases(market) if message_type == "g" else kind(market, self._so_far, symbol)
            if not self.followers:
                self._amendments = market.amendments.copy()
                self._tap(self._listeners, self._after_batch)
            self.followers[source] = {}
            if isinstance(source, SymbolMarketData) and not market.symbol(symbol).listing.listed:
                self._listed_elsewhere[source] = None
        if source not in subscriber.followers:
            subscriber.followers[source] = Follower(subscriber, source)
            self.followers[source][subscriber.followers[source]] = None
        return subscriber.followers[source]

    def leave(self, follower: Follower) -> None:
        source = follower.source
        follower.subscriber.drop(follower)
        del self.followers[source][follower]
        if not self.followers[source]:
            del self.followers[source]
            self.changed.pop(source, None)
            self._retire(source)
        if not self.followers:
            self._tap({}, None)

    def _retire(self, source: AnySource) -> None:
        for live in self._live.values():
            if live.get(source.symbol) is source:
                del live[source.symbol]
        if isinstance(source, SymbolMarketData):
            self._listed_elsewhere.pop(source, None)

    def _tell(self, source: S | None, handle: Callable[..., None], *arguments: object) -> None:
        if source is not None:
            self.changed[source] = None
            try:
                handle(source, *arguments)
            except MemoryError:
                raise
            except Exception as error:  # its followers are cut off later, since that can cancel orders
                source.fault = error
                self._retire(source)

    def _book_event(self, handle: Callable[[SymbolMarketData, Any], None], event: e.MarketEvent) -> None:
        if event.symbol in self._books:
            self._tell(self._books[event.symbol], handle, event)

    def _status_changed(self, event: e.StatusChanged) -> None:
        self._book_event(SymbolMarketData.touched, event)
        self._tell(self._statuses.get(event.symbol), SymbolStatuses.status_changed, event)
        self._tell(self._phases.get(""), Phases.status_changed, event)

    def _updated(self, event: e.AuctionUpdate | e.BandsChanged) -> None:
        self._book_event(SymbolMarketData.touched, event)
        self._tell(self._statuses.get(event.symbol), SymbolStatuses.updated, event)

    def _amended(self, event: e.TradeAmended) -> None:
        """Note a trade break. The feeds give it no price or size, so they come from the report to its first side."""
        trade = event.execution
        was, now = self._amendments.get(trade.match_id), self._market.amendment(trade.match_id)
        if now is not None and was != now:
            self._amendments[trade.match_id], stood = now, was or trade
            sale = LastSale(event.time, stood.match_id, stood.price or trade.price, stood.shares or trade.shares, True)
            self._tell(self._books.get(event.terms.symbol), SymbolMarketData.broken, sale)

    def _start_day(self, _: e.Event) -> None:
        self._amendments = self._market.amendments.copy()
        for source in list(self.followers):
            self._tell(source, type(source).start_day)

    def _after_batch(self) -> None:
        if (phases := self._phases.get("")) is not None:
            self._tell(phases, Phases.poll)
            if not (phases.log.items or phases.fault):
                del self.changed[phases]
        if self._after_the_close != (self._market.now >= self._market.day.close):
            self._after_the_close = not self._after_the_close
            self.ask_for_closes()
        if self.changed or self.closes_due:
            self._wake()

    def ask_for_closes(self) -> None:
        """A symbol that is listed elsewhere gets its closing price with no event: at the close, or by a POST."""
        self.closes_due = self._after_the_close and bool(self._listed_elsewhere)

    def take_changed(self) -> Sliced[list[AnySource]]:
        unsure, self.closes_due = list(self._listed_elsewhere) if self.closes_due else [], False
        for part in parts(unsure):
            self.changed |= {source: None for source in part if source.has_new_official_price()}
            yield
        changed, self.changed = list(self.changed), {}
        return changed
