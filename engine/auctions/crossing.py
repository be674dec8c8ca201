"""Carrying out an auction's trades."""

from collections.abc import Iterator

from engine.events import Liquidity
from engine.matching import display, lifecycle
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.auction_kinds import AuctionKind
from engine.values.clearing import Interest
from engine.values.execution_ids import AUCTION_IDS, MARKET_CLOSE_IDS

_IDS = {Liquidity.AUCTION: AUCTION_IDS, Liquidity.MIDPOINT_OPEN: 0, Liquidity.MARKET_CLOSE: MARKET_CLOSE_IDS}


def cross(
    ledger: Ledger,
    security: Security,
    buys: list[Interest],
    sells: list[Interest],
    price: int,
    how: Liquidity,
    kind: AuctionKind | None = None,
) -> list[Order]:
    """Trade what has been allocated to each. Returns the reserve orders that may need a reload."""
    reserves, first_id, mark = [], _IDS[how], kind if ledger.rules.marks_fills else None
    for buy, sell, shares in _pairs(buys, iter(sells)):
        # The trade prints against a displayed order if it has one, else against the earlier.
        sell_first = sell.on_feed if sell.on_feed != buy.on_feed else sell.stamp < buy.stamp
        first, second = (sell, buy) if sell_first else (buy, sell)
        printed, other = ledger.orders[first.order_id], ledger.orders[second.order_id]
        match_id = first_id + ledger.new_executions(2)
        lifecycle.fill(ledger, printed, shares, price, match_id, match_id, how, mark)
        lifecycle.fill(ledger, other, shares, price, match_id + 1, match_id, how, mark)
        lifecycle.print_trade(ledger, printed, first.on_feed, shares, price, match_id)
        if second.on_feed:
            display.reduce(ledger, other, shares)
        for order in (printed, other):
            if not order.leaves:
                lifecycle.finish(ledger, security, order)
            elif order.reserve_stamp:
                display.reduce(ledger, order, order.shown - order.leaves)
                reserves.append(order)
    return reserves


def _pairs(buys: list[Interest], sells: Iterator[Interest]) -> Iterator[tuple[Interest, Interest, int]]:
    offered = 0
    for buy in buys:
        wanted = buy.filled
        while wanted:
            while not offered:
                sell = next(sells)
                offered = sell.filled
            shares = min(wanted, offered)
            wanted -= shares
            offered -= shares
            yield buy, sell, shares
