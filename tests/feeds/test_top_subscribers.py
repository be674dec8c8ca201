"""Our own subscribers to TOP and Last Sale, on real sockets."""

from decimal import Decimal

import pytest

from bzxsim import AsyncExchange, TopSubscriber
from bzxsim.wire import messages as m

pytestmark = pytest.mark.bzx(feed=["line-b", "top", "last-sale"], start="10:00")
TEN = 36_000 * 10**9


def test_both_follow_the_market_into_the_next_day_and_through_a_reset(bzx):
    bzx.enter_order("TEST", "buy", 300, "99.99")
    top, sales = bzx.subscribe("top_tcp"), bzx.subscribe("last_sale_tcp")
    assert [type(message) for message in top.messages()] == [m.TopSpin, m.SpinDone]
    assert top.book.levels("TEST", "B") == [(Decimal("99.99"), 300)]

    bzx.advance_by(1.5)
    bzx.enter_order("TEST", "sell", 100, "99.99")
    price, time = Decimal("99.99"), TEN + 1_500_000_000
    trade = m.TopTrade("TEST", price, 100, 100, time_ns=time)
    assert top.messages() == [m.BidUpdate("TEST", price, 200, time_ns=time), trade]
    assert top.book.trades == {"TEST": trade}
    name = bzx.subscribe("depth_tcp").wait_for(m.OrderExecuted).execution_id
    bzx.break_trade(name)
    assert sales.messages() == [
        m.LastSale(100, "TEST", price, name, sequence=1, time_ns=time),
        m.TradeBreak(name, sequence=2, time_ns=time),
    ]
    assert top.wait_for(m.TopTrade).volume == 0

    for start_again in (lambda: bzx.advance_to("10:00", "2016-06-16"), bzx.reset):
        start_again()
        top.messages()
        assert (top.book.orders, top.book.trades) == ({}, {})
        bzx.enter_order("TEST", "buy", 300, "99.99")
        bzx.enter_order("TEST", "sell", 50, "99.99")
        assert top.messages()[-1].volume == 50
        assert [(type(each), each.sequence) for each in sales.messages()] == [(m.EndOfSession, 0), (m.LastSale, 1)]


async def test_messages_waits_for_what_a_delay_holds_back_and_a_series_has_its_feed_symbol(bzx):
    async with AsyncExchange(bzx.addresses["http"]) as exchange:
        series = (await exchange.add_series("TEST", "2016-12-16", "call", 100)).symbol
        top = await exchange.subscribe("top_tcp")
        await top.messages()
        await exchange.fault("delay", "top_tcp", seconds=0.05)
        await exchange.enter_order(series, "sell", 5, "1.05")
        assert await top.messages() == [m.AskUpdate(series, Decimal("1.05"), 5, time_ns=TEN)]
        async with await TopSubscriber.connect(bzx.addresses["top_tcp"], spin=False) as unspun:
            await exchange.halt("TEST")
            assert await anext(unspun) == m.TradingStatus("TEST", "H", "0", time_ns=TEN)
