"""Point 15, for a symbol that is listed elsewhere: it reopens as soon as its listing market has, and no sooner."""

from dataclasses import dataclass

from engine import commands as c
from engine import events as e
from engine.values.priority import Place
from engine.values.schedule import MINUTE, SECOND
from tests.engine.simulation.model import reaches
from tests.engine.simulation.points.point import Fault, Point


@dataclass
class Wait:
    due: int
    quoted: bool = False
    printed: bool = False
    since_quoted: int | None = None


def _quoted(symbol):
    """By the listing market. Our own quote is stale, so it has no say."""
    bid, offer = symbol.protected(1), symbol.protected(-1)
    return bid is not None and offer is not None and bid <= offer


def _is_willing(symbol, order, midpoint):
    return order.terms.handling.plain and not symbol.tested(order) and reaches(order.sign, order.terms.limit, midpoint)


class Reopenings(Point):
    number = 15
    hears = (e.StatusChanged, e.Executed, e.Shown)

    def __init__(self, model):
        super().__init__(model)
        self.waits = {}

    def begin(self, command):
        self.midpoints = {}  # of the symbols that this command has reopened, where a match is due
        symbol = self.model.symbols.get(getattr(command, "symbol", None))
        if wait := self.waits.get(symbol):
            wait.printed |= isinstance(command, c.AwayPrint) and command.shares >= symbol.round_lot
            self._note_quote(symbol, wait, self.model.now)

    def _note_quote(self, symbol, wait, time):
        wait.quoted = _quoted(symbol)
        if wait.quoted and wait.since_quoted is None:
            wait.since_quoted = time

    def _due(self, wait, now):
        if not wait.quoted:
            return wait.due
        return min(wait.due, now if wait.printed else max(now, wait.since_quoted + SECOND))

    def hear(self, event, symbol):
        if not symbol.opens_at_midpoint:
            return
        if not isinstance(event, e.StatusChanged):
            self._match_comes_first(event, symbol)
        elif event.state is not symbol.timeline.state:
            self._changed(event, symbol, self.waits.pop(symbol, None))

    def _changed(self, event, symbol, wait):
        if event.state is e.TradingState.QUOTE_ONLY:
            self.waits[symbol] = wait = Wait(min(event.time + MINUTE, symbol.timeline.day.end))
            self._note_quote(symbol, wait, event.time)
        elif event.state is e.TradingState.TRADING and symbol not in self.midpoints:
            queued = [order for order in symbol.orders.values() if order.seen.place is Place.REOPENING]
            if event.time != self._due(wait, self.model.now) if wait else queued:
                raise Fault("a symbol that is listed elsewhere did not reopen with its listing market", event, wait)
            midpoint = _quoted(symbol) and symbol.midpoint()
            sides = {order.sign for order in queued if midpoint and _is_willing(symbol, order, midpoint)}
            self.midpoints[symbol] = len(sides) == 2 and event.time < symbol.timeline.day.end and midpoint

    def _match_comes_first(self, event, symbol):
        if midpoint := self.midpoints.get(symbol):
            self.midpoints[symbol] = None
            within = not (symbol.through_band(1, midpoint) or symbol.through_band(-1, midpoint))
            if within and getattr(event, "liquidity", None) is not e.Liquidity.MIDPOINT_OPEN:
                raise Fault("queued orders that could match at the midpoint did not", event, midpoint)

    def inspect(self, symbol, view, orders):
        wait = self.waits.get(symbol)
        if wait and self._due(wait, self.model.now) <= self.model.now:
            raise Fault("a symbol that is listed elsewhere did not reopen with its listing market", wait)
