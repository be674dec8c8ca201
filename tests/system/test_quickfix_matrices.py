"""QuickFIX, with its stock dictionaries and validation on, as an order management system's client."""

import asyncio
import contextlib
import importlib.util
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bzxsim import AsyncExchange, Exchange
from gateway.testbench.matrices.catalogue import paths_named
from gateway.testbench.matrices.runner import play_matrices
from gateway.testbench.matrices.traffic_reader import TrafficReader
from tests.support import lacking, utc
from tests.system.test_manual import serving

SETTINGS = """[DEFAULT]
ConnectionType=initiator
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
SocketNodelay=Y
HeartBtInt=30
ReconnectInterval=1
StartTime=00:00:00
EndTime=00:00:00
UseDataDictionary=Y
DataDictionary={dictionary}
[SESSION]
BeginString=FIX.{version}
SenderCompID=OMS
TargetCompID=BROKER
"""


@contextlib.contextmanager
def quickfix(exchange, version, folder):
    """Yields how to send, and a list that ends up with the messages that passed its validation."""
    if importlib.util.find_spec("quickfix") is None:
        lacking("QuickFIX is not installed")
    dictionary = Path(sys.prefix, f"share/quickfix/FIX{version.replace('.', '')}.xml")
    port = exchange.addresses["fix_plain"].split(":")[1]
    (folder / "client.cfg").write_text(SETTINGS.format(port=port, dictionary=dictionary, version=version))
    program, received = [sys.executable, Path(__file__).with_name("quickfix_relay.py"), folder / "client.cfg"], []
    with (
        ThreadPoolExecutor() as pool,
        subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process,
    ):
        try:
            pool.submit(lambda: next(line for line in process.stdout if line == "logged on\n")).result(20)
            output = pool.submit(lambda: [json.loads(line) for line in process.stdout])
            yield lambda *message: print(json.dumps(message), file=process.stdin, flush=True), received
        finally:
            process.stdin.close()
        messages = output.result(20)
    assert [fields for _, fields in messages if fields["35"] in ("3", "j")] == []
    received += [fields for direction, fields in messages if direction == "received"]


@pytest.mark.parametrize("version", ["4.2", "4.4"])
def test_it_goes_through_every_matrix_and_rejects_nothing(version, tmp_path):
    paths = paths_named("matrices")

    async def play(address, send):
        async with AsyncExchange(address) as exchange:
            return await play_matrices(paths, exchange, "OMS", timeout_s=10, send=send)

    with Exchange(start="10:00", order_states="standard") as bzx, quickfix(bzx, version, tmp_path) as (send, received):
        results = asyncio.run(play(bzx.addresses["http"], send))
    assert [check for checks in results.values() for check in checks if not check.passed] == []
    assert len(received) >= sum(bool(row.report) for path in paths for row in path.rows(version))


def test_it_gets_a_fill_in_a_symbol_that_we_never_heard_of(tmp_path):
    async def trade(address, send):
        async with AsyncExchange(address) as exchange:
            talk = await TrafficReader.join(exchange, "OMS", 10)
            send("D", {11: "first", 21: "1", 55: "NOVEL", 54: "1", 38: "700", 40: "2", 44: "31.25", 60: utc()})
            await talk.next("out", lambda tags: tags.get(39) == "2", "fill", 10)
            await talk.ping(10)

    with (
        serving(["--any-symbol", "--autofill", "--start", "10:00"], tmp_path) as address,
        Exchange(address) as bzx,
        quickfix(bzx, "4.4", tmp_path) as (send, received),
    ):
        asyncio.run(trade(address, send))
    last = received[-1]
    assert [last[tag] for tag in ("55", "150", "39", "14", "151")] == ["NOVEL", "F", "2", "700", "0"]
