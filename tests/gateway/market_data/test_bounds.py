"""What one subscriber can cost the others. Work is counted, and never timed."""

import gc
import random

import pytest
from msgspec.structs import replace

from engine import commands as c
from engine.values.rules import Edition
from engine.values.terms import Side, Terms
from engine.view import MarketView, SymbolView
from feeds.slices import PART, at_once
from gateway.core import day_totals
from gateway.review.live import review_sessions
from gateway.sessions.fix.inquiries.subscriptions import entries, subscriber
from gateway.sessions.fix.inquiries.subscriptions.levels import Page
from gateway.sessions.fix.inquiries.subscriptions.sources import BACKLOG, Source
from gateway.sessions.fix.inquiries.subscriptions.status_sources import Phases
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import LastSale, SymbolMarketData
from gateway.sessions.fix.inquiries.subscriptions.watches import BookWatch
from gateway.settings.loading import load_settings
from gateway.settings.model import Schedule
from gateway.settings.trading_days import next_trading_date, trading_day
from tests.gateway.market_data.subscriber import Book, Subscriber, publishing, request
from tests.gateway.market_data.test_subscriptions import _names, trade
from tests.support import picked


def count_calls(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(None) or real(*arguments))
    return calls


def alive(kind):
    gc.collect()
    return [each for each in gc.get_objects() if isinstance(each, kind)]


def limited(**limits):
    settings = load_settings()
    return replace(settings, limits=replace(settings.limits, **limits))


async def enter(rig, cents, side=Side.BUY, symbol="ZVZZT"):
    """An order for 100 shares at each price."""

    def script():
        for each in cents:
            yield Terms("api", str(next(_names)), symbol, side, 100, each * 100)

    await rig.exchange.queue.run(script())


async def logged_on(rig, *names):
    clients = [Subscriber(rig, name) for name in names]
    await rig.settle()
    return clients


async def heartbeats_before_the_answer(client, other):
    """How often another session is served before the first message of `client` comes."""
    count = 0
    while not client.unread():
        other.send("1", "112=t|")
        await client.rig.exchange.queue.caught_up()
        count += len(other.unread())
    return count


async def break_trades(rig, count):
    await enter(rig, [1000] * count)
    await enter(rig, [1000] * count, Side.SELL)
    executions = list(rig.exchange.history.all_executions())[-2 * count :]

    def script():
        for pair in zip(executions[::2], executions[1::2], strict=True):
            yield c.AmendTrade(pair, None)

    await rig.exchange.queue.run(script())


async def test_a_request_for_trades_reads_nothing_of_yesterday_and_today_only_once(monkeypatch):
    async with publishing(any_symbol=True) as rig:
        client, day = Subscriber(rig), rig.exchange.market.day
        await break_trades(rig, 1000)
        await rig.apply(c.Advance(day.end))
        following = trading_day(next_trading_date(day.date), Schedule(), Edition.Y2016)
        await rig.apply(c.StartDay(following, following.start))
        await break_trades(rig, 50)
        await trade(rig, (1, 300, 10), (2, 300, 10))
        reads, symbols = count_calls(monkeypatch, day_totals, "decode_report"), [f"S{n}" for n in range(19)]
        answers = await client.ask("V", request(symbols=["ZVZZT", *symbols], kinds="2B", mode=0))
        assert [answer.rows(269, 271) for answer in answers] == [[("B", "300"), ("2", "300")]] + [[("B", "0")]] * 19
        assert len(reads) <= 102 + 12  # today's executions, and a binary search among 2,102 for the first
        reads.clear()
        await rig.apply(c.AmendTrade(tuple(rig.exchange.history.all_executions())[-2:], None))
        await rig.apply(c.ForgetTrades(2001))
        answers = await client.ask("V", request(symbols=["ZVZZT", *symbols], kinds="2B", mode=0))
        assert (answers[0].rows(269, 271), len(reads)) == ([("B", "0")], 1)


@pytest.mark.parametrize("kinds", ["0", "2"])
async def test_others_are_served_while_a_book_or_the_days_trades_are_read(interrupted, kinds):
    async with publishing() as rig:
        client, other = await logged_on(rig, "SUB", "OTHER")
        await enter(rig, [1000] * 200)
        await enter(rig, [1000] * 100, Side.SELL)
        client.send("V", request(kinds=kinds, depth=1, mode=0))
        assert await heartbeats_before_the_answer(client, other) > 10


@pytest.mark.parametrize("seed", range(3))
async def test_a_book_that_changes_while_it_is_read_comes_out_right(interrupted, seed):
    dice = random.Random(seed)
    async with publishing() as rig:
        [client], book, market = await logged_on(rig, "SUB"), Book(), rig.exchange.market
        await enter(rig, [dice.randint(900, 930) for _ in range(300)])
        client.send("V", request(kinds="0"))
        while len(client.received) < 4:
            await rig.apply(c.Cancel("api", str(next(_names)), "", dice.choice(list(market.orders())).id))
            await enter(rig, [dice.randint(900, 930) for _ in range(2)])
            await trade_a_little(rig, dice)
        for message in await client.news():
            book.apply(message)
        orders = list(market.orders())
        prices = sorted({order.ranked for order in orders}, reverse=True)
        sizes = [[order.leaves for order in orders if order.ranked == price] for price in prices]
        assert book.side("0") == [(price, sum(each), len(each)) for price, each in zip(prices, sizes, strict=True)]


async def trade_a_little(rig, dice):
    await rig.apply(Terms("api", str(next(_names)), "ZVZZT", Side.SELL, dice.randint(1, 120), 90_000))


@pytest.mark.parametrize("levels", [1, 1000])
async def test_top_of_book_snapshots_and_churn_read_a_large_book_once(monkeypatch, levels):
    async with publishing() as rig:
        [client], handlers = await logged_on(rig, "SUB"), dict(rig.exchange._outputs.handlers)
        await enter(rig, [1000 - number % levels for number in range(1000)])
        reads = count_calls(monkeypatch, SymbolView, "displayed")
        written = count_calls(monkeypatch, entries, "_level")
        for number in range(130):
            client.send("V", request(number, kinds="01", depth=1, mode=number % 2))
            if number % 2:
                client.send("V", f"262={number}|263=2|")
        best = [("10.00", str(100_000 // levels))]
        assert [answer.rows(270, 271) for answer in await client.news()] == [best] * 130
        assert (len(reads), len(written) <= 130) == (1, True)
        await enter(rig, [1001])
        assert (await client.ask("V", request(kinds="01", depth=1, mode=0)))[0].rows(270) == [("10.01",)]
        await client.ask("5", "")
        assert rig.exchange._outputs.handlers == handlers


@pytest.mark.parametrize("update", [0, 1])
async def test_one_order_does_not_cost_every_level_of_every_subscription(monkeypatch, update):
    async with publishing() as rig:
        [client] = await logged_on(rig, "SUB")
        await enter(rig, range(1, 1001))
        for number in range(20):
            client.send("V", request(number, kinds="0", depth=1000 - number, update=update))
        await client.news()
        assert sum(len(page.levels) for page in alive(Page)) <= 1000 + 20 * PART
        written, sorts = count_calls(monkeypatch, entries, "_level"), count_calls(monkeypatch, Page, "best_first")
        await enter(rig, [1000])
        news = await client.news()
        assert [picked(m.entries[0], 270, 271) for m in news] == [("10.00", "200")] * 20
        # Each has the changed page and its own last page to look at. A snapshot's other pages are already written.
        assert len(sorts) <= 20 * 8
        assert len(written) <= (20 if update else 21 * PART + 20)


async def test_one_that_stops_reading_is_cut_at_its_limit_and_forgotten():
    async with publishing(limited(output_bytes=500_000)) as rig:
        slow, other = await logged_on(rig, "SLOW", "OTHER")
        await enter(rig, range(1, 1001))
        outbox, most = slow.connection.outbox, 0
        slow.connection.pause_writing()
        for number in range(300):
            slow.send("V", request(number, kinds="0"))
            await rig.settle()
            most = max(most, outbox.waiting_bytes)
        assert (slow.connection.ended, 450_000 < most <= 500_000) == (True, True)
        assert alive(Page) == alive(Source) == []
        assert [m[35] for m in await other.ask("1", "112=t|")] == ["0"]


async def test_the_old_books_that_a_stalled_subscriber_keeps_alive_count_toward_its_limit():
    async with publishing(limited(output_bytes=500_000)) as rig:
        [slow] = await logged_on(rig, "SLOW")
        slow.connection.pause_writing()
        for number in range(6):  # each snapshot has about 40 KB, and each version of the book counts for 100 KB
            await enter(rig, range(1, 1001))
            await slow.ask("V", request(number, kinds="0"))
            assert not slow.connection.ended or number > 2
        assert slow.connection.ended


async def test_trades_are_forgotten_once_sent_and_bounded_until_then():
    async with publishing(limited(output_bytes=150_000)) as rig:
        slow, quick = await logged_on(rig, "SLOW", "QUICK")
        for client in (slow, quick):
            await client.ask("V", request(symbols=["ZVZZT", "TEST"], kinds="2"))
        slow.connection.pause_writing()
        for symbol, ended in (("ZVZZT", False), ("TEST", True)):
            for side in (Side.BUY, Side.SELL):
                await enter(rig, [1000] * (BACKLOG + 200), side, symbol)
            assert sum(len(m.entries) for m in await quick.news()) == BACKLOG + 200
            entries._trade.cache_clear()
            assert slow.connection.ended == ended
            assert len(alive(LastSale)) <= (0 if ended else BACKLOG) + 4


async def test_a_post_waits_for_a_modest_subscriber_and_not_for_all_of_a_greedy_ones_data(interrupted, monkeypatch):
    monkeypatch.setattr(subscriber, "AWAITED_BYTES", 5000)
    async with publishing() as rig:
        greedy, modest = await logged_on(rig, "GREEDY", "MODEST")
        await enter(rig, range(981, 1001))
        for number in range(100):
            greedy.send("V", request(number, kinds="0", update=0))
        await greedy.news()
        await modest.ask("V", request(kinds="0"))
        await enter(rig, [1001])
        await rig.exchange.drained()
        assert [m.rows(270) for m in modest.unread()] == [[("10.01",)]]
        heard = len(greedy.unread())
        assert 0 < heard < 50
        while heard < 100:
            await rig.exchange.queue.caught_up()
            heard += len(greedy.unread())


async def test_nothing_follows_the_end_of_a_subscription_that_was_being_updated(interrupted):
    async with publishing() as rig:
        [client] = await logged_on(rig, "SUB")
        await client.ask("V", request(kinds="0"))
        await enter(rig, range(1, 501))
        while not client.unread():
            await rig.exchange.queue.caught_up()
        client.send("V", "262=m|263=2|")
        assert (await client.ask("1", "112=t|"))[-1][35] == "0"
        assert sum(len(m.entries) for m in client.received) < 500


async def test_a_request_for_many_symbols_lets_others_in_and_its_end_leaves_nothing(interrupted):
    async with publishing(any_symbol=True) as rig:
        client, other = await logged_on(rig, "SUB", "OTHER")
        client.send("V", request(symbols=(symbols := [f"S{number}" for number in range(200)])))
        while len(client.received) < 2:
            await rig.exchange.queue.caught_up()
        other.send("1", "112=t|")
        await rig.exchange.queue.caught_up()
        assert (len(other.unread()), len(client.received) < 100) == (1, True)
        assert [m[55] for m in await client.news()] == symbols
        await client.ask("V", "262=m|263=2|")
        assert alive(Source) == []


async def test_a_refused_request_lists_none_of_its_symbols():
    async with publishing(any_symbol=True) as rig:
        client, before = Subscriber(rig), set(rig.exchange.market.symbols)
        for body in (request(symbols=["NOVEL", "no good"]), request(symbols=["NOVEL", "TEST"]) + "167=OPT|"):
            assert [picked(m, 35, 281) for m in await client.ask("V", body)] == [("Y", "0")]
        assert set(rig.exchange.market.symbols) == before


async def test_a_change_of_status_and_a_batch_after_hours_look_at_no_other_symbol(monkeypatch):
    async with publishing() as rig:
        client, market = Subscriber(rig), rig.exchange.market
        await client.ask("V", request(symbols=list(market.symbols), kinds="5"))
        await client.ask("g", "335=t|263=1|")
        scans = count_calls(monkeypatch, MarketView, "trading_symbols")
        for left, symbol in reversed(list(enumerate(market.symbols))):
            await rig.apply(c.Halt(symbol))
            assert [m[340] for m in await client.news()] == ([] if left else ["1"])
        assert scans == []
        await rig.apply(c.Resume("AWAY"))
        await rig.apply(c.Advance(market.day.close))
        assert ("AWAY", "5", "40.00") in [row for m in await client.news() for row in m.rows(55, 269, 270)]
        looks = count_calls(monkeypatch, SymbolMarketData, "has_new_official_price")
        await trade(rig, (1, 100, 9))
        await rig.apply(c.SetOfficialClose("AWAY", 410_000))
        assert looks == []
        assert [m.rows(55, 279, 270) for m in await client.news()] == [[("AWAY", "1", "41.00")]]
        assert len(looks) == 1


async def test_the_sessions_log_does_not_keep_long_snapshots():
    async with publishing() as rig:
        [client] = await logged_on(rig, "SUB")
        await enter(rig, range(1, 1001))
        [snapshot] = await client.ask("V", request(kinds="0", mode=0))
        assert sum(len(entry[3]) for entry in client.connection.session.traffic) < len(snapshot.raw) // 10
        await client.ask("1", "112=next|")
        assert at_once(review_sessions([client.connection.session], 0)).findings == []


@pytest.mark.parametrize(
    ("owner", "name", "kind", "body"),
    [
        (SymbolMarketData, "_add", "V", request()),  # in a listener
        (Phases, "poll", "g", "335=t|263=1|"),  # at the end of a batch
        (BookWatch, "updates", "V", request()),  # in the publisher's turn
    ],
)
async def test_a_fault_costs_one_connection(monkeypatch, owner, name, kind, body):
    async with publishing() as rig:
        victim, other = await logged_on(rig, "VICTIM", "OTHER")
        await victim.ask(kind, body)
        await other.ask("e", "324=s|55=TEST|263=1|")
        with monkeypatch.context() as broken:
            broken.setattr(owner, name, lambda *_: 1 / 0)
            await trade(rig, (1, 100, 10))
            await rig.exchange.drained()
        assert (victim.connection.ended, rig.exchange.market.count_open()) == (True, 1)
        await rig.apply(c.Halt("TEST"))
        assert [m[326] for m in await other.news()] == ["2"]
        assert (await other.ask("V", request(kinds="0")))[0].rows(270) == [("10.00",)]
