"""What a session has traded today, and what that cost. docs/api.md defines the figures.

The fills are read from the history when a report is asked for, and the sums are kept for the next one.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from weakref import WeakKeyDictionary

from bzxsim import api
from bzxsim.prices import format_average, to_decimal
from engine import events as e
from engine.values.terms import Side
from feeds import slices
from feeds.slices import Sliced, each
from gateway.exchange import Exchange
from gateway.journal.history import FirstRecordSearch, History, decode_report


@dataclass(slots=True)
class _Sum:
    shares: int = 0
    notional: int = 0

    def add(self, shares: int, price: int) -> None:
        self.shares += shares
        self.notional += shares * price

    def average(self) -> Decimal | None:
        return Decimal(format_average(self.notional, self.shares)) if self.shares else None


@dataclass(slots=True)
class _Trading:
    """One session's fills in one symbol."""

    bought: _Sum = field(default_factory=_Sum)
    sold: _Sum = field(default_factory=_Sum)
    shares_here: int = 0
    # Both are doubled, as arrival prices are.
    arrival_cost: int = 0
    arrival_value: int = 0

    def cost_bps(self, benchmark: _Sum) -> float | None:
        """Against the average price of `benchmark`, which is never rounded."""
        bought, sold = self.bought, self.sold
        paid = (bought.notional - sold.notional) * benchmark.shares
        cost = paid - (bought.shares - sold.shares) * benchmark.notional
        return _bps(cost, (bought.shares + sold.shares) * benchmark.notional)


def _bps(cost: int, value: int) -> float | None:
    return round(10_000 * cost / value, 2) + 0.0 if value else None  # the sum turns -0.0 into 0.0


class _Tally:
    """One day's fills, with the breaks and corrections that had been made when it was begun.

    Each step leaves it whole, so several requests may take turns at the work.
    """

    def __init__(self, exchange: Exchange) -> None:
        self._stream, self._arrivals = exchange.history.executions, exchange.arrivals
        self.midnight, self.amendments = exchange.market.day.midnight, exchange.market.amendments.copy()
        self.next = 1  # the first record that is not counted
        self._first = FirstRecordSearch(self._stream, self.midnight)
        self._latest = 0, ""  # the trade and the owner of the fill before
        self.volumes: defaultdict[str, _Sum] = defaultdict(_Sum)
        self.owners: defaultdict[str, defaultdict[str, _Trading]] = defaultdict(lambda: defaultdict(_Trading))

    def step(self) -> None:
        if self._first.step():
            self.next = self._first.number
            return
        records = self._stream.read(self.next, slices.PART)
        for fill in list(map(decode_report, records)):
            if type(fill) is e.Executed:
                self._count(fill)
        self.next += len(records) or 1

    def _count(self, fill: e.Executed) -> None:
        shares, price, terms = fill.shares, fill.price, fill.terms
        if (amendment := self.amendments.get(fill.match_id)) is not None:
            if amendment.price is None:
                return
            shares, price = amendment.shares or shares, amendment.price
        trading, buys = self.owners[terms.owner][terms.symbol], terms.side is Side.BUY
        (trading.bought if buys else trading.sold).add(shares, price)
        arrival = self._arrivals.get((terms.owner, terms.symbol, buys))
        if arrival is not None and fill.order_id >= arrival.order_id:  # or else the order is from an earlier day
            trading.arrival_cost += (1 if buys else -1) * shares * (2 * price - arrival.doubled_price)
            trading.arrival_value += shares * arrival.doubled_price
        if fill.liquidity is not e.Liquidity.ROUTED:
            if fill.execution_id == fill.match_id:
                self.volumes[terms.symbol].add(shares, price)
            if self._latest != (fill.match_id, terms.owner):  # a trade with itself counts once
                trading.shares_here += shares
        self._latest = fill.match_id, terms.owner


# A reset makes a new history, and so drops these.
_by_history: WeakKeyDictionary[History, _Tally] = WeakKeyDictionary()


def _caught_up(exchange: Exchange) -> Sliced[_Tally]:
    """Breaks are rare, so one starts the count again. But a request that has begun is never set back by them."""
    history, market = exchange.history, exchange.market
    tally, last = _by_history.get(history), history.executions.stored
    if tally is None or tally.midnight != market.day.midnight or market.amendments != tally.amendments:
        tally = _by_history[history] = _Tally(exchange)
    while tally.next <= last:
        tally.step()
        yield
        if history is not exchange.history or tally.midnight != market.day.midnight:
            return (yield from _caught_up(exchange))
    return tally


def trading_report(exchange: Exchange, owner: str) -> Sliced[api.TradingReport]:
    while True:
        tally, history, day = (yield from _caught_up(exchange)), exchange.history, exchange.market.day
        rows = yield from each(partial(_row, exchange, tally, owner), sorted(tally.owners.get(owner, ())))
        if history is exchange.history and day.midnight == exchange.market.day.midnight:
            return api.TradingReport(owner, day.date, list(filter(None, rows)))


def _row(exchange: Exchange, tally: _Tally, owner: str, symbol: str) -> api.SymbolReport | None:
    if symbol not in exchange.market.symbols:  # a reset has come between two slices
        return None
    security, trading, volume = exchange.market.symbol(symbol), tally.owners[owner][symbol], tally.volumes[symbol]
    bought, sold, (_, close) = trading.bought, trading.sold, security.official_prices
    position = bought.shares - sold.shares
    return api.SymbolReport(
        symbol=symbol,
        bought=bought.shares,
        sold=sold.shares,
        position=position,
        average_buy=bought.average(),
        average_sell=sold.average(),
        profit=to_decimal(sold.notional - bought.notional + position * security.last_sale),
        participation=round(trading.shares_here / volume.shares, 6) if volume.shares else None,
        arrival_bps=_bps(trading.arrival_cost, trading.arrival_value),
        vwap_bps=trading.cost_bps(volume),
        close_bps=None if close is None else trading.cost_bps(_Sum(1, close)),
    )
