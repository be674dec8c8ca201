"""The statistics, as pure functions. A span of time includes its start and not its end."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from statistics import fmean, pstdev

from scripts.market_facts.tape import CLOSE, OPEN, SECOND, Ending, Fill, Quote, Tape

_MILLISECOND = SECOND // 1000


def within(fills: Iterable[Fill], start: int = OPEN, end: int = CLOSE) -> list[Fill]:
    return [fill for fill in fills if start <= fill.time < end]


def volume(tape: Tape, start: int, end: int) -> int:
    """The shares that traded in a span, auctions included."""
    auctions = sum(each.shares for each in tape.auctions if start <= each.time_ns < end)
    return auctions + sum(fill.shares for fill in within(tape.fills, start, end))


def auction(tape: Tape, kind: str) -> tuple[float, int]:
    """The price and shares of the Opening (`O`) or Closing (`C`) Auction. One that traded nothing has no price."""
    held = ((float(each.price), each.shares) for each in tape.auctions if each.auction_type == kind and each.shares)
    return next(held, (math.nan, 0))


def midpoint(quotes: Sequence[Quote], time: int) -> float:
    """The last midpoint before `time` or, if there has been none, the first after."""
    place = bisect_left(quotes, time, key=lambda quote: quote.time)
    for places in (range(place - 1, -1, -1), range(place, len(quotes))):
        for each in places:
            if not math.isnan(quotes[each].midpoint):
                return quotes[each].midpoint
    return math.nan


def returns(quotes: Sequence[Quote], step: int, end: int = CLOSE) -> list[float]:
    """Log returns of the midpoint. The first starts a second late, or it would hold the move of the night."""
    times = [OPEN + SECOND, *range(OPEN + step, end + 1, step)]
    return [math.log(later / earlier) for earlier, later in pairwise(midpoint(quotes, time) for time in times)]


def mean_spread(quotes: Sequence[Quote], start: int, end: int) -> float:
    """Weighted by time, over the time that the book had two sides."""
    first, last = (bisect_left(quotes, time, key=lambda quote: quote.time) for time in (start, end))
    spans = [
        (quote.spread, following.time - max(start, quote.time))
        for quote, following in pairwise([*quotes[max(0, first - 1) : last], Quote(end, math.nan, math.nan)])
        if not math.isnan(quote.spread)
    ]
    time = sum(span for _, span in spans)
    return sum(spread * span for spread, span in spans) / time if time else math.nan


def realized_volatility(values: Sequence[float]) -> float:
    return math.hypot(*values)


def kurtosis(values: Sequence[float]) -> float:
    """A Gaussian's is 3."""
    mean = fmean(values)
    return fmean((value - mean) ** 4 for value in values) / fmean((value - mean) ** 2 for value in values) ** 2


def autocorrelation(values: Sequence[float], lag: int = 1) -> float:
    mean = fmean(values)
    centred = [value - mean for value in values]
    return sum(a * b for a, b in zip(centred, centred[lag:], strict=False)) / sum(value**2 for value in centred)


def trades(fills: Iterable[Fill]) -> list[Fill]:
    """The first fill of each side in each millisecond. One at the midpoint is a part of any other beside it."""
    found: list[Fill] = []
    for _, together in groupby(fills, lambda fill: fill.time // _MILLISECOND):
        firsts: dict[int, Fill] = {}
        for fill in together:
            firsts.setdefault(fill.sign, fill)
        found += [fill for fill in firsts.values() if fill.sign or len(firsts) == 1]
    return found


def sign_memory(fills: Iterable[Fill], lag: int) -> float:
    return autocorrelation([trade.sign for trade in trades(fills) if trade.sign], lag)


def burstiness(fills: Iterable[Fill]) -> float:
    """The deviation of the gaps between trades, over their mean. A Poisson process has 1."""
    gaps = [later.time - earlier.time for earlier, later in pairwise(trades(fills))]
    return pstdev(gaps) / fmean(gaps)


def cancelled_share(endings: Iterable[Ending]) -> float:
    return fmean(each.cancelled for each in endings if OPEN <= each.time < CLOSE)


def share_of_size(fills: Iterable[Fill], sizes: range) -> float:
    return fmean(fill.shares in sizes for fill in fills)


def hidden_share(fills: Sequence[Fill]) -> float:
    return sum(fill.shares for fill in fills if fill.hidden) / sum(fill.shares for fill in fills)


def impact_coefficient(impact: float, volatility: float, participation: float) -> float:
    """Y in the square root law."""
    return impact / (volatility * math.sqrt(participation))


def overnight_ratio(opens: Sequence[float], closes: Sequence[float]) -> float:
    """The deviation of the moves from a close to the next open, over that of the moves from an open to its close."""

    def deviation(starts: Sequence[float], ends: Sequence[float]) -> float:
        moves = [math.log(end / start) for start, end in zip(starts, ends, strict=False)]
        mean = fmean(moves)
        return math.sqrt(sum((move - mean) ** 2 for move in moves) / (len(moves) - 1))

    return deviation(closes, opens[1:]) / deviation(opens, closes)


def imbalance_offset(tape: Tape, since: int) -> float:
    """How much of the closing imbalance that was first published after `since` is gone by the last update."""
    # An update of that very moment is from before the order, though the 2026 wire adds some nanoseconds to its time.
    updates = [each for each in tape.updates if each.auction_type == "C" and each.time_ns >= since + _MILLISECOND]
    first, last = (each.buy_shares - each.sell_shares for each in (updates[0], updates[-1]))
    return 1 - last / first
