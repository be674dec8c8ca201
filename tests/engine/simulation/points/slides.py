"""Point 4: a slid order keeps what it has not yet used, and its rank by time of receipt."""

import itertools
from dataclasses import dataclass

from engine import events as e
from engine.values.priority import Place
from tests.engine.simulation.model import best, crosses, reaches
from tests.engine.simulation.points.point import Fault, Point


@dataclass
class Slide:
    locking_price: int
    receipt: int
    first_display: int


class Slides(Point):
    number = 4
    hears = (e.Accepted, e.Replaced, e.Restated, e.Shown, e.Moved, e.BandsChanged)

    def __init__(self, model):
        super().__init__(model)
        self.counter, self.slides = itertools.count(), {}
        self.receipts = {}  # of orders that have not been displayed since they were entered or replaced

    def hear(self, event, symbol):
        match event:
            case e.Replaced() if event.order_id in self.receipts and self._keeps_priority(event):
                pass
            case e.Accepted() | e.Replaced():
                self.receipts[event.order_id] = next(self.counter)
            case e.Restated(why=e.Restatement.RELOADED):
                self.slides.pop(event.order_id, None)  # a new display, at the back
            case e.Restated(why=e.Restatement.BANDED):
                self.slides.pop(event.order_id, None)  # the band has given it a new time of receipt
            case e.BandsChanged(bands=bands) if bands:
                for key in symbol.orders.keys() & self.slides.keys():
                    sign = symbol.orders[key].sign
                    if reaches(sign, self.slides[key].locking_price, bands.upper if sign > 0 else bands.lower):
                        del self.slides[key]
            case e.Shown() | e.Moved():
                self._displayed(event, symbol, self.model.on_feed[event.feed_id])

    def _keeps_priority(self, replaced):
        old = self.model.orders[replaced.order_id].terms
        return replaced.terms.limit == old.limit and replaced.terms.shares <= old.shares

    def _displayed(self, event, symbol, order):
        receipt, away = self.receipts.pop(order.id, None), symbol.away[-order.sign]
        banded = order.terms.handling.is_market or symbol.through_band(order.sign, order.displayed)
        if order.terms.handling.peg or symbol.tested(order) or banded:
            self.slides.pop(order.id, None)
        elif receipt is not None:
            self.slides.pop(order.id, None)
            aim = best(-order.sign, order.terms.limit, symbol.band(order.sign))
            if reaches(order.sign, aim, away) and not reaches(order.sign, event.price, away):
                self.slides[order.id] = Slide(away, receipt, next(self.counter))
        elif order.shown and crosses(order.sign, order.displayed, event.price):
            raise Fault("a display moved away from its limit", event, order)

    def inspect(self, symbol, view, orders):
        slid = 0
        for order, seen in orders:
            if seen.shown:
                self.receipts.pop(order.id, None)  # a replace that kept its priority
            if symbol.tested(order) or seen.place is not Place.CONTINUOUS:
                self.slides.pop(order.id, None)
            if order.id in self.slides and symbol.timeline.trading:
                slid += 1
                self._unused(symbol, seen, self.slides[order.id].locking_price)
        if slid > 1:
            for sign in (1, -1):
                self._in_order_of_receipt(view.book(sign))

    def _unused(self, symbol, seen, locking_price):
        sign = seen.sign
        if not reaches(sign, locking_price, symbol.away[-sign]) and crosses(sign, locking_price, seen.displayed):
            raise Fault("a slid order lost its unused slide", seen, locking_price, symbol.away)
        if not seen.terms.handling.slides_repeatedly and crosses(sign, seen.ranked, locking_price):
            raise Fault("an order slid beyond the price that it first locked", seen, locking_price)

    def _in_order_of_receipt(self, book):
        latest = {}
        for seen in {seen.id: seen for seen in book if seen.id in self.slides}.values():
            level, slide = (seen.ranked, seen.ranked == seen.displayed), self.slides[seen.id]
            ahead = latest.get(level)
            # An order that waited off the book has two times, and the rules do not say which counts.
            if ahead and ahead.receipt > slide.receipt and ahead.first_display > slide.first_display:
                raise Fault("slid orders are not in order of receipt", seen)
            latest[level] = slide
