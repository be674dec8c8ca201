"""An engine that is stored and restored at every commit goes on as if it had never stopped."""

from itertools import chain
from operator import attrgetter

import pytest
from msgspec import msgpack

from engine import commands as c
from engine import events as e
from engine.recovery.gradual import GradualCapture, Part, join
from engine.recovery.overruling import Overruling
from engine.recovery.snapshot import EngineState, capture
from engine.values.terms import Autofill
from gateway.journal import recovery
from tests.engine.harness import Market
from tests.engine.recovery.banded_days import AutofilledDay
from tests.engine.recovery.days import SEEDS, copied, facts


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_a_restored_engine_gives_the_same_events(seed):
    day = AutofilledDay(seed)
    engine = day.start
    for commands, events, expected in day.batches:
        engine = copied(engine)
        stored = recovery._decode_commands(recovery._encode(commands))
        assert list(map(engine.apply, stored)) == recovery._decode_events(recovery._encode(events))
        assert facts(engine) == expected


@pytest.mark.parametrize("busy", [True, False])
@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 4])
def test_each_round_of_a_capture_in_parts_equals_a_whole_one_at_its_last_moment(seed, busy):
    """A busy engine has a batch after every part. A quiet one gets through more rounds in its day."""
    day = AutofilledDay(seed)
    engine, batches, rounds = day.start, iter(day.batches), 0
    capturing, parts = GradualCapture(engine, part_size=1 + seed % 4), []

    def go_on():
        commands, _, expected = next(batches, ((), None, None))
        capturing.note(chain.from_iterable(map(engine.apply, commands)))
        return expected is not None

    while go_on():
        parts = [part for part in parts if not part.past]
        for number, part in enumerate(capturing.early_parts()):
            parts.append(as_stored(part))
            if busy or number == rounds % 5:
                go_on()
        rounds += bool(parts)
        state, late_parts = capturing.finish()
        stored, whole = msgpack.encode(state), msgpack.decode(msgpack.encode(capture(engine)), type=EngineState)
        for number, part in enumerate(late_parts):
            if busy or not number:
                go_on()
            parts.append(as_stored(part))
        joined = msgpack.decode(stored, type=EngineState)
        join(joined, parts)
        for each in (joined, whole):
            each.orders.sort(key=attrgetter("id"))
        assert msgpack.encode(joined) == msgpack.encode(whole)
    assert rounds >= (1 if busy else 5)


def as_stored(part):
    return msgpack.decode(msgpack.encode(part), type=Part)


def test_a_later_round_leaves_out_the_plain_orders_that_stood_still():
    m = Market("10:00")
    for name in ("still", "cancelled", "filled in part"):
        m.buy(name, 200, "9.90" if name == "filled in part" else "9.80")
    m.buy("hidden", 100, "9.70", hidden=True)
    capturing = GradualCapture(m.engine, part_size=10)
    (first,) = capturing.early_parts()
    ids = {order.terms.client_order_id: order.id for order in first.orders}
    capturing.finish()
    owner = first.orders[0].terms.owner
    for command in (c.Cancel(owner, "", "cancelled"), c.Fill(owner, "filled in part", 100, None)):
        capturing.note(m.engine.apply(command))
    (second,) = capturing.early_parts()
    assert [order.terms.client_order_id for order in second.orders] == ["filled in part", "hidden"]
    assert second.gone == [ids["cancelled"]]


def test_a_restored_autofill_still_waits_for_the_bands_to_move():
    m = Market("10:00", edition=2026)
    m.buy("low", 100, "9.40", autofill=Autofill())
    m.engine = copied(m.engine)
    assert not any(isinstance(event, e.Executed) for event in m.engine.apply(c.AwayPrint("XYZ", 100_000, 100)))
    assert "low filled 100 at 9.40" in m.reference("9.60")


def test_the_shadow_follows_five_minutes_of_trades_without_sharing_or_copying_them_again():
    m = Market("10:00", edition=2026)
    m.tape("10.00")
    overruling = Overruling(m.engine)
    kept = overruling.shadow.securities["XYZ"].status.window.instants
    for second in range(1, 1000):
        commands = c.Advance(m.time("10:00") + second * 1_000_000), c.AwayPrint("XYZ", 100_000 + second % 7, 100)
        overruling.confirm(overruling.attempt(commands))
    live, shadow = m.status.window, overruling.shadow.securities["XYZ"].status.window
    assert (shadow.instants[shadow.head :], shadow.count) == (live.instants[live.head :], 300)
    assert shadow.instants is kept
    assert kept is not live.instants
    assert len(kept) <= 600
