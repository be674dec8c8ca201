"""The Sessions view, and the page's own link to the exchange."""

from playwright.sync_api import expect

from bzxsim import Exchange
from scripts.load import Server
from tests.support import picked
from tests.system.console.mouse import answer, button, complete, follow, press

MARKUP = "<img/src/onerror=1>"


def test_the_selection_leaves_a_session_that_has_died(page, visit, bzx, raw):
    raw(bzx, "OLD").logged_on().log_out()
    first = raw(bzx, "FIRST").logged_on()
    visit("sessions")
    selected = page.locator("#session-list tr.selected")
    expect(selected).to_contain_text("FIRST")
    raw(bzx, "SECOND").logged_on()
    expect(page.locator("#session-list")).to_contain_text("SECOND")
    expect(selected).to_contain_text("FIRST")
    first.log_out()
    expect(selected).to_contain_text("SECOND")
    follow(page, "OLD")
    expect(page.locator("#traffic")).to_contain_text("Logout")
    expect(page.locator("#session-title")).to_contain_text("OLD is disconnected")
    expect(button(page, "Drop connection")).to_be_disabled()


def test_refused_logons_and_clients_text(page, visit, bzx, raw):
    visit("sessions")
    expect(page.locator("#session-list")).to_contain_text(
        f"SocketConnectPort={bzx.addresses['fix_plain'].split(':')[1]}"
    )
    raw(bzx, target="<b>NYSE</b>").logon()
    expect(page.locator("#session-list")).to_contain_text("must be BATS, not '<b>NYSE</b>'")
    client = raw(bzx, "<i>ME</i>").logged_on()
    client.order({11: MARKUP, 58: "<script>1</script>"})
    expect(page.locator("#traffic")).to_contain_text(f"ClOrdID(11)={MARKUP}")
    expect(page.locator("#session-orders")).to_contain_text(MARKUP)
    assert page.locator("main img, main i, main script").count() == 0
    press(page, "Drop connection")
    assert client.receive() is None


def test_a_report_is_edited_before_it_goes_and_is_marked(page, visit, bzx, raw):
    client = raw(bzx, "OMS").logged_on()
    client.order({11: "A"})
    visit("sessions")
    press(page, "Report on A")
    draft = page.get_by_label("Fields").input_value()
    assert "ClOrdID(11)=A" in draft.split("\n") and client.until_quiet() == []
    answer(page, "Send", {"Fields": "nonsense"})
    expect(page.get_by_role("alert").last).to_contain_text("Write each field on its own line")
    complete(page, "Send", {"Fields": draft.replace("OrdStatus(39)=0", "OrdStatus(39)=2") + f"\nText={MARKUP}"})
    staged = client.receive()
    assert picked(staged, 35, 11, 39, 58) == ("8", "A", "2", MARKUP)
    expect(page.locator("#traffic tr", has_text="Staged")).to_contain_text(MARKUP)
    assert (bzx.find_order("A").state, page.locator("main img").count()) == ("open", 0)

    page.locator("#traffic tr", has_text="Staged").get_by_role("button").click()
    complete(page, "Send")
    again = client.receive()
    assert picked(again, 17, 34) == (staged[17], str(int(staged[34]) + 1))
    press(page, "Send a message")
    complete(page, "Send", {"MsgType": "B", "Fields": "148=hello"})
    assert picked(client.receive(), 35, 148) == ("B", "hello")


def test_buttons_that_act_on_the_exchanges_state_wait_for_it(page, visit):
    page.route_web_socket("**/api/live", lambda socket: None)
    visit("book/ZVZZT")
    expect(page.get_by_role("link", name="Book", exact=True)).to_be_visible()
    expect(page.get_by_role("button", disabled=False)).to_have_text(["Reset", "Theme", "Start IPO"])


def test_the_page_says_that_it_is_stale_and_recovers_with_a_token(page, tmp_path):
    with Server(tmp_path) as server:
        port = server.port("http")
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#link")).to_contain_text("Live")
    expect(page.locator("#stale")).to_be_visible()
    ports = "".join(f"{key} = {port if key == 'http' else 0}\n" for key in server.addresses)
    (tmp_path / "s.toml").write_text(f'[http]\ntoken = "secret"\n[ports]\n{ports}')
    with (
        Server(tmp_path, "--config", str(tmp_path / "s.toml"), free_ports=False),
        Exchange(f"127.0.0.1:{port}", token="secret") as bzx,
    ):
        bzx.halt("ZVZZT")
        page.get_by_label("This exchange needs its token").fill("secret")
        page.keyboard.press("Enter")
        expect(page.locator("#summary")).to_contain_text("Halted")
        expect(page.locator("#stale")).to_be_hidden()


def test_the_review_shows_a_finding_as_text_and_keeps_it_unfolded(page, visit, bzx, raw):
    client = raw(bzx, "OMS").logged_on()
    client.order({11: MARKUP})
    visit("sessions")
    review = page.locator("#review")
    expect(review).to_contain_text("nothing wrong")
    client.order({11: MARKUP})
    review.get_by_text(f"used the ClOrdID '{MARKUP}' again").click()
    client.order({11: MARKUP})
    expect(review).to_contain_text("2 times")
    expect(review.get_by_text("What to do")).to_be_visible()
    expect(review.locator(".message")).to_contain_text([f"ClOrdID(11)={MARKUP}"] * 2)
    assert review.locator("img").count() == 0


def test_numbers_are_set_and_a_session_is_deleted_only_once_confirmed(page, visit, bzx, raw):
    client = raw(bzx, "OMS/1").logged_on()
    visit("sessions")
    press(page, "Set numbers")
    complete(page, "Set", {"Next out": "500"})
    assert client.order()[34] == "500"
    press(page, "Delete session")
    complete(page, "Go back")
    assert client.until_quiet() == []
    press(page, "Delete session")
    complete(page, "Delete")
    assert client.receive()[35] == "5"
    expect(page.locator("#session-detail")).to_be_hidden()
    assert bzx.orders() == []
