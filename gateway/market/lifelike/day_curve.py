"""The day's curve: busy and wild after the open, quiet at midday, and busiest before the close."""

from functools import lru_cache
from math import exp, sqrt
from typing import NamedTuple

from engine.values.schedule import MINUTE, TradingDay

# Outside regular hours, all together.
_EXTENDED_VOLUME, _EXTENDED_VARIANCE = 0.015, 0.04
_EXTENDED_WIDTH = 3.0


class DayCurve(NamedTuple):
    """Each list has an entry for each minute from the day's start."""

    volume: list[float]  # its share of the day's continuous trading
    variance: list[float]  # its share of the variance of regular hours
    width: list[float]  # its spread over midday's


@lru_cache(maxsize=2)
def day_curve(day: TradingDay) -> DayCurve:
    starts = range(day.start, day.end + MINUTE, MINUTE)
    regular = {
        start: ((start - day.open) / MINUTE, (day.close - start) / MINUTE)
        for start in starts
        if day.open <= start < day.close
    }
    busy = {start: 1 + 1.8 * exp(-since / 40) + 7.5 * exp(-left / 18) for start, (since, left) in regular.items()}
    wild = {start: 1 + 10 * exp(-since / 42) + 2 * exp(-left / 20) for start, (since, left) in regular.items()}
    extended = len(starts) - len(regular)

    def shares(weights: dict[int, float], inside: float, outside: float) -> list[float]:
        total = sum(weights.values())
        return [inside * weights[start] / total if start in weights else outside / extended for start in starts]

    return DayCurve(
        shares(busy, 1 - _EXTENDED_VOLUME, _EXTENDED_VOLUME),
        shares(wild, 1, _EXTENDED_VARIANCE),
        # Heavy trading pays the makers for some of their risk, so the spread is wide at the open but not at the close.
        [sqrt(wild[start] / sqrt(busy[start])) if start in wild else _EXTENDED_WIDTH for start in starts],
    )
