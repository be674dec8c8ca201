"""Price-time matching (Rules 11.12 and 11.13(a)(1)).

A match is planned before anything changes, so an order that must fill a minimum can still walk away.
"""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush

from engine.events import Liquidity
from engine.matching import discretion, lifecycle, prevention
from engine.matching.resting import reload
from engine.pricing.shares import barrier, working_price
from engine.pricing.short_sales import restricts
from engine.state import tape
from engine.state.book import CLASS_BITS, CLASS_MASK, BookSide, queue_key
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.prices import DOLLAR, is_in_range
from engine.values.priority import DISPLAYED, RESERVE, SUPPLEMENTAL
from engine.values.terms import MIDPOINT_PEGS

# The resting order, its class, the shares, the price, and what prevention takes from each order instead.
PlannedMatch = tuple[Order, int, int, int, tuple[int, int] | None]

_REMOVED = Liquidity.REMOVED


def plan(
    security: Security, order: Order, limit: int, wanted: int, displayed_only: bool = False, swaps_only: bool = False
) -> list[PlannedMatch]:
    """What `order` would do with up to `wanted` shares at `limit` or better."""
    steps: list[PlannedMatch] = []
    marked, leaves = order.terms.handling.prevention, order.leaves
    prevented: set[int] = set()
    for resting, priority_class, price in _candidates(security, order, limit, displayed_only):
        shares = resting.shares_in(priority_class)
        if not shares or (resting.terms.handling.minimum > wanted and resting.leaves > wanted):
            continue
        if swaps_only and not resting.terms.handling.swaps:
            continue
        lost = None
        if marked is not None:
            if resting.id in prevented:
                continue
            lost = prevention.cuts(marked, leaves, resting)
        if lost is None:
            shares = shares if shares < wanted else wanted
            wanted -= shares
            leaves -= shares
        else:
            prevented.add(resting.id)
            shares = 0
            leaves -= lost[0]
            wanted = min(wanted, leaves)
        steps.append((resting, priority_class, shares, price, lost))
        if not wanted:
            break
    return steps


def _candidates(security: Security, order: Order, limit: int, displayed_only: bool) -> Iterator[tuple[Order, int, int]]:
    """The other side's interest in priority order, each with its class and the price it trades at."""
    sign = order.sign
    contra = security.sides[-sign]
    for key, queue in _queues(security, contra, limit):
        ranked, priority_class = abs(key >> CLASS_BITS), key & CLASS_MASK
        price: int | None = ranked
        if priority_class != DISPLAYED:
            if priority_class == SUPPLEMENTAL or (displayed_only and priority_class != RESERVE):
                continue
            price = _price_when_locked(security, sign, ranked)
        if price is not None and sign * price <= sign * limit:
            for other in queue:
                yield other, priority_class, price
    # A range improves nobody's price, so a Post Only order posts, and is then taken.
    if (
        contra.discretionary
        and is_in_range(limit)  # a Permitted Price may not be
        and not order.terms.handling.post_only
        and _price_when_locked(security, sign, limit) == limit
    ):
        for resting in discretion.reaching(security, contra, limit):
            # A bid that is on the move is still the NBB.
            if limit <= (order.displayed or 0) and restricts(security, resting.terms):
                continue
            yield resting, DISPLAYED, limit
            yield resting, RESERVE, limit


def _queues(security: Security, side: BookSide, limit: int) -> Iterator[tuple[int, Iterable[Order]]]:
    """A side's queues as far as `limit`. Shares that the quotes have overtaken come at the price that they work at."""
    last = queue_key(side.sign, limit, CLASS_MASK)
    edge = barrier(security, side.sign)
    overtaken: list[tuple[int, int, Order]] = []
    for key in side.queues.keys:
        while overtaken and overtaken[0][0] <= min(key, last):
            moved, _, order = heappop(overtaken)
            yield moved, (order,)
        if key > last:
            return
        ranked, priority_class, queue = abs(key >> CLASS_BITS), key & CLASS_MASK, side.queues.values[key].values()
        if edge is None or side.sign * ranked < side.sign * edge:
            yield key, queue
            continue
        for order in queue:
            price = working_price(security, order, priority_class, ranked)
            if price == ranked:
                yield key, (order,)
            else:
                heappush(overtaken, (queue_key(side.sign, price, priority_class), order.stamp, order))
    for moved, _, order in sorted(overtaken):
        if moved <= last:
            yield moved, (order,)


def _price_when_locked(security: Security, sign: int, ranked: int) -> int | None:
    """Rule 11.13(a)(1): a hidden bid locked by our displayed offer trades half a tick below the offer."""
    locking = security.sides[sign].best_displayed()
    if locking is None or sign * ranked > sign * locking:
        return ranked
    if locking < DOLLAR or security.option:
        return None
    return locking + sign * (security.ticks.at(locking) // 2)


def execute(
    ledger: Ledger, security: Security, order: Order, steps: list[PlannedMatch], incoming: Liquidity = _REMOVED
) -> None:
    """Carry out a plan. The incoming order is finished here if nothing is left of it. In a swap, it adds."""
    reserves = []
    for resting, priority_class, shares, price, lost in steps:
        if lost is not None:
            prevention.prevent(ledger, security, order, resting, lost, price)
            continue
        match_id = ledger.new_executions(2)
        plain = priority_class == DISPLAYED and price == resting.displayed
        how = resting.added_as if plain else _how_added(resting, priority_class, price)
        if incoming is not _REMOVED:
            how = _REMOVED
        lifecycle.fill(ledger, resting, shares, price, match_id, match_id, how)
        lifecycle.fill(ledger, order, shares, price, match_id + 1, match_id, incoming)
        lifecycle.print_trade(ledger, resting, priority_class != RESERVE, shares, price, match_id)
        if not resting.leaves:
            lifecycle.finish(ledger, security, resting)
        elif resting.reserve_stamp:
            reserves.append(resting)
        if not order.leaves:
            lifecycle.finish(ledger, security, order)
    for resting in reserves:
        reload(ledger, security, resting)
    for _, _, shares, price, lost in steps:
        if lost is None:
            tape.record(ledger, security, price, shares, True)


def _how_added(resting: Order, priority_class: int, price: int) -> Liquidity:
    if resting.terms.handling.peg in MIDPOINT_PEGS:
        return Liquidity.ADDED_MIDPOINT
    improved = resting.sign * price < resting.sign * (resting.ranked or price)
    if resting.displayed is None or priority_class == RESERVE:
        return Liquidity.ADDED_HIDDEN_IMPROVED if improved else Liquidity.ADDED_HIDDEN
    return Liquidity.ADDED_IMPROVED if improved else Liquidity.ADDED


def take(ledger: Ledger, security: Security, order: Order, limit: int, at_least: int = 0) -> None:
    """Trade as far as `limit`, or not at all if fewer than `at_least` shares would fill."""
    steps = plan(security, order, limit, order.leaves)
    if steps and (not at_least or sum(step[2] for step in steps) >= at_least):
        execute(ledger, security, order, steps)
