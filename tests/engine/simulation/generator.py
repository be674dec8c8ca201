"""Commands that make features meet. It knows the market only through the checker's model."""

import datetime
import itertools
import random
from collections import Counter

from engine import commands as c
from engine import events as e
from engine.values.listing import CLASS_TICKS, Listing, SecurityType, Series
from engine.values.prices import MAX_PRICE
from engine.values.rules import Edition, Rules
from engine.values.schedule import MINUTE, SECOND
from engine.values.terms import OrderType, Side
from gateway.settings.model import Schedule
from gateway.settings.trading_days import next_trading_date, trading_day
from tests.engine.harness import DAY
from tests.engine.simulation import features
from tests.engine.simulation.order_mix import draw_order

CALL = Series("XYZ", datetime.date(2030, 1, 18), True, 10_000)
TEN = range(99_600, 100_500, 100)
# A listing, and the prices that orders use. Their number has no factor in common with that of the editions.
FLAVOURS = [
    (Listing("XYZ", 100_000), TEN),
    (Listing("XYZ", 10_000), [9996, 9997, 9998, 9999, 10_000, 10_100, 10_200, 10_300]),
    (
        Listing("XYZ", 30_000, SecurityType.OPTION, False, series=CALL, ticks=CLASS_TICKS["standard"]),
        range(28_600, 32_300, 200),
    ),
    # Wide enough to leave a collar, extend a reopening and start a restriction.
    (Listing("XYZ", 100_000), [85_000, 90_000, 90_100, 99_900, 100_000, 100_100, 110_000, 115_000]),
    (Listing("XYZ", 3), range(1, 7)),
    (Listing("XYZ", MAX_PRICE - 200), range(MAX_PRICE - 500, MAX_PRICE + 1, 100)),
    (Listing("XYZ", 100_000, listed=False), TEN),
    (Listing("XYZ", 111_000, SecurityType.ETP), TEN),
    (Listing("XYZ", 100_000, tier=2), TEN),
]
RELEASED = [edition for edition in Edition if edition < Edition.Y2026]
CROWD = 22  # more open orders than this make a day slow, and no more varied


class Generator:
    """For the editions before today's, with no bands."""

    PLOTS = (["open", "close"], ["open", "noon", "close"], ["close", "open", "close"], ["open", "close", "end"])
    LENGTH = 480

    def __init__(self, seed):
        self.dice, self.met, self._names = random.Random(seed), Counter(), itertools.count()
        self.rules = Rules(RELEASED[seed % len(RELEASED)], seed)
        self.listing, self.prices = FLAVOURS[seed % len(FLAVOURS)]
        ticks = self.listing.ticks
        self.quotes = sorted({ticks.floor(price) for price in self.prices}) if ticks else self.prices
        self.focus, self.around, self.reopen_at = "XYZ", [], None

    def commands(self, model, market, length):
        """A day or two in scenes, each of which starts shortly before a time that matters."""
        dice, day = self.dice, trading_day(DAY.date, Schedule(), self.rules.edition)
        self.model, self.market = model, market
        scenes = dice.choice(self.PLOTS)
        yield c.StartDay(day, day.first - dice.choice([0, MINUTE]))
        for scene in scenes:
            start = self._scenes(day)[scene]
            if start < day.open < market.now:
                yield from self._jump(day.end)
                start -= day.open
                day = trading_day(next_trading_date(day.date), Schedule(), self.rules.edition)
                start += day.open
                yield c.StartDay(day, day.first)
            yield from self._jump(start)
            if market.now < day.close and self.listing.listed and self.focus == "XYZ" and dice.random() < 0.3:
                yield self._ipo()
            for _ in range(length // len(scenes)):
                if not market.day_ended:
                    yield self._command()
        yield from self._jump(day.end)

    def _scenes(self, day):
        return {
            "open": day.open - self.dice.choice([3, 8, 20]) * MINUTE,
            "noon": day.open + 120 * MINUTE,
            "close": day.close - self.dice.choice([7, 12, 16, 25]) * MINUTE,
            "end": day.end - 8 * MINUTE,
        }

    def count(self, command, events):
        """Each trait of an order that was open or reported on has met each circumstance of that command."""
        symbol = self.model.symbols[self.focus]
        before, self.around = self.around, features.circumstances(self.model, symbol, self.market.now)
        if self.model.day.date != DAY.date:
            self.around.append("next day")
        ours = [event for event in events if self.model.symbol_of(event) is symbol]
        reported = [x.terms for x in ours if isinstance(x, e.Report) and not isinstance(x, e.Rejected)]
        self.met.update(features.pairs(reported, self.around))
        replaced = [x.terms for x in ours if isinstance(x, e.Replaced)]
        self.met.update(features.pairs(replaced, ["replaced"]))
        happened = set(features.happenings(command, ours))
        self.met.update([*happened, *features.endings(before, self.reopen_at, ours)])
        self.reopen_at = symbol.timeline.reopen_at
        # An auction ends the circumstances in which it ran, so it has met those before it too.
        for around in (before, self.around) if happened else (self.around,):
            self.met.update(itertools.combinations(sorted({*around, *happened, *["replaced"] * len(replaced)}), 2))
        if happened:
            self.met.update(features.pairs(reported + [order.terms for order in symbol.orders.values()], happened))

    def _jump(self, time):
        # A reopening that market orders hold up would publish Updates for hours.
        for name, symbol in self.model.symbols.items():
            if symbol.timeline.reopen_at and time - self.market.now > 30 * MINUTE:
                yield c.Advance(min(time, self.market.now + 6 * MINUTE))
                if symbol.timeline.reopen_at:
                    yield c.MoveAuction(name, None)
                if symbol.timeline.reopen_at:
                    yield c.SuspendAuction(name)
        yield c.Advance(max(time, self.market.now))

    def _ipo(self):
        dice, now = self.dice, self.market.now
        at = dice.choice([None, max(now + 15 * MINUTE, self.model.day.open)])
        return c.AnnounceIpo(
            "NEW", dice.choice([SecurityType.STOCK, SecurityType.ETP]), dice.choice(self.prices), auction_at=at
        )

    def _in_focus(self):
        if "NEW" in self.model.symbols:
            self.focus = "NEW"
        return self.model.symbols[self.focus]

    def _command(self):
        symbol = self._in_focus()
        live, halted = len(symbol.orders), symbol.timeline.state is e.TradingState.HALTED
        makers = (
            self._order,
            self._cancel_or_fill,
            self._replace,
            self._away_quote,
            self._advance,
            self._print,
            self._operator,
        )
        weights = (
            12 if halted else 50,
            40 if live > CROWD else 4 * bool(live),
            7 * bool(live),
            18,
            8,
            3,
            12 if halted else 4,
        )
        return self.dice.choices(makers, weights)[0](symbol, f"o{next(self._names)}")

    def _order(self, symbol, name):
        """Of two, the one that makes the rarer pairs."""
        around = self.dice.sample(self.around, 2)

        def rarity(terms):
            return min(self.met[pair] for pair in features.pairs([terms], around))

        drawn = [self._draw(symbol, name) for _ in range(2)]
        return min(drawn, key=rarity) if self.dice.random() < 0.5 else drawn[0]

    def _draw(self, symbol, name):
        return draw_order(self.dice, name, symbol, self.prices, self.market.now)

    def _any(self, symbol):
        return self.dice.choice(list(symbol.orders.values())).terms

    def _cancel_or_fill(self, symbol, name):
        if (roll := self.dice.random()) < 0.2:
            name, dice = self._any(symbol).client_order_id, self.dice
            shares, price = dice.choice([None, 50, 100]), dice.choice([None, None, *self.prices[:2]])
            return c.Fill("me", name, shares, price) if roll < 0.15 else c.Decline("me", name, shares or 30)
        if (roll := self.dice.random()) < 0.02:
            asked = c.CancelAll("me", "mass cancel", sides=(Side.BUY,), request_id=name, only_refuse=roll < 0.003)
            return asked if roll < 0.01 else c.CancelAll("me", "cancel on disconnect")
        return c.Cancel("me", "", self._any(symbol).client_order_id)

    def _replace(self, symbol, name):
        dice, terms = self.dice, self._any(symbol)
        handling, selling = terms.handling, terms.side is not Side.BUY and not symbol.option
        changes = {
            "shares": (0.5, dice.choice([100, 200, 500])),
            "limit": (0.5 * (not handling.is_market), dice.choice(self.prices)),
            "side": (0.3 * selling, dice.choice([Side.SELL, Side.SHORT, Side.SHORT_EXEMPT])),
            "stop_price": (0.5 * bool(handling.stop_price), dice.choice(self.prices)),
            "max_floor": (0.3 * bool(handling.max_floor), dice.choice([200, 300])),
            "order_type": (0.03, OrderType.MARKET),
            "cancel_on_reject": (0.1, True),
        }
        chosen = {field: value for field, (chance, value) in changes.items() if dice.random() < chance}
        return c.Replace("me", name, terms.client_order_id, **chosen)

    def _away_quote(self, symbol, name):
        dice = self.dice
        low, high = sorted(dice.sample(self.quotes, 2))
        shapes = (low, high), (low, low), (high, low), (low, None), (None, high), (None, None)
        # Only the last quote of a Quote-Only Period meets its auction.
        prices = dice.choices(shapes, [14 if symbol.timeline.trading else 4, 2, 2, 1, 1, 0.5])[0]
        return c.SetAwayQuote(self.focus, *prices, *dice.choices([None, None, 50, 200], k=2))

    def _print(self, symbol, name):
        fall = max(1, symbol.listing.previous_close * 9 // 10 + self.dice.choice([0, 1]))
        return c.AwayPrint(self.focus, fall if self.dice.random() < 0.1 else self.dice.choice(self.prices), 100)

    def _advance(self, symbol, name):
        dice, now, timeline = self.dice, self.market.now, symbol.timeline
        day = timeline.day
        marks = timeline.opening_cutoff, timeline.open_at, timeline.closing_cutoff, timeline.close_at
        marks += day.open, day.volatility_start, day.close, day.end, timeline.reopen_at or 0
        mark = min((time for time in marks if time > now), default=now)
        if mark - now <= 20 * MINUTE and dice.random() < 0.45:
            return c.Advance(max(now, mark - dice.choice([0, 0, 0, 1, 12 * SECOND])))
        return c.Advance(min(now + dice.randint(0, 40 * SECOND), day.end))

    def _operator(self, symbol, name):
        dice, now, timeline, focus = self.dice, self.market.now, symbol.timeline, self.focus
        halted, quoting = timeline.state is e.TradingState.HALTED, timeline.state is e.TradingState.QUOTE_ONLY
        due = (timeline.reopen_at if quoting else None) or (timeline.close_at if timeline.opened else timeline.open_at)
        volatile = timeline.day.volatility_start <= now < timeline.close_at
        near = timeline.listed and due - now < 30 * MINUTE
        weights = [
            (c.RestrictShortSales(focus, not symbol.restricted), 3 if symbol.restricted else 6),
            (c.Halt(dice.choice([focus, focus, None])), 0 if halted else 1 if quoting else 10 if volatile else 4),
            (c.Resume(dice.choice([focus, focus, None])), 20 * halted),
            (c.Resume(focus, dice.choice([now + MINUTE, timeline.open_at, timeline.close_at])), 8 * halted * near),
            (c.Extend(focus, dice.choice(list(c.ExtensionCause)), dice.choice([None, MINUTE])), 3 * quoting),
            (c.MoveAuction(focus, None), 4 if quoting else 0.7 * near),
            (c.MoveAuction(focus, due + dice.choice([-3, -1, 1, 6]) * MINUTE), 2.5 * near),
            (c.MoveAuction(focus, timeline.close_at + MINUTE), 4 * (timeline.awaits_ipo and volatile)),
            (c.SuspendAuction(focus), 1.5 * near),
        ]
        return dice.choices(*zip(*weights, strict=True))[0]
