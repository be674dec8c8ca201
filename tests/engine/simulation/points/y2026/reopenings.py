"""Point 15, for a symbol that is listed elsewhere: it reopens as soon as its listing market has, and no sooner."""

from dataclasses import dataclass

from engine import commands as c
from engine import events as e
from engine.values.priority import Place
from engine.values.schedule import MINUTE, SECOND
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


class Reopenings(Point):
    number = 15
    hears = (e.StatusChanged,)

    def __init__(self, model):
        super().__init__(model)
        self.waits = {}

    def begin(self, command):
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
        timeline = symbol.timeline
        if not symbol.opens_at_midpoint or event.state is timeline.state:
            return
        wait = self.waits.pop(symbol, None)
        if event.state is e.TradingState.QUOTE_ONLY:
            self.waits[symbol] = wait = Wait(min(event.time + MINUTE, timeline.day.end))
            self._note_quote(symbol, wait, event.time)
        elif event.state is e.TradingState.TRADING and wait and event.time != self._due(wait, self.model.now):
            raise Fault("a symbol that is listed elsewhere did not reopen with its listing market", event, wait)
        elif event.state is e.TradingState.TRADING and not wait:
            queued = (order for order in symbol.orders.values() if order.seen.place is Place.REOPENING)
            if next(queued, None):
                raise Fault("queued orders did not wait for the listing market", event)

    def inspect(self, symbol, view, orders):
        wait = self.waits.get(symbol)
        if wait and self._due(wait, self.model.now) <= self.model.now:
            raise Fault("a symbol that is listed elsewhere did not reopen with its listing market", wait)
