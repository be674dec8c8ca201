"""`decode` on TOP and Last Sale, in lines that are written out from the specifications' layouts."""

import pytest

from tests.gateway.testbench import traffic as t
from tests.gateway.testbench.test_decoding import decode as decode

QUOTE = {"symbol": "ABCD", "price": "12.34", "shares": "500"}
BOTH = {"symbol": "ABCD", "bid_price": "12.34", "bid_shares": "500", "ask_price": "12.35", "ask_shares": "60"}
SPUN = BOTH | {"last_time": "9:59:58.001000", "last_price": "12.30", "last_shares": "7", "volume": "8"}
TIME = {"time": "10:00:00.250000"}
UPDATES = [
    (f"{kind}{symbol}{bid}{rest}", name, TIME | fields)
    for kinds, symbol, bid, ask, volume in [
        ("bauv", "ABCD", "0123400500", "0123500060", "0000900"),
        ("BAUV", "ABCD  ", "0000123400000500", "0000123500000060", "000000900"),
        ("EeFf", "ABCD    ", "0000123400000500", "0000123500000060", "000000900"),
        ("Nndr", "ABCD    ", "00000012340000000500", "00000012350000000060", "000000900"),
    ]
    for kind, rest, name, fields in zip(
        kinds,
        ("", "", ask, volume),
        ("BidUpdate", "AskUpdate", "TwoSidedUpdate", "TopTrade"),
        (QUOTE, QUOTE, BOTH, QUOTE | {"volume": "900"}),
        strict=True,
    )
]
TOP = [
    ("C", "LogonAccepted", {}),
    (
        "S36000250ABCD    00000012340000000500000000123500000000603599800100000012300000000007000000008Q11 ",
        "TopSpin",
        TIME | SPUN | {"status": "Q", "reg_sho": "1", "last_trade_day": "1"},
    ),
    (
        "s-0000250ABCD    00001234000005000000123500000060359980010000123000000007000000008T0  ",
        "TopSpin",
        SPUN | {"time": "-0:00:00.250000", "status": "T", "reg_sho": "0", "last_trade_day": ""},
    ),
    ("D", "SpinDone", {}),
    ("T36000", "Time", {"time": "10:00:00", "seconds": "36000"}),
    ("M250", "Milliseconds", TIME | {"milliseconds": "250"}),
    *UPDATES,
    ("tABCD    H1  ", "TradingStatus", TIME | {"symbol": "ABCD", "status": "H", "reg_sho": "1"}),
    (
        "Z360002501465963200000003600020160615",
        "TimeReference",
        TIME | {"midnight": "1465963200", "seconds": "36000", "trade_date": "2016-06-15"},
    ),
]
SALE = TIME | QUOTE | {"execution_id": "00000000Z"}
LAST_SALE = [
    ("S36000250500000500ABCD    0000001234000000000000000Z", "LastSale", SALE),
    ("S36000250L00000500ABCD    000012340000000000000Z", "LastSale", SALE),
    ("S36000250B00000000000Z", "TradeBreak", TIME | {"execution_id": "00000000Z"}),
]
LOGON = [("Lalice secret    Y", "TopLogon", {"username": "alice", "password": "***", "spin": "True"})]


def in_segments(text):
    return t.pcap(*(t.tcp(start, text[start : start + 37].encode()) for start in range(0, len(text), 37)))


def test_spaces_after_a_soup_login_are_no_error(decode):
    status, messages, _ = decode(f"A2016061500         1 \n{LAST_SALE[1][0]} \n")
    assert (status, [each["fields"] for each in messages]) == (0, [SALE])


def as_edited(text):
    return "".join(f"{line.rstrip()}\r\n" for line in text.splitlines())


@pytest.mark.parametrize("saved", [str, as_edited, in_segments])
@pytest.mark.parametrize("lines", [TOP, TOP[1:], TOP[4:], LOGON, LAST_SALE])
def test_every_message_is_read_wherever_the_recording_starts(decode, lines, saved):
    status, messages, said = decode(saved("".join(f"{line}\n" for line, *_ in lines)))
    assert (status, said) == (0, "")
    assert [(each["type"], each["fields"]) for each in messages] == [(name, fields) for _, name, fields in lines]


@pytest.mark.parametrize("saved", [str, in_segments])
def test_heartbeats_are_counted_and_a_bad_line_costs_only_itself(decode, saved):
    lines = "H", "bABCD0123400500", "H", "bABCD01234", "Hello", "?", "aABCD0123400500more"
    status, messages, said = decode(saved("".join(f"{line}\n" for line in lines)))
    assert (status, [each["fields"] for each in messages]) == (1, [QUOTE, QUOTE | {"extra_bytes": b"more".hex()}])
    for remark in ("BidUpdate has 10 characters, not 15", "not a TOP message: b'Hello'", "b'?'", "TOP heartbeats"):
        assert remark in said
