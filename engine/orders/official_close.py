"""The listing market's close of a symbol that is listed elsewhere. Cboe Market Close fills at it (Rule 11.28)."""

from engine.auctions.crossing import cross
from engine.auctions.interest import fill_in_turn
from engine.commands import AmendTrade
from engine.day import waiting
from engine.events import AuctionSummary, Executed, Liquidity, TradingState
from engine.matching import lifecycle
from engine.orders import trade_breaks
from engine.orders.validation import check_price
from engine.pricing import short_sales
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.auction_kinds import AuctionKind
from engine.values.clearing import Interest
from engine.values.priority import DISPLAYED, Place
from engine.values.reasons import Reason, Refusal
from engine.values.schedule import TradingSession
from engine.values.terms import Terms


def set_price(ledger: Ledger, security: Security, price: int) -> None:
    status = security.status
    if security.listing.listed:
        raise Refusal(f"{security.symbol} is listed here, so its Closing Auction sets its close")
    if status.session is not TradingSession.AFTER_HOURS:
        raise Refusal(f"the listing market closes at {ledger.day.clock(ledger.day.close)}", Reason.CLOSED)
    check_price("price", price)
    before = len(ledger.events)
    status.official_close = price
    _correct(ledger, security, price)
    _fill(ledger, security, price)
    if len(ledger.events) > before:
        shares = status.market_close_shares
        ledger.events.append(AuctionSummary(ledger.now, security.symbol, AuctionKind.MARKET_CLOSE, price, shares))


def _correct(ledger: Ledger, security: Security, price: int) -> None:
    status = security.status
    for executions in status.market_close_trades:
        standing = ledger.amendments.get(executions[0].match_id) or executions[0]
        if standing.price not in (None, price):
            broken = any(_fails_the_price_test(security, each.terms, price) for each in executions)
            trade_breaks.amend(ledger, security, AmendTrade(executions, None if broken else price, restates=True))
            status.market_close_shares -= executions[0].shares * broken


def _fill(ledger: Ledger, security: Security, price: int) -> None:
    status, first = security.status, len(ledger.events)
    if not (matched := lifecycle.in_arrival_order(waiting.queued_in(security, Place.MARKET_CLOSE))):
        return
    for order in matched:
        order.matched = 0
        if status.state is TradingState.HALTED:
            lifecycle.cancel(ledger, security, order, Reason.HALTED, "halted at the official close")
        elif _fails_the_price_test(security, order.terms, price):
            lifecycle.cancel(ledger, security, order, Reason.SHORT_SALE, "the official close is at or below the NBB")
    buys, sells = ([_whole(order) for order in matched if order.sign == sign] for sign in (1, -1))
    status.market_close_shares = sum(sell.shares for sell in sells)
    for side in (buys, sells):
        fill_in_turn(side, status.market_close_shares)
    cross(ledger, security, buys, sells, price, Liquidity.MARKET_CLOSE)
    fills = [event for event in ledger.events[first:] if isinstance(event, Executed)]
    status.market_close_trades = [*status.market_close_trades, *zip(fills[::2], fills[1::2], strict=True)]
    for order in matched:
        if order.leaves:
            lifecycle.cancel(ledger, security, order, Reason.NO_LIQUIDITY, "a matched short sale could not trade")


def _fails_the_price_test(security: Security, terms: Terms, price: int) -> bool:
    """The price is made at the close and traded now, so a restricted short sale must be above both bids."""
    bids = security.status.closing_bid, security.bids.national()
    return short_sales.restricts(security, terms) and any(bid is not None and price <= bid for bid in bids)


def _whole(order: Order) -> Interest:
    return Interest(order.id, order.terms.client_order_id, None, DISPLAYED, order.stamp, order.leaves)
