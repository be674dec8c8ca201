"""A recording as changes to a displayed book, kept in a temporary file until they are played."""

import datetime
import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Literal, NamedTuple

from engine.values.prices import MAX_PRICE
from gateway.testbench.readers.records import Tally

Kind = Literal["add", "reduce", "delete", "modify", "execute", "print"]


class Change(NamedTuple):
    time: int  # microseconds since the midnight that starts the trade date; negative on the evening before
    kind: Kind
    order_id: str
    shares: int = 0
    price: int = 0
    symbol: str = ""
    buy: bool = False


class OpenOrders(dict[str, int]):
    """The shares that each order has left, by the recording's own account."""

    def apply(self, change: Change) -> None:
        if change.kind == "print" or (change.kind != "add" and change.order_id not in self):
            return
        left = change.shares if change.kind in ("add", "modify") else self[change.order_id] - change.shares
        self[change.order_id] = left
        if left <= 0 or change.kind == "delete":
            del self[change.order_id]


class Recording:
    """A recording's changes, read whole first: the exchange must know the symbols and the hours before it opens."""

    def __init__(self) -> None:
        self.date: datetime.date | None = None
        self.count = self.first = self.last = self.orders = self.errors = 0
        self.prices: dict[str, int] = {}  # each symbol's first
        self.tally = Tally()
        self.notes: list[str] = []
        self._file = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115 - it lasts as long as this object
        self._chunks = 0
        weakref.finalize(self, self._file.close)

    def extend(self, changes: Iterable[Change]) -> None:
        changes = iter(changes)
        while chunk := list(islice(changes, 2000)):
            if not self.count:
                self.first = self.last = chunk[0].time
            self.count += len(chunk)
            for change in chunk:
                self.last = max(self.last, change.time)
                self.orders += change.kind == "add"
                if change.symbol and 0 < change.price <= MAX_PRICE:
                    self.prices.setdefault(change.symbol, change.price)
            pickle.dump(list(map(tuple, chunk)), self._file)
            self._chunks += 1
        self._file.flush()

    def __iter__(self) -> Iterator[Change]:
        """The changes in order. Only one pass can be under way at a time."""
        self._file.seek(0)
        for _ in range(self._chunks):
            yield from map(Change._make, pickle.load(self._file))

    def account(self) -> list[str]:
        """What was left out of the recording, and why."""
        return [*self.notes, *self.tally.lines()]
