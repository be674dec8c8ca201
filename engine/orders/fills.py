"""Filling one named order on command, or declining a part of it."""

from msgspec.structs import replace

from engine.commands import Decline, Fill
from engine.events import Restatement, TradingState
from engine.matching import display, outside_fills, repricing
from engine.orders import made_up_close
from engine.orders.entry import Securities
from engine.orders.validation import check_price
from engine.pricing import short_sales
from engine.state.ledger import Ledger
from engine.values.prices import dollars
from engine.values.priority import Place
from engine.values.reasons import Reason, Refusal


def fill(ledger: Ledger, securities: Securities, command: Fill) -> None:
    order = ledger.members[command.owner].find(command.client_order_id)
    available = order and (order.leaves or (order.terms.past and order.terms.past.busted))
    if order is None or not available:
        raise Refusal("that order has no open shares", Reason.TOO_LATE)
    terms, security = order.terms, securities[order.terms.symbol]
    if security.status.state is not TradingState.TRADING or order.place is Place.OVERNIGHT:
        why = "the order is done for the day" if order.place is Place.OVERNIGHT else f"{terms.symbol} is not trading"
        raise Refusal(f"{why}, so it cannot be filled", Reason.HALTED)
    if security.status.queueing or order.place in (Place.WAITING, Place.MARKET_CLOSE):
        awaited = "the official close" if order.place is Place.MARKET_CLOSE else "its session"
        raise Refusal(f"the order waits for {awaited}, so it cannot be filled", Reason.CLOSED)
    shares = available if command.shares is None else command.shares
    if not 0 < shares <= available:
        raise Refusal(f"the order has {available} open shares, not {shares}")
    price = outside_fills.default_price(security, order) if command.price is None else command.price
    check_price("price", price)
    if (lowest := short_sales.permitted(security, order, price)) != price:
        raise Refusal(f"a restricted short sale may not trade below {dollars(lowest)} now", Reason.SHORT_SALE)
    if command.price is not None and terms.limit is None:
        made_up_close.give_way(ledger, security, price)
    bands = security.status.bands
    if bands is not None and (not bands.contain(price) or outside_fills.is_out_of_reach(security, order)):
        raise Refusal(f"it would trade outside the price bands, {bands}", Reason.LIMIT_UP_LIMIT_DOWN)
    if terms.limit is not None and order.sign * price > order.sign * terms.limit:
        raise Refusal(f"{dollars(price)} is through the order's limit of {dollars(terms.limit)}")
    if order.leaves:
        outside_fills.trade(ledger, security, order, shares, price)
    else:  # a trade in place of a broken one, which the order gets though it has ended
        order.terms, order.leaves = terms.with_past(busted=available - shares), shares
        outside_fills.trade(ledger, security, order, shares, price, incoming=True)
        ledger.touch_finished(order)
    repricing.reprice_book(ledger, security)


def decline(ledger: Ledger, securities: Securities, command: Decline) -> None:
    order = ledger.members[command.owner].find(command.client_order_id)
    if order is None or not order.leaves:
        raise Refusal("that order has no open shares", Reason.TOO_LATE)
    if order.matched:
        raise Refusal("that order is matched in Cboe Market Close", Reason.TOO_LATE)
    if not 0 < command.shares < order.leaves:
        raise Refusal(f"the order has {order.leaves} open shares; decline fewer, or cancel it")
    order.leaves -= command.shares
    order.terms = replace(order.terms, shares=order.terms.shares - command.shares)
    display.restate(ledger, order, Restatement.REDUCED)
    display.reduce(ledger, order, order.shown - order.leaves)
    repricing.reprice_book(ledger, securities[order.terms.symbol])
