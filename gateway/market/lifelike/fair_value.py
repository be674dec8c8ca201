"""A symbol's fair value through a day. It follows from the seed and the time alone, so no client can change it."""

from array import array
from functools import lru_cache
from hashlib import blake2b
from itertools import accumulate
from math import exp, sqrt
from random import Random

from engine.values.schedule import MINUTE, SECOND, TradingDay
from gateway.market.lifelike.character import Character
from gateway.market.lifelike.day_curve import day_curve

# The deviations of the night's gap and of regular hours, in daily moves. With extended hours they make about one.
_GAP, _REGULAR_HOURS = 0.5, 0.87
# A burst adds variance, which then fades.
_MINUTES_BETWEEN_BURSTS, _BURST_SIZE, _BURST_FADING = 20, 3.0, exp(-1 / 7)
_MEAN_BURST = 1 + _BURST_SIZE / _MINUTES_BETWEEN_BURSTS / (1 - _BURST_FADING)
_MINUTE_OF_BYTES = sqrt(60 * (256**2 - 1) / 12)  # the deviation of a sum of 60


class _Walk:
    """One source of news: a gap, and then a random walk whose steps grow in bursts. Its unit is a daily move."""

    def __init__(self, key: str, day: TradingDay) -> None:
        self._key, self._minute, self._seconds = key, -1, [0]
        self.bursts = array("d")  # each minute's variance over its usual one
        self._steps = array("d")
        random, excess = Random(key), _MEAN_BURST - 1
        self.levels = array("d", [random.gauss(0, _GAP)])
        for variance in day_curve(day).variance:
            excess *= _BURST_FADING
            if random.random() * _MINUTES_BETWEEN_BURSTS < 1:
                excess += random.expovariate(1 / _BURST_SIZE)
            self.bursts.append((1 + excess) / _MEAN_BURST)
            self._steps.append(_REGULAR_HOURS * sqrt(variance * self.bursts[-1]))
            self.levels.append(random.gauss(self.levels[-1], self._steps[-1]))

    def at(self, minute: int, second: int) -> float:
        """Within a minute, a Brownian bridge joins its two ends. A hash's bytes are its steps, to be quick."""
        if minute != self._minute:
            self._minute, self._seconds = minute, [0, *accumulate(blake2b(f"{self._key}/{minute}".encode()).digest())]
        part, start = second / 60, self.levels[minute]
        bridge = (self._seconds[second] - part * self._seconds[60]) / _MINUTE_OF_BYTES
        return start + part * (self.levels[minute + 1] - start) + bridge * self._steps[minute]


@lru_cache(maxsize=2)
def _common_factor(seed: int, day: TradingDay) -> _Walk:
    return _Walk(f"{seed}/{day.date}", day)


class FairValue:
    """The common factor, and the symbol's own news."""

    def __init__(self, seed: int, symbol: str, character: Character, day: TradingDay) -> None:
        self.character, self.curve, self._day = character, day_curve(day), day
        self._common, self._own = _common_factor(seed, day), _Walk(f"{seed}/{day.date}/{symbol}", day)
        shared = character.market_loading**2
        self._loadings = character.volatility * sqrt(shared), character.volatility * sqrt(1 - shared)
        pairs = zip(self._common.bursts, self._own.bursts, strict=True)
        self.bursts = array("d", (shared * common + (1 - shared) * own for common, own in pairs))
        """Each minute's variance over its usual one."""

    def _elapsed(self, time: int) -> int:
        """Of the day. The value stands still before it and after it."""
        return min(max(time, self._day.start), self._day.end) - self._day.start

    def minute(self, time: int) -> int:
        return self._elapsed(time) // MINUTE

    def move(self, time: int) -> float:
        """The logarithm of the value at this time over that of last night."""
        minute, second = divmod(self._elapsed(time) // SECOND, 60)
        common, own = self._loadings
        return common * self._common.at(minute, second) + own * self._own.at(minute, second)

    def is_rising(self, minute: int) -> bool:
        common, own = (walk.levels[minute + 1] - walk.levels[minute] for walk in (self._common, self._own))
        return self._loadings[0] * common + self._loadings[1] * own > 0
