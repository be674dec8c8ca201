"""Every feed of an exchange, put under its faults."""

import asyncio
from collections.abc import Callable, Mapping

from feeds.publishers.udp import Channel
from feeds.tcp import TcpServer
from gateway.hosting.feed_faults.connections import StallingTransport, Stalls
from gateway.hosting.feed_faults.holdback import Holdback
from gateway.hosting.feed_faults.lines import FaultyLine
from gateway.sessions.faults import Faults


class FeedTampering:
    def __init__(self, faults: Faults, channels: Mapping[str, Channel]) -> None:
        self._faults = faults
        self._lines = [FaultyLine(key, channel, faults) for key, channel in channels.items()]
        self._stalls = Stalls(faults)
        self._bursts: list[Holdback] = []
        faults.release_feeds = self._release

    def add_line(self, key: str, channel: Channel) -> None:
        self._lines.append(FaultyLine(key, channel, self._faults))

    def protocol(self, server: TcpServer) -> asyncio.Protocol:
        """A new connection to a TCP feed. Those that wait only to end must not use up the file descriptors."""
        connections, limit = self._stalls.connections, server.policy.max_connections
        if len(connections) > limit:
            for connection in [each for each in connections if each.closed][:-limit]:
                connection.abort()
        return StallingTransport(server.key, server.protocol(), self._stalls)

    def is_holding_packets(self) -> bool:
        return any(line.is_holding() for line in self._lines)

    def is_delaying_packets(self) -> bool:
        return any(line.holdback for line in self._lines)

    def _release(self) -> None:
        for line in self._lines:
            line.stop_reordering()
        streams = (connection.holdback for connection in self._stalls.connections)
        self._bursts = [holdback for holdback in (*(line.holdback for line in self._lines), *streams) if holdback]
        for holdback in self._bursts:
            holdback.release()

    def sent_check(self) -> Callable[[], bool]:
        """A test of whether all that has been released is sent. Nobody waits for what a fault still holds."""
        bursts = self._bursts = [holdback for holdback in self._bursts if holdback.is_bursting()]
        return lambda: not any(holdback.is_bursting() for holdback in bursts)
