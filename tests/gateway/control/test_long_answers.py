"""The API's long answers: what they hold, what they may cost, and what a refusal leaves behind."""

import asyncio
import contextlib
import json
import socket

import aiohttp
import msgspec
import pytest

from bzxsim import ApiError, Exchange, api, routes
from engine.values.terms import Handling, Side, Terms
from feeds import slices
from gateway.control.answers import LONG_ANSWERS, Answers
from gateway.control.http import HANDLERS
from tests.support import connect
from tests.system.rig import Rig

ORDERS = 600


def handler_of(route):
    return next(each for each in HANDLERS if each.route is route)


def bids():
    for number in range(ORDERS):
        yield Terms("api", f"o{number}", "ZVZZT", Side.BUY, 100, 90_000 - number * 100, Handling())


@pytest.mark.parametrize(
    ("route", "arguments", "rows"),
    [
        (routes.ORDERS, {}, lambda answer: answer),
        (routes.BOOK, {"symbol": "ZVZZT"}, lambda answer: answer.bids),
        (routes.AUCTION, {"symbol": "ZVZZT", "which": "coming"}, lambda answer: answer.orders),
    ],
)
async def test_a_long_answer_is_of_one_instant_though_orders_are_served_while_it_is_made(
    route, arguments, rows, monkeypatch
):
    async with Rig() as rig:
        await rig.exchange.queue.run(bids())
        seller = rig.connect("A")
        await rig.settle()
        monkeypatch.setattr(slices, "SLICE_S", 0)
        asking = asyncio.create_task(Answers(rig.exchange).look_up(handler_of(route), arguments))
        await asyncio.sleep(0)
        seller.request("D", {11: "s", 55: "ZVZZT", 54: 2, 38: 100 * ORDERS, 40: 2, 44: "0.01"})
        await rig.settle()
        assert (rig.exchange.market.count_open(), asking.done()) == (0, False)
        listed = rows(msgspec.json.decode(await asking, type=route.answer))
        assert [(each.client_order_id, each.shares) for each in listed] == [(f"o{n}", 100) for n in range(ORDERS)]


async def test_a_short_answer_does_not_wait_for_the_long_ones(monkeypatch):
    monkeypatch.setattr(slices.Slice, "begin", lambda share: setattr(share, "left", 2))
    monkeypatch.setattr(slices.Slice, "is_over", lambda share: setattr(share, "left", share.left - 1) or share.left < 0)
    monkeypatch.setattr(slices, "PART", 20)
    async with Rig() as rig:
        await rig.exchange.queue.run(bids())
        answers, orders = Answers(rig.exchange), handler_of(routes.ORDERS)
        long = [asyncio.create_task(answers.look_up(orders, {})) for _ in range(LONG_ANSWERS + 2)]
        await asyncio.sleep(0)
        assert len(json.loads(await answers.look_up(orders, {"limit": 1}))) == 1
        assert not any(task.done() for task in long)
        assert [len(json.loads(answer)) for answer in await asyncio.gather(*long)] == [ORDERS] * len(long)


def test_open_orders_are_listed_oldest_first_after_a_replace_and_after_a_restart():
    with Exchange(start="10:00", restartable=True) as bzx:
        client = bzx.fix("FIRM")
        orders = [client.buy("ZVZZT", 300, "9.00") for _ in range(3)]
        client.replace(orders[0], shares=200)
        client.replace(orders[1], 300, "9.01")
        for _ in range(2):
            for listed in (bzx.orders(), bzx.orders("FIRM")):
                assert [each.order_id for each in listed] == [each.order_id for each in orders]
            assert bzx.orders(limit=1)[0].order_id == orders[0].order_id
            bzx.restart()


@pytest.mark.parametrize("action", ["pend", "release", "reject"])
@pytest.mark.bzx(start="10:00")
def test_an_answer_about_one_held_request_can_leave_the_others_out(bzx, raw, action):
    bzx.hold()
    client = raw(bzx).logged_on()
    for _ in range(5):
        client.send("D", client.new_order())
    client.until_quiet()
    for limit, held in enumerate(bzx.held()[:2]):
        assert len(bzx.call(routes.ACTIONS[action], held_id=held.id, limit=limit)) == limit


@pytest.fixture
def many_symbols(configured, tmp_path):
    """Their list is about 6 MB."""
    (tmp_path / "s.csv").write_text("symbol,previous_close\n" + "".join(f"S{n},10\n" for n in range(10_000)))
    return configured('symbols = "s.csv"\nlimits.output_bytes = 10_000_000', start="10:00")


def test_the_oldest_unread_answers_are_cut_when_an_address_is_over_its_bytes(many_symbols, closing):
    def unread():
        client = closing(connect(many_symbols.addresses["http"]))
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65_536)
        client.sendall(b"GET /api/symbols HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")
        client.recv(1, socket.MSG_PEEK)
        return client

    def is_whole(client):
        with contextlib.suppress(ConnectionError):
            return client.makefile("rb").read().endswith(b"}]")
        return False

    clients = [unread() for _ in range(12)]
    assert (is_whole(clients[0]), is_whole(clients[-1])) == (False, True)


async def test_a_live_socket_holds_no_more_answers_than_its_bytes(many_symbols):
    watched, got = dict.fromkeys("abc", "/api/symbols") | {"status": "/api/status"}, {}
    url = f"http://{many_symbols.addresses['http']}/api/live"
    async with aiohttp.ClientSession() as http, http.ws_connect(url, max_msg_size=0) as live:
        await live.send_json(watched)
        while got.keys() != watched.keys():
            got |= await live.receive_json()
    assert (got["status"]["symbols"], "over 10000000 bytes" in got["c"]["error"]) == (10_000, True)


@pytest.mark.parametrize(
    "wrong", [{"shares": 0}, {"price": "10.001"}, {"time_in_force": "on_open"}, {"client_order_id": "open"}]
)
@pytest.mark.bzx(start="10:00", any_symbol=True)
def test_an_order_that_is_rejected_lists_no_symbol(bzx, raw, wrong):
    bzx.enter_order("ZVZZT", "buy", 100, "9.00", client_order_id="open")
    with pytest.raises(ApiError):
        bzx.call(routes.ENTER_ORDER, api.Ticket("ACME", "buy", **{"shares": 100, "price": "10.00"} | wrong))
    assert raw(bzx).logged_on().order({55: "ACME", 44: "10.001"})[150] == "8"
    assert bzx.symbols("ACME") == []
    assert bzx.enter_order("ACME", "buy", 100, "10.00").state == "open"
