"""Breaking and correcting trades. Neither changes the last sale.

Each order's filled shares and average price are restated. BZX gives no shares back to an order. The FIX standard does,
and so we do for an order that follows it, where the other side was an outside party: two orders of ours would only
trade with each other again.
"""

from contextlib import suppress

from engine.commands import AmendTrade
from engine.events import Executed, HiddenTraded, Liquidity, TradeAmended, TradeBroken
from engine.matching import display, lifecycle, repricing
from engine.orders import admission, entry
from engine.orders.validation import check_price
from engine.state.ledger import Amendment, Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.execution_ids import CORRECTION_IDS
from engine.values.prices import dollars
from engine.values.priority import Place
from engine.values.reasons import Refusal


def amend(ledger: Ledger, security: Security, command: AmendTrade) -> None:
    """The feeds have no correction message, so they show a break and then the trade as it now is."""
    trade, price = command.executions[0], command.price
    current = ledger.amendments.get(trade.match_id, Amendment(trade.price, trade.match_id, revision=0))
    before, size = current.shares or trade.shares, command.shares or current.shares
    after = 0 if price is None else size or trade.shares
    orders = [_order_of(ledger, execution, command.restates) for execution in command.executions]
    outside = len(orders) == 1 and trade.liquidity is not Liquidity.ROUTED
    _check(command, current, after - before, orders[0] if outside else None)
    returning = None
    for execution, order in zip(command.executions, orders, strict=True):
        if order is None:
            filled, notional = execution.filled, execution.notional
            if command.restates:
                filled += after - trade.shares
                notional += after * (price or 0) - trade.shares * trade.price
            standing = execution.order_id, execution.terms, 0, filled, notional
        else:
            standard = order.terms.handling.standard
            if standard or command.restates:
                counted_at = (current.price or 0) if standard or current.restated else trade.price
                _restate(ledger, order, execution, after - before, after * (price or 0) - before * counted_at)
            if standard and outside and after != before:
                returning = _adjust_leaves(ledger, security, order, before - after)
            ledger.touch_finished(order)
            standing = order.id, order.terms, order.leaves, order.filled, order.notional
        ledger.events.append(TradeAmended(ledger.now, *standing, execution, price, size, current.revision + 1))
    ledger.events.append(TradeBroken(ledger.now, security.symbol, current.match_id))
    match_id = current.match_id
    if price is not None:
        ledger.counters.correction += 1
        match_id = CORRECTION_IDS + ledger.counters.correction
        ledger.events.append(HiddenTraded(ledger.now, security.symbol, ledger.new_id(), after, price, match_id))
    broken_at = current.price if price is None and current.revision else None
    ledger.amend(trade.match_id, Amendment(price, match_id, size, current.revision + 1, command.restates, broken_at))
    if (order := orders[0]) is not None and order.id in ledger.orders and outside and after != before:
        if returning is not None:
            entry.put(ledger, security, order, returning)
        elif order.leaves:
            display.reduce(ledger, order, order.shown - order.leaves)
        else:
            lifecycle.finish(ledger, security, order)
        repricing.reprice_book(ledger, security)


def _order_of(ledger: Ledger, execution: Executed, search: bool) -> Order | None:
    """An execution's order, or None if that has been forgotten."""
    member = ledger.members[execution.terms.owner]
    order = ledger.orders.get(execution.order_id) or member.trace(execution.terms.client_order_id)
    if order is not None and order.id == execution.order_id:
        return order
    # A later order may have taken one of its earlier ids.
    return ledger.finished.get(execution.order_id) if search else None


def _check(command: AmendTrade, current: Amendment, more: int, lone: Order | None) -> None:
    if current.price is None:
        raise Refusal("that trade is already broken")
    if command.price is None:
        return
    check_price("corrected price", command.price)
    if command.price == current.price and not more:
        raise Refusal(f"that trade's price is already {dollars(current.price)}")
    if more and (lone is None or not lone.terms.handling.standard):
        raise Refusal("only an outside party's fill of an order in standard states can have its size corrected")
    if lone is not None and more > (room := lone.leaves or lone.terms.shares - lone.filled):
        raise Refusal(f"the order has only {room} more shares")


def _restate(ledger: Ledger, order: Order, execution: Executed, shares: int, notional: int) -> None:
    order.filled += shares
    order.notional += notional
    past = order.terms.past
    if past is not None and past.earlier_fills is not None and execution.time < ledger.day.midnight:
        order.terms = order.terms.with_past(earlier_fills=past.earlier_fills + shares)


def _adjust_leaves(ledger: Ledger, security: Security, order: Order, returned: int) -> Place | None:
    """Shares that come back cost the order its priority. Returns the place that it then goes to."""
    terms = order.terms
    had_filled = not order.leaves and order.filled + returned == terms.shares and terms.handling.lasting
    place = None
    if returned > 0 and (order.leaves or had_filled):
        with suppress(Refusal):
            order.terms, place = admission.admit(ledger, security, terms, order.elected)
    if place is not None:
        entry.send_to_the_back(ledger, security, order)
        if not order.leaves:
            order.feed_id, order.displayed = 0, None
            ledger.register(order)
        order.leaves += returned
    elif returned < 0 and order.leaves:
        order.leaves += returned
    else:
        order.terms = terms.with_past(busted=max(0, returned + (terms.past.busted if terms.past else 0)))
    return place
