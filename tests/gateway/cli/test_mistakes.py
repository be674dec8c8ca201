"""Every command, given bad input, answers at once in one plain line."""

import re
import socket
from typing import get_args

import pytest

from bzxsim import api
from gateway.cli import app, remote
from gateway.cli.arguments import choices_of

pytestmark = pytest.mark.bzx(start="10:00", rules=2026)

JARGON = re.compile(
    r"(?i:\b(int|str|float|bool|dict|tuple|enum|literal|regex|tokens|parameter|keyword|positional|coerc\w+|body)\b)"
    r"|\b(None|True|False|Errno|GET|POST|HTTP \d+|\w+Error)\b|[`{}]|\\[Zdw]|\[[ '\"]|\[\w-\w|<class"
)
# A line for each command that needs words. The sweep spoils one argument at a time.
WORDS = {
    "symbols": "add ACME 10",
    "order": "buy 100 TEST 99",
    "cancel": "A",
    "watch": "auction TEST",
    "book": "TEST",
    "export": "orders",
    "fill": "A 1 99",
    "held": "reject A",
    "break": "1",
    "correct": "1 10",
    "lockouts": "lift",
    "halt": "TEST",
    "resume": "TEST",
    "ipo": "NEWCO 10",
    "extend": "TEST",
    "auction": "move TEST 15:00",
    "explain": "TEST",
    "push": "TEST up",
    "pause": "TEST",
    "reference-price": "TEST 100",
    "circuit-breaker": "1",
    "quote": "TEST 99 101",
    "tape": "TEST 100",
    "restrict": "TEST",
    "official-close": "TEST 100",
    "scenario": "nosuch",
    "fault": "reject",
    "replay": "nosuch",
    "decode": "nosuch",
}
# Any text is good here, so the command would go on to serve, to wait for a client or to write files.
ANY_TEXT = {"--host", "--token", "--password", "--username", "--folder", "--data-dir", "--pcap", "--junit", "--api"}

SHARED = {"--api", "--ready-file", "--token"}  # one class gives them to every remote command


def arguments_of(command):
    found = app.build([command])[command].assemble_argument_collection(parse_docstring=True)
    return [each for each in found if each.parse and not each.children]


def is_plain(ran):
    return ran.status in (1, 2) and len(ran.err.splitlines()) == 1 and not JARGON.search(ran.err)


def spoiled(command):
    """Lines that cannot be read, and lines with a value that the exchange is likely to refuse."""
    words = WORDS.get(command, "").split()
    good = " ".join([command, *words])
    unreadable = [f"{good} --nosuch", f"{good} -z", f"{good} --=1"]
    cut_short = range(1 if command == "watch" else len(words))  # watch with no symbol runs until it is stopped
    doubtful = [" ".join([command, *words[:count]]) for count in cut_short]
    unreadable += [] if command in ("scenario", "hold", "exec") else [f"{good} a b c d"]
    for argument in arguments_of(command):
        if argument.name in SHARED and command not in ("status", "replay", "serve"):
            continue

        def given(value, argument=argument):
            if argument.index is None or argument.index > len(words):
                return f"{good} {argument.name}={value}"
            return " ".join([command, *words[: argument.index], value, *words[argument.index + 1 :]])

        kinds = {argument.hint, *get_args(argument.hint)}
        if choices_of(argument.hint) or kinds & {int, float, bool}:
            unreadable.append(given("x?"))
        if bool not in kinds and argument.index is None:
            unreadable.append(f"{good} {argument.name}")
        if command in ("serve", "exec", "certify", "watch") or argument.name in ANY_TEXT or choices_of(argument.hint):
            continue
        if kinds & {int, float}:
            doubtful += [given("-1"), given("9" * 30)]
            unreadable.append(given("nan"))
        elif bool not in kinds:
            doubtful += [given("é?"), given("''")]
    return unreadable, doubtful


def test_no_bad_input_gets_jargon_or_a_traceback(typed):
    refused, faults = 0, []
    for command in app.COMMANDS:
        unreadable, doubtful = spoiled(command)
        for line in unreadable + doubtful:
            ran = typed(line)
            refused += ran.status > 0
            if (ran.status or line in unreadable) and not is_plain(ran):
                faults.append((line, ran.err))
    assert faults == []
    assert refused > 10 * len(app.COMMANDS)


@pytest.mark.parametrize(
    "option", ["--start", "--date", "--rules", "--wire", "--order-states", "--log-format", "--config", "--symbols"]
)
def test_serve_refuses_bad_text_plainly(typed, option):
    assert is_plain(typed(f"{option} x? --free-ports --in-memory"))


def test_the_nearest_is_suggested(bzx, typed):
    bzx.fix("TRADER").buy("TEST", 100, "99", client_order_id="first-order")
    cases = {
        "hlat TEST": "halt",
        "buy 100 TEST": "order buy",
        "fault disconect": "disconnect",
        "auction rnu TEST": "run",
        "symbols ad ACME 1": "add",
        "push TEST pu": "up",
        "order buy 1 TEST --tif on-clsoe": "on_close",
        "book TEST --limt 1": "--limit",
        "--sped 1": "--speed",
        "status json": "--json",
        "book zvzzy": "ZVZZT",
        "halt APPL": "AAPL",
        "watch auction ZVZZY": "ZVZZT",
        "order buy 100 zvzzy 10": "ZVZZT",
        "hold order --symbol zvzzy": "ZVZZT",
        "log TRADRE": "TRADER",
        "fault silence TRADRE": "TRADER",
        "cancel frist-order": "first-order",
        "scenario price-slidng": "price-sliding",
        "scenario matrics": "matrices",
        "serve --order-states standrd --free-ports --in-memory": "standard",
    }
    assert {line: re.findall(r"id you mean (.*?)\?", typed(line).err) for line in cases} == {
        line: [meant] for line, meant in cases.items()
    }


def test_a_refusal_names_its_cause(typed):
    cases = {
        "book": "SYMBOL is missing from book SYMBOL.",
        "order buy 1.5 TEST": 'SHARES: "1.5" is not a whole number',
        "order buy 1 TEST --tif": "--tif needs a value. It is day, ioc,",
        "book TEST --limit 1 --limit 2": "--limit is given twice.",
        "serve --log-format xml --free-ports --in-memory": "bzxsim: --log-format: 'xml' is not allowed",
        "--token x status": "put the command first",
        "clock 11:00 --by 5": "give a time or --by, not both",
        "watch auction --seconds nan": "is not a number",
        "scenario D4 --pace inf": "is not a number",
    }
    assert {line: ran.err for line, cause in cases.items() if cause not in (ran := typed(line)).err} == {}


def test_a_port_that_never_answers_is_given_up(typed, monkeypatch):
    monkeypatch.setattr(remote, "FIRST_ANSWER_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert "is that its http port?" in typed(f"status --api 127.0.0.1:{silent.getsockname()[1]}").err


def test_help_opens_with_the_commands(done):
    text = done("--help")
    assert re.findall(r"(?m)^│ ([a-z-]+) ", text) == [*app.COMMANDS, "--help", "--version"]
    assert done("HELP book") == done("book -h")
    assert "--data-dir" in done("--start 10:00 --help")


def test_help_describes_every_argument_and_every_fault(done):
    assert [(name, each.name) for name in app.COMMANDS for each in arguments_of(name) if not each.parameter.help] == []
    text = done("fault --help")
    assert set(re.findall(r"• (\w+) \w+", text)) == set(get_args(api.FaultKind))
    assert not re.search(r"\b(STR|INT|FLOAT|False)\b", text + done("order --help") + done("serve --help"))
