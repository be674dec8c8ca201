"""Point 18: an outside party pays the price that it was told to, or else the default. No autofill is left undone."""

from engine import commands as c
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.prices import MAX_PRICE
from engine.values.priority import Place
from engine.values.reasons import Reason
from tests.engine.simulation.model import crosses
from tests.engine.simulation.points.point import Fault, Point
from tests.engine.simulation.timeline import REOPENINGS


class OutsideFills(Point):
    number = 18
    hears = (e.Executed, e.AuctionSummary, e.Cancelled)

    def begin(self, command):
        self.given, self.auctions = command.price if isinstance(command, c.Fill) else None, {}

    def hear(self, event, symbol):
        if isinstance(event, e.AuctionSummary):
            if event.kind in REOPENINGS or (event.kind is AuctionKind.OPENING and symbol.timeline.trading):
                self.auctions[symbol] = event.time
        elif isinstance(event, e.Cancelled):
            handling = event.terms.handling
            left = self.auctions.get(symbol) == event.time and symbol.timeline.regular and symbol.y2026
            autofilled = handling.is_market and handling.autofill and not handling.auction_only
            if left and autofilled and event.reason is Reason.EXPIRED and "not executed" in event.text:
                raise Fault("an auction cancelled a market order that its autofill would have filled", event)
        elif self.model.is_outside(event):
            expected, self.given = self.given or symbol.outside_price(self.model.orders[event.order_id]), None
            if event.price != expected:
                raise Fault("an outside fill is not at its price", event, expected)

    def inspect(self, symbol, view, orders):
        for order, seen in orders if symbol.timeline.trading else ():
            autofill = seen.terms.handling.autofill
            if autofill and (autofill.percent, autofill.interval) == (100, 0) and seen.place is Place.CONTINUOUS:
                price = symbol.outside_price(order)
                if not (crosses(seen.sign, price, seen.terms.limit) or price > (symbol.band(1) or MAX_PRICE)):
                    raise Fault("an autofill that is due and within reach has not filled its order", seen, price)
