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
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import BACKLOG, HEARD, Past, SymbolMarketData
from gateway.sessions.fix.inquiries.subscriptions.watches import (
    BookWatch,
    Message,
    Phases,
    SessionWatch,
    StatusWatch,
    Turn,
    Watch,
)
from gateway.sessions.fix.routing import routing_fields
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.versions import Version
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.session import Session
from gateway.sessions.subscription_requests import SubscriptionRequest, SubscriptionRequestType, Unserved
from gateway.sessions.tags.symbols import read_symbol
from gateway.sessions.tags.table import SERIES_TAGS

Listeners = Mapping[type[e.Event], Callable[[Any], None]]
Source = SymbolMarketData | Phases

# All that is stored of a message: enough to keep its number, and to be gap-filled as a Heartbeat is.
_PLACEHOLDER = b"\x01\x0135=0\x01"


class _Subscriber(NamedTuple):
    session: FixSession
    route: str


class Subscriptions:
    """`tap` has events told to some listeners, and the end of each batch to one more. `admit` may list a symbol."""

    def __init__(
        self,
        market: MarketView,
        sessions: SessionRegistry,
        past: Past,
        tap: Callable[[Listeners, Callable[[], None] | None], None],
        admit: Callable[[str], None],
    ) -> None:
        self._market, self._past, self._tap, self._admit = market, past, tap, admit
        self._limit = sessions.shared.settings.limits.subscriptions
        self._requests: dict[Session, dict[tuple[str, str], list[Watch]]] = {}
        self._counts: Counter[Session] = Counter()
        self._watches: dict[Source, dict[Watch, _Subscriber]] = {}
        self._boards: dict[str, SymbolMarketData] = {}
        self._phases = Phases(market)
        self._statuses_changed = False
        self._changed: dict[Source, None] = {}
        self.behind: dict[Source, None] = {}  # those with a subscriber that was not reading
        self.changes = 0  # how often there has been something to publish
        self.woken = asyncio.Event()
        self._listeners: Listeners = {kind: partial(self._hear, hear) for kind, hear in HEARD.items()} | {
            e.StatusChanged: self._status_changed,
            e.TradeAmended: self._amended,
            e.DayStarted: self._turn_day,
            e.DayEnded: self._turn_day,
        }
        sessions.on_disconnect.append(self._forget)

    @property
    def active(self) -> bool:
        return bool(self._watches)

    # Requests

    def take(self, session: Session, interest: SubscriptionRequest) -> None:
        if session.connection is None:  # a fault has cut it since it asked
            return
        subscriber = _Subscriber(
            fix := cast(FixSession, session), fix.routes.of_answer(routing_fields(interest.request))
        )
        key, requests = (interest.message_type, interest.id), self._requests.get(session, {})
        try:
            if interest.mode is SubscriptionRequestType.UNSUBSCRIBE:
                if key not in requests:
                    raise Unserved(refusals.UNKNOWN_ID, "no subscription of this connection has that id")
                self._end(session, requests.pop(key))
                return
            if key in requests:
                raise Unserved(refusals.DUPLICATE_ID, "a subscription of this connection already has that id")
            wanted = len(interest.instruments) or 1
            if interest.mode is SubscriptionRequestType.SUBSCRIBE and self._counts[session] + wanted > self._limit:
                raise Unserved(refusals.OVER_THE_LIMIT, f"over the limit of {self._limit} subscriptions")
            watches = self._make_watches(interest, fix.version)
        except Unserved as why:
            refusals.refuse(fix, interest, why)
            return
        if interest.mode is SubscriptionRequestType.SUBSCRIBE:
            self._requests.setdefault(session, {})[key] = watches
            self._begin(subscriber, watches)
        for watch in watches:
            _send(subscriber, watch.opening())

    def _make_watches(self, interest: SubscriptionRequest, version: Version) -> list[Watch]:
        if interest.message_type == "g":
            if interest.request.get("336", SESSION_ID) != SESSION_ID:
                raise Unserved(refusals.UNKNOWN_SESSION, f"the only TradingSessionID (336) is {SESSION_ID}")
            self._look()
            return [SessionWatch(self._phases, interest, version)]
        kind = BookWatch if interest.message_type == "V" else StatusWatch
        named = {self._symbol(tags, kind is BookWatch): _naming(tags, version) for tags in interest.instruments}
        return [
            kind(
                self._boards.get(symbol) or SymbolMarketData(self._market, self._past, symbol),
                interest,
                naming,
                version,
            )
            for symbol, naming in named.items()
        ]

    def _symbol(self, tags: Mapping[str, str], may_list: bool) -> str:
        try:
            symbol = read_symbol(self._market, tags["55"], tags)
            if may_list:
                self._admit(symbol)
        except Refusal as refusal:
            raise Unserved(refusals.UNKNOWN_SYMBOL, refusal.text) from None
        if symbol not in self._market.symbols:
            raise Unserved(refusals.UNKNOWN_SYMBOL, unknown_symbol(symbol, self._market.symbols))
        return symbol

    def _begin(self, subscriber: _Subscriber, watches: list[Watch]) -> None:
        if not self._watches:
            self._look()
            self._tap(self._listeners, self._after_batch)
        self._counts[subscriber.session] += len(watches)
        for watch in watches:
            self._watches.setdefault(watch.source, {})[watch] = subscriber
            if isinstance(watch.source, SymbolMarketData):
                self._boards[watch.source.symbol] = watch.source

    def _end(self, session: Session, watches: list[Watch]) -> None:
        self._counts[session] -= len(watches)
        for watch in watches:
            del self._watches[watch.source][watch]
            if not self._watches[watch.source]:
                del self._watches[watch.source]
                if isinstance(watch.source, SymbolMarketData):
                    del self._boards[watch.source.symbol]
        if not self._watches:
            self._changed, self.behind = {}, {}
            self._tap({}, None)

    def _forget(self, session: Session) -> None:
        for watches in self._requests.pop(session, {}).values():
            self._end(session, watches)
        del self._counts[session]

    # Events

    def _hear(self, hear: Callable[[SymbolMarketData, Any], None], event: e.MarketEvent) -> None:
        if (board := self._boards.get(event.symbol)) is not None:
            hear(board, event)
            self._changed[board] = None

    def _status_changed(self, event: e.StatusChanged) -> None:
        self._statuses_changed = True
        self._hear(SymbolMarketData.status_changed, event)

    def _amended(self, event: e.TradeAmended) -> None:
        if (board := self._boards.get(event.terms.symbol)) is not None:
            board.amended(event)
            self._changed[board] = None

    def _turn_day(self, _: e.Event) -> None:
        for board in self._boards.values():
            board.turn_day()
        self._look()

    def _look(self, statuses_changed: bool = True) -> None:
        if self._phases.look(statuses_changed):
            # A symbol that is listed elsewhere gets its closing price with no event.
            self._changed |= dict.fromkeys(self._watches)
            if self._phases not in self._watches:
                self._phases.log.trim(0)

    def _after_batch(self) -> None:
        self._look(self._statuses_changed)
        self._statuses_changed = False
        if self._phases.now.stage.after_hours:  # the listing market's close may be given with no event
            self._changed |= {board: None for board in self._boards.values() if board.has_new_official_price()}
        if self._changed:
            self.wake()

    def wake(self) -> None:
        self.changes += 1
        self.woken.set()

    # Publishing

    def publish(self) -> None:
        """One that is not reading is passed over, and later gets the difference from what it last saw."""
        turn, sources = Turn(), self._changed | self.behind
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
                    _send(subscriber, watch.news(turn))
            for log in (source.prints, source.news) if isinstance(source, SymbolMarketData) else (source.log,):
                log.trim(BACKLOG if source in self.behind else 0)


def _send(subscriber: _Subscriber, messages: Iterator[Message]) -> None:
    session = subscriber.session
    for message_type, body in messages:
        pending = session.streams[0].pending
        place = len(pending)
        session.send(message_type, body, False, subscriber.route)
        pending[place] = _PLACEHOLDER


def _naming(tags: Mapping[str, str], version: Version) -> str:
    """An instrument as the client named it, in the order of the dictionaries."""
    named = {tag: tags[tag] for tag in ("55", "65") if tag in tags}
    if not SERIES_TAGS.isdisjoint(tags):
        known = (tag for tag in ("461", "200", "541", "205", "201", "202") if tag not in version.wording.lacks)
        named |= {tag: tags[tag] for tag in known if tag in tags}
    return "".join(f"{tag}={value}\x01" for tag, value in named.items())
