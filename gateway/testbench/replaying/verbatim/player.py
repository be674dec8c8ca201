"""Sending a capture's packets when they are due."""

import asyncio
import time
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable

from gateway.testbench.replaying.verbatim.capture import Packet
from gateway.testbench.replaying.verbatim.host import Host
from gateway.testbench.replaying.verbatim.lines import Line
from gateway.testbench.replaying.verbatim.pacing import Timed

_TURN = 256  # packets, after which requests are answered
_TICK_S = 0.001  # the shortest sleep of the event loop
_CATCHING_UP = 1.5  # times a given rate, so that a stall is not followed by a flood


class Player:
    def __init__(self, host: Host, packets_per_second: float | None) -> None:
        self.sent: Counter[Line] = Counter()
        self.seconds = 0.0  # from the first packet to the latest
        self._host = host
        self._peak_rate = packets_per_second and packets_per_second * _CATCHING_UP

    async def play(self, timed: Iterable[Timed]) -> None:
        start = rested = None
        for packets, dues in timed:
            done = 0
            while done < len(packets):
                now = time.monotonic()
                if start is None or rested is None:
                    start = rested = now
                end = bisect_right(dues, now - start, done, min(len(packets), done + _TURN))
                if end == done or now < rested:
                    await asyncio.sleep(max(_TICK_S, start + dues[done] - now))
                    continue
                if self._peak_rate:
                    end = min(end, done + 1 + int(2 * _TICK_S * self._peak_rate))
                    rested = max(rested, now - 2 * _TICK_S) + (end - done) / self._peak_rate
                self._send(packets[done:end])
                done, self.seconds = end, time.monotonic() - start
                if done < len(packets):
                    await asyncio.sleep(0)
            await asyncio.sleep(0)
        await self._host.wait_for_held_packets()

    def _send(self, packets: list[Packet]) -> None:
        played, outlets = defaultdict[Line, list[bytes]](list), self._host.outlets
        for line, packet in packets:
            played[line].append(packet)
        if len(played) == 1:
            outlets[line].channel.send(played[line])
        else:  # one by one, to keep the order among the lines
            for line, packet in packets:
                outlets[line].channel.send((packet,))
        for line, run in played.items():
            outlets[line].keep(run)
            self.sent[line] += len(run)
