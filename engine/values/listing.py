"""What can be traded. Stocks, ETPs and options series differ only in this data."""

import datetime
from enum import StrEnum, auto

from msgspec import Struct

from engine.values.prices import CENT, DOLLAR, WHOLE_CENTS, Ticks


class SecurityType(StrEnum):
    STOCK = auto()
    ETP = auto()
    OPTION = auto()


class Venue(StrEnum):
    """The market of a symbol that is listed elsewhere."""

    NYSE = auto()
    NASDAQ = auto()
    OTHER = auto()


UNLEVERAGED = 100

CLASS_TICKS = {
    "standard": Ticks(3 * DOLLAR, 5 * CENT, 10 * CENT),
    "penny": Ticks(3 * DOLLAR, CENT, 5 * CENT),
    "all_pennies": WHOLE_CENTS,
}


class Series(Struct, frozen=True):
    root: str
    expiry: datetime.date
    call: bool
    strike: int


class Listing(Struct, frozen=True, omit_defaults=True):
    symbol: str
    previous_close: int
    kind: SecurityType = SecurityType.STOCK
    listed: bool = True
    tier: int = 1  # it chooses the bands (0 has none) and a market maker peg's distance
    series: Series | None = None
    ticks: Ticks | None = None  # an options class's own
    background: bool = False  # it was added for the background market to trade as well
    round_lot: int | None = None  # the edition's, unless given
    leverage: int = UNLEVERAGED  # in hundredths
    listed_on: Venue = Venue.OTHER
    # Only the lifelike background market reads these three. Each has a default by price and kind.
    volume: int | None = None  # the shares that it trades here in an average day
    volatility: int | None = None  # of its daily return, in hundredths of a percent
    spread: int | None = None  # at midday, in hundredths of a basis point

    @property
    def is_tier_1(self) -> bool:
        """A leveraged ETP never is."""
        return self.tier == 1 and self.leverage == UNLEVERAGED
