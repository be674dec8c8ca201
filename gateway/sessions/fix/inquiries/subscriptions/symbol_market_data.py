"""What is public about one symbol, kept up from events for as long as somebody subscribes to it."""

from collections.abc import Callable
from itertools import islice
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from sortedcontainers import SortedDict

from engine import events as e
from engine.values.schedule import TradingSession
from engine.view import MarketView

T = TypeVar("T")

BACKLOG = 1000  # trades, or changes of status, that are kept for a subscriber that is not reading


class LastSale(NamedTuple):
    time: int
    match_id: int
    price: int
    shares: int
    broken: bool = False


class Sales(NamedTuple):
    """A symbol's trades today, as they stand after breaks and corrections. With none, the prices are 0."""

    volume: int = 0
    notional: int = 0
    high: int = 0
    low: int = 0
    last: LastSale | None = None  # the latest trade, unless it is broken

    @property
    def vwap(self) -> int:
        """The volume-weighted average price, to the nearest unit of price."""
        return (2 * self.notional + self.volume) // (2 * self.volume) if self.volume else 0

    def plus(self, trade: LastSale) -> "Sales":
        price, shares = trade.price, trade.shares
        high, low = max(self.high, price), min(self.low or price, price)
        return Sales(self.volume + shares, self.notional + price * shares, high, low, trade)


class DaySoFar(Protocol):
    """What happened today before a symbol's first subscription."""

    def sales(self, symbol: str) -> Sales: ...

    def update(self, symbol: str) -> e.AuctionUpdate | None:
        """The latest Auction Update of the auction to come."""


class SymbolStatus(NamedTuple):
    state: e.TradingState | None  # None outside the trading day
    restricted: bool
    time: int
    resumed: bool = False


StatusUpdate = SymbolStatus | e.AuctionUpdate | e.BandsChanged


class UpdateLog(Generic[T]):
    """Items by number. Each subscriber keeps only its place."""

    def __init__(self) -> None:
        self.items: list[T] = []
        self.first = 0

    @property
    def end(self) -> int:
        return self.first + len(self.items)

    def since(self, place: int) -> list[T]:
        return self.items[max(0, place - self.first) :]

    def trim(self, keep: int) -> None:
        if (extra := len(self.items) - keep) > 0:
            del self.items[:extra]
            self.first += extra


class SymbolMarketData:
    def __init__(self, market: MarketView, so_far: DaySoFar, symbol: str) -> None:
        self._market, self._so_far, self.symbol = market, so_far, symbol
        self.prints: UpdateLog[LastSale] = UpdateLog()
        self.status_updates: UpdateLog[StatusUpdate] = UpdateLog()
        self._amendments = dict(market.amendments)
        self._sales: Sales | None = None
        self._orders: dict[int, tuple[int, int, int]] = {}  # sign, price and shares, by the id on the feed
        self._levels: dict[int, SortedDict[int, list[int]]] = {}  # shares and orders at each `-sign * price`
        self._loaded = False
        self.status = self._status_now()
        self._official_prices = self.official_prices()

    def _status_now(self) -> SymbolStatus:
        view = self._market.symbol(self.symbol)
        in_day = TradingSession.NOT_STARTED < view.session < TradingSession.ENDED
        return SymbolStatus(view.state if in_day else None, view.short_sale_restricted, self._market.now)

    def levels(self, sign: int, depth: int) -> list[tuple[int, int, int]]:
        """Each level's price, shares and orders, best first."""
        if not self._loaded:
            self._loaded, self._levels = True, {1: SortedDict(), -1: SortedDict()}
            for side in (1, -1):
                for feed_id, price, shares in self._market.symbol(self.symbol).displayed(side):
                    self._add(feed_id, side, price, shares)
        levels = self._levels[sign]
        return [(abs(key), levels[key][0], levels[key][1]) for key in islice(levels, depth or None)]

    def sales(self) -> Sales:
        if self._sales is None:
            self._sales = self._so_far.sales(self.symbol)
        return self._sales

    def update(self) -> e.AuctionUpdate | None:
        return self._so_far.update(self.symbol)

    def official_prices(self) -> tuple[int | None, int | None]:
        return self._market.symbol(self.symbol).official_prices

    def has_new_official_price(self) -> bool:
        before, self._official_prices = self._official_prices, self.official_prices()
        return before != self._official_prices

    def bands(self) -> e.BandsChanged:
        return e.BandsChanged(self._market.now, self.symbol, self._market.symbol(self.symbol).bands)

    def start_day(self) -> None:
        """Forget the book and the sales, since the feeds clear their books overnight with no event for each order."""
        self._loaded, self._orders, self._sales = False, {}, None
        self._set_status(self._status_now())

    def _set_status(self, status: SymbolStatus) -> None:
        before, self.status = self.status, status
        if (status.state, status.restricted) != (before.state, before.restricted):
            resumed = status.state is e.TradingState.TRADING and before.state not in (None, e.TradingState.TRADING)
            self.status_updates.items.append(status._replace(resumed=resumed))

    def _add(self, feed_id: int, sign: int, price: int, shares: int) -> None:
        self._orders[feed_id] = sign, price, shares
        level = self._levels[sign].get(-sign * price)
        if level is None:
            self._levels[sign][-sign * price] = [shares, 1]
        else:
            level[0] += shares
            level[1] += 1

    def _take(self, feed_id: int, shares: int) -> None:
        if not self._loaded:
            return
        sign, price, had = self._orders[feed_id]
        level = self._levels[sign][-sign * price]
        level[0] -= shares
        if shares < had:
            self._orders[feed_id] = sign, price, had - shares
            return
        del self._orders[feed_id]
        level[1] -= 1
        if not level[1]:
            del self._levels[sign][-sign * price]

    def shown(self, event: e.Shown | e.Moved) -> None:
        if self._loaded:
            self._add(event.feed_id, 1 if event.buy else -1, event.price, event.shares)

    def moved(self, event: e.Moved) -> None:
        self._take(event.feed_id, event.previous_shares)
        self.shown(event)

    def reduced(self, event: e.Reduced | e.Removed) -> None:
        self._take(event.feed_id, event.shares)

    def shown_traded(self, event: e.ShownTraded) -> None:
        self._take(event.feed_id, event.shares)
        self.traded(event)

    def traded(self, event: e.ShownTraded | e.HiddenTraded) -> None:
        trade = LastSale(event.time, event.match_id, event.price, event.shares)
        self.prints.items.append(trade)
        if self._sales is not None:
            self._sales = self._sales.plus(trade)

    def amended(self, event: e.TradeAmended) -> None:
        """Note a trade break. The feeds give it no price or size, so they come from the report to its first side."""
        trade = event.execution
        was, now = self._amendments.get(trade.match_id), self._market.amendments[trade.match_id]
        if was != now:
            self._amendments[trade.match_id], self._sales = now, None
            match_id, price, shares = (
                (trade.match_id, None, None) if was is None else (was.match_id, was.price, was.shares)
            )
            self.prints.items.append(LastSale(event.time, match_id, price or trade.price, shares or trade.shares, True))

    def status_changed(self, event: e.StatusChanged) -> None:
        self._set_status(SymbolStatus(event.state, event.short_sale_restricted, event.time))

    def updated(self, event: e.AuctionUpdate | e.BandsChanged) -> None:
        self.status_updates.items.append(event)

    def touched(self, event: e.Event) -> None:
        """Take an event whose changes are read from the market when they are wanted."""


HANDLERS: dict[type[e.Event], Callable[[SymbolMarketData, Any], None]] = {
    e.Shown: SymbolMarketData.shown,
    e.Moved: SymbolMarketData.moved,
    e.Reduced: SymbolMarketData.reduced,
    e.Removed: SymbolMarketData.reduced,
    e.ShownTraded: SymbolMarketData.shown_traded,
    e.HiddenTraded: SymbolMarketData.traded,
    e.StatusChanged: SymbolMarketData.status_changed,
    e.AuctionUpdate: SymbolMarketData.updated,
    e.BandsChanged: SymbolMarketData.updated,
    e.AuctionSummary: SymbolMarketData.touched,
    e.Notice: SymbolMarketData.touched,
}
