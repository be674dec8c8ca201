"""`export` and `log` say when they cannot give everything."""

import asyncio
import socket
import threading

import pytest

from gateway.cli.commands import inspect
from gateway.cli.download import download
from gateway.cli.remote import Remote
from tests.support import command


def test_an_export_says_when_days_are_no_longer_kept(configured, tmp_path):
    bzx = configured("[journal]\nkeep_days = 1", data_dir=tmp_path / "day")
    for side in ("buy", "sell"):
        bzx.enter_order("ZVZZT", side, 100, "10.00")
    assert command("export", "trades", exchange=bzx).stderr == ""
    bzx.advance_by(6 * 86_400)
    assert "keep_days" in command("export", "trades", exchange=bzx).stderr


def test_an_export_that_is_cut_off_fails():
    def answer():
        with server.accept()[0] as connection:
            connection.recv(65536)
            connection.sendall(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n5\r\ndate,\r\n")

    async def read(port):
        return [chunk async for chunk in download(None, Remote(api=f"127.0.0.1:{port}"), "orders.csv", print)]

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=answer, daemon=True).start()
        with pytest.raises(ConnectionError, match=r"orders\.csv is incomplete"):
            asyncio.run(read(server.getsockname()[1]))


def test_log_counts_the_messages_that_are_no_longer_kept(bzx, raw, capsys):
    client = raw(bzx).logged_on()
    for _ in range(599):
        client.ask("1", {112: "x"})
    inspect.log(remote=Remote(api=bzx.addresses["http"]))
    assert capsys.readouterr().err == "left out, messages that the exchange no longer keeps: 200\n"
