"""Reserving an exchange's ports, so that it can restart on them."""

import contextlib
import socket
import sys
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from bzxsim._inputs.settings import settings_text

_ORDER_ENTRY = ("fix", "fix_plain", "boe", "drop", "boe_purge", "fix_purge")
_TCP = ("http", *_ORDER_ENTRY, "depth_tcp", "auction_tcp", "top_tcp", "last_sale_tcp", "grp", "spin")
_UDP = ("depth_udp", "auction_udp", "gap_udp", "depth_udp_b", "auction_udp_b")
_PATHS = ("symbols", "pcap", "fix_log", "certificate", "key", "client_ca", "dictionary")
_TRIES = 200


class ReservedPorts:
    """The user's settings with our `[ports]`, and a hold on those ports while the exchange is down.

    Without the hold, an exchange of another test worker could be given one of them as a free port.
    """

    def __init__(self, config: str | Path | None) -> None:
        self._settings = {} if config is None else _read(Path(config))
        # The flags give these at the first start, and the stored day at every later one.
        for name in ("date", "start", "speed", "free_ports"):
            self._settings.pop(name, None)
        self._host = str(self._settings.get("host", "127.0.0.1"))
        self._held = contextlib.ExitStack()
        self._ports = dict.fromkeys((*_TCP, *_UDP), 0)
        self._listening: list[int] = []
        feeds = self._settings.get("feeds")
        starts = feeds.get("unit_starts", []) if isinstance(feeds, dict) else []
        if more_units := len(starts) if isinstance(starts, list) else 1:
            self._ports["spin"] = self._hold_a_run(1 + more_units)  # the settings name only the first unit's

    def write_settings(self, path: Path) -> Path:
        path.write_text(settings_text(self._settings | {"ports": self._ports}), "utf-8")
        if sys.platform != "linux":  # only Linux lets the exchange listen on a port that we hold
            self.release()
        return path

    def remember(self, addresses: Mapping[str, str]) -> None:
        ports = {key: int(address.rpartition(":")[2]) for key, address in addresses.items()}
        self._ports |= {key: port for key, port in ports.items() if key in self._ports}
        self._listening = [port for key, port in ports.items() if not key.startswith(_UDP)]

    def hold(self) -> None:
        """Bind the ports of a stopped exchange. Nothing listens on them, so a client is still refused."""
        for port in self._listening:
            with contextlib.suppress(OSError):  # the next start names a port that is taken
                self._bind([port])

    def release(self) -> None:
        self._held.close()

    def _hold_a_run(self, count: int) -> int:
        for _ in range(_TRIES):
            with contextlib.suppress(OSError, OverflowError):
                (first,) = self._bind([0])
                self._bind(range(first + 1, first + count))
                return first
            self.release()
        raise RuntimeError(f"the exchange did not start: {self._host} has no {count} free ports in a row")

    def _bind(self, ports: Iterable[int]) -> list[int]:
        bound = []
        for port in ports:
            sock = self._held.enter_context(socket.socket(socket.AF_INET6 if ":" in self._host else socket.AF_INET))
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            sock.bind((self._host, port))
            bound.append(sock.getsockname()[1])
        return bound


def _read(path: Path) -> dict[str, Any]:
    try:
        return _tidied(tomllib.loads(path.read_text("utf-8-sig")), path.absolute().parent)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise RuntimeError(f"the exchange did not start: cannot read {path} as TOML in UTF-8: {cause}") from None


def _tidied(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Keys as the exchange spells them, and paths that stay true in a copy of the file."""
    tidied: dict[str, Any] = {}
    for written, value in table.items():
        key = written.strip().lower().replace("-", "_").replace(" ", "_")
        if key in tidied:
            raise ValueError(f"{key} is given twice")
        if key == "dialects" and isinstance(value, dict):  # whose keys are the user's own names
            value = {name: _tidied(each, folder) if isinstance(each, dict) else each for name, each in value.items()}
        elif isinstance(value, dict):
            value = _tidied(value, folder)
        elif key in _PATHS and isinstance(value, str):
            value = folder / Path(value).expanduser()
        tidied[key] = value
    return tidied
