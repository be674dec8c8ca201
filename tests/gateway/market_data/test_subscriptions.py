"""Requests V, e and g, and their answers. The codes are those of the FIX standard."""

import asyncio
import functools
import itertools
import random
from xml.etree import ElementTree

import pytest
from msgspec.structs import replace

from bzxsim.wire import fix
from engine import commands as c
from engine.values.rules import Edition
from engine.values.schedule import MINUTE
from gateway.sessions.fix.inquiries.subscriptions.sources import BACKLOG
from gateway.settings.loading import load_settings
from gateway.settings.model import Schedule
from gateway.settings.trading_days import next_trading_date, trading_day
from tests.gateway.market_data.subscriber import Book, Subscriber, high_low_and_vwap, publishing, request
from tests.gateway.sessions import stock
from tests.support import picked

WITH_MARKET_DATA = ["4.2", "4.3", "4.4", "5.0", "5.0SP1", "5.0SP2"]
_names = itertools.count()


def in_a_loop(test):
    @functools.wraps(test)
    def run(*arguments, **options):
        asyncio.run(test(*arguments, **options))

    return run


async def trade(rig, *orders, symbol="ZVZZT"):
    """Each order is a side, shares, a price and any other fields."""
    if not hasattr(rig, "trader"):
        rig.trader = rig.connect(f"T{next(_names)}")
    for side, shares, price, *more in orders:
        fields = {11: next(_names), 55: symbol, 54: side, 38: shares, 40: 2, 44: price}
        rig.trader.request("D", fields | dict(more))
    await rig.settle()


@in_a_loop
async def test_the_book_shows_neither_hidden_nor_reserve_shares():
    async with publishing() as rig:
        client = Subscriber(rig)
        await trade(rig, (1, 100, 10), (1, 900, 10, (111, 200)), (1, 500, 10.01, (9479, "I")), (2, 300, 10.05))
        [snapshot] = await client.ask("V", request())
        assert snapshot.rows(269, 270, 271, 346) == [("0", "10.00", "300", "2"), ("1", "10.05", "300", "1")]
        await trade(rig, (2, 600, 10))
        [increment] = await client.news()
        assert increment.rows(279, 269, 55, 270, 271) == [
            ("0", "2", "ZVZZT", "10.01", "500"),
            ("0", "2", "ZVZZT", "10.00", "100"),
            ("1", "0", "ZVZZT", "10.00", "200"),
        ]


@in_a_loop
async def test_a_snapshot_and_an_ended_subscription_send_no_more_and_cost_nothing():
    async with publishing() as rig:
        client, handlers = Subscriber(rig), rig.exchange._outputs.handlers
        before = dict(handlers)
        assert [m[55] for m in await client.ask("V", request("s", ["ZVZZT", "TEST"], mode=0))] == ["ZVZZT", "TEST"]
        assert handlers == before
        await client.ask("V", request())
        assert handlers != before
        assert await client.ask("V", "262=m|263=2|") == []
        await trade(rig, (1, 100, 10))
        assert await client.news() == []
        assert handlers == before


@pytest.mark.parametrize("ending", ["logout", "reset"])
@in_a_loop
async def test_a_subscription_ends_with_its_connection(ending):
    async with publishing() as rig:
        await (first := Subscriber(rig)).ask("V", request())
        await (first.ask("5", "") if ending == "logout" else rig.exchange.reset(None))
        client = Subscriber(rig, sequence=first.sequence if ending == "logout" else 1)
        await trade(rig, (1, 100, 10))
        assert await client.news() == []
        assert [m.rows(270) for m in await client.ask("V", request())] == [[("10.00",)]]
        await trade(rig, (1, 100, 9))
        assert [m.rows(270) for m in await client.news()] == [[("9.00",)]]


@pytest.mark.parametrize("version", WITH_MARKET_DATA)
@in_a_loop
async def test_each_refusal_has_its_reason(version):
    settings = load_settings()
    async with publishing(replace(settings, limits=replace(settings.limits, subscriptions=2))) as rig:
        client, later = Subscriber(rig, version=version), version != "4.2"
        await client.ask("V", request("taken"))
        for kind, body, expected in [
            ("V", request(symbols=["NOPE"]), {35: "Y", 262: "m", 281: "0"}),
            ("V", request("taken"), {35: "Y", 281: "1"}),
            ("V", request(symbols=["ZVZZT", "TEST"]), {35: "Y", 281: "2"}),
            ("V", request(mode=7), {35: "Y", 281: "4"}),
            ("V", request(depth=-1), {35: "Y", 281: "5"}),
            ("V", request(update=2), {35: "Y", 281: "6"}),
            ("V", "266=N|" + request(), {35: "Y", 281: "7"}),
            ("V", request(kinds="0z"), {35: "Y", 281: "8"}),
            ("V", request(mode=2), {35: "Y", 281: None}),
            ("V", request().replace("264=0|", ""), {35: "3", 371: "264", 373: "1"}),
            ("V", request(symbols=["", "TEST"]), {35: "3", 371: "55", 373: "4"}),
            ("V", request().replace("267=3", "267=2"), {35: "3", 371: "267", 373: "16" if later else None}),
            ("V", request().replace("146=1", "146=2"), {35: "3", 371: "146", 373: "16" if later else None}),
            ("V", request().replace("55=", "65=A|55="), {35: "3", 371: "65", 373: "15" if later else None}),
            ("V", "269=0|" + request(), {35: "3", 371: "269", 373: "15" if later else None}),
            ("e", "324=s|55=NOPE|263=1|", {35: "f", 324: "s", 326: "20"}),
            ("e", "324=s|55=TEST|263=2|", {35: "j", 379: "s", 380: "1"}),
            ("e", "324=s|263=1|", {35: "3", 371: "55", 373: "1"}),
            ("g", "335=t|336=2|263=0|", {35: "h", 340: "6", 567: "1"} if later else {35: "j", 380: "1"}),
        ]:
            [answer] = await client.ask(kind, body)
            assert {tag: answer.get(tag) for tag in expected} == expected, body
            stock.check(version, answer.raw)


@pytest.mark.parametrize("version", WITH_MARKET_DATA)
@in_a_loop
async def test_a_day_in_each_version(version):
    kinds = "01245" + "A" * (version >= "4.3") + "B" * (version >= "4.4") + "Q" * (version >= "5.0")
    async with publishing(start="09:27:58") as rig:
        client, day = Subscriber(rig, version=version), rig.exchange.market.day
        client.send("V", "115=DESK|" + request(kinds=kinds))
        client.send("V", request("full", kinds=kinds, update=0))
        client.send("e", "324=s|55=ZVZZT|263=1|")
        client.send("g", "335=t|263=1|")
        assert [picked(m, 35, 326, 340) for m in (await client.news())[2:]] == [("f", "17", None), ("h", None, "4")]

        await trade(rig, (1, 500, 10, (59, 2)), (2, 200, 10, (59, 2)))
        await rig.apply(c.Advance(day.opening_updates))
        news = {m[35]: m for m in await client.news()}
        assert picked(news["f"], 326, 330, 331, 332, 31) == ("7", "500", "200", "10.00", "10.00")
        if "A" in kinds:
            assert news["X"].rows(269, 270, 271, 277)[0] == ("A", "10.00", "300", "P")
            assert news["X"][128] == "DESK"

        await rig.apply(c.Advance(day.open))
        news = {m[35]: m for m in await client.news()}
        assert news["h"][340] == "2"
        assert news["W"].rows(269, 270, 271) == [
            ("4", "10.00", None),
            *[("B", None, "200")] * ("B" in kinds),
            ("2", "10.00", "200"),
        ]
        assert news["W"].get(387) == news["X"].get(387) == (None if "B" in kinds else "200")

        await rig.apply(c.Halt(None))
        assert {picked(m, 326, 340) for m in await client.news()} == {("2", None), (None, "1")}
        await rig.apply(c.Resume(None))
        await rig.apply(c.Advance(day.open + 20 * MINUTE))
        codes = [code for code, _ in itertools.groupby(m[326] for m in await client.news() if m[35] == "f")]
        assert codes == ["5" if version == "4.2" else "21", "15", "3"]

        await trade(rig, (1, 100, 9))
        await rig.apply(c.Advance(day.end))
        following = trading_day(next_trading_date(day.date), Schedule(), Edition.Y2016)
        await rig.apply(c.StartDay(following, following.start))
        news = await client.news()
        assert [m[340] for m in news if m[35] == "h"] == ["5", "3", "4"]
        assert [m[326] for m in news if m[35] == "f"][-2:] == ["18", "17"]
        assert [m for m in news if m[35] == "W"][-1].rows(269, 271) == [("B", "0")] * ("B" in kinds)
        for message in {(m[35], *m): m for m in client.received}.values():
            stock.check(version, message.raw)


@in_a_loop
async def test_corrections_and_breaks():
    async with publishing() as rig:
        client = Subscriber(rig)
        await trade(rig, (1, 300, 10), (2, 300, 10))
        await client.ask("V", request(kinds="2B"))
        executions = tuple(rig.exchange.history.all_executions())
        await rig.apply(c.AmendTrade(executions, 101_000))
        [corrected] = await client.news()
        assert corrected.rows(279, 269, 270, 271) == [("2", "2", "10.00", "300"), ("0", "2", "10.10", "300")]
        await rig.apply(c.AmendTrade(executions, None))
        [broken] = await client.news()
        assert broken.rows(279, 269, 270, 271) == [("2", "2", "10.10", "300"), ("1", "B", None, "0")]
        assert broken.entries[0][278] == corrected.entries[1][278]
        stock.check("4.4", broken.raw)
        assert (await client.ask("V", request("s", kinds="2B", mode=0)))[0].rows(269, 271) == [("B", "0")]


@pytest.mark.parametrize("version", WITH_MARKET_DATA)
@in_a_loop
async def test_every_entry_type_of_the_version_is_taken_and_no_other(version):
    stock.need_quickfix()
    values = ElementTree.parse(stock.dictionary_path(version)).findall("fields/field[@number='269']/value")
    defined = sorted(value.get("enum") for value in values)
    async with publishing() as rig:
        client = Subscriber(rig, version=version)
        await trade(rig, (1, 100, 10), (2, 100, 10), (1, 300, 10.04), (2, 200, 10.04))
        [snapshot] = await client.ask("V", request(kinds=defined))
        # 100 shares at 10.00 and 200 at 10.04 come to 3,008, which is 10.02666... a share.
        expected = {"0": "10.04", "2": "10.04", "7": "10.04", "8": "10.00", "9": "10.0267"}
        assert dict(snapshot.rows(269, 270)) == expected | ({"B": None} if "B" in defined else {})
        [empty] = await client.ask("V", request("none", kinds="36"))
        assert picked(empty, 35, 268) == ("W", "0")
        await trade(rig, (1, 100, 10.05), (1, 100, 10.03), (2, 200, 10.04))
        assert {message[262] for message in await client.news()} == {"m"}
        for message in client.received:
            stock.check(version, message.raw)
        for kind in sorted({*"ABCDIRWab", "10"} - {*defined}):
            assert picked((await client.ask("V", request("no", kinds=["0", kind])))[0], 35, 281) == ("Y", "8")


@pytest.mark.parametrize("version", WITH_MARKET_DATA)
@in_a_loop
async def test_each_level_says_its_position(version):
    async with publishing() as rig:
        client = Subscriber(rig, version=version)
        await trade(rig, (1, 100, 10))
        await client.ask("V", request(kinds="01", depth=3))
        for orders, expected in [
            ([(1, 100, 9.98)], [("0", "9.98", "2")]),
            ([(1, 100, 9.99)], [("0", "9.99", "2")]),
            ([(1, 100, 9.98)], [("1", "9.98", "3")]),
            ([(1, 100, 10.01)], [("2", "9.98", "3"), ("0", "10.01", "1")]),
            ([(2, 200, 10)], [("2", "10.01", "1"), ("2", "10.00", "1"), ("0", "9.98", "2")]),
        ]:
            await trade(rig, *orders)
            [increment] = await client.news()
            assert increment.rows(279, 270, 290) == expected
            assert increment.rows(1023) == [(place if version >= "5.0" else None,) for *_, place in expected]
            stock.check(version, increment.raw)


@pytest.mark.parametrize("seed", range(3))
@in_a_loop
async def test_the_high_low_and_vwap_through_breaks_corrections_restarts_and_days(tmp_path, interrupted, seed):
    dice, standing, today = random.Random(seed), {}, set()
    for run in range(4):
        async with publishing(data_dir=str(tmp_path)) as rig:
            client, books = Subscriber(rig, f"SUB{run}"), {"0": Book(), "1": Book()}
            for update in books:
                client.send("V", request(update, kinds="789B", update=update))
            for step in range(25):
                if (run, step) == (2, 10):
                    day, today = rig.exchange.market.day, set()
                    await rig.apply(c.Advance(day.end))
                    following = trading_day(next_trading_date(day.date), Schedule(), Edition.Y2016)
                    await rig.apply(c.StartDay(following, following.start))
                elif step and standing and dice.random() < 0.5:
                    match_id = dice.choice(sorted(standing))
                    price, shares = standing.pop(match_id)
                    corrected = dice.choice([None, price + 100, price - 300])
                    await rig.apply(c.AmendTrade(rig.exchange.history.trade(match_id), corrected))
                    standing |= {match_id: (corrected, shares)} if corrected else {}
                elif step:
                    cents, shares = dice.randint(990, 1010), dice.randint(1, 500)
                    await trade(rig, (1, shares, cents / 100), (2, shares, cents / 100))
                    *_, latest = rig.exchange.history.all_executions()
                    standing[latest.match_id] = cents * 100, shares
                    today.add(latest.match_id)
                for message in await client.news():
                    books[message[262]].apply(message)
                trades = [each for match_id, each in standing.items() if match_id in today]
                for book in books.values():
                    assert book.prices("789") == high_low_and_vwap(trades)
                    assert int(book.entries["B", 0][271]) == sum(shares for _, shares in trades)


@in_a_loop
async def test_a_snapshots_trade_has_no_id_since_dictionaries_disagree_on_its_place():
    async with publishing() as rig:
        client = Subscriber(rig, version="5.0")
        await trade(rig, (1, 300, 10), (2, 300, 10))
        [snapshot] = await client.ask("V", request(kinds="2"))
        assert snapshot.rows(271, 278) == [("300", None)]


@in_a_loop
async def test_one_that_does_not_read_holds_nobody_up_and_is_told_what_it_missed():
    async with publishing() as rig:
        slow, quick = Subscriber(rig, "SLOW"), Subscriber(rig, "QUICK")
        for client in (slow, quick):
            await client.ask("V", request(kinds="2"))
        slow.connection.pause_writing()
        await trade(rig, (1, BACKLOG + 5, 10), *[(2, 1, 10)] * (BACKLOG + 5))
        assert sum(len(m.entries) for m in await quick.news()) == BACKLOG + 5
        assert slow.connection.outbox.waiting_bytes == 0
        assert slow.unread() == []
        slow.connection.resume_writing()
        await trade(rig, (1, 100, 9))
        entries = [entry for m in await slow.news() for entry in m.entries]
        assert len(entries) == BACKLOG
        assert entries[0][58].startswith("5 trades were skipped")


@in_a_loop
async def test_after_a_kill_numbers_go_on_and_market_data_is_gap_filled(tmp_path):
    async with publishing(data_dir=str(tmp_path)) as rig:
        await (first := Subscriber(rig)).ask("V", request())
        await trade(rig, (1, 100, 10), (2, 100, 10))
        await first.news()
        await first.ask("D", f"11=a|55=TEST|54=1|38=100|40=2|44=9|60={fix.now()}|")
        assert [picked(m, 34, 35) for m in first.received] == [("1", "A"), ("2", "W"), ("3", "X"), ("4", "8")]
    async with publishing(data_dir=str(tmp_path)) as rig:
        client = Subscriber(rig, sequence=first.sequence)
        again = await client.ask("2", "7=2|16=4|") + await client.news()
        assert client.received[0][34] == "5"
        assert [picked(m, 34, 35, 36) for m in again] == [("2", "4", "4"), ("4", "8", None)]
        assert (await client.ask("V", request(kinds="B")))[0].rows(271) == [("100",)]


@in_a_loop
async def test_any_symbol_lists_what_is_asked_for():
    async with publishing(any_symbol=True) as rig:
        client = Subscriber(rig)
        assert [picked(m, 35, 55) for m in await client.ask("V", request(symbols=["NOVEL"]))] == [("W", "NOVEL")]
        assert "NOVEL" in rig.exchange.market.symbols
        assert picked((await client.ask("V", request("n", ["no good"])))[0], 35, 281) == ("Y", "0")


def test_a_post_is_answered_after_its_market_data_is_out(configured, raw):
    exchange = configured("")
    client = stock.connect(raw, exchange, "4.4")
    assert client.ask("e", {324: "s", 55: "ZVZZT", 263: 1})[326] == "17"
    exchange.halt("ZVZZT")
    client.socket.setblocking(False)
    assert client.receive()[326] == "2"
