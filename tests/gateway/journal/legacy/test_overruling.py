"""A day is written as a release of format 2 would have, and run again under altered rules."""

import pytest

from engine import commands as c
from engine.core import Engine
from engine.pricing import bands
from engine.state.averages import TradeWindow
from engine.values.listing import SecurityType
from engine.values.rules import Edition
from engine.values.terms import Autofill, MarketCloseMatch, StartSession
from gateway.journal.legacy.overruling.overruler import Overruler
from gateway.journal.legacy.released_rules import LATER_FEATURES
from tests.engine.harness import GTX, ON_CLOSE, RHO, Market
from tests.engine.simulation import banded_days, days
from tests.engine.simulation.banded_days import AutofilledDay, BandedDay
from tests.engine.simulation.days import ALTERATIONS, QUICK_SEEDS, SEEDS, UNSEEN, Day, differences, facts
from tests.engine.stored_state import copied


@pytest.fixture(autouse=True)
def rules_of_format_2():
    """The overruler knows nothing of what came later, so no day here may have it."""

    def begin_the_mean_too(begin, ledger, security, price, reopening):
        if price is not None and bands.are_due(ledger, security):
            security.status.window = TradeWindow()
            security.status.window.add(ledger.now, price)
        begin(ledger, security, price, reopening)

    with pytest.MonkeyPatch.context() as patch:
        for feature in LATER_FEATURES:
            patch.setattr(Edition, feature, False)
        patch.setattr(Engine, "_is_market_halted", lambda _: False)
        days.wrap(patch, bands, "begin", begin_the_mean_too)
        yield


@pytest.mark.parametrize("seed", SEEDS)
def test_stored_events_stand_whatever_the_rules_now_say(seed, monkeypatch):
    day, alter = Day(seed), ALTERATIONS[seed % len(ALTERATIONS)]
    alter(monkeypatch)
    # A hidden order that leaves an auction is priced without an event, so by the present rules.
    ignoring = UNSEEN if alter in (days.pegs_a_tick_behind, days.short_sales_at_the_bid) else ()
    overruling = Overruler(day.start)
    for commands, events, expected in day.batches:
        overruling.follow(commands, events)
        assert differences(expected, day.start, ignoring if seed < QUICK_SEEDS else UNSEEN) == {}
    day.trade_on(day.start)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_stored_bands_pauses_and_breakers_stand_whatever_the_rules_now_say(seed, monkeypatch):
    day = (BandedDay, AutofilledDay)[seed % 3 > 0](seed)
    banded_days.ALTERATIONS[seed % len(banded_days.ALTERATIONS)](monkeypatch)
    overruling = Overruler(day.start)
    for commands, events, expected in day.batches:
        overruling.follow(commands, events)
        assert differences(expected, day.start, () if seed < QUICK_SEEDS else UNSEEN) == {}
    day.trade_on(day.start)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", [Day, BandedDay])
def test_nothing_is_overruled_under_the_same_rules(kind, seed):
    day = kind(seed)
    overruling = Overruler(day.start)
    assert not any(overruling.follow(commands, events) for commands, events, _ in day.batches)


def overruled(market, monkeypatch, alter, command):
    engine = copied(market.engine)
    market.apply(command)
    alter(monkeypatch)
    engine = copied(engine)  # which sets its alarms by the altered rules
    assert Overruler(engine).follow([command], [market.events])
    assert differences(facts(market.engine), engine) == {}
    return engine


def halted_with_a_cross():
    m = Market()
    m.halt()
    m.resume()
    m.buy("buy", 100, "10.00")
    m.sell("sell", 100, "9.90")
    return m


def test_an_auction_that_ran_is_not_extended_now_and_has_no_explanation(monkeypatch):
    m = halted_with_a_cross()
    status = overruled(m, monkeypatch, days.always_extended, c.Advance(m.time("10:05"))).securities["XYZ"].status
    assert (status.state, status.reopening, status.latest, status.tape_price) == ("trading", None, None, 100_000)


def test_an_auction_at_another_price_has_no_explanation(monkeypatch):
    m = halted_with_a_cross()
    engine = overruled(m, monkeypatch, days.another_auction_price, c.Advance(m.time("10:05")))
    assert engine.securities["XYZ"].status.latest is None


def test_an_auction_that_was_extended_runs_at_its_new_time(monkeypatch):
    m = halted_with_a_cross()
    m.buy("market", 500, None, GTX)
    m.engine = overruled(m, monkeypatch, days.never_extended, c.Advance(m.time("10:05")))
    assert m.to("10:09:59") == []
    assert "market filled 100 at 10.00" in m.to("10:10")


@pytest.mark.parametrize("position", range(5))
def test_an_order_that_the_rerun_removes_returns_to_its_place_in_line(position):
    m = Market()
    for number in range(5):
        m.buy(f"o{number}", 300, "10.00", max_floor=100)
    engine = copied(m.engine)
    Overruler(engine).follow([c.CancelAll("me", "gone", client_order_id=f"o{position}")], [[]])
    assert [list(queue) for *_, queue in engine.securities["XYZ"].bids.levels()] == [[1, 2, 3, 4, 5]] * 2


def offered_at_the_lower_band():
    """The bands are $9.50 and $10.50."""
    m = Market("10:00", edition=2026)
    m.sell("offer", 100, "9.50")
    return m


def test_a_limit_state_that_has_outlasted_the_present_rule_pauses_at_once(monkeypatch):
    m = offered_at_the_lower_band()
    m.engine = overruled(m, monkeypatch, banded_days.shorter_limit_state, c.Advance(m.time("10:00:10")))
    m.to("10:00:11")
    assert (m.status.state, m.status.reopening.at) == ("quote_only", m.time("10:05:10"))


def test_a_pause_that_the_rerun_lacks_has_its_collars_and_suspends_nothing(monkeypatch):
    m = offered_at_the_lower_band()
    m.engine = overruled(m, monkeypatch, banded_days.longer_limit_state, c.Advance(m.time("10:00:15")))
    collars = m.status.reopening.collars
    assert (collars.reference, collars.upper, m.status.closing.suspended) == (95_000, 105_000, False)


def test_a_second_extension_goes_on_testing_every_five_seconds(monkeypatch):
    m = offered_at_the_lower_band()
    m.to("10:00:15")
    m.sell("market", 500, None, RHO)
    m.engine = overruled(m, monkeypatch, banded_days.market_orders_extend_nothing, c.Advance(m.time("10:11:02")))
    monkeypatch.undo()
    m.buy("bid", 600, "9.50")
    assert m.to("10:11:04") == []
    assert "market filled 500 at 9.50" in m.to("10:11:05")


def test_hidden_orders_that_waited_for_their_sessions_keep_their_turns(monkeypatch):
    m = Market("03:00", edition=2026)
    for start in reversed(StartSession):
        m.buy(start, 100, "10.00", hidden=True, starts=start)
    m.sell("odd lot", 50, "11.00")
    engine = overruled(m, monkeypatch, banded_days.every_order_waits_on, c.Advance(m.time("08:30")))
    assert [order.terms.client_order_id for order in engine.securities["XYZ"].bids.orders()] == list(StartSession)


def test_a_hidden_order_that_is_autofilled_as_its_session_starts_gets_no_more(monkeypatch):
    m = Market("06:00", edition=2026)
    m.buy("half", 300, "10.00", hidden=True, starts=StartSession.SEVEN, autofill=Autofill(50, 2))
    engine = overruled(m, monkeypatch, banded_days.every_order_waits_on, c.Advance(m.time("07:00")))
    engine.apply(c.Advance(m.time("07:01")))
    assert engine.ledger.members["me"].find("half").filled == 150


def test_market_close_fills_and_their_correction_stand(monkeypatch):
    m = Market("15:00", edition=2026, listed=False)
    m.buy("buy", 300, None, ON_CLOSE, market_close=(MarketCloseMatch.FIRST,))
    m.sell("sell", 200, None, ON_CLOSE, market_close=(MarketCloseMatch.FIRST,))
    for alter, command in [
        (banded_days.no_market_close, c.Advance(m.time("16:01"))),
        (days.no_operator, c.SetOfficialClose("XYZ", 101_000)),
        (days.no_operator, c.SetOfficialClose("XYZ", 102_000)),
    ]:
        m.engine = overruled(m, monkeypatch, alter, command)
        monkeypatch.undo()
    bought = m.engine.ledger.members["me"].find("buy")
    assert (bought.filled, bought.notional, m.status.official_close) == (200, 200 * 102_000, 102_000)


def test_the_official_close_of_an_etp_stands_beside_its_odd_lot_auction(monkeypatch):
    m = Market("15:50", edition=2026, kind=SecurityType.ETP)
    m.buy("buy", 50, "10.00", ON_CLOSE)
    m.sell("sell", 50, "10.00", ON_CLOSE)
    m.to("15:56")
    m.tape("10.05")
    status = (
        overruled(m, monkeypatch, banded_days.etps_close_as_stocks, c.Advance(m.time("16:00"))).securities["XYZ"].status
    )
    assert (status.tape_price, status.official_close) == (100_000, 100_500)


def test_a_breaker_stands_in_an_edition_without_bands(monkeypatch):
    m = Market("10:00", edition=2011)
    m.engine = overruled(m, monkeypatch, days.no_operator, c.TripBreaker(1))
    m.to("10:09:59")
    assert m.status.state == "halted"
    m.to("10:15")
    assert m.status.state == "trading"


def test_a_close_that_a_breaker_put_back_has_no_early_updates(monkeypatch):
    m = Market("11:00")
    m.move("11:05")
    engine = overruled(m, monkeypatch, days.no_operator, c.TripBreaker(1))
    assert engine.apply(c.Advance(m.time("11:20"))) == m.engine.apply(c.Advance(m.time("11:20")))


def test_the_shadow_follows_five_minutes_of_trades_without_sharing_or_copying_them_again():
    m = Market("10:00", edition=2026)
    m.tape("10.00")
    overruling = Overruler(m.engine)
    kept = overruling.shadow.securities["XYZ"].status.window.instants
    for second in range(1, 1000):
        commands = c.Advance(m.time("10:00") + second * 1_000_000), c.AwayPrint("XYZ", 100_000 + second % 7, 100)
        overruling.confirm(overruling.attempt(commands))
    live, shadow = m.status.window, overruling.shadow.securities["XYZ"].status.window
    assert (shadow.instants[shadow.head :], shadow.count) == (live.instants[live.head :], 300)
    assert shadow.instants is kept
    assert kept is not live.instants
    assert len(kept) <= 600
