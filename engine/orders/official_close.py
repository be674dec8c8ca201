"""The listing market's close of a symbol that is listed elsewhere. Cboe Market Close fills at it (Rule 11.28)."""

from engine.auctions.crossing import cross
from engine.commands import AmendTrade
from engine.day import waiting
from engine.events import AuctionSummary, Executed, Liquidity
from engine.matching import lifecycle
from engine.orders import trade_breaks
from engine.orders.validation import check_price
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.auction_kinds import AuctionKind
from engine.values.clearing import Interest
from engine.values.priority import DISPLAYED, Place
from engine.values.reasons import Reason, Refusal
from engine.values.schedule import TradingSession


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
    for executions in security.status.market_close_trades:
        standing = ledger.amendments.get(executions[0].match_id) or executions[0]
        if standing.price not in (None, price):
            trade_breaks.amend(ledger, security, AmendTrade(executions, price, restates=True))


def _fill(ledger: Ledger, security: Security, price: int) -> None:
    matched, first = lifecycle.in_arrival_order(waiting.queued_in(security, Place.MARKET_CLOSE)), len(ledger.events)
    buys, sells = ([_whole(order) for order in matched if order.sign == sign] for sign in (1, -1))
    for order in matched:
        order.matched = 0
    cross(ledger, security, buys, sells, price, Liquidity.MARKET_CLOSE)
    fills = [event for event in ledger.events[first:] if isinstance(event, Executed)]
    status = security.status
    status.market_close_trades = [*status.market_close_trades, *zip(fills[::2], fills[1::2], strict=True)]


def _whole(order: Order) -> Interest:
    name = order.terms.client_order_id
    return Interest(order.id, name, None, DISPLAYED, order.stamp, order.matched, filled=order.matched)
