"""Real time, for session upkeep. It is read once for each socket read and each batch, not for each message."""

import time

from bzxsim.wire import Wire
from bzxsim.wire.fix import format_microseconds, format_timestamp


class WallClock:
    def __init__(self, wire: Wire) -> None:
        self._format = format_microseconds if wire is Wire.Y2026 else format_timestamp
        self.now = 0  # microseconds since the epoch
        self.sending_time = ""  # with the most decimals that the wire has, of which each session takes its share
        self.read()

    def read_now(self) -> None:
        """Read the time but leave SendingTime, which is enough for a socket's reader."""
        self.now = time.time_ns() // 1000

    def read(self) -> None:
        self.now = time.time_ns() // 1000
        self.sending_time = self._format(self.now)
