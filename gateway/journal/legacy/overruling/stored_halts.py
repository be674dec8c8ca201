"""Pauses, breakers and the openings of symbols listed elsewhere: the parts of them that no event spells out."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from engine.day import non_listed, pauses
from engine.pricing import bands
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import ListingMarketWait, Security, SecurityStatus
from engine.values.prices import more_aggressive
from engine.values.priority import Place

_BID_AND_ASK = 1, -1


def note_pause(ledger: Ledger, security: Security, orders: Sequence[Order]) -> None:
    """Follow a pause, whose notice comes while the bands and the quotes that caused it still stand."""
    status, cause = security.status, security.status.bands
    if cause is not None and not cause.limit:
        quoted = _quoted(ledger, security, orders)
        quoted.set_bands(cause)
        cause = replace(cause, limit=bands.straddled(quoted))
    status.paused = cause
    if not security.listing.listed:
        status.resumes_at = pauses.ends_elsewhere(ledger)


def note_breaker(ledger: Ledger, security: Security) -> bool:
    """Returns whether the symbol stops trading and quoting. An IPO is only put off."""
    status, until = security.status, ledger.breaker.until
    for_the_day = until >= ledger.day.end
    if status.awaits_ipo and not for_the_day:
        return False
    status.paused = status.resumes_at = status.reopening = status.quote_only_at = None
    status.halted_for_the_day = for_the_day and not status.awaits_ipo
    if not for_the_day and (closing := status.closing) is not None and closing.at < ledger.day.close:
        closing.at, closing.next_update = ledger.day.close, max(closing.next_update, ledger.day.closing_updates)
    if not for_the_day and not security.listing.listed:
        status.resumes_at = until
    return True


def opens_unseen(ledger: Ledger, security: Security, awaited: ListingMarketWait, orders: Sequence[Order]) -> bool:
    """Whether the present rules open the symbol now, and no order would have shown that."""
    quoted = _quoted(ledger, security, orders)
    quoted.status.awaited = awaited
    if security.bids.away is None or security.asks.away is None:
        quoted.drop_away_quote()
    non_listed.open_if_ready(ledger, quoted, awaited)
    waiting = (order for order in orders if order.place is Place.OPENING)
    return quoted.status.awaited is None and not any(would_show(security, order) for order in waiting)


def would_show(security: Security, order: Order) -> bool:
    """Whether it cannot rest unseen. A market order rests only where there are bands."""
    handling = order.terms.handling
    return handling.peg is None and (not handling.hidden or (handling.is_market and security.status.bands is None))


def _quoted(ledger: Ledger, security: Security, orders: Iterable[Order]) -> Security:
    """A stand-in with no orders, whose away quote is the NBBO."""
    best = {sign: security.sides[sign].away for sign in _BID_AND_ASK}
    for order in orders:
        if order.shown:
            best[order.sign] = more_aggressive(best[order.sign], order.displayed, order.sign)
    stand_in = Security(security.listing, 0, ledger.rules.edition, SecurityStatus(security.status.previous_close))
    for sign, price in best.items():
        stand_in.sides[sign].set_away(price, None)
    return stand_in
