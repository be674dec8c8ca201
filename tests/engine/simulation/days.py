"""Random days in random batches, rules to alter between writing and reading them, and what must survive that."""

import contextlib
import itertools
import os
import random
from copy import copy
from types import SimpleNamespace

from msgspec.structs import replace

from engine import commands as c
from engine import events as e
from engine.auctions import clearing
from engine.core import Engine
from engine.day import extensions
from engine.matching import matcher, prevention, repricing, routing
from engine.orders import entry
from engine.pricing import pegging, short_sales, sliding
from engine.state import timeline
from engine.values.bands import MEAN_COVERS
from engine.values.listing import Listing, SecurityType
from engine.values.reasons import Refusal
from engine.values.rules import Edition, Rules
from engine.values.schedule import MINUTE
from engine.values.terms import Side, Terms
from tests.engine.harness import DAY
from tests.engine.simulation.plain_days import check_book, random_order
from tests.engine.stored_state import copied

OWNERS = ["fix:A", "fix_plain:B", "boe:C:1", "api"]
RELEASED = [Edition.Y2011, Edition.Y2012, Edition.Y2014, Edition.Y2016]
PRICES = list(range(99_500, 100_600, 100))


QUICK_SEEDS = 32
SEEDS = range(int(os.environ.get("BZXSIM_SEEDS", QUICK_SEEDS)))
# What no stored event tells is worked out again, so a long run finds days on which it comes out otherwise.
UNSEEN = ("unseen price", "unseen line")
UNTOLD = (*UNSEEN, "price", "line", "tape", "away")


class Day:
    """Its `batches` are commands, their events, and the facts afterwards."""

    def __init__(self, seed, length=500):
        self.dice, self._numbers, self._trades = random.Random(seed), itertools.count(), []
        engine, first = self.begin(seed)
        self.start, self.batches = copied(engine), []
        commands, events, largest = [first], [engine.apply(first)], self.dice.choice([1, 4, 30])
        while length > 0:
            for _ in range(self.dice.randint(1, largest)):
                length -= 1
                with contextlib.suppress(Refusal):
                    events.append(engine.apply(command := self.command(engine)))
                    commands.append(command)
            fills = (x for x in itertools.chain(*events) if isinstance(x, e.Executed))
            for _, sides in itertools.groupby(fills, lambda x: x.match_id):
                self._trades.append(tuple(sides))
            self.batches.append((commands, events, facts(engine)))
            commands, events = [], []

    def begin(self, seed):
        """An engine, and its first command."""
        engine = Engine(Rules(self.dice.choice(RELEASED), seed), DAY, DAY.midnight)
        engine.add_security(Listing("XYZ", 100_000))
        engine.add_security(Listing("ABC", 100_000, listed=seed % 2 == 0))
        return engine, c.StartDay(DAY, self.dice.choice([DAY.open - 10 * MINUTE, DAY.close - 20 * MINUTE]))

    def command(self, engine):
        dice, now, name = self.dice, engine.ledger.now, f"o{next(self._numbers)}"
        owner, symbol, roll = dice.choice(OWNERS), dice.choice([*engine.securities, "XYZ"]), dice.random()
        member = engine.ledger.members[owner]
        live = sorted(member.open)
        if roll < 0.55 or not live:
            if member.retired and dice.random() < 0.1:
                name = dice.choice([*member.retired, *live][-30:])
            return replace(random_order(dice, name, PRICES, now), owner=owner, symbol=symbol)
        if roll < 0.63:
            return c.Cancel(owner, dice.choice(["", name]), dice.choice(live))
        if roll < 0.73 and owner != "api":
            changes = [None, 100, 500], [None, dice.choice(PRICES)], [None, None, None, Side.SHORT]
            return c.Replace(
                owner, name, dice.choice(live), *map(dice.choice, changes), cancel_on_reject=dice.random() < 0.2
            )
        if roll < 0.86:
            bid, ask = sorted(dice.sample(PRICES, 2))
            return c.SetAwayQuote(symbol, bid if dice.random() < 0.9 else None, ask, *dice.choices([None, 200], k=2))
        if roll < 0.94:
            return c.Advance(now + dice.choice([1, 40, 40, 200]) * dice.randint(0, 1_000_000))
        rarities = {
            c.AwayPrint(symbol, dice.choice([*PRICES, 89_000]), 100): 8,
            c.RestrictShortSales(symbol, dice.random() < 0.6): 6,
            c.Halt(dice.choice([symbol, symbol, None])): 3,
            c.Resume(dice.choice([symbol, symbol, None])): 16,
            c.MoveAuction(symbol, None): 2,
            c.MoveAuction(symbol, now + 90_000_000): 1,
            c.SuspendAuction(symbol): 0.5,
            c.Extend(symbol, c.ExtensionCause.OPERATOR): 1,
            c.CancelAll(owner, "cancel on disconnect"): 1,
            c.AnnounceIpo(
                "NEW", dice.choice([SecurityType.STOCK, SecurityType.ETP]), 100_000, auction_at=now + 12 * MINUTE
            ): 1,
            c.AddListings((Listing("LATE", 100_000),)): 0.5,
        }
        if self._trades:
            rarities[c.AmendTrade(dice.choice(self._trades), dice.choice([None, 100_100]), restates=True)] = 3
        return dice.choices(list(rarities), list(rarities.values()))[0]

    def trade_on(self, engine):
        """The recovered engine must be sound, and be what its snapshot says."""
        twin = copied(engine)
        for _ in range(100):
            before = engine.ledger.now
            with contextlib.suppress(Refusal):
                events = engine.apply(command := self.command(engine))
                assert events == twin.apply(command)
                assert all(event.time >= before for event in events)
        for security in engine.securities.values():
            check_book(OneSymbol(engine, security.symbol), security)
        engine.apply(c.Advance(max(engine.ledger.day.end, engine.ledger.now)))
        assert (engine.ledger.orders, list(engine.ledger.expiries)) == ({}, [])


class OneSymbol:
    def __init__(self, engine, symbol):
        self.ledger = self
        self.orders = {key: order for key, order in engine.ledger.orders.items() if order.terms.symbol == symbol}


def facts(engine):
    """All that a client was told or could ask about."""
    ledger, counters = engine.ledger, engine.ledger.counters
    found = {
        "clock": (ledger.now, engine.day_ended, counters.order_id, counters.execution, counters.correction),
        "amendments": {key: (x.price, x.match_id, x.shares) for key, x in ledger.amendments.items()},
        "expiries": list(ledger.expiries),
        "breaker": ledger.breaker,
        "symbols": list(engine.securities),
    }
    for o in ledger.orders.values():
        found["order", o.id] = o.terms, o.leaves, o.filled, o.notional, o.feed_id, o.displayed, o.shown, o.matched
        found["price" if o.shown else "unseen price", o.id] = o.ranked
        found["place", o.id] = o.place
        found["autofill", o.id] = o.autofill_plan
    for owner, member in ledger.members.items():
        found |= {("past", owner, name): o and (o.id, o.leaves, o.filled) for name, o in member.retired.items()}
        found |= {("alias", owner, name): alias for name, alias in member.aliases.items()}
    for symbol, security in engine.securities.items():
        s = security.status
        calls = [call and (call.kind, call.at, call.suspended) for call in (s.opening, s.closing, s.reopening)]
        found["status", symbol] = s.session, s.state, s.restricted_days, s.awaits_ipo, s.quote_only_at, calls
        found["bands", symbol] = s.bands, security.bids.band, security.asks.band, _recent_trades(s.window, ledger.now)
        found["pause", symbol] = s.paused, s.resumes_at, s.halted_for_the_day, s.queueing
        found["collars", symbol] = s.reopening and (s.reopening.collars, s.reopening.next_test)
        found["awaited", symbol] = copy(s.awaited)
        found["market close", symbol] = s.market_close_shares, list(s.market_close_trades)
        found["closing minutes", symbol] = (m := s.closing_minutes) and (m.reference_price, m.sale, m.midpoint)
        found["notices", symbol] = [notice.auction_at for notice in s.notices]
        found["tape", symbol] = s.tape_price, s.own_price, s.own_time, s.sale_before_halt
        found["official", symbol] = s.previous_close, s.official_open, s.official_close
        found["away", symbol] = security.away_quote()
        found["waiting", symbol] = sorted(security.queued, key=lambda key: security.queued[key].stamp)
        for sign, side in security.sides.items():
            for price, rank, queue in side.levels():
                found["unseen line", symbol, sign, price, rank] = list(queue)
                if shown := [order.id for order in queue.values() if order.shown]:
                    found["line", symbol, sign, price, rank] = shown
            shown = sorted((o for o in side.orders() if o.shown), key=lambda o: (o.displayed, o.stamp))
            found["depth", symbol, sign] = [o.id for o in shown]
    return found


def _recent_trades(window, now):
    if window is None:
        return []
    held = window.instants[window.head :]
    assert (window.total, window.count) == (sum(each[1] for each in held), sum(each[2] for each in held))
    return [each for each in held if each[0] + MEAN_COVERS > now]


def differences(expected, engine, ignoring=()):
    found = facts(engine)
    keys = (key for key in expected | found if key[0] not in ignoring)
    return {key: (expected.get(key), found.get(key)) for key in keys if expected.get(key) != found.get(key)}


def wrap(patch, module, name, change):
    original = getattr(module, name)
    patch.setattr(module, name, lambda *arguments, **options: change(original, *arguments, **options))


def _refuse(*_):
    raise Refusal("no longer allowed")


def last_in_first_out(patch):
    wrap(patch, matcher, "_candidates", lambda f, *a: sorted(f(*a), key=lambda x: (x[0].sign * -x[2], x[1], -x[0].id)))


def no_sliding(patch):
    wrap(patch, sliding, "prices_on_entry", lambda f, *a: f(*a) if f(*a)[1] in (a[2], None) else _refuse())


def short_sales_at_the_bid(patch):
    wrap(patch, short_sales, "permitted", lambda f, s, o, p: p if p == s.bids.national() else f(s, o, p))


def reloads_only_when_empty(patch):
    wrap(patch, matcher, "reload", lambda f, ledger, s, o: o.shown or f(ledger, s, o))


def earlier_cutoffs(patch):
    wrap(patch, timeline, "cutoff", lambda f, *a: f(*a) - 4 * MINUTE)


def later_cutoffs(patch):
    wrap(patch, timeline, "cutoff", lambda f, *a: f(*a) + 2 * MINUTE)


def another_auction_price(patch):
    wrap(
        patch,
        clearing.Curves,
        "best_price",
        lambda f, curves, within, _, by_imbalance: f(curves, within, within[0], by_imbalance),
    )


def always_extended(patch):
    patch.setattr(extensions, "_automatic_extension", lambda *_: c.ExtensionCause.PRICE_MOVE)


def never_extended(patch):
    patch.setattr(extensions, "_automatic_extension", lambda *_: None)


def no_prevention(patch):
    patch.setattr(prevention, "cuts", lambda *_: None)


def no_routing(patch):
    patch.setattr(routing, "route", lambda *_: False)


def every_replace_loses_priority(patch):
    wrap(
        patch,
        entry,
        "_loses_priority",
        lambda f, s, old, new: f(s, old, new) or (old.handling.plain and s.status.state is e.TradingState.TRADING),
    )


def no_odd_lots(patch):
    wrap(
        patch, entry, "check_terms", lambda f, security, terms: _refuse() if terms.shares % 100 else f(security, terms)
    )


def pegs_a_tick_behind(patch):
    wrap(
        patch,
        pegging,
        "pegged_price",
        lambda f, ledger, s, o: (p := f(ledger, s, o)) and p - 100 * o.sign * o.terms.handling.hidden,
    )


def repriced_youngest_first(patch):
    lifecycle = SimpleNamespace(**vars(repricing.lifecycle))
    wrap(patch, lifecycle, "in_arrival_order", lambda f, orders: f(orders)[::-1])
    patch.setattr(repricing, "lifecycle", lifecycle)


def no_operator(patch):
    kept = (Terms, c.Advance, c.Cancel, c.Replace, c.CancelAll, c.StartDay, c.SetAwayQuote)
    wrap(patch, Engine, "_dispatch", lambda f, engine, x: f(engine, x) if isinstance(x, kept) else _refuse())


ALTERATIONS = [
    last_in_first_out,
    no_sliding,
    short_sales_at_the_bid,
    reloads_only_when_empty,
    earlier_cutoffs,
    later_cutoffs,
    another_auction_price,
    always_extended,
    never_extended,
    no_prevention,
    no_routing,
    every_replace_loses_priority,
    no_odd_lots,
    pegs_a_tick_behind,
    no_operator,
    repriced_youngest_first,
]
