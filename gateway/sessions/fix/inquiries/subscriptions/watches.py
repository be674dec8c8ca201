"""One subscription's place in one source, and the messages that bring it up to date."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import chain
from typing import Generic, TypeAlias, TypeVar

from engine.events import BandsChanged
from gateway.sessions.fix.inquiries.subscriptions import entries
from gateway.sessions.fix.inquiries.subscriptions.levels import Page
from gateway.sessions.fix.inquiries.subscriptions.status_sources import Standing
from gateway.sessions.fix.inquiries.subscriptions.statuses import (
    SESSION_ID,
    Phase,
    StatusUpdate,
    SymbolStatus,
    security_status,
    session_status,
)
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import TRADE, LastSale, Picture
from gateway.sessions.fix.versions import Version
from gateway.sessions.subscription_requests import SubscriptionRequest

S = TypeVar("S")
T = TypeVar("T")

Messages: TypeAlias = Iterator[tuple[str, str] | None]  # MsgType and body, or None where others may be served


class Watch(ABC, Generic[S, T]):
    def __init__(self, subscription: SubscriptionRequest, naming: str, version: Version, route: str) -> None:
        self._id, self.scope, self._naming, self._version = subscription.id, subscription.scope, naming, version
        self.route = route
        self.place = 0  # in its source's log

    @abstractmethod
    def first_messages(self, state: S) -> Messages: ...

    @abstractmethod
    def updates(self, state: S, news: list[T], skipped: int) -> Messages:
        """`news` is the log since its last messages, but for the first items, which were `skipped`."""

    def pages(self) -> Iterator[Page]:
        """The part of a book that it keeps alive."""
        return iter(())


class BookWatch(Watch[Picture, LastSale]):
    def __init__(self, subscription: SubscriptionRequest, naming: str, version: Version, route: str) -> None:
        super().__init__(subscription, naming, version, route)
        self._head = f"262={subscription.id}\x01"
        self._total = TRADE in self.scope.kinds and not version.since("4.4")
        self._fix_5 = version.since("5.0")
        self._seen = entries.ShownEntries({}, {})

    def pages(self) -> Iterator[Page]:
        return chain.from_iterable(self._seen.sides.values())

    def first_messages(self, state: Picture) -> Messages:
        self._seen = entries.shown_entries(state, self.scope)
        return self._snapshot()

    def _snapshot(self) -> Messages:
        body = yield from entries.snapshot(self._seen, self._naming, self._total, self._fix_5)
        yield "W", self._head + body

    def updates(self, state: Picture, news: list[LastSale], skipped: int) -> Messages:
        before, now = self._seen, entries.shown_entries(state, self.scope)
        self._seen, found = now, entries.changes(before, now, self._naming, self._fix_5)
        if self.scope.incremental:
            if TRADE in self.scope.kinds:
                found = chain(entries.trades(news, self._naming, now.volume if self._total else None, skipped), found)
            for body in entries.increments(found):
                yield None if body is None else ("X", self._head + body)
            return
        for some in found:
            if some or (now.volume, now.last) != (before.volume, before.last):
                yield from self._snapshot()
                return
            yield None


class StatusWatch(Watch[Standing, StatusUpdate]):
    def _message(self, update: StatusUpdate, unsolicited: str) -> tuple[str, str]:
        return "f", f"324={self._id}\x01{self._naming}325={unsolicited}\x01{security_status(self._version, update)}"

    def first_messages(self, state: Standing) -> Messages:
        return (self._message(update, "N") for update in state if update is not None)

    def updates(self, state: Standing, news: list[StatusUpdate], skipped: int) -> Messages:
        if skipped:  # Updates may have pushed out the latest changes
            kinds = set(map(type, news))
            if BandsChanged not in kinds and state.bands is not None:
                news = [state.bands, *news]
            if SymbolStatus not in kinds:
                news = [state.status, *news]
        return (self._message(item, "Y") for item in news)


class SessionWatch(Watch[Phase, Phase]):
    def _message(self, phase: Phase, unsolicited: str) -> tuple[str, str]:
        status = session_status(self._version, phase)
        return "h", f"335={self._id}\x01336={SESSION_ID}\x01325={unsolicited}\x01{status}"

    def first_messages(self, state: Phase) -> Messages:
        yield self._message(state, "N")

    def updates(self, state: Phase, news: list[Phase], skipped: int) -> Messages:
        return (self._message(phase, "Y") for phase in news)
