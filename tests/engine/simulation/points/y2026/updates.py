"""Point 5, for Auction Updates: they come every five seconds, and every second in the Closing Auction's last minute."""

from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.schedule import MINUTE, SECOND
from tests.engine.simulation.points.point import Fault, Point


def _start(timeline, kind):
    day = timeline.day
    if kind is AuctionKind.OPENING:
        return timeline.open_at - (day.open - day.opening_updates)
    return timeline.close_at - (day.close - day.closing_updates) if kind is AuctionKind.CLOSING else 0


class Updates(Point):
    number = 5
    hears = (e.AuctionUpdate, e.AuctionSummary, e.Notice, e.StatusChanged)

    def __init__(self, model):
        super().__init__(model)
        self.unsure = set()  # moving a Volatility Closing Auction moves the close, but not the start of its Updates
        self.heard = {}  # when each symbol last had any of these events
        self.latest = {}  # of each symbol, for as long as nothing has disturbed its schedule

    def hear(self, event, symbol):
        latest, self.heard[symbol] = self.latest.pop(symbol, None), event.time
        if isinstance(event, e.Notice) and event.text.startswith("Volatility Closing Auction moved"):
            self.unsure.add(symbol)
        if isinstance(event, e.Notice | e.StatusChanged) or event.kind is AuctionKind.MARKET_CLOSE:
            return
        update = isinstance(event, e.AuctionUpdate)
        if update:
            self.latest[symbol] = event
            if event.time < _start(symbol.timeline, event.kind) and symbol not in self.unsure:
                raise Fault("an Auction Update came too soon", event)
        if latest and latest.kind is event.kind:
            due = latest.time + 5 * SECOND
            if symbol.y2026 and event.kind is AuctionKind.CLOSING:
                due = min(due, max(latest.time + SECOND, symbol.timeline.close_at - MINUTE))
            if event.time > due or (update and event.time < due):
                raise Fault("Auction Updates do not keep their interval", latest, event)

    def inspect(self, symbol, view, orders):
        timeline, kind = symbol.timeline, symbol.timeline.next_auction
        if kind and kind not in timeline.suspended and timeline.state is not e.TradingState.HALTED:
            since = max(_start(timeline, kind), self.heard.get(symbol, timeline.listed_at))
            if self.model.now > since + 5 * SECOND and symbol not in self.unsure:
                raise Fault("Auction Updates are missing", kind, timeline.day.clock(since))
