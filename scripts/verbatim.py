"""The rates of `replay --verbatim`, beside that of a bare loop over `sendto`."""

import json
import re
import socket
import struct
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import dpkt

from bzxsim.wire import messages as m
from bzxsim.wire import pitch
from feeds.publishers.udp import open_socket
from scripts.load import cpu_s

_OPEN_ORDERS = 1000  # of each unit
_GROUP = "239.255.0.1"


class Run(NamedTuple):
    per_second: float
    cpu_us: float  # for each packet
    resident_mb: float = 0
    gap_fills_s: tuple[float, ...] = ()


def packets(count: int, units: int, messages: int) -> Iterator[bytes]:
    """Adds and Deletes in turn, after a Time."""
    for number in range(count):
        first, unit = number // units * messages, number % units + 1
        body = [
            pitch.DELETE.pack(place, max(0, place - 2 * _OPEN_ORDERS + 1))
            if place % 2
            else pitch.ADD_SHORT.pack(place, place, b"B", 100, b"ZVZZT ", 1000, 1)
            for place in range(first, first + messages)
        ]
        yield from pitch.pack_blocks(unit, first + 1, body if first else [pitch.TIME.pack(36_000), *body[1:]])


def write_capture(path: Path, sent: Iterator[bytes]) -> None:
    with path.open("wb") as file:
        writer = dpkt.pcap.Writer(file)
        for packet in sent:
            ip = struct.pack(">BxH4xBB6x4s", 0x45, 28 + len(packet), 1, 17, socket.inet_aton(_GROUP))
            udp = struct.pack(">2xHH2x", 30_000 + packet[3], 8 + len(packet))
            writer.writepkt(bytes(12) + b"\x08\x00" + ip + udp + packet, 0)


def bare_loop(count: int = 300_000) -> Run:
    """The same packets, already in memory, to a group that nobody has joined."""
    ready = list(packets(count, 1, 1))
    with open_socket("127.0.0.1", 0, multicast=True) as sock, open_socket("127.0.0.1", 0, False) as spare:
        address = _GROUP, spare.getsockname()[1]
        began, cpu = time.perf_counter(), time.process_time()
        for packet in ready:
            sock.sendto(packet, address)
        return Run(count / (time.perf_counter() - began), (time.process_time() - cpu) / count * 1e6)


def replayed(capture: Path, *pace: str, asks: bool = False) -> Run:
    """With `asks`, a client asks for gaps throughout. The processor time is counted from the ready file."""
    ready = capture.with_suffix(".json")
    line = [sys.executable, "-m", "bzxsim", "replay", str(capture), "--verbatim", "--free-ports", "--stay"]
    line += ["--ready-file", str(ready), *(pace or ("--speed", "max"))]
    with subprocess.Popen(line, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout is not None
            process.stdout.readline()
            before = cpu_s(process.pid)
            fills = tuple(_gap_fills(json.loads(ready.read_text()))) if asks else ()
            found = next(filter(None, (re.match(r"Played ([\d,]+) packets in ([\d.]+)", x) for x in process.stdout)))
            count, spent_s = int(found[1].replace(",", "")), cpu_s(process.pid) - before
            peak_kb = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()[0]
        finally:
            process.terminate()
    return Run(count / float(found[2]), spent_s / count * 1e6, int(peak_kb) / 1000, fills)


def _gap_fills(addresses: dict[str, str], count: int = 50) -> Iterator[float]:
    """The seconds from each request for 100 messages until they come."""
    (host, port), gap_port = addresses["grp"].split(":"), int(addresses["gap_udp"].split(":")[1])
    with socket.create_connection((host, int(port))) as proxy, socket.socket(type=socket.SOCK_DGRAM) as group:
        group.bind((_GROUP, gap_port))
        group.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(_GROUP) + b"\x7f\0\0\1")
        group.settimeout(5)
        proxy.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        proxy.sendall(b"".join(pitch.pack_blocks(0, 0, [pitch.LOGIN.encode(m.Login("", "", ""))])))
        for first in range(1, 300 * count, 300):
            time.sleep(0.03)
            began = time.perf_counter()
            proxy.sendall(b"".join(pitch.pack_blocks(0, 0, [pitch.GAP_REQUEST.pack(1, first, 100)])))
            while (block := pitch.unpack_block(group.recv(1500))).sequence + len(block.messages) != first + 100:
                pass
            yield time.perf_counter() - began
