"""What makes one symbol trade differently from another."""

from functools import lru_cache
from math import sqrt
from typing import NamedTuple

from engine.values.listing import UNLEVERAGED, Listing, SecurityType
from engine.values.prices import DOLLAR, EQUITY_TICKS


class Character(NamedTuple):
    """The volatility and the spread are fractions of the price."""

    volume: int
    volatility: float
    spread: float
    market_loading: float  # its correlation with the common factor


@lru_cache(maxsize=1024)
def character_of(listing: Listing) -> Character:
    """A listing's own figures. Where it has none, cheap stocks are the wildest and widest, and funds the calmest."""
    fund, price = listing.kind is SecurityType.ETP, listing.previous_close
    cheapness = min(4.0, max(0.4, sqrt(50 * DOLLAR / price)))
    volatility = 0.01 * listing.leverage / UNLEVERAGED if fund else 0.018 * sqrt(cheapness)
    spread = max(1.5 * EQUITY_TICKS.at(price) / price, 0.0002 if fund else 0.0005 * cheapness)
    return Character(
        listing.volume or int(round(250_000 * sqrt(cheapness), -4)),
        listing.volatility / 10_000 if listing.volatility else volatility,
        listing.spread / 1_000_000 if listing.spread else spread,
        0.8 if fund else 0.6,
    )
