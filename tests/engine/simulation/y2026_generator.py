"""Commands for today's rules, and for bands and breakers in the earlier editions. Prices crowd around the bands."""

from msgspec.structs import replace

from engine import commands as c
from engine import events as e
from engine.values.listing import Listing, SecurityType, Venue
from engine.values.prices import MAX_PRICE
from engine.values.rules import Edition, Rules
from engine.values.schedule import HOUR, MINUTE, SECOND
from engine.values.terms import (
    Handling,
    MarketCloseMatch,
    OrderType,
    Peg,
    Routing,
    Side,
    StartSession,
    Terms,
    TimeInForce,
)
from tests.engine.simulation.generator import FLAVOURS, Generator

# An edition, and whether it has bands. Their number has no factor in common with that of the listings.
RULES = [(2026, True), (2026, True), (2016, True), (2026, True), (2026, False), (2026, True), (2014, True)]
LISTINGS = [
    Listing("XYZ", 100_000),
    Listing("XYZ", 100_000, listed=False, listed_on=Venue.NASDAQ),
    Listing("XYZ", 111_000, SecurityType.ETP),
    Listing("XYZ", 30_000, tier=2),
    Listing("XYZ", 3_000_000, listed=False, listed_on=Venue.NYSE),
    Listing("XYZ", 9000),
    Listing("XYZ", 400_100, SecurityType.ETP, leverage=300),
    Listing("XYZ", 1000, tier=2),
    Listing("XYZ", 100_000, SecurityType.ETP, listed=False, tier=2, round_lot=10),
    Listing("XYZ", 20_000_000),
    Listing("XYZ", 100_000, tier=0),
    Listing("XYZ", MAX_PRICE - 200),
    Listing("XYZ", 100_000, listed=False),
    Listing("XYZ", 3),
    FLAVOURS[2][0],
]
LARGE = 9000


class Y2026Generator(Generator):
    PLOTS = (
        ["dawn", "open", "close"],
        ["open", "noon", "afternoon", "close"],
        ["afternoon", "close", "dawn", "open"],
        ["open", "afternoon", "close", "end"],
    )

    def __init__(self, seed):
        super().__init__(seed)
        edition, luld = RULES[seed % len(RULES)]
        if not luld and self.dice.random() < 0.25:
            edition = self.dice.choice(list(Edition))  # for its breakers
        self.rules, self.listing = (
            Rules(Edition(edition), seed, luld=luld, marks_fills=seed % 2 == 0),
            LISTINGS[seed % len(LISTINGS)],
        )
        self.lean = 0  # the side of the band or collar that prices are drawn to
        self.prices = self.quotes = [self.listing.previous_close]

    def _scenes(self, day):
        dawn = self.dice.choice([day.first, day.start - 6 * MINUTE, day.start + 175 * MINUTE, day.open - 95 * MINUTE])
        afternoon = day.close - self.dice.choice([52, 47, 37, 28, 20, 15]) * MINUTE
        return super()._scenes(day) | {"dawn": dawn, "afternoon": afternoon}

    def _command(self):
        symbol, dice = self._in_focus(), self.dice
        if dice.random() < 0.04:
            self.lean = dice.choice([-1, 0, 0, 1])
        self._choose_prices(symbol)
        roll = dice.random()
        if roll < 0.04:
            return self._news(symbol)
        if roll > 0.9 and symbol.timeline.closed and any(order.matched for order in symbol.orders.values()):
            return c.SetOfficialClose(self.focus, dice.choice(self.prices))
        closing_in = symbol.timeline.day.close - self.market.now
        if roll > 0.85 and 10 * MINUTE < closing_in < 15 * MINUTE and symbol.y2026 and symbol.timeline.listed:
            # A Halt Auction that is still pending at 15:50.
            if symbol.timeline.state is e.TradingState.QUOTE_ONLY:
                return c.Advance(symbol.timeline.day.volatility_start)
            return c.Halt(self.focus) if symbol.timeline.state is e.TradingState.TRADING else c.Resume(self.focus)
        if roll > 0.92 and symbol.timeline.collars:
            return self._press_on_a_collar(symbol)
        if roll < 0.07:
            return self._print(symbol, "")
        if roll < 0.12 or (roll < 0.2 and not symbol.timeline.trading):
            return self._advance(symbol, "")
        return super()._command()

    def _choose_prices(self, symbol):
        edges, ticks = symbol.timeline.collars or symbol.bands, symbol.ticks
        centre = edges.reference if edges else symbol.previous_close
        if edges and self.lean:
            centre = (edges.upper if self.lean > 0 else edges.lower) or centre
        near = [centre + steps * ticks.at(centre) for steps in range(-3, 4)]
        far = [centre * percent // 100 for percent in (88, 97, 103, 112)]
        self.prices = self.quotes = sorted({ticks.floor(min(MAX_PRICE, max(1, price))) for price in near + far})

    def _draw(self, symbol, name):
        terms, dice = super()._draw(symbol, name), self.dice
        handling, changes = terms.handling, {}
        timeline, now = symbol.timeline, self.market.now
        takes_market_close = not (timeline.listed or timeline.closed) and symbol.y2026
        if dice.random() < (
            0.2 if takes_market_close and now > timeline.day.close - HOUR else 0.02 + 0.03 * takes_market_close
        ):
            joins = tuple(sorted(dice.sample(list(MarketCloseMatch), dice.randint(1, 4)), reverse=True))
            close = Handling(OrderType.MARKET, TimeInForce.ON_CLOSE, routing=Routing.BOOK_ONLY, market_close=joins)
            return replace(terms, limit=None, handling=replace(close, cancel_on_halt=dice.random() < 0.2))
        if handling.order_type is OrderType.LIMIT and dice.random() < 0.06:
            market = Handling(OrderType.MARKET, routing=dice.choice([Routing.BOOK_ONLY, Routing.ROUTABLE]))
            return replace(terms, limit=None, handling=replace(market, sliding=handling.sliding))
        sessions = handling.time_in_force in (TimeInForce.DAY, TimeInForce.GTX, TimeInForce.GTD, TimeInForce.IOC)
        if sessions and not (handling.is_market or handling.stop_price) and dice.random() < 0.3:
            changes["starts"] = dice.choice([StartSession.SEVEN, StartSession.PRE_MARKET])
        if handling.late and handling.time_in_force is TimeInForce.ON_CLOSE and symbol.y2026 and dice.random() < 0.5:
            changes["late"] = False
        if dice.random() < 0.05:
            changes["cancel_on_halt"] = True
        if handling.hidden and handling.routing is Routing.BOOK_ONLY and handling.peg is not Peg.SUPPLEMENTAL:
            changes["swaps"] = int(terms.client_order_id[1:]) % 3 > 0
        if symbol.y2026:  # by its number, so that the earlier editions keep their dice
            number = int(terms.client_order_id[1:])
            lasts = handling.time_in_force is TimeInForce.RHO and handling.peg is not Peg.MARKET_MAKER
            changes["post_market"], changes["detailed"] = lasts and number % 3 == 0, number % 2 == 0
            changes["prevention"] = handling.prevention and replace(
                handling.prevention, takes_decrements=number % 4 < 2
            )
        shares = dice.choice([5, 30]) if dice.random() < 0.08 else terms.shares
        return replace(terms, shares=shares, handling=replace(handling, **changes))

    def _press_on_a_collar(self, symbol):
        """A large order holds the auction up, and is withdrawn once it may run early."""
        dice, timeline = self.dice, symbol.timeline
        large = next((order.terms for order in symbol.orders.values() if order.terms.shares == LARGE), None)
        if large is None:
            self.lean = self.lean or dice.choice([-1, 1])
            self._choose_prices(symbol)
            side, limit = (Side.BUY, self.prices[-1]) if self.lean > 0 else (Side.SELL, self.prices[0])
            limit, handling = dice.choice([(limit, Handling()), (None, Handling(OrderType.MARKET))])
            return Terms("me", f"o{next(self._names)}", self.focus, side, LARGE, limit, handling)
        if timeline.tested_from and dice.random() < 0.7:
            return c.Cancel("me", "", large.client_order_id)
        return c.Advance(min(timeline.reopen_at, timeline.day.end))

    def _print(self, symbol, name):
        lot = symbol.round_lot
        return c.AwayPrint(
            self.focus, self.dice.choice(self.prices), self.dice.choice([max(1, lot - 1), lot, lot, 500])
        )

    def _advance(self, symbol, name):
        """Onto a timer, or just beside it."""
        dice, now, bands, day = self.dice, self.market.now, symbol.bands, symbol.timeline.day
        marks = [day.start, day.open - 150 * MINUTE, day.open - 90 * MINUTE, self.model.breaker.until]
        marks += [day.open + minutes * MINUTE for minutes in (5, 15)]
        marks += [day.close - minutes * MINUTE for minutes in (45, 35, 30, 25, 11, 10, 6, 1)]
        marks = [min((time for time in marks if time > now), default=now), now + dice.choice([1, 5, 300]) * SECOND]
        if bands:
            marks += [bands.limit_since + 15 * SECOND if bands.limit else bands.set_at + 30 * SECOND] * 2
        marks = [time for time in marks if now < time <= now + 15 * MINUTE]
        if dice.random() < 0.5:
            return super()._advance(symbol, name)
        return c.Advance(min(day.end, dice.choice(marks) + dice.choice([0, 0, 0, -1, 1])))

    def _news(self, symbol):
        dice, focus, timeline, price = self.dice, self.focus, symbol.timeline, self.dice.choice(self.prices)
        push = c.SetAwayQuote(focus, *[symbol.band(sign) if sign == self.lean else None for sign in (1, -1)])
        level = dice.choices([self.model.breaker.level + 1, 2, 3], [8, 1, 0.5])[0]
        weights = [
            (c.SetReferencePrice(focus, price), 3 if symbol.bands else 0.3),
            (c.Pause(focus), 2 if symbol.bands else 0.1),
            (push, 3 * bool(symbol.bands and self.lean)),
            (c.TripBreaker(level), 1 if timeline.state is e.TradingState.TRADING else 0.5),
            (c.SetOfficialClose(focus, price), 20 if timeline.closed and not timeline.listed else 0.1),
            (self._print(symbol, ""), 4),
        ]
        return dice.choices(*zip(*weights, strict=True))[0]
