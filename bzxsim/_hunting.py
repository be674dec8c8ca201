"""A hunt whose driver is an object in the test's own process. The exchange's side runs in a process of its own."""

import asyncio
import contextlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypedDict

import msgspec

from bzxsim._process import Process
from bzxsim.hunting import BugsFound, Driver, Hunt, Move, Port, answer, finish

_FROM_THE_EXCHANGE = ("config", "symbols", "dialect", "rules", "wire", "order_states")


class HuntOptions(TypedDict, total=False):
    """The flags of `bzxsim hunt`, where `settle_s` is `--settle` and `timeout_s` is `--timeout`."""

    rounds: int
    seed: int
    without: Iterable[Move]
    port: Port
    settle_s: float
    timeout_s: float
    save: str | Path
    replay: str | Path


def hunt(driver: Driver, loop: asyncio.AbstractEventLoop, exchange: Process | None, options: HuntOptions) -> Hunt:
    """Call the driver's methods in this thread, and run those that are `async` on `loop`."""
    __tracebackhide__ = True
    if unknown := options.keys() - HuntOptions.__annotations__:
        raise TypeError(f"unknown option {min(unknown)}; use {', '.join(HuntOptions.__annotations__)}")
    inherited = {name: exchange.given.get(name) for name in _FROM_THE_EXCHANGE} if exchange else {}
    if options.get("port", "fix_plain") != "fix_plain":
        inherited.pop("dialect", None)
    command = [sys.executable, "-P", "-m", "bzxsim", "hunt", "--attached", *_arguments(inherited | dict(options))]
    with tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors)
        try:
            result = _serve(driver, loop, child)
        finally:
            child.kill()
            child.communicate()
        if result is None:
            errors.seek(0)
            raise ValueError(errors.read().decode(errors="replace").strip().removeprefix("bzxsim: "))
    if result.findings:
        raise BugsFound(result)
    if result.error is not None:
        raise RuntimeError(result.error)
    return result


def _arguments(flags: dict[str, Any]) -> list[str]:
    without = flags.pop("without", None) or ()
    pairs = [*flags.items(), *(("without", move) for move in ([without] if isinstance(without, str) else without))]
    return [f"--{name.removesuffix('_s').replace('_', '-')}={value}" for name, value in pairs if value is not None]


def _serve(driver: Driver, loop: asyncio.AbstractEventLoop, child: "subprocess.Popen[bytes]") -> Hunt | None:
    """Answer requests until the line that is none, and holds the result."""
    assert child.stdin is not None and child.stdout is not None
    started = False
    try:
        for line in child.stdout:
            if "do" not in (request := json.loads(line)):
                return msgspec.convert(request, Hunt)
            started = True
            with contextlib.suppress(BrokenPipeError):  # the answer comes too late, as the result will say
                child.stdin.write(answer(driver, request, loop))
                child.stdin.flush()
        child.wait()
        return None
    finally:
        if started:
            with contextlib.suppress(Exception):  # its exchange is gone, and a failure here would hide the findings
                finish(driver, loop)
