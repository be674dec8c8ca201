"""Clients that each have one bug of a kind that trading platforms' trackers report.

Each is given with the shortest steps that show its bug, worked out by hand, and a word that its summary must have.
"""

from decimal import Decimal

from tests.gateway.testbench.hunting.example import Driver, FixSession, Oms

BUGS = {}


def bug(word, *shortest):
    def register(part):
        BUGS[part.__name__] = part, word, [steps.split() for steps in shortest]
        return part

    return register


# Fills, and what befalls them


@bug("duplicate", "order fill duplicate")
class BooksADuplicateTwice(Oms):
    def is_duplicate(self, order, report):
        return False


@bug("duplicate", "order fill fill duplicate")
class RemembersOnlyTheLatestFill(Oms):
    def is_duplicate(self, order, report):
        return report[150] == "F" and report[17] == next(reversed(order.fills), None)


@bug("break", "order fill break")
class IgnoresBreaks(Oms):
    def on_break(self, order, report):
        pass


@bug("break", "order fill break")
class IgnoresTheBreakOfAnEndedOrder(Oms):
    def on_break(self, order, report):
        if order.open:
            super().on_break(order, report)


@bug("position", "order fill break")
class BreaksASaleTheWrongWay(Oms):
    def on_break(self, order, report):
        fill = self.amended(order, report)
        self.positions[order.symbol] -= fill.shares
        fill.shares = 0


@bug("break", "order fill fill break")
class BreaksTheLatestFill(Oms):
    def on_break(self, order, report):
        fill = [fill for fill in order.fills.values() if fill.shares][-1]
        self.book(order, fill, -fill.shares)


@bug("open", "order fill break")
class ReopensBrokenShares(Oms):
    def on_break(self, order, report):
        order.open += self.amended(order, report).shares
        super().on_break(order, report)


@bug("average", "order fill correct")
class IgnoresCorrections(Oms):
    def on_correction(self, order, report):
        pass


@bug("average", "order fill")
class RoundsFillsToCents(Oms):
    def on_fill(self, order, report):
        super().on_fill(order, report | {31: str(round(Decimal(report[31]), 2))})


@bug("filled", "order cancel pend fill", "order replace pend fill")
class DropsAFillWithAPendingStatus(Oms):
    def on_fill(self, order, report):
        if report[39] in "12":
            super().on_fill(order, report)


@bug("filled", "order replace fill")
class DropsAFillUnderTheOldIdOnceItHasSentAReplace(Oms):
    def on_fill(self, order, report):
        if report[11] == self.latest_id(order):
            super().on_fill(order, report)


# Cancels and replaces


@bug("Cancel Reject", "order cancel reject", "order replace reject")
class ForgetsAnOrderOnACancelReject(Oms):
    def on_cancel_reject(self, order, reject):
        order.open = 0


@bug("Cancel Reject", "order replace reject")
class KeepsARejectedSize(Oms):
    def replace(self, order, shares, price):
        self.__dict__.setdefault("asked", {})[id(order)] = shares
        super().replace(order, shares, price)

    def on_cancel_reject(self, order, reject):
        if order.unanswered.pop(reject[11]) == "G":
            order.shares = self.asked[id(order)]


@bug("still waits", "order cancel reject", "order replace reject")
class StaysPendingAfterACancelReject(Oms):
    def on_cancel_reject(self, order, reject):
        pass


@bug("open", "order cancel cancel_unasked answer", "order cancel cancel_unasked reject", "order cancel close answer",
     "order cancel close reject", "order cancel fill answer", "order cancel fill reject")  # fmt: skip
class RevivesAnOrderWhoseCancelCameTooLate(Oms):
    def cancel(self, order):
        order.open_before = order.open
        super().cancel(order)

    def on_cancel_reject(self, order, reject):
        if order.unanswered.pop(reject[11]) == "F" and not order.open:
            order.open = order.open_before


@bug("pending report", "order cancel pend")
class TakesPendingCancelForTheCancel(Oms):
    def on_report(self, order, report):
        super().on_report(order, report | {151: "0"} if report[150] == "6" else report)


@bug("replace", "order fill replace")
class ForgetsTheFillsOnAReplace(Oms):
    def on_replaced(self, order, report):
        super().on_replaced(order, report)
        order.open = order.shares


@bug("ClOrdID", "order replace cancel", "order replace replace")
class KeepsTheFirstClOrdId(Oms):
    def on_replaced(self, order, report):
        first = order.id
        super().on_replaced(order, report)
        order.id = first


@bug("ClOrdID", "order replace reject cancel", "order replace reject replace")
class KeepsARejectedClOrdId(Oms):
    def on_cancel_reject(self, order, reject):
        if order.unanswered.pop(reject[11]) == "G":
            order.id = reject[11]


@bug("a replace with shares", "order fill replace")
class ReplacesWithTheOpenShares(Oms):
    def replace(self, order, shares, price):
        super().replace(order, max(1, shares - order.filled), price)


# What comes unasked


@bug("cancellation", "order cancel_unasked", "order close")
class IgnoresAnUnsolicitedCancel(Oms):
    def on_report(self, order, report):
        if report[150] != "4" or report[11] in order.unanswered:
            super().on_report(order, report)


@bug("restatement", "order reduce")
class IgnoresARestatement(Oms):
    def on_restated(self, order, report):
        pass


@bug("rejection", "order reject")
class IgnoresARejection(Oms):
    def on_report(self, order, report):
        if report[150] != "8":
            super().on_report(order, report)


@bug("open", "order")
class KeepsSharesInSixteenBits(Oms):
    def on_report(self, order, report):
        super().on_report(order, report | {151: str(int(report[151]) % 65_536)})


@bug("ZeroDivisionError", "order fill break")
class DividesByNoShares(Driver):
    def state(self):
        for order in self.orders.values():
            _ = order.fills and 1 / order.filled
        return super().state()


# The session layer


@bug("acknowledgment", "lose order")
class DropsWhatIsResent(FixSession):
    def process(self, message):
        super().process(message | {35: "0"} if message.get(43) == "Y" and message[35] != "4" else message)


@bug("acknowledgment", "lose order")
class NeverAsksForAResend(FixSession):
    def on_gap(self, number, message):
        self.next_in = number
        self.process(message)


@bug("acknowledgment", "disconnect order")
class ResetsItsNumbersOnEveryLogon(FixSession):
    def send(self, kind, body):
        if kind == "A":
            self.sent, self.next_in, body = [], 1, {**body, 141: "Y"}
        super().send(kind, body)


@bug("log the client out", "disconnect")
class ForgetsItsNumbersOnAReconnect(FixSession):
    def connect(self):
        self.sent, self.next_in = [], 1
        super().connect()


@bug("Logout", "order fill duplicate", "lose order fill", "lose order cancel_unasked", "lose order reduce")
class LogsOutOnAPossDup(FixSession):
    def on_old_number(self, message):
        super().on_old_number(message if message[35] == "4" else message | {43: "N"})


@bug("Reject", "order fill break")
class RejectsATradeCancel(FixSession):
    def process(self, message):
        if message.get(150) == "H":
            self.send("3", {45: message[34], 58: "Value is incorrect"})
        super().process(message)


@bug("did not log on again", "disconnect")
class NeverComesBack(FixSession):
    def reconnect(self):
        self.stopped.set()


@bug("never caught up", "lose order")
class WaitsForEverAtAGap(FixSession):
    def on_gap(self, number, message):
        pass


@bug("nobody had asked", "disconnect order", "order disconnect")
class SendsAnUnansweredOrderAgainUnderANewId(Driver):
    def start(self, *where):
        super().start(*where)
        reconnect, orders, oms = self.session.reconnect, self.orders, self.oms  # its thread may outlive the round

        def and_send_again():
            reconnect()
            for order in list(orders.values()):
                if "D" in order.unanswered.values():
                    oms.new_order(order.symbol, order.side, order.shares, order.price)

        self.session.reconnect = and_send_again
