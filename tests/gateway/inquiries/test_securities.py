import itertools
import re

import pytest

from bzxsim.wire import fix
from tests.support import picked

WITH_LISTS = ["4.3", "4.4", "5.0", "5.0SP1", "5.0SP2"]
SERIES = {
    "4.2": "55=ZVZZT|48=PUT1|22=8|167=OPT|200=201607|205=15|201=0|202=12.50|",
    "4.3": "55=ZVZZT|48=PUT1|22=8|461=OPXXXX|200=201607|541=20160715|202=12.50|",
    "4.4": "55=ZVZZT|48=PUT1|22=8|461=OPXXXX|167=OPT|200=201607|541=20160715|201=0|202=12.50|",
    "5.0SP1": "55=ZVZZT|48=PUT1|22=8|461=OPXXXX|167=OPT|200=201607|541=20160715|202=12.50|201=0|",
}
SERIES |= {"5.0": SERIES["4.4"], "5.0SP2": SERIES["5.0SP1"]}


def ids(messages, tag=48):
    return [name for message in messages for name in re.findall(rf"\|{tag}=([^|]+)", message["raw"])]


@pytest.fixture
def listed(bzx):
    bzx.add_series("ZVZZT", "2016-07-15", "put", "12.50", symbol="PUT1")
    return bzx


@pytest.mark.parametrize("version", WITH_LISTS)
def test_a_list_and_its_criteria(listed, checked, version):
    client = checked(listed, version)
    everything = client.ask("x", {320: "all", 559: 4}, {115: "FIRM"})
    assert sorted(ids(everything)) == sorted(symbol.symbol for symbol in listed.symbols())
    assert picked(everything[-1], 35, 320, 560, 393, 128) == ("y", "all", "0", str(len(ids(everything))), "FIRM")
    assert ids(client.ask("x", {320: "a", 559: 0, 55: "ZVZZT"})) == ["ZVZZT", "PUT1"]
    [options] = client.ask("x", {320: "b", 559: 1, 461: "OXXXXX"})
    assert f"146=1|{SERIES[version]}" in options["raw"]
    for fields, result in [({559: 0, 55: "NOPE"}, "2"), ({559: 1, 167: "FUT"}, "2"), ({559: 2}, "1")]:
        assert [picked(m, 35, 560, 393) for m in client.ask("x", {320: "c"} | fields)] == [("y", result, "0")]
    for fields, fault in [({}, ("559", "1")), ({559: 0}, ("55", "1")), ({559: "Z"}, ("559", "5"))]:
        assert [picked(m, 371, 373) for m in client.ask("x", {320: "d"} | fields)] == [fault]


@pytest.mark.parametrize("version", ["4.2", *WITH_LISTS])
def test_definitions(listed, checked, version):
    client = checked(listed, version)
    [stock] = client.ask("c", {320: "a", 321: 0, 55: "ZVZZT"})
    assert picked(stock, 35, 320, 323, 55, 167) == ("d", "a", "1", "ZVZZT", "CS")
    named = dict(field.split("=") for field in SERIES[version].split("|")[:-1])
    [series] = client.ask("c", {320: "b", 321: 1} | named)
    assert SERIES[version] in series["raw"]
    [unknown] = client.ask("c", {320: "c", 321: 0, 55: "zvzzt"})
    assert picked(unknown, 323, 58) == ("6", "unknown symbol zvzzt; did you mean ZVZZT?")
    many = client.ask("c", {320: "d", 321: 3, 55: "ZVZZT"})
    assert ids(many, 309 if version == "4.2" else 48) == ["ZVZZT", "PUT1"]
    [types] = client.ask("c", {320: "e", 321: 2})
    assert (types[323], ids([types], 310)) == (("3", ["CS", "OPT"]) if version == "4.2" else ("5", []))


def test_a_long_list_comes_in_fragments_and_lets_other_answers_through(configured, checked):
    names = [f"S{number}" for number in range(3001)]
    exchange = configured("", symbols=names)
    for version, kind, scope, tag in [("4.4", "x", {559: 4}, 48), ("4.2", "c", {321: 3}, 309)]:
        client = checked(exchange, version, f"C{kind}")
        client.raw.socket.sendall(client.raw.encode(kind, {320: "a"} | scope) + client.raw.encode("1", {112: "t"}))
        heard = [client.receive() for _ in range(62)]
        parts = [message for message in heard if message[35] != "0"]
        assert heard[-1] is parts[-1]
        assert ids(parts, tag) == names
        assert {part[393] for part in parts} == {"3001"}
        assert [part.get(893) for part in parts] == (["N"] * 60 + ["Y"] if kind == "x" else [None] * 61)
    # Only so many may wait.
    client = checked(exchange)
    client.raw.socket.sendall(b"".join(client.raw.encode("x", {320: number, 559: 4}) for number in range(150)))
    heard = list(itertools.takewhile(lambda message: message[560] != "4", iter(client.receive, None)))
    assert int(fix.decode(client.raw.last)[320]) == 100 + sum(message[893] == "Y" for message in heard)
