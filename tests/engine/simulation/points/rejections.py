"""Point 16, for a sound order: it is rejected when the time or its symbol's state gives a cause, and only then."""

from engine import events as e
from engine.values.listing import SecurityType
from engine.values.reasons import Reason
from engine.values.rules import Edition
from engine.values.schedule import MINUTE
from engine.values.terms import Terms, TimeInForce
from tests.engine.simulation.points.hours import sits_out
from tests.engine.simulation.points.point import Fault, Point
from tests.engine.simulation.points.y2026.market_close import joins

MAYBE = "maybe"  # a cause that allows a refusal, and does not demand one
JUDGED = (Reason.HALTED, Reason.CLOSED, Reason.ADMINISTRATIVE, Reason.UNKNOWN_SYMBOL, Reason.DUPLICATE)


def obstacles(model, symbol, terms):
    """Yields, for one cause after another, whether it holds."""
    handling, timeline, now, day = terms.handling, symbol.timeline, model.now, model.day
    if (terms.owner, terms.client_order_id) in model.names:
        yield MAYBE  # only an open order's id is sure to be taken
    yield not day.first <= now < day.end or (timeline.closed and handling.regular_session_only)
    yield handling.expires_at is not None and handling.expires_at <= now
    last_day = handling.expires_on
    yield last_day is not None and (last_day < day.date or (last_day == day.date and timeline.closed))
    if timeline.closed and sits_out(handling, timeline):
        return
    yield handling.auction_only and symbol.y2026 and model.breaker.level == 3
    if handling.market_close:
        offered = symbol.opens_at_midpoint and joins(symbol, handling)
        yield not offered or now >= day.close - min(offered) * MINUTE
    elif handling.auction_only:
        yield MAYBE  # `Admission` has the say
    else:
        yield from _in_its_state(model, symbol, handling)


def _in_its_state(model, symbol, handling):
    timeline, now = symbol.timeline, model.now
    queues = symbol.opens_at_midpoint and model.breaker.level < 3
    yield timeline.state is e.TradingState.HALTED and not queues
    if timeline.awaits_ipo and symbol.listing.kind is SecurityType.STOCK and model.rules.edition >= Edition.Y2016:
        special = handling.stop_price or handling.peg or handling.min_shares or handling.discretion
        expires_early = (handling.expires_at or model.day.close) < model.day.close
        yield bool(special) or expires_early or handling.time_in_force is TimeInForce.FOK
        if handling.immediate:
            return  # it becomes an on-open order
    if handling.stop_price:
        return
    if handling.time_in_force is TimeInForce.RHO and not timeline.opened and not timeline.awaits_ipo:
        yield handling.is_market and timeline.listed and timeline.due_to_open and now >= timeline.opening_cutoff
    elif now < timeline.starts_at(handling) and not handling.is_market:
        yield handling.immediate
    elif not timeline.trading:
        yield handling.time_in_force is TimeInForce.FOK or (handling.immediate and queues)
    else:
        yield handling.is_market and not timeline.regular


class Rejections(Point):
    number = 16
    hears = (e.Accepted, e.Rejected)

    def hear(self, event, symbol):
        terms = self.model.command
        if symbol is None or not isinstance(terms, Terms):
            return
        cause = next(filter(None, obstacles(self.model, symbol, terms)), False)
        if isinstance(event, e.Accepted) and cause is True:
            raise Fault("an order was taken that the rules reject", event)
        if isinstance(event, e.Rejected) and event.reason in JUDGED and not cause:
            raise Fault("an order was rejected with no cause", event)
