"""The driver of the example's client. Run it with `bzxsim hunt -- python driver.py [BEGIN_STRING]`."""

import sys
from decimal import Decimal

from fix_session import FixSession
from oms import Oms, Order

from bzxsim.hunting import drive


class Driver:
    make_oms, make_session = Oms, FixSession

    def __init__(self, version: str = "FIX.4.4") -> None:
        self.version = version
        self.session: FixSession | None = None

    def start(self, host: str, port: int, sender: str, target: str) -> None:
        self.stop()
        self.orders: dict[str, Order] = {}
        self.session = self.make_session(self.version, lambda message: self.oms.on_message(message))
        self.oms = self.make_oms(self.session.send)
        self.session.start(host, port, sender, target)

    def stop(self) -> None:
        if self.session is not None:
            self.session.stop()

    def order(self, ref: str, symbol: str, side: str, shares: int, price: str) -> None:
        self.orders[ref] = self.oms.new_order(symbol, side, shares, Decimal(price))

    def cancel(self, ref: str) -> None:
        self.oms.cancel(self.orders[ref])

    def replace(self, ref: str, shares: int, price: str) -> None:
        self.oms.replace(self.orders[ref], shares, Decimal(price))

    def state(self) -> dict[str, object]:
        with self.oms.lock:
            orders = {
                ref: {
                    "shares": order.shares,
                    "price": order.price,
                    "filled": order.filled,
                    "open": order.open,
                    "average_price": order.average_price,
                    "pending": bool(order.unanswered),
                }
                for ref, order in self.orders.items()
            }
            return {"orders": orders, "positions": dict(self.oms.positions)}


if __name__ == "__main__":
    drive(Driver(*sys.argv[1:]))
