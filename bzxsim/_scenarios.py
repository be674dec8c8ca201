"""Playing a scenario file from Python. `bzxsim scenario` does the work, in a process of its own as the exchange is."""

import asyncio
import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path

from bzxsim._clients.receiver import TIMEOUT_S
from bzxsim._http import ApiClient

_POLL_S = 0.005
_LAST_LINES = 60
_VERDICT_S = 1.0  # for a scenario that has just seen why the test's own code failed


class ScenarioMethods(ApiClient):
    _token: str | None

    # Scenarios

    @contextlib.asynccontextmanager
    async def scenario(
        self, file: str | Path, *, session: str | None = None, timeout_s: float = TIMEOUT_S
    ) -> AsyncIterator[None]:
        """Play a scenario, or the shipped one of this name, while a `with` block runs your client.

        The block starts once the scenario waits for the client, and ends once the scenario is over and the client has
        read every answer. If a check fails, that raises `AssertionError` with the difference. `session` names the
        client if several are logged on, and `timeout_s` is how long each of its requests may take.
        """
        __tracebackhide__ = True
        flags = [f"--api={self._address}", f"--timeout={timeout_s}", "--confirm"]
        flags += [] if session is None else [f"--session={session}"]
        command = [sys.executable, "-P", "-m", "bzxsim", "scenario", *flags, "--", os.fspath(file)]
        environment = (
            os.environ | {"PYTHONIOENCODING": "utf-8"} | ({"BZXSIM_TOKEN": self._token} if self._token else {})
        )
        with tempfile.TemporaryDirectory(prefix="bzxsim-") as folder:
            out, errors = Path(folder, "out"), Path(folder, "errors")
            with out.open("wb") as stdout, errors.open("wb") as stderr:
                player = subprocess.Popen(
                    command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, env=environment
                )

            def failure() -> AssertionError:
                lines = [line for path in (out, errors) for line in path.read_text("utf-8", "replace").splitlines()]
                return AssertionError("\n".join([f"the scenario {file} failed", *lines[-_LAST_LINES:]]))

            try:
                # Its first line is its name, which it prints once it is ready.
                while player.poll() is None and not out.stat().st_size:
                    await asyncio.sleep(_POLL_S)
                if not out.stat().st_size:
                    raise ValueError(errors.read_text("utf-8", "replace").strip().removeprefix("bzxsim: "))
                try:
                    yield
                except Exception as error:
                    with contextlib.suppress(TimeoutError):
                        await asyncio.wait_for(_ended(player), _VERDICT_S)
                    if player.returncode:
                        raise failure() from error
                    raise
                if await _ended(player):
                    raise failure()
            finally:
                player.terminate()
                await _ended(player)


async def _ended(player: "subprocess.Popen[bytes]") -> int:
    while (status := player.poll()) is None:
        await asyncio.sleep(_POLL_S)
    return status
