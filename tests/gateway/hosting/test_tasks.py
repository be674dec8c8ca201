"""A task or a connection that fails costs only itself."""

import asyncio

import pytest
from structlog.testing import capture_logs

from bzxsim import AsyncExchange
from feeds.publishers.udp import UdpPublisher
from gateway.hosting import server, tasks
from gateway.journal.frames import Damaged
from gateway.market.clock import MarketClock
from gateway.sessions.fix.acceptor import FixAcceptor
from gateway.settings.loading import load_settings
from tests.system.rig import Rig

FLAGS = {"date": "2016-06-15", "start": "10:00", "speed": 0, "market": False, "in_memory": True, "free_ports": True}


@pytest.fixture(autouse=True)
def deaths(monkeypatch):
    deaths = []

    def die(error):
        deaths.append(error)
        raise asyncio.CancelledError

    monkeypatch.setattr(tasks, "die", die)
    monkeypatch.setattr(tasks, "RESTART_S", 0.005)
    return deaths


@pytest.mark.parametrize(("kind", "method"), [(MarketClock, "run"), (UdpPublisher, "_publish")])
async def test_a_task_that_always_fails_is_started_again_and_holds_nobody_up(monkeypatch, deaths, kind, method):
    starts = asyncio.Queue()

    async def fail(self):
        starts.put_nowait(self)
        raise KeyError("a fault")

    monkeypatch.setattr(kind, method, fail)
    with capture_logs() as logged:
        async with server.serving(load_settings(**FLAGS)) as exchange, AsyncExchange(exchange.addresses["http"]) as bzx:
            started = [await starts.get() for _ in range(10)]
            await bzx.enter_order("ZVZZT", "buy", 100, "9.00")
    assert deaths == []
    assert sum("started again" in line["event"] for line in logged) == len(set(started)) <= 2


@pytest.mark.parametrize("passes", range(8))
async def test_a_task_stops_in_whichever_pass_of_its_failure_it_is_cancelled(passes):
    starts = []

    async def fail():
        raise KeyError("a fault")

    async def work():
        starts.append(work)
        if len(starts) == 1:
            async with asyncio.TaskGroup() as group:
                group.create_task(fail())

    task = tasks.supervised(tasks.Restarted("a publisher", work).run())
    for _ in range(passes):
        await asyncio.sleep(0)
    task.cancel()
    await asyncio.wait([task])
    assert task.cancelled()
    assert len(starts) <= 1


@pytest.mark.parametrize("error", [Damaged("a bad checksum"), MemoryError()])
async def test_an_unreadable_journal_or_no_memory_ends_the_process(deaths, error):
    async def fail():
        raise ExceptionGroup("of a publisher", [error])

    await asyncio.wait([tasks.supervised(tasks.Restarted("a publisher", fail).run())])
    assert len(deaths) == 1


async def test_a_connection_whose_tick_fails_is_cut_and_the_others_tick_on(monkeypatch):
    ticked = asyncio.Queue()

    def tick(self, seconds):
        if self is broken.connection.acceptor:
            raise KeyError("a fault")
        ticked.put_nowait(seconds)

    monkeypatch.setattr(FixAcceptor, "tick", tick)
    monkeypatch.setattr(server, "_TICK_S", 0.001)
    async with Rig() as rig:
        broken, sound = rig.connect("BROKEN"), rig.connect("SOUND")
        await rig.settle()
        ticking = asyncio.create_task(server.keep_alive([broken.connection.port, sound.connection.port]))
        for _ in range(3):
            await asyncio.wait_for(ticked.get(), 10)
        ticking.cancel()
        assert (broken.connection.wire.closed, sound.connection.wire.closed) == (True, False)
        assert [session.name for session in rig.exchange.sessions if session.connection] == ["SOUND"]
