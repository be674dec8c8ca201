"""An away quote that the simple market must leave alone."""

from decimal import Decimal

import pytest

from tests.in_process import command_here

pytestmark = pytest.mark.bzx(rules=2026, start="09:29", market=True, symbols={"ACME": "10.00"})


def quote(state):
    return state.away_bid and str(state.away_bid), state.away_ask and str(state.away_ask), state.away_pinned


@pytest.mark.parametrize(("bid", "ask"), [("10.20", "10.30"), ("10.20", None), (None, "9.80"), (None, None)])
def test_it_stays_while_the_makers_quote_and_trade_within_it(bzx, bid, ask):
    bzx.advance_to("09:31")
    bzx.away_quote("ACME", bid, ask, pinned=True)
    bzx.advance_to("09:36")
    state = bzx.symbol("ACME")
    assert quote(state) == quote(bzx.book("ACME")) == (bid, ask, True)
    low, high = Decimal(bid or 0), Decimal(ask or 99)
    assert state.bid < state.ask and state.bid < high and low < state.ask
    lately = [trade.price for trade in bzx.trades("ACME") if trade.time > "09:33"]
    assert lately and all(low <= price <= high for price in lately)


def test_the_next_quote_ends_the_pin(bzx):
    assert (
        "away 9.00 x 11.00, pinned" in command_here("quote", "acme", "9.00", "11.00", "--pinned", exchange=bzx).stdout
    )
    assert "9.00 x 11.00, pinned" in command_here("book", "acme", exchange=bzx).stdout
    assert quote(bzx.away_quote("ACME", "9.00", "11.00")) == ("9.00", "11.00", False)
    bzx.advance_by(60)
    assert bzx.symbol("ACME").away_bid > 9


def test_a_push_moves_it_aside_and_leaves_it_pinned(bzx):
    bzx.advance_to("10:00")
    bzx.away_quote("ACME", "9.90", "10.10", pinned=True)
    assert bzx.push("ACME", "up").away_pinned


def test_a_symbol_listed_elsewhere_opens_on_it(bzx):
    bzx.add_symbol("AWAY", "20.00", listed=False, background=True)
    bzx.away_quote("AWAY", "19.90", "20.10", pinned=True)
    bzx.advance_to("09:31")
    state = bzx.symbol("AWAY")
    assert quote(state) == ("19.90", "20.10", True)
    assert state.bands is not None and not state.awaits_listing_market
