"""Descriptors, the HTTP port's limit, and the ready file."""

import asyncio
import resource
import signal
import socket
import subprocess

import pytest

from gateway.hosting.listening import TcpListeners
from gateway.hosting.ready_file import announced, remove_if_stale
from gateway.settings.model import Limits
from scripts.load import Server
from tests.support import RawFix, command, connect


@pytest.fixture
def cramped(tmp_path, closing, monkeypatch):
    """An exchange under `ulimit -n 256`."""
    start = subprocess.Popen

    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))

    monkeypatch.setattr(subprocess, "Popen", lambda *line, **options: start(*line, **options, preexec_fn=limit))
    return closing(Server(tmp_path))


def test_running_out_of_descriptors_is_named_and_harms_nobody(cramped, raw, tmp_path):
    clients = [raw(cramped, f"C{number}") for number in range(300)]

    def admitted(client):
        try:
            return client.logon() is not None
        except ConnectionError:
            return False

    assert 150 < sum(map(admitted, clients)) < 256
    assert clients[0].order()[150] == "0"
    assert "limit of 256 file descriptors" in cramped.request("sessions")["refused"][0]["reason"]
    assert "ulimit -n" in (tmp_path / "log").read_text()
    assert cramped.stop(signal.SIGTERM) == 0


def test_idle_http_connections_make_room_for_everybody_else(cramped, closing, tmp_path):
    idle = [closing(connect(cramped.addresses["http"])) for _ in range(260)]
    assert cramped.request("status")["speed"] == 1
    assert idle[0].recv(1) == b""
    client = RawFix(cramped).logged_on()
    assert client.order()[150] == "0"
    client.close()
    assert "limit of 64 connections" in (tmp_path / "log").read_text()


async def test_an_accepted_socket_does_not_wait_to_fill_a_packet():
    made = asyncio.get_running_loop().create_future()
    listeners = TcpListeners(Limits(), print)

    class Port(asyncio.Protocol):
        def connection_made(self, transport):
            made.set_result(transport.get_extra_info("socket").getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY))

    listener = socket.create_server(("127.0.0.1", 0))
    listeners.listen("fix", listener, Port)
    with socket.create_connection(listener.getsockname()):
        assert await made
    await listeners.stop_accepting()
    listeners.cut_all()
    await asyncio.sleep(0)


def test_the_ready_file_goes_when_the_exchange_stops(tmp_path):
    with Server(tmp_path) as server:
        server.stop(signal.SIGTERM)
    assert not (tmp_path / "ready.json").exists()


def test_a_ready_file_left_by_a_kill_goes_even_if_the_next_start_fails(tmp_path):
    Server(tmp_path).stop()
    ready = tmp_path / "ready.json"
    assert ready.exists()
    assert command("serve", "--free-ports", "--ready-file", ready, "--symbols", tmp_path / "none.csv").returncode
    assert not ready.exists()


def test_the_ready_file_of_a_running_exchange_stays(tmp_path):
    with announced(ready := tmp_path / "ready.json", {"fix": "127.0.0.1:1"}):
        remove_if_stale(ready)
        assert ready.exists()


@pytest.mark.parametrize("limit", [22, 26])
def test_too_few_descriptors_to_start_are_named(limit):
    def cramp():
        resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))

    result = command("serve", "--free-ports", "--in-memory", "--stop-on-eof", input="", preexec_fn=cramp)
    assert (result.returncode, "Traceback" in result.stderr, "ulimit -n" in result.stderr) == (1, False, True)
