"""The symbols file and the settings file, as people save them."""

import datetime
import re
import tomllib

import pytest

from gateway.errors import UserError
from gateway.settings.loading import load_settings
from gateway.settings.model import CONFIG, Account, DialectSettings, Settings
from gateway.settings.symbols_file import DEFAULT_PRICE, read_symbols


def prices(path):
    return {listing.symbol: listing.previous_close for listing in read_symbols(path).listings}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "symbol,previous_close\nNA,8.20\nTRUE,1234.5\n",
        "Société list\r\n\r\nTicker;Name;Prev. Close\r\nna;Café;8,20\r\ntrue;B;1.234,50\r\n;;\r\nTotal;;1.242,70\r\n",
        'SYMBOL\tLast Sale\n NA \t$8.20\n"TRUE"\t"$1,234.50"\nFile Creation Time: 1016202021:31\t\n',
        "sep=|\nName|Last Price (USD)\rNA|8.2000000001\rTRUE|1.2345E+03",
        "symbol   previous_close\nNA       8.20\nTRUE  1234.50\n",
        "NA,8.20\nTRUE,1234.50\n",
        'Name,Close,Symbol\n"Bank, National",8.20,="NA"\nCars,1234.50,\'TRUE\n',
    ],
)
def test_ordinary_variants_of_a_symbols_file(saved, text, encoding):
    assert prices(saved(text, encoding)) == {"NA": 82_000, "TRUE": 12_345_000}


def test_kinds_defaults_and_counted_warnings(saved):
    listings, warnings = read_symbols(
        saved("symbol,previous_close,kind,listed\nA,0,ETP,no\nB,n/a,,\nnot a symbol!,1\nC,1\nC,1\n")
    )
    assert [(x.symbol, x.previous_close, x.kind, x.listed) for x in listings] == [
        ("A", DEFAULT_PRICE, "etp", False),
        ("B", DEFAULT_PRICE, "stock", True),
        ("C", 10_000, "stock", True),
    ]
    assert warnings == [
        "1 rows that are not symbols were skipped (first on line 4)",
        "2 symbols with no usable price start at 100.00 (first on line 2)",
        "1 repeated rows were skipped (first on line 6)",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("symbol;close\nA;1,234\n", "line 2: 1,234 could have thousands or decimals"),
        ("symbol;close\nA;1,20\nB;1.25\n", "line 2 has a decimal comma but line 3 a decimal point"),
        ("symbol,close\nA,1,20\n", "line 2: 3 values under 2 headings"),
        ("symbol,close\nA,1\nA,2\n", "line 3: A is also on line 2"),
        ("symbol,kind\nA,bond\n", "line 2: kind must be stock or etp"),
        ("symbol,listed\nA,maybe\n", "line 2: listed must be true or false"),
        ("company,worth\nAcme Inc,1\n", "line 1: no column is named symbol"),
        ("", "empty"),
        ("PK\x03\x04", "a workbook"),
    ],
)
def test_an_ambiguous_symbols_file_names_the_line(saved, text, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        read_symbols(saved(text))


@pytest.mark.parametrize(
    ("name", "rows", "expected"),
    [
        ("bats_symbols.csv", 1, {"UVXY": 157_900, "YSEP": DEFAULT_PRICE}),
        ("nasdaq_screener.csv", 1, {"A": 1_289_100, "AA": 250_350, "AACG": 8760}),
        ("nasdaqlisted.txt", 2, {"AACG": DEFAULT_PRICE, "TRUE": DEFAULT_PRICE}),
    ],
)
def test_the_exchanges_own_lists(reference_data, name, rows, expected):
    path = reference_data / "symbols" / name
    found = prices(path)
    assert expected.items() <= found.items()
    assert len(found) == len(path.read_text().strip().splitlines()) - rows


def test_the_commented_defaults_are_the_real_ones_and_cover_every_key(saved):
    text = (CONFIG / "default.toml").read_text()
    assert load_settings(saved(re.sub(r"(?m)^# (?=\w+ = )", "", text))) == Settings()
    everything = re.sub(r"(?m)^#:? (?=[\w.]+ = |\[)", "", text)
    assert load_settings(saved(everything)).series[0].root == "ZVZZT"
    table = tomllib.loads(everything)
    assert table.keys() == set(Settings.__struct_fields__)
    assert table["accounts"][0].keys() == set(Account.__struct_fields__)
    assert table.pop("dialects")["acme"].keys() == set(DialectSettings.__struct_fields__)
    for name, section in table.items():
        if isinstance(section, dict):
            assert section.keys() == set(getattr(Settings(), name).__struct_fields__)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_ordinary_variants_of_a_settings_file(saved, encoding):
    text = '# café\r\nStart = "9:15"\r\nrules = "2012"\r\nspeed = "2"\r\nIn-Memory = "Yes"\r\n'
    text += '[accounts]\r\nname = "A"\r\nsub_id = 28\r\n'
    expected = Settings(start=datetime.time(9, 15), rules=2012, speed=2, in_memory=True, accounts=(Account("A", "28"),))
    assert load_settings(saved(text, encoding)) == expected


def test_a_value_in_an_unknown_code_page_is_not_guessed(saved):
    with pytest.raises(UserError, match="save it as UTF-8"):
        load_settings(saved('symbols = "caf\xe9.csv"', "cp1252"))


def test_flags_win(saved):
    assert load_settings(saved("speed = 5\nseed = 1"), speed=0) == Settings(speed=0, seed=1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sped = 1", "unknown key 'sped'; did you mean speed?"),
        ("[ports]\nfixx = 1", "unknown key 'ports.fixx'; did you mean fix?"),
        ("[ports]\nfix = 70000", "ports.fix"),
        ("rules = 2013", "2013 is not allowed"),
        ("speed = nan", "speed"),
        ('date = "06/31/2016"', "not a date such as 2016-06-15"),
        ("date = 2016/03/01", 'put a date or a time in "quotes"'),
        ("speed = 1,5", "a decimal point"),
        ('symbols = "C:\\Users\\me"', "single quotes"),
        ("strict = True", "lower case"),
        ('[schedule]\nopen = "07:00"', "cannot be after"),
        ('[feeds]\ngroup = "127.0.0.1"', "multicast"),
        ('[fees]\nremove = "0,003"', "not a decimal number"),
        ('[[accounts]]\nname = "A"\ncovers = ["B"]', "covers B"),
    ],
)
def test_a_bad_setting_is_named(saved, text, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        load_settings(saved(text))


def test_the_columns_for_the_2026_rules(saved):
    text = "Symbol;Tier;Round Lot;Leverage;Listed On\nA;0;10;1,5;NYSE\nB;2;40.0;-3x;nasdaq\nC;;;N/A;\n"
    read = [(x.tier, x.round_lot, x.leverage, x.listed_on) for x in read_symbols(saved(text)).listings]
    assert read == [(0, 10, 150, "nyse"), (2, 40, 300, "nasdaq"), (1, None, 100, "other")]


@pytest.mark.parametrize(
    ("column", "value"), [("round_lot", "0"), ("round_lot", "1.000"), ("leverage", "0.5"), ("listed_on", "moon")]
)
def test_a_bad_value_in_one_of_them_names_its_line(saved, column, value):
    with pytest.raises(UserError, match=f"line 2: {column} must be"):
        read_symbols(saved(f"symbol,{column}\nA,{value}\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rules = 2012\nluld = true", "--luld needs --rules 2014 or later"),
        ('schedule.queueing = "03:00"', "schedule.queueing needs --rules 2026"),
        ('rules = 2026\nschedule.queueing = "05:00"', "queueing cannot be after schedule.start"),
        ('rules = 2026\nschedule.pre_market = "10:00"', "pre_market cannot be after schedule.open"),
        ('rules = 2026\nschedule.limit_closing_cutoff = "15:54"', "closing_cutoff cannot be after schedule.limit"),
    ],
)
def test_settings_are_checked_against_the_edition(saved, text, cause):
    with pytest.raises(UserError, match=cause):
        load_settings(saved(text))
