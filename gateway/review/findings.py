"""The kinds of finding, and folding their repeats so that a review stays short."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from bzxsim import api
from gateway.review.message import Message

# What to do about each kind, the gravest first.
ADVICE = {
    "reused_id": "Give every order and replace a ClOrdID that is new that day, even after a restart. "
    "Mark a true resend with PossDupFlag (43) or PossResend (97).",
    "repeated_order": "Both orders can trade. When an answer is late, wait for it, ask for the order's status, "
    "or resend the same ClOrdID with PossResend (97=Y). Cboe ignores an order that is resent so.",
    "stale_id": "When a replace is accepted, name the order by that replace's ClOrdID from then on.",
    "dead_order": "Read the Cancel Reject, and close the order if it says that the order has ended.",
    "ignored_gap": "What was missed may hold fills. Send a Resend Request when a MsgSeqNum is too high. "
    "In BOE, log in again with the last number that came in order.",
    "reset_over_reports": "Keep your sequence numbers through the day, and ask for what you missed. In QuickFIX, set "
    "ResetOnLogon, ResetOnLogout and ResetOnDisconnect to N. In BOE, log in with each unit's last number.",
    "low_sequence": "Store your sequence numbers so that they outlive a restart, and mark a resend with 43=Y.",
    "unanswered_resend_request": "Send the messages again with 43=Y, or a gap fill (35=4, 123=Y) in their place. "
    "Cboe rejects an order that has 43=Y.",
    "unanswered_test_request": "Answer a Test Request at once, with a Heartbeat that repeats its TestReqID (112).",
    "missed_heartbeats": "Send a heartbeat whenever you have sent nothing for the agreed interval. "
    "Check that nothing blocks the thread that sends them.",
    "rejected_message": "Mend the message as the answer says. The other side did not act on it.",
    "garbled_message": "Check how you count BodyLength (9) and CheckSum (10), and that two threads never write to "
    "the socket at once.",
    "refused_logon": "Mend the logon as the refusal says.",
    "logon_storm": "Stay logged on, and wait several seconds before each new attempt.",
}
MOST_OF_A_KIND = 10


@dataclass
class Found:
    kind: str
    summary: str
    messages: list[Message]
    count: int = 1


class Findings:
    """One session's findings. Those with the same kind and subject are one, which shows its first time."""

    def __init__(self) -> None:
        self._by_kind: dict[str, dict[object, Found]] = {}
        self.left_out: Counter[str] = Counter()

    def add(self, kind: str, subject: object, summary: str, *messages: Message | None) -> None:
        known = self._by_kind.setdefault(kind, {})
        if subject in known:
            known[subject].count += 1
        elif len(known) < MOST_OF_A_KIND:
            distinct = {(each.number, each.turn): each for each in messages if each is not None}
            known[subject] = Found(kind, summary, [distinct[place] for place in sorted(distinct)])
        else:
            self.left_out[kind] += 1

    def drop(self, kinds: Iterable[str]) -> None:
        for kind in kinds:
            self._by_kind.pop(kind, None)
            self.left_out.pop(kind, None)

    def copy(self) -> "Findings":
        other = Findings()
        other.left_out = self.left_out.copy()
        for kind, known in self._by_kind.items():
            other._by_kind[kind] = {subject: replace(found) for subject, found in known.items()}
        return other

    def messages(self) -> list[Message]:
        return [message for known in self._by_kind.values() for each in known.values() for message in each.messages]

    def as_review(self, session: str, reviewed: int, show: Callable[[Message], api.Traffic]) -> "PartReview":
        findings = [
            api.Finding(each.kind, session, each.summary, ADVICE[each.kind], [*map(show, each.messages)], each.count)
            for known in self._by_kind.values()
            for each in known.values()
        ]
        return PartReview(findings, reviewed, [], self.left_out)


@dataclass
class PartReview:
    """The review of one session, which is a part of a `WholeReview`."""

    findings: list[api.Finding]
    reviewed: int
    notes: list[str]
    left_out: Counter[str]


class WholeReview:
    """One review of several sessions, with the gravest kinds first."""

    def __init__(self) -> None:
        self._by_kind: dict[str, list[api.Finding]] = {kind: [] for kind in ADVICE}
        self._reviewed, self._left_out, self._notes = 0, Counter[str](), list[str]()

    def add(self, part: PartReview) -> None:
        self._reviewed += part.reviewed
        self._left_out.update(part.left_out)
        self._notes += part.notes
        for finding in part.findings:
            if len(self._by_kind[finding.kind]) < MOST_OF_A_KIND:
                self._by_kind[finding.kind].append(finding)
            else:
                self._left_out[finding.kind] += finding.count

    def finished(self, notes: Iterable[str]) -> api.Review:
        of_sessions = self._notes[:MOST_OF_A_KIND]
        if more := len(self._notes) - len(of_sessions):
            of_sessions.append(f"left out, such notes on other sessions: {more:,}")
        folded = [f"left out, more cases of {kind}: {count:,}" for kind, count in self._left_out.items()]
        findings = [finding for of_a_kind in self._by_kind.values() for finding in of_a_kind]
        return api.Review(findings, self._reviewed, [*folded, *of_sessions, *notes])


def joined(parts: Iterable[PartReview], notes: Iterable[str] = ()) -> api.Review:
    whole = WholeReview()
    for part in parts:
        whole.add(part)
    return whole.finished(notes)
