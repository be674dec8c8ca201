"""Held requests whose client uses an id twice, and what holds keep once they are over."""

import gc
import tracemalloc

import pytest

from bzxsim.api import HoldRule
from engine.values.reasons import Reason
from gateway.settings.loading import load_settings
from gateway.settings.model import CONFIG, Settings
from tests.support import ROOT
from tests.system.answers import check_answered_once
from tests.system.rig import Rig

SECOND = 1_000_000
REJECTION = Reason.ADMINISTRATIVE, "no"


def send(peer, kind, name, original=None, symbol="SLOW"):
    fields = {142: f"r{len(peer.sent)}", 11: name, 55: symbol, 54: 1, 38: 100, 40: 2, 44: "9.00"}
    peer.request(kind, fields | ({} if original is None else {41: original}))


@pytest.mark.parametrize("restart", [False, True])
async def test_a_replace_named_as_another_held_order_leaves_nothing_unanswered(restart, tmp_path):
    settings = load_settings(CONFIG / "outcomes.toml")
    rig = await Rig(settings, data_dir=tmp_path).__aenter__()
    peer = rig.connect("FIRM")
    for request in (("D", "A"), ("D", "B"), ("G", "B", "A"), ("F", "C", "A"), ("D", "Q", None, "SILENT")):
        send(peer, *request)
    await rig.settle()
    if restart:
        await rig.__aexit__()
        peer.log_on(rig := await Rig(settings, data_dir=tmp_path).__aenter__())
    await rig.exchange.clock.jump(rig.exchange.market.now + 86_400 * SECOND)
    await rig.__aexit__()
    check_answered_once(peer)
    assert [m[11] for m in peer.received if "Duplicate" in m.get(58, "")] == ["B"]


async def test_an_order_named_as_a_held_replace_is_cancelled_by_its_own_cancel():
    async with Rig(Settings(holds=(HoldRule(),))) as rig:
        peer, holds = rig.connect("FIRM"), rig.exchange.holds
        for request in (("D", "A"), ("G", "B", "A"), ("D", "B"), ("F", "C", "B")):
            send(peer, *request, symbol="ZVZZT")
        await rig.settle()
        await rig.exchange.queue.call(lambda: holds.reject(holds.named("2"), *REJECTION))
        await rig.exchange.queue.call(holds.release_all)
        check_answered_once(peer)
        assert [order.terms.client_order_id for order in rig.exchange.market.orders()] == ["A"]


@pytest.mark.parametrize("seconds", [None, 3600])
async def test_nothing_is_kept_of_a_held_order_that_was_rejected(seconds):
    async with Rig(Settings(holds=(HoldRule(reject=True, seconds=seconds),))) as rig:
        peer, holds = rig.connect("FIRM"), rig.exchange.holds
        await rig.settle()
        tracemalloc.start()
        try:
            for number in range(1000):
                send(peer, "D", f"o{number}")
            await rig.settle()
            await rig.exchange.queue.call(lambda: holds.reject_together(list(holds.all()), *REJECTION))
            gc.collect()
            kept = (
                tracemalloc.take_snapshot()
                .filter_traces([tracemalloc.Filter(True, str(ROOT / "gateway/staging/*"))])
                .traces
            )
        finally:
            tracemalloc.stop()
        assert (sum(m.get(150) == "8" for m in peer.received), len(kept) < 50) == (1000, True)
