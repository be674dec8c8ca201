"""The day, halts and the operator, at the very instants where a rule changes."""

import datetime

import pytest

from engine import commands as c
from engine.commands import ExtensionCause as Cause
from engine.snapshot import ChangeCollector
from engine.values.dice import Dice
from engine.values.listing import Listing, SecurityType, Series
from engine.values.reasons import Refusal
from engine.values.schedule import MINUTE, TradingSession
from engine.values.terms import Peg
from engine.view import MarketView
from tests.engine.harness import DAY, GTD, GTX, ON_CLOSE, RHO, Market, only, units


def quote_only(time):
    m = Market(time)
    m.halt()
    m.resume()
    return m


def test_a_session_includes_its_start_and_excludes_its_end():
    starts = [DAY.start, DAY.open, DAY.close, DAY.end]
    assert [DAY.session_at(time - 1) for time in starts] == list(TradingSession)[:-1]
    assert [DAY.session_at(time) for time in starts] == list(TradingSession)[1:]


def test_the_clock_may_stand_still_but_not_go_back():
    m = Market("10:00")
    assert m.to("10:00") == []
    with pytest.raises(Refusal, match="never goes backward"):
        m.to("09:59:59.999999")


def test_a_day_starts_only_once_the_last_has_ended():
    m = Market("16:59:59.999999")
    with pytest.raises(Refusal, match="only after"):
        m.apply(c.StartDay(DAY, DAY.end))
    assert m.to("17:00") == ["day ended"]
    with pytest.raises(Refusal, match="only after"):
        m.apply(c.StartDay(DAY, DAY.end - 1))
    assert m.apply(c.StartDay(DAY, DAY.end)) == ["day ended"]


@pytest.mark.parametrize(
    ("time", "summaries"),
    [
        ("09:30", ["summary opening 0 at 10.00"]),
        ("09:30:00.000001", []),
        ("16:00", ["summary closing 0 at 10.00"]),
        ("16:00:00.000001", []),
    ],
)
def test_a_day_that_starts_at_an_auction_still_has_it(time, summaries):
    assert only("summary", Market(time).opening) == summaries


@pytest.mark.parametrize("time", ["07:59:59.999999", "17:00"])
def test_no_status_goes_out_outside_the_day(time):
    assert Market(time).halt() == []


def test_an_unlisted_symbol_closes_at_its_last_sale_with_no_auction():
    m = Market(listed=False)
    m.tape("10.50")
    assert m.to("16:00") == []
    assert m.status.official_close == units("10.50")
    assert Market("16:00:00.000001", listed=False).status.official_close is None


@pytest.mark.parametrize(
    ("expiry", "then"),
    [("16:59:59.999999", ["peg repriced 9.90/unseen"]), ("17:00", ["peg cancelled: expired", "day ended"])],
)
def test_a_peg_follows_an_expiry_unless_the_day_ends_with_it(expiry, then):
    m = Market("16:30")
    m.away("9.90", "10.10")
    m.buy("gtd", 100, "10.00", GTD, expires_at=m.time(expiry))
    m.buy("peg", 100, None, GTX, peg=Peg.PRIMARY, hidden=True)
    assert m.to(expiry) == ["gtd cancelled: expired", "delete gtd", *then]


def option(symbol, strike):
    series = Series("XYZ", datetime.date(2016, 6, 17), True, units(strike))
    return Listing(symbol, units("1.00"), SecurityType.OPTION, listed=False, series=series)


def test_a_symbol_or_a_series_is_listed_only_once():
    m = Market()
    m.apply(c.AddListings((option("A", "10"), option("B", "11"), Listing("C", 100), Listing("D", 100))))
    for twice in ([option("E", "10")], [option("E", "12"), option("F", "12")], [option("E", "12"), option("E", "13")]):
        with pytest.raises(Refusal, match="already exists"):
            m.apply(c.AddListings(tuple(twice)))
    assert list(MarketView(m.engine).symbols) == ["XYZ", "A", "B", "C", "D"]


def test_an_away_size_is_at_least_one_share():
    m = Market()
    for sized in (
        lambda n: c.SetAwayQuote("XYZ", units("9.00"), None, n),
        lambda n: c.AwayPrint("XYZ", units("10"), n),
    ):
        assert m.apply(sized(1)) == []
        with pytest.raises(Refusal, match="above zero"):
            m.apply(sized(0))


def test_the_whole_market_halts_and_resumes_but_for_an_ipo():
    def states():
        return [security.status.state for security in m.engine.securities.values()]

    m = Market()
    m.apply(c.AddListings((Listing("ABC", units("5.00")),)))
    m.ipo(start="11:00")
    m.apply(c.Halt("ABC"))
    assert states() == ["trading", "halted", "halted"]
    m.apply(c.Halt(None))
    assert states() == ["halted", "halted", "halted"]
    m.apply(c.Resume(None))
    assert states() == ["quote_only", "quote_only", "halted"]


def test_only_a_symbol_with_a_quote_only_period_counts_as_reopened():
    assert MarketView(Market().engine).reopened == set()
    assert MarketView(quote_only("11:00").engine).reopened == {"XYZ"}


@pytest.mark.parametrize(("refused", "taken"), [("16:30", "16:30:00.000001"), ("17:00", "16:59:59.999999")])
def test_a_halt_auction_is_set_after_now_and_before_the_end_of_the_day(refused, taken):
    m = Market("16:30")
    m.halt()
    with pytest.raises(Refusal, match="Halt Auction must be"):
        m.resume(refused)
    m.resume(taken)
    assert only("summary", m.to(taken)) == ["summary halt 0 at 10.00"]


@pytest.mark.parametrize(("refused", "taken"), [(0, 1), (25 * MINUTE, 25 * MINUTE - 1)])
def test_an_extension_is_above_zero_and_ends_within_the_day(refused, taken):
    m = quote_only("16:30")
    with pytest.raises(Refusal, match="an extension must"):
        m.apply(c.Extend("XYZ", Cause.OPERATOR, refused))
    m.apply(c.Extend("XYZ", Cause.OPERATOR, taken))
    assert m.status.reopening.at == m.time("16:35") + taken


def test_an_auction_cannot_be_moved_to_the_end_of_the_day():
    m = Market()
    with pytest.raises(Refusal, match="until before 17:00"):
        m.move("17:00")
    assert m.move("16:59:59.999999") == ["notice moved"]


def test_the_end_of_the_day_calls_off_an_auction_that_was_extended_to_it():
    m = quote_only("16:50")
    m.buy("market", 100)
    assert m.to("16:55") == ["notice market_orders 300 s", "status quote_only"]
    m.sell("s", 100, "10.00", GTX)
    assert m.to("17:00") == ["market cancelled: expired", "s cancelled: expired", "status halted", "day ended"]


def test_an_indicative_price_that_appears_or_vanishes_has_not_moved():
    appears, vanishes = quote_only("11:00"), quote_only("11:00")
    for m in (appears, vanishes):
        m.buy("b", 100, "10.00")
    vanishes.sell("s", 100, "10.00")
    for m in (appears, vanishes):
        m.to("11:04:59")
    appears.sell("s", 100, "10.00")
    vanishes.cancel("s")
    assert only("summary", appears.to("11:05")) == ["summary halt 100 at 10.00"]
    assert only("summary", vanishes.to("11:05")) == ["summary halt 0 at 10.00"]


@pytest.mark.parametrize(
    ("now", "length", "kind"),
    [
        ("15:49:59.999999", MINUTE, "halt"),
        ("15:50", MINUTE, "volatility_closing"),
        ("15:46", 9 * MINUTE - 1, "halt"),
        ("15:46", 9 * MINUTE, "volatility_closing"),
    ],
)
def test_a_halt_auction_gives_way_if_extended_from_1550_or_to_1600(now, length, kind):
    m = quote_only("15:46")
    m.to(now)
    m.apply(c.Extend("XYZ", Cause.OPERATOR, length))
    assert only("summary", m.to("16:00"))[0] == f"summary {kind} 0 at 10.00"


@pytest.mark.parametrize(("to", "kinds"), [("15:59:59.999999", ["halt", "closing"]), ("16:00", ["volatility_closing"])])
def test_a_halt_auction_gives_way_if_moved_to_1600(to, kinds):
    m = quote_only("15:40")
    m.move(to)
    assert only("summary", m.to("16:00")) == [f"summary {kind} 0 at 10.00" for kind in kinds]


def test_a_moved_halt_auction_leaves_the_close_where_it_is():
    m = quote_only("11:00")
    m.move("11:10")
    assert only("summary", m.to("15:59:59")) == ["summary halt 0 at 10.00"]


def test_a_moved_volatility_closing_auction_takes_the_close_with_it():
    m = Market("15:51")
    m.buy("day", 100, "9.00")
    m.halt()
    m.move("16:05")
    assert m.to("16:04:59.999999") == []
    assert m.to("16:05")[:2] == ["summary volatility_closing 0 at 10.00", "day cancelled: expired"]


def test_a_late_rho_order_joins_a_reopening_at_its_own_limit():
    m = Market("09:29")
    m.quote("9.90", "10.10")
    assert m.buy("rho", 100, "10.05", RHO) == ["rho accepted 9.90/unseen"]
    m.halt()
    m.to("09:30")
    assert m.prices("rho") == "10.05/unseen"


def test_updates_keep_their_distance_from_a_moved_close():
    m = Market("15:00")
    m.move("15:30")
    assert m.to("15:24:59.999999", updates=True) == []
    assert len(m.to("15:25", updates=True)) == 1


def test_updates_keep_their_beat_in_a_day_that_starts_among_them():
    m = Market("15:55:01")
    assert only("update", m.opening) == m.to("15:55:04.999999", updates=True) == []
    assert len(m.to("15:55:05", updates=True)) == 1


def test_an_opening_auction_cannot_be_moved_to_the_closing_cutoff():
    m = Market("09:00")
    with pytest.raises(Refusal, match="until before 15:55"):
        m.move("15:55")
    assert m.move("15:54:59.999999") == ["notice moved"]


def test_the_day_orders_of_a_halted_symbol_still_end_at_the_close():
    m = Market("11:00")
    m.buy("day", 100, "9.00")
    m.halt()
    assert m.to("16:00") == ["summary closing 0 at 10.00", "day cancelled: expired", "delete day"]


def test_the_view_shows_the_next_auction_until_there_is_none():
    m = Market("15:00")
    symbol = MarketView(m.engine).symbol("XYZ")
    m.buy("b", 100, "10.00", ON_CLOSE)
    m.sell("s", 100, "10.00", ON_CLOSE)
    assert (symbol.next_auction().at, symbol.coming_auction().shares) == (DAY.close, 100)
    m.to("16:00")
    assert (symbol.next_auction(), symbol.coming_auction()) == (None, None)
    assert list(symbol.coming_auction_in_steps()) == []


def test_a_restriction_holds_through_the_next_day_and_no_longer():
    m = Market()
    symbol = MarketView(m.engine).symbol("XYZ")
    m.restrict()
    for restricted, price in ((True, "10.01"), (False, "10.00")):
        m.next_day("10:00")
        m.away("10.00", "10.10")
        assert symbol.short_sale_restricted is restricted
        assert m.short("s", 100, "10.00", hidden=True) == [f"s accepted {price}/unseen"]


def test_a_refused_resumption_says_what_the_symbol_is_doing():
    for m, doing in ((Market(), "trading"), (quote_only("11:00"), "already in its Quote-Only Period")):
        with pytest.raises(Refusal, match=f"not halted: it is {doing}"):
            m.resume()


@pytest.mark.parametrize(("time", "advice"), [("16:59:59.999999", "resume it first"), ("17:00", "no more auctions")])
def test_a_halted_symbol_has_an_auction_to_come_until_the_day_ends(time, advice):
    m = Market("16:30")
    m.halt()
    m.to(time)
    with pytest.raises(Refusal, match=advice):
        m.move(None)


def test_the_view_tells_which_symbols_trade_have_traded_and_are_restricted():
    m = Market()
    m.apply(c.AddListings((Listing("ABC", units("5.00")),)))
    m.apply(c.Halt("ABC"))
    m.tape("9.00")
    view = MarketView(m.engine)
    assert view.trading_symbols() == {"XYZ"}
    assert [name for name in view.symbols if view.symbol(name).has_traded] == ["XYZ"]
    assert [each.symbol for each in view.all_states() if each.short_sale_restricted] == ["XYZ"]


def test_a_stored_change_leaves_out_the_notices_that_are_stored_already():
    m = quote_only("11:00")
    collector = ChangeCollector(m.engine)
    m.engine.apply(c.AwayPrint("XYZ", units("10.00"), 100))
    (change,) = collector.collect().securities
    assert (len(m.status.notices), len(change.status.notices)) == (1, 0)


@pytest.mark.parametrize(("percent", "outcome"), [(0, False), (100, True)])
def test_no_chance_never_comes_up_and_a_full_one_always(percent, outcome):
    assert {Dice(seed, "key").chance(percent) for seed in range(1000)} == {outcome}


@pytest.mark.parametrize(("start", "state"), [("10:00", "quote_only"), ("10:00:00.000001", "halted")])
def test_an_ipo_is_shown_as_halted_only_if_its_quoting_starts_later(start, state):
    assert only("status", Market("10:00").ipo(start=start)) == [f"status {state}"]
