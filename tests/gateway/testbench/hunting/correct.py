"""Clients that are all correct, each in its own way. A finding in any of them is a false alarm."""

import contextlib
import itertools
import queue
import socket
import threading
from collections import Counter
from decimal import Decimal

from bzxsim.hunting import Declined
from bzxsim.wire import boe
from bzxsim.wire.boe import Type
from tests.gateway.testbench.hunting.example import Driver, FixSession, Oms


class CountsForItself(Oms):
    """It never reads LeavesQty, so it checks the hunt's truth against arithmetic of its own."""

    def on_report(self, order, report):
        before = order.shares
        super().on_report(order, {tag: value for tag, value in report.items() if tag != 151})
        order.open = 0 if report.get(20, "0") == "0" and report[150] in "348C" else order.open + order.shares - before

    def on_fill(self, order, report):
        super().on_fill(order, report)
        order.open -= int(report[32])


class BooksOnAnotherThread(FixSession):
    """Its session answers a Test Request while the reports before it still wait in a queue."""

    lag_s = 0.004

    def __init__(self, version, on_message):
        inbox = queue.SimpleQueue()
        super().__init__(version, inbox.put)

        def book():
            while (message := inbox.get()) and not self.stopped.wait(self.lag_s):
                on_message(message)

        threading.Thread(target=book, daemon=True).start()

    def stop(self):
        super().stop()
        self.on_message(None)


class AnswersATestRequestAheadOfAGap(FixSession):
    def on_gap(self, number, message):
        if message[35] == "1":
            self.send("0", {112: message[112]})
            message = message | {35: "0"}
        super().on_gap(number, message)


class DropsWhatComesAheadOfAGap(FixSession):
    def on_gap(self, number, message):
        self.send("2", {7: self.next_in, 16: 0})


class SendsOneRequestAtATime(Driver):
    def cancel(self, ref):
        self.check(ref)
        super().cancel(ref)

    def replace(self, ref, shares, price):
        self.check(ref)
        super().replace(ref, shares, price)

    def order(self, ref, symbol, side, shares, price):
        if side == "sell" or shares > 10_000:
            raise Declined("a risk check")
        super().order(ref, symbol, side, shares, price)

    def check(self, ref):
        if self.orders[ref].unanswered:
            raise Declined("a request is pending")


class KeepsFloatsAndForgetsEndedOrders(Driver):
    def state(self):
        state = super().state()
        orders = {ref: order for ref, order in state["orders"].items() if order["open"]}
        orders = {
            ref: {name: value is True if name == "pending" else float(value) for name, value in order.items()}
            for ref, order in orders.items()
        }
        return {"orders": orders, "positions": {symbol: n for symbol, n in state["positions"].items() if n}}


class BeforeFix42(Oms):
    """FIX 4.0 has no ExecType, and neither it nor 4.1 has a restatement."""

    def on_message(self, message):
        name = {"1": "1" if int(message.get(32, 0)) else "I", "2": "2"}.get(message.get(39), message.get(39))
        super().on_message({150: "1" if int(message.get(32, 0)) else name} | message)

    def request(self, kind, name, order, fields):
        send, self.send = self.send, lambda kind, body: send(kind, {t: v for t, v in body.items() if t != 60})
        super().request(kind, name, order, fields | ({125: "F"} if kind == "F" else {}))
        self.send = send


class PositionsOnly(Driver):
    def state(self):
        return {"positions": super().state()["positions"]}


class BoeDriver:
    """A BOE client. It learns an order's size from its own requests, and a restatement's from LeavesQty."""

    def start(self, host, port, sender, target):
        self.stop()
        self.client = BoeClient((host, port), sender)

    def stop(self):
        if hasattr(self, "client"):
            self.client.stop()

    def order(self, ref, symbol, side, shares, price):
        order = self.client.orders[ref] = BoeOrder(symbol, side, shares, price)
        fields = {"Side": "1" if side == "buy" else "2", "OrderQty": shares, "Price": units(price), "Symbol": symbol}
        order.id = self.client.name(order, (shares, price))
        self.client.send(Type.NEW_ORDER, {"ClOrdID": order.id, "Capacity": "A", **fields})

    def cancel(self, ref):
        order = self.client.orders[ref]
        order.cancelling = True
        self.client.send(Type.CANCEL_ORDER, {"OrigClOrdID": order.id})

    def replace(self, ref, shares, price):
        order = self.client.orders[ref]
        names = {"OrigClOrdID": [order.id, *order.asked][-1], "ClOrdID": self.client.name(order, (shares, price))}
        self.client.send(Type.MODIFY_ORDER, {**names, "OrderQty": shares, "Price": units(price)})

    def state(self):
        with self.client.lock:
            positions = Counter()
            for order in self.client.orders.values():
                positions[order.symbol] += order.state()["filled"] * (1 if order.side == "buy" else -1)
            return {"orders": {ref: order.state() for ref, order in self.client.orders.items()}, "positions": positions}


def units(price):
    return int(Decimal(price) * 10_000)


class BoeOrder:
    def __init__(self, symbol, side, shares, price):
        self.symbol, self.side, self.shares, self.price, self.open = symbol, side, shares, price, shares
        self.asked, self.fills, self.cancelling = {}, {}, False

    def state(self):
        filled = sum(shares for shares, _ in self.fills.values())
        average = sum(shares * price for shares, price in self.fills.values()) / (filled or 1) / 10_000
        terms = {"shares": self.shares, "price": self.price, "open": self.open}
        return terms | {"filled": filled, "average_price": average, "pending": bool(self.asked or self.cancelling)}


class BoeClient:
    def __init__(self, address, username):
        self.address, self.username, self.lock = address, username, threading.RLock()
        self.orders, self.by_id, self.received = {}, {}, {}
        self.numbers, self.ready, self.stopped = itertools.count(1), threading.Event(), False
        threading.Thread(target=self.run, daemon=True).start()
        assert self.ready.wait(5)

    def stop(self):
        self.stopped = True
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def name(self, order, terms):
        name = f"B{len(self.by_id)}"
        self.by_id[name], order.asked[name] = order, terms
        return name

    def send(self, code, fields):
        optional = [name for name in fields if name not in boe.ORDER_MESSAGES[code][0]]
        self.socket.sendall(boe.layout(code, boe.bitfields_for(code, optional)).encode(0, next(self.numbers), fields))

    def run(self):
        wanted = {code: boe.bitfields_for(code, ["LeavesQty"]) for code in (Type.ORDER_MODIFIED, Type.ORDER_RESTATED)}
        while not self.stopped:
            with contextlib.suppress(OSError), socket.create_connection(self.address) as self.socket:
                self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                groups = boe.Groups(False, self.received, wanted).encode()
                self.socket.sendall(boe.LoginRequest("0001", self.username, "", groups).encode())
                framer = boe.Framer()
                while data := self.socket.recv(65_536):
                    for message in framer.feed(data):
                        self.receive(message)

    def receive(self, message):
        _, _, code, unit, sequence = boe.HEADER.unpack_from(message)
        if code == Type.REPLAY_COMPLETE:
            self.ready.set()
        elif code == Type.SERVER_HEARTBEAT:
            self.socket.sendall(boe.frame(Type.CLIENT_HEARTBEAT))
        elif code in boe.ORDER_MESSAGES:
            self.received |= {unit: sequence} if unit else {}
            with self.lock:
                fields = boe.layout_of(message).decode(message)
                self.book(code, self.by_id[fields["ClOrdID"]], fields)

    def book(self, code, order, fields):
        if code == Type.ORDER_EXECUTION:
            order.fills[fields["ExecID"]] = fields["LastShares"], fields["LastPx"]
        elif code == Type.TRADE_CANCEL_OR_CORRECT:
            shares, _ = order.fills[fields["ExecRefID"]]
            order.fills[fields["ExecRefID"]] = shares if fields["CorrectedPrice"] else 0, fields["CorrectedPrice"]
        elif code == Type.ORDER_MODIFIED:
            order.id, (order.shares, order.price) = fields["ClOrdID"], order.asked.pop(fields["ClOrdID"])
        elif code == Type.ORDER_RESTATED:
            order.shares -= order.open - fields["LeavesQty"]
        elif code == Type.CANCEL_REJECTED:
            order.cancelling = False
        elif code in (Type.ORDER_ACKNOWLEDGMENT, Type.USER_MODIFY_REJECTED):
            del order.asked[fields["ClOrdID"]]
        order.open = 0 if code in (Type.ORDER_CANCELLED, Type.ORDER_REJECTED) else fields.get("LeavesQty", order.open)
