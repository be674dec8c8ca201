"""One pass over one session's messages. It has no clock, and reads and writes nothing."""

from gateway.review.clocks import Clocks
from gateway.review.delivery import Delivery
from gateway.review.findings import Findings
from gateway.review.message import Message, Tags
from gateway.review.orders import ANSWERS, REQUESTS, Orders
from gateway.review.upkeep import Upkeep


class Reviewer:
    """`one_clock` says whether every message's `at` is by the same clock, as in a session's traffic."""

    def __init__(self, one_clock: bool) -> None:
        clocks, self.findings = Clocks(), Findings()
        self.delivery = Delivery(clocks, self.findings)
        self.orders = Orders(clocks, self.delivery, self.findings)
        self.upkeep = Upkeep(clocks, self.findings, one_clock)
        self.connected = True
        self.reviewed = 0

    def take(self, message: Message, tags: Tags) -> None:
        self.reviewed += 1
        if message.way == "in":
            self.connected = True
            self.upkeep.from_client(message, tags)
            if tags["35"] in REQUESTS:
                self.orders.request(message, tags)
            self.delivery.from_client(message, tags)
            return
        message.lost |= not self.connected
        if self.connected:
            self.upkeep.to_client(message, tags)
        self.delivery.to_client(message, tags)
        if tags["35"] in ANSWERS and not message.lost:
            self.orders.answer(message, tags)

    def connection_ended(self, now: int, on_purpose: bool = False) -> None:
        """`now` is by the other side's clock. A connection that it cut `on_purpose` excuses the next logon."""
        if self.connected:
            self.delivery.connection_ended(now)
            self.upkeep.connection_ended(now, on_purpose)
        self.connected = False

    def conclusion(self, now: int) -> Findings:
        """The findings so far, with what the client owes by `now`. It changes nothing."""
        findings = self.findings.copy()
        self.delivery.conclude(findings, now if self.connected else None)
        self.upkeep.conclude(findings, now)
        return findings
