"""Measure a background market from its feed. The status is 1 if a row is in range on fewer than 8 seeds in 10."""

import argparse
import asyncio
import gc
import os
import sys
from collections.abc import Collection
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import get_args

from engine.values.rules import Edition
from gateway.settings.model import MarketModel
from scripts.market_facts import table
from scripts.market_facts.chart import chart
from scripts.market_facts.experiments import LISTINGS, Part, gather
from scripts.market_facts.real_hour import SAMPLE, real_hour
from scripts.market_facts.rows import ROWS
from scripts.market_facts.running import MOST_DAYS, Setup


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/realism", description=__doc__)
    add = parser.add_argument
    add("--seeds", type=int, default=10, help="how many (default: 10)")
    add("--first-seed", type=int, default=1, help="(default: 1)")
    add("--days", type=int, default=20, help="for each seed, in the part `days` (default: 20)")
    add("--rules", type=int, default=2026, choices=[each.value for each in Edition], help="(default: 2026)")
    add("--market-model", default="lifelike", choices=get_args(MarketModel), help="(default: lifelike)")
    add("--parts", nargs="+", default=list(Part), choices=[each.value for each in Part], help="only these rows")
    add("--processes", type=int, default=os.cpu_count() or 1, help="(default: one for each processor)")
    add("--chart", type=Path, metavar="FILE", help="only draw the first seed's day beside a real hour, in SVG")
    given = parser.parse_args()
    if min(given.seeds, given.processes) < 1 or given.first_seed < 0:
        parser.error("--seeds and --processes must be at least 1, and --first-seed at least 0")
    if not 3 <= given.days <= MOST_DAYS:
        parser.error(f"--days must be from 3 to {MOST_DAYS}")
    if given.chart and given.chart.suffix.lower() != ".svg":
        parser.error("--chart writes SVG, so the file's name must end in .svg")
    return given


def _measure(parts: Collection[Part], days: int, setup: Setup) -> dict[str, list[float]]:
    """Each symbol's value in each row of these parts."""
    gc.set_threshold(20_000)  # a day keeps many small objects
    found = asyncio.run(gather(setup, parts, days))
    print(f"seed {setup.seed} is done", file=sys.stderr)
    return {symbol: [row.measure(each) for row in ROWS if row.part in parts] for symbol, each in found.items()}


def _draw(path: Path, setup: Setup) -> None:
    reference_data = Path(os.environ.get("BZXSIM_REFERENCE_DATA", ""))
    if not (reference_data / SAMPLE).is_file():
        sys.exit(f"--chart needs BZXSIM_REFERENCE_DATA to name a folder that has {SAMPLE}")
    day = asyncio.run(gather(setup, (), 1))["STOCK"].day
    title = f"A $25 stock in the {setup.model} market, with seed {setup.seed}"
    path.write_text(chart(title, day, real_hour(reference_data)), "utf-8")


def main() -> int:
    given = _arguments()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    setups = [Setup(LISTINGS, given.market_model, given.rules, seed) for seed in seeds]
    if given.chart:
        _draw(given.chart, setups[0])
        return 0
    parts = set(map(Part, given.parts))
    with ProcessPoolExecutor(min(given.processes, given.seeds)) as pool:
        measured = list(pool.map(partial(_measure, parts, given.days), setups))
    results = {
        row: {symbol: [seed[symbol][place] for seed in measured] for symbol in measured[0]}
        for place, row in enumerate(row for row in ROWS if row.part in parts)
    }
    print(*table.markdown(results), sep="\n")
    return int(not all(table.passes(row, values) for row, each in results.items() for values in each.values()))


if __name__ == "__main__":
    sys.exit(main())
