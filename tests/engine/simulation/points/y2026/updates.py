"""Point 5, for Auction Updates: they come every five seconds, and every second in the Closing Auction's last minute."""

from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.schedule import MINUTE, SECOND
from tests.engine.simulation.points.point import Fault, Point


class Updates(Point):
    number = 5
    hears = (e.AuctionUpdate, e.AuctionSummary, e.Notice, e.StatusChanged)

    def __init__(self, model):
        super().__init__(model)
        self.latest = {}  # of each symbol, for as long as nothing has disturbed its schedule

    def hear(self, event, symbol):
        latest = self.latest.pop(symbol, None)
        if isinstance(event, e.Notice | e.StatusChanged) or event.kind is AuctionKind.MARKET_CLOSE:
            return
        update = isinstance(event, e.AuctionUpdate)
        if update:
            self.latest[symbol] = event
        if latest and latest.kind is event.kind:
            due = latest.time + 5 * SECOND
            if symbol.y2026 and event.kind is AuctionKind.CLOSING:
                due = min(due, max(latest.time + SECOND, symbol.timeline.close_at - MINUTE))
            if event.time > due or (update and event.time < due):
                raise Fault("Auction Updates do not keep their interval", latest, event)
