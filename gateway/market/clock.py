"""Market time: running at a speed, paused, or jumping. It reaches the engine only as commands on the queue."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Protocol

from engine.commands import Advance, StartDay
from engine.values.schedule import SECOND, TradingDay
from engine.view import MarketView
from gateway.intake.queue import RequestQueue
from gateway.intake.requests import Script
from gateway.settings.model import Settings
from gateway.settings.trading_days import next_trading_date, trading_day

_SLICE_EVENTS = 1000
_POLL_S = 0.02


class Flow(Protocol):
    """What acts from inside, in market time: the background market, a recording, the holds or a push."""

    def next_due(self, market: MarketView) -> int: ...

    def act(self, market: MarketView) -> Script[None]:
        """The commands that are due now."""


class MarketClock:
    def __init__(
        self,
        queue: RequestQueue,
        market: MarketView,
        settings: Settings,
        speed: float,
        flow: Flow | None,
        drained: Callable[[], Awaitable[None]],
    ) -> None:
        self.lock = asyncio.Lock()  # held through a jump or a reset
        self.speed, self.follows_the_wall = speed, settings.clock == "wall"
        self.flows = [] if flow is None else [flow]
        self._queue, self._market, self._schedule, self._drained = queue, market, settings.schedule, drained
        self.rebase()

    def rebase(self) -> None:
        self._base, self._since = self._market.now, time.monotonic()

    def _target(self) -> int:
        return self._base + int((time.monotonic() - self._since) * self.speed * SECOND)

    def _is_running(self) -> bool:
        return bool(self.speed) and not self.lock.locked() and self._queue.problem is None

    def set_speed(self, speed: float) -> Script[None]:
        self.speed = speed
        yield Advance(self._market.now)  # so that the speed is stored
        self.rebase()

    def quiet_step(self) -> Advance | None:
        """What brings a running clock up to date, if nothing falls due on the way. Most batches open with it."""
        if not self._is_running() or self._market.day_ended:
            return None
        target = self._target()
        return Advance(target) if self._market.now < target < self._next_due() else None

    def catch_up(self) -> Script[None]:
        """Bring a running clock up to date through what falls due. If the machine cannot keep up, it runs slower."""
        if not self._is_running():
            return
        market, target = self._market, self._target()
        if market.day_ended:
            tomorrow = self._next_day()
            yield StartDay(tomorrow, max(tomorrow.first, market.now))
        elif (yield from self._step(min(target, market.day.end))) and not market.day_ended:
            return
        elif market.day_ended and (tomorrow := self._next_day()).first == tomorrow.midnight:
            yield StartDay(tomorrow, tomorrow.first)  # open around the clock, so no order may fall between the days
        self.rebase()

    def _next_day(self) -> TradingDay:
        return trading_day(next_trading_date(self._market.day.date), self._schedule, self._market.rules.edition)

    def _next_due(self) -> int:
        market = self._market
        due = market.next_due()
        for flow in self.flows:
            if (time_due := flow.next_due(market)) < due:
                due = time_due
        return due

    def _step(self, target: int) -> Script[bool]:
        """Advance toward `target` by at most one slice of work. Returns whether it was reached."""
        market, budget = self._market, _SLICE_EVENTS
        while budget > 0:
            if market.day_ended and target >= (tomorrow := self._next_day()).midnight:
                yield StartDay(tomorrow, min(target, tomorrow.first))
            due, acting = market.next_due(), []
            for flow in self.flows:
                if (time_due := flow.next_due(market)) < due:
                    due, acting = time_due, [flow]
                elif time_due == due:
                    acting.append(flow)
            if due > target:
                if target > market.now:
                    yield Advance(target)
                return True
            budget -= 5 + len((yield Advance(due)))
            for flow in acting:
                yield from flow.act(market)
        return False

    async def jump(self, target: int) -> None:
        """Move the clock in slices, so that sessions are served and subscribers keep up. The caller holds `lock`."""
        try:
            while self._queue.problem is None and not await self._queue.run(self._step(target)):
                await self._drained()
        finally:
            self.rebase()

    async def run(self) -> None:
        """Asks for a batch whenever something is due."""
        market = self._market
        while True:
            wait_s = _POLL_S
            if self._is_running():
                # With nothing due, a command a second keeps the stored clock fresh.
                due = min(self._next_due(), market.now + int(self.speed * SECOND) + 1)
                wait_s = min(wait_s, (due - self._target()) / SECOND / self.speed)
                if wait_s <= 0 or market.day_ended:
                    await self._queue.caught_up()
                    await self._drained()
            await asyncio.sleep(max(0.001, wait_s))
