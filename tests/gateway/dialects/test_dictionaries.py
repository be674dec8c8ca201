"""A dialect with a dictionary. QuickFIX is the judge of what we send."""

import re
import shutil

import pytest

from bzxsim import Exchange
from gateway.errors import UserError
from gateway.sessions.fix.dialect.supplies import checked_dialects
from gateway.settings.dialects import dictionary_file, standard_layouts
from gateway.settings.dialects.dictionary_file import read_dictionary
from gateway.settings.loading import load_settings
from tests.gateway.dialects.test_settings import has
from tests.gateway.sessions import stock
from tests.gateway.sessions.test_standard_fields import change
from tests.support import command, picked, utc

TYPES = {
    "INT": "7 9 16 34 36 45 98 108 102 103 371 373 452",
    "NUMINGROUP": "453",
    "CHAR": "20 39 54 40 150 434",
    "PRICE": "6 31 44",
    "QTY": "14 32 38 151",
    "BOOLEAN": "43 123 141",
    "UTCTIMESTAMP": "52 60 122",
    "STRING": "1 8 10 11 17 19 35 37 41 49 55 56 58 75 112 207 372 439 448 554 5001",
}
VALUES = {"39": "01248", "150": "01248D5", "20": "03", "103": ["0", "99"], "102": "2", "40": "12", "452": "13"}
HEADER = "8* 9* 35* 49* 56* 52* 34* 43 122"
# A broker that calls itself FIX 4.4, but reports as FIX 4.2 does, in an order of its own, and needs no TransactTime.
MESSAGES = {
    "0": "112",
    "1": "112*",
    "2": "7* 16*",
    "3": "45* 371 372 373 58",
    "4": "123 36*",
    "5": "58",
    "A": "98* 108* 141 554*",
    "D": "11* 5001* 55* 54* 38* 40* 44 453( 448 452* )",
    "F": "11* 41*",
    "G": "11* 37 5001* 38 44",
    "8": "5001* 55* 11* 37* 17* 20* 150* 39* 54* 38 32* 31* 14* 6* 151* 1* 439* 75* 207* 103 58 453( 452 448 )",
    "9": "11* 41* 39* 102* 60* 434",
}


def written(messages=MESSAGES, header=HEADER, version='major="4" minor="4"', types=TYPES):
    def members(text):
        for word in text.split():
            name, required = f"F{word.strip('*(')}", "Y" if "*" in word else "N"
            opening = f'name="{name}" required="{required}"'
            yield "</group>" if word == ")" else f"<group {opening}>" if "(" in word else f"<field {opening}/>"

    lines = [
        f"<fix {version}>",
        "<header>",
        *members(header),
        "</header><trailer>",
        *members("10*"),
        "</trailer><messages>",
    ]
    for kind, text in messages.items():
        lines += [f'<message name="M{kind}" msgtype="{kind}" msgcat="app">', *members(text), "</message>"]
    lines.append("</messages><components/><fields>")
    for kind, tags in types.items():
        for tag in tags.split():
            values = "".join(f'<value enum="{value}" description="MEANS_{value}"/>' for value in VALUES.get(tag, ()))
            lines.append(f'<field number="{tag}" name="F{tag}" type="{kind}">{values}</field>')
    return "\n".join([*lines, "</fields></fix>"])


@pytest.fixture
def with_dictionary(configured, tmp_path):
    def start(text, more="", **options):
        (tmp_path / "acme.xml").write_text(text)
        return configured(
            f'dialect = "acme"\n[dialects.acme]\ndictionary = "acme.xml"\n{more}', start="10:00", **options
        )

    return start


def stock_text(version):
    stock.need_quickfix()
    return stock.dictionary_path(version).read_text()


ORDER = {60: None, 5001: "own"}


def test_our_messages_keep_to_a_brokers_own_dictionary(with_dictionary, raw, tmp_path):
    bzx = with_dictionary(written(), "echo = [453]")
    client = raw(bzx, port="fix_plain", version="FIX.4.4")

    def judged(message):
        stock.check("4.4", client.last, tmp_path / "acme.xml")
        layout = f"{HEADER} {MESSAGES[message[35]]} 10".replace("*", "").replace("(", "").split()
        assert list(map(str, message)) == [tag for tag in layout if int(tag.strip(")") or 0) in message]
        return message

    judged(client.logon({554: "secret"}))
    first = judged(client.order(ORDER | {11: "A", 38: 300, 453: "2\x01448=DESK\x01452=1\x01448=JO\x01452=3"}))
    assert picked(first, 5001, 20, 32, 1, 75, 207) == ("own", "0", "0", "RAW", "20160615", "BATS")
    assert has(client, 453, "2\x01452=1\x01448=DESK\x01452=3\x01448=JO")
    bzx.fill("A", 100)
    fill = judged(client.receive())
    assert picked(fill, 150, 39, 32) == ("1", "1", "100")
    replaced = judged(client.ask("G", {11: "B", 37: first[37], 5001: "newer", 38: 400}))
    assert picked(replaced, 150, 5001) == ("5", "newer")
    bzx.break_trade(fill[17])  # for which it has no words
    assert picked(judged(client.ask("F", {11: "C", 41: "B"})), 150, 34) == ("4", "5")
    assert any("was not sent" in e.name for e in bzx.traffic("RAW"))
    assert picked(judged(client.ask("F", {11: "D", 41: "B"})), 35, 102) == ("9", "2")
    assert picked(judged(client.order(ORDER | {55: "NOPE"})), 150, 103) == ("8", None)
    assert picked(judged(client.ask("H", {11: "B"})), 35, 373) == ("3", "11")
    client.send("2", {7: 1, 16: 2})
    assert [picked(client.receive(), 35, 43) for _ in range(2)] == [("4", "Y"), ("8", "Y")]
    stock.check("4.4", client.last, tmp_path / "acme.xml")


def test_a_fill_gets_through_where_nothing_can_be_said_to_be_pending(with_dictionary, raw):
    bzx = with_dictionary(written())
    client = raw(bzx, port="fix_plain", version="FIX.4.4").logged_on({554: "secret"})
    client.order(ORDER | {11: "A", 38: 300})
    bzx.hold("cancel", pending=True)
    client.send("F", {11: "B", 41: "A"})
    assert client.until_quiet() == []
    for shares in (100, 200):
        bzx.fill("A", shares)
    assert [picked(fill, 150, 39, 32) for fill in client.until_quiet()] == [("1", "1", "100"), ("2", "2", "200")]


@pytest.mark.parametrize(
    ("kind", "fields", "reason", "tag"),
    [
        ("0", {999999: "HI"}, "0", "999999"),
        ("0", {5000: "HI"}, "0", "5000"),
        ("0", {0: "HI"}, "0", "0"),
        ("0", {55: "MSFT"}, "2", "55"),
        ("D", {112: "x"}, "2", "112"),
        ("D", {11: None}, "1", "11"),
        ("D", {21: 4}, "5", "21"),
        ("D", {167: "BOO"}, "5", "167"),
        ("D", {18: "1 ?"}, "5", "18"),
        ("D", {21: "11"}, "6", "21"),
        ("D", {140: "1e2"}, "6", "140"),
        ("D", {114: "yes"}, "6", "114"),
        ("D", {168: "20160615"}, "6", "168"),
        ("D", {58: ""}, "4", "58"),
        ("D", {58: "a\x0158=b"}, "13", "58"),
        ("D", {58: "a\x0150=DESK"}, "14", "50"),
        ("D", {386: "3\x01336=A\x01336=B"}, "16", "386"),
        ("D", {453: "1\x01448=A\x01802=2\x01523=B"}, "16", "802"),
        ("D", {453: "1\x01452=1\x01448=A"}, "15", "452"),
        ("D", {453: "1\x01448=A\x01452=one"}, "6", "452"),
        ("D", {448: "A"}, "2", "448"),
        ("V", {262: "v", 263: 0, 264: 0, 146: "1\x0155=ZVZZT"}, "1", "267"),
        ("ZZ", {}, "11", None),
    ],
    ids=str,
)
def test_each_fault_gets_quickfixs_reject(stock_44, raw, request, kind, fields, reason, tag):
    client = stock.connect(raw, stock_44, "4.4", f"T{request.node.callspec.indices['kind']}")
    answer = client.order(fields) if kind == "D" else client.ask(kind, fields)
    assert picked(answer, 35, 45, 372, 373, 371) == ("3", "2", kind, reason, tag)
    assert client.order({18: "1 E", 453: "1\x01448=A\x01452=1\x01802=1\x01523=B"})[150] == "0"


@pytest.fixture(scope="module")
def stock_44():
    stock.need_quickfix()
    dialects = {"Stock 4.4": {"dictionary": stock.dictionary_path("4.4")}}
    with Exchange(config={"dialects": dialects}, dialect="Stock 4.4", restartable=True) as exchange:
        yield exchange


def test_a_logon_is_checked_too(stock_44, raw):
    assert raw(stock_44, "L", port="fix_plain").logon()[58] == "Incorrect BeginString: use FIX 4.4"
    assert "Invalid tag number: 5000" in raw(stock_44, "L", port="fix_plain", version="FIX.4.4").logon({5000: 1})[58]
    assert raw(stock_44, "L").logon({5000: 1})[35] == "A"  # the BATS port has no dialect


@pytest.mark.parametrize("version", stock.VERSIONS)
@pytest.mark.bzx(start="10:00")
def test_with_a_stock_dictionary_the_messages_say_what_they_do_with_none(with_dictionary, bzx, raw, version):
    def day(bzx):
        client = stock.connect(raw, bzx, version)
        order = {21: 1} | ({} if version >= "4.2" else {60: None})
        bzx.fill(client.order(order | {11: "A", 38: 300, 1: "ACC"})[37], 100)
        bzx.correct_trade(bzx.trades("ZVZZT")[0].execution_id, "8.99")
        client.send("G", change("B", "A", order | {38: 400}))
        client.send("H", {11: "B", 55: "ZVZZT", 54: 1})
        client.send("D", client.new_order(order | {55: "NOPE"}))
        if version >= "4.2":
            kinds = "3\x01269=0\x01269=1\x01269=2"
            client.send("V", {262: "v", 263: 0, 264: 0, 267: kinds, 146: "1\x0155=ZVZZT"})
            client.send("e", {324: "s", 55: "ZVZZT", 263: 0})
            client.send("g", {335: "t", 263: 0})
            client.send("c", {320: "d", 321: 1, 55: "ZVZZT"})
        if version >= "4.3":
            client.send("x", {320: "l", 559: 4})
            client.send("AF", {584: "m", 585: 7})
            client.send("q", {11: "q", 530: 7, 60: utc()})
        client.send("1", {112: "end"})
        while client.receive().get(112) != "end":
            stock.check(version, client.last)
            yield sorted(field for field in client.last.split(b"\x01") if not re.match(b"(9|10|52)=", field))

    told = list(day(with_dictionary(stock_text(version))))
    assert len(told) >= 4
    assert told == list(day(bzx))


def test_a_newer_dictionary_of_fix_50_gets_its_last_update_time(with_dictionary, raw):
    text = re.sub(
        r"(<message name='MarketDataSnapshotFullRefresh'[^>]*>)",
        r"\1<field name='LastUpdateTime' required='Y'/>",
        stock_text("5.0SP2").replace('"', "'"),
    )
    bzx = with_dictionary(text)
    client = stock.connect(raw, bzx, "5.0SP2")
    snapshot = client.ask("V", {262: "v", 263: 0, 264: 0, 267: "1\x01269=0", 146: "1\x0155=ZVZZT"})
    assert snapshot[779] == "20160615-14:00:00.000"
    assert [client.ask("0", {tag: "x"})[373] for tag in (58, 55)] == ["2", "0"]  # by FIXT.1.1
    assert "use FIX 5.0SP2" in raw(bzx, "OLD", port="fix_plain", version="FIXT.1.1").logon({1137: 7})[58]


def test_our_session_layer_has_all_of_fixt():
    stock.need_quickfix()
    theirs, ours = read_dictionary(stock.dictionary_path("T1.1")), standard_layouts.session_fields()
    assert theirs.header.tags <= standard_layouts.HEADER.tags
    assert theirs.header.required == standard_layouts.HEADER.required
    for kind, layout in theirs.messages.items():
        assert layout.tags <= standard_layouts.SESSION_MESSAGES[kind].tags
        assert layout.required - {"1137"} == standard_layouts.SESSION_MESSAGES[kind].required
    for tag, field in theirs.fields.items():
        for value in ("1", "x", "Y", "20160615-14:00:00"):
            assert field.is_well_formed(value) == ours[tag].is_well_formed(value), (tag, value)


def test_a_drop_copy_with_a_dictionary_has_only_what_that_allows(configured, raw, tmp_path):
    stock.need_quickfix()
    shutil.copy(stock.dictionary_path("4.2"), tmp_path / "stock.xml")
    bzx = configured('[dialects.d]\ndictionary = "stock.xml"\n[[accounts]]\nname = "RAW"\ndialect = "d"')
    drop = raw(bzx, port="drop").logged_on()
    raw(bzx).logged_on().order({9303: "B"})
    assert picked(drop.receive(), 150, 9688, 9690) == ("0", None, None)
    stock.check("4.2", drop.last)


def loaded(tmp_path, text, more=""):
    (tmp_path / "acme.xml").write_bytes(text if isinstance(text, bytes) else text.encode())
    (tmp_path / "settings.toml").write_text(f'[dialects.acme]\ndictionary = "acme.xml"\n{more}')
    return checked_dialects(load_settings(tmp_path / "settings.toml"))


@pytest.mark.parametrize(
    ("messages", "cause", "cure"),
    [
        ({"D": "11 55 54 38 40"}, r"F5001 \(5001\) in M8 \(35=8\).*add.all", 'add.all = { 5001 = "x" }'),
        ({"D": "11 55 54 38 40 5001"}, r"\(5001\) in M8", "require = [5001]"),
        ({"9": "11* 448*"}, r"\(448\) in M9 \(35=9\).*add.cancel_rejected", 'add.cancel_rejected = { 448 = "x" }'),
        ({"A": "98* 108* 448*"}, r"\(448\) in MA", 'add.logon = { 448 = "x" }'),
    ],
)
def test_a_required_field_that_we_cannot_supply_refuses_the_start(tmp_path, messages, cause, cure):
    text = written(MESSAGES | messages)
    with pytest.raises(UserError, match=cause):
        loaded(tmp_path, text)
    with pytest.raises(UserError, match=cause):
        loaded(tmp_path, text, 'add.fill = { 5001 = "x", 448 = "x" }')
    loaded(tmp_path, text, cure)


def test_only_the_messages_that_can_be_asked_for_must_be_supplied(tmp_path):
    loaded(tmp_path, written(MESSAGES | {"W": "448*"}))
    with pytest.raises(UserError, match=r"\(448\) in MW.*add.snapshot"):
        loaded(tmp_path, written(MESSAGES | {"W": "448*", "V": "55"}))
    with pytest.raises(UserError, match=r"\(439\) in M8 \(35=8\), so omit cannot have it"):
        loaded(tmp_path, written(), "omit = [439]")
    with pytest.raises(UserError, match=r"\(37\) in M8 \(35=8\), as INT"):
        loaded(tmp_path, written().replace('"F37" type="STRING"', '"F37" type="INT"'))


def with_components(components):
    return written().replace("<components/>", f"\n<components>{components}</components>")


def including(name, *others, wrap="{}"):
    inside = "".join(wrap.format(f'<component name="{other}" required="N"/>') for other in others)
    return f'<component name="{name}"><field name="F1" required="N"/>{inside}</component>'


GROUP = '<group name="F453" required="N">{}</group>'
BAD_FILES = {
    "unclosed": (written().replace("</header>", "</headr>"), "</headr>", "not well-formed XML: mismatched tag"),
    "unknown field": (written().replace('"F554" required', '"Pass" required'), '"Pass"', "field Pass is not defined"),
    "no number": (written().replace('number="554" ', ""), '<field name="F554" type', "needs the attribute number"),
    "bad number": (written().replace('"554"', '"x"'), 'number="x"', "must be a whole number"),
    "version": (written(version='major="4" minor="7"'), "<fix", "the version must be"),
    "not a dictionary": ("\n\n<html/>", "<html", "begins with <fix>, not <html>"),
    "unknown component": (with_components(including("A", "B")), "<components>", "component B is not defined"),
    "itself": (with_components(including("A", "A")), "<components>", "A includes itself"),
    "circle": (
        with_components(including("A", "B", wrap=GROUP) + including("B", "A")),
        "<components>",
        "includes itself",
    ),
    "long chain": (
        with_components("".join(including(f"C{n}", *[f"C{n - 1}"][: min(n, 1)], wrap=GROUP) for n in range(3000))),
        "<components>",
        "nested 32 deep",
    ),
    "deep": ("<fix>" + "<a>" * 10_000, "<fix", "nested 32 deep"),
    "entity": ('\n<!DOCTYPE fix [<!ENTITY a "4">]>' + written(), "<!DOCTYPE", "never expand or fetch an entity"),
    "outside entity": ('<!DOCTYPE fix [<!ENTITY a SYSTEM "acme.xml">]>' + written(), "<!DOCTYPE", "never expand"),
    "outside type": ('<!DOCTYPE fix SYSTEM "acme.dtd">' + written(), "<!DOCTYPE", "never expand"),
    "undeclared entity": (written().replace('"MA"', '"&a;"'), "&a;", "undefined entity"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_file_gets_its_line(tmp_path, name):
    text, mark, cause = BAD_FILES[name]
    line = text[: text.index(mark)].count("\n") + 1
    with pytest.raises(UserError, match=f"acme.xml, line {line}: .*{cause}"):
        loaded(tmp_path, text)


def test_the_work_on_a_file_is_bounded(tmp_path, monkeypatch):
    doubling = including("C0") + "".join(including(f"C{n}", f"C{n - 1}", f"C{n - 1}") for n in range(1, 31))
    loaded(tmp_path, with_components(doubling))  # a billion fields, if each were written out
    with pytest.raises(UserError, match="over the limit of 10 MB"):
        loaded(tmp_path, b" " * 10_000_001)
    with pytest.raises(UserError, match="200,000 elements"):
        loaded(tmp_path, "<fix>" + "<a/>" * 200_000)
    monkeypatch.setattr(dictionary_file, "MAX_EXPANDED", 50)
    with pytest.raises(UserError, match="expand to over 50 fields"):
        loaded(tmp_path, with_components(doubling))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_opens_however_it_was_saved(tmp_path, encoding):
    text = f'\r\n<?xml version="1.0" encoding="UTF-8"?><!DOCTYPE fix><!-- café -->{written()}'.replace("\n", "\r\n")
    assert loaded(tmp_path, text.encode(encoding)).by_name["acme"].dictionary.fields["5001"].name == "F5001"


def test_decode_takes_names_from_a_dictionary(tmp_path):
    (tmp_path / "acme.xml").write_text(written().replace("F5001", "DeskCode").replace("F55", "Symbol"))
    (tmp_path / "log").write_text("8=FIX.4.4|9=27|35=D|5001=x|55=A|40=1|528=A|10=000|\n")
    run = command("decode", tmp_path / "log", "--dictionary", tmp_path / "acme.xml")
    for part in ("MD", "DeskCode(5001)=x", "Symbol(55)=A", "MEANS_1", "OrderCapacity(528)=A"):
        assert part in run.stdout
