"""Who subscribes to what. All of this runs in the engine task."""

import asyncio
from collections.abc import Callable, Mapping
from typing import Any, cast

from engine.values.reasons import Refusal
from engine.values.symbols import unknown_symbol
from engine.view import MarketView
from feeds.slices import Sliced, each
from gateway.sessions.fix.inquiries.subscriptions import refusals
from gateway.sessions.fix.inquiries.subscriptions.live_sources import LiveSources, Tap
from gateway.sessions.fix.inquiries.subscriptions.statuses import SESSION_ID
from gateway.sessions.fix.inquiries.subscriptions.subscriber import Follower, Subscriber
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import DaySoFar
from gateway.sessions.fix.inquiries.subscriptions.watches import BookWatch, SessionWatch, StatusWatch, Watch
from gateway.sessions.fix.routing import routing_fields
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.versions import Version
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.session import Session
from gateway.sessions.subscription_requests import SubscriptionRefused, SubscriptionRequest, SubscriptionRequestType
from gateway.sessions.tags.symbols import NO_SYMBOL, read_symbol, standard_instrument
from gateway.sessions.tags.table import SERIES_TAGS

_WATCHES: dict[str, type[Watch[Any, Any]]] = {"V": BookWatch, "e": StatusWatch, "g": SessionWatch}


class Subscriptions:
    """Every subscription. `admit` may list symbols: all that it is given, or none."""

    def __init__(
        self, market: MarketView, sessions: SessionRegistry, so_far: DaySoFar, tap: Tap, admit: Callable[..., None]
    ) -> None:
        self._market, self._admit = market, admit
        self._limit = sessions.shared.settings.limits.subscriptions
        self._subscribers: dict[Session, Subscriber] = {}
        self.woken = asyncio.Event()  # there is something to publish
        self.sources = LiveSources(market, so_far, tap, self.woken.set)
        sessions.on_disconnect.append(self._forget)

    def take(self, session: Session, subscription: SubscriptionRequest) -> Sliced[None] | None:
        """Returns the long step that answers a request."""
        if session.connection is None:  # a fault has cut it since it asked
            return None
        if session not in self._subscribers:
            self._subscribers[session] = Subscriber(cast(FixSession, session))
        return self._serve(self._subscribers[session], subscription)

    def _serve(self, subscriber: Subscriber, subscription: SubscriptionRequest) -> Sliced[None]:
        key = subscription.message_type, subscription.id
        try:
            if subscription.mode is SubscriptionRequestType.UNSUBSCRIBE:
                if key not in subscriber.requests:
                    raise SubscriptionRefused(refusals.UNKNOWN_ID, "no subscription of this connection has that id")
                subscriber.count -= len(subscriber.requests[key])
                for follower, watch in subscriber.requests.pop(key):
                    self._end(follower, watch)
                return
            if key in subscriber.requests:
                raise SubscriptionRefused(
                    refusals.DUPLICATE_ID, "a subscription of this connection already has that id"
                )
            wanted = len(subscription.instruments) or 1
            if subscription.mode is SubscriptionRequestType.SUBSCRIBE and subscriber.count + wanted > self._limit:
                raise SubscriptionRefused(refusals.OVER_THE_LIMIT, f"over the limit of {self._limit} subscriptions")
            named = yield from self._namings(subscription, subscriber.session.version)
        except SubscriptionRefused as why:
            refusals.refuse(subscriber.session, subscription, why)
        else:
            yield from self._answer(subscriber, subscription, named)

    def _namings(self, subscription: SubscriptionRequest, version: Version) -> Sliced[dict[str, str]]:
        """Each symbol of a request, with the fields that name it."""
        market = self._market
        if subscription.message_type == "g":
            if subscription.request.get("336", SESSION_ID) != SESSION_ID:
                raise SubscriptionRefused(refusals.UNKNOWN_SESSION, f"the only TradingSessionID (336) is {SESSION_ID}")
            return {"": ""}

        def read(tags: Mapping[str, str]) -> tuple[str, str]:
            return read_symbol(market, tags.get("55", ""), standard_instrument(tags)), _naming(tags, version)

        try:
            named = dict((yield from each(read, subscription.instruments)))
            if subscription.message_type == "V":
                self._admit(*named)
        except Refusal as refusal:
            raise SubscriptionRefused(refusals.UNKNOWN_SYMBOL, refusal.text) from None
        if len(named) > 1:
            yield  # listing them may have been long work
        for symbol in named:
            if symbol not in market.symbols:
                raise SubscriptionRefused(refusals.UNKNOWN_SYMBOL, unknown_symbol(symbol, market.symbols))
        return named

    def _answer(self, subscriber: Subscriber, subscription: SubscriptionRequest, named: dict[str, str]) -> Sliced[None]:
        session, kind = subscriber.session, subscription.message_type
        route = session.routes.of_answer(routing_fields(subscription.request))
        lasting = subscription.mode is SubscriptionRequestType.SUBSCRIBE
        for number, (symbol, naming) in enumerate(named.items()):
            if number:
                yield
            if subscriber.connection.ended:
                return
            follower = self.sources.follow(subscriber, kind, symbol)
            watch = _WATCHES[kind](subscription, naming, session.version, route)
            is_stale = yield from subscriber.answer(follower, watch, lasting)
            if subscriber.connection.ended:
                return
            if not lasting:
                self._end(follower, watch)
                continue
            subscriber.requests.setdefault((kind, subscription.id), []).append((follower, watch))
            subscriber.count += 1
            if is_stale:
                self.sources.changed[follower.source] = None
                self.woken.set()

    def _end(self, follower: Follower, watch: Watch[Any, Any]) -> None:
        del follower.watches[watch]
        # A large book is kept up until the connection ends, so that the next request need not read it again.
        if not follower.watches and not follower.source.is_costly():
            self.sources.leave(follower)

    def _forget(self, session: Session) -> None:
        if (subscriber := self._subscribers.pop(session, None)) is not None:
            for follower in list(subscriber.followers.values()):
                self.sources.leave(follower)
            subscriber.end()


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
