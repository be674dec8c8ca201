"""Takers. Each works one large order at a time, and sends it in flurries of small slices."""

from random import Random

from engine.events import TradingState
from engine.values.terms import Handling, Routing, TimeInForce
from gateway.intake.requests import Script
from gateway.market.lifelike.scene import Scene, on_tick

TAKERS = 4

_SLICES_TAIL, _MOST_SLICES = 1.4, 60  # a large order's slices follow a power law
_GOES_ON, _HASTE = 0.42, 100  # the chance that a flurry goes on, and how much sooner its next slice then comes
_ONE_LOT, _ODD_LOT, _MOST_LOTS = 0.33, 0.44, 7  # the other slices are of a few lots
_MEAN_LOTS = _ONE_LOT + _ODD_LOT / 2 + (1 - _ONE_LOT - _ODD_LOT) * (2 + _MOST_LOTS) / 2
_WITH_THE_NEWS = 0.65  # the chance that a new order is on the side that the fair value is moving to
_REACH = 0.1  # of a daily move, beyond the best price

_SWEEP = Handling(time_in_force=TimeInForce.IOC, routing=Routing.BOOK_ONLY, iso=True)


def take(scene: Scene) -> Script[None]:
    crowd, random, character = scene.crowd, scene.random("takers"), scene.character
    taker = random.randrange(TAKERS) if crowd.sending is None else crowd.sending
    left = crowd.slices_left[taker] or _new_order(scene, random)
    sign = 1 if left > 0 else -1
    crowd.slices_left[taker] = left - sign
    crowd.sending = taker if random.random() < _GOES_ON else None
    pace = character.lots / _MEAN_LOTS * (1 - _GOES_ON + _GOES_ON / _HASTE)
    crowd.takers_at = scene.next_arrival(random, pace if crowd.sending is None else pace * _HASTE)
    if scene.security.state is TradingState.TRADING and (best := scene.security.best_displayed(-sign)) is not None:
        # A quote that is far from the price, such as a client's stub, is not chased.
        reach = _REACH * character.volatility * scene.price
        limit = sign * min(sign * best + reach, sign * scene.price + 10 * reach + character.spread * scene.price)
        yield scene.order(scene.new_name("T"), sign, _slice(random, character.lot), on_tick(limit, -sign), _SWEEP)


def _new_order(scene: Scene, random: Random) -> int:
    slices = min(_MOST_SLICES, int(2 * random.paretovariate(_SLICES_TAIL)))
    return slices if (random.random() < _WITH_THE_NEWS) == scene.value.is_rising(scene.minute) else -slices


def _slice(random: Random, lot: int) -> int:
    kind = random.random()
    if kind < _ONE_LOT:
        return lot
    return random.randrange(1, lot) if kind < _ONE_LOT + _ODD_LOT else lot * random.randint(2, _MOST_LOTS)
