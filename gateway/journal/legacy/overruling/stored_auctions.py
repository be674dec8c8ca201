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
    """`offering` is the command that announced the symbol, if this is the notice that it gave."""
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


def change(ledger: Ledger, status: SecurityStatus, call: ScheduledAuction, notice: Notice) -> None:
    """The next auction is extended, moved or suspended."""
    day, at = ledger.day, notice.auction_at
    if at is None:
        if call is status.reopening:
            status.reopening = status.quote_only_at = None
        else:
            call.suspended = True
        return
    call.at, call.suspended, call.next_test = at, False, None
    if notice.collars is not None:
        # The first extension runs in full, and so does one that the operator has made.
        if notice.collars != call.collars and notice.collars.extensions > 1:
            call.next_test = notice.time + extensions.TEST_INTERVAL
        call.collars = notice.collars
    if call.kind is AuctionKind.OPENING:
        call.next_update = at - (day.open - day.opening_updates)
    elif call.kind is AuctionKind.CLOSING:
        call.next_update = at - (day.close - day.closing_updates)
    elif call.kind is AuctionKind.VOLATILITY_CLOSING and status.closing is not None:
        status.closing.at = at


def put_off_the_overdue(ledger: Ledger, status: SecurityStatus) -> None:
    """What is overdue under the present rules, and was not done, is done at the clock's next move."""
    now = ledger.now
    for call in filter(None, (status.opening, status.closing, status.reopening)):
        call.at = max(call.at, now + 1)
        call.next_update = _first_after(now, call.next_update, ledger.rules.update_interval)
        call.next_test = call.next_test and _first_after(now, call.next_test, extensions.TEST_INTERVAL)
    if status.quote_only_at is not None:
        status.quote_only_at = max(status.quote_only_at, now + 1)


def _first_after(now: int, time: int, interval: int) -> int:
    """Of the series that `time` belongs to."""
    return time if time > now else time + ((now - time) // interval + 1) * interval
