"""A small order management system for FIX 4.2 and later. It knows no socket, so any FIX engine can carry it."""

import itertools
import threading
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from bzxsim.wire import fix

Message = dict[int, str]
Send = Callable[[str, Mapping[int, object]], None]


@dataclass
class Fill:
    shares: int
    price: Decimal


@dataclass
class Order:
    id: str  # the ClOrdID that the exchange has last accepted
    symbol: str
    side: str
    shares: int
    price: Decimal
    open: int
    unanswered: dict[str, str] = field(default_factory=dict)  # the MsgType of each request, by its ClOrdID
    fills: dict[str, Fill] = field(default_factory=dict)  # by ExecID; a broken one has no shares
    corrections: dict[str, str] = field(default_factory=dict)  # the fill's ExecID, by each amendment's
    seen: set[str] = field(default_factory=set)  # the ExecIDs of its reports

    @property
    def filled(self) -> int:
        return sum(fill.shares for fill in self.fills.values())

    @property
    def average_price(self) -> Decimal:
        return sum((fill.shares * fill.price for fill in self.fills.values()), Decimal(0)) / (self.filled or 1)


class Oms:
    def __init__(self, send: Send) -> None:
        self.send = send
        self.lock = threading.RLock()
        self.orders: dict[str, Order] = {}  # by every ClOrdID that an order has used
        self.positions: Counter[str] = Counter()
        self.ids = (f"C{number}" for number in itertools.count(1))

    # Requests

    def new_order(self, symbol: str, side: str, shares: int, price: Decimal) -> Order:
        order = Order(next(self.ids), symbol, side, shares, price, open=shares)
        self.request("D", order.id, order, {21: 1, 38: shares, 40: 2, 44: price, 59: 0})
        return order

    def cancel(self, order: Order) -> None:
        self.request("F", next(self.ids), order, {41: self.latest_id(order), 38: order.shares})

    def replace(self, order: Order, shares: int, price: Decimal) -> None:
        self.request("G", next(self.ids), order, {41: self.latest_id(order), 21: 1, 38: shares, 40: 2, 44: price})

    def latest_id(self, order: Order) -> str:
        """FIX chains requests hopefully: one names the replace before it, answered or not."""
        with self.lock:
            return [order.id, *(name for name, kind in order.unanswered.items() if kind == "G")][-1]

    def request(self, kind: str, name: str, order: Order, fields: dict[int, object]) -> None:
        with self.lock:
            self.orders[name], order.unanswered[name] = order, kind
        self.send(kind, {11: name, 55: order.symbol, 54: 1 if order.side == "buy" else 2, 60: fix.now(), **fields})

    # Reports

    def on_message(self, message: Message) -> None:
        with self.lock:
            if (order := self.orders.get(message.get(11, ""))) is None:
                return
            if message[35] == "9":
                self.on_cancel_reject(order, message)
            elif not self.is_duplicate(order, message):
                self.on_report(order, message)

    def is_duplicate(self, order: Order, report: Message) -> bool:
        """A report can come again under a new sequence number, and then only its ExecID gives it away."""
        seen = report[17] in order.seen
        order.seen.add(report[17])
        return seen

    def on_report(self, order: Order, report: Message) -> None:
        # Up to FIX 4.2, ExecTransType (20) marks a break or a correction. Later versions have ExecTypes for them.
        kind = {"1": "H", "2": "G", "3": "I"}.get(report.get(20, "")) or report[150]
        order.open = int(report.get(151, order.open))
        if kind in ("0", "4", "8"):
            order.unanswered.pop(report[11], None)
        elif kind in ("1", "2", "F"):
            self.on_fill(order, report)
        elif kind == "5":
            self.on_replaced(order, report)
        elif kind == "D":
            self.on_restated(order, report)
        elif kind == "H":
            self.on_break(order, report)
        elif kind == "G":
            self.on_correction(order, report)

    def on_cancel_reject(self, order: Order, reject: Message) -> None:
        order.unanswered.pop(reject[11], None)

    def on_replaced(self, order: Order, report: Message) -> None:
        order.unanswered.pop(report[11], None)
        order.id, order.shares, order.price = report[11], int(report[38]), Decimal(report[44])

    def on_restated(self, order: Order, report: Message) -> None:
        order.shares, order.price = int(report[38]), Decimal(report[44])

    def on_fill(self, order: Order, report: Message) -> None:
        fill = order.fills.setdefault(report[17], Fill(0, Decimal(report[31])))
        self.book(order, fill, int(report[32]))

    def on_break(self, order: Order, report: Message) -> None:
        fill = self.amended(order, report)
        self.book(order, fill, -fill.shares)

    def on_correction(self, order: Order, report: Message) -> None:
        fill = self.amended(order, report)
        fill.price = Decimal(report.get(9620) or report[31])  # BATS's own message has the new price in tag 9620

    def amended(self, order: Order, report: Message) -> Fill:
        """The fill that ExecRefID names, by its own ExecID or by that of an earlier correction."""
        fill_id = order.corrections[report[17]] = order.corrections.get(report[19], report[19])
        return order.fills[fill_id]

    def book(self, order: Order, fill: Fill, shares: int) -> None:
        fill.shares += shares
        self.positions[order.symbol] += shares if order.side == "buy" else -shares
