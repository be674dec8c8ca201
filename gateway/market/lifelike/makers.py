"""Market makers, here and on other markets. They quote around the price, and wider when it is wild."""

from functools import lru_cache
from random import Random

from msgspec.structs import replace

from engine.commands import AwayPrint, Cancel, SetAwayQuote
from engine.events import TradingState
from engine.values.prices import EQUITY_TICKS, into_range, less_aggressive
from engine.values.rules import MAX_SHARES
from engine.values.schedule import MINUTE
from engine.values.terms import Handling, OrderType, Peg, Routing, Terms, TimeInForce
from engine.view import OrderView
from gateway.intake.requests import Script
from gateway.market.background import OWNER
from gateway.market.duties import lacks_its_listing_market
from gateway.market.lifelike.impact import shares_within
from gateway.market.lifelike.scene import Scene, on_tick

# The quotes of a side, from the best: how far each is behind that, in daily moves, and the chance that a look replaces
# it though the price has not moved.
_LADDER = ((0.0, 0.6), (0.02, 0.5), (0.05, 0.3), (0.14, 0.0), (0.4, 0.0))
_IN_THE_BOOK = 0.1  # of the shares that would trade at a price; the rest come only once the price gets there
_IN_AN_AUCTION = 0.004  # of a day's volume: their least size in a Quote-Only Period, where nobody can pick them off
_LOOKS_A_DAY, _LOOKS_A_LOT, _LONGEST_WAIT = 900, 0.4, MINUTE  # beside those that follow a trade
_HIDES = 0.6  # the chance at each look, until the next

_QUOTE = Handling(time_in_force=TimeInForce.GTX, routing=Routing.BOOK_ONLY)
_HIDDEN = replace(_QUOTE, hidden=True)
_AT_THE_MIDPOINT = replace(_HIDDEN, order_type=OrderType.PEGGED, peg=Peg.MIDPOINT_UNLESS_LOCKED)


def look(scene: Scene) -> Script[None]:
    """Old quotes go before the away quote moves, and new ones come after, so that none of them locks another."""
    security, random = scene.security, scene.random("makers")
    looks = _LOOKS_A_DAY + _LOOKS_A_LOT * scene.character.lots
    scene.crowd.makers_at = min(scene.next_arrival(random, looks), scene.now + _LONGEST_WAIT)
    if scene.market.ranked(OWNER, hidden := f"{scene.symbol}-H") is not None:
        yield Cancel(OWNER, "", hidden)
    opens_elsewhere = lacks_its_listing_market(scene.market, security)
    if security.state is TradingState.HALTED and not opens_elsewhere:
        yield from (Cancel(OWNER, "", old.terms.client_order_id) for sign in (1, -1) for old in quotes(scene, sign))
        return
    bid, ask = best_quotes(scene)
    if opens_elsewhere:
        yield AwayPrint(scene.symbol, on_tick(scene.price, 1), 20 * scene.character.lot)
    bids = yield from _review(scene, random, 1, bid)
    asks = yield from _review(scene, random, -1, ask)
    if (opens_elsewhere or security.state is TradingState.TRADING) and not security.away_pinned:
        yield from _quote_elsewhere(scene, random, bid, ask)
    yield from (quote for quote in bids + asks)  # a script is sent each command's events, which a list cannot take
    if security.state is TradingState.TRADING and random.random() < _HIDES:
        yield from _hide(scene, random, hidden, bid, ask)


def best_quotes(scene: Scene) -> tuple[int, int]:
    """Rounding both outward adds a tick on average, so that much is taken off the spread first."""
    price = scene.price
    tick = EQUITY_TICKS.at(int(price))
    half = max(0.0, min(price, max(scene.character.spread * price, tick) * scene.wildness()) - tick) / 2
    return on_tick(price - half, 1), on_tick(price + half, -1)


def quotes(scene: Scene, sign: int) -> list[OrderView]:
    found = (scene.market.find_open(OWNER, name) for name in _names(scene.symbol, sign))
    return [order for order in found if order is not None]


def _review(scene: Scene, random: Random, sign: int, best: int) -> Script[list[Terms]]:
    """Cancel the quotes of one side that the price has run into or left behind. Returns those that are to be made."""
    ranked_at, band, names, new = scene.market.ranked, scene.band(sign), _names(scene.symbol, sign), []
    tick, daily_move = EQUITY_TICKS.at(best), scene.character.volatility * scene.price
    unmoved = ranked_at(OWNER, names[0]) in (None, best)
    for rung, (depth, restless) in enumerate(_LADDER):
        behind, ranked = max(rung * tick, depth * daily_move), ranked_at(OWNER, names[rung])
        stays = ranked is not None and not (unmoved and random.random() < restless)
        if stays and behind / 4 <= sign * (best - (ranked or 0)) <= 2.5 * behind:
            continue
        price = less_aggressive(on_tick(best - sign * behind, sign) if rung else best, band, sign)
        if stays and ranked == price:
            continue
        if ranked is not None:
            yield Cancel(OWNER, "", names[rung])
        new.append(_quote(scene, random, names[rung], sign, price, depth))
    return new


def _quote(scene: Scene, random: Random, name: str, sign: int, price: int, depth: float) -> Terms:
    character, lot = scene.character, scene.character.lot
    shares = _IN_THE_BOOK * shares_within(character, depth)
    if scene.security.state is TradingState.QUOTE_ONLY:
        shares = max(shares, _IN_AN_AUCTION * character.volume)
    lots = min(MAX_SHARES // lot, max(_lots(random), int(shares / lot)))
    return scene.order(name, sign, lots * lot, price, _QUOTE if lots <= 10 else _reserve(lots, lot))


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


def _lots(random: Random) -> int:
    return 1 + int(5 * random.random() ** 2)


@lru_cache(maxsize=256)
def _reserve(lots: int, lot: int) -> Handling:
    """A large quote shows a fifth of itself."""
    return replace(_QUOTE, max_floor=lots // 5 * lot)


@lru_cache(maxsize=4096)
def _names(symbol: str, sign: int) -> list[str]:
    return [f"{symbol}-{'B' if sign > 0 else 'S'}{rung + 1}" for rung in range(len(_LADDER))]
