"""Playing our side in the Blotter view, checked by what the client is sent."""

from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.system.console.mouse import answer, button, complete, follow, press

pytestmark = pytest.mark.bzx(start="10:00")


def test_fill_replace_and_cancel_on_a_row(page, visit, bzx):
    client = bzx.fix("ANN")
    client.buy("ZVZZT", 500, "9.90", client_order_id="hers")
    ours = bzx.enter_order("ZBZX", "sell", 100, "26.00", client_order_id="ours")
    visit("blotter")
    row = page.locator("#blotter tr", has_text="hers")
    press(page, "Fill hers")
    answer(page, "Fill", {"Price": "9.95"})
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("limit")
    complete(page, "Fill", {"Shares": "200", "Price": "9.89"})
    fill = client.wait_for("fill")
    assert (fill.shares, fill.price, fill.leaves) == (200, Decimal("9.89"), 300)
    expect(row).to_contain_text("ANNhersZVZZTBuyLimit, day5009.90200 at 9.89300Part filled")

    press(page, "Replace hers")
    complete(page, "Replace", {"Shares": "100"})
    assert client.wait_for("restated").leaves == 100
    press(page, "Cancel hers")
    assert client.wait_for("cancelled").client_order_id == "hers"
    expect(row).to_contain_text("Cancelled")
    expect(row.get_by_role("button")).to_have_count(0)

    press(page, "Replace ours")
    complete(page, "Replace", {"Shares": "400", "Price": "26.50"})
    changed = bzx.find_order(ours.order_id)
    assert (changed.shares, changed.limit) == (400, Decimal("26.50"))


def test_the_filters_reach_past_the_rows_that_are_shown(page, visit, bzx):
    ann, bob = bzx.fix("ANN"), bzx.boe("BOB")
    bzx.fill(ann.buy("ZVZZT", 100, "9.90", client_order_id="filled"))
    ann.sell("ZBZX", 100, "26.00", client_order_id="oldest")
    for number in range(100):
        bob.buy("ZVZZT", 100, "9.00", client_order_id=f"b{number}")
    visit("blotter")
    names, filters = page.locator("#blotter td:nth-child(3)"), page.locator("#filters")
    expect(names).to_have_count(100)
    expect(page.locator("#order-count")).to_contain_text("101 open. These are the newest 100")
    filters.get_by_label("Session").select_option(label="ANN (fix)")
    expect(names).to_have_text(["oldest", "filled"])
    filters.get_by_label("State").select_option("finished")
    expect(names).to_have_text(["filled"])
    filters.get_by_label("State").select_option("all")
    filters.get_by_label("Buys or sells").select_option("sell")
    expect(names).to_have_text(["oldest"])
    filters.get_by_label("Buys or sells").select_option("")
    filters.get_by_label("Symbol").fill("zvzzt")
    expect(names).to_have_text(["filled"])
    filters.get_by_label("Session").select_option("")
    filters.get_by_label("ClOrdID or OrderID").fill("B42")
    expect(names).to_have_text(["b42"])


def test_a_hold_rule_and_pend_release_and_reject(page, visit, bzx):
    client = bzx.fix("ANN", plain="4.4")
    visit("blotter")
    expect(page.locator("#filters")).to_contain_text("ANN")
    press(page, "Add a hold rule")
    complete(page, "Add the rule", {"Session": ["ANN (fix_plain)"], "Hold cancels": False})
    expect(page.locator("#holds")).to_have_text("Hold orders and replaces of ANN, and wait for you.")
    assert [rule.keep for rule in bzx.holds()] == [True]
    sent = client.send_order("ZVZZT", "buy", 300, "9.90", client_order_id="one")
    expect(page.locator("#held")).to_contain_text("Buy 300 ZVZZT at 9.90")
    press(page, "Pend one")
    assert client.wait_for("pending_new").client_order_id == "one"
    press(page, "Release one")
    order = client.answer(sent)
    assert order.kind == "accepted"

    sent = client.send_replace(order, 500, client_order_id="two")
    expect(page.locator("#blotter")).to_contain_text("Open, replace held")
    press(page, "Reject two")
    complete(page, "Reject", {"Text": "not today"})
    refusal = client.answer(sent)
    assert (refusal.kind, refusal.text) == ("cancel_rejected", "not today")

    sent = client.send_replace(order, 400, client_order_id="three")
    expect(page.locator("#held")).to_contain_text("Replace one: 400")
    press(page, "Clear and release")
    assert (client.answer(sent).kind, bzx.holds()) == ("replaced", [])


def test_an_autofill_rule_and_correcting_and_breaking_its_trades(page, visit, bzx):
    client = bzx.fix("ANN")
    visit("blotter")
    press(page, "Add an autofill rule")
    complete(page, "Add the rule", {"Symbol": "zvzzt", "Percent": "50"})
    expect(page.locator("#autofill")).to_have_text("Fill 50% of each order of every client in ZVZZT, at once.")
    assert [rule.keep for rule in bzx.autofill_rules()] == [True]
    client.buy("ZVZZT", 400, "9.90")
    fill, trades = client.wait_for("fill"), page.locator("#executions")
    expect(trades).to_contain_text("Buy 200 ZVZZT at 9.90")
    press(page, f"Correct {fill.execution_id}")
    complete(page, "Correct", {"Price": "9.85"})
    assert client.wait_for("trade_corrected").price == Decimal("9.85")
    expect(trades).to_contain_text("at 9.85Corrected")
    press(page, f"Break {fill.execution_id}")
    complete(page, "Break")
    assert client.wait_for("trade_broken").order_id == fill.order_id
    expect(trades).to_contain_text("Broken")
    expect(trades.get_by_role("button")).to_have_count(0)
    press(page, "Clear the autofill rules")
    expect(page.locator("#autofill")).to_contain_text("Only the book and you")
    assert bzx.autofill_rules() == []


@pytest.mark.bzx(rules="2026", start="03:00")
def test_a_lockout_is_lifted(page, visit, bzx):
    bzx.advance_to("04:00")
    bzx.boe("ACME")
    bzx.purge_port("ACME").purge(mpid="ACME", lockout=True)
    visit("blotter")
    press(page, "Lift the lockouts of ACME")
    expect(page.locator("#lockouts")).to_contain_text("No purge has locked anybody out")
    assert bzx.lockouts() == []


def test_reset_asks_first_and_leaves_no_filter_or_symbol_behind(page, visit, bzx):
    bzx.add_symbol("NEW", "5.00")
    bzx.fill(bzx.fix("ANN").buy("NEW", 200, "5.00"), 100)
    visit("book/NEW")
    follow(page, "Blotter")
    page.locator("#filters").get_by_label("Session").select_option(label="ANN (fix)")
    expect(page.locator("#executions")).to_contain_text("100 NEW")
    press(page, "Reset")
    assert len(bzx.orders()) == 1
    complete(page, "Reset")
    assert bzx.orders() == []
    expect(page.locator("#blotter")).to_contain_text("No orders yet")
    expect(page.locator("#executions")).to_contain_text("No trades")
    follow(page, "Book")
    expect(page.locator("#summary")).to_contain_text("ZVZZT")


def test_a_clients_text_stays_text(page, visit, bzx, raw):
    name, order, request = "<i>ME</i>", "\"'><img/src=x>&lt", "<svg/onload=1>"
    client = raw(bzx, name, "fix_plain").logged_on()
    assert client.order({11: order, 21: 1})[150] == "0"
    bzx.hold("cancel")
    client.send("F", {11: request, 41: order, 55: "ZVZZT", 54: 1})
    bzx.hold("order", session=name, reject=True, text="<script>1</script>")
    visit("blotter")

    def stays_text(selector, *texts):
        for text in texts:
            expect(page.locator(selector)).to_contain_text(text)
        assert page.locator("body :is(i, img, script, [onload])").count() == 0

    press(page, f"Fill {order}")
    stays_text("#dialog", f"{order} of {name}")
    complete(page, "Fill", {"Shares": "10"})
    stays_text("#toast", order)
    for table in ("#blotter", "#executions", "#held"):
        stays_text(table, name, order)
    stays_text("#filters", name)
    stays_text("#holds", name, "<script>1</script>")
    press(page, f"Reject {request}")
    stays_text("#dialog", request)
    press(page, "Go back")
    for view, selector in (("book", "#orders"), ("auction", "#auction-view")):
        visit(f"{view}/ZVZZT")
        stays_text(selector, order)


def test_every_button_is_in_reach_on_a_phone(page, visit, bzx):
    client = bzx.fix("A-LONG-COMP-ID")
    order = client.buy("ZVZZT", 500, "9.90", client_order_id="W" * 20)
    bzx.fill(order, 100)
    bzx.hold("cancel")
    client.send_cancel(order)
    held = bzx.wait_for_held("cancel")
    page.set_viewport_size({"width": 390, "height": 844})
    replace = f"Replace {order.client_order_id}"
    for place, awaited in (
        ("blotter", [replace, f"Release {held.client_order_id}", f"Break {client.wait_for('fill').execution_id}"]),
        ("book/ZVZZT", [replace]),
        ("sessions", [replace]),
    ):
        visit(place)
        for name in awaited:
            expect(button(page.locator(f"#{place.partition('/')[0]}-view"), name)).to_be_visible()
        edges = page.get_by_role("button").evaluate_all("all => all.map((b) => b.getBoundingClientRect().right)")
        assert max(edges) <= 390


@pytest.mark.bzx(start="10:00")
def test_a_chosen_session_shows_its_report(page, visit, bzx):
    bzx.away_quote("ZVZZT", "9.95", "10.05")
    bzx.fix("<b>ME").buy("ZVZZT", 300, "10.05")
    bzx.tape("ZVZZT", "10.00")
    visit("blotter")
    expect(page.locator("#blotter tbody tr")).to_have_count(1)
    expect(page.locator("#report")).to_be_hidden()
    page.get_by_label("Session", exact=True).select_option(label="<b>ME (fix)")
    none = "\u2013"
    figures = ["ZVZZT", "300", "10.05", "0", none, "300", "-15.00", none, "50.00", none, none]
    expect(page.locator("#report td")).to_have_text(figures)
    page.get_by_label("Session", exact=True).select_option("api")
    expect(page.locator("#report")).to_have_text("No fills today.")
