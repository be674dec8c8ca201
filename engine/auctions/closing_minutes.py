"""The 2026 rules from the closing cutoff on: the price that holds late LOC orders, and an ETP's official close."""

from engine.auctions.clearing import AuctionBooks
from engine.state import tape, timeline
from engine.state.averages import ClosingMinutes
from engine.state.ledger import Ledger
from engine.state.security import Security
from engine.values.listing import SecurityType
from engine.values.schedule import NEVER


def start(ledger: Ledger, security: Security) -> int:
    closing = security.status.closing
    return timeline.cutoff(ledger.day, closing) if closing and ledger.rules.edition.closing_minutes else NEVER


def start_or_drop(ledger: Ledger, security: Security) -> None:
    """Start the closing minutes at the cutoff. Drop them after the close, or if the close has been put off."""
    status = security.status
    if status.closing is None or ledger.now < start(ledger, security):
        status.closing_minutes = None
    elif status.closing_minutes is None:
        reference_price = AuctionBooks(ledger, security, status.closing).figures().reference_price
        at_the_cutoff = status.own_time == start(ledger, security) == ledger.now  # an auction comes first in an instant
        status.closing_minutes = ClosingMinutes(
            ledger.now, reference_price, status.own_price if at_the_cutoff else None
        )


def holds_late_orders_to(security: Security, sign: int) -> int | None:
    """The most aggressive price of an LOC order that comes now. The Reference Price may lie between two ticks."""
    minutes = security.status.closing_minutes
    if minutes is None or security.listing.kind is SecurityType.ETP:
        return None
    return security.ticks.passive(minutes.reference_price, sign)


def etp_close(ledger: Ledger, security: Security, auction_shares: int) -> int | None:
    """Rule 11.23(c)(2)(B)(ii): the official close of an ETP whose auction is under a round lot, else None."""
    applies = ledger.rules.edition.closing_minutes and security.listing.kind is SecurityType.ETP
    if not applies or auction_shares >= security.round_lot:
        return None
    minutes = security.status.closing_minutes
    return (minutes and (minutes.sale or minutes.mean_midpoint(ledger.now))) or tape.last_sale(security)
