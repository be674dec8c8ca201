"""A full exchange for the fairness benchmark, its clients, and the session that waits on it."""

import contextlib
import json
import multiprocessing
import socket
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Iterable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from bzxsim.wire import fix
from scripts.load import Server

ORDERS, SYMBOLS, BROKEN = 50_000, 10_000, 1000
DEEP = "S0000"  # the symbol that has the book
NAMES = [f"S{number:04d}" for number in range(SYMBOLS)]

_SETTINGS = """
accounts = [
    { name = "PROBE" }, { name = "MAKER" }, { name = "ASKER" }, { name = "FEED" }, { name = "LOAD" },
    { name = "LEAVER", cancel_on_disconnect = "all", cancel_on_halt = true },
]
limits = { sending_time_seconds = 3600, closing_seconds = 3600, feed_silence_seconds = 3600 }
"""


class Client:
    """A FIX client. A message is its type and its fields, with | for SOH. What comes back is only searched."""

    def __init__(self, port: int, name: str, sub_id: str = "", version: str = "FIX.4.4") -> None:
        self.socket, self.sequence, self._version = (
            socket.create_connection(("127.0.0.1", port), timeout=300),
            0,
            version,
        )
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._ids = f"49={name}|{f'50={sub_id}|' if sub_id else ''}56=BATS|"
        self.ask([("A", "98=0|108=300|141=Y|")])

    def encode(self, messages: Iterable[tuple[str, str]]) -> bytes:
        framed, now = [], fix.now()
        for kind, body in messages:
            self.sequence += 1
            text = f"35={kind}|34={self.sequence}|{self._ids}52={now}|{body.replace('60=now', f'60={now}')}"
            framed.append(fix.frame(self._version, text.replace("|", "\x01")))
        return b"".join(framed)

    def ask(self, messages: Iterable[tuple[str, str]], until: bytes = b"") -> int:
        """Send them in one write, and read `until` or to the last answer. Returns how many messages came."""
        return self.exchange(self.encode([*messages, *[("1", "112=END|")] * (not until)]), until or b"\x01112=END\x01")

    def exchange(self, data: bytes, until: bytes) -> int:
        sending = threading.Thread(target=self.socket.sendall, args=[data])
        sending.start() if len(data) > 10_000 else sending.run()
        count, seen = 0, b""
        while until not in seen:
            if not (more := self.socket.recv(1 << 20)):
                raise RuntimeError(f"disconnected: {seen!r}")
            count, seen = count + more.count(b"\x0110="), seen[-200:] + more
        return count


def _probe(pipe: Connection, port: int, pid: int) -> None:
    """Ask for Heartbeats without a pause. Each word on the pipe is answered with the longest wait since the last."""
    client, server_time, longest = Client(port, "PROBE"), ~pid << 3 | 2, 0.0  # the server's processor clock
    while True:
        began = time.clock_gettime(server_time)
        client.ask([])
        longest = max(longest, time.clock_gettime(server_time) - began)
        if pipe.poll(0.001):
            pipe.recv()
            pipe.send(longest)
            longest = 0.0


class Stage:
    """An exchange with 10,000 symbols and 1,000 broken trades, in which MAKER has 50,000 orders in one symbol."""

    def __init__(self, server: Server) -> None:
        self.server, self._clients, self._filled = server, 0, 0
        self.maker = self.client("MAKER")
        for side in "12":
            self.maker.ask(order(f"T{side}-{number}", NAMES[1 + number % 20], side) for number in range(BROKEN))
        for row in server.fetch("api/trades.csv").decode().splitlines()[1::2]:
            server.request(f"trades/{row.split(',')[10]}/break", {})
        self.fill()
        self._pipe, theirs = multiprocessing.Pipe()
        self._prober = multiprocessing.Process(
            target=_probe, args=(theirs, server.port("fix_plain"), server.process.pid), daemon=True
        )
        self._prober.start()

    def client(self, name: str = "ASKER", port: str = "fix_plain") -> Client:
        self._clients += 1
        return Client(self.server.port(port), name, str(self._clients), "FIX.4.4" if port == "fix_plain" else "FIX.4.2")

    def fill(self, owner: Client | None = None, more: str = "") -> None:
        """Bring the open orders up to 50,000, with bids for 100 shares at 5,000 prices."""
        self._filled += 1
        missing = range(ORDERS - self.server.request("blotter?limit=0")["open"])
        bids = (order(f"B{self._filled}-{n}", DEEP, "1", 10_000 - n % 5000, more=more) for n in missing)
        (owner or self.maker).ask(bids)

    def call(self, method: str, path: str, body: object = None) -> Any:
        """A request of the API that must succeed. Only a short answer is decoded."""
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"http://{self.server.addresses['http']}/{path}", data, method=method)
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
                text = answer.read()
        except urllib.error.HTTPError as error:
            raise RuntimeError(f"{method} {path}: {error.read()!r}") from None
        return json.loads(text) if len(text) < 100_000 and text[:1] in b"[{" else None

    def longest_wait_s(self) -> float:
        """Since this was last called."""
        self._pipe.send(None)
        return float(self._pipe.recv())

    def close(self) -> None:
        self._prober.kill()


def order(name: str, symbol: str, side: str, cents: int = 10_000, shares: int = 100, more: str = "") -> tuple[str, str]:
    return "D", f"11={name}|55={symbol}|54={side}|38={shares}|40=2|44={cents / 100:.2f}|60=now|{more}"


@contextlib.contextmanager
def staged(folder: Path, *more_flags: str) -> Iterator[Stage]:
    (folder / "symbols.csv").write_text("symbol,previous_close\n" + "".join(f"{name},100\n" for name in NAMES))
    (folder / "settings.toml").write_text(_SETTINGS)
    flags = "--symbols", str(folder / "symbols.csv"), "--config", str(folder / "settings.toml"), "--wire", "2026"
    with Server(folder, *flags, *more_flags) as server, contextlib.closing(Stage(server)) as stage:
        yield stage
