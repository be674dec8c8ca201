"""Those who want to trade in an auction. Their orders build up over its window, and lean to one side."""

from random import Random

from engine.commands import Cancel
from engine.events import TradingState
from engine.values.auction_kinds import AuctionKind
from engine.values.prices import EQUITY_TICKS
from engine.values.rules import MAX_SHARES
from engine.values.schedule import MINUTE, NEVER, SECOND
from engine.values.terms import Handling, OrderType, TimeInForce
from engine.view import AuctionView
from gateway.intake.requests import Script
from gateway.market.background import OWNER
from gateway.market.lifelike import offsetters
from gateway.market.lifelike.character import AUCTION_VOLUME
from gateway.market.lifelike.scene import Scene, on_tick

_ORDERS_A_SIDE = 30
_LEAN = 0.1  # the deviation of one side's excess over the mean of both
_HEAD_START = 10 * MINUTE  # before the first update or the cutoff
_LATE = 0.1  # the share that comes after the cutoff
_SHORTEST_WAIT, _LONGEST_WAIT = 3 * SECOND, 30 * SECOND

_TIMES_IN_FORCE = {AuctionKind.OPENING: TimeInForce.ON_OPEN, AuctionKind.CLOSING: TimeInForce.ON_CLOSE}


def look(scene: Scene) -> Script[None]:
    """The offsetters look at the same times, which come closer as the auction nears."""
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
    if update is not None and update.kind is auction.kind and update.figures.indicative_price:
        yield from offsetters.offset(scene, update.figures, handling)
    if not late:
        yield from _withdraw_stale_orders(scene, handling)
    progress = (1 - _LATE) * _part(scene.now, begins, cutoff) ** 1.5 + _LATE * _part(scene.now, cutoff, auction.at)
    yield from _join(scene, random, auction.kind, max(0.05, progress), handling)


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


def _daily_move(scene: Scene) -> float:
    return max(scene.character.volatility * scene.price, 2 * EQUITY_TICKS.at(int(scene.price)))


def _safeguard(scene: Scene, handling: Handling) -> float:
    """How far through the price the limit of one who means to trade is. An order that will be locked needs room."""
    return max(_daily_move(scene), scene.price / 4 if handling.auction_only else 0)


def _withdraw_stale_orders(scene: Scene, handling: Handling) -> Script[None]:
    """Those whose limits the price has left far behind, either way, come again with new ones."""
    least, most = -_daily_move(scene), 2 * _safeguard(scene, handling)
    for order in scene.auction_orders("A"):
        if (limit := order.terms.limit) is not None and not least <= order.sign * (limit - scene.price) <= most:
            yield Cancel(OWNER, "", order.terms.client_order_id)


def _join(scene: Scene, random: Random, kind: AuctionKind, progress: float, handling: Handling) -> Script[None]:
    """Bring each side up to the shares that it should have by now."""
    market, orders = scene.market, scene.auction_orders("A")
    of_the_day = Random(f"{market.rules.seed}/{market.day.date}/{scene.symbol}/{kind}")
    size = AUCTION_VOLUME[kind] * scene.character.volume * of_the_day.uniform(0.8, 1.2)
    lean = of_the_day.gauss(0, _LEAN)
    for sign in (1, -1):
        wanted = progress * size * (1 + sign * lean) - sum(order.leaves for order in orders if order.sign == sign)
        while wanted > 0:
            shares = min(MAX_SHARES, scene.in_lots(size / _ORDERS_A_SIDE * random.uniform(0.2, 1.8)))
            wanted -= shares
            yield scene.order(scene.new_name("A"), sign, shares, *_instructions(scene, random, sign, handling))


def _instructions(scene: Scene, random: Random, sign: int, handling: Handling) -> tuple[int | None, Handling]:
    """About a third are market orders, a third have a limit only as a safeguard, and a third mind the price."""
    style = random.random()
    if style < 0.35 and handling.auction_only and not handling.late:
        return None, Handling(OrderType.MARKET, handling.time_in_force)
    through = _safeguard(scene, handling) if style < 0.7 else _daily_move(scene) * random.gauss(0.3, 0.3)
    return on_tick(scene.price + sign * through, sign), handling
