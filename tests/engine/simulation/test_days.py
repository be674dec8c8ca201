"""Whole days in which everything meets everything, checked after each command."""

import os
import random
from collections import Counter

import pytest

from bzxsim.wire import Wire
from engine import commands as c
from engine import events as e
from engine.core import Engine
from engine.values.reasons import Refusal
from engine.view import MarketView
from tests.engine.harness import DAY, Market
from tests.engine.simulation.checker import Checker
from tests.engine.simulation.features import Y2026_HAPPENINGS, possible_pairs, y2026_pairs
from tests.engine.simulation.generator import TEN, Generator
from tests.engine.simulation.plain_days import check_book, random_order
from tests.engine.simulation.situations import SITUATIONS
from tests.engine.simulation.staged_generator import StagedGenerator
from tests.engine.simulation.subscribers import Subscribers, TopSubscribers
from tests.engine.simulation.y2026_generator import Y2026Generator
from tests.engine.stored_state import StoredState, copied

LONG_RUN = range(int(os.environ.get("BZXSIM_SEEDS", 1)))
FLOOR = 2


def outcome(engine, command):
    try:
        return engine.apply(command)
    except Refusal as refusal:
        return refusal.text


def run(seed, kind=Generator, in_full=True):
    """Returns how often each pair of features met, and each kind of event came.

    Only a run `in_full` also checks the snapshots, the journal's records and the feeds, which takes most of its time.
    """
    generator, subscribers, heard = kind(seed), Subscribers(), Counter()
    top = TopSubscribers(Wire.Y2016 if kind is Generator else Wire.Y2026) if seed % 3 == 0 else None
    engine = Engine(generator.rules, DAY, DAY.midnight)
    engine.add_security(generator.listing)
    market = MarketView(engine)
    checker, stored = Checker(market, seed), StoredState(engine)
    for number, command in enumerate(generator.commands(checker.model, market, generator.LENGTH)):
        if in_full and number % 25 == 0:
            twin = copied(engine)
        events = outcome(engine, command)
        if in_full:
            stored.commit()
            assert outcome(twin, command) == events, "an engine restored from a snapshot behaves the same"
        if isinstance(events, str):
            checker.refused(command, events)
            continue
        checker.check(command, events)
        generator.count(command, events)
        heard.update(map(type, events))
        if top is not None:
            top.check(events)
        if in_full:
            check_feeds(engine, subscribers, events)
    assert all(order.terms.handling.overnight for order in engine.ledger.orders.values())
    assert {order_id for _, order_id in engine.ledger.expiries} <= engine.ledger.orders.keys()
    return generator.met, heard


def check_feeds(engine, subscribers, events):
    if len(engine.securities) == 1:
        check_book(engine, engine.securities["XYZ"])
    shown = {o.feed_id: (o.sign > 0, o.shown, o.displayed) for o in engine.ledger.orders.values() if o.shown}
    assert list(subscribers.hear(events)) == [shown, shown]


def days(kind, count, in_full_every=1):
    """What `run` gives for the first seeds. One test has them all, since test processes cannot share the counts."""
    results = []
    for seed in range(count):
        try:
            results.append(run(seed, kind, seed % in_full_every == 0))
        except Exception as error:
            error.add_note(f"in {kind.__name__}({seed})")
            raise
    return results


def total(counters):
    return sum(counters, Counter())


def test_what_holds_always_where_every_possible_pair_of_features_meets():
    met, heard = zip(*days(Generator, 108), strict=True)
    assert all(day[e.Executed] for day in heard)
    met, heard = total(met), total(heard)
    assert {pair: met[pair] for pair in possible_pairs() if met[pair] < FLOOR} == {}
    assert heard[e.Accepted] > 3 * heard[e.Rejected] > 0, "most orders are valid"


def test_what_holds_always_where_the_2026_features_and_every_staged_situation_meet():
    staged, free = days(StagedGenerator, 55, in_full_every=4), days(Y2026Generator, 36)
    assert all(heard[e.Accepted] for _, heard in staged + free)
    met = total(met for met, _ in staged)
    assert {name: met[name] for name in SITUATIONS if met[name] < FLOOR} == {}
    met += total(met for met, _ in free)
    assert {name: met[name] for name in (*Y2026_HAPPENINGS, *y2026_pairs()) if met[name] < FLOOR} == {}


@pytest.mark.parametrize("kind", [Generator, Y2026Generator, StagedGenerator])
@pytest.mark.parametrize("seed", LONG_RUN)
def test_what_holds_always_in_a_long_run(kind, seed):
    _, heard = run(seed, kind)
    assert heard[e.Accepted]


@pytest.mark.parametrize("seed", range(6))
def test_a_jump_gives_the_events_that_small_steps_give(seed):
    histories = []
    for step in (None, 7_300_000):
        dice, m = random.Random(seed), Market("09:20")
        m.away("9.97", "10.03")
        for number in range(150):
            m.apply(random_order(dice, f"o{number}", list(TEN), m.engine.ledger.now))
        m.apply(c.Halt("XYZ"))
        m.apply(c.Resume("XYZ"))
        times = [*range(m.engine.ledger.now, DAY.end, step or DAY.end), DAY.end]
        histories.append([event for time in times for event in m.engine.apply(c.Advance(time))])
    assert histories[0] == histories[1]
    assert any(isinstance(event, e.AuctionSummary) for event in histories[0])
