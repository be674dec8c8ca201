"""A push, from the Limit State to the reopening."""

from decimal import Decimal

import pytest

from bzxsim import ApiError

today = pytest.mark.bzx(rules=2026, start="10:00")
with_market = pytest.mark.bzx(rules=2026, start="10:00", market=True, config={"market": {"max_symbols": 3}})


def reasons(bzx, symbol):
    return [notice.reason for notice in bzx.symbol(symbol).notices]


@pytest.mark.parametrize("market", [pytest.param(False, marks=today), pytest.param(True, marks=with_market)])
@pytest.mark.parametrize(
    ("symbol", "direction", "extensions"), [("ZVZZT", "up", 0), ("ZBZX", "down", 1), ("TEST", "up", 3)]
)
def test_it_pauses_is_extended_as_asked_and_reopens_with_a_trade(bzx, market, symbol, direction, extensions):
    pushed = bzx.push(symbol, direction, extensions)
    band, quote = (pushed.bands.upper, pushed.bid) if direction == "up" else (pushed.bands.lower, pushed.ask)
    assert (pushed.bands.state, quote) == ("limit", band)
    bzx.advance_to("10:00:14.999")
    assert bzx.symbol(symbol).bands == pushed.bands
    bzx.advance_to("10:00:15")
    assert bzx.symbol(symbol).halt_collars.reference == band
    bzx.advance_by(300 * (extensions + 1))
    auction = bzx.auction(symbol, "latest")
    assert (auction.kind, auction.halt_collars.extensions, auction.shares >= 1000) == ("halt", extensions, True)
    assert auction.collar.low <= auction.price <= auction.collar.high
    assert reasons(bzx, symbol) == ["pause", "scheduled", *["collar"] * extensions]
    assert (bzx.symbol(symbol).state, bzx.orders("api")) == ("trading", [])


@today
def test_a_symbol_listed_elsewhere_can_be_pushed_before_its_reopening_trade(bzx):
    bzx.halt("AWAY")
    bzx.resume("AWAY")
    assert bzx.push("AWAY", "up").bands.state == "limit"


@today
def test_it_takes_what_stands_in_its_way_and_moves_the_away_quote_aside(bzx):
    bzx.away_quote("ZVZZT", "9.99", "10.01")
    client = bzx.fix()
    client.sell("ZVZZT", 50_000, "10.40", hidden=True)
    beyond = client.sell("ZVZZT", 30_000, "10.60")
    pushed = bzx.push("ZVZZT", "up", 1)
    assert (pushed.bid, pushed.away_ask, pushed.bands.state) == (Decimal("10.50"), Decimal("10.51"), "limit")
    bzx.advance_to("10:10:15")
    assert bzx.auction("ZVZZT", "latest").halt_collars.extensions == 1
    assert client.wait_for("fill", beyond).price > Decimal("11.03")  # the first upper collar


@today
def test_a_client_can_end_the_limit_state(bzx):
    bzx.push("ZVZZT", "down")
    bzx.fix().buy("ZVZZT", 1000, "9.50")
    bzx.advance_by(60)
    assert (bzx.symbol("ZVZZT").state, reasons(bzx, "ZVZZT"), bzx.orders("api")) == ("trading", [], [])


@today
def test_a_push_the_other_way_replaces_it_and_a_reset_forgets_it(bzx):
    bzx.add_symbol("NEW", "10.00")
    bzx.reference_price("NEW", "10.00")
    bzx.push("NEW", "down", 2)
    pushed = bzx.push("NEW", "up")
    assert [(order.side, order.displayed) for order in bzx.orders("api")] == [("buy", pushed.bands.upper)]
    bzx.reset()
    assert (bzx.advance_by(60).time, bzx.orders()) == ("10:01:00", [])


@pytest.mark.bzx(luld=True, start="10:00")
def test_the_2016_halt_auction_reopens_it_with_no_collars(bzx):
    with pytest.raises(ApiError, match="needs --rules 2026"):
        bzx.push("TEST", "down", 1)
    bzx.push("TEST", "down")
    bzx.advance_to("10:05:15")
    auction = bzx.auction("TEST", "latest")
    assert (auction.price, auction.shares, auction.collar) == (95, 1000, None)
    assert "Trading Pause because the best offer stood at the lower band of 95.00" in auction.explanation[0]


@today
def test_refusals_name_the_cause_and_change_nothing(bzx):
    bzx.add_symbol("RIGHT", "1.00", tier=0)
    bzx.add_symbol("TINY", "0.10", kind="etp", leverage=2)
    bzx.reference_price("TINY", "0.10")
    bzx.halt("TEST")
    for symbol, cause in (("RIGHT", "tier 0"), ("TINY", "no lower band"), ("TEST", "no bands now"), ("X", "unknown")):
        with pytest.raises(ApiError, match=cause):
            bzx.push(symbol, "down")
    assert bzx.orders() == []


def test_it_needs_bands(bzx):
    with pytest.raises(ApiError, match="start with --luld or --rules 2026"):
        bzx.push("ZVZZT", "up")
