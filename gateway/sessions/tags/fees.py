"""The fee code and the fee of a fill. The specifications leave the letters to BZX's fee schedule."""

from collections.abc import Callable

from engine.events import Executed, Liquidity
from engine.values.auction_kinds import AuctionKind
from engine.values.listing import Listing, Venue
from engine.values.rules import Rules
from engine.values.terms import Handling, TimeInForce
from gateway.sessions.tags.codes import UNCROSSINGS

ListingOf = Callable[[str], Listing]

_TAPE_A, _TAPE_B, _TAPE_C = range(3)
_TAPES = {Venue.NYSE: _TAPE_A, Venue.OTHER: _TAPE_B, Venue.NASDAQ: _TAPE_C}
_DISPLAYED, _HIDDEN = ("V", "B", "Y"), ("HV", "HB", "HY")
_BY_TAPE = {
    Liquidity.ADDED: _DISPLAYED,
    Liquidity.ADDED_IMPROVED: _DISPLAYED,
    Liquidity.ADDED_SETTER: _DISPLAYED,
    Liquidity.ADDED_SMALL_SETTER: _DISPLAYED,
    Liquidity.ADDED_JOINER: _DISPLAYED,
    Liquidity.ADDED_HIDDEN: _HIDDEN,
    Liquidity.ADDED_MIDPOINT: _HIDDEN,
    Liquidity.ADDED_HIDDEN_IMPROVED: ("HI",) * 3,
    Liquidity.REMOVED: ("W", "BB", "N"),
    Liquidity.ROUTED: ("X",) * 3,
    Liquidity.MIDPOINT_OPEN: ("OO",) * 3,
    Liquidity.MARKET_CLOSE: ("MC",) * 3,
}


def fee_code(fill: Executed, listing: Listing) -> str:
    """A fill's FeeCode. An options series has none, since the schedule is for equities."""
    if listing.series is not None:
        return ""
    by_tape = _BY_TAPE.get(fill.liquidity)
    if by_tape is None:
        return _in_auction(fill.auction, fill.terms.handling)
    return by_tape[_TAPE_B if listing.listed else _TAPES[listing.listed_on]]


def fee_amount(fill: Executed, listing: Listing, rules: Rules) -> int | None:
    """What a fill costs at the exchange's two rates. A rebate is negative, and an options series has neither."""
    if listing.series is not None:
        return None
    if fill.liquidity in UNCROSSINGS:
        return 0
    takes = fill.liquidity in (Liquidity.REMOVED, Liquidity.ROUTED)
    return fill.shares * (rules.remove_fee if takes else -rules.add_rebate)


def _in_auction(kind: AuctionKind | None, handling: Handling) -> str:
    if kind in (AuctionKind.CLOSING, AuctionKind.VOLATILITY_CLOSING):
        return "AL" if handling.late else "AC" if handling.auction_only else "AN"
    waited = handling.auction_only or handling.time_in_force is TimeInForce.RHO
    return "AP" if handling.late else "AO" if waited or kind is not AuctionKind.OPENING else "AN"
