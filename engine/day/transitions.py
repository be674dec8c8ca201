"""From one part of a symbol's day to the next: what an auction ends, and what it lets in."""

from engine.auctions import closing_minutes
from engine.auctions.crossing import cross
from engine.day import non_listed, overnight, waiting
from engine.events import AuctionSummary, Liquidity, TradingState
from engine.matching import lifecycle, resting
from engine.matching.outside_fills import awaits_autofill
from engine.pricing import bands
from engine.state import tape, timeline
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import ScheduledAuction, Security
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.clearing import Clearing
from engine.values.priority import Place
from engine.values.schedule import TradingSession
from engine.values.terms import TimeInForce

_CLOSES = (AuctionKind.CLOSING, AuctionKind.VOLATILITY_CLOSING)


def run_auction(ledger: Ledger, security: Security, clearing: Clearing) -> None:
    """Carry out an auction: the prints, the Summary, the cancels, the status, then the Adds of what enters the book."""
    status, kind, profile = security.status, clearing.kind, PROFILES[clearing.kind]
    reserves = cross(ledger, security, clearing.buys, clearing.sells, clearing.price, Liquidity.AUCTION, kind)
    status.latest = clearing
    _summarize(ledger, security, kind, clearing.price, clearing.shares)
    if kind is AuctionKind.OPENING:
        status.session = TradingSession.REGULAR
    trades_on = status.session is TradingSession.REGULAR and kind not in _CLOSES
    left = waiting.queued_in(security, *profile.places)
    ending = [order for order in left if _ends_with_auction(ledger, order, kind, trades_on)]
    lifecycle.expire(ledger, security, ending, f"not executed in the {profile.name}")
    if kind in _CLOSES:
        _expire_regular_hours_orders(ledger, security)
    if profile.reopens:
        status.state, status.awaits_ipo = TradingState.TRADING, False
        status.reopening = status.sale_before_halt = None
        tape.publish_status(ledger, security)
    if clearing.shares:
        tape.record(ledger, security, clearing.price, clearing.shares, own=True)
    if kind in _CLOSES:
        status.session = TradingSession.AFTER_HOURS  # only now, since the closing print is a regular-hours trade
        bands.lift(ledger, security)
    else:
        price = clearing.price if tape.sets_reference_prices(security, clearing.shares) else None
        bands.begin(ledger, security, price, profile.reopens)
    for order in reserves:
        resting.reload(ledger, security, order)
    if kind is not AuctionKind.CLOSING:
        waiting.release(ledger, security, waiting.queued_in(security, profile.places[0]))


def skip_auction(ledger: Ledger, security: Security, auction: ScheduledAuction) -> None:
    """A halted symbol has no Opening or Closing Auction, nor one that is suspended. The last sale is official."""
    _summarize(ledger, security, auction.kind, tape.final_last_sale_eligible_trade(security, auction.at), 0)
    profile = PROFILES[auction.kind]
    unused = [order for order in waiting.queued_in(security, *profile.places) if order.terms.handling.auction_only]
    lifecycle.expire(ledger, security, unused, f"there was no {profile.name}")
    (begin_regular_hours if auction.kind is AuctionKind.OPENING else end_regular_hours)(ledger, security)


def _summarize(ledger: Ledger, security: Security, kind: AuctionKind, price: int, shares: int) -> None:
    """Set the official price that this kind of auction makes, whether or not it traded."""
    status, official = security.status, None
    if kind is AuctionKind.OPENING:
        status.official_open, status.opening = price, None
    elif kind is AuctionKind.IPO:
        status.official_open = price
        if status.official_close is not None:  # it was extended past the close, when there was no price yet
            status.official_close = price
    elif kind in _CLOSES:
        status.official_close, status.closing = closing_minutes.etp_close(ledger, security, shares) or price, None
        if not shares:
            price = status.official_close
        elif status.official_close != price:
            official = status.official_close
    ledger.events.append(AuctionSummary(ledger.now, security.symbol, kind, price, shares, official))


def _ends_with_auction(ledger: Ledger, order: Order, kind: AuctionKind, regular_hours_follow: bool) -> bool:
    """Rule 11.23(b)(3), (c)(3), (d)(3) and (e)(3)."""
    handling = order.terms.handling
    if handling.auction_only:
        return True
    if handling.is_market:
        cancels = ledger.rules.edition.cancels_market_orders_after_auction and not awaits_autofill(ledger, order)
        return cancels or not regular_hours_follow
    return handling.time_in_force is TimeInForce.IOC or (kind in _CLOSES and handling.regular_session_only)


def begin_regular_hours(ledger: Ledger, security: Security) -> None:
    """Begin regular hours with no Opening Auction. The RHO orders of a halted symbol join its reopening."""
    security.status.session = TradingSession.REGULAR
    if timeline.trades_in_regular_hours(security):
        if security.listing.listed:
            bands.begin(ledger, security, None, reopening=False)
        if non_listed.opens_at_the_midpoint(ledger, security):
            non_listed.await_opening(ledger, security)
        else:
            waiting.release(ledger, security, waiting.queued_in(security, Place.OPENING))
        return
    if security.status.awaited is not None:
        security.status.awaited.printed = None  # a print from before the open sets no bands
    for order in security.queued.values():
        if order.place is Place.OPENING:
            order.place = Place.REOPENING
            ledger.touched.orders.add(order.id)
            if order.id in security.late.orders:
                security.late.discard(order)
                order.ranked = order.terms.limit


def end_regular_hours(ledger: Ledger, security: Security) -> None:
    """End regular hours with no Closing Auction."""
    status = security.status
    status.session = TradingSession.AFTER_HOURS
    if not security.listing.listed and ledger.now == ledger.day.close:
        status.official_close = tape.final_last_sale_eligible_trade(security, ledger.now)
        status.closing_bid = security.bids.national()
    _expire_regular_hours_orders(ledger, security)
    bands.lift(ledger, security)


def _expire_regular_hours_orders(ledger: Ledger, security: Security) -> None:
    ending = (order for order in security.orders() if order.terms.handling.regular_session_only)
    lifecycle.expire(ledger, security, ending, "Regular Trading Hours are over")
    overnight.park(ledger, security)
