"""An answer is true to its request and to the order."""

import csv
import io

import pytest

from bzxsim import ApiError, Exchange, Rejected
from bzxsim.wire import boe, fix
from engine.values.symbols import likely_meant
from tests.support import picked, utc

ROUTING = {
    115: "FIRM",
    116: "DESK",
    144: "NY",
    128: "TO",
    129: "UNIT",
    145: "LDN",
    50: "ME",
    57: "YOU",
    142: "A",
    143: "B",
}
REVERSED = {
    128: "FIRM",
    129: "DESK",
    145: "NY",
    115: "TO",
    116: "UNIT",
    144: "LDN",
    57: "ME",
    50: "YOU",
    143: "A",
    142: "B",
}
PORTS = [("fix", "FIX.4.2"), ("fix_plain", "FIX.4.2"), ("fix_plain", "FIX.4.4")]


@pytest.fixture
def plain(bzx, raw):
    return raw(bzx, port="fix_plain", version="FIX.4.4").logged_on()


def routing(message):
    return {tag: message[tag] for tag in REVERSED if tag in message}


def change(name, original, fields=None):
    return {11: name, 41: original, 55: "ZVZZT", 54: 1, 60: utc()} | (fields or {})


@pytest.mark.parametrize(("port", "version"), [*PORTS, ("drop", "FIX.4.2")])
def test_every_answer_reverses_the_routing_fields(bzx, raw, port, version):
    client = raw(bzx, port=port, version=version).logged_on()
    for kind, fields in [
        ("D", client.new_order({11: "a"})),
        ("D", client.new_order({55: "NOPE"})),
        ("D", client.new_order({44: "9.00001"})),
        ("D", client.new_order({44: "x"})),
        ("D", client.new_order({38: 5_000_000})),
        ("G", change("b", "a", {38: 50})),
        ("G", change("c", "b", {44: "9.00001"})),
        ("G", change("c", "b", {55: "ZBZX"})),
        ("G", change("c", "nope")),
        ("H", {11: "b"}),
        ("H", {11: "nope"}),
        ("F", change("d", "b")),
        ("F", change("e", "nope")),
        ("V", {262: "data"}),
        ("1", {112: "ping"}),
        ("5", {}),
    ]:
        assert routing(client.ask(kind, fields, ROUTING)) == REVERSED, (kind, fields)


def test_each_answer_goes_to_whoever_asked(bzx, raw):
    client, drop = raw(bzx, header={50: "MAIN"}).logged_on(), bzx.drop_copy()
    client.order({11: "a"}, {115: "ONE", 116: "DESK", 50: "ANN"})
    bzx.enter_order("ZVZZT", "sell", 10, "9.00")
    assert routing(client.receive()) == {128: "ONE", 129: "DESK", 57: "ANN"}
    assert routing(client.ask("F", change("b", "a"), {115: "TWO"})) == {128: "TWO", 57: "MAIN"}
    assert routing(client.order()) == {57: "MAIN"}
    assert routing(drop.reports()[0].fields) == {128: "ONE", 129: "DESK"}


def test_a_long_run_of_orders_keeps_each_ones_routing(plain):
    for number in range(30):
        assert plain.order(header={50: f"T{number}", 144: "NY"})[57] == f"T{number}"
    assert plain.order({40: 5, 44: 0}, {50: "T", 144: "NY"})[150] == "0"


def test_a_held_request_keeps_its_routing_through_a_restart(tmp_path, raw):
    settings = tmp_path / "settings.toml"
    settings.write_text('[[holds]]\nkinds = ["cancel", "replace"]\npending = true')
    options = {"port": "fix_plain", "version": "FIX.4.4"}
    with Exchange(config=settings, data_dir=tmp_path / "day") as bzx:
        client = raw(bzx, **options).logged_on()
        client.order({11: "a"})
        for kind, name, fields in (("G", "b", {59: 3}), ("G", "c", {38: 50}), ("F", "d", {}), ("F", "e", {})):
            assert routing(client.ask(kind, change(name, "a", fields), ROUTING)) == REVERSED
        client.log_out()
    with Exchange(config=settings, data_dir=tmp_path / "day") as bzx:
        client = raw(bzx, sequence=client.sequence, **options).logged_on()
        for number, action in enumerate(("release", "release", "reject", "release"), 1):
            bzx.request("POST", f"held/{number}/{action}", {})
        answers = client.until_quiet()
    assert [picked(m, 11, 35, 150) for m in answers] == [
        ("b", "9", None),
        ("c", "8", "5"),
        ("d", "9", None),
        ("e", "8", "4"),
    ]
    assert [routing(m) for m in answers] == [REVERSED] * 4


@pytest.mark.parametrize(("port", "version"), PORTS)
def test_a_request_that_contradicts_its_order_is_not_carried_out(bzx, raw, port, version):
    client = raw(bzx, port=port, version=version).logged_on()
    ack, other = client.order({11: "a", 1: "ACCT"}), client.order()
    identity = [{55: "ZBZX"}, {65: "B"}, {54: 2}, {54: 3}, {37: other[37]}]
    instructions = [{59: 3}, {59: 7}, {1: "ELSE"}, {110: 100}, {9303: "P"}, {9479: "I"}, {211: "0.01"}, {168: utc()}]
    if port == "fix_plain":
        instructions += [{18: "f"}, {40: "B"}]
    for kind, cases in (("F", identity), ("G", identity + instructions)):
        for fields in cases:
            answer = client.ask(kind, change("b", "a", {44: "9.50"} | fields))
            assert picked(answer, 35, 11, 41, 37, 39) == ("9", "b", "a", ack[37], "0"), fields
    assert [str(order.limit) for order in bzx.orders()] == ["9.00", "9.00"]
    same = {37: ack[37], 59: 0, 1: "ACCT", 110: "0.0", 9303: "R", 47: "A", 167: "CS", 21: 1, 44: "9.50"}
    assert picked(client.ask("G", change("b", "a", same)), 150, 44) == ("5", "9.50")
    assert picked(client.ask("F", {11: "c", 37: ack[37], 54: 2}), 35, 41, 39) == ("9", "b", "0")


def test_a_request_may_spell_its_order_either_way(bzx, plain):
    bzx.add_symbol("BRK.B", "9")
    plain.order({11: "a", 55: "BRK", 65: "B", 40: "B", 59: 0})
    assert plain.ask("G", change("b", "a", {55: "BRK", 65: "B", 40: "B", 59: 0, 38: 90}))[150] == "5"
    assert plain.ask("G", change("c", "b", {55: "BRK", 40: 2, 59: 7, 38: 80}))[150] == "5"
    assert plain.ask("F", change("d", "c", {55: "BRK.B"}))[150] == "4"


def test_request_ids_come_back(plain):
    plain.order({11: "A"})
    plain.ask("F", change("B", "A"))
    assert picked(plain.ask("H", {11: "B", 790: "q1"}), 150, 39, 790) == ("I", "4", "q1")
    assert picked(plain.ask("H", {11: "nope", 790: "q2"}), 150, 39, 790) == ("I", "8", "q2")
    assert picked(plain.ask("R", {131: "quote"}), 35, 372, 379) == ("j", "R", "quote")
    assert picked(plain.ask("AB", {11: "legs"}), 35, 372, 379) == ("j", "AB", "legs")


@pytest.mark.parametrize(("port", "version"), PORTS)
def test_a_break_tells_of_the_order_as_it_now_is(bzx, raw, port, version):
    client = raw(bzx, port=port, version=version).logged_on()
    client.order({11: "a", 38: 1000})
    bzx.enter_order("ZVZZT", "sell", 300, "9.00")
    first = client.receive()
    client.ask("G", change("b", "a", {38: 800, 44: "9.50"}))
    bzx.enter_order("ZVZZT", "sell", 100, "9.50")
    second = client.receive()
    client.ask("F", change("c", "b"))
    client.order({11: "a", 44: "1.00"})  # another order takes its first id
    bzx.correct_trade(second[17], "9.40")
    bzx.break_trade(first[17])
    corrected, broken = client.until_quiet()
    latest = "c" if port == "fix_plain" else "b"  # by the standard, a cancel gives the order its own ClOrdID
    assert (corrected[11], broken[11], broken[37]) == (latest, latest, first[37])
    if port == "fix_plain":
        assert picked(corrected, 38, 44, 39, 151, 14, 6) == ("800", "9.50", "4", "0", "400", "9.10")
        assert picked(broken, 38, 44, 39, 151, 14, 6) == ("800", "9.50", "4", "0", "100", "9.40")


def test_a_break_gives_no_shares_back_and_later_fills_count_from_it(bzx, plain):
    plain.order({38: 1000})
    bzx.enter_order("ZVZZT", "sell", 300, "9.00")
    bzx.break_trade(plain.receive()[17])
    assert picked(plain.receive(), 150, 39, 14, 6, 151) == ("H", "0", "0", "0", "700")
    bzx.enter_order("ZVZZT", "sell", 100, "9.00")
    assert picked(plain.receive(), 14, 151) == ("100", "600")


def test_a_price_of_zero_is_no_price(bzx, plain):
    bzx.away_quote("ZVZZT", "9.00", "9.10")
    assert picked(plain.order({11: "a", 40: "P", 18: "R", 44: 0}), 150, 44) == ("0", None)
    assert picked(plain.ask("G", change("b", "a", {40: "P", 18: "R", 44: "0.00", 38: 50})), 150, 44) == ("5", None)
    assert picked(plain.order({40: 5, 44: 0}), 150, 44) == ("0", None)
    assert plain.order({44: 0})[150] == "8"
    assert bzx.enter_order("ZVZZT", "buy", 100, "0", tags={40: "P", 18: "R"}).limit is None


def test_a_side_that_the_version_defines_is_an_order_rejection(bzx, raw, plain):
    assert picked(plain.order({54: "A"}), 35, 150, 54) == ("8", "8", "A")
    assert picked(plain.order({54: "H"}), 35, 373) == ("3", "5")
    assert picked(raw(bzx).logged_on().order({54: "A"}), 35, 373) == ("3", "5")


def test_a_field_that_is_not_honoured_does_not_seem_to_be(bzx, raw, plain):
    for tag, value in {168: utc(), 210: 10, 389: "0.05", 15: "EUR", 63: 1, 836: 2, 847: 1}.items():
        answer = plain.order({tag: value})
        assert (answer[150], f"({tag})" in answer[58]) == ("8", True)
    assert plain.order({15: "USD", 63: 0, 389: "0.0", 423: 2, 110: 0})[150] == "0"
    assert picked(raw(bzx).logged_on().order({110: 50}), 150, 110) == ("0", None)
    assert picked(plain.order({59: 0, 126: "20160615-14:00:00"}), 150, 126) == ("0", None)
    assert picked(plain.order({59: 6, 432: "20160615"}), 150, 432) == ("0", "20160615")
    plain.order({11: "reserve", 38: 500, 111: 100})
    assert plain.ask("G", change("whole", "reserve", {111: 0}))[35] == "9"


def test_text_fits_63_characters_and_the_log_has_the_rest(bzx, plain):
    for fields in ({59: "Z"}, {7928: "x" * 60}, {60: "x" * 60}, {55: "Q" * 32 + "x"}, {44: "1e" + "2" * 70}):
        assert len(plain.order(fields)[58]) <= 63
    assert any("x" * 60 in entry.name for entry in bzx.traffic("RAW") if entry.direction == "note")


def test_advice_fits_the_port(bzx, raw, plain):
    assert plain.order({40: "K"})[58].endswith("use 1 2 3 4 5 B P")
    assert raw(bzx).logged_on().order({40: "K"})[58].endswith("use 1 2 3 4 P")
    assert raw(bzx, port="fix_plain", version="FIX.4.9").logon()[58].endswith("use FIX.4.0 to FIX.4.4, or FIXT.1.1")
    assert raw(bzx, version="FIX.4.9").logon()[58].endswith("use FIX.4.2")
    assert raw(bzx, port="drop", version="FIX.4.9").logon()[58].endswith("use FIX.4.0 to FIX.4.4, or FIXT.1.1")


@pytest.mark.parametrize("fraction", [".123456", ".123456789", ".120"])
def test_boe_keeps_every_digit_of_an_expire_time(fraction):
    field, text = boe.FIELDS["ExpireTime"], f"20160615-14:00:00{fraction}"
    nanoseconds = 1_465_999_200 * 10**9 + int(fraction[1:].ljust(9, "0"))
    assert (field.from_fix(text), field.to_fix(nanoseconds)) == (nanoseconds, text)


def test_a_boe_order_expires_at_its_microsecond(bzx):
    client = bzx.boe()
    client.buy("ZVZZT", 100, "9.00", tags={59: 6, 126: "20160615-13:00:01.000456"})
    bzx.advance_by(2)
    assert (
        client.wait_for("cancelled").fields["TransactionTime"]
        == fix.parse_timestamp("20160615-13:00:01") * 1000 + 456_000
    )


def test_an_unknown_symbol_names_the_listed_spelling(bzx):
    bzx.add_symbol("BRK.B", "140")
    for name in ("BRK/B", "brk.b"):
        for client in (bzx.fix(), bzx.fix(plain="4.4"), bzx.boe()):
            with pytest.raises(Rejected, match=r"unknown symbol .*did you mean BRK\.B\?"):
                client.buy(name, 100, "140")
            client.close()
        for call in (bzx.book, bzx.halt, lambda symbol: bzx.enter_order(symbol, "buy", 100, "140")):
            with pytest.raises(ApiError, match=r"did you mean BRK\.B\?"):
                call(name)


def test_the_listed_spelling_is_found_without_a_search():
    class Listed:
        def __contains__(self, name):
            return name == "BRK.B"

    assert {likely_meant(name, Listed()) for name in ("BRK B", "brk-b", "BRKB", " BRK.B")} == {"BRK.B"}
    assert likely_meant("BRK.A", Listed()) is None


def test_every_rejected_order_has_a_row(bzx, plain):
    cases = {"fine": {44: "9.00001"}, "side": {54: "A"}, "format": {38: "many"}, "missing": {55: None}}
    for name, fields in cases.items():
        plain.order({11: name} | fields)
    plain.ask("H", {11: "no order"})
    with pytest.raises(Rejected):
        bzx.boe().sell("ZVZZT", 70, "9.00", client_order_id="binary", tags={40: "K"})
    with pytest.raises(ApiError):
        bzx.enter_order("ZVZZT", "buy", 100, "9.00", client_order_id="api", tags={59: "Z"})
    rows = {row["client_order_id"]: row for row in csv.DictReader(io.StringIO(bzx.export("orders")))}
    assert {name: row["status"] for name, row in rows.items()} == dict.fromkeys([*cases, "binary", "api"], "rejected")
    assert "9.00001" in rows["fine"]["text"]
    assert (rows["fine"]["limit"], rows["side"]["side"], rows["format"]["shares"]) == ("9.00001", "A", "many")
    assert picked(rows["binary"], "symbol", "side", "shares", "limit") == ("ZVZZT", "sell", "70", "9.00")
