"""A naive book and a brute-force auction, written from the rules and sharing no code with the engine."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import count


@dataclass
class Resting:
    name: str
    buy: bool
    price: int
    total: int
    left: int
    floor: int  # 0 shows all; -1 shows nothing
    shown: int = 0
    shown_since: int = 0
    since: int = 0


class NaiveBook:
    """A list, sorted again for every order."""

    def __init__(self):
        self.orders, self.clock = [], count()

    def enter(self, order, rests=True, whole=False):
        slices = []
        for other in self.orders:
            if other.buy != order.buy and (other.price <= order.price if order.buy else other.price >= order.price):
                rank = other.price if order.buy else -other.price
                slices.append((rank, 0, other.shown_since, other, other.shown))
                slices.append((rank, 1 if other.floor < 0 else 2, other.since, other, other.left - other.shown))
        if whole and sum(piece[-1] for piece in slices) < order.left:
            return []
        trades = []
        for _, kind, _, other, size in sorted(slices, key=lambda piece: piece[:3]):
            if shares := min(size, order.left):
                trades.append((other, shares))
                order.left -= shares
                other.left -= shares
                other.shown -= shares * (kind == 0)
        for other, _ in trades:
            if other.floor > 0 and other.shown < min(100, other.left):
                other.shown, other.shown_since = min(other.floor, other.left), next(self.clock)
        self.orders = [other for other in self.orders if other.left]
        if rests and order.left:
            order.shown = 0 if order.floor < 0 else min(order.floor or order.left, order.left)
            order.since = order.shown_since = next(self.clock)
            self.orders.append(order)
        return [(other.name, shares, other.price) for other, shares in trades]

    def cancel(self, order):
        self.orders.remove(order)

    def replace(self, order, name, total, price):
        keeps_priority = price == order.price and total <= order.total
        order.left += total - order.total
        order.name, order.total, order.price = name, total, price
        if order.left > 0 and keeps_priority:
            order.shown = min(order.shown, order.left)
            return []
        self.orders.remove(order)
        return self.enter(order) if order.left > 0 else []


@dataclass
class Bid:
    """An order in an auction, in order of arrival."""

    name: str
    buy: bool
    price: int | None
    shares: int
    queued: bool
    hidden: bool = False


def is_valid_nbbo(bid, ask):
    middle = Fraction(bid + ask, 2)
    percent = 5 if middle <= 250_000 else Fraction(5, 2) if middle <= 500_000 else Fraction(3, 2)
    return bid <= ask and middle - bid < middle * percent / 100


def collars_after_a_halt(last_sale):
    """A step to each side, to the nearest cent."""
    step = 1500 if last_sale <= 30_000 else Fraction(last_sale, 20)
    return tuple(int(price + 50) // 100 * 100 for price in (last_sale - step, last_sale + step))


def brute_force_auction(kind, edition, orders, away, last_sale, etp=False, collars=None):
    """Tries each cent within 15% of the last sale. Returns the price, shares, fills and the five figures.

    `collars` are the lower and the upper of a Halt Auction under the 2026 rules.
    """

    def shares(buy, price, among):
        willing = (o for o in among if o.buy == buy)
        return sum(o.shares for o in willing if o.price is None or (o.price >= price if buy else o.price <= price))

    def volume(price, among=orders):
        return min(shares(True, price, among), shares(False, price, among))

    def balance(price, among):
        return volume(price, among), -abs(shares(True, price, among) - shares(False, price, among))

    def merit(price, among=orders):
        return balance(price, among) if edition >= 2026 else volume(price, among)

    def best(low, high, near, merit):
        levels = [
            price
            for price in (*range(last_sale * 85 // 10_000 * 100, last_sale * 115 // 100, 100), near)
            if low <= price <= high
        ]
        return max(levels, key=lambda price: (merit(price), -abs(price - near)))

    shown = [o for o in orders if not o.queued and not o.hidden]
    bids, asks = [o.price for o in shown if o.buy], [o.price for o in shown if not o.buy]
    any_limit = any(o.price is not None for o in orders)
    if edition >= 2026:
        bids, asks = bids + [away[0]] * bool(away[0]), asks + [away[1]] * bool(away[1])
        if not (bids and asks and is_valid_nbbo(max(bids), min(asks))):
            bids = asks = [last_sale]
    elif not (bids and asks):
        bids, asks = bids + [away[0]] * bool(away[0]), asks + [away[1]] * bool(away[1])
        if not (bids and asks and max(bids) <= min(asks) and any_limit):
            bids = asks = [last_sale]
    bid, ask = max(bids), min(asks)
    middle = (bid + ask) // 2
    scheduled = kind in ("opening", "closing")
    near = middle if scheduled else last_sale

    low, high = 0, 10**9
    if scheduled and edition == 2011:
        low, high = bid - Fraction(middle, 10), ask + Fraction(middle, 10)
    elif scheduled or kind == "volatility_closing" or (kind == "ipo" and etp and edition >= 2012):
        centre = last_sale if kind == "ipo" else middle
        width = Fraction(10 if centre <= 250_000 else 5 if centre <= 500_000 else 3, 100)
        low, high = centre * (1 - width), centre * (1 + width)
    elif collars:
        low, high = collars
    price = best(low, high, near, merit)

    book = [o for o in orders if o.queued]
    limits = [o for o in orders if o.price is not None]
    if edition >= 2012 and not (shares(True, price, limits) and shares(False, price, limits)):
        default = min(max(near, low), high) if collars else near
        at_market = max(sum(o.shares for o in orders if o.price is None and o.buy == buy) for buy in (True, False))
        if not (collars and volume(default) < at_market <= volume(price)):
            price = default
    if edition == 2011 and not any(o.price is not None for o in (orders if scheduled else book)):
        price = last_sale
    total = volume(price)

    fills = {}
    for buy in (True, False):
        left = total
        side = [o for o in orders if o.buy == buy]
        side.sort(
            key=lambda o: (
                (-(10**9), 0)
                if o.price is None
                else (-o.price if buy else o.price, o.hidden and kind != "volatility_closing")
            )
        )
        for order in side:
            if filled := min(left, order.shares):
                fills[order.name] = filled
                left -= filled

    reference = best(bid, ask, middle, lambda p: balance(p, book))
    buys, sells = shares(True, reference, book), shares(False, reference, book)
    if not scheduled and edition >= 2012:
        buys = sells = min(buys, sells)
    indicative, auction_only = best(0, 10**9, near, merit), best(0, 10**9, middle, lambda p: merit(p, book))
    figures = (
        reference,
        buys,
        sells,
        indicative * bool(volume(indicative)),
        auction_only * bool(volume(auction_only, book)),
    )
    return price if total else last_sale, total, fills, figures
