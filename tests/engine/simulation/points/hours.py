"""Point 5: each order trades only within its hours, on its symbol's own timeline."""

from engine import commands as c
from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.listing import Venue
from engine.values.priority import Place
from engine.values.reasons import Reason
from engine.values.schedule import MINUTE
from engine.values.terms import TimeInForce
from tests.engine.simulation.points.point import Fault, Point
from tests.engine.simulation.timeline import CLOSES

END_AT_THE_CLOSE = (TimeInForce.DAY, TimeInForce.RHO, TimeInForce.ON_CLOSE)


def sits_out(handling, timeline):
    """Whether it has a later day to live for."""
    if handling.expires_on is not None:
        return handling.overnight and handling.expires_on > timeline.day.date
    return handling.overnight and (handling.expires_at or timeline.day.end + 1) > timeline.day.end


def _ends_at_the_close(handling, timeline):
    if handling.market_close or handling.post_market:
        return False
    return (handling.time_in_force in END_AT_THE_CLOSE and not handling.overnight) or (
        handling.overnight and handling.expires_on == timeline.day.date
    )


def _expired(handling, time):
    return handling.expires_at is not None and handling.expires_at <= time


def _awaited(symbol, now):
    """Whether its listing market may still be to open (Rule 11.24)."""
    if not symbol.opens_at_midpoint or now >= symbol.timeline.day.open + 15 * MINUTE:
        return False
    quotes = symbol.protected(1), symbol.protected(-1), symbol.midpoint()
    return None in quotes or symbol.listing.listed_on is Venue.NYSE


class Hours(Point):
    number = 5
    hears = (e.Executed, e.AuctionSummary, e.Shown, e.StatusChanged, e.Cancelled)

    def hear(self, event, symbol):
        if isinstance(event, e.Executed):
            self._fill(event, symbol.timeline)
        elif isinstance(event, e.AuctionSummary):
            self._auction(event, symbol)
        elif isinstance(event, e.Cancelled):
            handling = event.terms.handling
            lasts = handling.post_market and not handling.is_market and event.time < symbol.timeline.day.end
            if lasts and event.reason is Reason.EXPIRED:
                raise Fault("an order that lasts after hours expired before they ended", event)
        elif symbol.auction_fills and isinstance(event, e.Shown):
            raise Fault("shares were displayed in the middle of an auction", event)
        elif symbol.timeline.closed:
            for order in symbol.orders.values():
                if _ends_at_the_close(order.terms.handling, symbol.timeline):
                    raise Fault("trading went on before what ends at the close was cancelled", event, order)

    def _fill(self, fill, timeline):
        handling = fill.terms.handling
        if _expired(handling, fill.time):
            raise Fault("a GTD order traded at or after its expiry", fill)
        if not timeline.day.start <= fill.time < timeline.day.end:
            raise Fault("a trade outside the day", fill)
        if timeline.closed and (_ends_at_the_close(handling, timeline) or sits_out(handling, timeline)):
            raise Fault("an order that ends at the close traded after it", fill)
        if fill.liquidity in (e.Liquidity.AUCTION, e.Liquidity.MARKET_CLOSE):
            return
        if timeline.trading and isinstance(self.model.command, c.Fill) and self.model.is_outside(fill):
            return
        if not timeline.trading or handling.auction_only:
            raise Fault("a continuous trade in a halt, or by an auction order", fill)
        stop = handling.stop_price and not handling.overnight  # one that was elected yesterday is a limit order
        regular_only = handling.time_in_force is TimeInForce.RHO or handling.is_market or stop
        lasts = handling.post_market and not handling.is_market
        if regular_only and not (timeline.opened if lasts else timeline.regular):
            raise Fault("an RHO, market or stop order traded outside regular hours", fill)

    def _auction(self, summary, symbol):
        kind, timeline = summary.kind, symbol.timeline
        if kind is AuctionKind.MARKET_CLOSE:
            return
        if kind in CLOSES:
            due, again = timeline.close_at, timeline.closed
        elif kind is AuctionKind.OPENING:
            due, again = timeline.open_at, timeline.opened and not timeline.ipo
        else:
            due, again = timeline.next_test(summary.time - 1), timeline.trading
        if summary.time != due or again:
            raise Fault("an auction ran twice, or not when it was announced", summary, due)
        allowed = {
            TimeInForce.ON_OPEN: kind in (AuctionKind.OPENING, AuctionKind.IPO) or timeline.awaits_ipo,
            TimeInForce.ON_CLOSE: kind in CLOSES,
            TimeInForce.RHO: kind is not AuctionKind.HALT or timeline.opened,
        }
        for fill in symbol.auction_fills:
            if not allowed.get(fill.terms.handling.time_in_force, True):
                raise Fault("an order traded in an auction that is not its own", summary, fill)

    def finish(self, events, market):
        self.now = market.now

    def inspect(self, symbol, view, orders):
        timeline, now = symbol.timeline, self.now
        if view.state is not timeline.state:
            raise Fault("a symbol's state is not the one announced", view.state)
        if (now >= timeline.open_at and not timeline.opened) or (now >= timeline.close_at and not timeline.closed):
            raise Fault("an open or close passed with no Summary")
        for _, seen in orders:
            handling, resting = seen.terms.handling, seen.place is Place.CONTINUOUS
            time_in_force = handling.time_in_force
            lapsed = seen.terms.past is not None and seen.terms.past.lapsed
            unrenewed = now < timeline.day.start and (lapsed or now < timeline.day.first)
            night = (timeline.closed and sits_out(handling, timeline)) or unrenewed
            if night != (seen.place is Place.OVERNIGHT):
                raise Fault("an order is done for the day too soon, or not at all", seen)
            if (
                (now >= timeline.day.end and not night)
                or _expired(handling, now)
                or (timeline.closed and _ends_at_the_close(handling, timeline))
                or (timeline.opened and time_in_force is TimeInForce.ON_OPEN and not timeline.awaits_ipo)
                or (resting and (handling.immediate or handling.auction_only))
                or (resting and handling.is_market and not (symbol.bands and handling.regular_session_only))
            ):
                raise Fault("an order outlived its time in force", seen)
            if resting and time_in_force is TimeInForce.RHO and not timeline.opened:
                raise Fault("an RHO order is on the book before the open", seen)
            if (seen.place is Place.REOPENING and timeline.trading) or (
                seen.place is Place.OPENING and timeline.opened and timeline.trading and not _awaited(symbol, now)
            ):
                raise Fault("an order waits for an auction that is over", seen)
