"""Staged messages: a client is told anything, and the exchange believes none of it."""

import json
import struct
from decimal import Decimal

import pytest

from bzxsim import ApiError
from bzxsim.wire import fix
from bzxsim.wire.boe import LoginRequest
from gateway.sessions.fix.editing import edited, fields_of
from tests.gateway.sessions import stock
from tests.support import command, connect, picked, read_exactly

ENVELOPE = ("8", "9", "10", "34", "49", "52", "56")


def post(exchange, name="RAW", **body):
    return json.loads(exchange.request("POST", f"sessions/{name}/send", body))


def fields(client):
    return [field for field in client.last.decode("latin-1").split("\x01")[:-1] if field.split("=")[0] not in ENVELOPE]


def test_the_body_is_exactly_the_tags_and_header_tags_go_first(bzx, raw):
    client = raw(bzx).logged_on()
    post(bzx, tags=[[58, "x" * 500], ["453", 2], [448, "A"], [448, "B"], [97, True], ["Price", 9.5], [1, ""]])
    assert picked(client.receive(), 34, 49, 56) == ("2", "BATS", "RAW")
    assert fields(client) == ["35=8", "97=Y", f"58={'x' * 500}", "453=2", "448=A", "448=B", "44=9.5", "1="]
    post(bzx, type="news", tags={"148": "café €", "49": "OTHER"})
    assert picked(client.receive(), 35, 34, 49, 148) == ("B", "3", "OTHER", "café €".encode().decode("latin-1"))
    assert client.order()[34] == "4"


@pytest.mark.parametrize("version", stock.VERSIONS)
def test_with_an_order_it_starts_as_the_status_report(bzx, raw, version):
    client = stock.connect(raw, bzx, version)
    ack = client.order({11: "A", 21: 1})
    status = client.ask("H", {11: "A", 55: "ZVZZT", 54: 1})
    execution_ids = {ack[17], status[17]}
    for name in ("A", ack[37]):
        post(bzx, order=name)
        staged = client.receive()
        stock.check(version, client.last)
        assert {tag for tag in staged | status if staged.get(tag) != status.get(tag)} - {9, 10, 52} == {17, 34}
        execution_ids.add(staged[17])
    assert len(execution_ids) == 4


def test_a_false_fill_changes_no_order_book_feed_or_drop_copy(bzx, raw):
    bzx.advance_to("10:00")
    client, drop, feed = raw(bzx).logged_on(), bzx.drop_copy(), bzx.subscribe()
    client.order({11: "A"})
    before = bzx.orders(), bzx.book("ZVZZT"), bzx.export("orders"), bzx.export("trades")
    drop.reports(), feed.messages()
    (entry,) = bzx.send("RAW", {20: 0, 150: 2, 39: 2, 32: 100, 31: Decimal("9.00"), 151: 0, 44: None}, order="A")
    assert picked(client.receive(), 11, 150, 32, 31, 151, 44, 38) == ("A", "2", "100", "9.00", "0", None, "100")
    assert (bzx.orders(), bzx.book("ZVZZT"), bzx.export("orders"), bzx.export("trades")) == before
    assert (drop.reports(), feed.messages()) == ([], [])
    assert [each.number for each in bzx.traffic("RAW") if each.staged] == [entry.number]


def test_a_held_order_and_a_finished_one_can_be_reported_on(bzx):
    client = bzx.fix("OMS", plain="4.4")
    client.cancel(client.buy("ZVZZT", 100, "9.00", tags={11: "GONE"}))
    bzx.hold("order")
    for order, status in ((client.send_order("ZVZZT", "buy", 200, "9.00"), "A"), ("GONE", "4")):
        bzx.send("OMS", {150: "F", 32: 100, 31: "9.00"}, order=order)
        assert client.wait_for("fill").status == status


def test_our_own_client_reads_what_it_can_of_any_report(bzx):
    client = bzx.fix("OMS", plain="4.4")
    for tags in ({58: "only this"}, {150: "F", 32: "100.0", 31: "n/a"}, {150: "?"}):
        bzx.send("OMS", tags)
    read = [(report.kind, report.shares, report.price, report.text) for report in client.reports()]
    assert read == [("status", 0, None, "only this"), ("fill", 100, None, ""), ("status", 0, None, "")]


def test_it_is_stored_and_resent_after_a_crash_whatever_its_header(configured, raw):
    bzx = configured("", restartable=True)
    raw(bzx).logged_on().log_out()
    for tags in ({58: "plain"}, {43: "N", 122: "20160101-00:00:00", 58: "old"}, {52: None, 58: "timeless"}):
        bzx.send("RAW", tags)
    bzx.restart(kill=True)
    client = raw(bzx, sequence=3).logged_on()
    client.send("2", {7: 3, 16: 5})
    for number, text in enumerate(("plain", "old", "timeless"), 3):
        assert picked(message := client.receive(), 34, 43, 58) == (str(number), "Y", text)
        assert [client.last.count(tag) for tag in (b"\x0143=", b"\x0152=", b"\x01122=")] == [1, 1, 1]
        assert (message[122] == "20160101-00:00:00") == (text == "old")


def test_no_dialect_touches_it(configured, raw):
    bzx = configured('[dialects.x]\nomit = [58, 151]\nplain_text = true\nadd.all = { 30 = "XNAS" }', dialect="x")
    client = raw(bzx, port="fix_plain").logged_on()
    assert picked(client.order({11: "A"}), 30, 151) == ("XNAS", None)
    bzx.send("RAW", {58: "Z: kept"}, order="A")
    assert picked(client.receive(), 30, 151, 58) == (None, "100", "Z: kept")


def test_a_header_with_a_tag_of_a_dialects_own_is_still_edited_in_place():
    message = fix.frame("FIX.4.4", "35=8\x0134=2\x015000=x\x0152=then\x0111=A\x01")
    changed = edited(message, [("52", "now"), ("97", "Y"), ("58", "hi")])
    assert fields_of(changed) == ["35=8", "34=2", "5000=x", "52=now", "97=Y", "11=A", "58=hi"]


def test_raw_bytes_go_as_they_are_and_take_no_number(bzx, raw):
    client = raw(bzx).logged_on()
    post(bzx, raw="8=FIX.4.2|9=1|35")
    bzx.send("RAW", raw=b"|\xff")
    assert read_exactly(client.socket, 18) == b"8=FIX.4.2\x019=1\x0135|\xff"
    assert client.order()[34] == "2"
    assert [entry.name for entry in bzx.traffic("RAW") if entry.staged] == ["Raw", "Raw"]
    client.log_out()
    with pytest.raises(ApiError, match="not logged on"):
        post(bzx, raw="x")


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ({"tags": {"58": "a\x01b"}}, 400, "Text .58. holds SOH"),
        ({"tags": {"5\x018": "a"}}, 400, "not a tag number"),
        ({"type": "8\x0158=x"}, 400, "holds SOH"),
        ({"tags": {"OrdStatu": "2"}}, 400, "did you mean OrdStatus"),
        ({"tags": {"34": 9}}, 400, "MsgSeqNum .34. is set by the session"),
        ({"tags": {"35": None}}, 400, "needs a value"),
        ({"tags": [[58]]}, 400, "a list of 2"),
        ({"tags": {"58": "x" * 8150}}, 400, "over the limit of 8192 bytes"),
        ({"raw": "x" * 8193}, 400, "over the limit of 8192 bytes"),
        ({"raw": ""}, 400, "no bytes"),
        ({"raw": "x", "tags": {}}, 400, "stands alone"),
        ({"hex": "xyz"}, 400, "hexadecimal"),
        ({"order": "OTHERS"}, 404, "no order of fix:RAW"),
    ],
)
def test_a_refusal_names_its_cause_and_sends_nothing(bzx, raw, body, status, cause):
    client = raw(bzx).logged_on()
    bzx.enter_order("ZVZZT", "buy", 100, "9.00", client_order_id="OTHERS")
    with pytest.raises(ApiError, match=cause) as refusal:
        post(bzx, **body)
    assert (refusal.value.status, client.order()[34]) == (status, "2")


def test_tags_overrule_one_report_of_a_true_fill_or_rejection(bzx, raw):
    bzx.advance_to("10:00")
    client, drop = raw(bzx).logged_on(), bzx.drop_copy()
    client.order({11: "A", 38: 300})
    for bad, shares in (({58: "\x01"}, 100), ({58: "never sent"}, 301)):
        with pytest.raises(ApiError):
            bzx.fill("A", shares, tags=bad)
    assert bzx.fill("A", 100, tags={31: "0.01", 9730: None, 97: "Y"}).average_price == 9
    assert bzx.fill("A", 100).filled == 200
    first, second = client.until_quiet()
    assert (picked(first, 31, 9730, 97, 14), picked(second, 31, 97, 58)) == (
        ("0.01", None, "Y", "100"),
        ("9.00", None, None),
    )
    assert [report.price for report in drop.reports() if report.shares] == [9, 9]

    bzx.hold()
    client.send("F", {11: "C", 41: "A"})
    bzx.reject(bzx.wait_for_held(), tags={102: 99, 58: "their own words " * 9})
    assert picked(client.receive(), 35, 41, 102, 58) == ("9", "A", "99", "their own words " * 9)
    with pytest.raises(ApiError, match="has no client"):
        bzx.fill(bzx.enter_order("ZVZZT", "buy", 100, "9.00"), tags={58: "x"})


def test_over_boe(bzx):
    bzx.advance_to("10:00")
    client = bzx.boe("OMS")
    order = client.buy("ZVZZT", 300, "9.00")
    bzx.send("OMS", {"LastShares": 100, 31: "9.05", "leavesqty": 200}, order=order)
    false = client.wait_for("fill")
    assert (false.order_id, false.shares, false.price, false.leaves) == (order.order_id, 100, Decimal("9.05"), 200)
    bzx.fill(order, 50, tags={"LastPx": "1.00"})
    true = client.wait_for("fill")
    assert (true.shares, true.price, true.leaves) == (50, 1, 250) and true.execution_id != false.execution_id

    client.close()
    bzx.send("OMS", {"Reason": "A"}, type="order_cancelled", order=order)
    with pytest.raises(ApiError, match="never replayed"):
        bzx.send("OMS", type="OrderRejected")
    client.reconnect()
    assert (client.wait_for("cancelled").reason, bzx.find_order(order).shares) == ("A", 250)


def test_a_boe_message_has_the_specifications_layout(bzx, closing):
    sock = closing(connect(bzx.addresses["boe"]))
    sock.sendall(LoginRequest("1", "OMS", "").encode())

    def receive():
        head = read_exactly(sock, 4)
        message = head + read_exactly(sock, int.from_bytes(head[2:], "little") - 2)
        return receive() if message[4] == 0x09 else message

    assert [receive()[4], receive()[4]] == [0x24, 0x13]
    tags = {"TransactionTime": "19700101-00:00:01", 11: "A", "OrderID": "00000000000Z", "Side": "2"}
    bzx.send("OMS", tags, type="OrderAcknowledgment")
    assert receive() == struct.pack("<2sHBBIQ20sQBBBc", b"\xba\xba", 48, 0x25, 1, 1, 10**9, b"A", 35, 0, 1, 1, b"2")
    for tags, kind, cause in (
        ({}, "NewOrder", "we send no BOE message named"),
        ({"LastShare": 1}, None, "did you mean LastShares"),
        ({"LastShares": 2**32}, None, "fits its 4 bytes"),
        ({"ClOrdID": "x" * 21}, None, "up to 20"),
        ({"MatchingUnit": 9}, None, "MatchingUnit must be from 1 to"),
    ):
        with pytest.raises(ApiError, match=cause):
            bzx.send("OMS", tags, type=kind)
    bzx.send("OMS", {"Text": "bye"}, type="Logout")
    assert receive()[10:15] == b"Abye\0"


def test_the_command_and_a_scenario_step(bzx, raw, tmp_path):
    client = raw(bzx).logged_on()
    client.order({11: "A"})
    done = command("send", "raw", "OrdStatus=2", "44=null", "58=a=b", "--order", "A", exchange=bzx)
    assert "<-- [staged] ExecutionReport" in done.stdout, done.stderr
    assert picked(client.receive(), 11, 39, 44, 58) == ("A", "2", None, "a=b")
    (tmp_path / "s.toml").write_text(
        '[[step]]\nsend = [{ order = "A", tags = { 39 = 4, 44 = "null" } },'
        ' { session = "RAW", type = "B", tags = [[58, "a"], [58, 2]] }]'
    )
    done = command("scenario", tmp_path / "s.toml", exchange=bzx)
    assert (done.returncode, picked(client.receive(), 39, 44)) == (0, ("4", None)), done
    assert client.receive() and fields(client) == ["35=B", "58=a", "58=2"]


def test_a_rule_that_swallows_takes_any_request_unread_and_ends_alone(bzx, raw):
    client, other = raw(bzx, port="fix_plain").logged_on(), raw(bzx, "OTHER").logged_on()
    for _ in range(25):  # so that its layout is known
        client.order()
    bzx.hold("cancel")
    bzx.hold(swallow=True)
    client.send("D", client.new_order())
    client.send("D", {11: "FX", 55: "EUR/USD", 38: "0.5"})
    client.send("zz")
    assert (client.until_quiet(), other.order()[150], len(bzx.orders("RAW"))) == ([], "0", 25)
    assert "swallows" in bzx.sessions().sessions[0].problem
    swallowed = json.loads(bzx.request("GET", "sessions/RAW/traffic", swallowed=True, after=1))
    assert [(each["number"], each["name"]) for each in swallowed] == [(2, "NewOrderSingle"), (3, "MsgType zz")]
    (left,) = json.loads(bzx.request("DELETE", "holds", swallow=True))
    assert left["kinds"] == ["cancel"] and "swallow" not in left
    assert client.order()[150] == "0"
    with pytest.raises(ApiError, match="takes only a session"):
        bzx.hold("order", swallow=True)
