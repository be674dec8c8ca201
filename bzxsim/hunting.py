"""A driver in Python for `bzxsim hunt`, and what a hunt finds."""

import asyncio
import inspect
import json
import os
import sys
import threading
import traceback
from collections.abc import Mapping
from typing import Any, Literal, Protocol

import msgspec
from msgspec import Struct

Move = Literal[
    "fills", "pending", "rejects", "races", "unsolicited", "breaks", "duplicates", "gaps", "disconnects", "auctions"
]
Port = Literal["fix_plain", "fix", "boe"]

_REQUESTS = ("start", "order", "cancel", "replace", "state")


class Declined(Exception):
    """Raise this, with the reason, from a driver's method whose request the client chooses not to send."""


class Driver(Protocol):
    """What a hunt needs of your client. Each method may be `async`, and any exception but `Declined` is a finding.

    A driver may also have `cancel(ref)`, `replace(ref, shares, price)`, and `stop()` for the end of the hunt.
    """

    def start(self, host: str, port: int, sender: str, target: str) -> object:
        """Drop any earlier connection and state, and log on."""

    def order(self, ref: str, symbol: str, side: str, shares: int, price: str) -> object:
        """Send a Day limit order, and do not wait for its answer."""

    def state(self) -> object:
        """Return a mapping of what the client believes: its `orders` by ref, and its `positions` by symbol."""


class Difference(Struct, frozen=True):
    """One field on which the client is wrong. It is `about` an order's ref, or a position's symbol."""

    about: str
    field: str
    believed: str
    true: str


class Finding(Struct, omit_defaults=True):
    """One bug, with the shortest `steps` that show it. `report` tells all of it in words, and `file` replays it."""

    summary: str
    steps: list[dict[str, Any]]
    differences: list[Difference]
    report: str
    file: str | None = None


class Hunt(Struct, omit_defaults=True):
    """The result of a hunt. `moves` counts those that were made, and `notes` say what it could not check."""

    rounds: int
    findings: list[Finding]
    requests: dict[str, int]
    moves: dict[str, int]
    notes: list[str]
    error: str | None = None
    """Why the hunt ended early, if its driver could not go on."""


class BugsFound(AssertionError):
    """What `hunt` raises. Its text has the report of every finding, and `hunt` has the whole result."""

    def __init__(self, hunt: Hunt) -> None:
        count = len(hunt.findings)
        reports = [each.report + f"\n\nIt is saved in {each.file}" * bool(each.file) for each in hunt.findings]
        super().__init__("\n\n".join([f"the hunt has {count} finding{'s' * (count > 1)}", *reports]))
        self.hunt = hunt


def answer(driver: Driver, request: Mapping[str, Any], loop: asyncio.AbstractEventLoop) -> bytes:
    """Put one request to a driver, and return the line that answers it. `loop` runs in another thread."""
    do, arguments = request["do"], [value for key, value in request.items() if key != "do"]
    if do not in _REQUESTS or not hasattr(driver, do):
        return _line({"declined": f"the driver has no method {do}"})
    try:
        result = _finished(getattr(driver, do)(*arguments), loop)
        lacking = [name for name in _REQUESTS if not hasattr(driver, name)]
        return _line(result if do == "state" else {"cannot": lacking} if do == "start" and lacking else {})
    except Declined as why:
        return _line({"declined": str(why)})
    except Exception as error:
        return _line({"error": f"{type(error).__name__}: {error}", "trace": traceback.format_exc()})


def finish(driver: Driver, loop: asyncio.AbstractEventLoop) -> None:
    """Call the driver's `stop`, if it has one."""
    if hasattr(driver, "stop"):
        _finished(driver.stop(), loop)


def drive(driver: Driver) -> None:
    """Answer a hunt's requests from standard input until it ends. What the client prints goes to standard error."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    with os.fdopen(os.dup(1), "wb", buffering=0) as answers:
        os.dup2(2, 1)
        for line in sys.stdin:
            answers.write(answer(driver, json.loads(line), loop))
    finish(driver, loop)


def _finished(result: object, loop: asyncio.AbstractEventLoop) -> object:
    return asyncio.run_coroutine_threadsafe(result, loop).result() if inspect.iscoroutine(result) else result


def _line(value: object) -> bytes:
    return msgspec.json.encode(value, enc_hook=_plain) + b"\n"


def _plain(value: Any) -> object:
    """A mapping or a number of a type that JSON does not know, such as a Fraction."""
    return dict(value) if isinstance(value, Mapping) else float(value)
