"""Traders who read an auction's updates, and take the other side of its imbalance a part at a time.

They hedge in the continuous market, so the shares that they stand to trade move the price as a client's do. That move
is their price. The limit on each order only guards against a run in the fair value.
"""

from engine.commands import Cancel
from engine.values.clearing import AuctionFigures
from engine.values.rules import MAX_SHARES
from engine.values.terms import Handling
from gateway.intake.requests import Script
from gateway.market.background import OWNER
from gateway.market.lifelike import makers
from gateway.market.lifelike.scene import Scene, on_tick

# In daily moves:
_TEMPTING = 0.035  # an Indicative Price this far outside the quote
_GUARD = 0.4  # a limit, through the price
# Of a day's volume:
_LEAST, _FIRST, _MOST = 0.0005, 0.02, 0.25  # the size of a step
_NIBBLE = 0.005  # a step with no better price in sight
_ON_TRUST = 0.1  # all that they offset while the imbalance can still be cancelled

_BITE, _GROWTH = 0.3, 1.4  # a step, over the imbalance; and at most, over the step before


def offset(scene: Scene, figures: AuctionFigures, handling: Handling) -> Script[None]:
    crowd, orders = scene.crowd, scene.auction_orders("X")
    standing = (order for order in orders if order.sign * ((order.terms.limit or 0) - scene.price) > 0)
    crowd.offset = before = -sum(order.sign * order.leaves for order in standing)
    scene.reprice()
    step = _step(scene, figures, handling.late)
    crowd.step = _sign(step) * scene.in_lots(abs(step)) if abs(step) >= 1 else 0
    crowd.offset += crowd.step
    if handling.auction_only and not handling.late:
        trusted = int(_ON_TRUST * scene.character.volume)
        crowd.offset = min(trusted, max(-trusted, crowd.offset))
    if not (shares := crowd.offset - before):
        return
    scene.reprice()
    if not handling.late:  # until the cutoff, they keep to one fresh order
        yield from (Cancel(OWNER, "", order.terms.client_order_id) for order in orders)
        shares = crowd.offset
    sign = -_sign(shares)
    limit = on_tick(scene.price * (1 + sign * _GUARD * scene.character.volatility), -sign)
    for left in range(abs(shares), 0, -MAX_SHARES):
        yield scene.order(scene.new_name("X"), sign, min(left, MAX_SHARES), limit, handling)


def _step(scene: Scene, figures: AuctionFigures, late: bool) -> float:
    """The further demand to meet now. It is negative if they buy."""
    crowd, volume, indicative = scene.crowd, scene.character.volume, figures.indicative_price
    imbalance, (bid, ask) = figures.buy_shares - figures.sell_shares, makers.best_quotes(scene)
    if late and imbalance * crowd.offset < 0:  # their own locked orders are no reason to trade with themselves
        imbalance = _sign(imbalance) * max(0, abs(imbalance) - abs(crowd.offset))
    if max(indicative - ask, bid - indicative) <= _TEMPTING * scene.character.volatility * scene.price:
        # Late orders are held to the quote, so an imbalance of them does not show in the price.
        return _sign(imbalance) * _NIBBLE * volume if late and abs(imbalance) > 2 * _NIBBLE * volume else 0
    demand = _sign(indicative - ask)
    # Steps grow by degrees, because an imbalance may rest on a limit that is only just through the price.
    stride = abs(crowd.step) * (_GROWTH if demand * crowd.step > 0 else 0.5)
    shares = _BITE * demand * imbalance if demand * imbalance > 0 else _guess(scene, indicative, demand, stride)
    shares = max(_LEAST * volume, min(shares, _MOST * volume, max(_FIRST * volume, stride)))
    while shares > _LEAST * volume and demand * (scene.price_after(demand * shares) - indicative) > 0:
        shares /= 2  # their hedge would push the price past what the other side will pay
    return demand * shares


def _guess(scene: Scene, indicative: int, demand: int, stride: float) -> float:
    """A reopening withholds its imbalance. That is at least the quotes that the price has passed, or any size."""
    quotes = makers.quotes(scene, -demand)
    passed = [quote.leaves for quote in quotes if demand * (indicative - (quote.ranked or 0)) > 0]
    return sum(passed) if len(passed) < len(quotes) - 1 else max(sum(passed), stride)


def _sign(number: float) -> int:
    return 1 if number > 0 else -1
