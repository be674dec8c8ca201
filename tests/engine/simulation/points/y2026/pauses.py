"""Point 10: a Limit State is a best quote at its band. One of 15 seconds pauses trading, and nothing else does."""

from engine import commands as c
from engine import events as e
from engine.values.schedule import MINUTE, SECOND
from tests.engine.simulation.points.point import Fault, Point

LASTS, PAUSE = 15 * SECOND, 5 * MINUTE


def _limit(symbol):
    return symbol.at_band(1) - symbol.at_band(-1)


class Pauses(Point):
    number = 10
    hears = (e.BandsChanged, e.Notice, e.StatusChanged)

    def __init__(self, model):
        super().__init__(model)
        self.since = {}  # of each Limit State
        self.ends = {}  # when each pause should end, until an auction is announced for it or it has ended

    def begin(self, command):
        for symbol in self.model.covered(command) if isinstance(command, c.Halt) else ():
            if symbol.y2026:
                self.ends.pop(symbol, None)

    def hear(self, event, symbol):
        command, timeline = self.model.command, symbol.timeline
        match event:
            case e.BandsChanged():
                self._bands(event, symbol)
            case e.Notice(reason="pause"):
                self._pause(event, symbol)
            case e.Notice(reason="breaker"):
                self.ends.pop(symbol, None)
            case e.Notice(reason="scheduled") if symbol in self.ends:
                if event.auction_at != self.ends.pop(symbol):
                    raise Fault("a pause does not last five minutes, or until the close", event)
            case e.StatusChanged(state=e.TradingState.HALTED):
                caused = symbol in self.ends or isinstance(command, c.Halt | c.TripBreaker | c.AddListings)
                if timeline.trading and not caused and event.time > timeline.day.start and symbol.bands:
                    raise Fault("trading stopped with no cause", event)
            case e.StatusChanged() if symbol in self.ends:
                if event.time != self.ends.pop(symbol) and not isinstance(command, c.Resume):
                    raise Fault("a pause does not last five minutes, or until the close", event)

    def _bands(self, event, symbol):
        old, new = symbol.bands, event.bands
        if (since := self.since.pop(symbol, None)) is not None and event.time > since + LASTS:
            raise Fault("a Limit State outlasted 15 seconds", event)
        if new and new.limit:
            self.since[symbol] = event.time
            if new.limit != _limit(symbol) or old.limit:
                raise Fault("a Limit State began with no quote at the band", event)
        elif new and old and not self._is_given(new.reference, symbol):
            stood = symbol.at_band(old.limit) if old.limit else _limit(symbol)
            if stood:
                raise Fault("the bands moved though a quote stood at one", event, old)

    def _is_given(self, reference, symbol):
        """Whether it has come from outside, which ends a Limit State. `Reference` judges whether it was due."""
        command = self.model.command
        reopening = isinstance(command, c.AwayPrint) and command.price == reference and symbol.opens_at_midpoint
        return reopening or isinstance(command, c.SetReferencePrice) or symbol is self.model.repriced

    def _pause(self, notice, symbol):
        timeline, time = symbol.timeline, notice.time
        if isinstance(self.model.command, c.Pause):
            caused = symbol in self.since or symbol.straddled()
        else:
            caused = self.since.get(symbol) == time - LASTS and symbol.at_band(symbol.bands.limit)
        if not caused:
            raise Fault("a pause began with no Limit State of 15 seconds", notice, symbol.bands)
        late = time >= timeline.volatility_start if timeline.listed else time + PAUSE > timeline.volatility_start
        self.ends[symbol] = timeline.close_at if late else time + PAUSE

    def inspect(self, symbol, view, orders):
        bands, now = symbol.bands, self.model.now
        if bands and (not symbol.at_band(bands.limit) if bands.limit else _limit(symbol)):
            raise Fault("the Limit State is not as the best quotes say", bands)
        if now >= self.since.get(symbol, now) + LASTS:
            raise Fault("a Limit State outlasted 15 seconds", bands)
        if symbol in self.ends and (symbol.timeline.listed or symbol.timeline.trading or now >= self.ends[symbol]):
            raise Fault("a pause has no end in view", self.ends[symbol])
