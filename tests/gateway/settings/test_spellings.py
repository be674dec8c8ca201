"""Dates and times in any spelling, refusals in words, and limits that are checked early."""

import datetime
import json
import re
import tracemalloc

import msgspec
import pytest

from bzxsim import api
from gateway.cli import app
from gateway.control import http  # noqa: F401 - it adds the routes
from gateway.control.routing import HANDLERS
from gateway.errors import UserError
from gateway.settings import text
from gateway.settings.loading import load_settings
from gateway.settings.model import Settings
from gateway.settings.symbols_file import read_symbols
from gateway.settings.toml import convert, parse_time
from gateway.testbench.scenario_file import read_scenario

MARCH_1 = datetime.date(2016, 3, 1)
JARGON = re.compile(r"`|regex|\\Z|\[ -~\]|\b(int|str|float|bool|None|True|dict|tuple|enum|Literal|object)\b|\['")


def posted(path, body):
    route = next(each for each in HANDLERS if (each.route.method, each.path) == ("POST", f"/api/{path}"))
    return route.arguments({}, {}, json.dumps(body).encode())["body"]


@pytest.fixture(params=["flag", "settings", "series", "scenario", "clock body", "series body"])
def date_from(request, saved):
    series = {"root": "A", "right": "call", "strike": 1}
    rule = '[[series]]\nroot = "A"\nright = "call"\nstrike = 1\nexpiry = '
    return {
        "flag": lambda date: load_settings(date=str(date)).date,
        "settings": lambda date: load_settings(saved(f"date = {date!r}")).date,
        "series": lambda date: load_settings(saved(rule + repr(date))).series[0].expiry,
        "scenario": lambda date: read_scenario(saved(f"step = []\nexchange.date = {date!r}")).start.date,
        "clock body": lambda date: posted("clock", {"to": "10:00", "date": date}).date,
        "series body": lambda date: posted("series", series | {"expiry": date}).expiry,
    }[request.param]


def test_a_date_in_any_spelling(date_from):
    spellings = ["2016/03/01", "2016.3.1", "20160301", 20160301, "1 Mar 2016", "01-MAR-2016", "01Mar2016"]
    for spelling in [*spellings, "Tuesday, March 1st, 2016", " 2016-03-01 00:00:00"]:
        assert date_from(spelling) == MARCH_1
    assert date_from("15.06.2016") == date_from("6/15/2016") == datetime.date(2016, 6, 15)
    assert date_from("03/03/2016") == datetime.date(2016, 3, 3)


def test_a_date_is_never_guessed(date_from):
    with pytest.raises(UserError, match="ambiguous: it could be 2016-01-03 or 2016-03-01"):
        date_from("01/03/2016")
    for spelling in ["2016/13/01", "30 Feb 2016", "16/03/01", "1 Ma 2016", "1 Mar 16", 42430, "2016-03-01 10:00", ""]:
        with pytest.raises(UserError, match="is not a date such as"):
            date_from(spelling)


def test_a_time_on_the_twelve_hour_clock():
    times = [str(parse_time(each)) for each in ("9:30 AM", "3:55:30 p.m.", "4pm", "12:05 am", "12:05 PM")]
    assert times == ["09:30:00", "15:55:30", "16:00:00", "00:05:00", "12:05:00"]
    for bad in ("13:00 PM", "0:30 am", "9"):
        with pytest.raises(UserError, match="not a time of day"):
            parse_time(bad)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            '[[accounts]]\nname = "Zoë"',
            "accounts[0].name must be 1 to 64 unaccented letters, digits, spaces or ASCII punctuation, not 'Zoë'",
        ),
        ('[[accounts]]\nname = "A"\nmpid = "ab"', "accounts[0].mpid must be four capital letters, not 'ab'"),
        ('[[accounts]]\nfirm = "A"', "accounts[0].name is missing"),
        ('[[holds]]\ntext = "déjà"', "holds[0].text must be 1 to 60 unaccented letters"),
        ("[[autofill]]\npercent = 101", "autofill[0].percent must be a whole number from 0 to 100, not 101"),
        ('strict = "maybe"', "strict must be true or false, not 'maybe'"),
        ("speed = " + "9" * 5000, "a number with thousands of digits"),
    ],
)
def test_a_refusal_says_what_is_allowed(saved, content, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        load_settings(saved(content))


@pytest.mark.parametrize("content", ['http.token = "sécret"', 'accounts = [{ name = "A", password = "sécret" }]'])
def test_a_refused_secret_is_not_shown(saved, content):
    with pytest.raises(UserError, match="unaccented") as raised:
        load_settings(saved(content))
    assert "cret" not in str(raised.value).partition(": ")[2]


def wrong_tables(info):
    """Each field, at any depth, with each sort of value."""
    if isinstance(info, msgspec.inspect.UnionType):
        for option in info.types:
            yield from wrong_tables(option)
    elif isinstance(info, msgspec.inspect.CollectionType):
        yield from ([each] for each in wrong_tables(info.item_type))
    elif isinstance(info, msgspec.inspect.StructType):
        for field in info.fields:
            for value in ("ë", -1.5, True, [[]], {"ë": 1}, *wrong_tables(field.type)):
                yield {field.name: value}


def test_no_refusal_shows_a_pattern_or_a_type():
    readers = [(Settings, lambda table: convert(table, Settings, "file"))]
    for route in HANDLERS:
        if "body" in route.hints:
            readers.append(
                (route.hints["body"], lambda table, to=route: to.arguments({}, {}, json.dumps(table).encode()))
            )
    refusals = []
    for kind, read in readers:
        for table in wrong_tables(msgspec.inspect.type_info(kind)):
            try:
                read(table)
            except UserError as error:
                refusals.append(str(error))
    assert len(refusals) > 500
    assert [each for each in refusals if JARGON.search(each) or "another kind" in each] == []


def test_a_refused_body_or_query_says_what_is_allowed():
    with pytest.raises(UserError, match=r"^text must be 1 to 60 unaccented letters.*, not 'Zoë'; the body takes kinds"):
        posted("holds", {"text": "Zoë"})
    route = next(each for each in HANDLERS if (each.route.method, each.path) == ("GET", "/api/orders"))
    with pytest.raises(UserError, match="limit must be a whole number from 0 to 1,000,000,000, not 'all'"):
        route.arguments({}, {"limit": "all"})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["serve", "--seed", "x"], '--seed: "x" is not a whole number'),
        (["serve", "--speed", "1,5"], '--speed: "1,5" is not a number such as 2.5'),
        (["hold", "all!"], '"all!" is not order, cancel, replace, all, list or clear.'),
    ],
)
def test_a_refused_flag_says_what_is_allowed(monkeypatch, capsys, arguments, cause):
    monkeypatch.setattr("sys.argv", ["bzxsim", *arguments])
    with pytest.raises(SystemExit, match="2"):
        app.run()
    assert cause in capsys.readouterr().err


def test_a_pasted_code_block_is_read(saved):
    assert load_settings(saved("```toml\nseed = 7\n```\n")).seed == 7


def test_a_scenario_is_spelled_as_freely_as_settings(saved):
    step = """[[step]]
    Expect-Book = { Bids = [{ "Time In Force" = "On-Open" }] }
    expect_symbol = { listed = "Yes" }
    order = { side = "Short Exempt", shares = 1, tags = { 114 = false } }"""
    book, symbol, order = read_scenario(saved(f'symbol = "A"\n{step}')).steps[0].items
    assert (book.body, symbol.body) == ({"bids": [{"time_in_force": "on_open"}]}, {"listed": True})
    assert order.body == api.Ticket("A", "short_exempt", 1, tags={114: "N"})
    with pytest.raises(UserError, match="step 1: at is given twice"):
        read_scenario(saved('[[step]]\nat = "10:00"\nAt = "11:00"'))


def test_reading_stops_at_the_first_symbol_past_the_limit(saved):
    path = saved("symbol,close\nS0,1\n" + "".join(f"S{number},1\n" for number in range(300_000)))
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match=r"line 203: S200 is one symbol over limits\.symbols, which is 200"):
            read_symbols(path, 200)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < path.stat().st_size / 3
    assert len(read_symbols(saved("A,1\nB,2\nB,2.00\n"), 2).listings) == 2


@pytest.mark.parametrize("read", [read_symbols, load_settings, read_scenario])
def test_every_file_has_a_size_limit(saved, monkeypatch, read):
    monkeypatch.setattr(text, "MAX_BYTES", 1_000_000)
    with pytest.raises(UserError, match="over the limit of 1 MB"):
        read(saved("#" * 1_000_001))


@pytest.mark.parametrize("rows", [2, 20_000])
def test_an_unclosed_quote_does_not_swallow_rows(saved, rows):
    with pytest.raises(UserError, match=r"line 3: .*quote.*never closed"):
        read_symbols(saved('symbol,name\nA,"two"\nB,"Big Co\n' + "C,Cars Inc\n" * rows))


def test_an_unknown_tier_is_warned_of(saved):
    listings, warnings = read_symbols(saved("symbol,tier\nA,Tier 2\nB,3\nC,\nD,1.0\n"))
    assert [each.tier for each in listings] == [2, 1, 1, 1]
    assert "1 symbols with a tier that is not 0, 1 or 2 are in tier 1 (first on line 3)" in warnings


@pytest.mark.parametrize(("path", "cause"), [("~nosuchuser/x", "no home folder"), ("~a\\u0000", "NUL")])
def test_a_path_that_cannot_be_one_is_refused_in_words(saved, path, cause):
    with pytest.raises(UserError, match=f"data_dir.*{cause}"):
        load_settings(saved(f'data_dir = "{path}"'))
