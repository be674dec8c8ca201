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

_ORDERS_A_SIDE = 30
_LEAN = 0.1  # the deviation of one side's excess over the mean of both
_HEAD_START = 10 * MINUTE  # before the first update or the cutoff
_LATE = 0.1  # the share that comes after the cutoff
_SAFEGUARD = 0.25  # how far through the price a limit is when its sender means to trade at any price
_CONCESSION = 0.02  # of a daily move: how far outside the quote the Indicative Price must be to tempt an offsetter
_GUARD = 0.4  # of a daily move: how far through the price an offsetter's limit is
_BITE, _LARGEST_BITE = 0.3, 0.25  # what they offset at one look: of the imbalance, and at most of a day's volume
_SHORTEST_WAIT, _LONGEST_WAIT = 3 * SECOND, 30 * SECOND

_WANTS, _OFFSETS = "A", "X"  # in the names of their orders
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
        yield from _offset(scene, update.figures, _named(scene, orders, _OFFSETS), handling)
    progress = (1 - _LATE) * _part(scene.now, begins, cutoff) ** 1.5 + _LATE * _part(scene.now, cutoff, auction.at)
    yield from _join(scene, random, auction.kind, max(0.05, progress), _named(scene, orders, _WANTS), handling)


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
            yield scene.order(scene.new_name(_WANTS), sign, shares, *_instructions(scene, random, sign, handling))


def _instructions(scene: Scene, random: Random, sign: int, handling: Handling) -> tuple[int | None, Handling]:
    """About a third are market orders, a third have a limit only as a safeguard, and a third mind the price."""
    style = random.random()
    if style < 0.35 and handling.auction_only and not handling.late:
        return None, Handling(OrderType.MARKET, handling.time_in_force)
    through = _SAFEGUARD if style < 0.7 else scene.character.volatility * random.gauss(0.3, 0.3)
    return on_tick(scene.price * (1 + sign * through), sign), handling


def _offset(scene: Scene, figures: AuctionFigures, orders: list[OrderView], handling: Handling) -> Script[None]:
    """Take the other side, a part at a time, for as long as the Indicative Price is well outside the quote.

    They hedge in the continuous market, so the shares that they stand to trade move the price as a client's do.
    That move is their price: each limit only guards against a run in the fair value.
    """
    crowd, volatility = scene.crowd, scene.character.volatility
    standing = (order for order in orders if order.sign * ((order.terms.limit or 0) - scene.price) > 0)
    crowd.offset = -sum(order.sign * order.leaves for order in standing)
    scene.reprice()
    bid, ask = makers.best_quotes(scene)
    if max(figures.indicative_price - ask, bid - figures.indicative_price) <= _CONCESSION * volatility * scene.price:
        crowd.step = 0
        return
    demand = 1 if figures.indicative_price > ask else -1
    more = crowd.step = demand * _in_lots(scene, max(scene.character.lot, _bite(scene, figures, demand)))
    crowd.offset += more
    scene.reprice()
    if not handling.late:  # until the cutoff, they keep to one fresh order
        yield from (Cancel(OWNER, "", order.terms.client_order_id) for order in orders)
        more = crowd.offset
    sign = -1 if more > 0 else 1
    for left in range(abs(more), 0, -MAX_SHARES):
        limit = on_tick(scene.price * (1 + sign * _GUARD * volatility), -sign)
        yield scene.order(scene.new_name(_OFFSETS), sign, min(left, MAX_SHARES), limit, handling)


def _bite(scene: Scene, figures: AuctionFigures, demand: int) -> float:
    """The shares to offset now. A reopening withholds its imbalance, but that is at least the quotes it has passed."""
    if (imbalance := demand * (figures.buy_shares - figures.sell_shares)) > 0:
        return min(_BITE * imbalance, _LARGEST_BITE * scene.character.volume)
    quotes = makers.quotes(scene, -demand)
    passed = [quote for quote in quotes if demand * (figures.indicative_price - (quote.ranked or 0)) > 0]
    shares: float = sum(quote.leaves for quote in passed)
    if len(passed) >= len(quotes) - 1:  # it may be any size, so their steps grow, and halve once they have overshot
        shares = max(shares, abs(scene.crowd.step) * (1.4 if demand * scene.crowd.step > 0 else 0.5))
    return min(shares, _LARGEST_BITE * scene.character.volume)


def _in_lots(scene: Scene, shares: float) -> int:
    lot = scene.character.lot
    return min(MAX_SHARES, round(shares / lot) * lot or int(shares) + 1)
