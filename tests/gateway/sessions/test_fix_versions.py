"""Each version's session rules and wording. Every message here must also pass its stock dictionary."""

import re
from xml.etree import ElementTree

import pytest

from bzxsim import AsyncExchange, Exchange
from gateway.errors import UserError
from gateway.sessions.fix import versions
from gateway.testbench.matrices.catalogue import paths_named
from gateway.testbench.matrices.runner import play_matrices
from tests.gateway.sessions import stock
from tests.support import picked, utc

every_version = pytest.mark.parametrize("version", stock.VERSIONS)


@pytest.fixture(scope="module")
def shared_exchange():
    with Exchange(start="10:00", order_states="standard") as exchange:
        yield exchange


@pytest.fixture
def exchange(shared_exchange):
    shared_exchange.reset()
    return shared_exchange


@pytest.fixture
def connect(raw, exchange):
    def logged_on(version, **options):
        client = stock.connect(raw, exchange, version, **options)
        stock.check(version, client.last)
        receive = client.receive
        client.receive = lambda: (receive(), stock.check(version, client.last))[0]
        return client

    return logged_on


def by_version(version, **answers):
    """The answer of the latest version named that is not after this one."""
    return answers[max(name for name in answers if name[1:] <= version.replace(".", ""))]


def change(name, original, more=None):
    return {11: name, 41: original, 55: "ZVZZT", 54: 1, 60: utc()} | (more or {})


@every_version
def test_the_table_agrees_with_the_stock_dictionary(version):
    stock.need_quickfix()
    root, ours = ElementTree.parse(stock.dictionary_path(version)).getroot(), versions.VERSIONS[version]
    types = {message.get("msgtype") for message in root.find("messages")}
    assert ours.message_types == types | (set("012345An") if ours.appl_ver_id else set())
    assert ours.sides == {value.get("enum") for value in root.find("fields/field[@number='54']")}


@every_version
def test_session_rules(connect, version):
    client, old = connect(version, logon={141: "Y", 789: 1}), version < "4.2"
    logon = dict(re.findall("(\\d+)=([^\x01]*)", client.last.decode()))
    assert picked(logon, "141", "789") == by_version(version, v40=(None, None), v41=("Y", None), v44=("Y", "2"))
    assert logon.get("1137") == {"5.0": "7", "5.0SP1": "8", "5.0SP2": "9"}.get(version)
    first = client.order({60: None} if old else {})
    assert {len(first[52]), len(first[60])} == {17 if old else 21}
    again = client.ask("2", {7: 2, 16: 999999 if old else 0})
    assert (picked(again, 43, 122, 17), len(again[52])) == (("Y", first[52], first[17]), len(first[52]))
    assert picked(client.order({55: None}), 35, 371, 373) == (("3", None, None) if old else ("3", "55", "1"))
    unsupported = client.ask("R", {131: "q"})
    assert picked(unsupported, 35, 380) == (("3", None) if old else ("j", "3"))
    taken = by_version(version, v40="D, F, G or H", v42="D F G H V e g c", v43="D F G H V e g c x AF q")
    assert unsupported[58] == f"Unsupported Message Type: send {taken}"
    assert client.ask("1", {112: "x", "0112": "y"}).get(373) == (None if old else "0")
    repeated = client.ask("1", {112: "x", "112": "y"})
    assert picked(repeated, 35, 373) == ("3", by_version(version, v40=None, v43="13"))
    assert ("Invalid MsgType" in client.ask("BH")[58]) == (version < "4.4")
    asked = client.ask("0", header={34: 50})
    assert picked(asked, 35, 7, 16) == ("2", str(client.sequence), "999999" if old else "0")


def test_999999_is_infinity_even_past_a_million(connect):
    client = connect("4.1")
    client.send("2", {7: 1_000_001, 16: 999_999})
    assert client.until_quiet() == []
    assert connect("4.2").ask("2", {7: 1_000_001, 16: 999_999})[35] == "3"


def test_application_versions(connect, raw, exchange):
    for stated in (None, 6, "FIX.5.0"):
        client = raw(exchange, port="fix_plain", version="FIXT.1.1")
        assert "(1137) must be 7, 8 or 9" in client.logon({1137: stated})[58]
        stock.check("5.0", client.last)
    client, other = connect("5.0SP1"), connect("5.0SP2")
    for _ in range(25):  # enough for the layout to be learnt
        assert client.order(header={1128: 8})[150] == "0"
    assert picked(client.order(header={1128: 9}), 35, 371, 373) == ("3", "1128", "5")
    assert other.order()[34] == "2"
    assert picked(other.ask("A", {98: 0, 108: 30, 141: "Y", 1137: 7}, {34: 1}), 35, 58) == (
        "5",
        "DefaultApplVerID (1137) is 9 in this session",
    )


def test_a_run_of_orders_with_no_transact_time(connect):
    client = connect("4.0")
    reports = [client.order({60: None}) for _ in range(25)]
    assert {report[39] for report in reports} == {"0"}
    assert len({int(report[17]) for report in reports}) == 25


@every_version
def test_the_life_of_an_order(connect, exchange, version):
    client = connect(version)

    def said(report, **answers):
        assert picked(report, 20, 150, 39) == tuple(None if c == "-" else c for c in by_version(version, **answers))
        return report

    new = said(client.order({11: "A", 38: 500, 1: "acct"}), v40="0-0", v41="000", v43="-00")
    assert picked(new, 151, 32, 31) == by_version(
        version, v40=(None, "0", "0"), v41=("500", "0", "0"), v43=("500", None, None)
    )
    replaced = said(client.ask("G", change("B", "A", {38: 600})), v40="0-5", v41="055", v43="-50")
    assert replaced.get(41) == by_version(version, v40=None, v41="A")
    exchange.decline(new[37], 100)
    said(client.receive(), v40="3-0", v41="300", v42="0D0", v43="-D0")
    exchange.fill(new[37], 50)
    fill = said(client.receive(), v40="0-1", v41="011", v43="-F1")
    exchange.hold("replace", "cancel", pending=True, count=2)
    said(client.ask("G", change("C", "B", {38: 700})), v40="0-6", v41="066", v42="0EE", v43="-EE")
    exchange.release(exchange.wait_for_held())
    said(client.receive(), v40="0-5", v41="051", v43="-51")
    said(client.ask("H", {11: "C"}), v40="3-1", v41="311", v43="-I1")
    trade = exchange.trades("ZVZZT")[0].execution_id
    exchange.correct_trade(trade, "8.99")
    corrected = said(client.receive(), v40="2-1", v41="211", v43="-G1")
    assert picked(corrected, 19, 31) == (fill[17], "8.99")
    exchange.break_trade(trade)
    broken = said(client.receive(), v40="1-0", v41="110", v43="-H0")
    assert broken[19] == (fill if version == "4.0" else corrected)[17]
    assert len({report[17] for report in (new, replaced, fill, corrected, broken)}) == 5
    said(client.ask("F", change("D", "C")), v40="0-6", v41="066", v43="-66")
    exchange.release(exchange.wait_for_held())
    said(client.receive(), v40="0-4", v41="044", v43="-44")
    late = client.ask("F", change("E", "C"))
    assert picked(late, 35, 102, 39, 434) == by_version(
        version, v40=("9", "0", None, None), v41=("9", "0", "4", None), v42=("9", "0", "4", "1")
    )


@every_version
def test_refusals_and_endings(connect, exchange, version):
    client = connect(version)
    client.order({11: "A", 59: 1})
    duplicate = client.order({11: "A"})
    assert picked(duplicate, 150, 39, 103) == by_version(version, v40=(None, "8", "0"), v41=("8", "0", "6"))
    assert client.order({38: "1.5"})[39] == "8"
    assert client.ask("H", {11: "nope"})[103] == by_version(version, v40="0", v41="5")
    assert client.ask("G", change("B", "A", {44: "9.001"})).get(102) == by_version(version, v40=None, v42="2")
    assert client.order({40: "P", 18: "R", 44: None, 211: "-0.01"})[35] == "8"
    client.order({55: "TEST", 18: "K", 44: "99.00"})
    client.until_quiet()
    exchange.halt("TEST")
    assert picked(client.receive(), 39, 378) == ("4", by_version(version, v40=None, v43="6"))
    client.order({11: "G", 59: 6, 126: "20160615-19:00:00.000"})
    on_close = client.order({11: "M", 40: 5, 44: None})
    assert picked(on_close, 40, 59) == by_version(version, v40=("5", None), v43=("1", "7"))
    exchange.enter_order("ZVZZT", "sell", 100, "9.50", time_in_force="on_close")
    exchange.advance_to("20:30")
    last = {report[11]: report for report in client.until_quiet()}
    assert [last[name][39] for name in "AGM"] == ["3", "C", "2"]
    assert last["M"].get(851) == ("4" if version >= "5.0SP1" else None)
    exchange.advance_to("10:00", date="2016-06-16")
    assert [picked(report, 11, 39) for report in client.until_quiet()] == [("A", "0")]


@pytest.mark.parametrize(
    ("version", "series"),
    [
        ("4.1", {167: "OPT", 200: "201607", 205: "15", 201: "0"}),
        ("4.3", {461: "OPXXXX", 541: "20160715"}),
        ("5.0", {167: "OPT", 541: "20160715", 201: "0"}),
    ],
)
def test_an_option_is_named_as_its_version_names_it(connect, exchange, version, series):
    put = exchange.add_series("ZVZZT", "2016-07-15", "put", "10")
    client, series = connect(version), series | {202: "10"}
    report = client.order(series | {11: "A", 44: "1.00", 77: "O"})
    assert picked(report, 39, *series) == ("0", *series.values())
    assert len(exchange.book(put.symbol).bids) == 1
    assert client.ask("F", change("B", "A", series))[39] == "4"


def test_a_partial_cancel_is_refused_and_not_taken_for_a_whole_one(connect):
    client = connect("4.0")
    client.order({11: "A"})
    assert "CxlType" in client.ask("F", change("B", "A", {125: "P", 84: 50}))[58]
    assert client.ask("F", change("C", "A", {125: "F"}))[39] == "4"


def test_from_sp1_an_order_id_may_name_the_order(connect):
    client, other, earlier = connect("5.0SP1"), connect("5.0SP2"), connect("5.0")
    by_id = {37: client.order({11: "A"})[37], 54: 1}
    assert picked(other.ask("G", change("B", None, by_id)), 35, 102) == ("9", "1")
    assert other.ask("H", by_id)[39] == "8"
    assert picked(earlier.ask("G", change("B", None, by_id)), 35, 371) == ("3", "41")
    assert picked(client.ask("G", change("B", None, by_id | {38: 200})), 150, 41, 38) == ("5", "A", "200")
    client.ask("F", change("C", "B"))
    assert picked(client.ask("H", by_id), 150, 39, 11) == ("I", "4", "B")
    assert [client.ask(kind, change(name, None))[371] for kind, name in (("G", "D"), ("H", None))] == ["41", "11"]


async def test_the_matrices_say_which_versions_they_cannot_follow(connect, exchange):
    connect("4.1")
    async with AsyncExchange(exchange.addresses["http"]) as remote:
        with pytest.raises(UserError, match=r"FIX\.4\.1 lacks states .* FIX 4\.2 or later"):
            await play_matrices(paths_named("D5"), remote)


def test_a_version_survives_a_restart(raw, tmp_path):
    with Exchange(start="10:00", data_dir=tmp_path) as exchange:
        clients = {version: stock.connect(raw, exchange, version) for version in ("4.0", "5.0SP1")}
        orders = [client.order() for client in clients.values()]
        for client in clients.values():
            client.log_out()
    with Exchange(data_dir=tmp_path) as exchange:
        for (version, before), order in zip(clients.items(), orders, strict=True):
            exchange.fill(order[37])
            client = stock.connect(raw, exchange, version, sequence=before.sequence)
            stock.check(version, client.last)
            client.send("2", {7: 3, 16: 0})
            fill = next(message for message in client.until_quiet() if message[35] == "8")
            assert picked(fill, 39, 150) == ("2", None if version == "4.0" else "F")
