"""Point 11: a collared Halt Auction runs as soon as it may, and is extended only for cause, by one step.

The Indicative Price between commands is the view's, which the brute-force auction vouches for.
"""

from fractions import Fraction

from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.prices import MAX_PRICE, MIN_PRICE
from engine.values.schedule import MINUTE
from engine.values.terms import Peg
from tests.engine.simulation.points.point import Fault, Point
from tests.engine.simulation.points.y2026.reference import nearest_tick
from tests.engine.simulation.timeline import WIDENINGS


def _stepped(reference, lower, upper, *signs):
    step = 1500 if reference <= 3_0000 else Fraction(reference, 20)
    if -1 in signs:
        lower = max(MIN_PRICE, nearest_tick(lower - step))
    if 1 in signs:
        upper = min(MAX_PRICE, nearest_tick(upper + step))
    return reference, lower, upper


def _prices(collars):
    return collars.reference, collars.lower, collars.upper


def _pressure(clearing, collars, autofilled):
    """Why the auction may not run, and on which side; or None."""
    price = clearing.figures.indicative_price
    if price and not collars.lower <= price <= collars.upper:
        return "collar", 1 if price > collars.upper else -1
    for sign, side in ((1, clearing.buys), (-1, clearing.sells)):
        if any(x.price is None and x.filled < x.shares and x.order_id not in autofilled for x in side):
            return "market_orders", sign
    return None


class Collars(Point):
    number = 11
    hears = (e.Report, e.Notice, e.AuctionSummary)

    def __init__(self, model):
        super().__init__(model)
        self.coming = {}  # how each auction would clear, for as long as its book is known not to have changed
        self.ran, self.autofilled = {}, set()

    def begin(self, command):
        self.since = self.model.now

    def hear(self, event, symbol):
        if symbol is None or not symbol.y2026:
            return
        self._not_overdue(symbol, event.time - 1)
        if isinstance(event, e.Accepted) and event.terms.handling.autofill:
            self.autofilled.add(event.order_id)
        if isinstance(event, e.Notice) and event.reason == "scheduled":
            self._scheduled(event, symbol)
        elif symbol.timeline.collars is None:
            return
        elif isinstance(event, e.Notice):
            self._rescheduled(event, symbol)
        elif isinstance(event, e.AuctionSummary) and event.kind is AuctionKind.HALT:
            self._ran(event, symbol)
        else:
            self.coming.pop(symbol, None)

    def _scheduled(self, notice, symbol):
        self.coming.pop(symbol, None)
        collars = notice.collars
        if ("Halt Auction" in notice.text) != bool(collars):
            raise Fault("collars go with a Halt Auction, and with no other", notice)
        if not collars:
            return
        if symbol.paused_by:
            bands, sign = symbol.paused_by
            lower = bands.lower or MIN_PRICE
            expected = _stepped(bands.upper if sign > 0 else lower, lower, bands.upper, sign)
        else:
            expected = _stepped(*[symbol.sales.final(notice.time)] * 3, 1, -1)
        if (*_prices(collars), collars.extensions) != (*expected, 0):
            raise Fault("the first collars are not one step from the reference", notice, expected)

    def _rescheduled(self, notice, symbol):
        timeline, new = symbol.timeline, notice.collars
        old = timeline.collars
        if notice.reason not in WIDENINGS:
            self.coming.pop(symbol, None)
            if new not in (None, old):
                raise Fault("the collars changed with no extension", notice, old)
            if notice.reason == "late" and notice.time < timeline.volatility_start:
                raise Fault("a Halt Auction gave way before the last ten minutes", notice)
            return
        signs = 1, -1
        if symbol in self.coming:
            reason, *signs = _pressure(self.coming[symbol], old, self.autofilled) or (None,)
            if reason != notice.reason:
                raise Fault("a Halt Auction was extended with no cause", notice, old)
        if notice.time != timeline.reopen_at:
            raise Fault("a Halt Auction was extended before the end of its period", notice)
        if new is None:
            if notice.time < timeline.volatility_start:
                raise Fault("a Halt Auction gave way before the last ten minutes", notice)
            return
        widened = _prices(new) in [_stepped(*_prices(old), sign) for sign in signs]
        if not widened or (new.extensions, notice.auction_at) != (old.extensions + 1, notice.time + 5 * MINUTE):
            raise Fault("an extension is not one step and five minutes", notice, old)
        self.since = max(self.since, notice.time)

    def _ran(self, summary, symbol):
        collars = symbol.timeline.collars
        self.coming.pop(symbol, None)
        if summary.shares and not collars.lower <= summary.price <= collars.upper:
            raise Fault("a Halt Auction ran outside its collars", summary, collars)
        if summary.time != symbol.timeline.forced_at:
            self.ran[symbol] = summary, collars

    def _not_overdue(self, symbol, time):
        timeline = symbol.timeline
        clearing = timeline.collars and self.coming.get(symbol)
        if not clearing or _pressure(clearing, timeline.collars, self.autofilled):
            return
        if timeline.next_test(self.since) <= min(time, timeline.day.end - 1):
            raise Fault("a Halt Auction did not run when it could", timeline.collars)

    def inspect(self, symbol, view, orders):
        timeline, now = symbol.timeline, self.model.now
        self._not_overdue(symbol, now)
        if symbol in self.ran:
            (summary, collars), clearing = self.ran.pop(symbol), view.latest_auction()
            if clearing and clearing.at == summary.time and _pressure(clearing, collars, self.autofilled):
                raise Fault("a Halt Auction ran at an impermissible price", summary, collars)
        self.coming.pop(symbol, None)
        if timeline.collars is None:
            return
        if now >= timeline.volatility_start and not timeline.closed:
            raise Fault("a Halt Auction is pending in the last ten minutes", timeline.collars)
        # With no event, orders join as their sessions start, and a queued market maker peg moves with the clock.
        moves = any(seen.terms.handling.peg is Peg.MARKET_MAKER and seen.ranked is None for _, seen in orders)
        if now >= timeline.day.pre_market and not moves:
            self.coming[symbol] = view.coming_auction()
