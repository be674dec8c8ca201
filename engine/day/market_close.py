"""The matches of Cboe Market Close (Rule 11.28). Shares are paired now, and priced when the listing market closes."""

from collections.abc import Iterable

from engine.day import waiting
from engine.events import AuctionUpdate, Restated, Restatement, TradingState
from engine.matching import lifecycle
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.auction_kinds import AuctionKind
from engine.values.clearing import AuctionFigures
from engine.values.listing import Venue
from engine.values.priority import Place
from engine.values.reasons import Reason
from engine.values.schedule import MINUTE, NEVER
from engine.values.terms import Handling, MarketCloseMatch


def times(ledger: Ledger, security: Security, handling: Handling) -> list[int]:
    """When the matches are that an order joins."""
    return _times(ledger, security, handling.market_close)


def _times(ledger: Ledger, security: Security, matches: Iterable[MarketCloseMatch]) -> list[int]:
    nasdaq = security.listing.listed_on is Venue.NASDAQ
    held = (match for match in matches if nasdaq or match is not MarketCloseMatch.NASDAQ_ONLY)
    return [ledger.day.close - match * MINUTE for match in held]


def next_match(ledger: Ledger, security: Security) -> int | None:
    """When the symbol's next match is, whether or not any order joins it."""
    if security.listing.listed or security.option or not ledger.rules.edition.market_close:
        return None
    return min((time for time in _times(ledger, security, MarketCloseMatch) if time > ledger.now), default=None)


def next_due(ledger: Ledger, security: Security) -> int:
    if security.listing.listed or not security.queued or not ledger.rules.edition.market_close:
        return NEVER
    every = (ledger.day.close - match * MINUTE for match in MarketCloseMatch)
    return min((time for time in every if time > ledger.now), default=NEVER)


def match(ledger: Ledger, security: Security) -> None:
    """Pair, in time order, the orders that join a match at this instant. A halted symbol has none."""
    held = lifecycle.in_arrival_order(waiting.queued_in(security, Place.MARKET_CLOSE))
    joining = [o for o in held if o.leaves > o.matched and ledger.now in times(ledger, security, o.terms.handling)]
    paired = min(sum(order.leaves - order.matched for order in joining if order.sign == sign) for sign in (1, -1))
    if security.status.state is TradingState.HALTED:
        paired = 0
    left = {1: paired, -1: paired}
    for order in joining:
        shares = min(left[order.sign], order.leaves - order.matched)
        left[order.sign] -= shares
        _report_match(ledger, security, order, shares)
    if paired:
        total = security.status.market_close_shares = security.status.market_close_shares + paired
        figures = AuctionFigures(0, total, total, 0, 0)
        ledger.events.append(AuctionUpdate(ledger.now, security.symbol, AuctionKind.MARKET_CLOSE, figures))


def _report_match(ledger: Ledger, security: Security, order: Order, shares: int) -> None:
    order.matched += shares
    last_chance = ledger.now == max(times(ledger, security, order.terms.handling))
    if last_chance and not order.matched:
        lifecycle.cancel(ledger, security, order, Reason.EXPIRED, "not matched in Cboe Market Close")
        return
    cancelled = order.leaves - order.matched if last_chance else 0
    order.leaves -= cancelled
    if shares or cancelled:
        standing = order.id, order.terms, order.leaves, order.filled, order.notional
        ledger.events.append(Restated(ledger.now, *standing, Restatement.MATCHED, None, None, 0, shares, cancelled))
