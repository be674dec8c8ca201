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


class Past(Protocol):
    """What happened before a board began."""

    def sales(self, symbol: str) -> tuple[int, LastSale | None]:
        """Today's volume, and the latest trade unless it is broken."""

    def update(self, symbol: str) -> e.AuctionUpdate | None:
        """The latest for the auction to come."""


class Standing(NamedTuple):
    state: e.TradingState | None  # None outside the trading day
    restricted: bool
    time: int
    resumed: bool = False


News = Standing | e.AuctionUpdate | e.BandsChanged


class Log(Generic[T]):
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
    def __init__(self, market: MarketView, past: Past, symbol: str) -> None:
        self._market, self._past, self.symbol = market, past, symbol
        self.prints: Log[LastSale] = Log()
        self.news: Log[News] = Log()
        self._amendments = dict(market.amendments)
        self._sales: tuple[int, LastSale | None] | None = None
        self._orders: dict[int, tuple[int, int, int]] = {}  # sign, price and shares, by the id on the feed
        self._levels: dict[int, SortedDict[int, list[int]]] = {}  # shares and orders at each `-sign * price`
        self._loaded = False
        self.standing = self._standing_now()
        self._official_prices = self.official_prices()

    def _standing_now(self) -> Standing:
        view = self._market.symbol(self.symbol)
        in_day = TradingSession.NOT_STARTED < view.session < TradingSession.ENDED
        return Standing(view.state if in_day else None, view.short_sale_restricted, self._market.now)

    def levels(self, sign: int, depth: int) -> list[tuple[int, int, int]]:
        """Price, shares and orders, best first."""
        if not self._loaded:
            self._loaded, self._levels = True, {1: SortedDict(), -1: SortedDict()}
            for side in (1, -1):
                for feed_id, price, shares in self._market.symbol(self.symbol).displayed(side):
                    self._add(feed_id, side, price, shares)
        levels = self._levels[sign]
        return [(abs(key), levels[key][0], levels[key][1]) for key in islice(levels, depth or None)]

    def sales(self) -> tuple[int, LastSale | None]:
        if self._sales is None:
            self._sales = self._past.sales(self.symbol)
        return self._sales

    def update(self) -> e.AuctionUpdate | None:
        return self._past.update(self.symbol)

    def official_prices(self) -> tuple[int | None, int | None]:
        return self._market.symbol(self.symbol).official_prices

    def has_new_official_price(self) -> bool:
        before, self._official_prices = self._official_prices, self.official_prices()
        return before != self._official_prices

    def bands(self) -> e.BandsChanged:
        return e.BandsChanged(self._market.now, self.symbol, self._market.symbol(self.symbol).bands)

    def turn_day(self) -> None:
        """The feeds clear their books overnight with no event for each order."""
        self._loaded, self._orders, self._sales = False, {}, None
        self._stand(self._standing_now())

    def _stand(self, standing: Standing) -> None:
        before, self.standing = self.standing, standing
        if (standing.state, standing.restricted) != (before.state, before.restricted):
            resumed = standing.state is e.TradingState.TRADING and before.state not in (None, e.TradingState.TRADING)
            self.news.items.append(standing._replace(resumed=resumed))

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
            self._sales = self._sales[0] + trade.shares, trade

    def amended(self, event: e.TradeAmended) -> None:
        """A break has no price or size on the feeds, so it is taken from the report to the first of the two sides."""
        trade = event.execution
        was, now = self._amendments.get(trade.match_id), self._market.amendments[trade.match_id]
        if was != now:
            self._amendments[trade.match_id], self._sales = now, None
            match_id, price, shares = (
                (trade.match_id, None, None) if was is None else (was.match_id, was.price, was.shares)
            )
            self.prints.items.append(LastSale(event.time, match_id, price or trade.price, shares or trade.shares, True))

    def status_changed(self, event: e.StatusChanged) -> None:
        self._stand(Standing(event.state, event.short_sale_restricted, event.time))

    def updated(self, event: e.AuctionUpdate | e.BandsChanged) -> None:
        self.news.items.append(event)

    def touched(self, event: e.Event) -> None:
        """What it changes is read from the market when it is wanted."""


HEARD: dict[type[e.Event], Callable[[SymbolMarketData, Any], None]] = {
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
