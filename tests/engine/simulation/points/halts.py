"""Point 15: the operator's halt lasts until the operator ends it. Any other stop ends at its time."""

from engine import commands as c
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.rules import Edition
from tests.engine.simulation.model import can_be_halted
from tests.engine.simulation.points.point import Fault, Point

HALTED = e.TradingState.HALTED


class Halts(Point):
    number = 15
    hears = (e.StatusChanged, e.Notice)

    def __init__(self, model):
        super().__init__(model)
        self.unannounced, self.closing = set(), set()  # of this command's symbols; the latter wait for the close

    def allowed(self, command):
        model, self.unannounced, self.closing = self.model, set(), set()
        if not isinstance(command, c.Halt) or not model.day.first <= model.now < model.day.end:
            return
        for symbol in filter(can_be_halted, model.covered(command)):
            timeline = symbol.timeline
            self.unannounced.add(symbol)
            late = timeline.listed and not timeline.awaits_ipo and timeline.volatility_start <= model.now
            first = timeline.trading or not symbol.y2026
            if late and first and not timeline.closed and model.rules.edition >= Edition.Y2014:
                self.closing.add(symbol)

    def begin(self, command):
        self.doomed = set()

    def finish(self, events, market):
        if any(order.leaves for order in self.doomed):
            raise Fault("an order that asked to be cancelled at a halt outlived one", self.doomed)

    def hear(self, event, symbol):
        command, timeline = self.model.command, symbol.timeline
        if isinstance(event, e.StatusChanged) and event.state is HALTED:
            breaker = isinstance(command, c.TripBreaker) and (self.model.breaker.level == 3 or not timeline.awaits_ipo)
            if timeline.trading or symbol in self.unannounced or breaker:
                self.doomed |= {x for x in symbol.orders.values() if x.terms.handling.cancel_on_halt and not x.matched}
            self.unannounced.discard(symbol)
            return
        resumed = isinstance(command, c.Resume) and symbol in self.model.covered(command)
        ends = isinstance(event, e.StatusChanged) or event.reason == "scheduled"
        if resumed or not ends or symbol in self.closing or timeline.state is not HALTED:
            return
        # An IPO, a pause and a breaker each halt a symbol first, and then set its auction.
        began = isinstance(event, e.Notice) and (
            isinstance(command, c.AnnounceIpo) or timeline.stopped_at == event.time
        )
        if (timeline.open_ended and not began) or timeline.halted_for_the_day:
            raise Fault("a halt ended though nobody resumed it", event)
        if timeline.resumes_at not in (None, event.time):
            raise Fault("a pause or a breaker's halt did not end at its time", event)

    def inspect(self, symbol, view, orders):
        timeline = symbol.timeline
        if symbol in self.unannounced:
            raise Fault("a halt was not announced")
        if symbol in self.closing and timeline.reopening is not AuctionKind.VOLATILITY_CLOSING:
            raise Fault("a halt in the last ten minutes did not lead to the Volatility Closing Auction")
        if timeline.open_ended and (view.state is not HALTED or view.next_auction() or view.resumes_at):
            raise Fault("a halt is set to end though nobody resumed it", view.state, view.next_auction())
        if timeline.resumes_at and self.model.now >= timeline.resumes_at:
            raise Fault("a pause or a breaker's halt did not end at its time", timeline.resumes_at)
