"""A member's requests, on each side of every limit."""

import datetime

import pytest

from engine import commands as c
from engine import events as e
from engine.state.member import REMEMBERED_IDS, Alias
from engine.values.listing import CLASS_TICKS, SecurityType, Series
from engine.values.reasons import Refusal
from engine.values.symbols import likely_meant
from engine.values.terms import OrderType, Peg, Routing, Side
from engine.view import MarketView
from gateway.settings.model import Schedule
from gateway.settings.trading_days import trading_day
from tests.engine.harness import GTX, IOC, ON_CLOSE, Market, only, units


@pytest.mark.parametrize(
    ("shares", "price", "answer"),
    [
        (0, "10.00", "rejected: invalid"),
        (1, "10.00", "accepted 10.00"),
        (999_999, "10.00", "accepted 10.00"),
        (1_000_000, "10.00", "rejected: too_large"),
        (100, "0.00", "rejected: invalid"),
        (100, "0.0001", "accepted 0.0001"),
        (100, "0.9999", "accepted 0.9999"),
        (100, "1.0001", "rejected: invalid"),
        (100, "999999.99", "accepted 999999.99"),
        (100, "1000000.00", "rejected: invalid"),
    ],
)
def test_the_ends_of_size_and_price(shares, price, answer):
    assert Market().buy("b", shares, price)[0] == f"b {answer}"


@pytest.mark.parametrize(
    ("field", "taken", "refused", "others"),
    [
        ("max_remove_percent", 100, 101, {"routing": Routing.PARTIAL_POST_ONLY}),
        ("max_floor", 999_999, 1_000_000, {}),
        ("min_shares", 999_999, 1_000_000, {"hidden": True}),
        ("display_range", 200, 300, {"max_floor": 300}),
        ("display_range", 100, 150, {"max_floor": 300}),
        ("discretion", "99.99", "100.00", {}),
        ("discretion", "0.01", "0.005", {}),
        ("hidden", False, True, {"discretion": "0.01"}),
        ("peg_offset", "999999.99", "1000000.00", {"peg": Peg.PRIMARY, "hidden": True}),
        ("tif", IOC, GTX, {"routing": Routing.ROUTABLE, "skips_last_look": True}),
        ("routing", Routing.ROUTABLE, Routing.BOOK_ONLY, {"tif": IOC, "skips_last_look": True}),
    ],
)
def test_each_instruction_is_taken_up_to_its_limit(field, taken, refused, others):
    m = Market()
    assert m.buy("taken", 1000, "10.00", **{field: taken}, **others)[0].startswith("taken accepted")
    assert m.buy("refused", 1000, "10.00", **{field: refused}, **others) == ["refused rejected: invalid"]


@pytest.mark.parametrize(
    "more", [{"order_type": OrderType.LIMIT}, {"order_type": OrderType.STOP_LIMIT, "stop_price": "11"}]
)
def test_a_limit_order_needs_a_price(more):
    assert Market().buy("b", 100, **more) == ["b rejected: invalid"]


@pytest.mark.parametrize(("day", "answer"), [(15, "accepted 2.00"), (14, "rejected: unknown_symbol")])
def test_a_series_trades_through_its_expiry_date(day, answer):
    series = Series("XYZ", datetime.date(2016, 6, day), True, units("10.00"))
    m = Market(kind=SecurityType.OPTION, listed=False, series=series, ticks=CLASS_TICKS["standard"])
    assert m.buy("b", 10, "2.00")[0] == f"b {answer}"


@pytest.mark.parametrize(
    ("time", "scope", "cancelled"),
    [
        ("15:54:59.999999", {}, ["day", "moc"]),
        ("15:55", {}, ["day"]),
        ("11:00", {"auction_orders": False}, ["day"]),
        ("11:00", {"symbol": "XYZ"}, ["day", "moc"]),
        ("11:00", {"symbol": "OTHER"}, []),
        ("11:00", {"sides": (Side.BUY,)}, ["day", "moc"]),
        ("11:00", {"sides": (Side.SELL, Side.SHORT)}, []),
        ("11:00", {"client_order_id": "moc"}, ["moc"]),
    ],
)
def test_the_exchange_cancels_only_what_is_named_and_not_locked_in(time, scope, cancelled):
    m = Market()
    m.buy("day", 100, "10.00")
    m.buy("moc", 100, None, ON_CLOSE)
    m.to(time)
    lines = m.apply(c.CancelAll("me", "disconnected", **scope))
    assert only("cancelled", lines) == [f"{name} cancelled: administrative" for name in cancelled]


def test_a_day_order_that_is_replaced_by_a_market_order_becomes_ioc():
    m = Market()
    m.buy("day", 100, "10.00")
    m.buy("stop", 100, None, stop_price="11.00")
    m.replace("day", "market", order_type=OrderType.MARKET)
    assert m.events[0].terms.handling.time_in_force is IOC
    m.replace("stop", "stop limit", price="11.00", order_type=OrderType.STOP_LIMIT)
    assert m.events[0].terms.handling.regular_session_only


def test_a_replace_may_keep_its_id_only_to_lower_the_size():
    m = Market()
    m.buy("b", 200, "10.00")
    assert m.replace("b", "b", 200) == ["b cancel rejected: duplicate"]
    assert m.replace("b", "b", 199) == ["b replaced, 199 left 10.00", "reduce b 1"]


@pytest.mark.parametrize(
    ("old", "new", "first"),
    [
        (Side.SELL, Side.SHORT_EXEMPT, "changed"),
        (Side.SHORT, Side.SHORT, "changed"),
        (Side.SELL, Side.SHORT, "other"),
        (Side.SHORT, Side.SELL, "other"),
    ],
)
def test_under_a_restriction_only_a_change_to_or_from_short_loses_priority(old, new, first):
    m = Market()
    m.restrict()
    m.order("s", old, 100, "10.00")
    m.sell("other", 100, "10.00")
    m.replace("s", "changed", side=new)
    assert m.buy("b", 100, "10.00")[1] == f"{first} filled 100 at 10.00"


def test_every_id_that_a_member_has_used_is_known():
    m = Market()
    m.buy("live", 100, "10.00")
    m.buy("rejected", 0, "10.00")
    m.apply(c.Cancel("me", "request", "nothing"))
    m.cancel("nothing")
    ids = ["live", "rejected", "request", "nothing", ""]
    assert [name for name in ids if MarketView(m.engine).has_seen("me", name)] == ["live", "rejected", "request"]


def test_a_refused_request_does_not_erase_the_finished_order_whose_id_it_uses():
    m = Market()
    m.buy("done", 100, "10.00", IOC)
    m.buy("done", 0, "10.00")
    m.apply(c.Cancel("me", "done", "nothing"))
    assert m.cancel("done") == ["done cancel rejected: too_late"]


def test_the_oldest_id_is_forgotten_only_when_there_is_one_too_many():
    ledger = Market().engine.ledger
    member = ledger.members["me"]
    for number in range(REMEMBERED_IDS):
        ledger.remember("me", str(number))
    assert member.has_seen("0")
    ledger.remember("me", "one more")
    assert (member.has_seen("0"), member.has_seen("1")) == (False, True)


def test_the_oldest_alias_is_forgotten_only_when_there_is_one_too_many():
    ledger = Market().engine.ledger
    member = ledger.members["me"]
    for number in range(REMEMBERED_IDS):
        ledger.add_alias("me", str(number), Alias("order", False))
    assert "0" in member.aliases
    ledger.add_alias("me", "one more", Alias("order", False))
    assert ("0" in member.aliases, "1" in member.aliases) == (False, True)


def traded():
    m = Market()
    m.sell("s", 300, "10.00")
    m.buy("b", 100, "10.00")
    return m, tuple(event for event in m.events if isinstance(event, e.Executed))


def amended(m):
    return [(x.terms.client_order_id, x.leaves, x.filled, x.price) for x in m.events if isinstance(x, e.TradeAmended)]


def test_a_broken_trade_gives_no_shares_back_and_stays_broken():
    m, trade = traded()
    m.replace("s", "smaller", 250)
    m.buy("b", 700, "9.00")  # another order, under the finished one's id
    assert m.apply(c.AmendTrade(trade, None)) == []
    assert amended(m) == [("smaller", 150, 100, None), ("b", 0, 100, None)]
    with pytest.raises(Refusal, match="already broken"):
        m.apply(c.AmendTrade(trade, units("10.01")))


def test_a_break_restates_totals_that_an_earlier_releases_correction_left_alone():
    m, trade = traded()
    m.apply(c.AmendTrade(trade, units("9.99")))
    m.apply(c.AmendTrade(trade, None, restates=True))
    assert [(x.leaves, x.filled, x.notional) for x in m.events if isinstance(x, e.TradeAmended)] == [
        (200, 0, 0),
        (0, 0, 0),
    ]


def test_a_correction_prints_the_trade_again_at_another_price():
    m, trade = traded()
    for price, why in (("10.00", "already 10.00"), ("0.00", "must be from")):
        with pytest.raises(Refusal, match=why):
            m.apply(c.AmendTrade(trade, units(price)))
    assert m.apply(c.AmendTrade(trade, units("9.99"))) == ["trade 100 at 9.99"]
    assert amended(m) == [("s", 200, 100, units("9.99")), ("b", 0, 100, units("9.99"))]


def test_the_view_tells_open_orders_from_finished_ones_and_one_owner_from_another():
    m, (resting, incoming) = traded()
    view = MarketView(m.engine)
    assert (view.order(resting.order_id).leaves, view.order(incoming.order_id)) == (200, None)
    assert (view.find_open("me", "s").leaves, view.find_open("me", "b")) == (200, None)
    assert (view.find("me", "b").filled, view.find("me", "nothing")) == (100, None)
    for owner, count in ((None, 1), ("me", 1), ("another", 0)):
        assert len(list(view.orders(owner))) == len(view.all_open_ids(owner)) == view.count_open(owner) == count
    assert (view.ranked("me", "s"), view.ranked("me", "b")) == (units("10.00"), None)
    assert (view.spelling("XYZ"), view.spelling("OTHER")) == ("XYZ", None)


def test_fills_add_up_and_each_has_an_id_of_its_own():
    m = Market()
    m.sell("s", 100, "10.00")
    m.sell("t", 200, "10.01")
    m.buy("b", 300, "10.01")
    fills = [event for event in m.events if isinstance(event, e.Executed)]
    assert (fills[-1].filled, fills[-1].notional) == (300, units("3002.00"))
    assert [fill.execution_id for fill in fills] == [1, 2, 3, 4]


def test_a_fill_at_the_stroke_of_midnight_is_one_of_the_new_day():
    hours = Schedule(start=datetime.time(0))
    m = Market(day=trading_day(datetime.date(2016, 6, 15), hours))
    m.buy("kept", 300, "10.00", GTX, overnight=True, standard=True)
    m.apply(c.Advance(m.engine.ledger.day.end))
    day = trading_day(datetime.date(2016, 6, 16), hours)
    m.apply(c.StartDay(day, day.midnight))
    m.sell("s", 100, "10.00")
    m.apply(c.AmendTrade(tuple(x for x in m.events if isinstance(x, e.Executed)), None))
    order = MarketView(m.engine).find("me", "kept")
    assert (order.filled, order.terms.past.earlier_fills) == (0, 0)


@pytest.mark.parametrize(("name", "meant"), [("brk/b", "BRK.B"), ("BRKB", "BRK.B"), ("BRKA", None)])
def test_an_unknown_symbol_is_matched_to_one_that_differs_in_case_or_joint(name, meant):
    assert likely_meant(name, {"BRK.B"}) == meant


def test_a_cancel_with_no_client_order_id_names_its_order_by_our_id():
    m, (resting, _) = traded()
    assert m.apply(c.Cancel("me", "request", "", resting.order_id)) == ["s cancelled: user", "delete s"]


def test_a_replace_can_take_a_pegs_limit_away_with_a_price_of_zero():
    m = Market()
    m.away("10.00", "10.10")
    m.buy("peg", 100, "9.00", peg=Peg.PRIMARY, hidden=True)
    m.buy("limit", 100, "9.00")
    assert m.replace("peg", "free", price="0") == ["free replaced, 100 left 10.00/unseen"]
    assert m.replace("limit", "free too", price="0") == ["limit cancel rejected: invalid"]


def partly_filled(shares, **handling):
    """An order of 300 shares in standard states, and an outside party's fill of it."""
    m = Market()
    m.buy("b", 300, "10.00", GTX, standard=True, **handling)
    m.apply(c.Fill("me", "b", shares))
    return m, tuple(event for event in m.events if isinstance(event, e.Executed))


@pytest.mark.parametrize(
    ("filled", "size", "answer"),
    [
        (300, 301, "larger replaced, 1 left 10.00"),
        (300, 300, "b cancel rejected: too_late"),
        (299, 301, "b cancel rejected: too_late"),
    ],
)
def test_only_a_larger_size_revives_an_order_and_only_one_that_filled(filled, size, answer):
    m, _ = partly_filled(filled)
    m.cancel("b")
    assert m.replace("b", "larger", size)[0] == answer


@pytest.mark.parametrize(("refused", "taken"), [(0, 1), (200, 199)])
def test_the_exchange_declines_from_one_share_to_all_but_one(refused, taken):
    m, _ = partly_filled(100)
    with pytest.raises(Refusal, match="200 open shares"):
        m.apply(c.Decline("me", "b", refused))
    assert m.apply(c.Decline("me", "b", taken))[-1] == f"reduce b {taken}"


def test_a_fill_can_be_corrected_up_to_the_whole_order():
    m, trade = partly_filled(100)
    with pytest.raises(Refusal, match="only 200 more"):
        m.apply(c.AmendTrade(trade, units("10.00"), 301))
    m.apply(c.AmendTrade(trade, units("10.00"), 300))
    assert amended(m) == [("b", 0, 300, units("10.00"))]


def test_a_break_of_an_earlier_days_fill_is_taken_off_the_earlier_days_total():
    m, trade = partly_filled(100, overnight=True)
    m.next_day("10:00")
    m.apply(c.Fill("me", "b", 50))
    m.apply(c.AmendTrade(trade, None))
    order = MarketView(m.engine).find("me", "b")
    assert (order.filled, order.terms.past.earlier_fills) == (50, 0)


def test_an_order_that_is_done_for_the_day_is_not_filled_and_a_cancel_ends_that_state():
    m, _ = partly_filled(100, overnight=True)
    m.to("16:00")
    with pytest.raises(Refusal, match="done for the day"):
        m.apply(c.Fill("me", "b"))
    assert m.cancel("b") == ["b cancelled: user"]
    assert not m.events[0].terms.past.lapsed


def test_a_broken_trade_keeps_the_price_to_which_it_was_corrected():
    m, trade = traded()
    view, prices = MarketView(m.engine), []
    for price in ("9.99", "9.98", None):
        m.apply(c.AmendTrade(trade, units(price)))
        prices.append(view.amendment(trade[0].match_id).broken_at)
    assert prices == [None, None, units("9.98")]


@pytest.mark.parametrize(("before", "kept"), [(1, [1]), (2, [])])
def test_a_break_is_forgotten_only_if_its_execution_is_numbered_below_the_mark(before, kept):
    m, trade = traded()
    m.apply(c.AmendTrade(trade, None))
    m.apply(c.ForgetTrades(before))
    assert list(MarketView(m.engine).amendments) == kept


def test_the_view_finds_a_finished_order_by_any_id_that_it_has_had():
    m = Market()
    m.buy("first", 100, "10.00")
    m.replace("first", "second", 200)
    m.apply(c.Cancel("me", "request", "second"))
    view, order_id = MarketView(m.engine), m.events[0].order_id
    ids = ["first", "second", "request"]
    assert [view.trace("me", name).id for name in ids] == [order_id] * 3
    assert view.trace("me", "nothing") is None
    assert [name for name in ids if view.names_a_cancel("me", name)] == ["request"]
    assert [view.cancelled_as("me", name) for name in ids] == ["", "request", ""]
    assert [order.id for order in view.newest_finished("me", lambda terms: True)] == [order_id]
    assert view.finished(order_id).id == view.finished(order_id, "me").id == order_id
    assert view.finished(order_id, "another") is view.finished(order_id + 1) is None


@pytest.mark.parametrize(("size", "named"), [(301, True), (300, False)])
def test_a_detailed_replace_names_the_feed_id_only_of_a_reserve_order_that_grows(size, named):
    m = Market()
    m.buy("b", 300, "10.00", max_floor=100, detailed=True)
    m.replace("b", "higher", size, "10.01")
    replaced, moved = m.events
    assert replaced.secondary_order_id == (moved.feed_id if named else 0)
