"""What is stored of an engine is all of it. The seeded simulations check that too, after each of their commands."""

import pytest
from msgspec import msgpack

from engine import commands as c
from engine import events as e
from engine.snapshot import ChangeCollector
from engine.state import member
from engine.values.schedule import SECOND
from engine.values.terms import Autofill
from gateway.journal.records import decode_commands, decode_events, encode
from tests.engine.harness import Market
from tests.engine.simulation.banded_days import AutofilledDay
from tests.engine.simulation.days import SEEDS, Day, facts
from tests.engine.stored_state import StoredState, copied


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_a_restored_engine_gives_the_same_events(seed):
    day = AutofilledDay(seed)
    engine = day.start
    for commands, events, expected in day.batches:
        engine = copied(engine)
        assert list(map(engine.apply, decode_commands(encode(commands)))) == decode_events(encode(events))
        assert facts(engine) == expected


@pytest.mark.parametrize("kind", [Day, AutofilledDay])
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_the_changes_of_whole_batches_fold_into_the_engines_state(kind, seed, monkeypatch):
    """Owners remember few ids here, so that some come and go within a batch."""
    monkeypatch.setattr(member, "REMEMBERED_IDS", (3, 20)[seed % 2])
    day = kind(seed)
    stored = StoredState(day.start)
    for commands, _, _ in day.batches:
        for command in commands:
            day.start.apply(command)
        stored.commit()


def test_a_trade_stores_neither_the_five_minutes_before_it_nor_the_last_auction():
    m = Market("09:29", edition=2026)
    for number in range(100):
        m.buy(f"b{number}", 100, "10.00")
    m.to("09:31")
    for _ in range(200):
        m.apply(c.Advance(m.engine.ledger.now + SECOND))
        m.tape("10.00")
    assert (m.status.window.count, len(m.status.latest.buys)) == (200, 100)
    collector = ChangeCollector(m.engine)
    m.engine.ledger.touched.clear()
    m.tape("10.01")
    assert len(msgpack.encode(collector.collect())) < 500


def test_a_restored_autofill_still_waits_for_the_bands_to_move():
    m = Market("10:00", edition=2026)
    m.buy("low", 100, "9.40", autofill=Autofill())
    m.engine = copied(m.engine)
    assert not any(isinstance(event, e.Executed) for event in m.engine.apply(c.AwayPrint("XYZ", 100_000, 100)))
    assert "low filled 100 at 9.40" in m.reference("9.60")


def test_a_fill_in_place_of_a_broken_one_is_stored_though_its_order_has_ended():
    m = Market("10:00")
    m.buy("ended", 300, "10.00", standard=True)
    m.apply(c.Fill("me", "ended", 100))
    fill = m.events[0]
    m.cancel("ended")
    m.apply(c.AmendTrade((fill,), None, restates=True))
    stored = StoredState(m.engine)
    m.engine.ledger.touched.clear()
    m.engine.apply(c.Fill("me", "ended", 60))
    stored.commit()
    assert stored.state.retired["me"]["ended"].filled == 60
