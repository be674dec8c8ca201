"""The example's client with one planted bug, which `bzxsim hunt --example` finds."""

import sys

from driver import Driver
from oms import Message, Oms, Order

from bzxsim.hunting import drive


class ForgetfulOms(Oms):
    def on_replaced(self, order: Order, report: Message) -> None:
        super().on_replaced(order, report)
        order.seen.clear()  # the bug: it takes a replaced order for a new one, which has had no reports yet


class BuggyDriver(Driver):
    make_oms = ForgetfulOms


if __name__ == "__main__":
    drive(BuggyDriver(*sys.argv[1:]))
