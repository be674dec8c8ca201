"""What has reached the client: the gaps in what it got, and the reports that wait for it."""

from dataclasses import dataclass

from gateway.review.clocks import Clocks
from gateway.review.findings import Findings
from gateway.review.message import PATIENCE, Message, Tags, number_in

UNIT_SPAN = 1 << 32  # BOE numbers each matching unit apart, so a unit's numbers start at a multiple of this

_REPORT_TYPES = frozenset({"8", "9", "UCC"})
_MOST_GAPS = 100
_SHOWN_REPORTS = 3


@dataclass
class _Gap:
    first: int
    last: int
    before: Message | None  # the last that came in order
    shown_by: Message
    went_on: Message | None = None  # the client's first message since then
    overdue: bool = False


class Delivery:
    def __init__(self, clocks: Clocks, findings: Findings) -> None:
        self._clocks, self._findings = clocks, findings
        self._expected: dict[int, tuple[int, Message | None]] = {}  # by unit: the next number, and the last message
        self._gaps: list[_Gap] = []  # that the client has seen and not asked for
        self._waiting: dict[int, Message] = {}  # by number: the reports that have never reached it
        self._logon: Message | None = None
        self._resetting = self._recovering = False
        self._wanted_from = 0  # a Logon's NextExpectedMsgSeqNum, which asks for a resend
        self._resent: Message | None = None  # the latest
        self._latest: Message | None = None  # of the client's
        self._before_logon: Message | None = None  # its last on the connection before

    def knows(self, request: Message, report: Message) -> bool:
        """Whether the client had taken a report in when it sent a request."""
        clocks, logon, last = self._clocks, self._logon, self._before_logon
        # An engine keeps what comes after a gap from its application until the gap is filled.
        if self._recovering or (self._resent is not None and not clocks.follows(request, self._resent)):
            return False
        # A connection's last reports may be lost with it, which the client learns only after its next logon.
        if logon and last and report.turn < logon.turn and not clocks.follows(last, report):
            return request.at - logon.at > PATIENCE
        return clocks.follows(request, report)

    def from_client(self, message: Message, tags: Tags) -> None:
        kind = tags["35"]
        if kind == "A":
            self._logon, self._before_logon = message, self._latest
            self._resetting, self._recovering = tags.get("141") == "Y", False
            self._wanted_from = number_in(tags, "789")
        elif kind == "2":
            self._recovering, last = True, number_in(tags, "16")
            self._asked(number_in(tags, "7"), 0 if last == 999_999 else last)
        else:
            for gap in self._gaps:
                if gap.went_on is None and self._clocks.follows(message, gap.shown_by):
                    gap.went_on = message
        self._latest = message

    def _asked(self, first: int, last: int) -> None:
        self._gaps = [gap for gap in self._gaps if gap.last < first or 0 < last < gap.first]

    def to_client(self, message: Message, tags: Tags) -> None:
        kind, number, again = tags["35"], number_in(tags, "34"), tags.get("43") == "Y"
        if kind == "A" and self._resetting and not message.lost:
            self._reset()
        if not number:
            return
        unit = number // UNIT_SPAN
        expected, before = self._expected.get(unit) or self._expected.setdefault(unit, (number, None))
        if message.lost:
            if kind in _REPORT_TYPES and number >= expected and not again:
                self._waiting[number] = message
            return
        following = max(number + 1, number_in(tags, "36")) if kind == "4" else number + 1
        if again or kind == "4":
            self._resent, self._recovering = message, False
        if kind == "4" and tags.get("123") != "Y":  # it passes over all that is missing
            self._arrived(0, following)
        elif kind == "A" and number < expected and not again:  # the other side has started its numbers again
            self.start_again()
        elif number > expected:
            if kind == "5":  # a client need not ask as it is logged out, and the next logon shows the gap again
                return
            self._open(_Gap(expected, number - 1, before, message))
        elif number < expected:
            self._arrived(number, following)
            following = max(following, expected)
        if kind == "A" and 0 < self._wanted_from < number and not again:
            self._asked(self._wanted_from, 0)
            self._recovering = True
        self._waiting.pop(number, None)
        self._expected[unit] = following, message

    def _arrived(self, first: int, following: int) -> None:
        """Messages have come late, or a Sequence Reset stands for them."""
        self._asked(first, following - 1)
        if following > first + 1:
            self._waiting = {number: each for number, each in self._waiting.items() if not first <= number < following}

    def _open(self, gap: _Gap) -> None:
        self._gaps.append(gap)
        if len(self._gaps) > _MOST_GAPS:
            self._judge(self._gaps.pop(0), self._findings)

    def lose_place(self) -> None:
        """Something that cannot be read may have had a number, or have asked for a gap."""
        self._expected.clear()
        self._gaps.clear()

    def start_again(self) -> None:
        """The numbers start again, so what is missing can no longer be asked for."""
        for gap in self._gaps:
            self._judge(gap, self._findings)
        self.lose_place()
        self._waiting.clear()

    def _reset(self) -> None:
        if waiting := list(self._waiting.values()):
            reports = "1 report" if len(waiting) == 1 else f"{len(waiting):,} reports"
            summary = f"The client reset its sequence numbers over {reports} that it had never been sent."
            self._findings.add(
                "reset_over_reports", self._logon and self._logon.turn, summary, *waiting[:_SHOWN_REPORTS], self._logon
            )
        self._resetting = False
        self.start_again()

    def connection_ended(self, now: int) -> None:
        for gap in self._gaps:
            gap.overdue |= now - gap.shown_by.sent > PATIENCE

    def conclude(self, findings: Findings, now: int | None) -> None:
        """Add the gaps that are still open. `now` is None if the client is not connected."""
        for gap in self._gaps:
            self._judge(gap, findings, now)

    def _judge(self, gap: _Gap, findings: Findings, now: int | None = None) -> None:
        if gap.went_on or gap.overdue or (now is not None and now - gap.shown_by.sent > PATIENCE):
            unit, first = divmod(gap.first, UNIT_SPAN)
            missed = f"message {first}" if gap.first == gap.last else f"messages {first} to {gap.last % UNIT_SPAN}"
            summary = f"The client missed {missed}{f' of unit {unit}' if unit else ''}, and never asked for a resend."
            findings.add("ignored_gap", gap.shown_by.turn, summary, gap.before, gap.shown_by, gap.went_on)
