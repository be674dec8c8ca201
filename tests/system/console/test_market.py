"""The Book and Auction views: the ladder, the ticket and the operator's buttons."""

from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.system.console.mouse import answer, button, complete, follow, press


def test_orders_the_open_a_halt_and_a_reopening(page, visit):
    visit()
    expect(page.locator("#summary")).to_contain_text("ZVZZT")
    page.get_by_label("Time in force").select_option("on_open")
    for side, price in (("buy", "10.08"), ("sell", "10.05")):
        page.get_by_label("Side").select_option(side)
        page.get_by_label("Price", exact=True).fill(price)
        page.keyboard.press("Enter")
        expect(page.locator("#orders")).to_contain_text(price)
    press(page, "To the open")
    expect(page.locator("#clock")).to_contain_text("Opening Auction in 00:00:10")
    page.get_by_label("Speed").select_option("10")
    follow(page, "Auction")
    expect(page.locator("#auction-view")).to_contain_text("100 shares traded at 10.05")
    expect(page.locator("#auction-price")).to_have_text("10.05")
    press(page, "Pause")

    page.keyboard.press("1")
    for name, state in (("Halt", "Halted"), ("Resume", "Quote only"), ("Run Halt Auction", "Trading")):
        press(page, name)
        expect(page.locator("#summary")).to_contain_text(state)
    page.keyboard.press("/")
    page.keyboard.type("ms")
    expect(page.locator("#symbols tbody tr")).to_have_count(1)
    page.keyboard.press("Enter")
    expect(page.locator("#summary")).to_contain_text("MSFT")


@pytest.mark.bzx(rules="2026", start="03:00")
def test_the_long_day_a_pause_with_an_extension_and_a_breaker(page, visit, bzx):
    visit()
    for session, until in (("Queueing", "04:00"), ("Early trading", "08:00"), ("Pre-market", "10:00")):
        expect(page.locator("#clock .badge").first).to_have_text(session)
        bzx.advance_to(until)
    expect(page.locator("#summary")).to_contain_text("9.50 to 10.50, around 10.00")
    expect(page.locator("#ladder tr.band .price")).to_have_text(["10.50", "9.50"])
    press(page, "Push down")
    expect(page.locator("#summary")).to_contain_text("Limit State")
    bzx.advance_by(15)
    expect(page.locator("#stoppage")).to_contain_text("the best offer stood at the lower band of 9.50")
    expect(page.locator("#summary")).to_contain_text("to 10.50, 0 extensions")
    bzx.enter_order("ZVZZT", "sell", 900_000)
    bzx.advance_by(300)
    expect(page.locator("#summary")).to_contain_text("to 10.50, 1 extension")
    expect(page.locator("#stoppage li").last).to_contain_text("market order")

    press(page, "Trip breaker")
    press(page, "Go back")
    page.get_by_label("Circuit breaker level").select_option("2")
    assert bzx.status().circuit_breaker is None
    press(page, "Trip breaker")
    press(page, "Halt the market")
    expect(page.locator("#breaker")).to_have_text("Level 2 circuit breaker: the market is halted until 10:20:15.")
    bzx.advance_by(900)
    expect(page.locator("#breaker")).to_be_hidden()


def test_the_ticket_follows_the_symbol_and_is_taken_as_it_stands(page, visit, bzx):
    visit("book/ZVZZT")
    price = page.locator("#ticket").get_by_label("Price")
    expect(price).to_have_value("10.00")
    press(page, "Send order")
    expect(page.locator("#toast")).to_contain_text("accepted: 100 left")
    price.fill("10.01")
    follow(page, "PENNY")
    expect(price).to_have_value("0.8500")
    bzx.advance_to("16:30")
    expect(page.get_by_label("Time in force")).to_have_value("gtx")
    press(page, "Send order")
    expect(page.locator("#orders tbody tr")).to_have_count(1)
    assert [(order.symbol, order.limit) for order in bzx.orders()] == [("PENNY", Decimal("0.85"))]


@pytest.mark.bzx(start="10:00")
def test_the_ladder_shows_where_a_slid_order_ranks_and_where_it_is_displayed(page, visit, bzx):
    bzx.away_quote("ZVZZT", "10.00", "10.05")
    bzx.enter_order("ZVZZT", "buy", 300, "10.07", tags={9303: "B"})
    visit("book/ZVZZT")
    expect(page.locator("#ladder td.price")).to_have_text(["10.05", "10.04", "10.00"])
    expect(page.locator("#ladder td.buy")).to_have_text(["S 300", "D 300", ""])
    page.locator("#ladder").get_by_text("10.04").click()
    expect(page.locator("#ticket").get_by_label("Price")).to_have_value("10.04")


@pytest.mark.bzx(start="10:00")
def test_the_console_asks_before_it_ends_a_symbols_day(page, visit, bzx):
    for side in ("buy", "sell"):
        bzx.enter_order("ZVZZT", side, 200, "10.02", time_in_force="on_close")
    visit("book/ZVZZT")
    for name in ("To the close", "Run Closing Auction"):
        press(page, name)
        expect(button(page, "Go back")).to_be_focused()
        page.keyboard.press("Enter")
    assert (bzx.status().time, bzx.symbol("ZVZZT").official_close) == ("10:00:00", None)
    press(page, "Run Closing Auction")
    complete(page, "Close the symbol")
    expect(page.locator("#toast")).to_have_text("The Closing Auction of ZVZZT traded 200 shares at 10.02.")
    expect(button(page, "No auction to run")).to_be_disabled()

    visit("book/ZBZX")
    expect(page.locator("#summary")).to_contain_text("ZBZX")
    press(page, "Run Closing Auction")
    bzx.halt("ZBZX")
    bzx.resume("ZBZX")
    answer(page, "Close the symbol")
    expect(page.get_by_role("dialog")).to_contain_text("is the Halt Auction, not the Closing Auction")
    press(page, "Go back")
    press(page, "To the close")
    complete(page, "Jump")
    assert bzx.status().time == "15:59:50"


@pytest.mark.bzx(start="10:00")
def test_a_resumption_is_told_to_the_second_and_its_indicative_prices_agree(page, visit, bzx):
    bzx.advance_by(0.123456)
    bzx.halt("ZVZZT")
    assert ".123456" in bzx.resume("ZVZZT").notices[-1].text
    for side in ("buy", "sell"):
        bzx.enter_order("ZVZZT", side, 100, "10.20", time_in_force="rho")
    visit("auction/ZVZZT")
    view = page.locator("#auction-view")
    expect(view).to_contain_text("Indicative now10.20")
    expect(view).to_contain_text("No Indicative Price in the updates up to 10:00:00")
    expect(view).to_contain_text("Notice at 10:00:00")
    assert ".123456" not in page.locator("body").inner_text()
    bzx.advance_by(5)
    expect(view).not_to_contain_text("No Indicative Price")
    bzx.run_auction("ZVZZT")
    expect(view).to_contain_text("Halt Auction ran")
    expect(view).not_to_contain_text("Notice at")


@pytest.mark.bzx(start="10:00")
def test_an_ipo_has_no_last_sale_until_it_trades(page, visit, bzx):
    visit()
    page.get_by_label("New symbol").fill("newco")
    page.get_by_label("Issue price").fill("20.00")
    press(page, "Start IPO")
    expect(page.locator("#summary")).to_contain_text("Last sale\u2013Issue price20.00")
    expect(page.locator("#symbols tr.selected")).not_to_contain_text("20.00")
    for side in ("buy", "sell"):
        bzx.enter_order("NEWCO", side, 200, "21.00", time_in_force="rho")
    follow(page, "Book")
    press(page, "Run IPO Auction")
    expect(page.locator("#summary")).to_contain_text("Last sale21.00")


@pytest.mark.bzx(start="10:00", market_model="simple", symbols={"ACME": "50.00"})
def test_an_away_quote_is_pinned_until_it_is_released(page, visit, bzx):
    visit("book/ACME")
    page.get_by_label("Away bid").fill("49.00")
    press(page, "Pin quote")
    expect(page.get_by_label("Away bid")).to_have_value("")
    bzx.advance_by(60)
    expect(page.locator("#clock")).to_contain_text("10:01:00")
    expect(page.locator("#away-now")).to_contain_text("Away now: 49.00 \u00d7 nonePinned")
    expect(page.locator("#news")).to_be_hidden()
    press(page, "Unpin")
    expect(button(page, "Unpin")).to_be_hidden()
    bzx.advance_by(60)
    state = bzx.symbol("ACME")
    expect(page.locator("#away-now")).to_have_text(f"Away now: {state.away_bid} \u00d7 {state.away_ask}")


@pytest.mark.bzx(start="10:00", market_model="lifelike", symbols={"ACME": "50.00"})
def test_news_moves_the_lifelike_market(page, visit, bzx):
    visit("book/ACME")
    for percent, said in (("-100", "percent must be a number above -100"), ("20", "has moved by 20%")):
        page.get_by_label("News, in percent").fill(percent)
        press(page, "Break news")
        expect(page.locator("#toast")).to_contain_text(said)
    bzx.advance_by(600)
    assert 55 < bzx.symbol("ACME").last_sale < 65
