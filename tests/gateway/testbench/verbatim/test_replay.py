"""A verbatim replay on real sockets."""

import asyncio
import contextlib
import json
import shlex
import signal
import socket
import subprocess
import sys
import time

import dpkt
import pytest

from bzxsim import ApiError, AsyncExchange
from bzxsim.wire import messages as m
from bzxsim.wire.feed_keys import unit_key
from gateway.cli import app
from gateway.cli.commands import watch
from gateway.cli.remote import Remote, console
from gateway.settings.model import Feeds, Settings
from gateway.testbench.replaying.verbatim import capture as capture_module
from gateway.testbench.replaying.verbatim import playback
from gateway.testbench.replaying.verbatim.control import start_api
from gateway.testbench.replaying.verbatim.host import hosting
from gateway.testbench.replaying.verbatim.pacing import Pace
from gateway.testbench.replaying.verbatim.player import Player
from tests.gateway.testbench import traffic as t
from tests.gateway.testbench.verbatim.captures import A, B, adds, capture, pcap, played, to
from tests.gateway.testbench.verbatim.test_lines import BROKEN


def settings(**more):
    return Settings(free_ports=True, feeds=Feeds(unicast="127.0.0.1"), **more)


@pytest.fixture
def listen(closing):
    def bind(address):
        host, port = address.split(":")
        sock = closing(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        sock.bind((host, int(port)))
        if host != "127.0.0.1":
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(host) + b"\x7f\0\0\1")
        sock.settimeout(10)
        return sock

    return bind


def received(sock, count):
    """This many datagrams, and any more that have come."""
    datagrams = [sock.recv(65_536) for _ in range(count)]
    sock.setblocking(False)
    with contextlib.suppress(BlockingIOError):
        while True:
            datagrams.append(sock.recv(65_536))
    return datagrams


@contextlib.asynccontextmanager
async def replaying(found):
    """The API, and a function that plays so many more packets, or the rest."""
    packets = [each for batch in found.batches() for each in batch]

    async def play(count=None):
        batch, packets[:count] = packets[:count], []
        await Player(host, None).play(Pace().timed([batch]))

    async with hosting(settings(), found.units) as host:
        await start_api(host)
        async with AsyncExchange(host.network.addresses()["http"]) as api:
            yield api, play


async def test_each_line_of_each_unit_comes_out_on_its_own_address(listen):
    lines = {
        "depth_udp": to(A, [*adds(7, 9, unit=15), *BROKEN[:2], BROKEN[-1]]),
        "depth_udp_b": to(B, adds(7, 10, unit=15)),
        "depth_udp_17": to("224.0.62.2:30017", [*adds(1, 2, unit=17), b"", t.block(3, unit=17)]),
    }
    async with replaying(capture(pcap(*(x for sent in lines.values() for x in sent)), second_line=True)) as (api, play):
        assert api.addresses.keys() == {*lines, "http", "grp", "gap_udp", "gap_udp_17", "spin", "spin_17"}
        sockets = {key: listen(api.addresses[key]) for key in lines}
        await play()
        assert (await api.status()).sequences == {"depth_udp": 10, "depth_udp_17": 2}
    for key, sent in lines.items():
        assert received(sockets[key], len(sent)) == [packet for _, packet in sent]


async def test_a_subscriber_joins_late_recovers_a_loss_and_gives_up_a_hole():
    first = 3_000_000_000
    packets = adds(first, first + 5, unit=15) + adds(first + 8, first + 9, unit=15)
    packets[4] = t.block(first + 4, b"\x04\x22??", unit=15)  # too short for an Add
    async with replaying(capture(pcap(*to(A, packets)))) as (api, play):
        await play(3)
        subscriber = await api.subscribe("depth_udp")
        await api.fault("lose_packets", "depth_udp", count=2)
        await play(3)
        await subscriber.wait_for(m.Unknown, sequence=first + 4)
        await play()
        await subscriber.messages()
        assert [int(order, 36) - first for order in subscriber.book.orders] == [0, 1, 2, 3, 5, 8, 9]
        assert subscriber.lost == 2


@pytest.mark.parametrize(
    ("fault", "options", "order"),
    [
        ("reorder_packets", {"count": 2}, [1, 0, 2]),
        ("delay", {"seconds": 0.02}, [0, 1, 2]),
        ("silence", {"count": 2}, [2]),
    ],
)
async def test_faults_hit_and_nothing_is_still_held_at_the_end(listen, fault, options, order):
    packets = [*adds(1, 2), b"?"]
    async with replaying(capture(pcap(*to(A, packets)))) as (api, play):
        sock = listen(api.addresses["depth_udp"])
        await api.fault(fault, "depth_udp", **options)
        await play()
        assert received(sock, len(order)) == [packets[index] for index in order]


@pytest.mark.parametrize(("symbol", "row"), [(None, "TEST - 300 10.00 - -"), ("test", "300 10.00")])
async def test_watch_shows_the_book_of_a_capture_with_no_statuses(monkeypatch, symbol, row):
    async def draw(reading, screen, exchange):
        await screen.poll(exchange)
        await asyncio.sleep(0)
        with console.capture() as shown:
            console.print(screen.render())
        rows.extend(" ".join(line.split()) for line in shown.get().splitlines())

    rows = []
    monkeypatch.setattr(watch, "_draw", draw)
    async with replaying(capture(pcap(*to(A, adds(7, 9, unit=15))))) as (api, play):
        await play()
        await asyncio.to_thread(watch.watch, "depth", symbol, udp=True, remote=Remote(api=api.addresses["http"]))
    assert row in rows


async def test_what_needs_a_market_is_refused():
    async with replaying(capture(pcap(*to(A, adds(1, 1))))) as (api, _):
        for call, words in [
            (api.fault("silence"), "aim the fault at depth_udp, gap_udp, grp or spin"),
            (api.fault("lose_packets", "auction_udp"), "aim the fault at"),
            (api.fault("garble", "depth_udp"), "can never hit"),
            (api.advance_by(1), "has no market"),
            (api.halt("TEST"), "has no market"),
        ]:
            with pytest.raises(ApiError, match=words):
                await call


async def test_a_late_unit_is_announced_and_a_recording_has_everything_in_order(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(capture_module, "SURVEYED_PACKETS", 10)
    pairs = zip(to(A, adds(301, 303, unit=3)), to(B, adds(1, 3)), strict=True)
    sent, stop = [*to(A, adds(1, 300, unit=3)), *(each for pair in pairs for each in pair)], asyncio.Event()
    ready, recording, report = tmp_path / "ready.json", tmp_path / "sent.pcap", playback._report
    monkeypatch.setattr(
        playback,
        "_report",
        lambda *given: (report(*given), addresses.update(json.loads(ready.read_text())), stop.set()),
    )
    addresses = {}
    given = settings(ready_file=str(ready), pcap=str(recording))
    await playback.serve(capture(pcap(*sent)), given, playback.Options(Pace(), stay=True), stop)
    ports = {A: addresses["depth_udp"], B: addresses["depth_udp_1"]}
    with recording.open("rb") as file:
        datagrams = [dpkt.ethernet.Ethernet(frame).data.data for _, frame in dpkt.pcap.Reader(file)]
    lines = [(f"127.0.0.1:{each.dport}", each.data) for each in datagrams if each.data[2]]
    assert lines == [(ports[address], packet) for address, packet in sent] and not ready.exists()
    out, err = capsys.readouterr()
    assert "303 on depth_udp, 3 on depth_udp_1." in out and "Unit 1 has appeared" in err


async def test_the_depth_lines_of_our_own_recording_are_found(tmp_path):
    (tmp_path / "s.toml").write_text('[feeds]\nunit_starts = ["N"]\n')
    options = {"config": tmp_path / "s.toml", "pcap": tmp_path / "day.pcap", "feed": ["line-b"], "start": "09:27"}
    async with AsyncExchange(**options) as bzx:
        await bzx.advance_to("09:29")
    for second_line, keys in ((False, ["depth_udp"]), (True, ["depth_udp", "depth_udp_b"])):
        lines = played(capture((tmp_path / "day.pcap").read_bytes(), second_line=second_line))
        assert lines.keys() == {(unit, bzx.addresses[unit_key(key, unit)]) for unit in (1, 2) for key in keys}


@pytest.fixture
def started(tmp_path, closing):
    """Starts the command, and gives its process and its ready file's content and time."""

    def start(source, *flags, piped=None):
        line = [sys.executable, "-P", "-m", "bzxsim", "replay", str(source), "--verbatim", "--free-ports", *flags]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = closing(subprocess.Popen([*line, "--ready-file", ready := tmp_path / "ready.json"], **pipes))
        closing(contextlib.ExitStack()).callback(process.kill)
        if piped is not None:
            process.stdin.write(piped)
            process.stdin.flush()
        assert b"verbatim" in process.stdout.readline(), process.stderr.read()
        return process, json.loads(ready.read_text()), ready.stat().st_mtime

    return start


def test_the_capture_of_2014_comes_out_byte_for_byte(reference_data, started, listen):
    path = reference_data / "pitch/mcastpitch_realtime_useq.pcap"
    with path.open("rb") as file:
        packets = [dpkt.ethernet.Ethernet(frame).data for _, frame in dpkt.pcap.Reader(file)]
    depth = [ip.data.data for ip in packets if ip.dst == socket.inet_aton("239.39.62.190")]
    process, addresses, written = started(path, "--speed", "1000", "--wait", "1")
    sock = listen(addresses["depth_udp"])
    datagrams = [sock.recv(65_536)]
    assert time.time() >= written + 1
    datagrams += [sock.recv(65_536) for _ in depth[1:]]
    assert time.time() >= written + 1.338  # its Time messages span 339 seconds
    _, err = process.communicate(timeout=30)
    assert (process.returncode, datagrams + received(sock, 0)) == (0, depth)
    assert err == b"left out, packets of the gap-response group: 364 (239.39.62.191:32001)\n"


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_a_pipe_is_ready_before_its_end_and_a_signal_stops_the_wait_for_more(started):
    filler = [t.add(1), *[b"\xfe\xee" + bytes(252)] * 199]
    packets = [t.block(1 + 200 * number, *filler) for number in range(300)]
    process, addresses, _ = started("-", "--speed", "max", piped=pcap(*to(A, packets)))
    process.send_signal(signal.SIGTERM)
    assert process.wait(timeout=30) == 0 and "depth_udp" in addresses
    assert b"the replay was stopped" in process.stderr.read()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("a.pcap --wait 1", "--wait needs --verbatim"),
        ("a.pcap --packets-per-second 5", "--packets-per-second needs --verbatim"),
        ("a.pcap --line 30001", "--line needs --verbatim"),
        ("a.pcap --verbatim --speed 2 --packets-per-second 5", "each set the pace"),
        ("a.pcap --verbatim --speed 0", "--speed must be above 0"),
        ("a.pcap --verbatim --speed fast", "--speed"),
        ("a.pcap --verbatim --packets-per-second 0", "must be above 0"),
        ("a.pcap --verbatim --wait=-1", "cannot be below 0"),
        ("a.pcap --verbatim --symbol X", "--symbol cannot go with --verbatim"),
        ("a.pcap --verbatim --no-luld", "--luld cannot go with --verbatim"),
        ("a.pcap --verbatim --feed top", "--feed top cannot go with --verbatim"),
        ("a.pcap --verbatim --feed line-b", "shows none"),
        ("a.pcap --verbatim --pcap ./a.pcap", "--pcap names the capture"),
        (". --verbatim", "a stored day"),
    ],
)
def test_flags_that_can_mean_nothing_are_refused(monkeypatch, tmp_path, capsys, flags, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gateway.hosting.logs.configure_logs", lambda *_: None)
    (tmp_path / "a.pcap").write_bytes(pcap(*to(A, adds(1, 2))))
    monkeypatch.setattr("sys.argv", ["bzxsim", "replay", "--free-ports", *shlex.split(flags)])
    with pytest.raises(SystemExit, match="1"):
        app.run()
    assert words in capsys.readouterr().err
