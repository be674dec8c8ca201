"""Market time: running at a speed, paused, jumping, or following the wall. It reaches the engine only as commands."""

import asyncio
import time
from collections.abc import Awaitable, Callable

import structlog

from engine.commands import Advance, StartDay
from engine.values.schedule import HOUR, MINUTE, NEVER, SECOND, TradingDay
from engine.view import MarketView
from gateway.intake.queue import RequestQueue
from gateway.intake.requests import Script
from gateway.journal.fault_log import FaultLog
from gateway.market.background import warm_up_start
from gateway.market.flows import Flow, Flows
from gateway.settings.model import Settings
from gateway.settings.trading_days import LAST_DATE, eastern, in_eastern, next_trading_date, trading_day, wall_time

log = structlog.get_logger()

_POLL_S = 0.02
_AWAY = MINUTE  # so far behind the wall, the process was stopped or suspended
_SLICES_AFTER_AWAY = 100  # in a row, so that whoever comes first is not served at a time long past
_LONGEST_CATCH_UP = 14 * 24 * HOUR  # days before that would leave no trace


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
        """`flow` is the background market, or a recording in its place."""
        self.lock = asyncio.Lock()  # held through a jump or a reset
        self.speed, self.follows_the_wall = speed, settings.clock == "wall"
        self.problem: str | None = None  # why it has stopped by itself
        self.flows, self._background = Flows(market), flow
        self.flows += [] if flow is None else [flow]
        self._queue, self._market, self._schedule, self._drained = queue, market, settings.schedule, drained
        self._faults, self._stands_still = FaultLog(), False
        self.rebase()

    def start_over(self, speed: float) -> None:
        self.speed, self.problem = 1.0 if self.follows_the_wall else speed, None
        self.flows.start_over()

    def rebase(self) -> None:
        self._base, self._since = self._market.now, time.monotonic()

    def _target(self) -> int:
        if not self.follows_the_wall:
            return self._base + int((time.monotonic() - self._since) * self.speed * SECOND)
        wall, now = wall_time(), self._market.now  # the monotonic clock does not count a suspension
        if wall >= now:
            self._stands_still = False
        elif now - wall > SECOND and not self._stands_still:
            self._stands_still = True
            log.warning(
                "the system's clock is behind market time, which stands still until it is reached; "
                "if market time is the wrong one, reset the exchange",
                market_time=in_eastern(now),
                system_time=in_eastern(wall),
            )
        return max(wall, now)

    def _is_running(self) -> bool:
        return bool(self.speed) and not self.lock.locked() and self._queue.problem is None

    def _stop(self, why: str) -> None:
        if why != self.problem:
            log.error("the clock has stopped", cause=why)
        self.speed, self.problem = 0.0, why

    def set_speed(self, speed: float) -> Script[None]:
        self.speed, self.problem = speed, None
        self._stop_at_the_calendars_end()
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
        try:
            yield from self._follow_the_wall() if self.follows_the_wall else self._run_on()
        except Exception as error:
            self._faults.note(error, "the clock cannot go on")
            self._stop("an internal error has stopped the clock; the exchange's log has the details")

    def _follow_the_wall(self) -> Script[None]:
        target = self._target()
        for _ in range(_SLICES_AFTER_AWAY if target - self._market.now > _AWAY else 1):
            self._queue.turn.begin()
            if (yield from self._step(target)):
                return

    def _run_on(self) -> Script[None]:
        """A simulated clock skips the time between two days."""
        market = self._market
        if not market.day_ended:
            if (yield from self._step(min(self._target(), market.day.end))) and not market.day_ended:
                return
            if not self._next_day_is_at_once():
                self.rebase()
                return
        tomorrow = self._next_day(market.now)
        yield from self._step(market.now if tomorrow is None else max(market.now, tomorrow.first))
        self.rebase()

    def _next_day(self, target: int) -> TradingDay | None:
        """The day to start on the way to `target`. It is None while today lasts, and at the calendar's end."""
        market = self._market
        if not market.day_ended:
            return None
        date = market.day.date
        if self.follows_the_wall:
            date = max(date, eastern(target - _LONGEST_CATCH_UP).date())
        if (date := next_trading_date(date)) > LAST_DATE:
            return None
        return trading_day(date, self._schedule, market.rules.edition)

    def _next_day_is_at_once(self) -> bool:
        """Whether a day has just ended on an exchange that is open around the clock. No order may fall between."""
        now = self._market.now
        tomorrow = self._next_day(now) if now == self._market.day.end else None
        return tomorrow is not None and tomorrow.first == tomorrow.midnight

    def _start_of(self, day: TradingDay, target: int) -> int:
        if not self.follows_the_wall:
            return min(target, day.first)
        # A day that we have missed whole needs only its end, which ages and expires the orders that live across days.
        return day.midnight if target < day.end else min(day.close, day.end - 1)

    def _next_due(self) -> int:
        return self.flows.first_due(self._market.next_due())[0]

    def _step(self, target: int) -> Script[bool]:
        """Advance toward `target` until the turn is over. Returns whether it was reached."""
        market, flows, wall = self._market, self.flows, self.follows_the_wall
        while True:
            if wall and self._background is not None and target - market.now > _AWAY:
                flows.rest(self._background, until=warm_up_start(market.day, target))
            tomorrow, start = self._next_day(target), NEVER
            if tomorrow is not None and target >= tomorrow.midnight:
                start = max(market.now, self._start_of(tomorrow, target))
            # On a simulated clock, the engine's own work of a night that is skipped waits for the day's start.
            due, acting = flows.first_due(min(start, market.next_due()) if wall or start == NEVER else start)
            if due > target:
                if target > market.now:
                    yield Advance(target)
                self._stop_at_the_calendars_end()
                return True
            yield StartDay(tomorrow, start) if tomorrow is not None and due == start else Advance(due)
            for flow in acting:
                yield from flows.act(flow)
            if self._queue.turn.is_over() and not self._next_day_is_at_once():
                return False

    def _stop_at_the_calendars_end(self) -> None:
        if self._market.day_ended and self._market.day.date == LAST_DATE:
            self._stop(f"the calendar ends with {LAST_DATE}; reset the exchange, or start it with --fresh")

    async def jump(self, target: int) -> None:
        """Move the clock in slices, so that sessions are served and subscribers keep up. The caller holds `lock`."""
        try:
            while self._queue.problem is None and not await self._queue.run(self._step(target)):
                await self._drained()
        finally:
            self.rebase()

    async def resume(self) -> None:
        """Go on with a stored day. The caller holds `lock`."""
        if self.follows_the_wall:
            await self.settle()
        self._stop_at_the_calendars_end()

    async def settle(self) -> None:
        """Do all that is due by now, which is the wall's time if the clock follows it. The caller holds `lock`."""
        await self.jump(self._target() if self.follows_the_wall else self._market.now)

    async def run(self) -> None:
        """Asks for a batch whenever something is due."""
        market = self._market
        while True:
            wait_s = _POLL_S
            if self._is_running():
                # With nothing due, a command a second keeps the stored clock fresh.
                due = min(self._next_due(), market.now + int(self.speed * SECOND) + 1)
                wait_s = min(wait_s, (due - self._target()) / SECOND / self.speed)
                if wait_s <= 0 or (market.day_ended and not self.follows_the_wall):
                    await self._queue.caught_up()
                    await self._drained()
            await asyncio.sleep(max(0.001, wait_s))
