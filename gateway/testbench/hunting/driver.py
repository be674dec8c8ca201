"""The user's driver: a process that answers each line of JSON with another."""

import asyncio
import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import IO, Any

from gateway.errors import UserError
from gateway.testbench.hunting.failure import Failure
from gateway.testbench.hunting.steps import REQUESTS

MAX_LINE_BYTES = 1_000_000
_ERROR_LINES, _ERROR_WIDTH = 25, 500
_OWN_EXIT_S, _TERMINATE_S, _LAST_WORDS_S = 2.0, 0.5, 0.2
_POLL_S = 0.002


class DriverError(UserError):
    """The driver, and not its client, is at fault, so the hunt cannot go on."""

    def __init__(self, text: str, trace: str = "") -> None:
        super().__init__(text)
        self.trace = trace


class DriverLink:
    """With no command, the driver is whoever holds our own standard input and output, as `bzx.hunt` does."""

    def __init__(self, command: Sequence[str], stirred: asyncio.Event) -> None:
        self._command, self._stirred, self._loop = command, stirred, asyncio.get_running_loop()
        self._child: subprocess.Popen[bytes] | None = None
        self._requests: IO[bytes] | None = None
        self._answers: deque[bytes] = deque()  # an empty line is the end of the output
        self._errors: deque[str] = deque(maxlen=_ERROR_LINES)
        self._error_reader: threading.Thread | None = None
        self._asked = ""  # the request that has no answer yet
        self.is_new = True  # whether it has yet to answer anything

    @property
    def standard_error(self) -> str:
        """Its latest lines."""
        return "\n".join(tuple(self._errors))

    def forget_standard_error(self) -> None:
        self._errors.clear()

    async def prepare(self) -> None:
        """Start the driver, or start it again if it has died or hangs."""
        if self._requests is not None and not (self._asked or self._has_ended()):
            return
        if self._command:
            await self.stop(gently=False)
            self._spawn()
        elif self._requests is None:
            self._requests = sys.stdout.buffer
            self._read(os.fdopen(0, "rb", closefd=False), partial(self._take_answer, self._answers))
        else:
            raise DriverError("the driver hangs, and one in the test's own process cannot be started again")

    def _spawn(self) -> None:
        program, pipe = shutil.which(self._command[0]) or self._command[0], subprocess.PIPE
        try:
            # In a session of its own, so that whatever it starts can be stopped with it.
            child = subprocess.Popen(
                [program, *self._command[1:]], stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
            )
        except OSError as error:
            raise DriverError(f"cannot run the driver {self._command[0]}: {error.strerror}") from None
        assert child.stdout is not None and child.stderr is not None
        self._child, self._requests, self._asked, self.is_new = child, child.stdin, "", True
        self._answers, self._errors = deque(), deque(maxlen=_ERROR_LINES)  # the old threads keep the old ones
        self._read(child.stdout, partial(self._take_answer, self._answers))
        self._error_reader = self._read(child.stderr, partial(_take_error, self._errors))
        # A process that it has started may hold its output open, so the end of that is not enough to go by.
        threading.Thread(target=lambda: self._stir(child.wait()), daemon=True).start()

    def _read(self, stream: IO[bytes], take: Callable[[bytes], object]) -> threading.Thread:
        def read() -> None:
            with stream:
                while (line := stream.readline(MAX_LINE_BYTES)) and take(line):
                    pass
            take(b"")

        thread = threading.Thread(target=read, daemon=True)
        thread.start()
        return thread

    def _take_answer(self, answers: deque[bytes], line: bytes) -> bool:
        """Returns whether to read on. Lines that pile up are noise, of which the first is enough."""
        if not line or line.strip():
            answers.append(line)
            self._stir()
        return len(answers) < 100

    def _stir(self, _: object = None) -> None:
        with contextlib.suppress(RuntimeError):  # the hunt is over
            self._loop.call_soon_threadsafe(self._stirred.set)

    def _has_ended(self) -> bool:
        return b"" in tuple(self._answers) or (self._child is not None and self._child.returncode is not None)

    # Requests and answers

    def send(self, request: dict[str, object]) -> None:
        assert self._requests is not None
        self.check()
        self._asked = str(request["do"])
        with contextlib.suppress(OSError):  # it has died, which `answer` will say
            self._requests.write(json.dumps(request, separators=(",", ":")).encode() + b"\n")
            self._requests.flush()

    def check(self) -> None:
        """Raise if the driver has died, or has printed what nobody asked for."""
        if not self._asked and self._answers and (line := self._answers[0]):
            raise _noise("a line that nobody asked for", line)
        if self._has_ended():
            raise self._death()

    def answer(self) -> dict[str, Any] | None:
        """The answer to the latest request, if it has come."""
        if not (self._answers and self._answers[0]):
            self.check()
            return None
        line, do, self._asked, self.is_new = self._answers.popleft(), self._asked, "", False
        if len(line) >= MAX_LINE_BYTES:
            raise _noise(f"a line of over {MAX_LINE_BYTES:,} bytes", line)
        try:
            answer = json.loads(line, parse_float=Decimal)
        except (ValueError, ArithmeticError, RecursionError):
            raise _noise(f"a line that is not JSON, in answer to {do}", line) from None
        if not isinstance(answer, dict):
            raise nonsense(do, f"it must be a JSON object, such as {{}}, and not {_excerpt(line)}")
        if answer.get("error") is not None:
            why = str(answer["error"])[:_ERROR_WIDTH]
            trace = "\n".join(str(answer.get("trace") or "").splitlines()[-_ERROR_LINES:])
            raise Failure("error", f"the client failed: {why}", certain=True, detail=trace)
        if answer and do in REQUESTS and not {"orders", "positions"}.isdisjoint(answer):
            raise nonsense(do, f"it must be {{}}, or have declined or error, and not {_excerpt(line)}")
        return answer

    def _death(self) -> Exception:
        if self._child is None:
            return DriverError("the process that asked for this hunt has ended")
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(_LAST_WORDS_S)
        if self._error_reader is not None:
            self._error_reader.join(_LAST_WORDS_S)
        status = self._child.returncode
        how = f"exited with status {status}" if status is None or status >= 0 else f"was killed by signal {-status}"
        how = "closed its standard output" if status is None else how
        return Failure("death", f"the driver died: it {how}", certain=True)

    # The end

    async def stop(self, gently: bool = True) -> None:
        """End the driver and all that it has started. `gently` first lets it log out at the end of its input."""
        if (child := self._child) is None:
            return
        try:
            with contextlib.suppress(OSError):
                assert child.stdin is not None
                child.stdin.close()
            await _exited(child, _OWN_EXIT_S if gently and not self._asked else 0)
            _signal(child, kill=False)
            await _exited(child, _TERMINATE_S)
        finally:
            _signal(child, kill=True)
            child.wait()
            self._child = None


def nonsense(do: str, why: str) -> DriverError:
    return DriverError(f"the driver's answer to {do} is nonsense: {why}")


def _noise(what: str, line: bytes) -> DriverError:
    return DriverError(
        f"the driver printed noise, {what}: {_excerpt(line)}. Its standard output is for answers alone, one to a line, "
        "so send logs to standard error"
    )


def _excerpt(line: bytes) -> str:
    text = line[:400].decode(errors="replace").strip()
    return f"'{text[:120]}{'...' * (len(text) > 120)}'"


def _take_error(errors: deque[str], line: bytes) -> bool:
    if line.strip():
        errors.append(line[:_ERROR_WIDTH].decode(errors="replace").rstrip())
    return True


async def _exited(child: "subprocess.Popen[bytes]", limit_s: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(limit_s):
            while child.returncode is None:
                await asyncio.sleep(_POLL_S)


def _signal(child: "subprocess.Popen[bytes]", kill: bool) -> None:
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            child.kill()
        else:
            os.killpg(child.pid, signal.SIGKILL if kill else signal.SIGTERM)
