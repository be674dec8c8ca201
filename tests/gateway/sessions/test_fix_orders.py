"""Reports, accounts, drop copy, trade breaks and the plain port."""

from decimal import Decimal

import pytest

from bzxsim import ApiError, Rejected
from bzxsim.wire import messages as m
from tests.support import picked, utc


def test_an_orders_life_in_reports(bzx, raw):
    client = raw(bzx, header={50: "0001", 57: "TEST"}).logged_on()
    ack = client.order({11: "a", 38: 1000, 44: "10.01", 1: "ACCT", 439: "CLRF"}, {115: "FIRM"})
    assert picked(ack, 50, 57, 128, 20, 150, 39, 151, 14, 6, 1, 439, 9690, 9691) == (
        *("TEST", "0001", "FIRM", "0", "0", "0", "1000", "0", "0", "ACCT", "CLRF", "10.01", "10.01"),
    )
    bzx.enter_order("ZVZZT", "sell", 300, "10.00")
    fill = client.receive()
    assert picked(fill, 37, 150, 39, 32, 31, 151, 14, 6, 375, 9730) == (
        ack[37],
        "1",
        "1",
        "300",
        "10.01",
        "700",
        "300",
        "10.01",
        "BATS",
        "A",
    )
    assert list(fill).index(382) + 1 == list(fill).index(375)
    replaced = client.ask("G", {11: "b", 41: "a", 38: 800, 60: utc()})
    assert picked(replaced, 11, 41, 37, 150, 38, 44, 151) == ("b", "a", ack[37], "5", "800", "10.01", "500")
    assert picked(client.ask("F", {11: "c", 41: "a"}), 35, 37, 39, 434, 102) == ("9", "NONE", "8", "1", "1")
    assert picked(client.ask("F", {11: "d", 37: ack[37]}), 11, 41, 150, 39, 151, 14) == ("d", "b", "4", "4", "0", "300")
    assert picked(client.ask("G", {11: "e", 41: "b", 60: utc()}), 35, 39, 434, 102) == ("9", "4", "2", "0")


@pytest.mark.parametrize(
    ("fields", "text", "code"),
    [
        ({55: "NOPE"}, "Y: unknown symbol NOPE", "1"),
        ({38: 1_000_000}, "M: over the limit of 999999", "3"),
        ({38: 0}, "Z: the size", "0"),
        ({38: "9" * 15, 44: "9" * 15}, "M: over the limit", "3"),
        ({38: "10.5"}, "Z: OrderQty (38) must be a whole number", "0"),
        ({44: "9.001"}, "Z: the price 9.001 is off the tick", "0"),
        ({44: "9.00001"}, "Z: Price (44): 9.00001 has more than four decimals", "0"),
        ({44: None}, "Z: a limit order needs a price", "0"),
        ({11: "x" * 21}, "Z: ClOrdID needs 1 to 20", "0"),
        ({11: "a,b"}, "Z: ClOrdID needs", "0"),
        ({18: "o"}, "Z: ExecInst (18) 'o' is not supported", "0"),
        ({9303: "C"}, "Z: RoutingInst (9303) 'C' is not supported; use B K P Q R S X", "0"),
        ({9416: "P"}, "Z: ExtendedExecInst (9416) must be", "0"),
        ({40: "5"}, "Z: OrdType (40) '5' is not supported", "0"),
        ({54: 5, 114: "Y"}, "Z: a short sale needs its borrow", "0"),
        ({59: 6}, "Z: a GTD order needs an expiry", "0"),
        ({59: 7, 18: "r"}, "A: late on-close orders are taken from 15:55:00", "0"),
    ],
)
def test_a_rejection_has_its_letter_and_its_cause(bzx, raw, fields, text, code):
    report = raw(bzx).logged_on().order(fields)
    assert picked(report, 35, 150, 39, 37, 151, 103) == ("8", "8", "8", "NONE", "0", code)
    assert report[58].startswith(text)


def test_cancelling_a_filled_order_leaves_the_feed_alone(bzx):
    client, feed = bzx.fix(), bzx.subscribe()
    order = client.buy("ZVZZT", 100, "10.00")
    client.sell("ZVZZT", 100, "10.00")
    feed.messages()
    with pytest.raises(Rejected, match="J: too late"):
        client.cancel(order)
    assert feed.messages() == []


def test_execution_ids_are_never_shared_and_one_of_each_pair_is_on_the_feed(bzx):
    client, feed = bzx.fix(), bzx.subscribe()
    acks = [client.buy("ZVZZT", 100, "10.00"), client.sell("ZVZZT", 100, "10.00")]
    fills = client.reports()
    assert len({report.fields[17] for report in acks + fills}) == 4
    printed = feed.wait_for(m.OrderExecuted)
    assert (printed.order_id, printed.execution_id) == (fills[0].order_id, fills[0].execution_id)


def test_symbols_with_a_suffix_and_options_series(bzx):
    client, feed = bzx.fix(), bzx.subscribe("depth_udp")
    bzx.add_symbol("BRK.B", "140")
    assert picked(client.buy("BRK", 100, "140", tags={65: "B"}).fields, 55, 65) == ("BRK", "B")
    series = bzx.add_series("ZVZZT", "2016-07-15", "put", "12.5")
    mapping = feed.wait_for(m.SymbolMapping)
    assert (mapping.symbol, mapping.osi_symbol, mapping.sequence) == (series.symbol, "ZVZZT 160715P00012500", 0)
    tags = {167: "OPT", 200: "201607", 205: "15", 201: 0, 202: "12.5", 77: "O", 47: "C"}
    ack = client.buy("ZVZZT", 10, "2.03", tags=tags)
    assert (ack.symbol, ack.fields[202], ack.working_price, ack.display_price) == ("ZVZZT", "12.5", Decimal("2.03"), 2)
    assert feed.wait_for(m.AddOrder, symbol=series.symbol).price == 2
    with pytest.raises(Rejected, match="Y: unknown options series ZVZZT 160715C00012500"):
        client.buy("ZVZZT", 10, "2.00", tags=tags | {201: 1})


def test_a_reload_tells_the_owner_the_new_id_on_the_feed(bzx):
    client, feed = bzx.fix(), bzx.subscribe()
    client.sell("ZVZZT", 500, "10.00", tags={111: 100, 9732: "Y", 439: "MPID"})
    bzx.enter_order("ZVZZT", "buy", 100, "10.00")
    reload = client.wait_for("restated")
    assert feed.wait_for(m.AddOrder, order_id=reload.fields[198]).participant == "MPID"


ACCOUNTS = """
[[accounts]]
name = "ONE"
firm = "BIG"
cancel_on_disconnect = "continuous"
restate_reprices = true
[[accounts]]
name = "TWO"
firm = "BIG"
cancel_on_halt = true
[[accounts]]
name = "REAL"
strict = true
[[accounts]]
name = "RISK"
covers = ["ONE"]
drop_copy = "fills"
"""


def test_accounts(configured):
    bzx = configured(ACCOUNTS, start="10:00")
    with pytest.raises(ConnectionError, match="no account"):
        bzx.fix("OTHER")
    with pytest.raises(ConnectionError, match=r"rejected \(A\)"):
        bzx.subscribe()
    one, two, risk, own = bzx.fix("ONE"), bzx.boe("TWO"), bzx.drop_copy("RISK"), bzx.drop_copy("TWO")
    one.buy("ZVZZT", 100, "10.00", tags={7928: "NF"})
    two.sell("ZVZZT", 100, "10.00", tags={7928: "NF"})
    assert two.wait_for("cancelled").reason == "V"
    two.sell("ZVZZT", 40, "10.00")
    assert [(r.kind, r.fields[9688]) for r in risk.reports()] == [("fill", "ONE")]
    assert {r.fields[9688] for r in own.reports()} == {"TWO"}

    bzx.away_quote("ZBZX", "24.00", "25.00")
    one.buy("ZBZX", 100, "25.00", tags={9303: "B"})
    bzx.away_quote("ZBZX", "24.00", "25.10")
    assert one.wait_for("restated").display_price == 25

    two.buy("TEST", 100, "99.00")
    bzx.halt("TEST")
    assert two.wait_for("cancelled").reason == "A"
    moc = one.buy("ZVZZT", 100, time_in_force="on_close")
    bzx.fault("disconnect", "ONE")
    assert [order.order_id for order in bzx.orders()] == [moc.order_id]
    one.reconnect()
    assert [r.text for r in one.reports() if r.kind == "cancelled"] == ["cancel on disconnect"] * 2


def test_a_strict_account(configured, raw):
    bzx = configured(ACCOUNTS)
    assert "SenderSubID (50)" in raw(bzx, "REAL").logon()[58]
    header = {50: "0001", 57: "TEST"}
    client = raw(bzx, "REAL", header=header).logged_on()
    assert client.order()[58].startswith("C:")
    assert client.order({47: "A", 38: 25_001})[58].startswith("M:")
    assert picked(client.order({47: "A"}, {50: None}), 35, 371) == ("3", "50")
    assert client.order({47: "A", 59: 5})[150] == "0"
    bzx.advance_to("08:00", "2016-06-16")
    assert [picked(message, 35, 150) for message in iter(client.receive, None)] == [("8", "4"), ("5", None)]
    assert raw(bzx, "REAL", header=header).logon()[34] == "1"


@pytest.mark.bzx(market=True, start="10:00")
def test_drop_copy_sees_every_user_but_not_the_background_market_and_resends(bzx):
    drop = bzx.drop_copy()
    bzx.fix("A").buy("ZVZZT", 100, "1.00")
    bzx.fault("disconnect", "DROP")
    other = bzx.boe("B")
    other.cancel(other.buy("ZVZZT", 100, "1.00"))
    bzx.advance_by(30)
    drop.reconnect()
    assert [(r.kind, r.fields[9688]) for r in drop.reports()] == [
        ("accepted", "A"),
        ("accepted", "B"),
        ("cancelled", "B"),
    ]
    with pytest.raises(Rejected, match="drop copy takes no requests"):
        drop.buy("ZVZZT", 100, "1.00")


def test_a_trade_is_corrected_and_then_broken_everywhere(bzx):
    clients, drop, feed = [bzx.fix(), bzx.boe()], bzx.drop_copy(), bzx.subscribe("depth_udp")
    clients[0].buy("ZVZZT", 100, "10.00")
    clients[1].sell("ZVZZT", 100, "10.00")
    fills = [client.wait_for("fill") for client in clients]
    bzx.advance_to("09:00", "2016-06-16")
    assert bzx.correct_trade(fills[1].execution_id, "9.95").status == "corrected"
    assert bzx.break_trade(fills[0].execution_id).status == "broken"
    for client, fill in zip(clients, fills, strict=True):
        assert [(r.kind, r.execution_id, r.shares, str(r.price)) for r in client.reports()] == [
            ("trade_corrected", fill.execution_id, 100, "9.95"),
            ("trade_broken", fill.execution_id, 100, "9.95"),
        ]
    assert [r.fields[35] for r in drop.reports()][-4:] == ["UCC"] * 4
    first, again, second = feed.messages()[-3:]
    assert (first.execution_id, again.price, second.execution_id) == (
        fills[0].execution_id,
        Decimal("9.95"),
        again.execution_id,
    )
    for name, why in (
        (fills[0].execution_id, "already broken"),
        ("0000000ZZ", "no trade has"),
        ("?", "not a base-36 id"),
    ):
        with pytest.raises(ApiError, match=why):
            bzx.break_trade(name)


@pytest.mark.parametrize(
    ("version", "on_close", "status"), [("FIX.4.2", ("B", None), ("3", "0")), ("FIX.4.4", ("2", "7"), (None, "I"))]
)
def test_the_plain_port(bzx, raw, version, on_close, status):
    client = raw(bzx, port="fix_plain", target="ANYONE", version=version).logged_on()
    name = "123e4567-e89b-12d3-a456-426614174000"
    ack = client.order({11: name, 40: "B"})
    assert picked(ack, 49, 150, 40, 59) == ("ANYONE", "0", *on_close)
    assert max(ack) < 5000
    assert picked(client.ask("H", {11: name, 55: "ZVZZT", 54: 1}), 20, 150, 39, 151) == (*status, "0", "100")
    assert picked(client.ask("H", {11: "nope", 55: "ZVZZT", 54: 1}), 39, 103) == ("8", "5")
