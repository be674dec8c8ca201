"""A symbol's scheduled auctions, as its notices tell them."""

from engine.commands import AnnounceIpo
from engine.day import breakers, extensions
from engine.events import Notice, TradingState
from engine.state.ledger import Ledger
from engine.state.security import ScheduledAuction, Security, SecurityStatus
from engine.values.auction_kinds import AuctionKind
from engine.values.clearing import Collars


def schedule(
    ledger: Ledger, security: Security, at: int, collars: Collars | None, offering: AnnounceIpo | None
) -> None:
    """Set a symbol's reopening. `offering` is the command that announced the symbol, if it gave this notice."""
    status, kind, start = security.status, AuctionKind.HALT, ledger.now
    if status.awaits_ipo:
        kind = AuctionKind.IPO
        if offering is not None:
            start = offering.quote_only_at or max(start, ledger.day.pre_market or ledger.day.start)
    elif ledger.rules.edition.volatility_closing_auction and status.closing and at == status.closing.at:
        kind = AuctionKind.VOLATILITY_CLOSING
    elif start < ledger.breaker.until:
        start = max(start, at - breakers.QUOTING)
    status.reopening = ScheduledAuction(kind, at, start, collars=collars)
    status.quote_only_at = start if status.state is TradingState.HALTED else None


def change(ledger: Ledger, status: SecurityStatus, auction: ScheduledAuction, notice: Notice) -> None:
    """The next auction is extended, moved or suspended."""
    day, at = ledger.day, notice.auction_at
    if at is None:
        if auction is status.reopening:
            status.reopening = status.quote_only_at = None
        else:
            auction.suspended = True
        return
    auction.at, auction.suspended, auction.next_test = at, False, None
    if notice.collars is not None:
        # The first extension runs in full, and so does one that the operator has made.
        if notice.collars != auction.collars and notice.collars.extensions > 1:
            auction.next_test = notice.time + extensions.TEST_INTERVAL
        auction.collars = notice.collars
    if auction.kind is AuctionKind.OPENING:
        auction.next_update = at - (day.open - day.opening_updates)
    elif auction.kind is AuctionKind.CLOSING:
        auction.next_update = at - (day.close - day.closing_updates)
    elif auction.kind is AuctionKind.VOLATILITY_CLOSING and status.closing is not None:
        status.closing.at = at


def put_off_the_overdue(ledger: Ledger, status: SecurityStatus) -> None:
    """What is overdue under the present rules, and was not done, is done at the clock's next move."""
    now = ledger.now
    for auction in filter(None, (status.opening, status.closing, status.reopening)):
        auction.at = max(auction.at, now + 1)
        auction.next_update = _first_after(now, auction.next_update, ledger.rules.update_interval)
        auction.next_test = auction.next_test and _first_after(now, auction.next_test, extensions.TEST_INTERVAL)
    if status.quote_only_at is not None:
        status.quote_only_at = max(status.quote_only_at, now + 1)


def _first_after(now: int, time: int, interval: int) -> int:
    """The first time after `now` of the series that `time` belongs to."""
    return time if time > now else time + ((now - time) // interval + 1) * interval
