"""Point 13: Cboe Market Close pairs equal shares in time order, and fills just those at the official close."""

from collections import Counter, defaultdict

from engine import commands as c
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.listing import Venue
from engine.values.schedule import MINUTE
from tests.engine.simulation.points.point import Fault, Point

MATCHES = (45, 30, 11, 6)  # minutes before the close


def _joins(symbol, order):
    nasdaq = symbol.listing.listed_on is Venue.NASDAQ
    return [minutes for minutes in order.terms.handling.market_close if nasdaq or minutes != 6]


class MarketClose(Point):
    number = 13
    hears = (e.Report, e.AuctionUpdate, e.AuctionSummary)

    def __init__(self, model):
        super().__init__(model)
        self.held = defaultdict(set)  # the matches that each symbol has had
        self.matched, self.totals = Counter(), Counter()  # by order, and by symbol
        self.prices = defaultdict(dict)  # of each symbol's fills

    def hear(self, event, symbol):
        if symbol is None or symbol.listing.listed:
            return
        self._match(symbol, event.time)
        command = self.model.command
        match event:
            case e.Executed() if event.terms.handling.market_close or event.liquidity is e.Liquidity.MARKET_CLOSE:
                priced = isinstance(command, c.SetOfficialClose) and event.price == command.price
                self.matched[event.order_id] -= event.shares
                if not priced or self.matched[event.order_id] < 0:
                    raise Fault("a Market Close fill is not of matched shares at the official close", event)
                self.prices[symbol][event.execution_id] = event.price
            case e.TradeAmended() if event.execution.execution_id in self.prices[symbol]:
                self.prices[symbol][event.execution.execution_id] = event.price
            case e.Cancelled() if self.matched[event.order_id] and event.time < symbol.timeline.day.end:
                raise Fault("matched shares were cancelled", event)
            case e.AuctionUpdate(kind=AuctionKind.MARKET_CLOSE, figures=figures):
                if {figures.buy_shares, figures.sell_shares} != {self.totals[symbol]}:
                    raise Fault("an Update differs from the shares matched", event, self.totals[symbol])
            case e.AuctionSummary(kind=AuctionKind.MARKET_CLOSE):
                if (event.price, event.shares) != (command.price, self.totals[symbol]):
                    raise Fault("a Summary differs from the shares matched", event, self.totals[symbol])

    def _match(self, symbol, time):
        """Work out each match that is due, from the orders as they stood before it."""
        for minutes in MATCHES:
            if minutes in self.held[symbol] or time < symbol.timeline.day.close - minutes * MINUTE:
                continue
            self.held[symbol].add(minutes)
            joining = sorted(
                (o for o in symbol.orders.values() if minutes in _joins(symbol, o)), key=lambda o: o.seen.stamp
            )
            sides = [[(o.id, o.leaves - self.matched[o.id]) for o in joining if o.sign == sign] for sign in (1, -1)]
            paired = min(sum(shares for _, shares in side) for side in sides)
            self.totals[symbol] += paired
            for side in sides:
                left = paired
                for order_id, shares in side:
                    self.matched[order_id] += min(left, shares)
                    left -= min(left, shares)

    def inspect(self, symbol, view, orders):
        if symbol.listing.listed:
            return
        self._match(symbol, self.model.now)
        command = self.model.command
        priced = isinstance(command, c.SetOfficialClose) and command.symbol == view.name
        if priced and set(self.prices[symbol].values()) - {command.price, None}:
            raise Fault("a Market Close fill was not corrected to the official close", self.prices[symbol])
        for order, seen in orders:
            if not seen.terms.handling.market_close:
                continue
            if not seen.matched == order.matched == self.matched[order.id] <= seen.leaves:
                raise Fault("the matched shares are not those that time order gives", seen, self.matched[order.id])
            if priced or (self.held[symbol].issuperset(_joins(symbol, order)) and seen.leaves != seen.matched):
                raise Fault("a Market Close order outlived its last match, or the close", seen)
