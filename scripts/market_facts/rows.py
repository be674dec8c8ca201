"""Each statistic, with the range in which a liquid stock has it. The ranges are our judgement, on thin evidence."""

import math
from collections.abc import Callable
from statistics import StatisticsError, correlation, fmean
from typing import NamedTuple

from scripts.market_facts import stats
from scripts.market_facts.experiments import BUYING, ON_CLOSE_TIME, Evidence, Part
from scripts.market_facts.tape import CLOSE, HOUR, MINUTE, OPEN, Fill

_HALF_HOUR, _MIDDAY, _WHOLE_DAY = 30 * MINUTE, (12 * HOUR, 14 * HOUR), (0, 24 * HOUR)
_BASIS_POINTS = 10_000


class Row(NamedTuple):
    title: str
    range: tuple[float, float] | None  # without one, it is only reported
    format: str
    statistic: Callable[[Evidence], float]
    part: Part = Part.DAY

    def measure(self, evidence: Evidence) -> float:
        """NaN, which is in no range, if the market gave nothing to measure."""
        try:
            return self.statistic(evidence)
        except (ZeroDivisionError, IndexError, StatisticsError):
            return math.nan


def _of_the_day(e: Evidence, shares: float) -> float:
    return shares / stats.volume(e.day, *_WHOLE_DAY)


def _share(start: int, end: int) -> Callable[[Evidence], float]:
    """Of the day's volume, in a mean half hour of this span."""
    return lambda e: _of_the_day(e, stats.volume(e.day, start, end) * _HALF_HOUR / (end - start))


def _midday_spread(e: Evidence) -> float:
    return stats.mean_spread(e.day.quotes, *_MIDDAY)


def _returns(e: Evidence, minutes: int = 1) -> list[float]:
    return stats.returns(e.day.quotes, minutes * MINUTE)


def _fills(e: Evidence) -> list[Fill]:
    return stats.within(e.day.fills)


def _impact(e: Evidence) -> float:
    return e.midpoint_after_buying / stats.midpoint(e.day.quotes, BUYING.stop) - 1


# fmt: off
ROWS = (
    Row("volume in the first half hour, with the auction", (0.07, 0.17), ".1%", _share(OPEN, OPEN + _HALF_HOUR)),
    Row("volume in a half hour of 12:00 to 14:00", (0.035, 0.065), ".1%", _share(*_MIDDAY)),
    Row("volume in the last half hour, without the auction", (0.13, 0.27), ".1%", _share(CLOSE - _HALF_HOUR, CLOSE)),
    Row("volume in the Closing Auction", (0.05, 0.15), ".1%",
        lambda e: _of_the_day(e, stats.auction(e.day, "C")[1])),
    Row("the day's volume, over the symbol's `volume`", (0.5, 2), ".2f",
        lambda e: stats.volume(e.day, *_WHOLE_DAY) / e.volume),
    Row("spread in the first 15 minutes, over midday's", (1.3, 4), ".2f",
        lambda e: stats.mean_spread(e.day.quotes, OPEN, OPEN + 15 * MINUTE) / _midday_spread(e)),
    Row("spread at midday, over the symbol's `spread`", (2 / 3, 1.5), ".2f",
        lambda e: _midday_spread(e) / e.spread),
    Row("volatility from 5-minute returns, over the symbol's `volatility`", (2 / 3, 4 / 3), ".2f",
        lambda e: stats.realized_volatility(_returns(e, 5)) / e.volatility),
    Row("kurtosis of 1-minute returns", (3.5, 15), ".1f",
        lambda e: stats.kurtosis(_returns(e))),
    Row("autocorrelation of 1-minute returns", (-0.15, 0.15), ".2f",
        lambda e: stats.autocorrelation(_returns(e))),
    Row("autocorrelation of their sizes", (0.08, 0.4), ".2f",
        lambda e: stats.autocorrelation([abs(value) for value in _returns(e)])),
    Row("autocorrelation of trade signs, at lag 1", (0.25, 0.65), ".2f",
        lambda e: stats.sign_memory(_fills(e), 1)),
    Row("autocorrelation of trade signs, at lag 10", (0.03, 0.2), ".2f",
        lambda e: stats.sign_memory(_fills(e), 10)),
    Row("gaps between trades, deviation over mean", (1.4, 3.5), ".2f",
        lambda e: stats.burstiness(_fills(e))),
    Row("orders that end by a cancel", (0.85, 0.99), ".1%",
        lambda e: stats.cancelled_share(e.day.endings)),
    Row("trades of exactly 100 shares", (0.2, 0.55), ".0%",
        lambda e: stats.share_of_size(_fills(e), range(100, 101))),
    Row("trades of an odd lot", (0.3, 0.7), ".0%",
        lambda e: stats.share_of_size(_fills(e), range(100))),
    Row("hidden share of continuous volume", (0.1, 0.4), ".0%",
        lambda e: stats.hidden_share(_fills(e))),
    Row("correlation of the two symbols' 5-minute returns", (0.15, 0.6), ".2f",
        lambda e: correlation(_returns(e, 5), stats.returns(e.others_day.quotes, 5 * MINUTE))),
    Row("impact of buying 5% of `volume`, over `volatility` times the root of that share", (0.3, 1.2), ".2f",
        lambda e: stats.impact_coefficient(_impact(e), e.volatility, e.bought / e.volume), Part.IMPACT),
    Row("impact left at the close", (0.4, 0.85), ".0%",
        lambda e: (e.last_midpoint_after_buying / e.days[0].last_midpoint - 1) / _impact(e), Part.IMPACT),
    Row("the close's mean distance from the last midpoint, in basis points", (1, 12), ".1f",
        lambda e: fmean(abs(day.close / day.last_midpoint - 1) for day in e.days) * _BASIS_POINTS, Part.DAYS),
    Row("overnight gap, over the day's move", (0.4, 1), ".2f",
        lambda e: stats.overnight_ratio([day.open for day in e.days], [day.close for day in e.days]), Part.DAYS),
    Row("an on-close buy of 8% of `volume`: the share that fills", (1, 1), ".0%",
        lambda e: e.large_close_filled, Part.CLOSE),
    Row("its price over that of 100 shares, in basis points", (0.1, math.inf), ".1f",
        lambda e: (stats.auction(e.large_close, "C")[0] / e.days[0].close - 1) * _BASIS_POINTS, Part.CLOSE),
    Row("its published imbalance that is offset by the last update", None, ".0%",
        lambda e: stats.imbalance_offset(e.large_close, ON_CLOSE_TIME), Part.CLOSE),
)
# fmt: on
