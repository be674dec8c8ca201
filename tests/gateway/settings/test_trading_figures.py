"""The columns volume, volatility and spread of a symbols file, and the stored days that began with them."""

import csv

import pytest
from msgspec.structs import replace
from structlog.testing import capture_logs

from gateway.errors import UserError
from gateway.journal.opening import new_origin
from gateway.settings.loading import load_settings, with_flags
from gateway.settings.symbols_file import read_symbols
from tests.system import rig


def figures(path):
    return [(x.volume, x.volatility, x.spread) for x in read_symbols(path).listings]


@pytest.mark.parametrize(
    "text",
    [
        "symbol,volume,volatility,spread\nA,1200000,2.5,4",
        'Ticker,Close,Avg. Volume,Volatility (%),Spread (bps)\nA,9.50,"1,200,000",2.5%,4 bps',
        "Ticker;Close;ADV;Daily Volatility;Spread bps\nA;9,50;1.200.000;2,500;4,0",
        "symbol;volume;volatility;spread\nA;1,2M;2,5 %;0,04%",
        "symbol\tvolume\tvolatility\tspread\nA\t1\u00a0200\u00a0000\t250bp\t+4.00",
        "symbol,volume,volatility,spread\nA,1.200E+06,2.500,4e0",
        "symbol,Volume,Avg Vol (3 month),volatility,Spread %\nA,7,1200k,2.5,.04",
        "symbol,Volume (millions),volatility,spread\nA,1.200,2.5,4",
        "symbol close volume volatility spread\nA 9.50 1200000.0 2.5 4",
    ],
)
def test_as_people_write_them(saved, text):
    assert figures(saved(text)) == [(1_200_000, 250, 400)]


def test_shares_have_no_thousandths(saved):
    assert figures(saved("symbol;volume\nA;400.000\nB;400,000\n")) == [(400_000, None, None)] * 2


def test_the_ends_of_the_ranges(saved):
    text = "symbol,volume,volatility,spread\nA,1,0.01,0.01\nB,1B,50,1000\nC,0.9,0.009,0\nD,1000000001,50.01,1000.01\n"
    assert figures(saved(text)) == [(1, 1, 1), (10**9, 5_000, 100_000), (None,) * 3, (None,) * 3]


@pytest.mark.parametrize("junk", ["0", "-5", "lots", "$1.2M", "1.2.3", "1,2.3,4", ".", "1e99", "5%", "9" * 5000])
def test_junk_gives_the_default_and_a_counted_warning(saved, junk):
    path = saved(f"symbol|close|volume\nA|1|\nB|1|{junk}\nC|1|n/a\nD|1|{junk}\nE|1\n")
    listings, warnings = read_symbols(path, figures_matter=True)
    assert [x.volume for x in listings] == [None] * 5
    assert warnings == [
        "2 symbols with a volume that is not 1 to 1,000,000,000 shares have the default (first on line 3)"
    ]


def test_a_column_in_dollars_is_not_taken_for_shares_or_basis_points(saved):
    assert figures(saved("symbol,Volume (USD),Spread ($)\nA,5000,0.02\n")) == [(None, None, None)]


@pytest.mark.parametrize(
    ("flags", "count"),
    [({}, 0), ({"market_model": "lifelike", "market": False}, 0), ({"market_model": "lifelike"}, 1)],
)
def test_only_the_lifelike_market_warns(saved, flags, count):
    rig.configure_logs(level="warning")
    with capture_logs() as lines:
        new_origin(with_flags(load_settings(), symbols=str(saved("symbol,close,volume\nA,1,0\n")), **flags))
    assert len(lines) == count


def test_a_repeated_row_keeps_the_first_figures(saved):
    assert figures(saved("symbol,close,volume\nA,1,5\nA,1,6\nA,1.00,7\n")) == [(5, None, None)]


def test_they_have_no_say_in_which_line_is_the_header(saved):
    listings = read_symbols(saved("Name;Volume;Volatility;Spread\nsymbol,close\nA,2\n")).listings
    assert [(x.symbol, x.previous_close) for x in listings] == [("A", 20_000)]


@pytest.mark.parametrize(("name", "heading"), [("bats_symbols.csv", "Name"), ("nasdaq_screener.csv", "Symbol")])
def test_the_volumes_of_downloaded_lists(reference_data, name, heading):
    path = reference_data / "symbols" / name
    with path.open(newline="") as file:
        given = {row[heading].strip(): int(row["Volume"]) or None for row in csv.DictReader(file)}
    assert all(x.volume == given[x.symbol] for x in read_symbols(path).listings)


@pytest.fixture
def start(tmp_path, saved):
    """Starts or resumes one stored day, at an hour when nobody trades. Returns how that day began."""

    async def run(volume=500, **flags):
        path = saved(f"symbol,close,round_lot,volume\nA,10,40,{volume}\n")
        day = rig.Rig(data_dir=str(tmp_path / "day"), symbols=str(path), start="01:00", market=True, **flags)
        async with day:
            return day.journal.state.origin

    return run


async def test_a_day_from_before_these_columns_resumes_with_the_same_file(start, monkeypatch):
    def as_earlier_releases_read_it(settings):
        origin = new_origin(settings)
        return replace(origin, listings=tuple(replace(listing, volume=None) for listing in origin.listings))

    with monkeypatch.context() as patch:
        patch.setattr(rig, "new_origin", as_earlier_releases_read_it)
        await start()
    assert [(x.round_lot, x.volume) for x in (await start()).listings] == [(40, None)]


async def test_other_figures_contradict_only_a_lifelike_day(start, tmp_path):
    await start()
    await start(volume=600)
    (tmp_path / "day").rename(tmp_path / "simple")
    await start(market_model="lifelike")
    with pytest.raises(UserError, match="--symbols contradicts"):
        await start(volume=600)


@pytest.mark.parametrize(("model", "other"), [("simple", "lifelike"), ("lifelike", "simple")])
async def test_a_stored_day_keeps_its_market_model(start, model, other):
    await start(market_model=model)
    assert (await start()).market_model == model
    with pytest.raises(UserError, match=f"--market-model {other} contradicts .* has the {model} one"):
        await start(market_model=other)
