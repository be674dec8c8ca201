"""Which events go to which feeds."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from bzxsim.wire import Wire, soup
from bzxsim.wire.feed_keys import unit_key
from engine import events as e
from engine.values.schedule import TradingDay
from feeds.encoders.binary import BinaryEncoder, symbol_mapping
from feeds.encoders.binary import forget_updates as forget_binary_updates
from feeds.encoders.text import TextEncoder
from feeds.encoders.text import forget_updates as forget_text_updates
from feeds.events import Suspended
from feeds.feed import Feed, FeedSession
from feeds.stream import Stream

EventHandler = Callable[[Any], None]

_DEPTH: dict[type[e.Event], tuple[Callable[[BinaryEncoder, Any], None], Callable[[TextEncoder, Any], None]]] = {
    e.Shown: (BinaryEncoder.shown, TextEncoder.shown),
    e.Moved: (BinaryEncoder.moved, TextEncoder.moved),
    e.Reduced: (BinaryEncoder.reduced, TextEncoder.reduced),
    e.Removed: (BinaryEncoder.removed, TextEncoder.reduced),
    e.ShownTraded: (BinaryEncoder.shown_traded, TextEncoder.shown_traded),
    e.HiddenTraded: (BinaryEncoder.hidden_traded, TextEncoder.hidden_traded),
    e.TradeBroken: (BinaryEncoder.trade_broken, TextEncoder.trade_broken),
    e.StatusChanged: (BinaryEncoder.status_changed, TextEncoder.status_changed),
    e.QueueingBegan: (BinaryEncoder.queueing_began, TextEncoder.queueing_began),
    Suspended: (BinaryEncoder.suspended, TextEncoder.suspended),
    e.AuctionUpdate: (BinaryEncoder.auction_update, TextEncoder.auction_update),
    e.AuctionSummary: (BinaryEncoder.auction_summary, TextEncoder.auction_summary),
}
# PITCH has no message for bands or breakers, and that of 2016 has no status before trading starts.
_UNSENT: dict[Wire, tuple[type[e.Event], ...]] = {
    Wire.Y2016: (e.BandsChanged, e.BreakerTripped, e.QueueingBegan, Suspended),
    Wire.Y2026: (e.BandsChanged, e.BreakerTripped),
}


def both(first: EventHandler, second: EventHandler) -> EventHandler:
    def handle(event: e.Event) -> None:
        first(event)
        second(event)

    return handle


class MarketData:
    """Every feed, with the handlers that encode events for it.

    `unit_starts` is the first symbol of each unit after the first. `run` tells resets of one date apart.
    Each session of a UDP feed starts at `first_sequence`.
    """

    def __init__(
        self,
        unit_starts: Sequence[str],
        open_stream: Callable[[str], Stream],
        day: TradingDay,
        run: int,
        ended: bool,
        wire: Wire = Wire.Y2016,
        first_sequence: int = 1,
    ) -> None:
        self.unit_starts, self.wire = unit_starts, wire
        self.run = run
        self._open_stream = open_stream

        def udp(key: str, unit: int = 1) -> Feed:
            return Feed(key, unit, self._session(key, day, ended), first_sequence)

        def tcp(key: str) -> Feed:
            return Feed(key, 1, self._session(key, day, ended))

        self.depth_udp = [udp(unit_key("depth_udp", unit), unit) for unit in range(1, len(unit_starts) + 2)]
        self.auction_udp, self.depth_tcp, self.auction_tcp = udp("auction_udp"), tcp("depth_tcp"), tcp("auction_tcp")
        self.feeds = [*self.depth_udp, self.auction_udp, self.depth_tcp, self.auction_tcp]
        self._daily = self.feeds.copy()  # those that have a session for each day
        self._make_encoders(day)
        self.handlers: dict[type[e.Event], EventHandler] = {kind: self._to_depth(kind) for kind in _DEPTH}
        self.handlers |= {
            e.StatusChanged: self._to_auction_feeds(e.StatusChanged, tcp=False),
            e.QueueingBegan: self._to_auction_feeds(e.QueueingBegan, tcp=False),
            Suspended: self._to_auction_feeds(Suspended, tcp=False),
            e.AuctionUpdate: self._to_auction_feeds(e.AuctionUpdate, tcp=True),
            e.AuctionSummary: self._to_auction_feeds(e.AuctionSummary, tcp=True),
            e.Notice: self._notice,
            e.Listed: self._listed,
            e.DayStarted: self._day_started,
            e.DayEnded: lambda event: self.end_sessions(event.time),
        }
        self.handlers |= dict.fromkeys(_UNSENT[wire], lambda _: None)

    def open_daily(self, key: str, day: TradingDay, ended: bool) -> Feed:
        """Add a feed that has a session for each day, as the others have."""
        feed = Feed(key, 1, self._session(key, day, ended))
        self.feeds.append(feed)
        self._daily.append(feed)
        return feed

    def open_endless(self, key: str) -> Feed:
        """Add a feed whose one stream goes on through days and resets."""
        self.feeds.append(feed := Feed(key, 1, FeedSession(self._open_stream(key), "")))
        return feed

    def listen(self, handlers: Mapping[type[e.Event], EventHandler]) -> None:
        """Give events to these handlers too, after those that have them already."""
        for kind, handler in handlers.items():
            self.handlers[kind] = both(self.handlers[kind], handler) if kind in self.handlers else handler

    def binary_encoders(self) -> Iterator[tuple[str, BinaryEncoder]]:
        """Each with its feed's key."""
        yield from zip((feed.key for feed in self.depth_udp), self.units, strict=True)
        yield self.auction_udp.key, self._auction

    def unit_of(self, symbol: str) -> int:
        return bisect_right(self.unit_starts, symbol) + 1

    def _session(self, key: str, day: TradingDay, ended: bool = False) -> FeedSession:
        label = f"{day.date:%Y%m%d}{self.run % 100:02d}"
        return FeedSession(self._open_stream(f"{key}/{label}"), label, ended)

    def _make_encoders(self, day: TradingDay) -> None:
        self.units = [BinaryEncoder(feed.writing.stream.pending, day.midnight, self.wire) for feed in self.depth_udp]
        self._auction = BinaryEncoder(self.auction_udp.writing.stream.pending, day.midnight, self.wire)
        self._text = TextEncoder(self.depth_tcp.writing.stream.pending, day.midnight, self.wire)

    def _to_depth(self, kind: type[e.Event]) -> EventHandler:
        binary, text = _DEPTH[kind]

        def publish(event: e.MarketEvent) -> None:
            binary(self.units[bisect_right(self.unit_starts, event.symbol)], event)
            text(self._text, event)

        return publish

    def _to_auction_feeds(self, kind: type[e.Event], tcp: bool) -> EventHandler:
        to_depth, binary = self._to_depth(kind), _DEPTH[kind][0]

        def publish(event: e.MarketEvent) -> None:
            to_depth(event)
            binary(self._auction, event)
            if tcp:
                self.auction_tcp.writing.stream.pending.append(self.depth_tcp.writing.stream.pending[-1])

        return publish

    def _notice(self, event: e.Notice) -> None:
        if event.reason != "scheduled":  # status Q and the Updates say that
            self.auction_tcp.unsequenced.append(soup.debug(f"{event.symbol}: {event.text}"))

    def _listed(self, event: e.Listed) -> None:
        if not self.depth_tcp.writing.ending:
            self._text.listed(event)
        if event.listing.series is not None:
            feed = self.depth_udp[self.unit_of(event.symbol) - 1]
            feed.unsequenced.append(symbol_mapping(self.wire, event.symbol, event.listing.series))

    def _day_started(self, event: e.DayStarted) -> None:
        forget_binary_updates()  # yesterday's never come again, and would fill the caches for months
        forget_text_updates()
        for feed in self._daily:
            feed.begin(self._session(feed.key, event.day))
        self._make_encoders(event.day)
        if self.wire >= Wire.Y2026:
            self._text.time_reference(event.time, event.day.date)
            for encoder in (*self.units, self._auction):
                encoder.time_reference(event.time, event.day.date)
        for encoder in (*self.units, self._auction):
            encoder.unit_clear(event.time)

    def end_sessions(self, time: int) -> None:
        if not self.depth_tcp.writing.ending:
            for encoder in (*self.units, self._auction):
                encoder.end_of_session(time)
        for feed in self._daily:
            feed.writing.ending = True
