"""The routes about sessions give way as they work, and change nothing if they refuse."""

import pytest

from bzxsim import ApiError
from bzxsim.api import Fault
from feeds import slices
from feeds.slices import at_once
from gateway.control.routes import faults, sessions
from gateway.errors import UserError
from tests.system.rig import Rig

ORDER = {55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "9.00"}


async def test_a_review_gives_way_at_each_message_and_bears_a_deletion():
    async with Rig() as rig:
        exchange = rig.exchange
        for client in rig.connect("A"), rig.connect("B"):
            for _ in range(20):
                client.send("1", {112: "x"})
        await rig.settle()
        assert len(list(sessions.traffic(exchange, "A"))) >= 40
        review = sessions.review_all(exchange)
        for _ in range(20):
            next(review)
        for name in "AB":
            await exchange.queue.call(lambda name=name: sessions.delete_session(exchange, name))
        assert at_once(review).reviewed == 42


async def test_the_search_for_a_fill_gives_way():
    async with Rig() as rig:
        client, steps = rig.connect("A"), 0
        for _ in range(500):
            client.send("1", {112: "x"})
        await rig.settle()
        with pytest.raises(UserError, match="lately been sent a fill"):
            for _ in faults.inject_fault(rig.exchange, Fault("repeat_report")):
                steps += 1
        assert steps >= 5


async def test_the_cancel_fault_looks_past_a_first_part_that_is_locked(monkeypatch):
    monkeypatch.setattr(slices, "PART", 2)
    async with Rig(start="09:20") as rig:
        client, exchange = rig.connect("A"), rig.exchange
        for number, time_in_force in enumerate("2220000"):
            client.request("D", {11: number, 59: time_in_force} | ORDER)
        await rig.settle()
        await exchange.clock.jump(exchange.market.day.open - 1)
        await exchange.queue.run(faults.inject_fault(exchange, Fault("cancel")))
        assert exchange.market.count_open() == 3


def test_a_refused_or_previewed_message_uses_up_no_execution_id(bzx, raw):
    def ids(meddle):
        bzx.reset()
        client = raw(bzx).logged_on()
        client.order({11: "a"})
        if meddle:
            bzx.send("RAW", order="a", preview=True)
            with pytest.raises(ApiError, match="holds SOH"):
                bzx.send("RAW", {58: "\x01"}, order="a")
        return client.order()[17]

    assert ids(meddle=True) == ids(meddle=False)


def test_the_list_of_what_is_still_held_takes_a_limit(bzx, raw):
    client = raw(bzx).logged_on()
    bzx.hold()
    for name in "abcd":
        client.send("D", client.new_order({11: name}))
    client.until_quiet()
    assert [len(bzx.pend("a", limit=1)), len(bzx.release("a", limit=0)), len(bzx.reject("b", limit=1))] == [1, 0, 1]
    assert len(bzx.pend("c")) == 2
