"""What a client does wrong with its orders and their ClOrdIDs."""

from collections import deque

from msgspec import Struct

from gateway.review.clocks import Clocks
from gateway.review.delivery import Delivery
from gateway.review.findings import Findings
from gateway.review.message import SECOND, Message, Tags, is_resend
from gateway.settings.wording import shown

REQUESTS = {"D": "order", "F": "cancel", "G": "replace"}
ANSWERS = frozenset("893j")

# Two orders are the same if these agree: whose it is, the instrument, and the terms.
_TERMS = "1 50 115 55 65 48 200 201 202 205 541 100 54 38 152 40 44 99 59".split()  # noqa: SIM905
_FINAL = {"2": "filled", "4": "cancelled", "8": "rejected or unknown", "C": "expired"}
_PENDING = frozenset("A6E")
_TOO_LATE, _UNKNOWN = "0", "1"  # as a CxlRejReason


class _Request(Struct, gc=False):
    message: Message
    name: str
    original: str  # the ClOrdID by which a cancel or a replace names its order
    answer: Message | None = None


class Orders:
    def __init__(self, clocks: Clocks, delivery: Delivery, findings: Findings) -> None:
        self._clocks, self._delivery, self._findings = clocks, delivery, findings
        self._by_number: dict[str, _Request] = {}  # by MsgSeqNum, which is all that a Reject gives
        self._unanswered: dict[tuple[str | None, ...], deque[_Request]] = {}  # orders, by their terms
        # The rest are by ClOrdID.
        self._requests: dict[str, _Request] = {}
        self._early: dict[str, Message] = {}  # answers that a log has before their requests
        self._open: dict[str, bool] = {}  # as the latest report has it
        self._replaced: dict[str, tuple[Message, str]] = {}  # the report, and the new ClOrdID
        self._dead: dict[str, tuple[Message, str]] = {}  # the Cancel Reject, and how it says that the order ended

    def new_day(self) -> None:
        """A ClOrdID need only be new within its day."""
        for known in (
            self._by_number,
            self._unanswered,
            self._requests,
            self._early,
            self._open,
            self._replaced,
            self._dead,
        ):
            known.clear()

    def request(self, message: Message, tags: Tags) -> None:
        kind, name, resend = tags["35"], tags.get("11", ""), is_resend(tags)
        request = _Request(message, name, "" if kind == "D" else tags.get("41", ""))
        if request.original and not resend:
            self._check_original(request, REQUESTS[kind])
        if not name or name == request.original:
            return
        first = self._requests.get(name)
        if first is not None and (resend or kind == "F"):
            return
        self._requests[name] = self._by_number[tags.get("34", "")] = request
        if self._early:
            request.answer = self._early.pop(name, None)
        if first is not None:
            summary = f"The client used the ClOrdID {shown(name)} again, for a new {REQUESTS[kind]}."
            self._findings.add("reused_id", name, summary, first.message, message)
        if kind == "D":
            self._replaced.pop(name, None)
            self._dead.pop(name, None)
            if first is None:
                self._check_for_repeat(request, tuple(map(tags.get, _TERMS)), tags.get("43") == "Y")

    def _check_original(self, request: _Request, verb: str) -> None:
        name, message = request.original, request.message
        if (told := self._replaced.get(name)) and self._delivery.knows(message, told[0]):
            summary = (
                f"The client sent a {verb} for {shown(name)} after it was told that the order is now {shown(told[1])}."
            )
            self._findings.add("stale_id", name, summary, told[0], message)
        elif (told := self._dead.get(name)) and self._delivery.knows(message, told[0]):
            summary = (
                f"The client sent a {verb} for {shown(name)} after a Cancel Reject said that the order is {told[1]}."
            )
            self._findings.add("dead_order", name, summary, told[0], message)

    def _check_for_repeat(self, order: _Request, terms: tuple[str | None, ...], first_sent_earlier: bool) -> None:
        message, line = order.message, self._unanswered.setdefault(terms, deque())
        while line and (answer := line[0].answer) is not None and answer.turn <= message.turn:
            line.popleft()
        if line and not first_sent_earlier and (waited := message.at - line[0].message.at) > SECOND:
            first = line.popleft()
            summary = (
                f"The client sent the order {shown(first.name)} again as {shown(order.name)}, "
                f"after {waited / SECOND:,.1f} s with no answer."
            )
            self._findings.add("repeated_order", terms, summary, first.message, message)
        line.append(order)

    def answer(self, message: Message, tags: Tags) -> None:
        """Take in an answer or a report that has reached the client."""
        kind, name, status = tags["35"], tags.get("11", ""), tags.get("39", "")
        if kind in "3j":
            self._rejected(message, tags)
            return
        request, change = self._requests.get(name), tags.get("150", status)
        if kind == "8" and change in _PENDING:
            return
        if request is None:
            self._early[name] = message
        elif request.answer is None:
            request.answer = message
            if not is_resend(tags):
                self._clocks.client_asked(request.message, message)
        original = tags.get("41") or ("" if request is None else request.original)
        if kind == "9":
            if ending := self._ending(original, status, tags.get("102")):
                self._dead.setdefault(original, (message, ending))
            return
        if status:
            self._open[name] = is_open = status not in _FINAL
            if is_open and not is_resend(tags):
                self._dead.pop(name, None)  # a cancel that overtook its order was told that the order is unknown
        if change == "5" and tags.get("20") != "3" and name and original not in ("", name):
            self._replaced.setdefault(original, (message, name))
            if not is_resend(tags):
                self._replaced.pop(name, None)  # an order may go back to a name that it has had

    def _ending(self, name: str, status: str, reason: str | None) -> str | None:
        """How a Cancel Reject says that its order has ended, if it does."""
        if not status:  # as in BOE and FIX 4.0, where an order may also be too late to cancel before its auction
            ended = reason == _TOO_LATE and self._open.get(name) is False
            return "unknown" if reason == _UNKNOWN else "finished" if ended else None
        if status == "8" and reason not in (None, _TOO_LATE, _UNKNOWN) and self._open.get(name, True):
            return None  # some venues give the state of the request, and not of its order
        return _FINAL.get(status)

    def _rejected(self, message: Message, tags: Tags) -> None:
        """A request that got a Reject was never read, so its ClOrdID is still free."""
        request = self._requests.get(tags.get("379", "")) or self._by_number.get(tags.get("45", "?"))
        if request is not None and request.answer is None:
            request.answer = message
            self._requests.pop(request.name, None)
