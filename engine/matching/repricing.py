"""The one re-pricing step: after each change, it runs until every order stands where the rules would put it."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

from engine.events import Restatement, TradingState
from engine.matching import (
    continuous,
    discretion,
    display,
    late_orders,
    lifecycle,
    matcher,
    outside_fills,
    resting,
    routing,
)
from engine.pricing import bands, pegging, shares, sliding
from engine.state.book import BookSide
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.priority import DISPLAYED, RESERVE
from engine.values.reasons import Refusal


def reprice_book(ledger: Ledger, security: Security, only_rested: bool = False) -> None:
    """End a change to a book, and mark its symbol for the journal.

    After an order that has `only_rested` in a plain book, nothing follows, and the symbol's status is as it was.
    """
    security.figures, status, plain = None, security.status, _is_plain(security)
    if only_rested and plain and not (ledger.rules.luld or status.awaited or status.closing_minutes):
        return
    ledger.touched.symbols.add(security.symbol)
    if not plain:
        _move_orders(ledger, security)
    # This ends too: new bands are followed by a Limit State, in which they stand, or by a reference that is too young.
    while ledger.rules.luld and bands.review(ledger, security):
        _move_orders(ledger, security)
    if status.awaited is not None:  # any change of the NBBO may open it
        ledger.rearm.add(security.symbol)
    if (minutes := status.closing_minutes) is not None:
        counts = status.state is TradingState.TRADING and not bands.straddled(security)
        minutes.note_midpoint(ledger.now, security.nbbo_midpoint() if counts else None)


def _move_orders(ledger: Ledger, security: Security) -> None:
    # It ends: without a trade or a cancel, a display only slides toward its limit, and pegs follow prices that
    # they cannot themselves change.
    if security.status.state is TradingState.TRADING:
        while (
            routing.route_again(ledger, security)
            or _follow_quote(ledger, security)
            or _use_discretion(ledger, security)
            or _enter_elected_stop(ledger, security)
            or outside_fills.fill_due_slices(ledger, security)
        ):
            pass
    late_orders.follow(ledger, security)


def _is_plain(security: Security) -> bool:
    """Whether no order can be out of place. Most books are like this, and pay for nothing more."""
    if security.pegs.orders or security.late.orders or security.stops.orders or security.status.restricted_days:
        return False
    bids, asks = security.bids, security.asks
    if bids.slid.orders or asks.slid.orders or bids.discretionary or asks.discretionary:
        return False
    if bids.rerouting or asks.rerouting or security.slices_due:
        return False
    if bids.band is not None and (bids.is_overtaken_by_band() or asks.is_overtaken_by_band()):
        return False
    return (asks.away is None or not bids.ranks_through(asks.away)) and (
        bids.away is None or not asks.ranks_through(bids.away)
    )


def follow_quote(ledger: Ledger, security: Security) -> None:
    """Re-price pegs and slid orders, but hold elected stops back."""
    while _follow_quote(ledger, security):
        pass


def _follow_quote(ledger: Ledger, security: Security) -> bool:
    overtaken, at_a_band = _met_by_the_bands(security)
    for order in overtaken:
        order.arrival = ledger.new_stamp()  # so the more aggressive return first
    suspects = {order.id: order for order in chain(overtaken, _suspects(ledger, security))}
    moving = lifecycle.in_arrival_order(order for order in suspects.values() if _must_move(ledger, security, order))
    # All leave before any returns, so that none trades at a price that is out of date. Each stays in our
    # quote for as long as it is on the feed.
    for order in moving:
        lifecycle.withdraw(ledger, security, order, keep_quote=True)
    shown = {sign: _least_aggressive_first(moving, sign) for sign in security.sides}
    for order in moving:
        try:
            try:
                aim = _aim(ledger, security, order)
            finally:
                security.sides[order.sign].drop_quote(order)
            if aim is not None:
                reach = sliding.executable_limit(security, order, aim)
                _clear_the_way(ledger, security, shown[-order.sign], reach)
            continuous.reprice(ledger, security, order, aim)
        except Refusal as refusal:
            lifecycle.cancel(ledger, security, order, refusal.reason, refusal.text)
    for order in at_a_band:
        if order.key is not None and order.ranked is not None and order.ranked == security.sides[order.sign].band:
            order.arrival = ledger.new_stamp()
            resting.go_to_the_back(ledger, security, order, order.ranked, Restatement.BANDED)
    return bool(moving)


def _met_by_the_bands(security: Security) -> tuple[list[Order], list[Order]]:
    """Rule 11.18(e): the orders that a band has overtaken, and those at it, which go behind them. Both in priority."""
    overtaken: list[Order] = []
    at_a_band: list[Order] = []
    for side in security.sides.values():
        if side.is_overtaken_by_band():
            for price, priority_class, queue in side.levels(side.band):
                if priority_class != RESERVE:
                    (at_a_band if price == side.band else overtaken).extend(queue.values())
    return overtaken, at_a_band


def _least_aggressive_first(orders: list[Order], sign: int) -> list[Order]:
    shown = (order for order in orders if order.sign == sign and order.displayed is not None)
    return sorted(shown, key=lambda order: sign * (order.displayed or 0))


def _clear_the_way(ledger: Ledger, security: Security, shown: list[Order], price: int) -> None:
    """Take off the feed the orders that have yet to move and are at or through `price`, so that it never locks."""
    while shown:
        order = shown[-1]
        if order.key is None and order.leaves and order.displayed is not None:
            if order.sign * order.displayed < order.sign * price:
                return
            security.sides[order.sign].drop_quote(order)
            display.hide(ledger, order)
        shown.pop()


def _suspects(ledger: Ledger, security: Security) -> Iterator[Order]:
    """The orders that may be out of place: those that follow a quote, and unseen ranks that one has overtaken."""
    must_move = partial(_must_move, ledger, security)
    if security.pegs.orders:
        yield from security.pegs.due(pegging.quotes_followed(ledger, security), must_move)
    for sign, side in security.sides.items():
        away, barrier = security.sides[-sign].away, shares.barrier(security, sign)
        restricted = sign < 0 and security.status.restricted_days > 0
        yield from side.slid.due((away, restricted and security.bids.national(), side.band), must_move)
        if barrier is not None:
            yield from _unseen(side, barrier if restricted else barrier + sign)


def _unseen(side: BookSide, through: int) -> Iterator[Order]:
    for _, priority_class, queue in side.levels(through):
        if priority_class not in (DISPLAYED, RESERVE):
            yield from queue.values()


def _aim(ledger: Ledger, security: Security, order: Order) -> int | None:
    if order.terms.handling.peg is not None:
        return pegging.pegged_price(ledger, security, order)
    return order.slides_to or order.ranked


def _must_move(ledger: Ledger, security: Security, order: Order) -> bool:
    try:
        aim = _aim(ledger, security, order)
    except Refusal:
        return True
    return (order.ranked, order.displayed) != (
        (None, None) if aim is None else sliding.prices_now(security, order, aim)
    )


def _use_discretion(ledger: Ledger, security: Security) -> bool:
    """A discretionary order takes what comes to rest within its range."""
    for sign, side in security.sides.items():
        best = security.sides[-sign].best_ranked()
        if best is None or not side.discretionary:
            continue
        for order in discretion.reaching(security, side, best):
            reach = continuous.with_discretion(security, order, order.ranked or 0)
            if steps := matcher.plan(security, order, sliding.executable_limit(security, order, reach), order.leaves):
                matcher.execute(ledger, security, order, steps)
                display.reduce(ledger, order, order.shown - order.leaves)
                return True
    return False


def _enter_elected_stop(ledger: Ledger, security: Security) -> bool:
    if not security.stops.elected:
        return False
    order = lifecycle.take_elected_stop(ledger, security)
    continuous.enter(ledger, security, order, waited=True)
    if order.leaves:
        display.restate_election(ledger, order)
    return True
