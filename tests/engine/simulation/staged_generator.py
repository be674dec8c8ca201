"""Days in which episodes and random commands take turns: odd lots, stacked halts, new symbols and the test bench."""

from collections import Counter

from msgspec.structs import replace

from engine import commands as c
from engine.values.listing import Listing, SecurityType, Venue
from engine.values.rules import Edition, Rules
from engine.values.schedule import MINUTE
from engine.values.terms import Handling, OrderType, Routing, Terms
from tests.engine.simulation import episodes, situations
from tests.engine.simulation.generator import RELEASED
from tests.engine.simulation.y2026_generator import Y2026Generator

LISTINGS = [
    Listing("XYZ", 100_000),
    Listing("XYZ", 100_000, listed=False, listed_on=Venue.NASDAQ),
    Listing("XYZ", 100_000, SecurityType.ETP),
    Listing("XYZ", 3_000_000, listed=False, listed_on=Venue.NYSE, tier=2),
    Listing("XYZ", 20_000_000, tier=2),
    Listing("XYZ", 100_000, SecurityType.ETP, listed=False, leverage=200),
    Listing("XYZ", 400_000, SecurityType.ETP, leverage=300, round_lot=40),
    Listing("XYZ", 100_000, listed=False, round_lot=10),
    Listing("XYZ", 100_000, tier=0),
    Listing("XYZ", 9000, listed=False),
    Listing("XYZ", 200_000_000),
]
MOST_SYMBOLS = 4


class StagedGenerator(Y2026Generator):
    """One day in thirteen is of an earlier edition, since the test bench is in every edition."""

    PLOTS = (
        ["open", "noon", "afternoon"],
        ["noon", "afternoon", "close"],
        ["close", "open", "afternoon"],
        ["afternoon", "open", "close"],
        ["dawn", "open", "afternoon"],
        ["noon", "afternoon", "end"],
    )
    LENGTH = 210

    def __init__(self, seed):
        super().__init__(seed)
        edition = self.dice.choice(RELEASED) if seed % 13 == 12 else Edition.Y2026
        self.rules = Rules(edition, seed, luld=edition >= Edition.Y2014 and seed % 17 != 16, marks_fills=True)
        self.listing = LISTINGS[seed % len(LISTINGS)]
        self.episode, self.staged = iter(()), Counter()

    def commands(self, model, market, length):
        for step in super().commands(model, market, length):
            for command in step if isinstance(step, tuple) else [step]:  # nothing comes between those of a tuple
                staged = list(situations.before(model, command)) if model.day else []
                yield command
                self.met.update(staged)

    def count(self, command, events):
        super().count(command, events)
        self.met.update(situations.in_events(self.model, events))

    def _scenes(self, day):
        near = {"open": day.open - 2 * MINUTE, "close": day.close - self.dice.choice([9, 9, 13]) * MINUTE}
        return super()._scenes(day) | near

    def _jump(self, time):
        yield from super()._jump(time)
        self.focus = "XYZ"
        self.episode = self._episode(self._in_focus())

    def _in_focus(self):
        return self.model.symbols[self.focus]

    def _command(self):
        if self.dice.random() < 0.85:
            if (step := next(self.episode, None)) is not None:
                return step
            if self.dice.random() < 0.5:
                self.focus = self.dice.choice([self.focus, "XYZ", "XYZ"])
                self.episode = self._episode(self._in_focus())
        return super()._command()

    def _episode(self, symbol):
        timeline, now, day = symbol.timeline, self.market.now, self.model.day
        listed, room = timeline.listed, len(self.model.symbols) < MOST_SYMBOLS
        open_, banded, left = timeline.regular and timeline.trading, bool(symbol.bands), timeline.close_at - now
        weights = {
            episodes.get_trading: 0.1 + 8 * (not timeline.trading),
            episodes.odd_lots_at_a_band: 3 * banded,
            episodes.fill_or_kill_far_away: 1.5 * banded,
            episodes.market_order_at_a_band: 1.5 * banded,
            episodes.pause: 2 * banded,
            episodes.halt_on_top: 6 * timeline.regular * (1 if left > 35 * MINUTE else 0.3),
            episodes.halts_in_the_last_minutes: 25 * (listed and 0 < left < 15 * MINUTE),
            episodes.reopening_elsewhere: 18 * open_ * (not listed),
            episodes.market_close: 150 * (not listed and 11 * MINUTE < left < 55 * MINUTE),
            episodes.quiet_close: 25 * (listed and open_ and 5 * MINUTE < left < 40 * MINUTE),
            episodes.outside_short_sale: 2 * timeline.trading,
            episodes.autofill_in_a_reopening: 2 * open_ * listed,
            episodes.market_maker_peg: 1.5 * open_,
            episodes.new_symbol: 2 * room,
            episodes.made_up_price: 2 * room * open_,
            episodes.ipo: 2 * room * (left > 20 * MINUTE),
            episodes.etp_launches: 2 * room * (day.open - 5 * MINUTE < now < day.open),
        }
        episode = self.dice.choices(list(weights), [weights[x] / (1 + self.staged[x]) ** 2 for x in weights])[0]
        self.staged[episode] += episode is not episodes.get_trading
        return episode(self, symbol)

    def _order(self, symbol, name):
        terms = self._draw(symbol, name)
        return replace(terms, shares=episodes.odd(self, symbol)) if self.dice.random() < 0.25 else terms

    def _away_quote(self, symbol, name):
        sizes = self.dice.choices([None, None, episodes.odd(self, symbol), symbol.round_lot, 150], k=2)
        return replace(super()._away_quote(symbol, name), bid_shares=sizes[0], ask_shares=sizes[1])

    def _operator(self, symbol, name):
        """Some come whether or not they can be carried out, since the checker judges a refusal too."""
        if self.dice.random() < 0.7:
            return super()._operator(symbol, name)
        whom, extend = self.dice.choice([self.focus, None]), c.Extend(self.focus, c.ExtensionCause.OPERATOR)
        return self.dice.choice([c.Halt(whom), c.Resume(whom), c.MoveAuction(self.focus, None), extend])

    def order(self, side, shares, limit=None, symbol=None, name=None, owner="me", **handling):
        kind = OrderType.STOP if "stop_price" in handling else OrderType.LIMIT if limit else OrderType.MARKET
        kind = OrderType.PEGGED if "peg" in handling else kind
        handling = Handling(kind, **{"routing": Routing.BOOK_ONLY} | handling)
        return Terms(owner, name or f"o{next(self._names)}", symbol or self.focus, side, shares, limit, handling)

    def new_symbol(self):
        return f"N{next(self._names)}"

    def until(self, time):
        return c.Advance(max(self.market.now, min(time, self.model.day.end)))

    def wait(self, duration):
        return self.until(self.market.now + duration)
