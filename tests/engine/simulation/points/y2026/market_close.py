"""Point 13: Cboe Market Close pairs equal shares in time order, and fills just those at the official close.

A halt stops a match or a fill, and the price test holds at the fill and at a correction.
"""

from collections import Counter, defaultdict

from engine import commands as c
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.listing import Venue
from engine.values.reasons import Reason
from engine.values.schedule import MINUTE
from engine.values.terms import Side
from tests.engine.simulation.model import best, reaches
from tests.engine.simulation.points.point import Fault, Point

MATCHES = (45, 30, 11, 6)  # minutes before the close


def joins(symbol, handling):
    nasdaq = symbol.listing.listed_on is Venue.NASDAQ
    return [minutes for minutes in handling.market_close if nasdaq or minutes != 6]


def _in_turn(wanted, total):
    """Shares out `total` among orders that each want some, oldest first."""
    for order, shares in sorted(wanted.items(), key=lambda each: each[0].seen.stamp):
        yield order, min(total, shares)
        total -= min(total, shares)


class MarketClose(Point):
    number = 13
    hears = (e.Report, e.MarketEvent)

    def __init__(self, model):
        super().__init__(model)
        self.held = defaultdict(set)  # the matches that each symbol has had
        self.matched, self.totals = Counter(), Counter()  # by order, and by symbol
        self.closing_bids = {}
        self.trades = defaultdict(dict)  # each symbol's that stand, by id: the seller's fill, and its price by now

    def begin(self, command):
        self.fills, self.cancels, self.prices = Counter(), {}, {}  # what this command has yet to report
        if isinstance(command, c.SetOfficialClose):
            self._price(self.model.symbols[command.symbol], command.price)

    def _price(self, symbol, price):
        barred = symbol.restricted and reaches(-1, price, best(1, self.closing_bids.get(symbol), symbol.national(1)))
        for match_id, (sale, old) in self.trades[symbol].items():
            if old != price:
                self.prices[match_id] = None if barred and sale.terms.side is Side.SHORT else price
        sides = {1: {}, -1: {}}
        for order in (order for order in symbol.orders.values() if self.matched[order.id]):
            if symbol.timeline.state is e.TradingState.HALTED:
                self.cancels[order.id] = Reason.HALTED
            elif barred and symbol.tested(order):
                self.cancels[order.id] = Reason.SHORT_SALE
            else:
                sides[order.sign][order] = self.matched[order.id]
        for side in sides.values():
            for order, shares in _in_turn(side, sum(sides[-1].values())):
                self.fills[order.id] = shares
                if shares < side[order]:
                    self.cancels[order.id] = Reason.NO_LIQUIDITY

    def hear(self, event, symbol):
        if symbol is None or not symbol.opens_at_midpoint or isinstance(event, e.Listed):
            return
        self._catch_up(symbol, event.time)
        command, trades = self.model.command, self.trades[symbol]
        match event:
            case e.Executed() if event.terms.handling.market_close or event.liquidity is e.Liquidity.MARKET_CLOSE:
                self.fills[event.order_id] -= event.shares
                if self.fills[event.order_id] < 0:
                    raise Fault("a Market Close fill is of shares that are unmatched, halted or restricted", event)
                if event.price != command.price:
                    raise Fault("a Market Close fill is not at the official close", event)
                if event.terms.side is not Side.BUY:
                    trades[event.match_id] = event, event.price
            case e.TradeAmended() if trades.get(match_id := event.execution.match_id, [None])[0] == event.execution:
                if isinstance(command, c.SetOfficialClose) and self.prices.pop(match_id, 0) != event.price:
                    raise Fault("a corrected close amends a trade against the price test, or for no cause", event)
                trades[match_id] = event.execution, event.price
                if event.price is None:
                    del trades[match_id]
            case e.Cancelled() if self.matched[event.order_id] and event.time < symbol.timeline.day.end:
                if self.cancels.pop(event.order_id, None) is not event.reason:
                    raise Fault("matched shares were cancelled", event)
            case e.AuctionUpdate(kind=AuctionKind.MARKET_CLOSE, figures=figures):
                if {figures.buy_shares, figures.sell_shares} != {self.totals[symbol]}:
                    raise Fault("an Update differs from the shares matched", event, self.totals[symbol])
            case e.AuctionSummary(kind=AuctionKind.MARKET_CLOSE):
                if (event.price, event.shares) != (command.price, sum(sale.shares for sale, _ in trades.values())):
                    raise Fault("a Summary differs from the shares that traded", event, trades)

    def _catch_up(self, symbol, time):
        """Work out each match that is due, and the bid at the close, from the market as it stood before them."""
        day = symbol.timeline.day
        if time >= day.close and symbol not in self.closing_bids:
            self.closing_bids[symbol] = symbol.national(1)
        for minutes in MATCHES:
            if minutes in self.held[symbol] or time < day.close - minutes * MINUTE:
                continue
            self.held[symbol].add(minutes)
            if symbol.timeline.state is e.TradingState.HALTED:
                continue
            joining = [order for order in symbol.orders.values() if minutes in joins(symbol, order.terms.handling)]
            sides = [{o: o.leaves - self.matched[o.id] for o in joining if o.sign == sign} for sign in (1, -1)]
            paired = min(sum(side.values()) for side in sides)
            self.totals[symbol] += paired
            for side in sides:
                self.matched.update({order.id: shares for order, shares in _in_turn(side, paired)})

    def finish(self, events, market):
        if self.prices:
            raise Fault("a Market Close fill was not corrected to the official close", self.prices)
        if +self.fills or self.cancels:
            raise Fault("matched shares were neither filled nor cancelled at the official close", self.fills)

    def inspect(self, symbol, view, orders):
        if not symbol.opens_at_midpoint:
            return
        self._catch_up(symbol, self.model.now)
        for order, seen in orders:
            handling = seen.terms.handling
            if not handling.market_close:
                continue
            if not seen.matched == order.matched == self.matched[order.id] <= seen.leaves:
                raise Fault("the matched shares are not those that time order gives", seen, self.matched[order.id])
            if self.held[symbol].issuperset(joins(symbol, handling)) and seen.leaves != seen.matched:
                raise Fault("a Market Close order outlived its last match", seen)
