"""Telling subscribers beforehand when an auction is set, extended, moved or suspended (Rule 11.23(f))."""

from engine.events import Notice
from engine.state.ledger import Ledger
from engine.state.security import Security
from engine.values.prices import dollars

KEPT = 50


def announce(
    ledger: Ledger, security: Security, reason: str, text: str, auction_at: int | None, extended_by: int = 0
) -> None:
    auction = security.status.reopening
    collars = None if auction is None or auction_at != auction.at else auction.collars
    if collars is not None:
        text += f"; collars {dollars(collars.lower)} to {dollars(collars.upper)}"
    notice = Notice(ledger.now, security.symbol, reason, text, auction_at, extended_by, collars)
    security.status.notices = [*security.status.notices[1 - KEPT :], notice]
    ledger.events.append(notice)
