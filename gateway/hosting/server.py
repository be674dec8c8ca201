"""Running an exchange: the listeners and tasks, the ready file, and a clean stop."""

import asyncio
import contextlib
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import structlog

from bzxsim.wire import Wire
from bzxsim.wire.feed_keys import line_b_key, unit_key
from engine.values.listing import Listing
from feeds.feed import Feed
from feeds.publishers.soup_server import SoupServer
from feeds.publishers.subscriptions import StreamServer
from feeds.publishers.top_server import TopServer
from feeds.publishers.udp import UdpPublisher, pack_for_line_b
from feeds.recovery.gap_proxy import GapProxy
from feeds.recovery.spin import SpinServer
from feeds.recovery.spin_snapshot import SpinSnapshot, symbol_mappings, take_spin_snapshot
from feeds.slices import at_once
from feeds.tcp import LoginPolicy
from gateway.errors import UserError
from gateway.exchange import Exchange, Publisher
from gateway.hosting import ready_file
from gateway.hosting.feed_faults.tampering import FeedTampering
from gateway.hosting.listening import TcpListeners
from gateway.hosting.network import Network
from gateway.hosting.tasks import Restarted, RestartedPublisher, supervised
from gateway.journal.fatal import on_loop_error
from gateway.journal.fault_log import FaultLog
from gateway.journal.opening import new_origin, open_journal
from gateway.market.flows import Flow
from gateway.sessions.accounts import admits_subscriber
from gateway.sessions.boe.acceptor import BoeAcceptor
from gateway.sessions.connection import Acceptor, Connection, PortContext
from gateway.sessions.fix.acceptor import FixAcceptor
from gateway.sessions.fix.dialect.supplies import checked_dialects
from gateway.sessions.fix.inquiries.subscriptions.publisher import FixPublisher
from gateway.sessions.purge.boe import BoePurgeAcceptor
from gateway.sessions.purge.fix import FixPurgeAcceptor
from gateway.settings.model import Settings

if TYPE_CHECKING:
    from feeds.publishers.recording import PcapRecorder

log = structlog.get_logger()

T = TypeVar("T")

_TICK_S = 0.1
_LOGOUT_WAIT_S = 1.0
_DELIVERY_WAIT_S = 20.0
_POLL_S = 0.005
ACCEPTORS: dict[str, Callable[[Connection], Acceptor]] = {
    "fix": FixAcceptor,
    "fix_plain": FixAcceptor,
    "drop": FixAcceptor,
    "boe": BoeAcceptor,
    "boe_purge": BoePurgeAcceptor,
    "fix_purge": FixPurgeAcceptor,
}


def run(main: Coroutine[Any, Any, T]) -> T:
    # A collection keeps every client waiting, so each walks only young objects. The day's change has the full one.
    gc.freeze()
    gc.set_threshold(20_000, 0, 1_000_000)
    if sys.platform == "win32" or os.environ.get("BZXSIM_EVENT_LOOP") == "asyncio":
        return asyncio.run(main)
    import uvloop

    return uvloop.run(main)


def stop_signal(on_eof: bool = False) -> asyncio.Event:
    """An event that SIGINT or SIGTERM sets. With `on_eof`, so does the end of standard input, as a parent dies."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        if sys.platform == "win32":
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        else:
            loop.add_signal_handler(number, stop.set)

    def watch_input() -> None:
        while os.read(0, 4096):
            pass
        with contextlib.suppress(RuntimeError):
            loop.call_soon_threadsafe(stop.set)

    if on_eof:
        threading.Thread(target=watch_input, daemon=True).start()
    return stop


@contextlib.asynccontextmanager
async def serving(
    settings: Settings, fresh: bool = False, flow: Flow | None = None, listings: Sequence[Listing] | None = None
) -> AsyncIterator[Exchange]:
    """Run an exchange that listens inside the block. Leaving the block logs clients out and takes a snapshot."""
    ready = None if settings.ready_file is None else Path(settings.ready_file)
    if ready is not None:
        ready_file.remove_if_stale(ready)
    asyncio.get_running_loop().set_exception_handler(on_loop_error)
    origin, dialects = new_origin(settings, listings), checked_dialects(settings)
    with Network(settings) as network, open_journal(settings, origin, fresh) as journal:
        network.open_for_day(journal.state.origin.wire, len(journal.state.origin.unit_starts) + 1)
        server = _Server(Exchange(settings, journal, dialects, flow), network)
        try:
            await server.start()
            with ready_file.announced(ready, server.exchange.addresses) if ready else contextlib.nullcontext():
                yield server.exchange
        finally:
            await server.stop()


def login_policy(settings: Settings, refused: Callable[[str, str, str, str], None]) -> LoginPolicy:
    limits, admits = settings.limits, partial(admits_subscriber, settings)
    return LoginPolicy(admits, refused, limits.connections, limits.logon_seconds, limits.feed_silence_seconds)


def open_recorder(settings: Settings, resume: bool) -> "contextlib.closing[PcapRecorder]":
    from feeds.publishers.recording import PcapRecorder

    try:
        return contextlib.closing(PcapRecorder(Path(str(settings.pcap)), settings.feeds.interface, resume))
    except OSError as error:
        raise UserError(f"cannot write {settings.pcap}: {error.strerror}") from None


class _Server:
    def __init__(self, exchange: Exchange, network: Network) -> None:
        self.exchange, self._network, self._settings = exchange, network, exchange.settings
        self._ports = [exchange.port(key) for key in ACCEPTORS if key in network.listeners]
        self._engine_task: asyncio.Task[None] | None = None
        self._listeners = TcpListeners(self._settings.limits, exchange.sessions.refuse)
        self._exporting: Callable[[], bool] = bool
        self._clock: asyncio.Task[None] | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._cleanups = contextlib.AsyncExitStack()
        exchange.addresses = network.addresses()

    def _spawn(self, name: str, work: Callable[[], Awaitable[None]]) -> Restarted:
        restarted = Restarted(name, work)
        self._tasks.append(supervised(restarted.run()))
        return restarted

    async def start(self) -> None:
        from gateway.control.http import start_http  # a hunt has no use for it, and starts sooner without

        exchange, network, listeners = self.exchange, self._network, self._listeners
        self._record_channels()
        tampering = FeedTampering(exchange.faults, network.channels)
        publishers = [*self._start_feeds(), tampering]
        self._engine_task = supervised(exchange.engine_task.run())
        await exchange.begin()
        if exchange.queue.problem is not None:
            raise UserError(exchange.queue.problem)
        exchange.publishers = publishers
        for key, feed_server in exchange.feed_servers.items():
            listeners.listen(key, network.listeners[key], partial(tampering.protocol, feed_server))
        for port in self._ports:
            tls = network.tls if port.key in self._settings.tls.ports else None
            listeners.listen(port.key, network.listeners[port.key], partial(Connection, port, ACCEPTORS[port.key]), tls)
        http = await start_http(exchange, listeners.for_the_api)
        self._cleanups.push_async_callback(http.stop)
        self._exporting = http.exporting
        listeners.listen("http", network.listeners["http"], http.protocol)
        exchange.clock.rebase()
        self._spawn("the clock", exchange.clock.run)
        self._clock = self._tasks[-1]
        self._spawn("heartbeats", partial(keep_alive, self._ports))

    def _record_channels(self) -> None:
        if self._settings.pcap is not None:
            recorder = self._cleanups.enter_context(open_recorder(self._settings, self.exchange.resumed))
            for channel in self._network.channels.values():
                channel.record = recorder.record

    def _start_feeds(self) -> list[Publisher]:
        exchange, settings, channels = self.exchange, self._settings, self._network.channels
        data, servers = exchange.feeds, exchange.feed_servers
        policy = login_policy(settings, exchange.sessions.refuse)

        def spin_snapshot(unit: int) -> SpinSnapshot:
            if exchange.queue.problem is not None:  # the engine is then ahead of what is stored
                raise EOFError
            return take_spin_snapshot(exchange.market, data, unit)

        def mappings(unit: int) -> list[bytes]:
            return at_once(symbol_mappings(exchange.market, data, unit))

        def spin_server(feed: Feed) -> SpinServer:
            defined = partial(symbol_mappings, exchange.market, data, feed.unit) if data.wire >= Wire.Y2026 else None
            return SpinServer(unit_key("spin", feed.unit), feed, partial(spin_snapshot, feed.unit), policy, defined)

        rate = settings.feeds.udp_bytes_per_second
        udp: list[UdpPublisher] = []
        for feed in (*data.depth_udp, data.auction_udp):
            repeated = list if feed is data.auction_udp else partial(mappings, feed.unit)
            udp.append(UdpPublisher(feed, channels[feed.key], rate, repeated))
            if line_b := channels.get(line_b_key(feed.key)):
                udp.append(UdpPublisher(feed, line_b, rate, repeated, pack_for_line_b))
        tcp: list[StreamServer] = [SoupServer(data.depth_tcp, policy), SoupServer(data.auction_tcp, policy)]
        if exchange.last_sale is not None:
            tcp.append(SoupServer(exchange.last_sale.feed, policy))
        if exchange.top is not None:
            tcp.append(TopServer(exchange.top, exchange.market, policy))
        proxy = GapProxy(data.depth_udp, [channels[unit_key("gap_udp", feed.unit)] for feed in data.depth_udp], policy)
        servers.update((server.key, server) for server in (*tcp, proxy, *map(spin_server, data.depth_udp)))
        self._spawn("the gap proxy", proxy.run)
        running: list[UdpPublisher | FixPublisher] = [*udp, exchange.fix_publisher]
        return [*(RestartedPublisher(each, self._spawn(type(each).__name__, each.run)) for each in running), *tcp]

    async def stop(self) -> None:
        if self._engine_task is None:
            await self._end_tasks()
            return
        exchange, queue = self.exchange, self.exchange.queue
        queue.stopping = True
        exchange.faults.clear_at({*self._network.channels, *exchange.feed_servers})
        await self._listeners.stop_accepting()
        if self._clock is not None:
            self._clock.cancel()
        await queue.call(partial(exchange.sessions.log_out_all, "the exchange is stopping", wait=True))
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _DELIVERY_WAIT_S
        await self._wait_while(self._is_delivering, deadline)
        await self._wait_while(lambda: any(each.connection for each in exchange.sessions), loop.time() + _LOGOUT_WAIT_S)
        await queue.call(partial(exchange.sessions.log_out_all, "the exchange is stopping", wait=False))
        await self._end_tasks()
        self._listeners.close_all()
        await self._wait_while(self._listeners.delivering, deadline)
        self._listeners.cut_all()
        await exchange.engine_task.finish()
        await self._engine_task

    def _is_delivering(self) -> bool:
        resending = any(connection.outbox.is_flowing() for connection in _connections(self._ports))
        return resending or self._exporting() or self._listeners.delivering()

    async def _wait_while(self, condition: Callable[[], bool], deadline: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout_at(deadline):
                await self.exchange.drained()
                while condition():
                    await asyncio.sleep(_POLL_S)
                    await self.exchange.drained()

    async def _end_tasks(self) -> None:
        for task in self._tasks:
            task.cancel()
        await self._cleanups.aclose()
        await asyncio.gather(*self._tasks, return_exceptions=True)


def _connections(ports: Sequence[PortContext]) -> list[Connection]:
    return [connection for port in ports for connection in port.connections]


async def keep_alive(ports: Sequence[PortContext]) -> None:
    """Tell the ports' connections how the wall clock moves, for their heartbeats and their limits."""
    last, faults = time.monotonic(), FaultLog()
    while True:
        await asyncio.sleep(_TICK_S)
        # Time for which we ourselves were stalled is not a client's silence.
        elapsed, last = min(time.monotonic() - last, 5 * _TICK_S), time.monotonic()
        for connection in _connections(ports):
            try:
                connection.tick(elapsed)
            except Exception as error:
                faults.note(error, "a connection is cut", port=connection.port.key, peer=connection.peer)
                await connection.port.queue.call(partial(connection.abort, "an internal error", silently=True))
