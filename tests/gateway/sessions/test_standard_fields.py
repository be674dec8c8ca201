"""The plain port gives each standard field the standard's meaning, takes it as harmless, or refuses it by name."""

from xml.etree import ElementTree

import pytest

from bzxsim import Exchange
from bzxsim.wire.fix_names import tag_label
from gateway.sessions.fix.inquiries.readers import READERS
from gateway.sessions.tags.fates import EXEC_INST_FATES, FATES, Fate
from gateway.settings.dialects.standard_layouts import ORDER_GROUPS
from tests.gateway.sessions import stock
from tests.support import command, picked, utc

SERIES = {167: "OPT", 200: "201607", 205: 15, 201: 1, 202: 10}


@pytest.fixture(scope="module")
def exchange():
    with Exchange(start="10:00") as running:
        yield running


@pytest.fixture
def bzx(exchange):
    exchange.reset("10:00")
    return exchange


@pytest.fixture
def client(bzx, raw):
    return stock.connect(raw, bzx, "4.4")


def change(name, original, fields=None):
    return {11: name, 41: original, 55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "9.00", 60: utc()} | (fields or {})


def stock_fields(version):
    """Each request's fields in a stock dictionary, as its MsgType, the tag, the groups that it is in, and its type."""
    stock.need_quickfix()
    root = ElementTree.parse(stock.dictionary_path(version)).getroot()
    fields = {field.get("name"): field for field in root.find("fields")}
    components = {each.get("name"): each for each in root.findall("components/component")}

    def members(parent, groups):
        for child in parent:
            if child.tag == "component":
                yield from members(components[child.get("name")], groups)
            else:
                yield (tag := fields[child.get("name")].get("number")), groups, fields[child.get("name")]
                yield from members(child, (*groups, tag))

    requests = (each for each in root.find("messages") if each.get("msgtype") in ("D", "F", "G", "H", *READERS))
    return [(message.get("msgtype"), *member) for message in requests for member in members(message, ())]


@pytest.mark.parametrize("version", stock.VERSIONS)
def test_every_field_of_the_stock_dictionaries_has_a_fate(version):
    fields = stock_fields(version)
    # The entries of a Market Data Request are instruments, so that group cannot share one fate.
    own = {tag for kind, tag, groups, _ in fields if groups == () or (kind, groups) == ("V", ("146",))}
    assert len(own) > 30
    assert own - FATES.keys() == set()
    letters = {value.get("enum") for _, tag, _, field in fields if tag == "18" for value in field}
    assert len(letters) > 20
    assert letters - EXEC_INST_FATES.keys() == set()
    for kind, tag, groups, _ in fields:
        if kind in "DG" and groups:
            assert tag in ORDER_GROUPS.members[groups[0]].entries.tags


@pytest.mark.parametrize("version", stock.VERSIONS)
def test_each_field_of_an_order_meets_its_fate(bzx, raw, version):
    """A harmless field changes nothing in the answer or the book, whatever its value. A refused one is named."""
    client = stock.connect(raw, bzx, version)
    usual, book = client.order(), bzx.book("ZVZZT").bids[-1]
    for _, tag, _, field in {
        each[1]: each for each in stock_fields(version) if each[0] == "D" and not each[2]
    }.values():
        fate, is_data = FATES[tag].fate, field.get("type") in ("DATA", "LENGTH", "XMLDATA")
        if fate is Fate.HONOURED or is_data or tag == "60":
            continue
        answer = client.order({int(tag): "77.7"})
        if fate is Fate.REFUSED:
            assert (answer[39], tag_label(tag) in answer[58]) == ("8", True), answer
        else:
            rests = bzx.book("ZVZZT").bids[-1]
            assert (answer.keys(), answer[39]) == (usual.keys(), "0"), (tag, answer)
            assert (rests.displayed_shares, rests.ranked) == (book.displayed_shares, book.ranked)
            stock.check(version, client.last)


@pytest.mark.parametrize(
    "fields",
    [
        {100: "SMART"},
        {100: "XNAS", 207: "XNAS"},
        {18: "1"},
        {18: "1 5 E F U"},
        {21: 3, 1: "an account with a name that is long", 439: "0501", 440: "ACCOUNT-7", 77: "F", 47: "I", 528: "G"},
        {48: "US0378331005", 22: 4, 167: "CS", 461: "ESVUFR", 460: 5, 15: "USD", 63: 2, 64: "20160617"},
        {54: 5, 114: "Y"},
        {453: "2\x01448=A\x01447=D\x01452=1\x01448=B\x01447=D\x01452=3", 526: "second"},
        {386: "1\x01336=1"},
    ],
    ids=str,
)
def test_what_a_broker_is_sent_every_day_is_taken_and_can_be_replaced(client, fields):
    assert client.order({11: "A"} | fields)[150] == "0"
    stock.check("4.4", client.last)
    assert client.ask("G", change("B", "A", fields | {38: 200}))[150] == "5"


def test_the_bats_port_keeps_its_own_meanings(bzx, raw):
    client = raw(bzx).logged_on()
    assert [client.order(fields)[150] for fields in ({100: "SMART"}, {18: 1}, {54: 5, 114: "Y"})] == ["8"] * 3
    client.order({38: 300, 111: 0, 1138: 100})
    assert bzx.book("ZVZZT").bids[0].displayed_shares == 300
    assert client.order({40: "P", 18: "L", 44: None})[150] == "0"


@pytest.mark.parametrize("letters", ["6", "1 6"])
def test_participate_dont_initiate_is_post_only(bzx, client, letters):
    bzx.enter_order("ZVZZT", "sell", 100, "9.00")
    client.order({18: letters})
    assert [report[150] for report in client.until_quiet()] == ["4"]
    assert bzx.book("ZVZZT").asks[0].shares == 100
    client.order({11: "A", 18: letters, 44: "8.00"})
    assert client.ask("G", change("B", "A", {18: "6 E", 44: "8.01"}))[150] == "5"
    assert "ExecInst (18)" in client.ask("G", change("C", "B", {18: "1"}))[58]


def test_an_order_that_may_not_be_routed_is_not(bzx, client):
    bzx.away_quote("ZVZZT", "8.90", "9.00")
    for letters, kinds in (("g", ["F"]), ("h", ["4"])):
        client.order({18: letters, 59: 3})
        assert [report[150] for report in client.until_quiet()] == kinds


def test_all_or_none_is_honoured_at_once_or_refused(bzx, client):
    bzx.enter_order("ZVZZT", "sell", 50, "9.00")
    client.order({18: "G", 59: 3})
    assert [picked(report, 150, 14) for report in client.until_quiet()] == [("4", "0")]
    assert "ExecInst (18) 'G'" in client.order({18: "G"})[58]


def test_a_minimum_quantity_is_honoured_or_refused(bzx, client):
    bzx.enter_order("ZVZZT", "sell", 50, "9.00")
    assert client.order({110: 60, 59: 3})[110] == "60"
    assert [picked(report, 150, 14) for report in client.until_quiet()] == [("4", "0")]
    assert client.order({110: 60, 111: 0})[110] == "60"
    assert client.until_quiet() == []
    assert picked(client.order({110: 60}), 150, 58) == (
        "8",
        "Z: MinQty (110) needs an IOC order, or a hidden one (111=0)",
    )


def test_cancel_on_halt_needs_no_standard_states(bzx, client):
    client.order({11: "goes", 18: "1 K"})
    client.order({11: "stays", 18: "J"})
    bzx.halt("ZVZZT")
    assert [picked(report, 11, 150) for report in client.until_quiet()] == [("goes", "4")]


@pytest.mark.parametrize(
    ("fields", "price"),
    [
        ({18: "M"}, "9.05"),
        ({18: "M U"}, "9.05"),  # the standard's U only asks for display
        ({1094: 2}, "9.05"),
        ({1094: 5, 211: "-0.02"}, "8.98"),
        ({18: "R 1"}, "9.00"),
        ({18: "m"}, "9.05"),  # BATS's own, since the standard has no such peg
    ],
)
def test_pegs(bzx, raw, fields, price):
    bzx.away_quote("ZVZZT", "9.00", "9.10")
    assert stock.connect(raw, bzx, "5.0").order({40: "P", 44: None} | fields)[150] == "0"
    assert str(bzx.book("ZVZZT").bids[0].ranked) == price


@pytest.mark.parametrize(
    ("fields", "tag"),
    [
        ({40: "P", 18: "L"}, 18),
        ({40: "P", 1094: 1}, 1094),
        ({40: "P", 18: "M R"}, 18),
        ({18: "M"}, 18),
        ({18: "Q"}, 18),
        ({18: "r"}, 18),
        ({18: "S"}, 18),
        ({18: "6", 9303: "R"}, 18),
        ({38: None, 152: 1000}, 152),
        ({111: 100, 1138: 200}, 111),
        ({167: "FUT"}, 167),
        ({461: "FXXXXX"}, 461),
        ({386: "1\x01336=AFTER-HOURS"}, 336),
    ],
    ids=str,
)
def test_a_refusal_names_the_tag(client, fields, tag):
    answer = client.order(fields)
    assert (answer[150], f"({tag})" in answer[58]) == ("8", True), answer
    assert answer[44] == "9.00"  # the standard requires it if the order had it
    stock.check("4.4", client.last)
    client.order({11: "A"})
    if tag != 18:
        answer = client.ask("G", change("B", "A", fields))
        assert (answer[35], f"({tag})" in answer[58]) == ("9", True), answer


def test_display_qty(bzx, raw):
    client = stock.connect(raw, bzx, "5.0")
    assert picked(client.order({11: "A", 38: 1000, 1138: 100}), 1138, 111) == ("100", None)
    stock.check("5.0", client.last)
    assert bzx.book("ZVZZT").bids[0].displayed_shares == 100
    assert client.ask("G", change("B", "A", {38: 1000, 44: "9.01", 1138: 300}))[1138] == "300"
    assert bzx.book("ZVZZT").bids[0].displayed_shares == 300


@pytest.mark.parametrize("fields", [{111: 0}, {1138: 0}, {1084: 4}])
def test_to_show_nothing_is_to_hide(bzx, raw, fields):
    client = stock.connect(raw, bzx, "5.0SP2")
    client.order({11: "A"} | fields)
    assert client.ask("G", change("B", "A", fields | {38: 200}))[150] == "5"
    assert [(order.shares, order.displayed_shares) for order in bzx.book("ZVZZT").bids] == [(200, 0)]
    client.order({11: "shown"})
    assert client.ask("G", change("C", "shown", fields))[35] == "9"


@pytest.mark.parametrize("port", ["fix", "fix_plain", "drop"])
def test_every_report_of_fix_42_has_a_last_fill(bzx, raw, port):
    reader = raw(bzx, "READER", port=port).logged_on()
    client = reader if port != "drop" else raw(bzx).logged_on()
    client.send("D", client.new_order({11: "A"}))
    client.send("G", change("B", "A", {38: 200}))
    client.send("F", change("C", "B"))
    client.send("D", client.new_order({55: "NOPE"}))
    reports = client.until_quiet()
    reports = reader.until_quiet() if port == "drop" else reports
    assert [picked(report, 150, 32, 31) for report in reports] == [(kind, "0", "0") for kind in "0548"]


def test_a_session_is_listed_on_one_line_of_a_narrow_terminal(bzx, raw):
    stock.connect(raw, bzx, "5.0SP2").close()
    row = command("sessions", exchange=bzx, columns=80).stdout.splitlines()[-1]
    assert row.split()[:3] == ["RAW", "fix_plain", "5.0SP2"]


@pytest.mark.parametrize("port", ["fix", "fix_plain", "drop"])
def test_a_complaint_is_shown_and_never_answered(bzx, raw, port):
    client = raw(bzx, port=port).logged_on()
    client.send("j", {45: 2, 372: 8, 380: 3, 58: "no handler"})
    client.send("3", {45: 2, 371: 779, 373: 1})
    client.send("Q", {37: "ORDER", 17: "EXEC", 127: "D", 55: "ZVZZT", 54: 1})
    assert client.until_quiet() == []
    (session,) = bzx.sessions().sessions
    assert (session.complaints, "EXEC" in session.complaint) == (3, True)
    notes = [entry.name for entry in bzx.traffic("RAW") if entry.direction == "note"]
    assert "no handler" in notes[0]
    assert ("[dialects.mine] dictionary" if port == "fix_plain" else "our data dictionary") in notes[1]


@pytest.mark.parametrize("version", ["4.2", "4.3", "4.4", "5.0SP2"])
def test_a_security_may_be_named_by_the_id_in_our_list(bzx, raw, version):
    series = bzx.add_series("ZVZZT", "2016-07-15", "call", "10").symbol
    client = stock.connect(raw, bzx, version)
    by_id = {55: "[N/A]", 48: "TEST", 22: 8}
    assert picked(client.order({11: "A"} | by_id), 150, 55, 48, 22) == ("0", "TEST", "TEST", "8")
    assert client.ask("F", change("B", "A", by_id | {48: "ZVZZT"}))[35] == "9"
    assert client.ask("F", change("C", "A", by_id))[150] == "4"
    option = {461: "OCXXXX"} if version == "4.3" else {167: "OPT"}
    for naming in ({55: "ZVZZT"} | option, {55: "ZVZZT"}, {55: "[N/A]"}, {55: None}):
        assert picked(client.order(naming | {48: series, 22: 8, 44: 1}), 55, 48, 202) == ("ZVZZT", series, "10.00")
        stock.check(version, client.last)
    assert (len(bzx.book(series).bids), bzx.book("ZVZZT").bids) == (4, [])
    assert picked(client.order(option), 150, 103) == ("8", "1")
    assert picked(client.order({48: "TEST", 22: 8}), 150, 103) == ("8", "1")
    assert picked(client.order({55: "[N/A]", 48: "US0378331005", 22: 4}), 150, 103) == ("8", "1")

    assert client.ask("c", {320: "d", 321: 1} | by_id)[55] == "TEST"
    assert picked(client.ask("e", {324: "s", 263: 0} | by_id), 48, 326) == ("TEST", "17")
    entries = f"1\x0155=[N/A]\x0148={series}\x0122=8"
    assert picked(client.ask("V", {262: "v", 263: 0, 264: 0, 267: "1\x01269=0", 146: entries}), 48, 271) == (
        series,
        "400",
    )
    stock.check(version, client.last)
    if version != "4.2":
        assert picked(client.ask("x", {320: "l", 559: 0} | by_id), 393, 55) == ("1", "TEST")
        assert client.ask("q", {11: "q", 530: 1, 60: utc(), 55: "[N/A]", 48: series, 22: 8})[533] == "4"


def test_an_option_never_rests_on_its_stocks_book(bzx, raw):
    bzx.add_series("ZVZZT", "2016-07-15", "call", "10")
    client = raw(bzx).logged_on()
    assert picked(client.order({167: "OPT"}), 150, 103) == ("8", "1")
    assert client.order(SERIES | {44: 1})[150] == "0"
    plain = stock.connect(raw, bzx, "4.2")
    assert plain.order(SERIES | {44: 1, 167: None})[167] == "OPT"  # which FIX 4.2 requires of an option's report


def test_an_option_is_reported_by_a_cfi_code_if_it_was_ordered_by_one(bzx, client):
    bzx.add_series("ZVZZT", "2016-07-15", "put", "10")
    series = {541: "20160715", 202: 10, 44: 1}
    assert picked(client.order(series | {461: "OPASPS"}), 150, 201, 461) == ("0", None, "OPXXXX")
    stock.check("4.4", client.last)
    assert picked(client.order(series | {201: 0, 461: "OPASPS"}), 150, 201, 461) == ("0", "0", None)


def test_an_inquiry_that_we_would_misread_is_refused(bzx, raw):
    client = stock.connect(raw, bzx, "5.0SP2")
    client.order()
    answer = client.ask("q", {11: "q", 530: 7, 60: utc(), 1461: "1\x011462=DESK"})
    assert (answer[35], answer[379], "(1461)" in answer[58]) == ("j", "q", True)
    stock.check("5.0SP2", client.last)
    assert len(bzx.book("ZVZZT").bids) == 1


def test_an_order_id_is_resolved_in_its_requests_turn(bzx, raw):
    client = stock.connect(raw, bzx, "5.0SP2")
    by_id = {37: client.order({11: "A"})[37]}
    requests = [("G", "B", {38: 200}), ("G", "C", {38: 300}), ("F", "D", {}), ("F", "E", {}), ("G", "F", {})]
    client.socket.sendall(
        b"".join(client.encode(kind, change(name, None, by_id | more)) for kind, name, more in requests)
    )
    assert [picked(answer, 35, 11, 41, 102) for answer in client.until_quiet()] == [
        ("8", "B", "A", None),
        ("8", "C", "B", None),
        ("8", "D", "C", None),
        ("9", "E", "C", "0"),
        ("9", "F", "C", "0"),
    ]
    assert client.ask("G", change("G", None, {37: "nonsense"}))[102] == "1"


def test_a_cancels_id_is_its_orders_latest(bzx, client):
    order_id = client.order({11: "A", 38: 300})[37]
    bzx.fill(order_id, 100)
    fill = client.receive()
    client.ask("F", change("B", "A"))
    for kind in "GF":
        assert picked(client.ask(kind, change(f"C{kind}", "B")), 102, 39, 37, 41) == ("0", "4", order_id, "B")
    bzx.correct_trade(fill[17], "8.50")
    assert str(bzx.break_trade(fill[17]).price) == "8.50"
    assert [picked(report, 150, 11, 31) for report in client.until_quiet()] == [("G", "B", "8.50"), ("H", "B", "8.50")]


def test_which_ids_tell_sessions_apart(bzx, raw):
    for target in ("ONE", "TWO"):
        raw(bzx, port="fix_plain", target=target, header={57: "A"}).logged_on()
    assert "already logged on" in raw(bzx, port="fix_plain", target="ONE", header={57: "B"}).logon()[58]
    listed = bzx.sessions()
    assert [(each.target_comp_id, each.version) for each in listed.sessions] == [("ONE", "4.2"), ("TWO", "4.2")]
    assert "TargetSubID" in listed.refused[0].reason
