"""The review of a running exchange: each kind, and the innocent race that looks like it."""

import subprocess
import sys
import time

import pytest

from bzxsim import ApiError, Rejected, api
from bzxsim.wire import boe
from feeds.slices import at_once
from gateway.review.live import review_sessions
from tests.in_process import command_here
from tests.support import connect, utc
from tests.system.rig import Rig

pytestmark = pytest.mark.bzx(start="10:00")

AGAIN = {43: "Y", 122: "20160101-00:00:00"}


def kinds(bzx, session="RAW"):
    return [finding.kind for finding in bzx.review(session).findings]


def about(name, original, shares=200):
    return {11: name, 41: original, 55: "ZVZZT", 54: 1, 38: shares, 40: 2, 44: "9.00", 60: utc()}


def value(entry, tag):
    return next(field.value for field in entry.fields if field.tag == tag)


@pytest.fixture(params=["fix", "fix_plain"])
def client(bzx, raw, request):
    return raw(bzx, port=request.param).logged_on()


@pytest.fixture
def back(bzx, raw, client, request):
    """Logs the client on again, with its numbers or with new ones."""

    def back(reset=False):
        again = raw(bzx, port=request.node.callspec.params["client"], sequence=1 if reset else client.sequence)
        return again.logged_on({141: "Y"} if reset else {})

    return back


def test_an_id_is_reused_even_after_its_order_has_ended(bzx, client):
    client.order({11: "A"})
    assert client.ask("F", about("C", "A"))[39] == "4"
    assert kinds(bzx) == []
    client.order({11: "A", 38: 300})
    (finding,) = bzx.review("RAW").findings
    assert (finding.kind, finding.session) == ("reused_id", "RAW")
    assert [(each.direction, value(each, "38")) for each in finding.messages] == [("in", "100"), ("in", "300")]


def test_a_resend_is_no_reuse(bzx, client):
    client.order({11: "A"})
    client.send("D", client.new_order({11: "A"}), AGAIN | {34: 2})
    client.send("D", client.new_order({11: "A"}), {97: "Y"})
    client.until_quiet()
    assert kinds(bzx) == []


def test_an_id_is_free_again_on_the_next_day(bzx, client):
    client.order({11: "A"})
    bzx.advance_to("10:00", date="2016-06-16")
    client.until_quiet()
    assert client.order({11: "A"})[39] == "0"
    assert kinds(bzx) == []


def test_a_cancel_by_the_old_id_straight_after_the_replace(bzx, client):
    client.order({11: "A"})
    assert client.ask("G", about("B", "A"))[150] == "5"
    assert client.ask("F", about("C", "A"))[35] == "9"
    (finding,) = bzx.review("RAW").findings
    assert finding.kind == "stale_id"
    assert [value(each, "11") for each in finding.messages] == ["B", "C"]


def test_a_cancel_in_the_same_write_as_the_replace_has_crossed_its_answer(bzx, client):
    client.order({11: "A"})
    client.socket.sendall(client.encode("G", about("B", "A")) + client.encode("F", about("C", "A")))
    assert [each[35] for each in client.until_quiet()] == ["8", "9"]
    assert kinds(bzx) == []


def test_a_cancel_that_left_before_the_answer_did_has_crossed_it(bzx, client):
    client.order({11: "A"})
    cancel = client.encode("F", about("C", "A"), {34: client.sequence + 1, 52: utc(-0.002)})
    client.ask("G", about("B", "A"))
    client.socket.sendall(cancel)
    assert client.receive()[35] == "9"
    assert kinds(bzx) == []


@pytest.mark.parametrize(("fault", "options"), [("delay", {"seconds": 60}), ("silence", {}), ("garble", {})])
def test_a_replace_whose_answer_a_fault_keeps_back_has_not_been_told(bzx, client, fault, options):
    client.order({11: "A"})
    bzx.fault(fault, "RAW", **options)
    for kind, name in ("GB", "FC"):
        client.send(kind, about(name, "A"))
        while not any(each.direction == "out" and value(each, "11") == name for each in bzx.traffic("RAW")[3:]):
            pass
    assert kinds(bzx) == []


def test_a_replace_made_while_away_is_told_only_by_its_resend(bzx, client, back):
    client.order({11: "A"})
    bzx.hold(count=1, pending=False)
    client.send("G", about("B", "A"))
    held = bzx.wait_for_held()
    bzx.fault("disconnect", "RAW")
    bzx.release(held)
    client = back()
    assert client.ask("F", about("C", "A"))[35] == "9"
    client.send("2", {7: 3, 16: 0})
    assert client.until_quiet()[0][150] == "5"
    assert kinds(bzx) == []
    client.ask("F", about("D", "A"))
    assert kinds(bzx) == ["stale_id"]


def test_cancelling_on_after_a_final_cancel_reject_is_one_finding(bzx, client):
    client.order({11: "A"})
    bzx.fill("A")
    client.receive()
    assert client.ask("F", about("C1", "A"))[39] == "2"
    assert kinds(bzx) == []
    client.ask("F", about("C2", "A"))
    client.ask("G", about("C3", "A"))
    assert [(each.kind, each.count) for each in bzx.review("RAW").findings] == [("dead_order", 2)]


def test_two_cancels_at_once_and_a_retry_on_an_open_order_are_innocent(bzx, client):
    client.socket.sendall(client.encode("F", about("C1", "NONE")) + client.encode("F", about("C2", "NONE")))
    assert [each[39] for each in client.until_quiet()] == ["8", "8"]
    client.order({11: "A"})
    assert client.ask("G", about("B", "A") | {44: "9.001"})[39] == "0"
    assert client.ask("F", about("C3", "A"))[39] == "4"
    assert kinds(bzx) == []


@pytest.mark.parametrize("asks", [False, True])
def test_a_gap_is_ignored_by_a_client_that_goes_on_and_never_asks(bzx, client, asks):
    bzx.fault("skip_sequence", "RAW")
    client.send("D", client.new_order())
    assert client.order({44: "8.00"})[34] == "3"
    client.order({44: "7.00"})
    if asks:
        client.ask("2", {7: 2, 16: 0})
    assert kinds(bzx) == ([] if asks else ["ignored_gap"])


@pytest.mark.parametrize(
    ("reset", "asks", "found"), [(1, 0, ["reset_over_reports"]), (0, 0, ["ignored_gap"]), (0, 1, [])]
)
def test_a_fill_while_away_must_be_asked_for(bzx, client, back, reset, asks, found):
    client.order({11: "A"})
    client.log_out()
    bzx.fill("A")
    assert kinds(bzx) == []
    client = back(reset)
    if asks:
        client.send("2", {7: 4, 16: 0})
    client.until_quiet()
    assert kinds(bzx) == found
    if reset:
        assert [each.name for each in bzx.review("RAW").findings[0].messages] == ["ExecutionReport", "Logon"]


def test_a_reset_with_nothing_waiting_is_innocent(bzx, client, back):
    client.order({11: "A"})
    client.log_out()
    bzx.fill("A")
    client = back()
    client.send("2", {7: 4, 16: 0})
    client.until_quiet()
    client.log_out()
    back(reset=True)
    assert kinds(bzx) == []


def test_numbers_that_go_back_are_found_once(bzx, raw):
    raw(bzx).logged_on().log_out()
    assert raw(bzx).logon()[35] == "5"
    assert kinds(bzx, None) == ["low_sequence"]


def test_a_rejected_and_a_garbled_message_but_not_a_staged_reject(bzx, client):
    bzx.send("RAW", type="3", tags={45: 1, 58: "staged"})
    client.receive()
    assert kinds(bzx) == []
    assert client.order({54: None})[35] == "3"
    client.socket.sendall(client.encode("0", header={34: 99})[:-4] + b"999\x01")
    client.until_quiet()
    rejected, garbled = bzx.review("RAW").findings
    assert (rejected.kind, garbled.kind) == ("rejected_message", "garbled_message")
    assert [each.direction for each in rejected.messages] == ["in", "out"]


@pytest.mark.parametrize("cut", [False, True])
def test_ten_logons_are_a_storm_unless_we_cut_the_connections(bzx, raw, cut):
    for _ in range(10):
        assert kinds(bzx, None) == []
        client = raw(bzx).logged_on({141: "Y", 554: "hunter2"})
        bzx.fault("disconnect", "RAW") if cut else client.log_out()
    assert kinds(bzx) == ([] if cut else ["logon_storm"])
    assert "hunter2" not in repr(bzx.review())


def test_refused_logons_are_in_the_review_of_everything(bzx, raw):
    raw(bzx, "GOOD").logged_on()
    for _ in range(2):
        raw(bzx, "BAD", target="NYSE").logon()
    assert [(each.kind, each.session, each.count) for each in bzx.review().findings] == [("refused_logon", "BAD", 2)]
    assert kinds(bzx, "GOOD") == []
    with pytest.raises(ApiError, match="no session is named"):
        bzx.review("BAD")


def test_a_silent_client_misses_heartbeats_and_a_test_request(bzx, raw):
    client = raw(bzx).logged_on({108: 1})
    while client.receive() is not None:
        pass
    assert kinds(bzx) == ["unanswered_test_request", "missed_heartbeats"]


def test_the_review_says_how_much_of_a_long_session_it_has_lost(bzx, client):
    client.socket.sendall(b"".join(client.encode("D", client.new_order()) for _ in range(600)))
    client.until_quiet()
    review = bzx.review("RAW")
    assert (review.findings, review.reviewed) == ([], 1000)
    assert review.notes == [f"left out, messages of RAW that the exchange no longer keeps: {2 + 2 * 600 + 2 - 1000}"]


@pytest.mark.parametrize("protocol", ["fix", "boe"])
def test_our_own_clients_are_clean_through_faults(bzx, protocol):
    client = getattr(bzx, protocol)("OWN")
    order = client.replace(client.buy("ZVZZT", 100, "9.00"), 300)
    bzx.fault("disconnect", "OWN")
    bzx.fill(order, 100)
    with pytest.raises(ConnectionError):
        client.wait_for("status")
    client.reconnect()
    assert client.wait_for("fill").shares == 100
    if protocol == "fix":
        for fault in ("skip_sequence", "garble", "test_request", "resend_request", "sequence_reset", "repeat_report"):
            bzx.fault(fault, "OWN")
            bzx.fault("test_request", "OWN")
            client.reports()
    client.cancel(order)
    client.close()
    review = bzx.review()
    assert review.reviewed > 10 and review.findings == []


def test_the_order_command_is_not_blamed_for_logging_on_afresh(bzx):
    for side in ("buy", "sell"):
        command_here("order", side, 100, "ZVZZT", "9.00", exchange=bzx)
        if side == "buy":
            bzx.fill(bzx.orders()[0], 10)
    assert bzx.review().reviewed > 10 and kinds(bzx, None) == []


def test_the_kinds_of_orders_in_boe(bzx):
    client = bzx.boe("OMS")
    client.buy("ZVZZT", 100, "9.00", client_order_id="A")
    client.replace("A", 200, "9.00", client_order_id="B")
    client.cancel("B")
    with pytest.raises(Rejected):
        client.cancel("B")
    assert kinds(bzx, "OMS") == []
    for name in "BA":
        with pytest.raises(Rejected):
            client.cancel(name)
    client.buy("ZVZZT", 100, "9.00", client_order_id="A")
    assert kinds(bzx, "OMS") == ["reused_id", "stale_id", "dead_order"]


def test_a_boe_login_that_asks_for_no_replay_loses_its_reports(bzx):
    client = bzx.boe("OMS", password="hunter2")
    order = client.buy("ZVZZT", 100, "9.00")
    client.close()
    bzx.fill(order)
    bzx.boe("OMS", password="hunter2")
    assert kinds(bzx, "OMS") == ["reset_over_reports"]
    assert "hunter2" not in repr(bzx.review())


@pytest.mark.parametrize("wrong", [boe.Type.REPLAY_COMPLETE, boe.Type.LOGIN_REQUEST])
def test_a_boe_client_that_goes_on_past_a_gap_or_breaks_the_protocol(bzx, closing, wrong):
    wire, framer = closing(connect(bzx.addresses["boe"])), boe.Framer()

    def send(data, answer=None):
        wire.sendall(data)
        while answer and not any(message[4] == answer for message in list(framer.feed(wire.recv(4096)))):
            pass

    def order(name):
        fields = {"ClOrdID": name, "Side": "1", "OrderQty": 100, "Symbol": "ZVZZT", "Price": 90_000}
        return boe.layout(0x38, boe.bitfields_for(0x38, ["Symbol", "Price"])).encode(0, 0, fields)

    send(boe.LoginRequest("1", "OMS", "").encode(), boe.Type.REPLAY_COMPLETE)
    bzx.fault("skip_sequence", "OMS")
    send(order("A") + order("B"), boe.Type.ORDER_ACKNOWLEDGMENT)
    send(order("C"), boe.Type.ORDER_ACKNOWLEDGMENT)
    send(boe.frame(wrong), boe.Type.LOGOUT)
    assert kinds(bzx, "OMS") == ["ignored_gap", "rejected_message"]


@pytest.mark.parametrize(("fault", "found"), [(None, []), ("silence", ["repeated_order"])])
async def test_an_order_is_repeated_when_its_answer_never_came(monkeypatch, fault, found):

    async with Rig() as rig:
        client, order = rig.connect("OMS"), {55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "9.00"}
        await rig.settle()
        if fault:
            rig.exchange.sessions.shared.faults.add(api.Fault(fault))
        client.request("D", {11: "A"} | order)
        await rig.settle()
        later = time.time_ns() + 1_100_000_000
        monkeypatch.setattr(time, "time_ns", lambda: later)
        client.request("D", {11: "B"} | order)
        await rig.settle()
        assert [
            each.kind for each in at_once(review_sessions(list(rig.exchange.sessions), later // 1000)).findings
        ] == found


def test_a_failing_test_shows_the_review(tmp_path):
    (tmp_path / "test_it.py").write_text(
        "def test_it(bzx):\n"
        "    client = bzx.fix('OMS')\n"
        "    for _ in range(2):\n"
        "        client.buy('ZVZZT', 100, '9.00', client_order_id='A')\n"
    )
    run = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert "reused_id in OMS" in run.stdout.partition("The exchange's review")[2], run.stdout
