"""Running a user's command beside an exchange that lasts as long as it does."""

import asyncio
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence

from bzxsim.transcript import printable
from gateway.hosting import server
from gateway.settings.model import Settings

_CANNOT_RUN, _NOT_FOUND, _BY_SIGNAL = 126, 127, 128  # exit statuses, as a shell gives them
_OWN_STOP_S = 1.0  # Ctrl-C reaches the command too, so it may be stopping by itself
_TERMINATE_S = 10.0


def environment(addresses: Mapping[str, str], token: str | None) -> dict[str, str]:
    """The variables that tell a command where the exchange listens."""
    variables = {} if token is None else {"BZXSIM_TOKEN": token}
    for key, address in {"api": addresses["http"], **addresses}.items():
        name, (host, _, port) = f"BZXSIM_{key.upper()}", address.rpartition(":")
        variables |= {name: address, f"{name}_HOST": host.strip("[]"), f"{name}_PORT": port}
    return variables


def run_beside(command: Sequence[str], settings: Settings, fresh: bool, stop_on_eof: bool) -> int:
    """Start an exchange, run the command, and stop the exchange. Returns the command's exit status."""
    program = shutil.which(command[0]) or command[0]  # on Windows this finds mvn.cmd for mvn

    async def main() -> int:
        stop = server.stop_signal(stop_on_eof)
        async with server.serving(settings, fresh) as exchange:
            variables = os.environ | environment(exchange.addresses, settings.http.token)
            stdin = subprocess.DEVNULL if stop_on_eof else None
            try:
                child = subprocess.Popen([program, *command[1:]], env=variables, stdin=stdin)
            except OSError as error:
                print(printable(f"bzxsim: cannot run {command[0]}: {error.strerror}"), file=sys.stderr)
                return _NOT_FOUND if isinstance(error, FileNotFoundError) else _CANNOT_RUN
            ending = asyncio.create_task(_end_when(stop, child))
            status = await asyncio.to_thread(child.wait)
            ending.cancel()
            return _BY_SIGNAL - status if status < 0 else status

    return server.run(main())


async def _end_when(stop: asyncio.Event, child: subprocess.Popen[bytes]) -> None:
    await stop.wait()
    await asyncio.sleep(_OWN_STOP_S)
    child.terminate()
    await asyncio.sleep(_TERMINATE_S)
    child.kill()
