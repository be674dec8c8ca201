"""Random days in formats 1 and 2, from the rules of the releases that wrote those. Never regenerate them.

Each is a snapshot and its batches, with the engine's state after some of them.
"""

import lzma

import msgspec
import pytest

from engine.snapshot import restore
from gateway.journal.legacy.overruling.overruler import Overruler
from gateway.journal.legacy.records import LegacyEngineState, decode_batch
from gateway.journal.legacy.rerun import Rerun
from tests.engine.simulation import banded_days, days
from tests.engine.simulation.days import ALTERATIONS, UNSEEN, UNTOLD, Day, differences, facts
from tests.support import ROOT


def stored(version):
    path = ROOT / f"tests/gateway/journal/stored_days/format-{version}-random.msgpack.xz"
    return msgspec.msgpack.decode(lzma.decompress(path.read_bytes()))


DAYS, SECOND_DAYS = stored(1), stored(2)
CASES = [*((day, None) for day in range(len(DAYS))), *((n % len(DAYS), x) for n, x in enumerate(ALTERATIONS))]
SECOND_CASES = [
    *((day, alter) for day in range(len(SECOND_DAYS)) for alter in (None, days.no_odd_lots)),
    *((n % len(SECOND_DAYS), alter) for n, alter in enumerate(ALTERATIONS)),
    *((4 + n % 8, alter) for n, alter in enumerate(banded_days.ALTERATIONS)),
    (10, days.another_auction_price),  # an order is released by a Volatility Closing Auction, and parked by it
]


def overruled(day, ignoring):
    snapshot, batches = day
    rerun = Rerun(snapshot)
    engine, overruler = rerun.state.engine, Overruler(rerun.state.engine)
    for batch, state in batches:
        rerun.overrule(decode_batch(batch), overruler)
        if state is not None:
            expected = facts(restore(msgspec.msgpack.decode(state, type=LegacyEngineState).converted()))
            assert differences(expected, engine, ignoring) == {}
    return rerun


@pytest.mark.parametrize(("day", "alter"), CASES)
def test_what_was_sent_stands_whatever_the_rules_now_say(day, alter, monkeypatch):
    if alter is not None:
        alter(monkeypatch)
    # The release that wrote format 1 kept no aliases, so the rerun has some that its states lack.
    rerun = overruled(DAYS[day], ("alias", *(UNSEEN if alter is None else UNTOLD)))
    assert rerun.overruled, "each day meets a rule that has since been corrected"
    Day(day, length=0).trade_on(rerun.state.engine)


@pytest.mark.parametrize(("day", "alter"), SECOND_CASES)
def test_the_stored_events_stand_whatever_the_rules_now_say(day, alter, monkeypatch):
    if alter is not None:
        alter(monkeypatch)
    overruled(SECOND_DAYS[day], () if alter is None else UNSEEN)
