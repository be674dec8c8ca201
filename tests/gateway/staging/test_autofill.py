import pytest

from bzxsim import ApiError, Exchange
from bzxsim.wire import messages as m
from tests.gateway.staging.conftest import Stage
from tests.support import command, picked


def test_any_symbol_is_listed_and_filled_on_the_feed_and_the_drop_copy(stage, raw):
    s = stage("any_symbol = true\nautofill = true", version="FIX.4.4")
    drop, feed = raw(s.exchange, "DROP", "drop").logged_on(), s.exchange.subscribe()
    assert s.order("X", {55: "ACME", 44: "42.50"}) == ["X: 0 0 1000 0 1000", "X: F 2 1000 1000 0"]
    assert s.order("M", {55: "OTHER", 40: 1, 44: None})[1] == "M: F 2 1000 1000 0"
    assert picked(s.messages[1], 31, 851) == ("100.00", "2")
    assert [str(s.exchange.symbol(name).previous_close) for name in ("ACME", "OTHER")] == ["42.50", "100.00"]
    assert [x[31] for x in drop.until_quiet() if 375 in x] == ["42.50", "100.00"]
    assert (feed.wait_for(m.OrderExecuted).shares, feed.wait_for(m.Trade).symbol) == (1000, "OTHER")
    s.order("N", {55: "THIRD", 40: 1, 44: None})
    s.order("L", {55: "OTHER", 44: "42.10"})
    s.post("symbols/THIRD/tape", price="7.00", shares=100)
    assert [str(s.exchange.symbol(name).previous_close) for name in ("OTHER", "THIRD")] == ["42.10", "7.00"]


def test_a_symbol_that_the_feeds_cannot_carry_or_one_too_many_is_refused_in_words(stage):
    s = stage("any_symbol = true\n[limits]\nsymbols = 13")
    assert s.order("a", {55: "much too long"}) == ["a: 8 8 1000 0 0"]
    assert "1 to 8 capital letters" in s.messages[0][58]
    assert s.order("b", {55: "ONE"}) + s.order("c", {55: "TWO"}) == ["b: 0 0 1000 0 1000", "c: 8 8 1000 0 0"]
    assert s.messages[0][58] == "Y: the exchange has its limit of 13 symbols"


def test_a_new_symbol_gets_the_background_market(stage):
    s = stage("any_symbol = true", market=True)
    s.order("X", {55: "ACME", 44: "42.50"})
    s.post("clock", by=10)
    assert s.exchange.symbol("ACME").ask is not None


def test_the_book_comes_first_and_the_newest_rule_that_fits_has_the_rest(stage):
    s = stage("autofill = true")
    s.post("autofill", symbol="ZVZZT", percent=50, slices=2, seconds=5)
    s.post("autofill", session="ELSE", percent=0)
    s.exchange.enter_order("ZVZZT", "sell", 200, "9.00")
    assert s.order("X")[1:] == ["X: 1 1 1000 200 800"]
    assert s.post("clock", by=60) == ["X: 1 1 1000 400 600", "X: 1 1 1000 600 400"]
    assert [message[60][-6:] for message in s.messages] == ["05.000", "10.000"]
    s.call("DELETE", "autofill")
    assert s.order("W") == ["W: 0 0 1000 0 1000"]


def test_the_fills_are_the_same_on_a_rerun(raw, tmp_path):
    (tmp_path / "s.toml").write_text("any_symbol = true\n[[autofill]]\nslices = 3\nseconds = 1")
    with Exchange(config=tmp_path / "s.toml", start="10:00", data_dir=tmp_path / "day") as bzx:
        s = Stage(bzx, raw(bzx).logged_on())
        s.order("X", {55: "ACME"})
        s.fill("X", shares=100, price="8.00")
        assert s.post("clock", by=5)[-1] == "X: 2 2 1000 1000 0"
    assert command("replay", tmp_path / "day").stdout.startswith("The same")


@pytest.mark.parametrize(
    ("body", "cause"),
    [({"price": "9.01"}, "through the order's limit of 9.00"), ({"shares": 1001}, "has 1000 open shares")],
)
def test_a_fill_that_the_order_does_not_allow_is_refused(stage, body, cause):
    s = stage()
    s.order("X")
    with pytest.raises(ApiError, match=cause):
        s.fill("X", **body)


def test_a_fill_can_be_broken_and_needs_an_open_order_in_a_trading_symbol(bzx, raw):
    s = Stage(bzx, raw(bzx).logged_on())
    s.order("X")
    s.fill("X", shares=100)
    assert bzx.break_trade(s.messages[0][17]).status == "broken"
    assert s.client.receive()[35] == "UCC"
    bzx.halt("ZVZZT")
    with pytest.raises(ApiError, match="ZVZZT is not trading"):
        s.fill("X")
    s.request("F", "Y", "X")
    with pytest.raises(ApiError, match="no open shares"):
        s.fill("X")


@pytest.mark.parametrize("rules", ["autofill", "holds"])
def test_a_rule_that_no_order_could_fit_is_refused(stage, rules):
    with pytest.raises(ApiError, match="capitals"):
        stage().post(rules, symbol="zvzzt")
