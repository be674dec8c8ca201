"""An exchange in a process of its own, so that its modules never meet the user's."""

import contextlib
import datetime
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

from bzxsim._inputs.settings import settings_text
from bzxsim._inputs.symbols import symbols_text
from bzxsim._reserved_ports import ReservedPorts
from bzxsim.dates import parse_date
from bzxsim.prices import Price

_START_TIMEOUT_S = 60
_STOP_TIMEOUT_S = 30
_POLL_S = 0.005


class Options(TypedDict, total=False):
    """The keywords that start an exchange. Most are flags of `bzxsim serve`, but `market` is off by default.

    `config` is a file or a mapping of settings. `symbols` is a file, a list, or a mapping to previous closes.
    `restartable` allows `stop`, `start` and `restart`; the day is stored in `data_dir`, or else in a temporary folder.
    `market_model` chooses the kind of background market, and turns that on unless `market` is false.
    `feed` is any of `"line-b"`, `"top"` and `"last-sale"`.
    With `clock="wall"`, market time is Eastern time now. With `start="now"`, the default date is today.
    """

    config: str | Path | Mapping[str, Any]
    symbols: str | Path | Iterable[str] | Mapping[str, Price]
    date: str | datetime.date
    start: str
    speed: float
    rules: str | int
    seed: int
    market: bool
    any_symbol: bool
    autofill: bool
    order_states: Literal["bats", "standard"]
    data_dir: str | Path
    pcap: str | Path
    luld: bool
    wire: str | int
    restartable: bool
    dialect: str
    clock: Literal["simulated", "wall"]
    fix_log: str | Path
    feed: str | Iterable[str]
    market_model: Literal["simple", "lifelike"]


# A fixed, ordinary trading day: a test must not meet an early close by chance.
_DEFAULTS = {"date": "2016-06-15", "start": "09:00:00", "speed": 0}
# Settings that our own flags would overrule, or that are paths and must not be relative to a temporary file.
_AS_FLAGS = (*_DEFAULTS, "clock", "market_model", "symbols", "data_dir", "pcap", "fix_log")
_WALL_CLOCK = re.compile(r"""(?im)^\W*clock["']?\s*=\s*["']\s*wall""")


def _flags(options: Options, folder: Path) -> dict[str, Any]:
    """The options as flags of `serve`. A list or a mapping is written to a file in `folder`."""
    flags: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if isinstance(flags.get("config"), Mapping):
        config = {str(key).lower().replace("-", "_"): value for key, value in flags["config"].items()}
        flags = {name: value for name in _AS_FLAGS if (value := config.pop(name, None)) is not None} | flags
        if isinstance(config.get("market"), Mapping) and config["market"].get("enabled") is not None:
            flags.setdefault("market", config["market"]["enabled"] is True)
        flags["config"] = folder / "config"
        flags["config"].write_text(settings_text(config), "utf-8")
    if not isinstance(flags.get("symbols", ""), str | os.PathLike):
        (folder / "symbols").write_text(symbols_text(flags["symbols"]), "utf-8")
        flags["symbols"] = folder / "symbols"
    if "feed" in flags:
        flags["feed"] = [flags["feed"]] if isinstance(flags["feed"], str) else list(flags["feed"])
    if isinstance(flags.get("date"), datetime.date):
        flags["date"] = parse_date(flags["date"])
    return flags


def _defaults(flags: dict[str, Any]) -> dict[str, Any]:
    """Our own date, start and speed, but for those that the user's choice of time leaves no room for."""
    clock = str(flags.get("clock", "")).strip().lower()
    if not clock and "config" in flags:
        with contextlib.suppress(OSError, ValueError):  # the exchange says what is wrong with the file
            text = Path(flags["config"]).read_bytes().replace(b"\0", b"").decode("ascii", "ignore")
            clock = "wall" if _WALL_CLOCK.search(text) else ""
    if clock == "wall":
        return {}
    resuming = "data_dir" in flags and Path(flags["data_dir"], "journal.sqlite").exists()
    return {"speed": 0} if resuming or str(flags.get("start")).strip().lower() == "now" else _DEFAULTS


def _arguments(flags: dict[str, Any]) -> list[str]:
    flags = dict(flags)
    arguments = ["--market" if flags.pop("market", "market_model" in flags) else "--no-market"]
    if "luld" in flags:
        arguments.append("--luld" if flags.pop("luld") else "--no-luld")
    arguments += ["--any-symbol"] if flags.pop("any_symbol", False) else []
    arguments += ["--autofill"] if flags.pop("autofill", False) else []
    arguments += [f"--feed={feed}" for feed in flags.pop("feed", ())]
    arguments += [] if "data_dir" in flags else ["--in-memory"]
    return arguments + [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]


class Process:
    """A `bzxsim serve` process on free ports, paused at 09:00, with no background market and nothing on disk."""

    def __init__(self, **options: Unpack[Options]) -> None:
        if unknown := options.keys() - Options.__annotations__:
            raise TypeError(f"unknown option {min(unknown)}; use {', '.join(Options.__annotations__)}")
        self._folder = tempfile.TemporaryDirectory(prefix="bzxsim-")
        self._ports: ReservedPorts | None = None
        self._directory: Path | None = None
        try:
            flags = _flags(options, Path(self._folder.name))
            self.given = dict(flags)  # as a hunt takes them over
            defaults = _defaults(flags)
            if flags.pop("restartable", False):
                self._ports = ReservedPorts(flags.pop("config", None))
                self._directory = Path.cwd()  # paths may be relative, and a test may move before it restarts
                flags.setdefault("data_dir", Path(self._folder.name, "day"))
            self._flags = flags
            self.addresses = self._launch(defaults | flags)
        except BaseException:
            self._clean_up()
            raise

    def _launch(self, flags: dict[str, Any]) -> dict[str, str]:
        folder = Path(self._folder.name)
        log, ready = folder / "log", folder / "ready.json"
        ready.unlink(missing_ok=True)  # a kill leaves it behind
        ports = "--free-ports" if self._ports is None else f"--config={self._ports.write_settings(folder / 'config')}"
        command = [sys.executable, "-P", "-m", "bzxsim", "serve", ports, "--stop-on-eof", f"--ready-file={ready}"]
        with log.open("wb") as errors:
            self._child = subprocess.Popen(
                [*command, *_arguments(flags)],
                cwd=self._directory,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=errors,
            )
        deadline = time.monotonic() + _START_TIMEOUT_S
        while not ready.exists():
            if not self.running() or time.monotonic() > deadline:
                cause = log.read_text(errors="replace").strip().replace(self._folder.name + os.sep, "")
                self._end()
                raise RuntimeError(f"the exchange did not start: {cause}")
            time.sleep(_POLL_S)
        addresses: dict[str, str] = json.loads(ready.read_text())
        if self._ports is not None:
            self._ports.remember(addresses)
            self._ports.release()
        return addresses

    def running(self) -> bool:
        return self._child.poll() is None

    def suspend(self, kill: bool) -> None:
        """End the process, but keep its day and its ports for `resume`."""
        ports = self._reserved_ports()
        if not self.running():
            raise RuntimeError("the exchange is already stopped")
        if kill:
            self._child.kill()
        self._end()
        ports.hold()

    def resume(self) -> None:
        self._reserved_ports()
        if self.running():
            raise RuntimeError("the exchange is already running")
        self._launch({name: value for name, value in self._flags.items() if name not in _DEFAULTS})

    def _reserved_ports(self) -> ReservedPorts:
        if self._ports is None:
            raise RuntimeError(
                "this exchange cannot be stopped and started again; "
                "give restartable=True to Exchange, to AsyncExchange or to the bzx marker"
            )
        return self._ports

    def stop(self) -> None:
        self._end()
        self._clean_up()

    def _end(self) -> None:
        if self._child.stdin is not None:
            self._child.stdin.close()
        # With a timeout, `wait` would poll at ever longer intervals, and double the time of a stop.
        deadline = time.monotonic() + _STOP_TIMEOUT_S
        while self.running() and time.monotonic() < deadline:
            time.sleep(_POLL_S)
        self._child.kill()
        self._child.wait()

    def _clean_up(self) -> None:
        if self._ports is not None:
            self._ports.release()
        self._folder.cleanup()
