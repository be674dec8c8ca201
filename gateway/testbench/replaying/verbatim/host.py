"""The ports of a verbatim replay: each unit's lines, the recovery servers, and the API."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import structlog

from feeds.publishers.udp import Channel
from feeds.recovery.captured_unit import CapturedSpinServer, CapturedUnit
from feeds.recovery.gap_proxy import GapProxy
from feeds.tcp import TcpServer
from gateway.hosting import ready_file
from gateway.hosting.feed_faults.tampering import FeedTampering
from gateway.hosting.listening import TcpListeners
from gateway.hosting.network import Network
from gateway.hosting.server import login_policy, open_recorder
from gateway.hosting.tasks import Restarted, supervised
from gateway.sessions.faults import Faults
from gateway.settings.model import Settings
from gateway.testbench.replaying.verbatim.lines import Line, Unit

log = structlog.get_logger()

_DELIVERY_WAIT_S = 2.0
_POLL_S = 0.005


class Outlet(NamedTuple):
    """Where a line's packets go, and what keeps them for gap requests and spins."""

    key: str
    channel: Channel
    keep: Callable[[list[bytes]], None]


class Host:
    def __init__(self, settings: Settings, network: Network, cleanups: contextlib.AsyncExitStack) -> None:
        self.settings, self.network, self.cleanups = settings, network, cleanups
        self.faults = Faults(settings.seed or 0)
        self.tampering = FeedTampering(self.faults, {})
        self.units: dict[str, CapturedUnit] = {}  # by the key of the depth line
        self.outlets: dict[Line, Outlet] = {}
        self.listeners = TcpListeners(settings.limits, _refused)
        self._policy = login_policy(settings, _refused)
        self._proxy = GapProxy([], [], self._policy)
        self.servers: dict[str, TcpServer] = {}
        self._recorder = None if settings.pcap is None else cleanups.enter_context(open_recorder(settings, False))
        self._announcement = cleanups.enter_context(contextlib.ExitStack())
        self._serve(self._proxy)
        cleanups.push_async_callback(_end, supervised(Restarted("the gap proxy", self._proxy.run).run()))

    def _serve(self, server: TcpServer) -> None:
        self.servers[server.key] = server
        self.listeners.listen(server.key, self.network.listeners[server.key], partial(self.tampering.protocol, server))

    def open_unit(self, unit: Unit) -> None:
        """The first unit has the plain keys, whatever its number."""
        suffix, channels = f"_{unit.number}" if self.units else "", self.network.channels
        lines = {"depth_udp": unit.line} | ({"depth_udp_b": unit.second_line} if unit.second_line else {})
        opened = self.network.open_unit(unit.number if self.units else None, [*lines, "gap_udp"])
        for key in opened:
            self.tampering.add_line(key, channels[key])
            channels[key].record = None if self._recorder is None else self._recorder.record
        key = f"depth_udp{suffix}"
        played = self.units[key] = CapturedUnit(key, unit.number, unit.line.first_sequence or 1)
        for (name, line), keep in zip(lines.items(), (played.take, played.take_from_second_line), strict=False):
            self.outlets[line] = Outlet(name + suffix, channels[name + suffix], keep)
        self._proxy.units[unit.number] = played.feed, channels[f"gap_udp{suffix}"]
        self._serve(CapturedSpinServer(f"spin{suffix}", played, self._policy))

    def announce(self) -> None:
        """Write the ready file, in place of any that has fewer units."""
        if self.settings.ready_file is not None:
            with self._announcement.pop_all():
                path = Path(self.settings.ready_file)
                self._announcement.enter_context(ready_file.announced(path, self.network.addresses()))

    async def wait_for_held_packets(self) -> None:
        """A delay runs its course. A packet that waits to be overtaken goes now, since none will follow it."""
        while self.tampering.is_delaying_packets():
            await asyncio.sleep(_POLL_S)
        if self.tampering.is_holding_packets():
            self.faults.release_feeds()

    async def finish(self) -> None:
        """Close the connections, once what has been written to them is delivered."""
        self.faults.clear()
        await self.listeners.stop_accepting()
        self.listeners.close_all()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_DELIVERY_WAIT_S):
                while self.listeners.delivering():
                    await asyncio.sleep(_POLL_S)
        self.listeners.cut_all()


@contextlib.asynccontextmanager
async def hosting(settings: Settings, units: list[Unit]) -> AsyncIterator[Host]:
    async with contextlib.AsyncExitStack() as cleanups:
        host = Host(settings, cleanups.enter_context(Network(settings, ("http", "grp"))), cleanups)
        cleanups.push_async_callback(host.finish)
        for unit in sorted(units, key=lambda unit: unit.number != 1):
            host.open_unit(unit)
        yield host


def _refused(port: str, name: str, peer: str, reason: str) -> None:
    log.warning("logon refused", port=port, name=name[:64], peer=peer, reason=reason)


async def _end(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.wait([task])
