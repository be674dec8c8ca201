"""LOBSTER's sample of AAPL as feed messages, so that the same code measures a real market."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from bzxsim.prices import to_decimal
from bzxsim.wire import messages as m
from gateway.testbench.readers.changes import Change
from gateway.testbench.readers.input_file import opened
from gateway.testbench.readers.lobster import read_lobster
from scripts.market_facts.tape import Tape, tapes

SAMPLE = "lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv"


def real_hour(reference_data: Path) -> Tape:
    path = reference_data / SAMPLE
    with opened(path) as source:
        return tapes(_messages(read_lobster(path, source, ",", None)))["AAPL"]


def _messages(changes: Iterable[Change]) -> Iterator[m.Message]:
    for time, kind, order_id, shares, units, symbol, buy in changes:
        side, price, time_ns = "B" if buy else "S", to_decimal(units), time * 1000
        match kind:
            case "add":
                yield m.AddOrder(order_id, side, shares, symbol, price, time_ns=time_ns)
            case "reduce":
                yield m.ReduceSize(order_id, shares, time_ns=time_ns)
            case "delete":
                yield m.DeleteOrder(order_id, time_ns=time_ns)
            case "execute":
                yield m.OrderExecuted(order_id, shares, "0", time_ns=time_ns)
            case "print":
                yield m.Trade(order_id, "B", shares, symbol, price, "0", time_ns=time_ns)  # PITCH hides the side
