"""Point 5, at the door: cutoffs and locks keep to the symbol's own timeline."""

from engine import commands as c
from engine import events as e
from engine.values.reasons import Reason
from engine.values.terms import Terms, TimeInForce
from tests.engine.simulation.points.point import Fault, Point


class Admission(Point):
    number = 5
    hears = (e.Accepted, e.Rejected, e.Cancelled, e.CancelRejected)

    def hear(self, event, symbol):
        command = self.model.command
        if isinstance(event, e.Accepted | e.Rejected):
            if isinstance(command, Terms) and command.handling.auction_only and symbol and symbol.listing.listed:
                self._entry(event, command.handling, symbol)
        elif isinstance(command, c.Cancel):
            report = event.order if isinstance(event, e.CancelRejected) else event
            if report and report.order_id in self.model.orders and report.terms.client_order_id == command.original_id:
                self._cancel(event, report.terms.handling, self.model.symbols[report.terms.symbol].timeline)

    def _entry(self, answer, handling, symbol):
        timeline = symbol.timeline
        if timeline.awaits_ipo or handling.market_close or (symbol.y2026 and self.model.breaker.level == 3):
            return  # `Rejections` has the say
        if handling.time_in_force is TimeInForce.ON_OPEN:
            ahead, cutoff = not timeline.opened, timeline.opening_cutoff
            ahead &= timeline.due_to_open or timeline.state is e.TradingState.HALTED
        else:
            ahead, cutoff = not timeline.closed, timeline.closing_cutoff
            if timeline.day.limit_closing_cutoff and not (handling.late or handling.is_market):
                cutoff += timeline.day.limit_closing_cutoff - timeline.day.closing_cutoff
        in_window = ahead and answer.time >= timeline.day.first and handling.late == (answer.time >= cutoff)
        if isinstance(answer, e.Accepted):
            if not in_window:
                raise Fault("an auction order was taken outside its window", answer)
        elif in_window and answer.reason in (Reason.CLOSED, Reason.HALTED, Reason.TOO_LATE):
            raise Fault("an auction order was refused within its window", answer)

    def _cancel(self, answer, handling, timeline):
        if timeline.awaits_ipo or handling.market_close:
            return
        if handling.time_in_force is TimeInForce.ON_OPEN:
            locked = answer.time >= timeline.opening_cutoff and timeline.due_to_open
        elif handling.time_in_force is TimeInForce.ON_CLOSE and timeline.trading:
            locked = answer.time >= timeline.closing_cutoff
        else:
            return
        if locked != isinstance(answer, e.CancelRejected):
            raise Fault("an auction order's lock does not keep to its window", answer)
