"""Asking the driver, and waiting for its client."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from gateway.testbench.hunting.driver import DriverLink
from gateway.testbench.hunting.failure import Failure
from gateway.testbench.hunting.patience import Patience, Wait

T = TypeVar("T")

_FIRST_START = 3  # times the timeout, since a driver may have to be compiled or load a large library


@dataclass
class Conversation:
    """`stirred` is set whenever the driver or the client does anything. `is_hasty` says if a short wait is enough."""

    driver: DriverLink
    patience: Patience
    stirred: asyncio.Event
    is_hasty: Callable[[Failure], bool]

    async def ask(self, request: dict[str, object]) -> dict[str, Any]:
        def answered() -> list[dict[str, Any]] | None:
            return None if (answer := self.driver.answer()) is None else [answer]

        def hangs(within: str) -> Failure:
            return Failure("hang", f"the driver hangs: it did not answer {request['do']} within {within}")

        wait: Wait = "start" if request["do"] == "start" else "driver"
        self.driver.send(request)
        return (await self.until(wait, answered, hangs, _FIRST_START if self.driver.is_new else 0))[0]

    async def until(
        self, wait: Wait, found: Callable[[], T | None], failure: Callable[[str], Failure], timeouts: int = 0
    ) -> T:
        """Wait until `found` gives something, or raise `failure`, which is told the limit in words.

        With `timeouts`, the limit is so many of them, and the wait says nothing of how quick the client is.
        """
        began, patience = time.monotonic(), self.patience
        full_s = patience.timeout_s * max(timeouts, 1)
        limit_s = full_s if timeouts else patience.limit_s(wait, hasty=True)
        while True:
            self.stirred.clear()
            left_s = began + limit_s - time.monotonic()
            if result := found():
                if not timeouts:
                    patience.learn(wait, time.monotonic() - began)
                return result
            if left_s > 0:
                timer = asyncio.get_running_loop().call_later(left_s, self.stirred.set)
                await self.stirred.wait()
                timer.cancel()
            elif self.is_hasty(overdue := failure(f"{full_s:g} s")) or limit_s == full_s:
                raise overdue
            else:
                limit_s = full_s
