"""A symbol's own timeline. Admission, locks, stops, expiries and the tape all ask here.

Its regular hours run from its Opening Auction to its Closing Auction, wherever the operator has put them, and the
cutoffs keep their distance from each. A symbol with no such auction follows the day's clock.
"""

from engine.events import TradingState
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import ScheduledAuction, Security
from engine.values.auction_kinds import AuctionKind
from engine.values.priority import Place
from engine.values.schedule import HOUR, MINUTE, NEVER, SECOND, TradingDay, TradingSession
from engine.values.terms import StartSession

_TRADING, _REGULAR = TradingState.TRADING, TradingSession.REGULAR


def session_ends(day: TradingDay, security: Security) -> int:
    status = security.status
    match status.session:
        case TradingSession.NOT_STARTED:
            return day.start
        case TradingSession.PRE_OPENING:
            return day.open if status.opening is None else status.opening.at
        case TradingSession.REGULAR:
            return day.close if status.closing is None else status.closing.at
        case TradingSession.AFTER_HOURS:
            return day.end
    return NEVER


def trades_in_regular_hours(security: Security) -> bool:
    """Whether market orders and stops can trade in the symbol."""
    status = security.status
    return status.session is _REGULAR and status.state is _TRADING


def is_before_the_open(security: Security) -> bool:
    """Whether the symbol's RHO orders must wait. Those for an IPO wait for its auction instead."""
    status = security.status
    awaits_listing_market = status.awaited is not None and status.state is _TRADING
    return (status.session <= TradingSession.PRE_OPENING and not status.awaits_ipo) or awaits_listing_market


def starts_at(day: TradingDay, start: StartSession) -> int:
    """When orders with this instruction may first trade."""
    if day.pre_market is None or start is StartSession.EARLY:
        return day.start
    return day.pre_market if start is StartSession.PRE_MARKET else max(day.start, day.pre_market - HOUR)


def is_due_to_open(security: Security) -> bool:
    """Whether it will have its Opening Auction: it is trading, or will have reopened by then."""
    status = security.status
    if status.opening is None:
        return False
    return status.state is _TRADING or (status.reopening is not None and status.reopening.at < status.opening.at)


def cutoff(day: TradingDay, auction: ScheduledAuction) -> int:
    if auction.kind is AuctionKind.OPENING:
        return auction.at - (day.open - day.opening_cutoff)
    return auction.at - (day.close - day.closing_cutoff)


def first_update(ledger: Ledger, kind: AuctionKind, at: int) -> int:
    """The first Update that is not in the past, of an Opening or Closing Auction at this time."""
    day = ledger.day
    start = at - (day.open - day.opening_updates if kind is AuctionKind.OPENING else day.close - day.closing_updates)
    return max(start, ledger.now + (start - ledger.now) % update_interval(ledger, kind, at))


def update_interval(ledger: Ledger, kind: AuctionKind, at: int) -> int:
    hurries = ledger.now >= at - MINUTE and kind is AuctionKind.CLOSING and ledger.rules.edition.closing_minutes
    return min(SECOND, ledger.rules.update_interval) if hurries else ledger.rules.update_interval


def limit_on_close_cutoff(day: TradingDay, auction: ScheduledAuction) -> int:
    return auction.at - (day.close - (day.limit_closing_cutoff or day.closing_cutoff))


def is_past_the_opening_cutoff(ledger: Ledger, security: Security) -> bool:
    auction = security.status.opening
    return auction is not None and is_due_to_open(security) and ledger.now >= cutoff(ledger.day, auction)


def is_locked(ledger: Ledger, security: Security, order: Order) -> bool:
    """Rule 11.23(b)(1)(B) and (c)(1)(B); (e)(1)(B) lifts the lock for a Volatility Closing Auction."""
    if order.matched:
        return True
    if order.place is Place.OPENING:
        return is_past_the_opening_cutoff(ledger, security)
    closing = security.status.closing
    if order.place is not Place.CLOSING or closing is None or closes_by_volatility(security):
        return False
    return ledger.now >= cutoff(ledger.day, closing)


def closes_by_volatility(security: Security) -> bool:
    reopening = security.status.reopening
    return reopening is not None and reopening.kind is AuctionKind.VOLATILITY_CLOSING


def volatility_window(ledger: Ledger, security: Security) -> range:
    """Rule 11.23(e): the last ten minutes before its close. Empty if it can have no Volatility Closing Auction."""
    closing, day = security.status.closing, ledger.day
    if closing is None or security.status.awaits_ipo or not ledger.rules.edition.volatility_closing_auction:
        return range(NEVER, NEVER)
    return range(closing.at - (day.close - day.volatility_start), closing.at)
