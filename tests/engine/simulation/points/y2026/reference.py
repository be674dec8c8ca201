"""Point 9: the bands are those that the tape gives. The mean is worked out anew from every trade, each time."""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from math import floor

from engine import commands as c
from engine import events as e
from engine.values.prices import MAX_PRICE
from engine.values.schedule import MINUTE, SECOND
from tests.engine.simulation.points.point import Fault, Point
from tests.engine.simulation.sales import Sale
from tests.engine.simulation.timeline import CLOSES

HALF = Fraction(1, 2)


def nearest_tick(price):
    tick = 100 if price >= 1_0000 else 1
    return floor(Fraction(price) / tick + HALF) * tick


@dataclass
class Record:
    """What one symbol's bands rest on."""

    trades: list = field(default_factory=list)  # the time and price of each round lot since the opening or reopening
    opening: int | None = None  # the round lot that it has just opened or reopened on
    reopened: bool = False
    set_at: int = 0
    checked: int = 0  # nothing was missed before this time
    awaits_print: bool = False  # the listing market's reopening trade

    def mean(self, time):
        prices = [price for at, price in self.trades if time - at < 5 * MINUTE]
        return floor(Fraction(sum(prices), len(prices)) + HALF) if prices else None

    def replacement(self, time, reference):
        mean = self.mean(time)
        far = mean is not None and Fraction(abs(mean - reference), reference) >= Fraction(1, 100)
        return mean if far and time - self.set_at >= 30 * SECOND else None


class Reference(Point):
    number = 9
    hears = (e.Report, e.MarketEvent)

    def __init__(self, model):
        super().__init__(model)
        self.records = defaultdict(Record)

    def begin(self, command):
        self.given = command.price if isinstance(command, c.SetReferencePrice) else None
        self.first_price = None
        if (symbol := self.model.repriced) and symbol.banded:
            record = self.records[symbol]
            record.trades, record.opening = [], None
            record.awaits_print &= not symbol.bands
            self.first_price = symbol.previous_close if symbol.bands else None

    def hear(self, event, symbol):
        if symbol is None or isinstance(event, e.Listed | e.AuctionUpdate):
            return
        if symbol.timeline.closed and symbol.timeline.listed_at == event.time and symbol.banded:
            return  # one that is listed after the close passes through its whole day at once
        if not symbol.banded:
            if isinstance(event, e.BandsChanged):
                raise Fault("a symbol that should have no bands has some", event)
            return
        record = self.records[symbol]
        self._nothing_missed(symbol, record, event.time)
        match event:
            case Sale() if event.shares >= symbol.round_lot and event.auction not in CLOSES:
                self._sale(symbol, record, event)
            case e.StatusChanged() if event.state is not symbol.timeline.state:
                self._status(symbol, record, event.state)
            case e.BandsChanged(bands=None):
                if self._due(symbol, event.time):
                    raise Fault("the bands were lifted from a symbol that trades", event)
            case e.BandsChanged():
                self._published(symbol, record, event)

    def _sale(self, symbol, record, sale):
        awaited = record.awaits_print or not (symbol.bands or record.opening)
        if sale.auction or (sale.printed and awaited and not symbol.listing.listed):
            record.opening, record.trades, record.awaits_print = sale.price, [], False
        record.trades.append((sale.time, sale.price))

    def _status(self, symbol, record, state):
        timeline = symbol.timeline
        record.reopened = state is e.TradingState.TRADING and timeline.regular
        if state is e.TradingState.HALTED or not timeline.regular:
            record.opening, record.trades, record.awaits_print = None, [], False
        if timeline.state is e.TradingState.HALTED:
            record.awaits_print = symbol.opens_at_midpoint
        record.awaits_print &= timeline.regular or state is e.TradingState.QUOTE_ONLY

    def _due(self, symbol, time):
        timeline = symbol.timeline
        regular = timeline.regular if timeline.listed else timeline.day.open <= time < timeline.day.close
        return regular and timeline.trading

    def _published(self, symbol, record, event):
        old, new, time = symbol.bands, event.bands, event.time
        if new.limit:
            if old is None or (old.reference, old.lower, old.upper) != (new.reference, new.lower, new.upper):
                raise Fault("the bands moved as a Limit State began", event, old)
            return
        if self.first_price:
            reference, self.first_price = self.first_price, None
        elif self.given:
            reference, self.given = self.given, None
        elif old is None:
            reference = self._first(symbol, record, time)
        elif record.opening:
            reference, record.opening = record.opening, None
        elif old.limit:
            reference = record.mean(time) or old.reference
        else:
            reference = record.replacement(time, old.reference)
        if reference:
            record.set_at = time
            record.awaits_print &= old is None
        elif old and (old.lower, old.upper, old.doubled) != (new.lower, new.upper, new.doubled):
            reference = old.reference  # only the doubling has changed
        if not self._due(symbol, time) or new.reference != reference:
            raise Fault("the reference price is not what the tape gives", event, reference, record)
        if (new.lower, new.upper) != self._bands(symbol, reference, time):
            raise Fault("the bands are not those of the reference price", event, self._bands(symbol, reference, time))

    def _first(self, symbol, record, time):
        opening, record.opening = record.opening, None
        if opening:
            return opening
        if record.reopened or symbol.timeline.listed:
            record.trades = []
        if record.reopened:
            paused, sign = symbol.paused_by or (None, 0)
            return (paused and (paused.upper if sign > 0 else paused.lower)) or symbol.sales.last
        if not symbol.timeline.listed:
            return (record.mean(time) or symbol.previous_close) * (time >= symbol.timeline.day.open + 5 * MINUTE)
        bid, offer = symbol.own(1), symbol.own(-1)
        return (bid + offer) // 2 if self.model.rules.edition == 2014 and bid and offer else symbol.previous_close

    def _bands(self, symbol, reference, time):
        listing, close, day = symbol.listing, symbol.previous_close, symbol.timeline.day
        leverage = Fraction(listing.leverage, 100)
        tier_1 = listing.tier == 1 and leverage == 1
        if close < 7500:
            width = min(1500, reference * Fraction(3, 4))
        else:
            width = reference * Fraction(20 if close <= 3_0000 else 5 if tier_1 else 10, 100)
        late, early = time >= day.close - 25 * MINUTE, time < day.open + 15 * MINUTE
        doubled = late and (tier_1 or close <= 3_0000) if symbol.y2026 else late or early
        width *= leverage * (1 + doubled)
        lower, upper = nearest_tick(reference - width), nearest_tick(reference + width)
        return lower if lower > 0 else None, min(upper, MAX_PRICE)

    def _nothing_missed(self, symbol, record, until):
        """At each time before `until` at which the clock alone could have changed the bands."""
        if until <= record.checked:
            return
        day = symbol.timeline.day
        times = {record.checked, record.set_at + 30 * SECOND, *(at + 5 * MINUTE for at, _ in record.trades)}
        times |= {day.open + 5 * MINUTE, day.open + 15 * MINUTE, day.close - 25 * MINUTE}
        for time in times if record.checked else ():
            if record.checked <= time < until:
                self._settled(symbol, record, time)
        record.checked = until

    def _settled(self, symbol, record, time):
        bands, timeline = symbol.bands, symbol.timeline
        if not self._due(symbol, time):
            if bands:
                raise Fault("a symbol has bands outside its regular trading", bands)
        elif bands is None:
            if timeline.listed or record.reopened or record.opening or time >= timeline.day.open + 5 * MINUTE:
                raise Fault("a symbol trades with no bands", timeline.day.clock(time))
        elif record.opening:
            raise Fault("the reopening trade did not become the reference price", bands, record)
        elif not bands.limit and (
            record.replacement(time, bands.reference)
            or (bands.lower, bands.upper) != self._bands(symbol, bands.reference, time)
        ):
            raise Fault("a change of the bands was missed", timeline.day.clock(time), bands, record)

    def inspect(self, symbol, view, orders):
        if self.first_price and symbol is self.model.repriced:
            raise Fault("the bands did not move from a made-up price to the first real one", symbol.bands)
        if symbol.banded:
            self._nothing_missed(symbol, self.records[symbol], self.model.now)
            self._settled(symbol, self.records[symbol], self.model.now)
