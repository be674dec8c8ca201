"""Simulated routing: the away quote fills what reaches it."""

from engine.events import Liquidity
from engine.matching import display, lifecycle, matcher, prevention
from engine.pricing import short_sales
from engine.state import tape
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.execution_ids import ROUTED_IDS
from engine.values.priority import SUPPLEMENTAL
from engine.values.terms import Routing


def route(ledger: Ledger, security: Security, order: Order, limit: int) -> bool:
    """Send a routable order's remainder away, if it can trade there. Returns whether it went."""
    contra = security.sides[-order.sign]
    price, limit = contra.away, security.sides[order.sign].within_band(limit)
    if price is None or order.sign * limit < order.sign * price or short_sales.restricts(security, order.terms):
        return False
    if security.pegs.orders and _fill_from_supplemental_pegs(ledger, security, order, price):
        return False
    shares = min(order.leaves, contra.away_shares or order.leaves)
    if contra.away_shares is not None:
        contra.away_shares -= shares
        if not contra.away_shares:
            contra.set_away(None, None)
    execution_id = ROUTED_IDS + ledger.new_executions(1)
    lifecycle.fill(ledger, order, shares, price, execution_id, execution_id, Liquidity.ROUTED)
    lifecycle.print_trade(ledger, order, False, shares, price, execution_id)
    if not order.leaves:
        lifecycle.finish(ledger, security, order)
    tape.record(ledger, security, price, shares, own=False)
    return True


def _fill_from_supplemental_pegs(ledger: Ledger, security: Security, order: Order, price: int) -> bool:
    """Rule 11.9(c)(19): they trade only with an order about to leave, and only if they can fill it all."""
    own = security.sides[order.sign].national()
    if own is not None and order.sign * own >= order.sign * price:
        return False
    contra, marked = security.sides[-order.sign], order.terms.handling.prevention
    steps: list[matcher.PlannedMatch] = []
    wanted = order.leaves
    for _, priority_class, queue in contra.levels(price):
        for peg in queue.values() if priority_class == SUPPLEMENTAL else ():
            own_firm = marked is not None and prevention.cuts(marked, wanted, peg) is not None
            large_enough = wanted >= max(1, min(peg.terms.handling.minimum, peg.leaves))
            if large_enough and not own_firm and short_sales.permitted(security, peg, price) == price:
                steps.append((peg, SUPPLEMENTAL, min(wanted, peg.leaves), price, None))
                wanted -= steps[-1][2]
    if wanted:
        return False
    matcher.execute(ledger, security, order, steps)
    last = steps[-1][0]
    if last.key is not None:
        last.stamp = ledger.new_stamp()
        contra.queues.values[last.key].move_to_end(last.id)
    return True


def route_again(ledger: Ledger, security: Security) -> bool:
    """Send away the resting orders that asked to go when the away quote locks or crosses them. True if any traded."""
    found = []
    for sign, side in security.sides.items():
        away = security.sides[-sign].away
        if away is not None and side.rerouting:
            reached = map(side.rerouting.__getitem__, side.rerouting.irange(maximum=(-sign * away + 1, 0)))
            found += [order for order in reached if _asks_to_go(ledger, security, order, order.ranked != away)]
    before = len(ledger.events)
    for order in lifecycle.in_arrival_order(found):
        if order.leaves:
            route(ledger, security, order, order.ranked or 0)
            display.reduce(ledger, order, order.shown - order.leaves)
    return len(ledger.events) > before


def _asks_to_go(ledger: Ledger, security: Security, order: Order, crossed: bool) -> bool:
    handling, odd_lot = order.terms.handling, order.leaves < security.round_lot
    asked = {Routing.AGAIN_IF_LOCKED: True, Routing.AGAIN_IF_CROSSED: crossed, Routing.AGAIN_IF_ODD_LOT: odd_lot}
    market = handling.is_market and ledger.rules.edition.routes_market_orders_at_bands
    return (market or asked.get(handling.routing, False)) and not short_sales.restricts(security, order.terms)
