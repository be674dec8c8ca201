"""Who subscribes to what. All of this runs in the engine task."""

import asyncio
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, cast

from engine import events as e
from engine.values.reasons import Refusal
from engine.values.symbols import unknown_symbol
from engine.view import MarketView
from gateway.sessions.fix.inquiries.subscriptions import refusals
from gateway.sessions.fix.inquiries.subscriptions.statuses import SESSION_ID
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import (
    BACKLOG,
    HANDLERS,
    DaySoFar,
    SymbolMarketData,
)
from gateway.sessions.fix.inquiries.subscriptions.watches import (
    BookWatch,
    Message,
    Phases,
    PublishTurn,
    SessionWatch,
    StatusWatch,
    Watch,
)
from gateway.sessions.fix.routing import routing_fields
from gateway.sessions.fix.session import PLACEHOLDER, FixSession
from gateway.sessions.fix.versions import Version
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.session import Session
from gateway.sessions.subscription_requests import SubscriptionRefused, SubscriptionRequest, SubscriptionRequestType
from gateway.sessions.tags.symbols import NO_SYMBOL, read_symbol, standard_instrument
from gateway.sessions.tags.table import SERIES_TAGS

Listeners = Mapping[type[e.Event], Callable[[Any], None]]
Source = SymbolMarketData | Phases


class _Subscriber(NamedTuple):
    session: FixSession
    route: str


class Subscriptions:
    """Every subscription. `tap` sets the listeners to events and to a batch's end, and `admit` may list a symbol."""

    def __init__(
        self,
        market: MarketView,
        sessions: SessionRegistry,
        so_far: DaySoFar,
        tap: Callable[[Listeners, Callable[[], None] | None], None],
        admit: Callable[[str], None],
    ) -> None:
        self._market, self._so_far, self._tap, self._admit = market, so_far, tap, admit
        self._limit = sessions.shared.settings.limits.subscriptions
        self._requests: dict[Session, dict[tuple[str, str], list[Watch]]] = {}
        self._counts: Counter[Session] = Counter()
        self._watches: dict[Source, dict[Watch, _Subscriber]] = {}
        self._market_data: dict[str, SymbolMarketData] = {}
        self._phases = Phases(market)
        self._statuses_changed = False
        self._changed: dict[Source, None] = {}
        self.behind: dict[Source, None] = {}  # those with a subscriber that was not reading
        self.changes = 0  # how often there has been something to publish
        self.woken = asyncio.Event()
        self._listeners: Listeners = {kind: partial(self._on_event, handle) for kind, handle in HANDLERS.items()} | {
            e.StatusChanged: self._status_changed,
            e.TradeAmended: self._amended,
            e.DayStarted: self._start_day,
            e.DayEnded: self._start_day,
        }
        sessions.on_disconnect.append(self._forget)

    @property
    def active(self) -> bool:
        return bool(self._watches)

    # Requests

    def take(self, session: Session, subscription: SubscriptionRequest) -> None:
        if session.connection is None:  # a fault has cut it since it asked
            return
        subscriber = _Subscriber(
            fix := cast(FixSession, session), fix.routes.of_answer(routing_fields(subscription.request))
        )
        key, requests = (subscription.message_type, subscription.id), self._requests.get(session, {})
        try:
            if subscription.mode is SubscriptionRequestType.UNSUBSCRIBE:
                if key not in requests:
                    raise SubscriptionRefused(refusals.UNKNOWN_ID, "no subscription of this connection has that id")
                self._end(session, requests.pop(key))
                return
            if key in requests:
                raise SubscriptionRefused(
                    refusals.DUPLICATE_ID, "a subscription of this connection already has that id"
                )
            wanted = len(subscription.instruments) or 1
            if subscription.mode is SubscriptionRequestType.SUBSCRIBE and self._counts[session] + wanted > self._limit:
                raise SubscriptionRefused(refusals.OVER_THE_LIMIT, f"over the limit of {self._limit} subscriptions")
            watches = self._make_watches(subscription, fix.version)
        except SubscriptionRefused as why:
            refusals.refuse(fix, subscription, why)
            return
        if subscription.mode is SubscriptionRequestType.SUBSCRIBE:
            self._requests.setdefault(session, {})[key] = watches
            self._begin(subscriber, watches)
        for watch in watches:
            _send(subscriber, watch.first_messages())

    def _make_watches(self, subscription: SubscriptionRequest, version: Version) -> list[Watch]:
        if subscription.message_type == "g":
            if subscription.request.get("336", SESSION_ID) != SESSION_ID:
                raise SubscriptionRefused(refusals.UNKNOWN_SESSION, f"the only TradingSessionID (336) is {SESSION_ID}")
            self._poll_phase()
            return [SessionWatch(self._phases, subscription, version)]
        kind = BookWatch if subscription.message_type == "V" else StatusWatch
        named = {self._symbol(tags, kind is BookWatch): _naming(tags, version) for tags in subscription.instruments}
        return [
            kind(
                self._market_data.get(symbol) or SymbolMarketData(self._market, self._so_far, symbol),
                subscription,
                naming,
                version,
            )
            for symbol, naming in named.items()
        ]

    def _symbol(self, tags: Mapping[str, str], may_list: bool) -> str:
        try:
            symbol = read_symbol(self._market, tags.get("55", ""), standard_instrument(tags))
            if may_list:
                self._admit(symbol)
        except Refusal as refusal:
            raise SubscriptionRefused(refusals.UNKNOWN_SYMBOL, refusal.text) from None
        if symbol not in self._market.symbols:
            raise SubscriptionRefused(refusals.UNKNOWN_SYMBOL, unknown_symbol(symbol, self._market.symbols))
        return symbol

    def _begin(self, subscriber: _Subscriber, watches: list[Watch]) -> None:
        if not self._watches:
            self._poll_phase()
            self._tap(self._listeners, self._after_batch)
        self._counts[subscriber.session] += len(watches)
        for watch in watches:
            self._watches.setdefault(watch.source, {})[watch] = subscriber
            if isinstance(watch.source, SymbolMarketData):
                self._market_data[watch.source.symbol] = watch.source

    def _end(self, session: Session, watches: list[Watch]) -> None:
        self._counts[session] -= len(watches)
        for watch in watches:
            del self._watches[watch.source][watch]
            if not self._watches[watch.source]:
                del self._watches[watch.source]
                if isinstance(watch.source, SymbolMarketData):
                    del self._market_data[watch.source.symbol]
        if not self._watches:
            self._changed, self.behind = {}, {}
            self._tap({}, None)

    def _forget(self, session: Session) -> None:
        for watches in self._requests.pop(session, {}).values():
            self._end(session, watches)
        del self._counts[session]

    # Events

    def _on_event(self, handle: Callable[[SymbolMarketData, Any], None], event: e.MarketEvent) -> None:
        if (market_data := self._market_data.get(event.symbol)) is not None:
            handle(market_data, event)
            self._changed[market_data] = None

    def _status_changed(self, event: e.StatusChanged) -> None:
        self._statuses_changed = True
        self._on_event(SymbolMarketData.status_changed, event)

    def _amended(self, event: e.TradeAmended) -> None:
        if (market_data := self._market_data.get(event.terms.symbol)) is not None:
            market_data.amended(event)
            self._changed[market_data] = None

    def _start_day(self, _: e.Event) -> None:
        for market_data in self._market_data.values():
            market_data.start_day()
        self._poll_phase()

    def _poll_phase(self, statuses_changed: bool = True) -> None:
        if self._phases.poll(statuses_changed):
            # A symbol that is listed elsewhere gets its closing price with no event.
            self._changed |= dict.fromkeys(self._watches)
            if self._phases not in self._watches:
                self._phases.log.trim(0)

    def _after_batch(self) -> None:
        self._poll_phase(self._statuses_changed)
        self._statuses_changed = False
        if self._phases.now.stage.after_hours:  # the listing market's close may be given with no event
            self._changed |= {
                market_data: None for market_data in self._market_data.values() if market_data.has_new_official_price()
            }
        if self._changed:
            self.wake()

    def wake(self) -> None:
        self.changes += 1
        self.woken.set()

    # Publishing

    def publish(self) -> None:
        """Bring subscribers up to date. One that is not reading later gets the difference from what it last saw."""
        turn, sources = PublishTurn(), self._changed | self.behind
        self._changed, self.behind = {}, {}
        self.woken.clear()
        for source in sources:
            for watch, subscriber in list(self._watches.get(source, {}).items()):
                connection = subscriber.session.connection
                if connection is None:
                    continue
                if connection.outbox.is_backed_up():
                    self.behind[source] = None
                else:
                    _send(subscriber, watch.updates(turn))
            for log in (
                (source.prints, source.status_updates) if isinstance(source, SymbolMarketData) else (source.log,)
            ):
                log.trim(BACKLOG if source in self.behind else 0)


def _send(subscriber: _Subscriber, messages: Iterator[Message]) -> None:
    session = subscriber.session
    for message_type, body in messages:
        pending = session.streams[0].pending
        place = len(pending)
        session.send(message_type, body, False, subscriber.route)
        if len(pending) > place:  # or else its dialect could not say it
            pending[place] = PLACEHOLDER  # market data is never resent


def _naming(tags: Mapping[str, str], version: Version) -> str:
    """An instrument as the client named it, in the order of the dictionaries."""
    named = {"55": NO_SYMBOL} | {tag: tags[tag] for tag in ("55", "65") if tag in tags}
    if named["55"] == NO_SYMBOL or tags.get("22") == "8":
        named |= {tag: tags[tag] for tag in ("48", "22") if tag in tags}
    if not SERIES_TAGS.isdisjoint(tags):
        tags = tags if version.since("4.3") else {**tags, "167": "OPT"}  # which FIX 4.2 requires of an option
        known = (tag for tag in ("461", "167", "200", "541", "205", "201", "202") if tag not in version.wording.lacks)
        named |= {tag: tags[tag] for tag in known if tag in tags}
    return "".join(f"{tag}={value}\x01" for tag, value in named.items())
