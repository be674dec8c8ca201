"""Turning TOP and Last Sale on or off, in a new day or in the middle of a stored one."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack

from engine import events as e
from engine.view import MarketView
from feeds.extra.last_sale import LastSale
from feeds.extra.own_trades import OwnTrades
from feeds.extra.stored_day import StoredDay
from feeds.extra.top import Top
from feeds.market_data import MarketData
from feeds.stream import Stream
from gateway.core.streams import Streams
from gateway.journal.tables import Tables

TOP, LAST_SALE = "top_tcp", "last_sale_tcp"
_KEPT_AT_A_RESET = 10_000  # of TOP's updates, for the subscribers that have yet to be sent them


class ExtraFeeds:
    """Adds the feeds that are `wanted`, by their names in the settings, to the market data."""

    def __init__(
        self, wanted: Collection[str], data: MarketData, market: MarketView, tables: Tables, streams: Streams
    ) -> None:
        self._data, self._market, self._tables, self._streams = data, market, tables, streams
        self._on: dict[str, OwnTrades] = {}
        self.top: Top | None = None
        self.last_sale: LastSale | None = None
        if "top" in wanted:
            feed = data.open_endless(TOP)
            self.top = self._on[TOP] = Top(feed, tables.tops, market.day.midnight, data.wire)
        if "last-sale" in wanted:
            feed = data.open_daily(LAST_SALE, market.day, market.day_ended)
            self.last_sale = self._on[LAST_SALE] = LastSale(feed, market.day.midnight)
        for each in self._on.values():
            data.listen(each.handlers)
        if self._on:
            data.listen({e.DayStarted: lambda _: self._mark_whole()})

    def resume(self, find_trade: Callable[[int], Sequence[e.Executed]]) -> None:
        """Go on with a stored day. A feed that has been off during it catches up from the depth feed."""
        whole, depth = self._tables.whole_feeds, self._data.depth_tcp.writing.stream
        for key in whole.rows.keys() - self._on.keys():
            whole.drop(key)
        if TOP not in whole.rows:
            self._tables.tops.clear()
        for key in whole.rows:
            self._on[key].resume(self._market)
        behind = [encoder for key, encoder in self._on.items() if key not in whole.rows]
        if behind and depth.stored:
            _catch_up(behind, StoredDay(self._market.day.midnight, find_trade).events(depth))
            self._mark_whole()

    def start_over(self) -> None:
        if self.top is not None:
            self.top.withdraw_all(min(self._market.now, self._market.day.end))
            self.top.feed.current.stream.forget_all_but(_KEPT_AT_A_RESET)

    def _mark_whole(self) -> None:
        for key in self._on:
            self._tables.whole_feeds.put(key, None)

    def dormant_streams(self) -> Iterator[Stream]:
        """Those of a feed that is off, though it was on earlier. Snapshots keep them for when it is on again."""
        for key, name in (TOP, TOP), (LAST_SALE, f"{LAST_SALE}/{self._data.depth_tcp.writing.label}"):
            if key not in self._on and name in self._streams.lengths:
                yield self._streams.open(name)


def _catch_up(encoders: list[OwnTrades], events: Iterator[e.Event]) -> None:
    with ExitStack() as stack:
        for encoder in encoders:
            stack.enter_context(encoder.catching_up())
        for event in events:
            for encoder in encoders:
                if handler := encoder.handlers.get(type(event)):
                    handler(event)
