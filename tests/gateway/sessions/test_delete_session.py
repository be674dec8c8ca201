"""Deleting a session, after the contract of a shared exchange."""

import asyncio
import gc
import weakref
from functools import partial

import pytest

from bzxsim import ApiError
from bzxsim.api import Fault
from feeds import slices
from gateway.control.routes.sessions import delete_session
from tests.support import picked
from tests.system.rig import Rig

ORDER = {55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "9.00"}


def test_its_orders_end_and_only_a_drop_copy_notices(configured, raw):
    bzx = configured("[limits]\nsessions = 3", start="09:20")
    client, other, drop = raw(bzx).logged_on(), raw(bzx, "OTHER").logged_on(), raw(bzx, "DROP", "drop").logged_on()
    other.order({11: "theirs"})
    client.order({11: "locked", 59: 2})
    bzx.advance_to("09:29")
    bzx.hold(session="RAW", count=1)
    client.send("D", client.new_order({11: "held"}))
    client.until_quiet(), drop.until_quiet()
    assert bzx.delete_session("RAW").open_orders == 1
    assert [each[35] for each in iter(client.receive, None)] == ["5"]
    assert [picked(each, 11, 150) for each in drop.until_quiet()] == [("held", "8"), ("locked", "4")]
    assert other.until_quiet() == [] and bzx.held() == []
    assert [each.client_order_id for each in bzx.orders()] == ["theirs"]
    raw(bzx, "NEW").logged_on()
    with pytest.raises(ApiError, match="no session is named"):
        bzx.delete_session("RAW")
    bzx.delete_session("DROP")
    assert other.order()[150] == "0"


@pytest.mark.parametrize("kill", [False, True])
def test_the_name_starts_afresh(configured, raw, kill):
    bzx = configured("", restartable=True, start="10:00")
    client = raw(bzx).logged_on()
    client.order({11: "same", 38: 777})
    bzx.restart(kill=True)  # so that its stream is among those found at the start
    bzx.delete_session("RAW")
    if kill:
        bzx.restart(kill=True)
    client = raw(bzx)
    assert client.logon()[34] == "1"
    assert picked(client.order({11: "same"}, {97: "Y"}), 34, 150) == ("2", "0")
    client.send("2", {7: 1, 16: 0})
    assert [picked(each, 34, 38) for each in client.until_quiet()] == [("1", None), ("2", "100")]


def test_a_boe_session(bzx):
    bzx.boe("B").buy("ZVZZT", 100, "9.00")
    bzx.delete_session("B")
    assert (bzx.orders(), bzx.sessions().sessions) == ([], [])


async def begin_to_delete(rig, monkeypatch):
    """Returns the request, once some but not all of the session's orders have gone."""
    client, exchange = rig.connect("A"), rig.exchange
    for number in range(40):
        client.request("D", {11: number} | ORDER)
    await rig.settle()
    monkeypatch.setattr(slices, "PART", 1)
    monkeypatch.setattr(slices.Slice, "is_over", lambda _: True)
    request = asyncio.ensure_future(exchange.queue.call(partial(delete_session, exchange, "A")))
    while exchange.market.count_open() == 40:
        await asyncio.sleep(0)
    return request


async def test_a_logon_in_the_middle_is_refused_and_one_after_it_is_new(monkeypatch):
    async with Rig() as rig:
        request = await begin_to_delete(rig, monkeypatch)
        early = rig.connect("A")
        await request
        late = rig.connect("A")
        await rig.settle()
        assert "deleting this session" in early.received[0][58]
        assert [picked(each, 35, 34) for each in late.received] == [("A", "1")]


async def test_a_restart_finishes_it(monkeypatch, tmp_path):
    async with Rig(data_dir=tmp_path) as rig:
        (await begin_to_delete(rig, monkeypatch)).cancel()
        assert rig.exchange.market.count_open()
    for _ in range(2):
        async with Rig(data_dir=tmp_path) as rig:
            await rig.settle()
            assert (rig.exchange.market.count_open(), list(rig.exchange.sessions)) == (0, [])


async def test_nothing_keeps_it_in_memory():
    async with Rig() as rig:
        exchange, client = rig.exchange, rig.connect("A")
        exchange.faults.add(Fault("reorder_reports", "A"))
        client.request("D", {11: "a"} | ORDER)
        await rig.settle()
        session = weakref.ref(exchange.sessions.by_id["fix:A"])
        await exchange.queue.call(partial(delete_session, exchange, "A"))
        rig._connections.clear()
        del client
        await rig.settle()
        await rig.settle()
        gc.collect()
        assert session() is None
