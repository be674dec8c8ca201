"""Load for the benchmarks and the kill test: an exchange process, and clients that send prepared orders."""

import json
import os
import random
import re
import selectors
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self

from bzxsim.wire import boe, fix


class Server:
    """`bzxsim serve` with no background market unless it is asked for. `source` is another copy of the code."""

    def __init__(
        self,
        folder: Path,
        *flags: str,
        start: str = "10:00",
        pinned: bool = False,
        free_ports: bool = True,
        source: Path | None = None,
    ) -> None:
        ready = folder / "ready.json"
        ready.unlink(missing_ok=True)
        storage = () if "--in-memory" in flags else ("--data-dir", str(folder / "data"))
        command = [sys.executable, "-P", "-m", "bzxsim", "serve", "--stop-on-eof"]
        command += ["--no-market"] * ("--market" not in flags) + ["--free-ports"] * free_ports
        command += ["--date", "2016-06-15", "--start", start, "--ready-file", str(ready), *storage, *flags]
        environment = None if source is None else os.environ | {"PYTHONPATH": str(source)}
        began = time.perf_counter()
        with (folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                ["taskset", "-c", "0"] * pinned + command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=environment,
            )
        while not ready.exists():
            if self.process.poll() is not None:
                raise RuntimeError((folder / "log").read_text())
            time.sleep(0.002)
        self.startup_s = time.perf_counter() - began
        self.addresses: dict[str, str] = json.loads(ready.read_text())

    def port(self, key: str) -> int:
        return int(self.addresses[key].rpartition(":")[2])

    def fetch(self, path: str, data: bytes | None = None) -> bytes:
        """With `data`, it is a POST."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self.addresses['http']}/{path}", data) as answer:
            return bytes(answer.read())

    def request(self, path: str, body: object = None) -> Any:
        return json.loads(self.fetch(f"api/{path}", None if body is None else json.dumps(body).encode()))

    def resident_bytes(self) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmRSS:")[1].split()[0]) * 1024

    def stop(self, how: signal.Signals = signal.SIGKILL) -> int:
        self.process.send_signal(how)
        self.process.communicate()
        return self.process.returncode

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.process.returncode is None:
            self.stop()


def cpu_s(pid: int) -> float:
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


class Order(NamedTuple):
    buy: bool
    shares: int
    cents: int
    time_in_force: str = "0"
    symbol: str = "TEST"


def mixed_orders(count: int, seed: int = 1, time_in_force: str = "0") -> Iterator[Order]:
    """fixload's mix: 100 to 500 shares, from nine cents behind 100.00 to four cents through it."""
    dice = random.Random(seed)
    for _ in range(count):
        buy, through = dice.random() < 0.5, dice.randint(-9, 4)
        yield Order(buy, 100 * dice.randint(1, 5), 10_000 + (through if buy else -through), time_in_force)


class Sender:
    """Keeps 256 orders unacknowledged. Messages are encoded beforehand, and replies are only counted."""

    def __init__(self, server: Server, protocol: str) -> None:
        self._socket = socket.create_connection(("127.0.0.1", server.port(protocol)), timeout=60)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.names: list[str] = []  # the ClOrdIDs of the latest `send`
        self._fix, self._sequence, self._unread = protocol == "fix", 0, b""
        if self._fix:
            self._socket.sendall(self._frame("A", "98=0\x01108=300\x01141=Y\x01"))
            self._acknowledged, self._rejected = (
                re.compile(b"\x01150=0\x01"),
                re.compile(b"\x01150=8\x01|\x0135=[359]\x01"),
            )
        else:
            self._socket.sendall(boe.LoginRequest("0001", "LOAD", "").encode())
            self._acknowledged, self._rejected = (
                re.compile(b"\xba\xba\x2e\x00\x25\x01"),
                re.compile(b"\xba\xba\x63\x00\x26\x00"),
            )

    def _frame(self, kind: str, body: str) -> bytes:
        self._sequence += 1
        return fix.frame(
            "FIX.4.2", f"35={kind}\x0134={self._sequence}\x0149=LOAD\x0156=BATS\x0152={fix.now()}\x01{body}"
        )

    def _encode(self, order: Order) -> bytes:
        side, name = "1" if order.buy else "2", f"ORDER-{self._sequence:08d}"
        self.names.append(name)
        if self._fix:
            body = f"11={name}\x0121=1\x0138={order.shares}\x0140=2\x0144={order.cents / 100:.2f}\x0154={side}\x01"
            return self._frame("D", f"{body}55={order.symbol}\x0159={order.time_in_force}\x0160={fix.now()}\x01")
        self._sequence += 1
        layout = boe.layout(boe.Type.NEW_ORDER, b"\x34\x41")
        fixed = name.encode(), side.encode(), order.shares
        optional = order.cents * 100, b"2", order.time_in_force.encode(), order.symbol.encode(), b"A"
        return layout.struct.pack(
            boe.START, layout.length, layout.code, 0, self._sequence, *fixed, layout.selector, *optional
        )

    def send(self, orders: Iterable[Order]) -> float:
        """Returns the seconds from the first order to the last acknowledgment."""
        self.names = []
        return self._exchange([self._encode(order) for order in orders], self._acknowledged)

    def cancel(self, names: list[str]) -> float:
        return self._exchange(
            [self._frame("F", f"11=C{name}\x0141={name}\x01") for name in names], re.compile(b"\x01150=4\x01")
        )

    def _exchange(self, messages: list[bytes], answer: re.Pattern[bytes]) -> float:
        sent = acknowledged = 0
        began = time.perf_counter()
        while acknowledged < len(messages):
            self._socket.sendall(b"".join(messages[sent : acknowledged + 256]))
            sent = min(len(messages), acknowledged + 256)
            acknowledged += self._count(answer)
        return time.perf_counter() - began

    def _count(self, pattern: re.Pattern[bytes]) -> int:
        data = self._unread + self._socket.recv(1 << 20)
        if data == self._unread or self._rejected.search(data):
            raise RuntimeError(f"rejected or disconnected: {data[-400:]!r}")
        found = len(pattern.findall(data))
        self._unread = data[1 - len(pattern.pattern) :]  # too short to hold a whole match
        return found

    def read_all_reports(self) -> None:
        self._socket.sendall(self._frame("1", "112=END\x01"))
        while not self._count(re.compile(b"112=END")):
            pass

    def close(self) -> None:
        self._socket.close()


class Subscribers:
    """FIX clients that take increments of the whole book and every trade. One thread reads them, and only counts."""

    def __init__(self, server: Server, count: int, symbol: str = "TEST") -> None:
        self.received_bytes = 0
        self._selector = selectors.DefaultSelector()
        request = f"262=m|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55={symbol}|"
        for number in range(count):
            client = socket.create_connection(("127.0.0.1", server.port("fix_plain")), timeout=60)
            for sequence, (kind, body) in enumerate((("A", "98=0|108=300|"), ("V", request)), 1):
                text = f"35={kind}|34={sequence}|49=WATCH{number}|56=BATS|52={fix.now()}|{body}"
                client.sendall(fix.frame("FIX.4.4", text.replace("|", "\x01")))
            answers = b""
            while b"\x0135=W\x01" not in answers:
                answers += (data := client.recv(65536))
                if not data:
                    raise RuntimeError(f"disconnected: {answers!r}")
            self._selector.register(client, selectors.EVENT_READ, client)
        threading.Thread(target=self._read_until_closed, daemon=True).start()

    def _read_until_closed(self) -> None:
        while self._selector.get_map():
            for key, _ in self._selector.select():
                try:
                    size = len(key.data.recv(1 << 20))
                except ConnectionError:
                    size = 0
                self.received_bytes += size
                if not size:
                    self._selector.unregister(key.data)
                    key.data.close()
        self._selector.close()
