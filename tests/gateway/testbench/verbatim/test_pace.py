"""When a verbatim replay sends each packet."""

import asyncio
import struct
from types import SimpleNamespace

import pytest

from gateway.testbench.replaying.verbatim import player
from gateway.testbench.replaying.verbatim.host import Outlet
from gateway.testbench.replaying.verbatim.lines import Line
from gateway.testbench.replaying.verbatim.pacing import Pace
from tests.gateway.testbench import traffic as t

LINES = {unit: Line(b"", unit) for unit in (1, 2)}
BEAT, HALF = t.block(1), 500_000_000
MIDNIGHT = struct.pack("<BBIIII", 18, 0xB1, 0, 0, 0, 20260615)


def at(seconds, offset=0, unit=1):
    return t.block(1, t.time(t.TEN + seconds), t.add(1, offset), unit=unit)


def later(offset, unit=1):
    return t.block(1, t.add(1, offset), unit=unit)


@pytest.mark.parametrize("batch", [1, 100])
@pytest.mark.parametrize(
    ("packets", "seconds"),
    [
        ([at(0), later(HALF), at(3), at(4, HALF)], [0, 0.5, 3, 4.5]),
        ([BEAT, later(HALF), at(0), BEAT, b"", BEAT, at(8), BEAT], [0, 0, 0, 2, 4, 6, 8, 8]),
        ([at(0), t.block(1, t.add(1, HALF), t.time(t.TEN + 2), t.add(2, 0)), later(HALF)], [0, 2, 2.5]),
        ([at(0), t.block(1, struct.pack("<BBII", 10, 0x20, t.TEN + 5, 0))], [0, 5]),
        ([at(0), at(2, unit=2), later(HALF), later(HALF, unit=2), at(3)], [0, 2, 2, 2.5, 3]),
        ([at(0), at(5), at(3), at(4), at(6)], [0, 5, 5, 5, 6]),  # out of order
        ([at(0), at(500), at(0), at(501)], [0, 500, 500, 501]),  # an old packet again
        ([at(0), at(500), at(0), at(2), at(3)], [0, 500, 500, 502, 503]),  # a new day
        ([at(0), t.block(1, MIDNIGHT), later(HALF), t.block(1, t.time(7))], [0, 0, 0.5, 7]),
        ([at(0), at(10**9, 4 * 10**9), at(3600)[:-1], at(3)], [0, 1, 2, 3]),  # damage stops nothing
    ],
)
def test_the_speed_follows_the_time_messages(packets, seconds, batch):
    sent = [(LINES[2 if packet[3:4] == b"\2" else 1], packet) for packet in packets]
    timed = list(Pace(speed=2).timed(sent[start : start + batch] for start in range(0, len(sent), batch)))
    assert [each for some, _ in timed for each in some] == sent
    assert [2 * due for _, dues in timed for due in dues] == pytest.approx(seconds)


@pytest.mark.parametrize("rate", [50, 20_000])
async def test_a_rate_is_kept_evenly_and_a_stall_is_made_up_without_a_flood(monkeypatch, rate):
    clock, times = SimpleNamespace(now=0.0, stall=0.2), []

    async def sleep(seconds):
        clock.now += seconds
        if clock.now > 0.1:
            clock.now, clock.stall = clock.now + clock.stall, 0

    monkeypatch.setattr(player, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(player, "asyncio", SimpleNamespace(sleep=sleep))
    channel = SimpleNamespace(send=lambda packets: times.extend([clock.now] * len(packets)))
    host = SimpleNamespace(outlets={LINES[1]: Outlet("", channel, len)}, wait_for_held_packets=lambda: asyncio.sleep(0))
    batches = [[(LINES[1], BEAT)] * (rate // 50)] * 50
    await player.Player(host, rate).play(Pace(packets_per_second=rate).timed(batches))
    lateness = [time - number / rate for number, time in enumerate(times)]
    assert len(times) == rate and min(lateness) > -1e-9 and max(lateness) > 0.19 and lateness[-1] < 0.002
    span = rate // 10  # these would take 100 ms
    assert min(end - start for start, end in zip(times, times[span:], strict=False)) > 0.06
