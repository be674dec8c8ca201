"""One symbol at one instant, as its traders see it."""

from math import exp, sqrt
from random import Random

from engine.values.auction_kinds import PROFILES
from engine.values.prices import CENT, EQUITY_TICKS, MAX_PRICE, MIN_PRICE, into_range
from engine.values.schedule import MINUTE, NEVER
from engine.values.terms import SIDES_BY_SIGN, Handling, Terms
from engine.view import MarketView, OrderView, SymbolView
from gateway.journal.crowd import Crowd
from gateway.market.background import OWNER
from gateway.market.lifelike import impact
from gateway.market.lifelike.fair_value import FairValue

_SHOCK_FADES_IN = 5 * MINUTE
_FURTHEST = 20.0  # as a logarithm: more than the whole range of prices


class Scene:
    def __init__(self, market: MarketView, security: SymbolView, crowd: Crowd, value: FairValue) -> None:
        self.market, self.security, self.crowd, self.value = market, security, crowd, value
        self.symbol, self.now, self.character = security.name, market.now, value.character
        self.minute = value.minute(self.now)
        self._shock = 1 + crowd.shock * exp((crowd.shock_at - self.now) / _SHOCK_FADES_IN)
        self.reprice()

    def reprice(self) -> None:
        """Set the price that the traders believe in: the fair value, moved by the impact of trading."""
        crowd = self.crowd
        lasting = self.value.move(self.now) + impact.lasting(self.character, crowd)
        self._growth = _growth(lasting + impact.passing(self.character, crowd, self.now))
        self.price = min(MAX_PRICE - 2 * CENT, max(MIN_PRICE + 1, crowd.anchor * self._growth))
        crowd.tomorrow = self.price * _growth(lasting) / self._growth

    def move_to(self, price: float) -> None:
        """Move the fair value for good, so that the traders believe in this price now."""
        self.crowd.anchor = price / self._growth
        self.reprice()

    def price_after(self, shares: float) -> float:
        """The price if the offsetters met this much more demand."""
        offset = self.crowd.offset
        return self.price * _growth(impact.move(self.character, offset + shares) - impact.move(self.character, offset))

    def random(self, who: str) -> Random:
        """Each kind of trader draws on its own, so that what a client does to one leaves the others as they were."""
        return Random(f"{self.market.rules.seed}/{self.symbol}/{who}/{self.now}")

    def wildness(self) -> float:
        """The volatility now, over that of an ordinary midday."""
        return self.value.curve.width[self.minute] * sqrt(self.value.bursts[self.minute]) * self._shock

    def next_arrival(self, random: Random, a_day: float) -> int:
        """The next of some random events, which follow the day's curve and crowd into its bursts."""
        volume, bursts, day = self.value.curve.volume, self.value.bursts, self.market.day
        wait, time = random.expovariate(a_day * self._shock), self.now
        for minute in range(self.minute, len(volume)):
            end, rate = day.start + (minute + 1) * MINUTE, volume[minute] * (1 + bursts[minute]) / 2 / MINUTE
            if wait < rate * (end - time):
                return time + 1 + int(wait / rate)
            wait, time = wait - rate * (end - time), end
        return NEVER

    def band(self, sign: int) -> int | None:
        return None if (bands := self.security.bands) is None else bands.of(sign)

    def order(self, name: str, sign: int, shares: int, limit: int | None, handling: Handling) -> Terms:
        return Terms(OWNER, name, self.symbol, SIDES_BY_SIGN[sign], shares, limit, handling)

    def new_name(self, kind: str) -> str:
        return f"{self.symbol}-{kind}{self.market.latest_id}"

    def auction_orders(self, kind: str) -> list[OrderView]:
        """Their orders in the next auction that have this kind of name."""
        auction, prefix = self.security.next_auction(), f"{self.symbol}-{kind}"
        orders = [] if auction is None else self.security.queued_for(OWNER, PROFILES[auction.kind].places)
        return [order for order in orders if order.terms.client_order_id.startswith(prefix)]

    def in_lots(self, shares: float) -> int:
        """The nearest whole lots, or an odd lot of at least one share."""
        return round(shares / self.character.lot) * self.character.lot or int(shares) + 1


def _growth(move: float) -> float:
    return exp(min(_FURTHEST, max(-_FURTHEST, move)))


def on_tick(price: float, sign: int) -> int:
    """The nearest limit that a buyer or a seller at this price would accept."""
    return into_range(EQUITY_TICKS.passive(int(price) + (sign < 0), sign))
