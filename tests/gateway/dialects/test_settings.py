"""A dialect with no dictionary: what it takes, requires, echoes, omits and adds."""

import pytest

from bzxsim import Exchange
from gateway.errors import UserError
from gateway.sessions.fix.dialect.supplies import checked_dialects
from gateway.sessions.fix.requests.layouts import SEEN_TO_LEARN
from gateway.settings.loading import load_settings
from tests.gateway.sessions import stock
from tests.gateway.sessions.test_standard_fields import change
from tests.support import command, picked

PARTIES = "2\x01448=DESK\x01447=D\x01452=1\x01802=1\x01523=X\x01803=2\x01448=JO\x01447=D\x01452=11"
ALGORITHM = {847: 1, 848: "end=15:30", 849: "0.1", 168: "20160615-14:00:00", 210: 10, 18: "G 1 e", 15: "EUR"}
ACME = """
dialect = "acme"
[dialects.acme]
require = [1, 5001]
ignore = [847, 210, 15, 59]
echo = [453, 526, 5001, 59]
omit = [851, 375, 346]
plain_text = true
add.all = { 207 = "ACME", 115 = "HUB" }
add.accepted = { 6000 = "accepted" }
add.fill = { 30 = "XNAS", 851 = 1, 207 = "XNAS" }
add.replaced = { 6000 = "replaced" }
add.cancelled = { 6000 = "cancelled" }
add.rejected = { 6000 = "rejected" }
add.cancel_rejected = { 6000 = "cancel_rejected" }
add.snapshot = { 6000 = "snapshot" }
add.logon = { 553 = "acme" }
"""
REQUIRED = {1: "ACC", 5001: "x"}


def has(client, tag, value):
    return f"\x01{tag}={value}\x01".encode() in client.last


@pytest.fixture
def acme(configured):
    return configured(ACME, start="10:00")


def test_the_broker_fills_an_algorithmic_order_and_returns_its_tags_on_a_drop_copy_too(closing, raw):
    bzx = closing(Exchange(dialect="broker", start="10:00", any_symbol=True, autofill=True))
    drop, old_drop = (
        raw(bzx, "RISK", port="drop", version="FIX.4.4").logged_on(),
        raw(bzx, "RISK", port="drop").logged_on(),
    )
    client = stock.connect(raw, bzx, "4.4")
    own = {526: "second", 48: "US0378331005", 22: "4", 207: "XNAS", 100: "SMART", 528: "A", 5001: "x", 9303: "?"}
    for _ in range(SEEN_TO_LEARN + 2):  # so that a learnt layout reads the last ones
        client.send("D", client.new_order({55: "ACME", 453: PARTIES, 110: 50} | ALGORITHM | own))
        for reader in (client, drop):
            assert reader.receive()[150] == "0"
            fill = reader.receive()
            assert picked(fill, 150, 14, 847, 15, *own) == ("F", "100", "1", "EUR", *own.values())
            assert has(reader, 453, PARTIES)
            assert picked(fill, 30, 9688) == (("BATS", None) if reader is client else (None, "RAW"))
    assert {picked(copy, 5001, 453, 30, 20) for copy in old_drop.until_quiet()} == {(None, None, None, "0")}


def test_the_broker_still_honours_what_it_can(closing, raw):
    bzx = closing(Exchange(dialect="broker", start="10:00"))
    client = stock.connect(raw, bzx, "4.4")
    bzx.enter_order("ZVZZT", "sell", 50, "9.00")
    client.order({18: "6 G"})
    client.order({110: 60, 59: 3})
    assert [report[14] for report in client.until_quiet()][-1] == "0"
    assert bzx.book("ZVZZT").asks[0].shares == 50
    assert client.order({40: "P", 18: "L"})[150] == "8"
    client.order({11: "A", 44: 8, 110: 50} | ALGORITHM)
    assert client.ask("G", change("B", "A", {44: 8, 110: 60} | ALGORITHM))[150] == "5"


def test_a_group_that_nothing_defines_comes_back_whole(closing, raw):
    client = stock.connect(raw, closing(Exchange(dialect="broker", start="10:00")), "4.4")
    group = "2\x016001=a\x016002=b\x016001=c\x016002=d"
    client.order({11: "A", 5001: "x", 6000: group, 7000: "y"})
    assert has(client, 6000, f"{group}\x017000=y")
    client.ask("G", change("B", "A", {6000: "2\x016001=e\x016001=f"}))
    assert has(client, 5001, "x\x016000=2\x016001=e\x016001=f\x017000=y")


@pytest.mark.parametrize(("parties", "reason"), [("3\x01448=A", "16"), ("2\x01448=\x01448=B", "4")])
def test_a_group_that_no_client_could_read_back_is_rejected(acme, raw, parties, reason):
    assert picked(stock.connect(raw, acme, "4.4").order(REQUIRED | {453: parties}), 35, 373) == ("3", reason)


def test_a_required_tag(acme, raw):
    client = stock.connect(raw, acme, "4.4")
    assert picked(client.order({5001: "x"}), 150, 58, 5001) == ("8", "Account (1) is required", "x")
    client.order({11: "A"} | REQUIRED)
    assert picked(client.ask("G", change("B", "A", {1: "ACC"})), 35, 58) == ("9", "tag 5001 is required")
    assert client.ask("F", change("C", "A"))[150] == "4"


def test_an_ignored_tag_is_not_acted_on(acme, raw):
    client = stock.connect(raw, acme, "4.4")
    assert client.order({11: "A", 59: 3, 847: 1, 15: "JPY"} | REQUIRED)[150] == "0"
    assert client.until_quiet() == []
    assert client.ask("G", change("B", "A", {59: "?", 210: 1, 38: 200} | REQUIRED))[150] == "5"


def test_each_kind_of_message_gets_its_additions(acme, raw):
    client = raw(acme, port="fix_plain", version="FIX.4.4")
    assert picked(client.logon(), 553, 207) == ("acme", None)
    answers = [client.order({11: "A", 38: 300} | REQUIRED), client.ask("G", change("B", "A", {38: 400} | REQUIRED))]
    answers += [client.ask("V", {262: "v", 263: 0, 264: 0, 267: "1\x01269=0", 146: "1\x0155=ZVZZT"})]
    assert client.last.index(b"\x01207=") < client.last.index(b"\x01268=1\x01269=0\x01")
    assert 346 not in answers[-1]
    acme.fill("B", 100)
    assert picked(client.receive(), 30, 207, 851, 382, 375, 6000) == ("XNAS", "XNAS", None, None, None, None)
    answers += [client.ask("F", change(name, "B")) for name in "CD"]
    answers += [client.order({55: "NOPE"} | REQUIRED), client.ask("H", {11: "B"}), client.ask("R", {131: "quote"})]
    kinds = ["accepted", "replaced", "snapshot", "cancelled", "cancel_rejected", "rejected", None, None]
    assert [picked(answer, 6000, 207) for answer in answers] == [(kind, "ACME") for kind in kinds]
    assert client.last.index(b"\x01115=HUB\x01") < client.last.index(b"\x0145=")
    assert picked(answers[4], 58) + picked(answers[5], 58) == ("too late: the order is finished", "unknown symbol NOPE")
    assert 207 not in client.ask("1", {112: "a session message"})


def test_echoed_values_follow_the_order_through_a_hold_a_replace_and_a_kill(configured, raw):
    bzx = configured(ACME, start="10:00", restartable=True)
    client = stock.connect(raw, bzx, "4.4")
    client.order({11: "A", 38: 300, 453: PARTIES, 526: "first"} | REQUIRED)
    bzx.hold("replace", pending=True)
    assert picked(client.ask("G", change("B", "A", {38: 400, 1: "ACC", 5001: "y"})), 150, 5001) == ("E", "x")
    bzx.restart(kill=True)
    client = stock.connect(raw, bzx, "4.4", logon={141: "Y"})
    bzx.release("B")
    assert picked(client.receive(), 150, 5001, 526) == ("5", "y", "first")
    assert picked(client.ask("G", change("C", "B", {54: 2, 1: "ACC", 5001: "z"})), 35, 5001, 453) == ("9", "y", None)
    bzx.restart()
    client = stock.connect(raw, bzx, "4.4", logon={141: "Y"})
    bzx.fill("B", 100)
    bzx.break_trade(client.receive()[17])
    bzx.advance_to("16:00")
    for kind in "H4":
        assert picked(client.receive(), 150, 5001, 526) == (kind, "y", "first")
        assert has(client, 453, PARTIES)


def test_an_order_shows_no_field_that_only_an_earlier_dialect_echoed(configured, raw, tmp_path):
    with Exchange(config={"dialects": {"a": {"echo": [1, 526, 76]}}}, dialect="a", data_dir=tmp_path / "day") as bzx:
        stock.connect(raw, bzx, "4.4").order({11: "A", 1: "ACC", 526: "second", 76: "DESK"})
    bzx = configured('dialect = "broker"', data_dir=tmp_path / "day")
    client = stock.connect(raw, bzx, "4.4", logon={141: "Y"})
    assert picked(client.ask("H", {11: "A"}), 526, 76) == ("second", None)
    stock.check("4.4", client.last)


def test_replaces_cannot_make_an_order_grow_without_end(closing, raw):
    client = stock.connect(raw, closing(Exchange(dialect="broker")), "4.4")
    client.order({11: "A", 5001: "x" * 5000})
    assert client.ask("G", change("B", "A", {5001: "y" * 5000}))[150] == "5"
    assert "over 8192 bytes" in client.ask("G", change("C", "B", {5002: "z" * 5000}))[58]


def test_an_echoed_data_field_may_hold_anything(configured, raw):
    bzx = configured('dialect = "a"\n[dialects.a]\necho = [711, 354, 355]\nomit = ["9000-"]')
    client = stock.connect(raw, bzx, "4.4")
    assert client.order({711: "1\x01311=A\x01362=5\x01363=a\x01b=c", 354: 3, 355: "\x01=\x01"})[150] == "0"
    assert has(client, 363, "a\x01b=c") and has(client, 355, "\x01=\x01")


def test_accounts_choose_their_own(configured, raw):
    accounts = '[[accounts]]\nname = "USUAL"\n[[accounts]]\nname = "OWN"\ndialect = "broker"\n'
    accounts += '[[accounts]]\nname = "RISK"\ncovers = ["*"]\ndialect = "broker"\n'
    bzx = configured(ACME + accounts, start="10:00")
    risk, usual_drop = (raw(bzx, name, port="drop", target="BATS").logged_on() for name in ("RISK", "USUAL"))
    usual, own = (stock.connect(raw, bzx, "4.4", name) for name in ("USUAL", "OWN"))
    assert picked(usual.order(REQUIRED | {7001: "a"}), 6000, 7001) == ("accepted", None)
    assert picked(own.order({7001: "b"}), 6000, 7001) == (None, "b")
    assert picked(raw(bzx, "USUAL").logged_on().order({7001: "c"}), 150, 6000, 7001) == ("0", None, None)
    assert [picked(copy, 9688, 7001, 9690) for copy in risk.until_quiet()] == [
        ("USUAL", "a", None),
        ("OWN", "b", None),
        ("USUAL", "c", None),
    ]
    assert [picked(copy, 9690, 6000, 5001) for copy in usual_drop.until_quiet()] == [("9.00", None, None)] * 2
    assert [each.dialect for each in bzx.sessions().sessions] == ["broker", None, "acme", "broker", None]


@pytest.mark.parametrize("version", [name for name in stock.VERSIONS if name != "4.2"])
def test_the_drop_port_takes_every_version(bzx, raw, version):
    begin_string, appl_ver_id = stock.VERSIONS[version]
    drop = raw(bzx, "RISK", port="drop", version=begin_string, target="BROKER").logged_on({1137: appl_ver_id})
    client = raw(bzx, header={50: "DESK"}).logged_on()
    bzx.fill(client.order({9303: "B", 59: "R"})[37])
    bzx.break_trade(client.receive()[17])
    for filled in ("0", "100", "0"):
        assert picked(drop.receive(), 35, 14, 9688, 9689) == ("8", filled, "RAW", "DESK")
        body = drop.last.decode().partition("\x0135=")[2].replace("9688=RAW\x019689=DESK\x01", "")[:-7]
        stock.check(version, drop.seal(f"8={begin_string}\x019={len(body) + 3}\x0135={body}"))
    assert "takes no requests" in drop.ask("H", {11: "A", 55: "ZVZZT", 54: 1})[58]


def test_a_refusal_shows_the_setting_that_would_take_the_field(bzx, raw):
    client = stock.connect(raw, bzx, "4.4")
    client.order({11: "A"})
    client.order({847: 1})
    client.ask("G", change("B", "A", {210: 1}))
    for incurable in {40: "K"}, {40: "P", 18: "L"}, {40: "4", 99: "10.000001"}:  # each needs the field that is refused
        assert client.order(incurable)[150] == "8"
    notes = [entry.name for entry in bzx.traffic("RAW") if "dialect" in entry.name]
    assert len(notes) == 2
    assert "[dialects.mine] ignore = [847]" in notes[0]
    assert "ignore = [210]" in notes[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('dialect = "brokr"', "no dialect is named 'brokr'; did you mean broker"),
        ('[[accounts]]\nname = "A"\ndialect = "x"', "no dialect is named 'x'"),
        ("[dialects.a]\necko = [1]", "dialects.a.ecko.*did you mean echo"),
        ('[dialects.a]\n[dialects.b]\necho = ["Account"]', r"dialects.b.echo\[0\] must be a tag"),
        ("[dialects.a]\nrequire = [0]", r"dialects.a.require\[0\] must be a whole number"),
        ('[dialects.a]\nadd.fills = { 30 = "X" }', "did you mean fill"),
        ('[dialects.a]\nadd.fill = { LastMkt = "X" }', "dialects.a.add.fill: 'LastMkt' is not a tag number"),
        ('[dialects.a]\nadd.fill = { 30 = "X", 31 = "a\\u0001b" }', "dialects.a.add.fill.31 must be 1 to 1,000"),
        ("[dialects.a]\nadd.fill = { 12 = 1.50 }", 'dialects.a.add.fill.12: put a number with decimals in "quotes"'),
        ("[dialects.a]\nignore = [38]", r"ignore cannot have OrderQty \(38\)"),
        ("[dialects.a]\nomit = [34]", r"omit cannot have MsgSeqNum \(34\)"),
        ("[dialects.a]\necho = [50]", "come back reversed"),
        ('[dialects.a]\nadd.all = { 10 = "000" }', r"add cannot have CheckSum \(10\)"),
        ('[dialects.a]\ndictionary = "none.xml"', "cannot read .*none.xml"),
    ],
)
def test_a_bad_dialect_is_refused_with_its_cause(tmp_path, text, cause):
    (path := tmp_path / "settings.toml").write_text(text)
    with pytest.raises(UserError, match=cause):
        checked_dialects(load_settings(path))


def test_a_bad_dialect_leaves_the_stored_day_alone(tmp_path):
    run = command("serve", "--dialect", "nope", "--free-ports", "--data-dir", tmp_path / "day")
    assert (run.returncode, "no dialect is named" in run.stderr) == (1, True)
    assert list(tmp_path.iterdir()) == []
