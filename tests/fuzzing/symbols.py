"""The symbols file. What is accepted must be fit to list, and must read the same once written in our own form."""

import contextlib
import csv

from engine.values.listing import SecurityType
from engine.values.prices import MAX_PRICE
from gateway.settings.listings import SYMBOL
from gateway.settings.model import CONFIG
from gateway.settings.symbols_file import read_symbols
from tests.fuzzing.harness import refusal_in_words, scratch_file


def seeds():
    return [
        (CONFIG / "symbols.csv").read_bytes(),
        b'symbol,previous_close,kind,listed,tier\nA,"1,234.50",etp,no,2\nBRK.B,1e2\n',
        "Prices\r\nTicker;Close (USD)\r\nA;1,5\r\nB;1.234,50\r\nTotal;3\r\n".encode("utf-16"),
        b"Symbol|Security Name|ETF\nAAPL|Apple Inc.|N\nSPY|SPDR|Y\nFile Creation Time: 0615201621:30||\n",
        b'\xef\xbb\xbfName\tLast Sale\n="A"\t$10.25\n\'B\tn/a\n',
        b'symbol,ADV,Volatility (%),spread\nA,1.2M,2.5%,4 bps\nB,"1,200,000",0,1e1\n',
        b"AAPL 97.50\nMSFT 50\n",
    ]


def _write(path, listings):
    with path.open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["symbol", "previous_close", "kind", "listed", "tier", "volume", "volatility", "spread"])
        for each in listings:
            price = "{}.{:04}".format(*divmod(each.previous_close, 10_000))
            kind = "etp" if each.kind is SecurityType.ETP else "stock"
            figures = [each.volume, *(value and f"{value / 100:.2f}" for value in (each.volatility, each.spread))]
            rows.writerow([each.symbol, price, kind, each.listed, each.tier, *figures])


@contextlib.contextmanager
def target():
    def run(data):
        path.write_bytes(data)
        listings = None
        with refusal_in_words():
            listings = read_symbols(path).listings
        if listings is not None:
            assert 0 < len(listings) == len({each.symbol for each in listings})
            assert all(SYMBOL.fullmatch(each.symbol) and 0 < each.previous_close <= MAX_PRICE for each in listings)
            _write(path, listings)
            assert read_symbols(path).listings == listings

    with scratch_file("symbols.csv") as path:
        yield run
