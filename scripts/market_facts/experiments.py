"""The days that one seed is played for, and what each leaves to measure."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple

from engine.values.listing import Listing, SecurityType
from engine.values.prices import DOLLAR
from engine.values.terms import Handling, OrderType, Side, Terms, TimeInForce
from scripts.market_facts import stats
from scripts.market_facts.running import CLIENT, Setup, market
from scripts.market_facts.tape import CLOSE, HOUR, MINUTE, SECOND, Tape, decoded, tapes, thinned

LISTINGS = (
    Listing("STOCK", 25 * DOLLAR, volume=1_500_000, volatility=250, spread=1_200),
    Listing("FUND", 220 * DOLLAR, SecurityType.ETP, volume=400_000, volatility=100, spread=300),
)

BUYING = range(11 * HOUR, 11 * HOUR + 30 * MINUTE, 10 * SECOND)  # the time of each slice
BUYING_SHARE = 0.05
ON_CLOSE_TIME, ON_CLOSE_SHARE = 15 * HOUR + 50 * MINUTE, 0.08


class Part(StrEnum):
    """What a row needs. Every part plays the first day."""

    DAY = auto()
    IMPACT = auto()  # that day again, with a client who buys for half an hour
    CLOSE = auto()  # that day again, with a large order on close
    DAYS = auto()  # the days that follow it


class Prices(NamedTuple):
    open: float
    last_midpoint: float
    close: float


@dataclass
class Evidence:
    """Of one symbol under one seed."""

    volume: int
    volatility: float
    spread: float
    day: Tape = field(default_factory=Tape)
    others_day: Tape = field(default_factory=Tape)
    days: list[Prices] = field(default_factory=list)
    bought: int = 0
    midpoint_after_buying: float = math.nan
    last_midpoint_after_buying: float = math.nan
    large_close: Tape = field(default_factory=Tape)
    large_close_filled: float = math.nan  # as a share of the order


async def gather(setup: Setup, parts: Collection[Part], days: int) -> dict[str, Evidence]:
    found = {
        each.symbol: Evidence(each.volume or 0, (each.volatility or 0) / 10_000, (each.spread or 0) / 1_000_000)
        for each in setup.listings
    }
    await _undisturbed(setup, found, days if Part.DAYS in parts else 1)
    if Part.IMPACT in parts:
        await _with_a_buyer(setup, found)
    if Part.CLOSE in parts:
        await _with_a_large_close(setup, found)
    return found


def _buy(symbol: str, shares: int, time: int, time_in_force: TimeInForce) -> tuple[int, Terms]:
    handling = Handling(OrderType.MARKET, time_in_force)
    return time, Terms(CLIENT, f"{symbol}-{time}", symbol, Side.BUY, shares, None, handling)


def _small_closes(symbols: Collection[str]) -> list[tuple[int, Terms]]:
    """What the large order on close is compared with. They are too small to be worth a day of their own."""
    return [_buy(symbol, 100, ON_CLOSE_TIME, TimeInForce.ON_CLOSE) for symbol in symbols]


def _just_before(feed: Sequence[bytes], time: int) -> dict[str, Tape]:
    """Tapes with only the auctions, and the one quote that stood at that time."""
    found = tapes(decoded(thinned(feed, time)))
    return {symbol: Tape(t.quotes[-1:], updates=t.updates, auctions=t.auctions) for symbol, t in found.items()}


def _prices(tape: Tape) -> Prices:
    return Prices(stats.auction(tape, "O")[0], stats.midpoint(tape.quotes, CLOSE), stats.auction(tape, "C")[0])


async def _undisturbed(setup: Setup, found: dict[str, Evidence], days: int) -> None:
    async with market(setup) as exchange:
        first = tapes(decoded((await exchange.play_day(_small_closes(found))).feed))
        for (symbol, each), other in zip(found.items(), reversed(found), strict=True):
            each.day, each.others_day, each.days = first[symbol], first[other], [_prices(first[symbol])]
        for _ in range(days - 1):
            for symbol, tape in _just_before((await exchange.play_day()).feed, CLOSE).items():
                found[symbol].days.append(_prices(tape))


async def _with_a_buyer(setup: Setup, found: dict[str, Evidence]) -> None:
    slices = [
        _buy(symbol, round(BUYING_SHARE * each.volume / len(BUYING)), time, TimeInForce.IOC)
        for time in BUYING
        for symbol, each in found.items()
    ]
    async with market(setup) as exchange:
        feed, filled = await exchange.play_day(slices + _small_closes(found))
    after, at_close = _just_before(feed, BUYING.stop), _just_before(feed, CLOSE)
    for symbol, each in found.items():
        each.bought = filled[symbol, TimeInForce.IOC]
        each.midpoint_after_buying = stats.midpoint(after[symbol].quotes, BUYING.stop)
        each.last_midpoint_after_buying = stats.midpoint(at_close[symbol].quotes, CLOSE)


async def _with_a_large_close(setup: Setup, found: dict[str, Evidence]) -> None:
    sizes = {symbol: round(ON_CLOSE_SHARE * each.volume) for symbol, each in found.items()}
    async with market(setup) as exchange:
        orders = [_buy(symbol, shares, ON_CLOSE_TIME, TimeInForce.ON_CLOSE) for symbol, shares in sizes.items()]
        feed, filled = await exchange.play_day(orders)
    for symbol, tape in _just_before(feed, CLOSE).items():
        found[symbol].large_close = tape
        found[symbol].large_close_filled = filled[symbol, TimeInForce.ON_CLOSE] / sizes[symbol]
