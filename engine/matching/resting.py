"""Coming to rest on the Continuous Book: the one way by which shares become displayed.

Whatever brought them (an entry, an auction, an election, a reload or a move), they are held against the quotes of
that moment here.
"""

from engine.events import Liquidity, Restatement
from engine.matching import display, lifecycle
from engine.pricing import sliding
from engine.pricing.sliding import Prices
from engine.state.book import queue_key, reserve_key
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.dice import Dice
from engine.values.prices import DOLLAR, is_in_range
from engine.values.priority import DISPLAYED
from engine.values.reasons import Reason, Refusal


def is_unhindered(security: Security, order: Order, price: int) -> bool:
    """Whether it is a plain order that no quote of another market, no band and no price test can touch."""
    away, band = security.sides[-order.sign].away, security.sides[order.sign].band
    return (
        order.terms.handling.plain
        and (away is None or order.sign * price < order.sign * away)
        and (band is None or order.sign * price <= order.sign * band)
        and not (security.status.restricted_days or security.option)
    )


def rest_unhindered(ledger: Ledger, security: Security, order: Order, price: int) -> None:
    """The short way, for such an order when nothing of ours is at its price either."""
    order.ranked = price
    if ledger.rules.marks_fills and price != order.displayed:
        order.added_as = how_it_adds(security, order, price, order.leaves)
    display.show(ledger, order, price, order.leaves)
    security.sides[order.sign].link(order, queue_key(order.sign, price, DISPLAYED))


def rest(ledger: Ledger, security: Security, order: Order, price: int, sweep: bool = False) -> None:
    """Post what is left of an order that aims for `price`. Raises if it has to be cancelled instead."""
    prices = sliding.prices_on_entry(security, order, price, sweep)
    _check(security, order, prices)
    away = security.sides[-order.sign].away
    order.swept = sweep and away is not None and order.sign * prices[0] >= order.sign * away
    order.slides_to = sliding.goal_on_entry(security, order, price, sweep)
    _post(ledger, security, order, price, prices, _first_display(order))
    _keep_order_of_receipt(ledger, security, order)


def move(ledger: Ledger, security: Security, order: Order, aim: int) -> None:
    """Post again an order that has left the book to follow the quotes. Raises if it has to be cancelled instead."""
    prices = sliding.prices_now(security, order, aim)
    _check(security, order, prices)
    order.swept = order.swept and prices[1] == order.displayed
    handling, side = order.terms.handling, security.sides[order.sign]
    if order.displayed is None or handling.slides_repeatedly:
        order.slides_to = order.slides_to or sliding.goal_on_entry(security, order, aim)
    elif side.within_band(order.displayed) != order.displayed:  # so it is displayed anew, and may slide anew
        order.slides_to = sliding.goal_on_entry(security, order, aim)
    if order.slides_to is not None and not (handling.slides_repeatedly or handling.is_market):
        order.slides_to = side.within_band(order.slides_to)  # it will not follow the band back
    _post(ledger, security, order, aim, prices, _redisplay(security, order, prices[1]))
    display.restate(ledger, order, Restatement.BANDED if order.ranked == side.band else Restatement.REPRICED)
    _keep_order_of_receipt(ledger, security, order)


def reload(ledger: Ledger, security: Security, order: Order) -> None:
    """Rule 11.9(c)(1): renew a display that is below a round lot, under a new id and timestamp."""
    handling, ranked, displayed = order.terms.handling, order.ranked, order.displayed
    enough = security.round_lot if handling.max_floor >= security.round_lot else 1
    if order.key is None or ranked is None or displayed is None or order.shown >= min(enough, order.leaves):
        return
    display.reduce(ledger, order, order.shown)
    try:
        prices = sliding.prices_on_entry(security, order, ranked)
        stays = prices == (ranked, displayed) or order.sign * (prices[1] or 0) > order.sign * displayed
        if not stays:
            _check(security, order, prices)
    except Refusal as refusal:
        lifecycle.cancel(ledger, security, order, refusal.reason, refusal.text)
        return
    order.feed_id, order.stamp, order.swept = ledger.new_id(), ledger.new_stamp(), False
    lots = handling.display_range // security.round_lot
    drawn = Dice(ledger.rules.seed, f"reload/{order.feed_id}").between(-lots, lots) if lots else 0
    shares, position = min(order.leaves, handling.max_floor + drawn * security.round_lot), len(ledger.events)
    if stays:  # and so its reserve keeps its own timestamp
        security.sides[order.sign].queues.values[order.key].move_to_end(order.id)
        security.note_change(order)
        display.show(ledger, order, displayed, shares)
    else:
        lifecycle.withdraw(ledger, security, order)
        order.slides_to = order.slides_to or sliding.goal_on_entry(security, order, ranked)
        _post(ledger, security, order, ranked, prices, shares)
    display.restate(ledger, order, Restatement.RELOADED, order.feed_id)
    ledger.events.insert(position, ledger.events.pop())  # the owner learns the new id before the feed shows it


def _check(security: Security, order: Order, prices: Prices) -> None:
    ranked, displayed = prices
    if not is_in_range(ranked) or not (displayed is None or is_in_range(displayed)):
        raise Refusal("there is no price at which to display it", Reason.LOCKS_OR_CROSSES)
    # A slid order under $1.00 can be displayed and yet unable to trade; our own quote must not lock.
    best = None if displayed is None else security.sides[-order.sign].best_displayed()
    if best is not None and order.sign * (displayed or 0) >= order.sign * best:
        raise Refusal("would lock a quote that it cannot trade with", Reason.LOCKS_OR_CROSSES)


def _first_display(order: Order) -> int:
    floor = order.terms.handling.max_floor
    return floor if 0 < floor < order.leaves else order.leaves


def _redisplay(security: Security, order: Order, displayed: int | None) -> int | None:
    """The shares to display, or None for a display that stands at a price where no new one would be allowed."""
    away = security.sides[-order.sign].away
    if displayed is None or displayed != order.displayed:
        return _first_display(order)
    return None if away is not None and order.sign * displayed >= order.sign * away else min(order.shown, order.leaves)


def _post(ledger: Ledger, security: Security, order: Order, aim: int, prices: Prices, shares: int | None) -> None:
    """Put an order on the book at these prices, behind those already there."""
    (order.ranked, displayed), side = prices, security.sides[order.sign]
    if order.terms.handling.peg is None:
        order.slid = order.slid or prices != sliding.free_prices(security, order, side.within_band(aim))
    else:
        security.pegs.add(order)
    order.slides_to = sliding.unreached_goal(security, order, prices, order.slides_to)
    if shares is None:
        display.reduce(ledger, order, order.shown - order.leaves)
    elif displayed is not None:
        if ledger.rules.marks_fills and displayed != order.displayed:
            order.added_as = how_it_adds(security, order, displayed, shares)
        display.show(ledger, order, displayed, shares)
    key = queue_key(order.sign, order.ranked, order.priority_class(displayed))
    side.link(order, key)
    if displayed is not None and order.shown < order.leaves:
        order.reserve_stamp = order.stamp
        side.enqueue(order, reserve_key(key))


def how_it_adds(security: Security, order: Order, price: int, shares: int) -> Liquidity:
    """How a display at a new price stands to the NBBO that it meets."""
    side = security.sides[order.sign]
    own, away = side.our_national(), side.away_national()
    if own is not None and order.sign * price <= order.sign * own:
        return Liquidity.ADDED
    if price == away:
        return Liquidity.ADDED_JOINER
    if away is not None and order.sign * price < order.sign * away:
        return Liquidity.ADDED
    return Liquidity.ADDED_SMALL_SETTER if shares < security.round_lot or price < DOLLAR else Liquidity.ADDED_SETTER


def _keep_order_of_receipt(ledger: Ledger, security: Security, order: Order) -> None:
    """Rule 11.9(g)(1)(B): slid orders that were received later go behind one that has just joined them."""
    if not order.slid or order.key is None or order.ranked is None:
        return
    later = []
    for other in reversed(security.sides[order.sign].queues.values[order.key].values()):
        if other.slid and other.arrival > order.arrival:
            later.append(other)
        elif other is not order and (other.stamp < order.arrival or (other.slid and other.feed_id in (0, other.id))):
            break  # all further ahead were received earlier
    for other in lifecycle.in_arrival_order(later):
        go_to_the_back(ledger, security, other, order.ranked, Restatement.REPRICED)


def go_to_the_back(ledger: Ledger, security: Security, order: Order, ranked: int, why: Restatement) -> None:
    """Give an order a new timestamp, at the prices that it has."""
    lifecycle.withdraw(ledger, security, order)
    order.stamp = ledger.new_stamp()
    _post(ledger, security, order, ranked, (ranked, order.displayed), _redisplay(security, order, order.displayed))
    display.restate(ledger, order, why)
