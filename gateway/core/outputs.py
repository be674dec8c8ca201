"""Everything that events turn into: reports, feed messages and history."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from engine import events as e
from engine.view import MarketView
from feeds.events import Suspended
from feeds.feed import Feed
from feeds.market_data import MarketData, both
from feeds.stream import Stream
from gateway.core.extra_feeds import ExtraFeeds
from gateway.core.router import Router
from gateway.core.streams import Streams
from gateway.journal.fault_log import FaultLog
from gateway.journal.history import ENDINGS, EXECUTIONS, History
from gateway.journal.state import ExchangeState
from gateway.sessions.outbox import Outbox
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.reply import Reply

Handler = Callable[[Any], None]


class Outputs:
    """A batch's output waits here, numbered but unsent, until it is stored and released."""

    def __init__(
        self,
        state: ExchangeState,
        market: MarketView,
        streams: Streams,
        sessions: SessionRegistry,
        listeners: Mapping[type[e.Event], Handler],
    ) -> None:
        """The `listeners` hear their events for good, beside any that `tap` sets."""
        self.sessions, self._streams, self._shared = sessions, streams, sessions.shared
        self._market, self._listeners = market, listeners
        origin, day = state.origin, (market.day, state.run, market.day_ended)
        self.feeds = MarketData(origin.unit_starts, streams.open_feed, *day, origin.wire, origin.first_sequence)
        self.extra_feeds = ExtraFeeds(self._shared.settings.feed, self.feeds, market, state.tables, streams)
        # A restart otherwise repeats the Time of its second, and the lifelike market's feed must not show one.
        self._stores_seconds = origin.market_model == "lifelike"
        for key, encoder in self.feeds.binary_encoders():
            if second := state.tables.feed_seconds.rows.get(key):
                encoder.enter_second(second)
        self._fault_log = FaultLog()
        self.handlers: dict[type[e.Event], Handler] = {}
        self.tables = state.tables
        self.on_day_end: list[Callable[[], None]] = []
        self._unpublished: list[e.Event] = []
        self._woken: list[Feed] = []
        self._untapped: dict[type[e.Event], Handler] = {}
        self._after_batch: Callable[[], None] | None = None
        sessions.restore(state.tables.sessions.rows.values(), state.reports, market.rules)
        self._connect()
        self.extra_feeds.resume(self.history.trade)

    def _connect(self) -> None:
        self.history = History(self._streams.open(EXECUTIONS), self._streams.open(ENDINGS))
        self.router = Router(self.sessions, self.history)
        feeds = dict.fromkeys(self.feeds.handlers, self._unpublished.append)
        self.handlers |= feeds | self.router.handlers
        self.handlers[e.AuctionUpdate] = both(feeds[e.AuctionUpdate], self.history.updated)
        self.handlers[e.Listed] = both(feeds[e.Listed], self._listed)
        self.handlers[e.DayEnded] = both(feeds[e.DayEnded], self._end_day)
        if e.TradeAmended in feeds:
            self.handlers[e.TradeAmended] = both(feeds[e.TradeAmended], self.router.handlers[e.TradeAmended])
        self.handlers |= {kind: both(self.handlers[kind], listener) for kind, listener in self._listeners.items()}

    def _listed(self, event: e.Listed) -> None:
        self._suspend(event.symbol)

    def restriction_set(self, symbol: str) -> None:
        """The engine reports no status before orders are taken, but the feeds do."""
        if self._market.now < self._market.day.first:
            self._suspend(symbol)

    def _suspend(self, symbol: str) -> None:
        market = self._market
        if not market.day_ended:  # nothing follows End of Session
            self._unpublished.append(Suspended(market.now, symbol, market.symbol(symbol).short_sale_restricted))

    def _end_day(self, _: e.DayEnded) -> None:
        self.router.flush()
        self.sessions.end_of_day()
        for clear in self.on_day_end:
            clear()

    def tap(self, listeners: Mapping[type[e.Event], Handler], after_batch: Callable[[], None] | None) -> None:
        """Set the listeners to events, in place of any before. With none, an event costs nothing more."""
        self.handlers |= self._untapped
        self._untapped = {kind: self.handlers[kind] for kind in listeners}
        self.handlers |= {kind: both(self.handlers[kind], listener) for kind, listener in listeners.items()}
        self._after_batch = after_batch

    def start_over(self, now: int) -> None:
        self.feeds.end_sessions(now)
        self.extra_feeds.start_over()
        self.feeds.run += 1
        self._streams.lengths = {}
        self.sessions.restore((), 0, self._shared.rules)
        self.tables.start_over()
        self._connect()

    def streams(self) -> Iterator[Stream]:
        yield from (self.history.executions, self.history.endings)
        yield from (feed.writing.stream for feed in self.feeds.feeds)
        yield from self.extra_feeds.dormant_streams()
        yield from (stream for session in self.sessions for stream in session.streams)

    def write_reports(self, events: list[e.Event], reply: Reply) -> None:
        """Write the reports. The feeds' messages wait for `publish`."""
        handlers = self.handlers
        for event in events:
            try:
                handlers[type(event)](event)
            except Exception as error:
                self._fault_log.note(error, "an event was not handled in full", unhandled=event)
        if self.router.waiting:
            self.router.flush(reply)

    def publish(self) -> None:
        """Encode the feeds' messages."""
        encoders = self.feeds.handlers
        for event in self._unpublished:
            try:
                encoders[type(event)](event)
            except Exception as error:
                self._fault_log.note(error, "the feeds lack a message", unhandled=event)
        self._unpublished.clear()

    def collect(self) -> list[Stream]:
        """The streams that have messages to store. The sessions that have changed go into their table."""
        streams: list[Stream] = []
        self._woken.clear()
        for feed in self.feeds.feeds:
            if feed.collect(streams):
                self._woken.append(feed)
        for key, encoder in self.feeds.binary_encoders() if self._stores_seconds else ():
            if encoder.second_start != self.tables.feed_seconds.rows.get(key):
                self.tables.feed_seconds.put(key, encoder.second_start)
        for stream in (self.history.executions, self.history.endings):
            if stream.pending:
                streams.append(stream)
        for session in self._shared.changed:
            session.collect(streams)
            if (known := self.sessions.by_id.get(session.record.id)) is not None:
                self.tables.sessions.put(session.record.id, known.record)
            elif session.record.id in self.tables.sessions.rows:  # it has been forgotten
                self.tables.sessions.drop(session.record.id)
        return streams

    def release(self, streams: list[Stream], backed_up: list[Outbox]) -> None:
        """What `collect` gave is stored: write to the clients that are behind, and wake the publishers."""
        for stream in streams:
            stream.commit()
        self._shared.unreleased.clear()
        self._shared.changed.clear()
        self.tables.changes.clear()
        for outbox in backed_up:
            outbox.work_off_backlog()
        for feed in self._woken:
            feed.release()
        if self._after_batch is not None:
            self._after_batch()
