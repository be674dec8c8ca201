"""Random days in format 1, from the rules of release 0.1.0. Never regenerate them.

Each is a snapshot and its batches, with the engine's state after some of them.
"""

import lzma

import msgspec
import pytest

from engine.snapshot import restore
from gateway.journal.legacy.overruling.overruler import Overruler
from gateway.journal.legacy.records import LegacyEngineState, decode_batch
from gateway.journal.legacy.rerun import Rerun
from tests.engine.simulation.days import ALTERATIONS, UNSEEN, UNTOLD, Day, differences, facts
from tests.support import ROOT

DAYS = msgspec.msgpack.decode(
    lzma.decompress((ROOT / "tests/gateway/journal/stored_days/format-1-random.msgpack.xz").read_bytes())
)
CASES = [*((day, None) for day in range(len(DAYS))), *((n % len(DAYS), x) for n, x in enumerate(ALTERATIONS))]


@pytest.mark.parametrize(("day", "alter"), CASES)
def test_what_was_sent_stands_whatever_the_rules_now_say(day, alter, monkeypatch):
    snapshot, batches = DAYS[day]
    if alter is not None:
        alter(monkeypatch)
    rerun = Rerun(snapshot)
    engine, overruling = rerun.state.engine, Overruler(rerun.state.engine)
    for batch, state in batches:
        rerun.overrule(decode_batch(batch), overruling)
        if state is not None:
            expected = facts(restore(msgspec.msgpack.decode(state, type=LegacyEngineState).converted()))
            assert differences(expected, engine, UNSEEN if alter is None else UNTOLD) == {}
    assert rerun.overruled, "each day meets a rule that has since been corrected"
    Day(day, length=0).trade_on(engine)
