"""The trading day. A time is microseconds since the Unix epoch."""

import datetime
from enum import IntEnum

from msgspec import Struct

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
NEVER = 2**62


class TradingSession(IntEnum):
    NOT_STARTED = 0
    PRE_OPENING = 1
    REGULAR = 2
    AFTER_HOURS = 3
    ENDED = 4


class TradingDay(Struct, frozen=True, omit_defaults=True):
    """The day's fixed times. The caller owns the calendar and the time zone."""

    date: datetime.date
    midnight: int
    start: int
    opening_updates: int
    opening_cutoff: int
    open: int
    volatility_start: int
    closing_updates: int
    closing_cutoff: int
    close: int
    end: int
    # Only the long day has these.
    queueing: int | None = None
    pre_market: int | None = None
    limit_closing_cutoff: int | None = None

    @property
    def first(self) -> int:
        """When orders are first taken."""
        return self.start if self.queueing is None else self.queueing

    def session_at(self, time: int) -> TradingSession:
        return TradingSession(sum(time >= boundary for boundary in (self.start, self.open, self.close, self.end)))

    def clock(self, time: int) -> str:
        """Eastern `HH:MM:SS`, with a fraction only if there is one."""
        seconds, fraction = divmod(time - self.midnight, SECOND)
        text = f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
        return f"{text}.{fraction:06d}" if fraction else text


class Breaker(Struct, frozen=True):
    """The highest market-wide circuit breaker of the day, and the end of its halt."""

    level: int = 0
    until: int = 0
