"""What a client does wrong in keeping its session: logons, numbers, heartbeats, and the answers that it owes."""

import re
from collections import deque

from gateway.review.clocks import Clocks
from gateway.review.findings import Findings
from gateway.review.message import PATIENCE, SECOND, Message, Tags, number_in
from gateway.settings.wording import shown

STORM_LOGONS, STORM_S = 10, 30

_RECENT = 1000  # of the client's messages, among which a Reject's is looked for
_MALFORMED = frozenset("35")  # as a BusinessRejectReason: an unsupported type, or a missing field
_ABOUT_NUMBERS = re.compile(r"(?i)seq|\blow")  # in the Text of a Logout
_RESEND = ""  # in place of a TestReqID


class Upkeep:
    def __init__(self, clocks: Clocks, findings: Findings, one_clock: bool) -> None:
        self._clocks, self._findings, self._one_clock = clocks, findings, one_clock
        self._logons: deque[Message] = deque(maxlen=STORM_LOGONS)
        self._cut_on_purpose = False
        self._renumbered = False  # by the other side, since the last logon that it accepted
        self._recent: deque[tuple[int, Message]] = deque(maxlen=_RECENT)  # with their numbers
        self._highest = 0
        self._too_low: tuple[int, Message] | None = None
        self.skipped: list[int] = []  # where the client's numbers jump, with no Resend Request to show that they did
        # The rest are of the present connection.
        self._logon: Message | None = None  # the client's, until it is answered
        self._welcome: Message | None = None  # that answer, until the client's next message
        self._interval = 0
        self._latest: Message | None = None  # the client's
        self._prompt: Message | None = None  # the latest Heartbeat or Test Request since then
        self._tested = self._silence_found = False
        self._quiet_since: int | None = None  # by the other side's clock
        self._owed: dict[str, Message] = {}  # by TestReqID, what the client has yet to answer
        self._wrong_answer: Message | None = None

    def from_client(self, message: Message, tags: Tags) -> None:
        kind = tags["35"]
        if kind == "A":
            self._on_logon(message)
        elif self._welcome is not None:
            self._clocks.client_answered(self._welcome, message)
            self._welcome = None
        if self._prompt is not None and self._latest is not None:
            self._check_silence(message.at - self._latest.at, message)
        self._latest, self._prompt, self._tested, self._silence_found = message, None, False, False
        self._quiet_since = message.at if self._one_clock else None
        self._check_number(message, tags)
        if self._owed:
            self._take_answer(message, tags)

    def excuse_numbers(self) -> None:
        """The other side has changed the numbers, which the client cannot know."""
        self._highest, self._too_low, self._cut_on_purpose, self._renumbered = 0, None, True, True
        self._owed.pop(_RESEND, None)

    def _on_logon(self, message: Message) -> None:
        self._logon, logons = message, self._logons
        if not self._cut_on_purpose:
            logons.append(message)
        self._cut_on_purpose = False
        if len(logons) == STORM_LOGONS and 0 <= (span := message.at - logons[0].at) <= STORM_S * SECOND:
            summary = f"The client sent {STORM_LOGONS} logons within {span / SECOND:.1f} s."
            self._findings.add("logon_storm", None, summary, logons[0], logons[1], message)
            logons.clear()

    def _check_number(self, message: Message, tags: Tags) -> None:
        kind, number = tags["35"], number_in(tags, "34")
        self._recent.append((number, message))
        if not number:
            return
        if kind == "4":
            self._highest = max(self._highest, number_in(tags, "36") - 1)
        elif tags.get("141") == "Y":
            self._highest = number
        elif number > self._highest:
            if 0 < self._highest < number - 1:
                self.skipped.append(self._highest + 1)
            self._highest = number
        elif tags.get("43") != "Y" and self._too_low is None:
            self._too_low = number, message

    def _take_answer(self, message: Message, tags: Tags) -> None:
        kind = tags["35"]
        if kind == "0" and (question := self._owed.pop(tags.get("112") or "?", None)):
            self._clocks.client_answered(question, message)
        elif kind == "0":
            self._wrong_answer = message
        elif kind == "2":  # what came after a gap waits, and a gap fill then takes its place
            self._owed = {key: each for key, each in self._owed.items() if key == _RESEND}
        if kind == "4" or tags.get("43") == "Y":
            self._owed.pop(_RESEND, None)

    def _check_silence(self, silence: int, evidence: Message | None) -> None:
        """Find a silence that drew a Test Request, or that no timer's lateness explains."""
        late = SECOND // 2 if self._tested and evidence else self._interval // 2 + SECOND
        if self._interval and silence > self._interval + late and not self._silence_found:
            self._silence_found = True
            summary = (
                f"The client sent nothing for {silence / SECOND:,.1f} s, "
                f"though its heartbeat interval is {self._interval // SECOND} s."
            )
            self._findings.add("missed_heartbeats", None, summary, self._latest, self._prompt, evidence)

    def to_client(self, message: Message, tags: Tags) -> None:
        kind = tags["35"]
        if tags.get("43") == "Y":
            return
        while kind == "2" and self.skipped and self.skipped[-1] >= number_in(tags, "7"):
            self.skipped.pop()
        if self._quiet_since is None:
            self._quiet_since = message.at
        if kind in ("0", "1"):
            self._prompt, self._tested = message, self._tested or kind == "1"
        if self._prompt is not None:
            self._check_silence(message.at - self._quiet_since, None)
        if kind in ("1", "2") and not message.lost and len(self._owed) < _RECENT:
            self._owed.setdefault(_RESEND if kind == "2" else tags.get("112") or "?", message)
        elif message.way == "staged":  # a user wrote it, so it says nothing of the client
            pass
        elif kind == "A":
            self._on_welcome(message, tags)
        elif kind == "5":
            self._on_logout(message, tags)
        elif kind == "3" or (kind == "j" and tags.get("380") in _MALFORMED):
            number = number_in(tags, "45")
            rejected = next((each for its, each in reversed(self._recent) if its == number), None) if number else None
            self.rejected(tags.get("58", ""), rejected, message)

    def rejected(self, why: str, *messages: Message | None) -> None:
        self._findings.add("rejected_message", why, f"A message of the client's was rejected{_because(why)}", *messages)

    def _on_welcome(self, message: Message, tags: Tags) -> None:
        self._interval, self._welcome = number_in(tags, "108") * SECOND, message
        if self._logon is not None:
            self._clocks.client_asked(self._logon, message)
        if self._too_low is not None:  # both sides have started their numbers again, as they may each day
            self._highest = self._too_low[0]
        self._logon, self._too_low, self._renumbered = None, None, False

    def _on_logout(self, message: Message, tags: Tags) -> None:
        why = tags.get("58", "")
        if self._renumbered and _ABOUT_NUMBERS.search(why):
            self._highest = 0
        elif self._too_low is not None and (_ABOUT_NUMBERS.search(why) or (self._logon is not None and not why)):
            number, low = self._too_low
            summary = f"The client sent MsgSeqNum {number} when it had reached {self._highest}, and was logged out."
            self._findings.add("low_sequence", None, summary, low, message)
        elif self._logon is not None and self._logon is self._latest:
            self._findings.add("refused_logon", why, refusal_summary(why), self._logon, message)
        self._logon = self._too_low = None

    def connection_ended(self, now: int, on_purpose: bool) -> None:
        self.conclude(self._findings, now)
        self._owed.clear()
        self._cut_on_purpose |= on_purpose
        self._latest = self._prompt = self._wrong_answer = self._welcome = self._too_low = None
        self._interval = 0

    def conclude(self, findings: Findings, now: int) -> None:
        """Add the answers that are overdue."""
        latest, wrong, clocks = self._latest, self._wrong_answer, self._clocks
        for key, question in self._owed.items():
            after = latest if latest is not None and clocks.follows(latest, question) else None
            overdue = now - question.sent > PATIENCE or (after and clocks.lag(after, question) - after.blur > PATIENCE)
            if key == _RESEND and overdue:
                summary = "The client did not answer a Resend Request."
                findings.add("unanswered_resend_request", None, summary, question, after)
            elif overdue:
                summary = f"The client did not answer the Test Request {shown(key)}."
                heartbeat = wrong if wrong is not None and clocks.follows(wrong, question) else None
                findings.add("unanswered_test_request", None, summary, question, heartbeat or after)


def refusal_summary(why: str) -> str:
    return f"A logon was refused{_because(why)}"


def _because(why: str) -> str:
    return f": {why[:300].rstrip('.')}." if why else "."
