"""Random days with bands, pauses and breakers, mostly under the 2026 rules, and rules to alter that bite on them."""

from msgspec.structs import replace

from engine import commands as c
from engine.auctions import closing_minutes, collars
from engine.core import Engine
from engine.day import market_close, non_listed, pauses, waiting
from engine.matching import continuous
from engine.pricing import bands
from engine.values.listing import Listing, SecurityType, Venue
from engine.values.prices import CENT
from engine.values.rules import Edition, Rules
from engine.values.schedule import HOUR, MINUTE, SECOND
from engine.values.terms import (
    Autofill,
    Handling,
    MarketCloseMatch,
    OrderType,
    Routing,
    Side,
    StartSession,
    Terms,
    TimeInForce,
)
from gateway.settings.model import Schedule
from gateway.settings.trading_days import next_trading_date, trading_day
from tests.engine.harness import DAY
from tests.engine.simulation import days
from tests.engine.simulation.days import OWNERS, PRICES, Day, wrap

# The orders are priced around $10.00, and each of these puts a band of 5% among them.
REFERENCES = [95_000, 95_300, 95_600, 104_800, 105_200, 105_600]


class BandedDay(Day):
    def begin(self, seed):
        dice = self.dice
        edition = dice.choices([Edition.Y2026, Edition.Y2016, Edition.Y2014], [8, 1, 1])[0]
        day = trading_day(DAY.date, Schedule(), edition)
        engine = Engine(Rules(edition, seed, luld=True, marks_fills=seed % 2 == 0), day, day.midnight)
        engine.add_security(Listing("XYZ", 100_000, dice.choice([SecurityType.STOCK, SecurityType.ETP])))
        engine.add_security(Listing("ABC", 100_000, listed=False, listed_on=dice.choice(list(Venue))))
        before_the_close = (day.close - minutes * MINUTE for minutes in (60, 48, 20, 12))
        times = day.first - MINUTE, day.open - 5 * MINUTE, day.open - 2 * MINUTE, day.open + HOUR, *before_the_close
        return engine, c.StartDay(day, dice.choice(times))

    def command(self, engine):
        dice, day, now = self.dice, engine.ledger.day, engine.ledger.now
        if engine.day_ended:
            day = trading_day(next_trading_date(day.date), Schedule(), engine.ledger.rules.edition)
            return c.StartDay(day, day.first)
        if dice.random() < 0.25:
            return self._newer_command(dice.choice(["XYZ", "ABC"]), day, now)
        command = super().command(engine)
        if isinstance(command, Terms):
            swaps = command.handling.hidden and command.handling.routing is Routing.BOOK_ONLY
            handling = replace(command.handling, starts=dice.choice(list(StartSession)), swaps=swaps)
            return replace(command, handling=handling)
        return command

    def _newer_command(self, symbol, day, now):
        dice = self.dice
        matches = tuple(dice.sample(list(MarketCloseMatch), 2))
        on_close = Handling(OrderType.MARKET, TimeInForce.ON_CLOSE, market_close=matches)
        market = Handling(OrderType.MARKET, dice.choice([TimeInForce.DAY, TimeInForce.RHO]))
        trading = day.open - 10 * MINUTE < now < day.close + 5 * MINUTE
        weights = {
            c.SetReferencePrice(symbol, dice.choice(REFERENCES)): 10,
            c.AwayPrint(symbol, dice.choice([*PRICES, *REFERENCES]), dice.choice([40, 100])): 4,
            c.Advance(now + dice.choice([1, 5, 16, 60, 300]) * SECOND): 8,
            c.Advance(now + dice.choice([10, 60, 90]) * MINUTE): 0 if trading else 2,
            c.Pause(symbol): 1,
            c.TripBreaker(dice.choices([1, 2, 3], [4, 2, 1])[0]): 0.3,
            c.SetOfficialClose("ABC", dice.choice(PRICES)): 3 * (now >= day.close),
            self._order("ABC", on_close): 3 * (now > day.close - 2 * HOUR),
            self._order(symbol, market): 3,
        }
        return dice.choices(list(weights), list(weights.values()))[0]

    def _order(self, symbol, handling, limit=None):
        owner, side, shares = map(self.dice.choice, (OWNERS, [Side.BUY, Side.SELL], [70, 300, 2000]))
        return Terms(owner, f"o{next(self._numbers)}", symbol, side, shares, limit, handling)


class AutofilledDay(BandedDay):
    """Some slices come due out of reach of the bands, and wait for those to move."""

    def command(self, engine):
        if self.dice.random() < 0.95:
            return super().command(engine)
        return self._order("XYZ", Handling(autofill=Autofill(100, 3, 20 * SECOND)), self.dice.choice(PRICES))


def narrower_bands(patch):
    wrap(patch, bands, "band_prices", lambda f, *a: (f(*a)[0] + 3 * CENT, f(*a)[1] - 3 * CENT))


def wider_bands(patch):
    wrap(patch, bands, "band_prices", lambda f, *a: f(*a[:-1], True))


def _limit_state_lasts(patch, seconds):
    for module in (bands, pauses):
        patch.setattr(module, "LIMIT_STATE_LASTS", seconds * SECOND)


def shorter_limit_state(patch):
    _limit_state_lasts(patch, 2)


def longer_limit_state(patch):
    _limit_state_lasts(patch, 100)


def reference_stands_longer(patch):
    patch.setattr(bands, "REFERENCE_STANDS", 2 * MINUTE)


def double_collar_step(patch):
    wrap(patch, collars, "_moved", lambda f, standing, sign: f(f(standing, sign), sign))


def market_orders_extend_nothing(patch):
    patch.setattr(collars, "unmatched_market_orders", lambda *_: 0)


def always_outside_the_collars(patch):
    patch.setattr(collars, "passed", lambda *_: 1)


def no_imbalance_step(patch):
    patch.setattr(Edition, "least_imbalance_step", False)


def market_orders_never_post(patch):
    patch.setattr(continuous, "_posts_at_its_band", lambda *_: False)


def no_midpoint_match(patch):
    patch.setattr(non_listed, "_match", lambda *_: None)


def no_market_close(patch):
    patch.setattr(market_close, "match", lambda *_: None)


def every_order_waits_on(patch):
    patch.setattr(waiting, "start_sessions", lambda *_: None)


def etps_close_as_stocks(patch):
    patch.setattr(closing_minutes, "etp_close", lambda *_: None)


ALTERATIONS = [
    narrower_bands,
    wider_bands,
    shorter_limit_state,
    longer_limit_state,
    reference_stands_longer,
    double_collar_step,
    market_orders_extend_nothing,
    always_outside_the_collars,
    no_imbalance_step,
    market_orders_never_post,
    no_midpoint_match,
    no_market_close,
    days.no_operator,
    days.no_odd_lots,
    days.last_in_first_out,
    days.no_routing,
]
