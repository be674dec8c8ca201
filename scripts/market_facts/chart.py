"""A simulated day beside a real hour, in SVG. It has no background, and its colours read on light and dark pages."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from scripts.market_facts import stats
from scripts.market_facts.tape import CLOSE, HOUR, MINUTE, OPEN, SECOND, Tape

_WIDTH, _HEIGHT = 860, 450
_GREY, _BLUE, _ORANGE = "#79818b", "#3584e4", "#d9730d"
_BAR = 5 * MINUTE


class _Column(NamedTuple):
    title: str
    left: int
    width: int
    end: int
    labelled: range  # the times on its axis

    def x(self, time: float) -> float:
        return round(self.left + self.width * (time - OPEN) / (self.end - OPEN), 1)


class _Panel:
    def __init__(self, column: _Column, top: int, height: int, low: float, high: float) -> None:
        self._column, self._top, self._height = column, top, height
        rough = (high - low) / 3 or 1
        step = next(step for n in (1, 2, 5, 10) if (step := n * 10 ** math.floor(math.log10(rough))) >= rough)
        self._ticks: list[float] = [n * step for n in range(math.floor(low / step), math.floor(high / step) + 2)]

    def _y(self, value: float) -> float:
        return round(self._top + self._height * (self._ticks[-1] - value) / (self._ticks[-1] - self._ticks[0]), 1)

    def axis(self, title: str) -> Iterator[str]:
        left = self._column.left
        yield _text(left, self._top - 8, title)
        for tick in self._ticks:
            yield f'<path d="M{left} {self._y(tick)}h{self._column.width}" stroke="{_GREY}" opacity=".3"/>'
            yield _text(left - 9, self._y(tick) + 4, f"{tick:g}", 'text-anchor="end"')

    def line(self, points: Sequence[tuple[int, float]]) -> str:
        path = " ".join(f"{self._column.x(time)},{self._y(value)}" for time, value in points)
        return f'<polyline points="{path}" fill="none" stroke="{_BLUE}" stroke-width="1.3" stroke-linejoin="round"/>'

    def bars(self, points: Sequence[tuple[int, float]], colour: str, width: float) -> str:
        path = "".join(f"M{self._column.x(time)} {self._y(0)}V{self._y(value)}" for time, value in points)
        return f'<path d="{path}" stroke="{colour}" stroke-width="{width:.1f}"/>'


def _text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x}" y="{y}" {style}>{words}</text>'


def _midpoints(tape: Tape, column: _Column) -> Iterator[str]:
    times = range(OPEN + SECOND, column.end, (column.end - OPEN) // column.width)
    values = [stats.midpoint(tape.quotes, time) for time in times]
    panel = _Panel(column, 50, 130, min(values), max(values))
    yield from panel.axis("Midpoint, in dollars")
    yield panel.line(list(zip(times, values, strict=True)))


def _volumes(tape: Tape, column: _Column) -> Iterator[str]:
    bars = [
        (time + _BAR // 2, sum(fill.shares for fill in stats.within(tape.fills, time, time + _BAR)) / 1000)
        for time in range(OPEN, column.end, _BAR)
    ]
    beside = {"O": -_BAR // 2, "C": _BAR // 2}
    auctions = [(each.time_ns + beside.get(each.auction_type, 0), each.shares / 1000) for each in tape.auctions]
    panel = _Panel(column, 218, 85, 0, max(shares for _, shares in bars + auctions))
    width = 0.75 * (column.x(OPEN + _BAR) - column.left)
    yield from panel.axis("Thousands of shares in five minutes")
    yield panel.bars(bars, _BLUE, width)
    if auctions:
        yield panel.bars(auctions, _ORANGE, width)
        yield _text(column.left + column.width, 210, "Auctions", f'text-anchor="end" fill="{_ORANGE}"')


def _spreads(tape: Tape, column: _Column) -> Iterator[str]:
    means = ((time, stats.mean_spread(tape.quotes, time, time + MINUTE)) for time in range(OPEN, column.end, MINUTE))
    points = [(time + MINUTE // 2, spread * 10_000) for time, spread in means if not math.isnan(spread)]
    panel = _Panel(column, 341, 85, 0, max(spread for _, spread in points))
    yield from panel.axis("Spread by minute, in basis points")
    yield panel.line(points)


def _labels(column: _Column) -> Iterator[str]:
    yield _text(column.left, 18, column.title, 'font-weight="bold" font-size="13"')
    for time in column.labelled:
        yield _text(column.x(time), _HEIGHT - 7, f"{time // HOUR:02}:{time // MINUTE % 60:02}", 'text-anchor="middle"')


def chart(title: str, day: Tape, real_hour: Tape) -> str:
    simulated = _Column(title, 48, 490, CLOSE, range(10 * HOUR, CLOSE + 1, HOUR))
    hour = range(OPEN, OPEN + HOUR + 1, 30 * MINUTE)
    real = _Column("AAPL, 2012-06-21 (data: LOBSTER)", 600, 238, OPEN + HOUR, hour)
    parts = (
        chain(_labels(column), _midpoints(tape, column), _volumes(tape, column), _spreads(tape, column))
        for tape, column in ((day, simulated), (real_hour, real))
    )
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}" viewBox="0 0 {_WIDTH} {_HEIGHT}" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{_GREY}">'
    )
    return "\n".join([head, *chain.from_iterable(parts), "</svg>\n"])
