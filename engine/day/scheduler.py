"""Doing what is due in a symbol. Every timed rule follows from its status, so a jump gives what waiting would."""

from collections.abc import Callable

from engine.auctions import closing_minutes
from engine.auctions.clearing import AuctionBooks, clear
from engine.day import extensions, halts, market_close, non_listed, overnight, pauses, transitions, waiting
from engine.events import AuctionUpdate, Listed, TradingState
from engine.matching import lifecycle, repricing
from engine.pricing import bands
from engine.state import tape, timeline
from engine.state.ledger import Ledger
from engine.state.security import ScheduledAuction, Security, SecurityStatus
from engine.values.auction_kinds import AuctionKind
from engine.values.bands import narrow_hours
from engine.values.priority import Place
from engine.values.schedule import NEVER, TradingSession


def begin_day(ledger: Ledger, security: Security) -> None:
    """Carry the official close, a halt and a short sale restriction over; forget the rest."""
    old, day = security.status, ledger.day
    status = security.status = SecurityStatus(
        previous_close=old.official_close or old.previous_close,
        state=TradingState.TRADING if old.halted_for_the_day else old.state,
        restricted_days=max(0, old.restricted_days - 1),
        awaits_ipo=old.awaits_ipo,
        new_issue=old.awaits_ipo,
        halted_with_the_market=security.is_halted_with_the_market(),
        made_up_for=old.made_up_for,
    )
    security.drop_away_quote()
    if security.listing.listed and ledger.now <= day.open and not status.awaits_ipo:
        status.opening = _scheduled(ledger, AuctionKind.OPENING, day.open)
    if security.listing.listed and ledger.now <= day.close:
        status.closing = _scheduled(ledger, AuctionKind.CLOSING, day.close)
    ledger.events.append(Listed(ledger.now, security.symbol, security.listing))


def _scheduled(ledger: Ledger, kind: AuctionKind, at: int) -> ScheduledAuction:
    return ScheduledAuction(kind, at, timeline.first_update(ledger, kind, at))


def next_due(ledger: Ledger, security: Security) -> int:
    """When there is next work. The time of the next work other than an update goes into `next_change`."""
    status = security.status
    due = min(timeline.session_ends(ledger.day, security), status.quote_only_at or NEVER)
    auctions = [auction for auction in (status.opening, status.closing, status.reopening) if auction is not None]
    due = min([due, *(auction.at for auction in auctions)])
    if status.session is not TradingSession.ENDED:
        due = min(due, _next_of_the_newer_rules(ledger, security))
    if TradingSession.NOT_STARTED < status.session < TradingSession.AFTER_HOURS:
        for time in narrow_hours(ledger.day):
            if ledger.now < time < due:
                due = time
    security.next_change = due
    return min([due, *(auction.next_update for auction in auctions)])


def _next_of_the_newer_rules(ledger: Ledger, security: Security) -> int:
    """When a rule is next due that a day under an older edition, with no bands and no breaker, never meets."""
    status = security.status
    return min(
        waiting.next_start(ledger),
        bands.next_due(ledger, security),
        non_listed.next_due(ledger, security),
        market_close.next_due(ledger, security),
        NEVER if status.reopening is None else extensions.next_due(ledger, security, status.reopening),
        NEVER if status.closing_minutes is not None else closing_minutes.start(ledger, security),
    )


def wake(ledger: Ledger, security: Security) -> int:
    """Do what is due, and return when there is next work. Most of it is updates, so they have a short way."""
    if ledger.now < security.next_change:
        return _publish_updates(ledger, security)
    if security.queued and not security.listing.listed:
        market_close.match(ledger, security)  # not in `catch_up`, which a command may run again at this instant
    catch_up(ledger, security)
    return next_due(ledger, security)


def catch_up(ledger: Ledger, security: Security) -> None:
    """Do all that is due now, in the order of the day."""
    status, now = security.status, ledger.now
    if status.session is TradingSession.NOT_STARTED and now >= ledger.day.start:
        status.session, status.queueing = (
            TradingSession.PRE_OPENING if now < ledger.day.end else TradingSession.ENDED,
            False,
        )
        tape.publish_status(ledger, security)
        if security.queued and status.session is TradingSession.PRE_OPENING:
            overnight.renew(ledger, security)
    waiting.begin_queueing(ledger, security)
    if security.queued and now <= (ledger.day.pre_market or 0):
        waiting.start_sessions(ledger, security)
    if status.session is TradingSession.PRE_OPENING and now >= timeline.session_ends(ledger.day, security):
        _run_or_skip(ledger, security, status.opening, transitions.begin_regular_hours)
    if status.quote_only_at is not None and status.quote_only_at <= now:
        halts.begin_quote_only(ledger, security)
    if status.reopening and extensions.next_due(ledger, security, status.reopening) <= now < ledger.day.end:
        extensions.conclude(ledger, security, status.reopening)
    if status.session is TradingSession.REGULAR and now >= timeline.session_ends(ledger.day, security):
        _run_or_skip(ledger, security, status.closing, transitions.end_regular_hours)
    pauses.pause_if_due(ledger, security)
    if status.resumes_at is not None and status.resumes_at <= now:
        non_listed.resume(ledger, security)
    if status.awaited is not None:
        non_listed.open_if_ready(ledger, security, status.awaited)
    if status.session is TradingSession.AFTER_HOURS and now >= ledger.day.end:
        _end_day(ledger, security)
    closing_minutes.start_or_drop(ledger, security)
    repricing.reprice_book(ledger, security)
    _publish_updates(ledger, security)


def _publish_updates(ledger: Ledger, security: Security) -> int:
    status, due = security.status, security.next_change
    for auction in (status.opening, status.closing, status.reopening):
        if auction is None:
            continue
        if auction.next_update <= ledger.now:
            auction.next_update += timeline.update_interval(ledger, auction.kind, auction.at)
            if auction is security.next_auction() and not auction.suspended:
                _publish_update(ledger, security, auction)
        if auction.next_update < due:
            due = auction.next_update
    return due


def _run_or_skip(
    ledger: Ledger, security: Security, auction: ScheduledAuction | None, otherwise: Callable[[Ledger, Security], None]
) -> None:
    """End a session, with its Opening or Closing Auction if it has one."""
    if auction is None:
        otherwise(ledger, security)
    elif security.status.state is TradingState.TRADING and not auction.suspended:
        transitions.run_auction(ledger, security, clear(ledger, security, auction))
    else:
        transitions.skip_auction(ledger, security, auction)


def _end_day(ledger: Ledger, security: Security) -> None:
    ending = (order for order in security.orders() if order.place is not Place.OVERNIGHT)
    lifecycle.expire(ledger, security, ending, "the trading day is over")
    if security.status.reopening is not None:
        halts.drop_reopening(ledger, security)
    security.status.session = TradingSession.ENDED


def _publish_update(ledger: Ledger, security: Security, auction: ScheduledAuction) -> None:
    if security.figures is None or security.figures[0] is not auction.kind:
        security.figures = auction.kind, AuctionBooks(ledger, security, auction).figures()
    figures = security.figures[1]
    if auction is security.status.reopening:
        extensions.note_indicative_price(ledger, auction, figures.indicative_price)
    ledger.events.append(AuctionUpdate(ledger.now, security.symbol, auction.kind, figures))
