"""Point 7: shares are conserved, and no party trades with itself against its instructions."""

from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.terms import Side, Terms, TimeInForce
from tests.engine.simulation.points.point import Fault, Point
from tests.engine.simulation.points.trade_prices import CROSSES


class Shares(Point):
    number = 7
    hears = (e.Report, e.Shown, e.Moved, e.Reduced, e.Removed, e.ShownTraded, e.AuctionSummary)

    def begin(self, command):
        self.first_side = None

    def hear(self, event, symbol):
        match event:
            case e.Rejected() | e.TradeAmended():
                pass
            case e.Accepted():
                if (event.leaves, event.filled) != (event.terms.shares, 0):
                    raise Fault("an order did not start whole", event)
            case e.Report():
                self._report(event)
            case e.AuctionSummary(kind=AuctionKind.MARKET_CLOSE):
                pass
            case e.AuctionSummary():
                bought = sum(fill.shares for fill in symbol.auction_fills if fill.terms.side is Side.BUY)
                if bought != event.shares or any(fill.price != event.price for fill in symbol.auction_fills):
                    raise Fault("a Summary differs from its auction's fills", event)
            case _:
                self._depth(event)

    def _report(self, report):
        order = self.model.orders.get(report.order_id)
        if order is None:
            raise Fault("a report names an order that is not open", report)
        leaves, filled = order.leaves, order.filled
        match report:
            case e.Executed():
                leaves, filled = leaves - report.shares, filled + report.shares
                self._pair(report)
            case e.Cancelled():
                leaves = 0
            case e.Replaced():
                leaves = max(0, leaves + report.terms.shares - order.terms.shares)
            case e.Restated(why=e.Restatement.REDUCED):
                leaves = min(leaves - 1, report.leaves)
            case e.Restated(why=e.Restatement.MATCHED):
                leaves -= report.cancelled
        if (report.leaves, report.filled) != (leaves, filled) or leaves < 0:
            raise Fault("an order's shares do not add up", report, order)

    def _pair(self, fill):
        if fill.liquidity is e.Liquidity.ROUTED or self.model.is_outside(fill):
            return
        first, self.first_side = self.first_side, None if self.first_side else fill
        if first and (
            (first.match_id, first.shares, first.price) != (fill.match_id, fill.shares, fill.price)
            or (first.terms.side is Side.BUY) == (fill.terms.side is Side.BUY)
        ):
            raise Fault("the two sides of a trade differ", first, fill)
        marks = [side.terms.handling.prevention for side in (first, fill) if side]
        if first and all(marks) and fill.liquidity not in CROSSES and marks[0].party == marks[1].party:
            groups = {mark.group for mark in marks} - {""}
            if len(groups) < 2:
                raise Fault("two orders traded that Match Trade Prevention keeps apart", first, fill)

    def _depth(self, event):
        order = self.model.on_feed[event.feed_id]
        if order is None or isinstance(event, e.Shown) == bool(order.shown):
            raise Fault("the feed adds an order twice, or changes one that it does not show", event)
        if not 0 < event.shares <= (order.leaves if isinstance(event, e.Shown | e.Moved) else order.shown):
            raise Fault("the feed names shares that the order does not have", event, order)

    def finish(self, events, market):
        if self.first_side:
            raise Fault("a trade has only one side", self.first_side)
        if {order.id for order in market.orders()} != self.model.orders.keys():
            raise Fault("the open orders are not those that were reported")
        terms, order = self.model.command, self.model.entering
        if isinstance(terms, Terms) and terms.handling.time_in_force is TimeInForce.FOK:
            filled = order.filled if order else 0
            if not filled and len(events) > 2:
                raise Fault("a killed FOK order changed something", events)
            if filled not in (0, terms.shares) and not terms.handling.prevention:
                raise Fault("a FOK order was filled in part", order)

    def inspect(self, symbol, view, orders):
        for order, seen in orders:
            told = order.leaves, order.filled, order.shown, order.displayed
            if (seen.leaves, seen.filled, seen.shown, seen.displayed) != told:
                raise Fault("an order is not as it was reported", order, seen)
            if not order.shown <= order.leaves <= order.terms.shares - order.filled:
                raise Fault("an order has more shares than its size", seen)
        if any(not order.leaves for side in symbol.depth.values() for order in side):
            raise Fault("the feed still shows a finished order")
