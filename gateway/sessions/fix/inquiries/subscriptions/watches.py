"""One subscriber's place in one thing that it watches, and the messages that bring it up to date."""

from bisect import bisect_right
from collections.abc import Iterator
from operator import attrgetter
from typing import Protocol

from engine.events import BandsChanged, TradingState
from engine.view import MarketView
from gateway.sessions.fix.inquiries.subscriptions import entries
from gateway.sessions.fix.inquiries.subscriptions.statuses import (
    SESSION_ID,
    Phase,
    security_status,
    session_status,
    stages,
)
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import (
    StatusUpdate,
    SymbolMarketData,
    SymbolStatus,
    UpdateLog,
)
from gateway.sessions.fix.versions import Version
from gateway.sessions.subscription_requests import MarketDataScope, SubscriptionRequest

Message = tuple[str, str]  # MsgType and body


class PublishTurn:
    """What one turn of the publisher has worked out. Subscribers that stand at the same place share it."""

    def __init__(self) -> None:
        self._shown: dict[tuple[SymbolMarketData, MarketDataScope], entries.ShownEntries] = {}
        # Each entry holds the `ShownEntries` whose identity is in its key, so that no other can take that identity.
        self.bodies: dict[object, tuple[entries.ShownEntries, list[str]]] = {}

    def shown_entries(self, market_data: SymbolMarketData, scope: MarketDataScope) -> entries.ShownEntries:
        if (market_data, scope) not in self._shown:
            self._shown[market_data, scope] = entries.shown_entries(market_data, scope)
        return self._shown[market_data, scope]


class Phases:
    """The exchange's phase of the day. The clock gives no event at a boundary, so it is polled."""

    def __init__(self, market: MarketView) -> None:
        self._market = market
        self.log: UpdateLog[Phase] = UpdateLog()
        self._stages = stages(market.day)
        self.now = self._read()

    def _place(self) -> int:
        return bisect_right(self._stages, self._market.now, key=attrgetter("start")) - 1

    def _read(self) -> Phase:
        market, stage = self._market, self._stages[self._place()]
        in_day = stage.trading and bool(market.symbols)
        halted = in_day and all(market.symbol(name).state is not TradingState.TRADING for name in market.symbols)
        return Phase(market.day, stage, halted)

    def poll(self, statuses_changed: bool) -> bool:
        """Read the phase again. Returns whether it has changed."""
        market, before = self._market, self.now
        if market.day is not before.day:
            self._stages = stages(market.day)
        elif not statuses_changed and self._stages[self._place()] is before.stage:
            return False
        else:
            passed = self._stages[self._stages.index(before.stage) + 1 : self._place()]
            self.log.items += (before._replace(stage=stage) for stage in passed)
        self.now = self._read()
        if self.now != before:
            self.log.items.append(self.now)
        return self.now != before


class Watch(Protocol):
    @property
    def source(self) -> SymbolMarketData | Phases: ...

    def first_messages(self) -> Iterator[Message]: ...

    def updates(self, turn: PublishTurn) -> Iterator[Message]: ...


class BookWatch:
    def __init__(
        self, market_data: SymbolMarketData, subscription: SubscriptionRequest, naming: str, version: Version
    ) -> None:
        self.source, self._scope, self._naming = market_data, subscription.scope, naming
        self._head = f"262={subscription.id}\x01"
        self._trades = entries.TRADE in self._scope.kinds
        self._total = self._trades and not version.since("4.4")
        self._fix_5 = version.since("5.0")
        self._seen, self._place = entries.shown_entries(market_data, self._scope), market_data.prints.end

    def first_messages(self) -> Iterator[Message]:
        yield "W", self._head + entries.snapshot(self._seen, self._naming, self._total, self._fix_5)

    def updates(self, turn: PublishTurn) -> Iterator[Message]:
        now = turn.shown_entries(self.source, self._scope)
        key = self.source, self._scope, self._naming, self._total, self._fix_5, id(self._seen), self._place
        if key not in turn.bodies:
            turn.bodies[key] = self._seen, self._bodies(now)
        self._seen, self._place = now, self.source.prints.end
        for body in turn.bodies[key][1]:
            yield "X" if self._scope.incremental else "W", self._head + body

    def _bodies(self, now: entries.ShownEntries) -> list[str]:
        if not self._scope.incremental:
            return [] if now == self._seen else [entries.snapshot(now, self._naming, self._total, self._fix_5)]
        log, found = self.source.prints, []
        if self._trades:
            volume, skipped = now.volume if self._total else None, max(0, log.first - self._place)
            found = entries.trades(log.since(self._place), self._naming, volume, skipped)
        return entries.increments([*found, *entries.changes(self._seen, now, self._naming, self._fix_5)])


class StatusWatch:
    def __init__(
        self, market_data: SymbolMarketData, subscription: SubscriptionRequest, naming: str, version: Version
    ) -> None:
        self.source, self._version, self._place = market_data, version, market_data.status_updates.end
        self._head = f"324={subscription.id}\x01{naming}"

    def _message(self, update: StatusUpdate, unsolicited: str) -> Message:
        return "f", f"{self._head}325={unsolicited}\x01{security_status(self._version, update)}"

    def first_messages(self) -> Iterator[Message]:
        yield self._message(self.source.status, "N")
        if (latest := self.source.bands()).bands is not None:
            yield self._message(latest, "N")
        if update := self.source.update():
            yield self._message(update, "N")

    def updates(self, turn: PublishTurn) -> Iterator[Message]:
        log, place = self.source.status_updates, self._place
        self._place, items = log.end, log.since(place)
        if place < log.first:  # Updates may have pushed out the latest changes
            kinds = set(map(type, items))
            if BandsChanged not in kinds and (latest := self.source.bands()).bands is not None:
                items.insert(0, latest)
            if SymbolStatus not in kinds:
                items.insert(0, self.source.status)
        return (self._message(item, "Y") for item in items)


class SessionWatch:
    def __init__(self, phases: Phases, subscription: SubscriptionRequest, version: Version) -> None:
        self.source, self._version, self._place = phases, version, phases.log.end
        self._head = f"335={subscription.id}\x01336={SESSION_ID}\x01"

    def _message(self, phase: Phase, unsolicited: str) -> Message:
        return "h", f"{self._head}325={unsolicited}\x01{session_status(self._version, phase)}"

    def first_messages(self) -> Iterator[Message]:
        yield self._message(self.source.now, "N")

    def updates(self, turn: PublishTurn) -> Iterator[Message]:
        log, place = self.source.log, self._place
        self._place = log.end
        return (self._message(phase, "Y") for phase in log.since(place))
