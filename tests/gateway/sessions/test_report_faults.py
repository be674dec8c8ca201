"""The faults that repeat or swap reports, log out or jump the numbers, and those that could never hit."""

import pytest

from bzxsim import ApiError
from tests.gateway.sessions import stock
from tests.support import command, picked

pytestmark = pytest.mark.bzx(start="10:00")


def differing(one, other):
    return {tag for tag in one | other if one.get(tag) != other.get(tag)} - {9, 10, 52}


@pytest.mark.parametrize("version", ["4.0", "4.2", "5.0SP2"])
def test_the_latest_fill_is_repeated_under_a_new_number(bzx, raw, version):
    client = stock.connect(raw, bzx, version)
    client.order({11: "A", 21: 1, 38: 300})
    with pytest.raises(ApiError, match="sent a fill"):
        bzx.fault("repeat_report", "RAW")
    bzx.fill("A", 100), bzx.fill("A", 50)
    _, latest = client.until_quiet()
    bzx.break_trade(bzx.trades("ZVZZT")[-1].execution_id)
    client.ask("H", {11: "A", 55: "ZVZZT", 54: 1}), client.until_quiet()
    for _ in range(2):
        assert bzx.fault("repeat_report", "RAW") == []
        again = client.receive()
        stock.check(version, client.last)
        assert (differing(again, latest), again[97], client.last.count(b"\x0197=")) == ({34, 97}, "Y", 1)
    assert (int(again[34]) + 1, bzx.find_order("A").filled) == (bzx.sessions().sessions[0].next_outgoing, 50)


def test_a_fill_is_repeated_after_a_reset_of_the_numbers_and_over_boe(bzx):
    for client, name in ((bzx.fix("F"), "F"), (bzx.boe("B"), "B")):
        bzx.fill(client.buy("ZVZZT", 100, "9.00"))
        fill = client.wait_for("fill")
        if name == "F":
            client.close()
            client = bzx.fix("F")
        bzx.fault("repeat_report", name)
        assert client.wait_for("fill").execution_id == fill.execution_id


def test_two_reports_change_places_and_numbers_in_resends_too(bzx, raw):
    client, drop = raw(bzx).logged_on(), bzx.drop_copy()
    bzx.fault("reorder_reports", "RAW")
    client.send("D", client.new_order({11: "A"}))
    assert client.until_quiet() == []  # and the Heartbeat has taken number 2
    assert [(fault.kind, fault.count) for fault in bzx.faults()] == [("reorder_reports", 1)]
    bzx.fill("A")
    swapped = [picked(message, 34, 150) for message in client.until_quiet()]
    assert (swapped, bzx.faults()) == ([("3", "2"), ("4", "0")], [])
    client.send("2", {7: 3, 16: 4})
    assert [picked(message, 34, 150) for message in client.until_quiet()] == swapped
    assert [report.kind for report in drop.reports()] == ["accepted", "fill"]
    assert client.order()[150] == "0"


def test_the_reports_of_one_order_are_swapped_over_boe_too(bzx):
    client = bzx.boe("OMS")
    bzx.autofill(slices=2)
    bzx.fault("reorder_reports", "OMS")
    client.send_order("ZVZZT", "buy", 200, "9.00")
    client.wait_for("fill")
    assert [entry.name for entry in bzx.traffic("OMS") if entry.direction == "out"][-3:] == [
        "OrderExecution",
        "OrderAcknowledgment",
        "OrderExecution",
    ]


@pytest.mark.parametrize("ending", ["clear", "crash"])
def test_a_report_that_waits_is_never_lost(configured, raw, ending):
    bzx = configured("", restartable=True)
    client = raw(bzx).logged_on()
    bzx.fault("reorder_reports")
    client.send("D", client.new_order({11: "A"}))
    assert client.until_quiet() == []
    if ending == "clear":
        bzx.clear_faults()
    else:
        bzx.restart(kill=True)
        client = raw(bzx, sequence=client.sequence).logged_on()
        client.send("2", {7: 3, 16: 3})
    assert picked(client.receive(), 34, 11, 150) == ("3", "A", "0")


def test_a_sequence_reset_jumps_from_the_number_due(bzx, raw):
    client = stock.connect(raw, bzx, "4.4")
    assert bzx.fault("sequence_reset", "RAW", count=100) == []
    assert picked(client.receive(), 35, 34, 36, 123) == ("4", "2", "102", None)
    stock.check("4.4", client.last)
    assert client.order()[34] == "102"
    client.send("2", {7: 2, 16: 0})
    assert [picked(message, 35, 34, 36) for message in client.until_quiet()] == [("4", "2", "102"), ("8", "102", None)]
    bzx.fault("sequence_reset", count=1_000_000)
    assert picked(client.receive(), 34, 36) == ("104", "1000104")


def test_a_logout_keeps_the_numbers_and_the_orders(bzx):
    clients = bzx.fix(), bzx.boe()
    orders = [client.buy("ZVZZT", 100, "9.00") for client in clients]
    bzx.fault("logout", text="maintenance")
    for client, order in zip(clients, orders, strict=True):
        with pytest.raises(ConnectionError, match="maintenance"):
            client.wait_for("fill")
        client.reconnect()
        assert client.cancel(order).kind == "cancelled"


@pytest.mark.parametrize(
    ("kind", "target", "cause"),
    [
        ("silence", "fix", "is a feed or a port"),
        ("garble", "depth_tcp", "is a feed or a port"),
        ("logout", "auction_tcp", "is a feed or a port"),
        ("lose_packets", "DROP", "is aimed at one of depth_udp"),
        ("reject", "DROP", "a drop copy takes no orders"),
        ("reject", "api", "come by no connection"),
        ("skip_sequence", "", "no session can have that name"),
        ("sequence_reset", "B", "needs a FIX session"),
    ],
)
def test_a_fault_that_can_never_hit_is_refused(bzx, kind, target, cause):
    bzx.drop_copy("DROP"), bzx.boe("B")
    with pytest.raises(ApiError, match=cause):
        bzx.fault(kind, target)
    assert bzx.faults() == []


def test_a_fault_for_a_session_that_we_have_not_seen_says_so_and_waits(bzx, raw, caplog):
    raw(bzx, "TRADER").logged_on()
    bzx.fault("reject", "TRADER")
    assert not caplog.text
    bzx.fault("reject", "LATER")
    assert "no session named 'LATER' has logged on yet" in caplog.text
    assert raw(bzx, "LATER").logged_on().order()[150] == "8"
    done = command("fault", "garble", "TRADR", exchange=bzx)
    assert (done.returncode, done.stderr.count("did you mean TRADER?")) == (0, 1), done.stderr


def test_only_an_accounts_name_can_be_waited_for(configured):
    bzx = configured('[[accounts]]\nname = "FIRM"')
    assert len(bzx.fault("garble", "FIRM/DESK")) == 1
    with pytest.raises(ApiError, match="no account has that name"):
        bzx.fault("garble", "FIRN")
