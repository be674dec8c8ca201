"""What makes one symbol trade differently from another."""

from math import ceil, sqrt
from typing import NamedTuple

from engine.values.auction_kinds import AuctionKind
from engine.values.listing import UNLEVERAGED, Listing, SecurityType
from engine.values.prices import DOLLAR, EQUITY_TICKS
from engine.values.rules import ROUND_LOT

BUSIEST = 10_000_000  # shares a day; past this a symbol gets larger orders, and not more of them
AUCTION_VOLUME = {
    AuctionKind.OPENING: 0.015,
    AuctionKind.CLOSING: 0.085,
    AuctionKind.VOLATILITY_CLOSING: 0.085,
    AuctionKind.HALT: 0.03,
    AuctionKind.IPO: 0.1,
}
"""Each auction's share of a day's volume."""


class Character(NamedTuple):
    """The volatility and the spread are fractions of the price."""

    volume: int
    volatility: float
    spread: float
    market_loading: float  # its correlation with the common factor
    lot: int  # the shares that its traders think in
    lots: float  # those that trade outside the auctions in a day


def character_of(listing: Listing) -> Character:
    """A listing's own figures. Where it has none, cheap stocks are the wildest and widest, and funds the calmest."""
    fund, price = listing.kind is SecurityType.ETP, listing.previous_close
    cheapness = min(4.0, max(0.4, sqrt(50 * DOLLAR / price)))
    volatility = 0.01 * listing.leverage / UNLEVERAGED if fund else 0.018 * sqrt(cheapness)
    spread = max(1.5 * EQUITY_TICKS.at(price) / price, 0.0002 if fund else 0.0005 * cheapness)
    volume = listing.volume or int(round(150_000 * sqrt(cheapness), -4))
    lot = ROUND_LOT * ceil(volume / BUSIEST)
    continuous = 1 - listing.listed * (AUCTION_VOLUME[AuctionKind.OPENING] + AUCTION_VOLUME[AuctionKind.CLOSING])
    return Character(
        volume,
        listing.volatility / 10_000 if listing.volatility else volatility,
        listing.spread / 1_000_000 if listing.spread else spread,
        0.7 if fund else 0.58,
        lot,
        continuous * volume / lot,
    )
