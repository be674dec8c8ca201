"""Point 12: nothing trades during a circuit breaker, and each level halts the market for its own time."""

from engine import events as e
from engine.values.auction_kinds import AuctionKind
from engine.values.schedule import MINUTE
from tests.engine.simulation.points.point import Fault, Point


class Breakers(Point):
    number = 12
    hears = (e.BreakerTripped, e.Executed, e.Notice)

    def hear(self, event, symbol):
        day, standing = self.model.day, self.model.breaker
        match event:
            case e.BreakerTripped(breaker=breaker):
                for_the_day = breaker.level == 3
                last = day.close if for_the_day else day.close - 35 * MINUTE
                until = day.end if for_the_day else event.time + 15 * MINUTE
                if breaker.level <= standing.level or not day.open <= event.time < last or breaker.until != until:
                    raise Fault("a breaker fired out of turn, or for the wrong time", event, standing)
            case e.Executed() if event.time < standing.until and event.liquidity is not e.Liquidity.MARKET_CLOSE:
                raise Fault("shares traded during a breaker", event, standing)
            case e.Notice(reason="scheduled") if event.auction_at < standing.until:
                raise Fault("an auction is set within a breaker", event, standing)
            case e.Notice(reason="scheduled") if symbol.timeline.stopped_at == event.time < standing.until:
                if event.auction_at != standing.until:
                    raise Fault("the Halt Auction is not at the breaker's end", event, standing)

    def inspect(self, symbol, view, orders):
        if self.model.now < self.model.breaker.until and symbol.timeline.trading:
            raise Fault("a symbol is open during a breaker", self.model.breaker)
        timeline, left = symbol.timeline, self.model.breaker.until - self.model.now
        if left > 0 and timeline.reopening is AuctionKind.HALT:
            quoting = timeline.state is e.TradingState.QUOTE_ONLY
            if quoting != (left <= 5 * MINUTE):
                raise Fault("quoting is not for the breaker's last five minutes", self.model.breaker)
