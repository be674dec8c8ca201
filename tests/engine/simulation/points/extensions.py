"""Point 5, for a reopening: it does not run while the rules call for an extension."""

from collections import defaultdict

from engine import commands as c
from engine import events as e
from engine.values.prices import DOLLAR
from tests.engine.simulation.points.auctions import takes_part
from tests.engine.simulation.points.point import Fault, Point
from tests.engine.simulation.timeline import REOPENINGS


def holds_up(symbol, order):
    """Whether a reopening waits until the order is matched. An autofill will deal with its own."""
    handling = order.terms.handling
    return handling.is_market and not (symbol.y2026 and handling.autofill)


class Extensions(Point):
    number = 5
    hears = (e.AuctionUpdate, e.AuctionSummary, e.StatusChanged, e.Notice)

    def __init__(self, model):
        super().__init__(model)
        self.published, self.ran = defaultdict(list), {}

    def hear(self, event, symbol):
        if isinstance(event, e.StatusChanged):
            if event.state is not e.TradingState.QUOTE_ONLY:
                self.published.pop(symbol, None)
        elif isinstance(event, e.Notice):
            unasked = event.reason == "market_orders" and not isinstance(self.model.command, c.Extend)
            if unasked and not any(holds_up(symbol, order) for order in symbol.orders.values()):
                raise Fault("a reopening was extended for market orders that do not hold it up", event)
        elif event.kind not in REOPENINGS:
            return
        elif isinstance(event, e.AuctionUpdate):
            self.published[symbol].append(event)
        elif event.time != symbol.timeline.forced_at:
            if not symbol.timeline.collars:
                self.ran[symbol] = event, list(self._in_force(symbol, event.time))
            for order in symbol.orders.values():
                # The price test makes a limit order of a short sale.
                if holds_up(symbol, order) and takes_part(order, event) and not symbol.tested(order):
                    raise Fault("a reopening left market orders unmatched", event, order)

    def _in_force(self, symbol, time):
        for update in reversed(self.published.pop(symbol, [])):
            yield update.figures.indicative_price
            if update.time <= time - self.model.rules.price_move_window:
                return

    def inspect(self, symbol, view, orders):
        if symbol not in self.ran:
            return
        # The Indicative Price at the scheduled time is in no event.
        (summary, earlier), clearing = self.ran.pop(symbol), view.latest_auction()
        same = clearing and (clearing.kind, clearing.at) == (summary.kind, summary.time)
        if same and (price := clearing.figures.indicative_price):
            for before in filter(None, earlier):
                if 10 * abs(price - before) >= max(before, 5 * DOLLAR):
                    raise Fault("a reopening ran though its Indicative Price had just moved", summary, before, price)
