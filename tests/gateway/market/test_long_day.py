"""The background market under the 2026 rules."""

import csv
import io
from collections import Counter

import pytest

from tests.gateway.market import killing

SYMBOLS = "symbol,previous_close,listed,listed_on\nHERE,3.10,true,\nDEAR,600.00,true,\nELSE,40.00,false,nyse\n"


def until_killed(folder, **options):
    slow = {"market": {"actions_per_second": 0.05}}
    return killing.until_killed(data_dir=folder / "day", market=True, config=slow, **options)


def test_a_whole_day_survives_a_kill_in_a_limit_state_and_in_its_pause(tmp_path):
    (tmp_path / "symbols.csv").write_text(SYMBOLS)
    with until_killed(tmp_path, rules=2026, start="02:30", symbols=tmp_path / "symbols.csv") as bzx:
        bzx.advance_to("11:00")
        bzx.push("HERE", "down", 2)
    with until_killed(tmp_path) as bzx:
        bzx.advance_to("11:07")
        paused = bzx.symbol("HERE")
        assert (paused.auction_at, paused.halt_collars.extensions) == ("11:10:15", 1)
    with until_killed(tmp_path) as bzx:
        assert bzx.symbol("HERE") == paused
        bzx.advance_to("11:16")
        reopening = bzx.auction("HERE", "latest")
        assert (reopening.kind, reopening.halt_collars.extensions, reopening.shares > 0) == ("halt", 2, True)
        bzx.advance_to("20:00")
        assert [each.symbol for each in bzx.symbols() if each.notices] == ["HERE"]  # it caused no pause of its own
        assert bzx.orders() == []
        trades = list(csv.DictReader(io.StringIO(bzx.export("trades"))))
        assert {int(trade["time"][:2]) for trade in trades} == set(range(4, 20))
        sizes = Counter(int(trade["shares"]) for trade in trades if trade["symbol"] == "DEAR")
        assert (min(sizes), {size % 40 for size in sizes}) == (40, {0})
        bzx.advance_to("02:30", "2016-06-16")
        assert bzx.enter_order("HERE", "buy", 100, "1.00").place == "waiting"


@pytest.mark.bzx(rules=2026, start="09:29", market=True, config={"market": {"max_symbols": 12}})
def test_it_opens_and_reopens_a_symbol_that_is_listed_elsewhere(bzx):
    bzx.enter_order("AWAY", "buy", 100, "39.00", time_in_force="rho")
    bzx.advance_to("09:30:05")
    assert (bzx.symbol("AWAY").bands.state, bzx.orders("api")[0].place) == ("normal", "continuous")
    band = bzx.push("AWAY", "up").bands.upper
    bzx.advance_to("09:31")
    assert (bzx.symbol("AWAY").state, bzx.symbol("AWAY").resumes_at) == ("halted", "09:35:20")
    assert bzx.enter_order("AWAY", "sell", 100, "43.00").place == "reopening"
    bzx.advance_to("09:35:25")
    reopened = bzx.symbol("AWAY")
    assert (reopened.state, reopened.awaits_listing_market, reopened.bands.reference) == ("trading", False, band)
