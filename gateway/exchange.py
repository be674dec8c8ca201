"""The parts of one exchange, wired together, with no sockets yet."""

import asyncio
import datetime
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from msgspec.structs import replace

from engine.commands import StartDay
from engine.values.listing import SecurityType
from engine.view import MarketView
from feeds.tcp import TcpServer
from gateway.core.applier import Applier, MarkingApplier
from gateway.core.committer import Committer
from gateway.core.day_totals import DayTotals
from gateway.core.dispatcher import Dispatcher
from gateway.core.engine_task import EngineTask
from gateway.core.forgetter import Forgetter
from gateway.core.journal_writer import JournalWriter
from gateway.core.long_commands import LongCommands
from gateway.core.order_gate import OrderGate
from gateway.core.outputs import Outputs
from gateway.core.streams import Streams
from gateway.intake.queue import RequestQueue
from gateway.intake.requests import Reset, Script
from gateway.journal.history import History
from gateway.journal.opening import OpenJournal
from gateway.market.background import BackgroundMarket, warm_up_start
from gateway.market.clock import MarketClock
from gateway.market.flows import Flow
from gateway.market.lifelike.market import LifelikeMarket
from gateway.market.pushing import Pushes
from gateway.sessions.accounts import API_OWNER
from gateway.sessions.boe.session import BoeSession
from gateway.sessions.connection import PortContext
from gateway.sessions.daily_reset import DailyReset
from gateway.sessions.dialects import Dialects
from gateway.sessions.faults import Faults
from gateway.sessions.fix.inquiries.subscriptions.publisher import FixPublisher
from gateway.sessions.fix.inquiries.subscriptions.register import Subscriptions
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix_log.folder import LogFolder
from gateway.sessions.registry import Kinds, SessionRegistry
from gateway.sessions.session import SessionContext
from gateway.sessions.wall_clock import WallClock
from gateway.settings.model import NOW, Settings
from gateway.settings.trading_days import first_moment, since_midnight, trading_day, wall_time

_SESSION_KINDS: Kinds = {
    **dict.fromkeys(("fix", "fix_plain", "drop", "fix_purge"), FixSession),
    **dict.fromkeys(("boe", "boe_purge"), BoeSession),
}


class Publisher(Protocol):
    def sent_check(self) -> Callable[[], bool]:
        """A test of whether all that is stored now has been sent."""


class Exchange:
    """Changes go on `queue`, and `market` shows the result. Nothing moves until `engine_task` runs."""

    def __init__(
        self,
        settings: Settings,
        journal: OpenJournal,
        dialects: Dialects,
        flow: Flow | None = None,
        kinds: Kinds = _SESSION_KINDS,
    ) -> None:
        settings = replace(settings, clock="wall" if journal.state.origin.wall_clock else "simulated")
        self.settings, self.folder, self.resumed = settings, journal.folder, journal.resumed
        self.addresses: dict[str, str] = {}
        self.publishers: list[Publisher] = []
        self.feed_servers: dict[str, TcpServer] = {}
        state, store = journal.state, journal.store
        origin = self._origin = state.origin
        wanted = origin.market if settings.market.enabled is None else settings.market.enabled
        self.has_market = flow is None and wanted
        self.wire = origin.wire
        self.market = MarketView(state.engine)
        self.pushes = Pushes(self.market, API_OWNER, state.tables.pushes)
        self.lifelike: LifelikeMarket | None = None
        if self.has_market:
            stocks = [listing.symbol for listing in origin.listings if listing.kind is not SecurityType.OPTION]
            if origin.market_model == "lifelike":
                self.lifelike = LifelikeMarket(self.market, settings.market, stocks, state.tables.crowds, self.pushes)
            flow = self.lifelike or BackgroundMarket(settings.market, stocks, self.pushes.aim)

        self.queue = RequestQueue(settings.limits.queue)
        self.clock = MarketClock(self.queue, self.market, settings, state.speed, flow, self.drained)
        self.faults = Faults(origin.rules.seed)
        streams = Streams(store, state.streams)
        wall = WallClock(origin.wire)
        turn = self.queue.turn
        fix_log = None
        if settings.fix_log is not None:
            fix_log = LogFolder(Path(settings.fix_log), settings.journal.keep_days, self.market, turn)
            self.clock.flows.append(fix_log)
        shared = SessionContext(
            settings,
            self.faults,
            streams.open,
            origin.unit_starts,
            origin.wire,
            wall,
            self.market,
            dialects,
            turn,
            state.tables.counters,
            state.tables.spans,
            fix_log,
        )
        self.sessions = SessionRegistry(shared, kinds)

        listeners = {} if self.lifelike is None else self.lifelike.listeners
        outputs = self._outputs = Outputs(state, self.market, streams, self.sessions, listeners)
        self.top, self.last_sale = outputs.extra_feeds.top, outputs.extra_feeds.last_sale
        applier = (Applier if self.top is None else MarkingApplier)(state.engine, outputs)
        writer = None if store is None else JournalWriter(store, settings.journal, state, outputs, self.clock)
        committer = Committer(writer, applier, outputs, self.clock, self.queue)
        gate = OrderGate(self.market, applier, self.sessions, state.tables)
        self.autofill, self.holds, self.lockouts = gate.autofill, gate.holds, gate.lockouts
        outputs.on_day_end += self.lockouts.clear, state.tables.modify_counts.clear
        daily_reset = DailyReset(self.sessions, lambda _: self.clock.flows.next_due(self.holds))
        self.clock.flows += [self.holds, self.pushes, daily_reset]
        self._long_commands = LongCommands(self.market, applier, turn, state.tables)
        self.forgetter = Forgetter(self.sessions, self.holds, applier, self._long_commands)
        dispatcher = Dispatcher(self.market, applier, self.sessions, gate, self._long_commands)
        self.engine_task = EngineTask(self.queue, dispatcher, committer, self.clock, wall)
        totals = DayTotals(self.market, lambda: outputs.history)
        self._subscriptions = Subscriptions(self.market, self.sessions, totals, outputs.tap, gate.list_symbol)
        self.fix_publisher = FixPublisher(self.queue, self._subscriptions)
        self.feeds, self.totals, self.arrivals = outputs.feeds, committer.totals, state.tables.arrivals.rows

    @property
    def history(self) -> History:
        return self._outputs.history

    def port(self, key: str) -> PortContext:
        return PortContext(key, self.settings, self.queue, self.market, self.sessions, self._subscriptions, set())

    async def begin(self) -> None:
        async with self.clock.lock:
            if self.resumed:
                await self.queue.call(self._resume)
                await self.clock.resume()
            else:
                await self.clock.jump(await self.queue.run(self._start_first_day(self._origin.start)))
            self.clock.rebase()

    def _resume(self) -> None:
        """Finish what the last process left half done, and end its connections."""
        self._long_commands.resume()
        self.holds.resume()
        for session in self.sessions:
            session.release_withheld()  # its fault has ended with the process
            if session.record.logged_on:
                self.sessions.detach(session, "the exchange restarted")
        self.forgetter.resume()

    def _start_first_day(self, start: datetime.time) -> Script[int]:
        """Start the first day. Returns the time to jump to."""
        day = self.market.day
        time = max(day.midnight, wall_time()) if self.clock.follows_the_wall else day.midnight + since_midnight(start)
        first = min(time, day.end) if self.clock.follows_the_wall else time  # today may be a closed day
        yield StartDay(day, warm_up_start(day, first) if self.has_market else first)
        return time

    async def reset(self, start: datetime.time | None) -> None:
        origin, settings = self._origin, self.settings
        if self.clock.follows_the_wall:
            date, usual_start = first_moment(replace(settings, date=None))
        else:
            date, usual_start = first_moment(settings) if settings.start is NOW else (origin.date, origin.start)
        day = trading_day(date, settings.schedule, origin.rules.edition)

        def start_over() -> Script[int]:
            self.faults.clear()
            yield Reset(origin.rules, day, origin.listings)
            self.clock.start_over(origin.speed)
            self.autofill.restore()
            self.holds.start_over()
            self.lockouts.clear()
            return (yield from self._start_first_day(usual_start if start is None else start))

        async with self.clock.lock:
            await self.clock.jump(await self.queue.run(start_over()))

    async def drained(self) -> None:
        """Wait until every publisher has sent what is stored now, but for subscribers that are not reading."""
        waiting = [publisher.sent_check() for publisher in self.publishers]
        turns = itertools.count()
        while waiting := [reached for reached in waiting if not reached()]:
            await asyncio.sleep(0 if next(turns) < 3 else 0.001)
