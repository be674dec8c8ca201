"""Choosing the background market, a symbol's figures for it, and news."""

import math
import sys

import pytest

from bzxsim import ApiError, Exchange
from tests.in_process import command_here
from tests.support import command

simple = pytest.mark.bzx(start="10:00", market_model="simple", symbols={"ACME": "50.00"})
lifelike = pytest.mark.bzx(start="10:00", market_model="lifelike", symbols={"ACME": "50.00"})


def test_there_is_no_model_without_a_market(bzx):
    assert bzx.status().market_model is None
    added = bzx.add_symbol("ACME", "50.00", volume=1000)
    assert (added.volume, added.volatility, added.spread) == (None, None, None)


@pytest.mark.parametrize(
    ("options", "runs"),
    [
        ({"config": {"market_model": "lifelike", "market": {"max_symbols": 1}}}, "lifelike"),
        ({"config": {"market_model": "lifelike", "market": {"enabled": False}}}, None),
        ({"config": {"market_model": "lifelike"}, "market": False}, None),
    ],
)
def test_a_model_turns_the_market_on_unless_that_is_refused(options, runs):
    with Exchange(**options) as bzx:
        assert bzx.status().market_model == runs


@simple
def test_the_simple_market_takes_no_figures_and_no_news(bzx):
    assert bzx.status().market_model == "simple"
    ran = command_here("symbols", "add", "NEW", "20", "--volume", "5000", exchange=bzx)
    assert "no effect without --market-model lifelike" in ran.stderr
    bzx.advance_by(30)
    assert bzx.symbol("NEW").bid is None
    with pytest.raises(ApiError, match="--market-model lifelike"):
        bzx.news("ACME", 5)


@pytest.mark.parametrize(
    ("name", "values", "wanted"),
    [
        ("volume", (0, 1_000_000_001, 1.5), "a whole number from 1 to 1,000,000,000"),
        ("volatility", (0.009, 50.01), "a number from 0.01 to 50"),
        ("spread", (0, 1000.5), "a number from 0.01 to 1,000"),
    ],
)
def test_a_figure_out_of_range_is_refused(bzx, name, values, wanted):
    for add in (bzx.add_symbol, bzx.ipo):
        for value in values:
            with pytest.raises(ApiError, match=f"{name} must be {wanted}"):
                add("ACME", "50.00", **{name: value})
        with pytest.raises(ValueError, match=f"{name} must be a finite number, not nan"):
            add("ACME", "50.00", **{name: math.nan})


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("-100", "above -100 and at most 1,000, not -100"),
        ("-100.5%", "not -100.5"),
        ("1000.1%", "not 1000.1"),
        ("nan", "is not a number"),
        ("-much", '"-much" is not a number'),
        ("-7.5%", "--market-model lifelike"),
    ],
)
def test_news_reads_its_percent_as_typed(bzx, typed, said):
    ran = command_here("news", "zvzzt", typed, exchange=bzx)
    assert ran.returncode and said in ran.stderr


def test_a_scenario_names_the_market_that_it_needs(bzx, tmp_path):
    (file := tmp_path / "news.toml").write_text('exchange = { market_model = "lifelike" }\n[[step]]\nby = 1')
    assert "started with --market-model lifelike" in command_here("scenario", file, exchange=bzx).stderr


@lifelike
def test_a_symbol_with_a_figure_is_traded_unless_that_is_refused(bzx):
    assert bzx.status().market_model == "lifelike"
    flags = "--volume", "900000", "--volatility", "2.5%", "--spread", "7.25"
    assert "starts to quote it" in command_here("symbols", "add", "ALL", "20", *flags, exchange=bzx).stdout
    assert "starts empty" in command_here("symbols", "add", "NOT", "20", *flags, "--no-market", exchange=bzx).stdout
    bzx.add_symbol("ONE", "20", spread=10)
    bzx.add_symbol("NONE", "20")
    command_here("ipo", "NEW", "20", *flags, exchange=bzx)
    bzx.advance_by(120)
    found = {each.symbol: each for each in bzx.symbols()}
    assert [name for name in ("ALL", "NOT", "ONE", "NONE") if found[name].bid] == ["ALL", "ONE"]
    for name in ("ALL", "NEW"):
        assert (found[name].volume, found[name].volatility, found[name].spread) == (900_000, 2.5, 7.25)
    assert found["ONE"].volume and found["ONE"].volatility
    assert bzx.add_series("ACME", "2016-12-16", "call", 50).volume is None
    with pytest.raises(ApiError, match="does not trade NOT"):
        bzx.news("NOT", 5)


@lifelike
def test_news_moves_the_price(bzx):
    assert command_here("news", "acme", "-20%", exchange=bzx).stdout.startswith("ACME: trading")
    bzx.advance_by(600)
    assert 36 < bzx.symbol("ACME").last_sale < 44


def test_a_scenario_has_news_and_a_pinned_quote(tmp_path):
    (file := tmp_path / "news.toml").write_text("""
        exchange = { market_model = "lifelike", start = "10:00" }
        symbols = [{ symbol = "ACME", previous_close = "50.00", volatility = 1.5 }]
        [[step]]
        news = { percent = -1 }
        away_quote = { bid = "49.00", ask = "51.00", pinned = true }
        [[step]]
        by = 30
        expect_symbol = { away_bid = "49.00", away_pinned = true, volatility = 1.5 }
    """)
    ran = command_here("scenario", file)
    assert ran.returncode == 0, ran.stdout + ran.stderr


def test_exec_runs_the_lifelike_market():
    ran = command("exec", "--market-model", "lifelike", "--", sys.executable, "-m", "bzxsim", "news", "ZVZZT", "1")
    assert ran.returncode == 0, ran.stderr


@lifelike
def test_a_shared_exchange_forgets_news_and_pins_at_a_reset(bzx):
    bzx.advance_by(60)
    calm = bzx.symbol("ACME")
    bzx.news("ACME", 10)
    bzx.away_quote("ACME", "40.00", "60.00", pinned=True)
    bzx.reset()
    bzx.advance_by(60)
    assert bzx.symbol("ACME") == calm
