"""Memory comes back after a reset, and the exchange stops when there is none."""

import asyncio
import gc
import subprocess
import sys
import weakref
from pathlib import Path

import pytest

from engine import commands as c
from engine.core import Engine
from gateway.core import committer
from gateway.core.order_gate import OrderGate
from gateway.core.outputs import Outputs
from gateway.journal import fatal, state
from tests.system.rig import Rig

ROOT = Path(__file__).parents[3]


class Exited(BaseException):
    pass


def no_memory(*_):
    raise MemoryError


async def test_a_reset_frees_the_old_history_without_waiting_for_the_collector(monkeypatch):
    monkeypatch.setattr(committer, "SWEEP_AFTER", 1)
    async with Rig() as rig:
        history = weakref.ref(rig.exchange.history)
        gc.disable()
        try:
            await rig.exchange.reset(None)
            assert history() is None
        finally:
            gc.enable()


async def halt(rig):
    await rig.apply(c.Halt("TEST"))


async def reset(rig):
    await rig.exchange.reset(None)


async def roll(rig):
    await rig.exchange.clock.jump(rig.exchange.market.now + 86_400_000_000)


async def order(rig):
    rig.connect("A").request("D", {11: "a", 55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "9.00"})
    await rig.settle()


async def halt_and_fail(rig):
    def script():
        yield c.Halt("TEST")
        no_memory()

    await rig.exchange.queue.run(script())


@pytest.mark.parametrize(
    ("work", "place"),
    [
        (halt, (Engine, "apply")),
        (halt, (Outputs, "collect")),
        (reset, (Engine, "start_over")),
        (roll, (state, "encode")),
        (order, (OrderGate, "checks")),
        (halt_and_fail, None),
    ],
)
async def test_it_stops_wherever_memory_runs_out_and_stores_no_half(tmp_path, monkeypatch, capfd, work, place):
    def leave(code):
        raise Exited(code)

    rig = await Rig(data_dir=tmp_path).__aenter__()
    with monkeypatch.context() as patch:
        patch.setattr(fatal.os, "_exit", leave)
        if place:
            patch.setattr(*place, no_memory)
        asking = asyncio.create_task(work(rig))
        await asyncio.wait([asking, rig.task], return_when=asyncio.FIRST_COMPLETED)
        asking.cancel()
    with pytest.raises(Exited, match="70"):
        await rig.__aexit__()
    rig._stack.close()
    assert "out of memory" in capfd.readouterr().err
    async with Rig(data_dir=tmp_path) as rig:
        assert rig.exchange.market.symbol("TEST").state.name == "TRADING"


EXHAUST = """
import resource, structlog
from gateway.journal.fatal import die

def fail(*_):
    raise MemoryError

{}
resource.setrlimit(resource.RLIMIT_AS, (100 << 20, 100 << 20))
hoard = None
try:
    while True:
        hoard = hoard, bytes(100)
except MemoryError as error:
    die(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
@pytest.mark.parametrize("logging", ["", "structlog.configure(processors=[fail])"])
def test_the_cause_is_told_with_no_memory_left_even_if_the_log_fails(logging):
    run = subprocess.run([sys.executable, "-c", EXHAUST.format(logging)], cwd=ROOT, capture_output=True, timeout=60)
    assert (run.returncode, b"out of memory" in run.stdout + run.stderr) == (70, True)


def test_memory_is_recognised_inside_other_errors():
    wrapped = RuntimeError()
    wrapped.__context__ = MemoryError()
    assert fatal.out_of_memory(ExceptionGroup("tasks", [ValueError(), wrapped]))
    assert not fatal.out_of_memory(ExceptionGroup("tasks", [ValueError(), OSError()]))
