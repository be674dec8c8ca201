"""The definitions of Rule 11.23(a), each as a small pure function."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from engine.state.security import Security
from engine.values.clearing import Benchmark, BenchmarkSource, Interest
from engine.values.prices import DOLLAR, EQUITY_TICKS, MAX_PRICE, MIN_PRICE, midpoint

Range = tuple[int, int]

ANY_PRICE: Range = (MIN_PRICE, MAX_PRICE)


class Curves:
    """B(p) and S(p): the shares willing to buy and to sell at each price."""

    __slots__ = ("_buys", "_sells", "buy_prices", "market_buys", "market_sells", "sell_prices")

    def __init__(self, buys: Iterable[Interest], sells: Iterable[Interest]) -> None:
        self.market_buys, self.buy_prices, self._buys = _cumulative(buys, 1)
        self.market_sells, self.sell_prices, self._sells = _cumulative(sells, -1)

    def buy_shares(self, price: int) -> int:
        return self._buys[bisect_left(self.buy_prices, price)]

    def sell_shares(self, price: int) -> int:
        return self._sells[bisect_right(self.sell_prices, price)]

    def volume(self, price: int) -> int:
        return min(self.buy_shares(price), self.sell_shares(price))

    def limit_orders_on_both_sides(self, price: int) -> bool:
        return self.buy_shares(price) > self.market_buys and self.sell_shares(price) > self.market_sells

    def levels(self, within: Range, tie_breaker: int) -> list[int]:
        """The price levels that can win: the tie breaker, and the ticks on each side of a step in B or S."""
        floor, ceiling = EQUITY_TICKS.floor, EQUITY_TICKS.ceiling
        prices = {*within, tie_breaker, floor(tie_breaker), ceiling(tie_breaker)}
        for price in self.buy_prices:
            prices.update((floor(price), ceiling(price + 1)))
        for price in self.sell_prices:
            prices.update((floor(price - 1), ceiling(price)))
        return sorted(price for price in prices if within[0] <= price <= within[1])

    def best_price(self, within: Range, tie_breaker: int, by_imbalance: bool) -> int:
        """The level with the most shares; then, if that counts, the least imbalance; then the nearest.

        Rule 11.23(b)(2)(B) has the first and the last step. Rule 11.23(a)(19), and any 2026 price, has all three.
        """
        # B only falls and S only rises. So where they meet, or at the only price, nothing can do better.
        unbeaten = within[0] == within[1] or self.buy_shares(tie_breaker) == self.sell_shares(tie_breaker)
        if unbeaten and within[0] <= tie_breaker <= within[1]:
            return tie_breaker
        merits = []
        for price in self.levels(within, tie_breaker):
            buys, sells = self.buy_shares(price), self.sell_shares(price)
            merits.append((min(buys, sells), -abs(buys - sells) * by_imbalance, -abs(price - tie_breaker), -price))
        return -max(merits)[-1]

    def matching_price(self, tie_breaker: int, by_imbalance: bool) -> int:
        """Rule 11.23(a)(2) and (10): the Auction Only or Indicative Price, or 0 if nothing would match."""
        highest_bid = MAX_PRICE if self.market_buys else self.buy_prices[-1] if self.buy_prices else 0
        if not self.sell_shares(highest_bid):
            return 0
        price = self.best_price(ANY_PRICE, tie_breaker, by_imbalance)
        return price if self.volume(price) else 0


def _cumulative(interests: Iterable[Interest], sign: int) -> tuple[int, list[int], list[int]]:
    """The market shares, the limit prices from the lowest, and the shares that are willing between each two of them."""
    at_market = 0
    totals: dict[int, int] = {}
    for interest in interests:
        if interest.price is None:
            at_market += interest.shares
        else:
            totals[interest.price] = totals.get(interest.price, 0) + interest.shares
    prices, willing = sorted(totals), [at_market]
    for price in prices[::-sign]:
        willing.append(willing[-1] + totals[price])
    return at_market, prices, willing[::-sign]


def any_limit_order(security: Security) -> bool:
    return not all(order.terms.handling.is_market for order in security.orders())


def reference_price_range(security: Security, last_sale: int) -> tuple[Range, BenchmarkSource]:
    """Rule 11.23(a)(20): the ZBBO, else the NBBO, else the last sale. A crossed NBBO counts as none."""
    bid, ask = security.bids.best_displayed(), security.asks.best_displayed()
    if bid is not None and ask is not None:
        return (bid, ask), BenchmarkSource.ZBBO
    bid, ask = security.bids.national(), security.asks.national()
    if bid is not None and ask is not None and bid <= ask and any_limit_order(security):
        return (bid, ask), BenchmarkSource.NBBO
    return (last_sale, last_sale), BenchmarkSource.LAST_SALE


def valid_nbbo_range(security: Security, last_sale: int) -> tuple[Range, BenchmarkSource]:
    """The Reference Price Range of the 2026 rules: the NBBO if it is a Valid NBBO, else the last sale."""
    bid, ask = security.bids.national(), security.asks.national()
    if bid is not None and ask is not None and bid <= ask:
        middle = midpoint(bid, ask)
        maximum_per_mille = 50 if middle <= 25 * DOLLAR else 25 if middle <= 50 * DOLLAR else 15
        if (ask - bid) * 1000 < maximum_per_mille * (ask + bid):
            return (bid, ask), BenchmarkSource.NBBO
    return (last_sale, last_sale), BenchmarkSource.LAST_SALE


def volume_based_tie_breaker(quote: Range, source: BenchmarkSource) -> Benchmark:
    """Rule 11.23(a)(23): the middle of the Reference Price Range."""
    return Benchmark(midpoint(*quote), source)


def collar_price_range(collar_midpoint: int) -> Range:
    """Rule 11.23(a)(6) from 2012: the clearly erroneous thresholds around the Collar Midpoint."""
    percent = 10 if collar_midpoint <= 25 * DOLLAR else 5 if collar_midpoint <= 50 * DOLLAR else 3
    return _widened((collar_midpoint, collar_midpoint), collar_midpoint * percent // 100)


def collar_price_range_2011(quote: Range, tie_breaker: int) -> Range:
    """Rule 11.23(a)(6) as first filed: a tenth of the tie breaker beyond each side of the quote."""
    return _widened(quote, tie_breaker // 10)


def _widened(prices: Range, margin: int) -> Range:
    low, high = max(MIN_PRICE, prices[0] - margin), min(MAX_PRICE, prices[1] + margin)
    return EQUITY_TICKS.ceiling(low), EQUITY_TICKS.floor(high)
