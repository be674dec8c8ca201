"""Market makers, here and on other markets. They quote around the price, and wider when it is wild."""

from functools import lru_cache
from random import Random

from msgspec.structs import replace

from engine.commands import AwayPrint, Cancel, SetAwayQuote
from engine.events import TradingState
from engine.values.prices import EQUITY_TICKS, into_range, less_aggressive
from engine.values.rules import MAX_SHARES
from engine.values.schedule import MINUTE
from engine.values.terms import Handling, OrderType, Peg, Routing, TimeInForce
from engine.view import OrderView
from gateway.intake.requests import Script
from gateway.market.background import OWNER
from gateway.market.duties import lacks_its_listing_market
from gateway.market.lifelike.impact import shares_within
from gateway.market.lifelike.scene import Scene, on_tick

# The quotes of a side: how far each is behind the best, in daily moves, and the chance that a look replaces it anyway.
_LADDER = ((0.0, 0.45), (0.02, 0.35), (0.05, 0.2), (0.14, 0.0), (0.4, 0.0))
_IN_THE_BOOK = 0.1  # of the shares that would trade at a price; the rest come only once the price gets there
_LOOKS_A_DAY, _LOOKS_A_LOT, _LONGEST_WAIT = 1000, 0.4, MINUTE
_HIDES = 0.65  # the chance at each look, until the next

_QUOTE = Handling(time_in_force=TimeInForce.GTX, routing=Routing.BOOK_ONLY)
_HIDDEN = replace(_QUOTE, hidden=True)
_AT_THE_MIDPOINT = replace(_HIDDEN, order_type=OrderType.PEGGED, peg=Peg.MIDPOINT_UNLESS_LOCKED)


def look(scene: Scene) -> Script[None]:
    """Each command is applied before the next is thought of."""
    security, random = scene.security, scene.random("makers")
    looks = _LOOKS_A_DAY + _LOOKS_A_LOT * scene.character.lots
    scene.crowd.makers_at = min(scene.next_arrival(random, looks), scene.now + _LONGEST_WAIT)
    opens_elsewhere = lacks_its_listing_market(scene.market, security)
    if security.state is TradingState.HALTED and not opens_elsewhere:
        yield from _withdraw(scene)
        return
    bid, ask = best_quotes(scene)
    if opens_elsewhere:
        yield AwayPrint(scene.symbol, on_tick(scene.price, 1), 20 * scene.character.lot)
    if scene.market.ranked(OWNER, hidden := f"{scene.symbol}-H") is not None:
        yield Cancel(OWNER, "", hidden)
    missing: list[tuple[str, int, float, int]] = []
    for sign, best in ((1, bid), (-1, ask)):
        yield from _review(scene, random, sign, best, missing)
    if (opens_elsewhere or security.state is TradingState.TRADING) and not security.away_pinned:
        yield from _quote_elsewhere(scene, random, bid, ask)
    lot = scene.character.lot
    for name, sign, depth, price in missing:
        shares = min(
            MAX_SHARES, lot * max(_lots(random), round(_IN_THE_BOOK * shares_within(scene.character, depth) / lot))
        )
        yield scene.order(name, sign, shares, price, _QUOTE if shares <= 10 * lot else _reserve(shares // lot, lot))
    if security.state is TradingState.TRADING and random.random() < _HIDES:
        yield from _hide(scene, random, hidden, bid, ask)


def best_quotes(scene: Scene) -> tuple[int, int]:
    """Rounding both outward adds a tick on average, so that much is taken off the spread first."""
    price = scene.price
    tick = EQUITY_TICKS.at(int(price))
    half = max(0.0, min(price, max(scene.character.spread * price, tick) * scene.wildness()) - tick) / 2
    return on_tick(price - half, 1), on_tick(price + half, -1)


def quotes(scene: Scene, sign: int) -> list[OrderView]:
    found = (scene.market.find_open(OWNER, name) for name, _, _ in _rungs(scene.symbol, sign))
    return [order for order in found if order is not None]


def _review(
    scene: Scene, random: Random, sign: int, best: int, missing: list[tuple[str, int, float, int]]
) -> Script[None]:
    """Cancel the quotes of one side that the price has run into or left behind, and list those to be made."""
    ranked_at, band = scene.market.ranked, scene.band(sign)
    tick, daily_move = EQUITY_TICKS.at(best), scene.character.volatility * scene.price
    for rung, (name, depth, restless) in enumerate(_rungs(scene.symbol, sign)):
        behind, ranked = max(rung * tick, depth * daily_move), ranked_at(OWNER, name)
        stays = ranked is not None and random.random() >= restless
        if stays and behind / 4 <= sign * (best - (ranked or 0)) <= 2.5 * behind:
            continue
        price = less_aggressive(on_tick(best - sign * behind, sign) if rung else best, band, sign)
        if stays and ranked == price:
            continue
        if ranked is not None:
            yield Cancel(OWNER, "", name)
        missing.append((name, sign, depth, price))


def _quote_elsewhere(scene: Scene, random: Random, bid: int, ask: int) -> Script[None]:
    """Other markets show the same best prices for a few lots, but never lock an order that is displayed here."""
    security, prices = scene.security, []
    for sign, price in ((1, bid), (-1, ask)):
        if (facing := security.best_displayed(-sign)) is not None:
            price = less_aggressive(price, into_range(EQUITY_TICKS.behind(facing, sign)), sign)
        prices.append(less_aggressive(price, scene.band(sign), sign))
    if prices != [security.away(1), security.away(-1)]:
        lot = 2 * scene.character.lot
        yield SetAwayQuote(scene.symbol, prices[0], prices[1], lot * _lots(random), lot * _lots(random))


def _hide(scene: Scene, random: Random, name: str, bid: int, ask: int) -> Script[None]:
    """One of them waits unseen inside the spread. A peg costs the engine more, so it is only for a one-tick spread."""
    sign = 1 if random.random() < 0.5 else -1
    price, shares = EQUITY_TICKS.behind(bid if sign > 0 else ask, -sign), scene.character.lot * _lots(random)
    yield scene.order(name, sign, shares, *((price, _HIDDEN) if bid < price < ask else (None, _AT_THE_MIDPOINT)))


def _withdraw(scene: Scene) -> Script[None]:
    for name in [f"{scene.symbol}-H", *(name for sign in (1, -1) for name, _, _ in _rungs(scene.symbol, sign))]:
        if scene.market.ranked(OWNER, name) is not None:
            yield Cancel(OWNER, "", name)


def _lots(random: Random) -> int:
    return 1 + int(5 * random.random() ** 2)


@lru_cache(maxsize=256)
def _reserve(lots: int, lot: int) -> Handling:
    """A large quote shows a fifth of itself."""
    return replace(_QUOTE, max_floor=lots // 5 * lot)


@lru_cache(maxsize=4096)
def _rungs(symbol: str, sign: int) -> list[tuple[str, float, float]]:
    return [(f"{symbol}-{'B' if sign > 0 else 'S'}{number}", *rung) for number, rung in enumerate(_LADDER, 1)]
