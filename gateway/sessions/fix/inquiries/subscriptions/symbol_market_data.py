"""One symbol's book, trades and prices."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple, Protocol

from engine import events as e
from engine.view import MarketView
from feeds import slices
from feeds.slices import Sliced
from gateway.sessions.fix.inquiries.subscriptions.levels import Pages, Side
from gateway.sessions.fix.inquiries.subscriptions.sources import Source

BID, OFFER, TRADE, OPEN, CLOSE, HIGH, LOW, VWAP, IMBALANCE, VOLUME, INDICATIVE = "01245789ABQ"
_FROM_SALES = frozenset({TRADE, HIGH, LOW, VWAP, VOLUME})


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

    def sales(self, symbol: str) -> Sliced[Sales]:
        """The sales as they stand when the work ends."""

    def update(self, symbol: str) -> e.AuctionUpdate | None:
        """The latest Auction Update of the auction to come."""


class Picture(NamedTuple):
    """A symbol at one moment. What nobody asked for may be empty."""

    bids: Pages
    offers: Pages
    official_prices: tuple[int | None, int | None]
    update: e.AuctionUpdate | None
    sales: Sales


class SymbolMarketData(Source[Picture, LastSale]):
    def __init__(self, market: MarketView, so_far: DaySoFar, symbol: str) -> None:
        super().__init__(symbol)
        self._view, self._so_far = market.symbol(symbol), so_far
        self._official_prices = self._view.official_prices
        self.start_day()

    def start_day(self) -> None:
        """Forget the book and the sales, since the feeds clear their books overnight with no event for each order."""
        self._sales: Sales | None = None
        self._orders: dict[int, tuple[int, int]] = {}  # the level's key and the shares, by the id on the feed
        self._bids, self._offers = Side(), Side()
        self._unread: Iterator[tuple[int, bool, int, int]] | None = None  # None until the book is asked for
        self._loaded = False

    def read(self, kinds: frozenset[str]) -> Sliced[Picture]:
        wants_book, wants_sales = BID in kinds or OFFER in kinds, not _FROM_SALES.isdisjoint(kinds)
        while True:  # either may be forgotten while the other is read
            if wants_book and not self._loaded:
                self._load_some()
                if not self._loaded:
                    yield
            elif wants_sales and self._sales is None:
                self._sales = yield from self._so_far.sales(self.symbol)
            else:
                break
        update = self._so_far.update(self.symbol) if IMBALANCE in kinds or INDICATIVE in kinds else None
        sides = (self._bids.pages(), self._offers.pages()) if wants_book else ((), ())
        return Picture(*sides, self._view.official_prices, update, self._sales or Sales())

    def _load_some(self) -> None:
        """Take in some orders as they stand now. Events keep those up to date, and pass over the others."""
        if self._unread is None:
            self._unread = self._view.displayed()
        some = list(islice(self._unread, slices.PART))
        for feed_id, buy, price, shares in some:
            if shares and feed_id not in self._orders:
                self._add(feed_id, buy, price, shares)
        self._loaded = len(some) < slices.PART

    def is_costly(self) -> bool:
        return len(self._orders) > slices.PART

    def has_new_official_price(self) -> bool:
        before, self._official_prices = self._official_prices, self._view.official_prices
        return before != self._official_prices

    def _add(self, feed_id: int, buy: bool, price: int, shares: int) -> None:
        key = -price if buy else price
        self._orders[feed_id] = key, shares
        (self._bids if buy else self._offers).change(key, shares, 1)

    def _take(self, feed_id: int, shares: int) -> None:
        if (order := self._orders.pop(feed_id, None)) is not None:
            key, had = order
            (self._bids if key < 0 else self._offers).change(key, -shares, 0 if shares < had else -1)
            if shares < had:
                self._orders[feed_id] = key, had - shares

    def shown(self, event: e.Shown | e.Moved) -> None:
        if self._unread is not None:
            self._add(event.feed_id, event.buy, event.price, event.shares)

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
        self.log.items.append(trade)
        if self._sales is not None:
            self._sales = self._sales.plus(trade)

    def broken(self, trade: LastSale) -> None:
        self.log.items.append(trade)
        self._sales = None

    def touched(self, event: e.Event) -> None:
        """Take an event whose changes are read from the market when they are wanted."""


HANDLERS: dict[type[e.Event], Callable[[SymbolMarketData, Any], None]] = {
    e.Shown: SymbolMarketData.shown,
    e.Moved: SymbolMarketData.moved,
    e.Reduced: SymbolMarketData.reduced,
    e.Removed: SymbolMarketData.reduced,
    e.ShownTraded: SymbolMarketData.shown_traded,
    e.HiddenTraded: SymbolMarketData.traded,
    **dict.fromkeys((e.StatusChanged, e.AuctionUpdate, e.AuctionSummary, e.Notice), SymbolMarketData.touched),
}
