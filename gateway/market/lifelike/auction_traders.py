"""An auction's traders: those who want to trade in it, and those who read its feed and offset its imbalance."""

from random import Random

from engine.commands import Cancel
from engine.events import TradingState
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.clearing import AuctionFigures
from engine.values.rules import MAX_SHARES
from engine.values.schedule import MINUTE, NEVER, SECOND
from engine.values.terms import Handling, OrderType, TimeInForce
from engine.view import AuctionView, OrderView
from gateway.intake.requests import Script
from gateway.market.background import OWNER
from gateway.market.lifelike import makers
from gateway.market.lifelike.character import AUCTION_VOLUME
from gateway.market.lifelike.scene import Scene, on_tick

_ORDERS_A_SIDE, _LEAN = 30, 0.1  # the deviation of one side's excess over the mean of both
_HEAD_START = 10 * MINUTE  # before the first update or the cutoff
_LATE = 0.1  # the share that comes after the cutoff
_SAFEGUARD = 0.25  # how far through the price a limit is when its sender means to trade at any price
_CONCESSION = 0.02  # of a daily move: what an offsetter wants beyond the quote
_BITE = 0.3  # the share of an imbalance that is offset at one look
_SHORTEST_WAIT, _LONGEST_WAIT = 3 * SECOND, 30 * SECOND

_TIMES_IN_FORCE = {AuctionKind.OPENING: TimeInForce.ON_OPEN, AuctionKind.CLOSING: TimeInForce.ON_CLOSE}


def look(scene: Scene) -> Script[None]:
    crowd, auction = scene.crowd, scene.security.next_auction()
    update, crowd.update = crowd.update, None
    if auction is None or auction.suspended or scene.security.state is TradingState.HALTED:
        crowd.offset, crowd.auction_at = 0, NEVER  # a notice or a new status wakes them
        return
    begins, cutoff = _window(scene, auction)
    if scene.now < begins:
        crowd.offset, crowd.auction_at = 0, begins
        return
    random = scene.random("auction")
    wait = min(_LONGEST_WAIT, max(_SHORTEST_WAIT, (auction.at - scene.now) // 20))
    crowd.auction_at = scene.now + int(wait * random.uniform(0.6, 1.0))
    # A reopening has no cutoff, and what it leaves of an IOC order does not pile up in the book.
    late = auction.kind in _TIMES_IN_FORCE and scene.now >= cutoff
    handling = Handling(time_in_force=_TIMES_IN_FORCE.get(auction.kind, TimeInForce.IOC), late=late)
    orders = scene.security.queued_for(OWNER, PROFILES[auction.kind].places)
    if update is not None and update.kind is auction.kind and update.figures.indicative_price:
        yield from _offset(scene, random, update.figures, _named(scene, orders, "X"), handling)
    progress = (1 - _LATE) * _part(scene.now, begins, cutoff) ** 1.5 + _LATE * _part(scene.now, cutoff, auction.at)
    yield from _join(scene, random, auction.kind, max(0.05, progress), _named(scene, orders, "A"), handling)


def _window(scene: Scene, auction: AuctionView) -> tuple[int, int]:
    """When orders begin to come, and when the ordinary ones end. Both keep their distance if the auction is moved."""
    day, rules = scene.market.day, scene.market.rules
    if auction.kind not in _TIMES_IN_FORCE:
        length = rules.ipo_quote_only if auction.kind is AuctionKind.IPO else rules.halt_quote_only
        return min(scene.now, auction.at - length), auction.at - length // 10
    opening = auction.kind is AuctionKind.OPENING
    first_update = auction.at - (day.open - day.opening_updates if opening else day.close - day.closing_updates)
    return min(first_update, auction.cutoff) - _HEAD_START, auction.cutoff


def _part(now: int, start: int, end: int) -> float:
    return min(1.0, max(0.0, (now - start) / max(1, end - start)))


def _named(scene: Scene, orders: list[OrderView], kind: str) -> list[OrderView]:
    return [order for order in orders if order.terms.client_order_id.startswith(f"{scene.symbol}-{kind}")]


def _join(
    scene: Scene, random: Random, kind: AuctionKind, progress: float, orders: list[OrderView], handling: Handling
) -> Script[None]:
    """Bring each side up to the shares that it should have by now. Their lean for the day is the imbalance."""
    character, market = scene.character, scene.market
    of_the_day = Random(f"{market.rules.seed}/{market.day.date}/{scene.symbol}/{kind}")
    size = AUCTION_VOLUME[kind] * character.volume * of_the_day.uniform(0.8, 1.2)
    lean = of_the_day.gauss(0, _LEAN)
    for sign in (1, -1):
        wanted = progress * size * (1 + sign * lean) - sum(order.leaves for order in orders if order.sign == sign)
        while wanted > 0:
            shares = _in_lots(scene, size / _ORDERS_A_SIDE * random.uniform(0.2, 1.8))
            wanted -= shares
            style = random.random()
            if style < 0.35 and handling.auction_only and not handling.late:
                yield scene.order(
                    scene.new_name("A"), sign, shares, None, Handling(OrderType.MARKET, handling.time_in_force)
                )
            else:
                through = _SAFEGUARD if style < 0.7 else character.volatility * random.gauss(0.3, 0.3)
                yield scene.order(
                    scene.new_name("A"), sign, shares, on_tick(scene.price * (1 + sign * through), sign), handling
                )


def _offset(
    scene: Scene, random: Random, figures: AuctionFigures, orders: list[OrderView], handling: Handling
) -> Script[None]:
    """Take the other side where the Indicative Price is outside the quote.

    They hedge in the continuous market, so the shares that they stand to trade move the price as a client's do.
    """
    crowd, character, indicative = scene.crowd, scene.character, figures.indicative_price
    for order in () if handling.late else orders:
        if _through(order, indicative) < 0:
            yield Cancel(OWNER, "", order.terms.client_order_id)
    crowd.offset = _absorbed(figures, orders)
    scene.reprice()
    bid, ask = makers.best_quotes(scene)
    daily_move, demand = character.volatility * scene.price, 1 if indicative > ask else -1
    if (beyond := max(indicative - ask, bid - indicative) / daily_move) <= _CONCESSION:
        return
    imbalance: float = demand * (figures.buy_shares - figures.sell_shares)
    if imbalance <= 0:  # a reopening's is withheld, so they go by how far it has pushed into the makers' quotes
        imbalance = 2 * makers.depth_within(character, beyond) + max(0, demand * crowd.offset)
    before, shares = crowd.offset, _in_lots(scene, max(character.lot, _BITE * imbalance))
    while True:  # they take no more than leaves them a better price than their own hedge makes
        crowd.offset = before + demand * shares
        scene.reprice()
        if shares <= character.lot or demand * (indicative - scene.price) > _CONCESSION * daily_move:
            break
        shares = _in_lots(scene, shares // 2)
    limit = on_tick(scene.price + demand * _CONCESSION * daily_move * random.random(), -demand)
    yield scene.order(scene.new_name("X"), -demand, shares, limit, handling)


def _absorbed(figures: AuctionFigures, orders: list[OrderView]) -> int:
    """The others' demand that these orders meet. One at the very price may trade in part, and counts by half."""
    shares = 0
    for order in orders:
        if (through := _through(order, figures.indicative_price)) >= 0:
            shares -= order.sign * order.leaves // (1 if through else 2)
    left_over = figures.buy_shares - figures.sell_shares  # on their own side, it is theirs
    return min(max(0, shares), max(min(0, shares), shares + left_over))


def _through(order: OrderView, price: int) -> int:
    return order.sign * ((order.ranked or 0) - price)


def _in_lots(scene: Scene, shares: float) -> int:
    lot = scene.character.lot
    return min(MAX_SHARES, round(shares / lot) * lot or int(shares) + 1)
