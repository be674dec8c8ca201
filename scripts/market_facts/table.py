"""The verdict on each row, and the table in Markdown."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import median

from scripts.market_facts.rows import Row

Results = Mapping[Row, Mapping[str, Sequence[float]]]  # each symbol's value under each seed


def in_range(row: Row, values: Sequence[float]) -> int:
    return sum(row.range is None or row.range[0] <= value <= row.range[1] for value in values)


def passes(row: Row, values: Sequence[float]) -> bool:
    return 10 * in_range(row, values) >= 8 * len(values)


def markdown(results: Results) -> Iterator[str]:
    symbols = next(iter(results.values()))
    yield "| statistic | range |" + "".join(f" {each}: median (lowest to highest) | in range |" for each in symbols)
    yield "|---" * (2 + 2 * len(symbols)) + "|"
    for row, measured in results.items():
        cells = [cell for values in measured.values() for cell in (_summary(row, values), _count(row, values))]
        yield f"| {' | '.join([row.title, _range(row), *cells])} |"


def _range(row: Row) -> str:
    if row.range is None:
        return ""
    low, high = (f"{100 * end:g}%" if "%" in row.format else f"{round(end, 2):g}" for end in row.range)
    return low if low == high else f"{low} or more" if high == "inf" else f"{low} to {high}"


def _summary(row: Row, values: Sequence[float]) -> str:
    if not (known := [value for value in values if not math.isnan(value)]):
        return "none"
    middle, lowest, highest = (format(pick(known), f"z{row.format}") for pick in (median, min, max))
    return f"{middle} ({lowest} to {highest})"


def _count(row: Row, values: Sequence[float]) -> str:
    count = f"{in_range(row, values)} of {len(values)}"
    return "" if row.range is None else count if passes(row, values) else f"**{count}**"
