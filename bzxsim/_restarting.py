"""The methods that stop an exchange and start it again."""

import asyncio

from bzxsim import api, routes
from bzxsim._http import ApiClient
from bzxsim._process import Process


class RestartMethods(ApiClient):
    _process: Process | None
    _borrowed: Process | None = None  # the fixture's, which outlives this object

    # Stopping and starting again

    async def restart(self, *, kill: bool = False) -> api.Status:
        """Call `stop`, and then `start`."""
        await self.stop(kill=kill)
        return await self.start()

    async def stop(self, *, kill: bool = False) -> None:
        """End the exchange's process. It needs the option `restartable=True`.

        A clean stop logs every client out. With `kill`, the process ends at once, as in a crash.
        """
        await asyncio.to_thread(self._own_process().suspend, kill)

    async def start(self) -> api.Status:
        """Start a stopped exchange on the same ports, with its stored day and its clock's speed.

        Clients must then `reconnect`, and subscribers must be made anew.
        """
        await asyncio.to_thread(self._own_process().resume)
        return await self.call(routes.STATUS)

    def _own_process(self) -> Process:
        if (process := self._process or self._borrowed) is None:
            raise RuntimeError(f"this object only joined the exchange at {self._address}; it cannot stop or start it")
        return process
