"""The arithmetic of the Limit Up-Limit Down Plan."""

from enum import StrEnum, auto

from msgspec import Struct

from engine.values.listing import UNLEVERAGED, Listing
from engine.values.prices import CENT, DOLLAR, EQUITY_TICKS, MAX_PRICE, dollars
from engine.values.rules import Edition
from engine.values.schedule import MINUTE, SECOND, TradingDay

LIMIT_STATE_LASTS = 15 * SECOND
REFERENCE_STANDS = 30 * SECOND
MEAN_COVERS = 5 * MINUTE

_PER = 100 * UNLEVERAGED  # a width is a price, times a percentage, times a leverage


class BandState(StrEnum):
    NORMAL = auto()
    LIMIT = auto()
    STRADDLE = auto()


class Bands(Struct, frozen=True):
    reference: int
    lower: int | None
    upper: int
    set_at: int  # when the reference was
    doubled: bool = False
    limit: int = 0  # in a Limit State, +1 at the upper band and -1 at the lower
    limit_since: int = 0

    def of(self, sign: int) -> int | None:
        """The band that a buy or a sell may not pass."""
        return self.upper if sign > 0 else self.lower

    def contain(self, price: int) -> bool:
        return (self.lower or 0) <= price <= self.upper

    def __str__(self) -> str:
        return f"{'none' if self.lower is None else dollars(self.lower)} to {dollars(self.upper)}"


def narrow_hours(day: TradingDay) -> tuple[int, int]:
    """09:45 to 15:35: no band is doubled, and a Tier 1 market maker peg stays closer to the market."""
    return day.open + 15 * MINUTE, day.close - 25 * MINUTE


def is_doubled(edition: Edition, day: TradingDay, time: int, listing: Listing, previous_close: int) -> bool:
    start, end = narrow_hours(day)
    if edition.doubles_fewer_bands:
        return time >= end and (listing.is_tier_1 or previous_close <= 3 * DOLLAR)
    return not start <= time < end


def band_prices(reference: int, listing: Listing, previous_close: int, doubled: bool) -> tuple[int | None, int]:
    """The lower and the upper band. The previous close chooses the percentage, wherever the price has gone since."""
    if previous_close > 3 * DOLLAR:
        width = reference * (5 if listing.is_tier_1 else 10)
    elif previous_close >= 75 * CENT:
        width = reference * 20
    else:
        width = min(reference * 75, 15 * CENT * 100)
    width *= listing.leverage * (2 if doubled else 1)
    lower, upper = (EQUITY_TICKS.nearest(reference * _PER + way * width, _PER) for way in (-1, 1))
    return lower if lower > 0 else None, min(upper, MAX_PRICE)
