"""The review of a running exchange's sessions, from their recent traffic."""

from collections import Counter, deque
from collections.abc import Iterable
from itertools import takewhile
from weakref import WeakKeyDictionary

from msgspec.structs import replace

from bzxsim import api
from bzxsim.wire import WireError, boe, fix
from feeds import slices
from feeds.slices import Sliced
from gateway.review.boe_tags import boe_tags
from gateway.review.delivery import UNIT_SPAN
from gateway.review.findings import ADVICE, PartReview, WholeReview
from gateway.review.message import Message, Tags, number_in, sending_time
from gateway.review.reviewer import Reviewer
from gateway.review.showing import evidence
from gateway.review.upkeep import refusal_summary
from gateway.sessions.boe.session import BoeSession
from gateway.sessions.fix.session import FixSession
from gateway.sessions.session import Change, Session

MOST_ENTRIES = 100_000  # in one review of every session

_LOSSES = {f"injected fault: {kind}".encode() for kind in ("silence", "skip_sequence", "garble")}
_DISCONNECTED, _GARBLED = b"disconnected: ", b"garbled message ignored: "
_BOE_VIOLATION = "!"  # as the reason of a Logout
# `bzxsim order` logs on afresh each time under this name, and wants no old reports.
_OWN_COMMAND, _ITS_WAYS = "CLI", ("logon_storm", "reset_over_reports")
# These refusals are in their sessions' traffic, or are not the client's doing.
_NO_FINDING = ("MsgSeqNum too low", "the exchange ", "the port has its limit", "no complete logon")

# The console asks several times a second, and mostly nothing has been added.
_readings: WeakKeyDictionary[Session, tuple[int, Reviewer]] = WeakKeyDictionary()


def review_sessions(sessions: list[Session], now: int, refused: Iterable[api.RefusedLogon] = ()) -> Sliced[api.Review]:
    """Review the sessions that were active last, as many as there is time for."""
    activity = yield from slices.each(lambda session: session.traffic[-1][1] if session.traffic else 0, sessions)
    places = sorted(filter(activity.__getitem__, range(len(sessions))), key=activity.__getitem__, reverse=True)
    yield
    room = MOST_ENTRIES
    chosen = [place for place in places if (room := room - len(sessions[place].traffic)) >= 0]
    others, whole = len(places) - len(chosen), WholeReview()
    notes = [f"left out, sessions that were active earlier (review each by its name): {others:,}"] if others else []
    for place in sorted(chosen):
        yield
        if sessions[place].traffic:  # or else it has been deleted meanwhile
            whole.add((yield from _review(sessions[place], now)))
    whole.add(_refusals(refused))
    return whole.finished(notes)


def _review(session: Session, now: int) -> Sliced[PartReview]:
    gone, latest = session.traffic[0][0] - 1, session.traffic[-1][0]
    read_to, reviewer = _readings.get(session, (0, None))
    if reviewer is None or read_to != latest:
        reviewer = yield from _TrafficReader(session).read()
        _readings[session] = latest, reviewer
    findings, shown = reviewer.conclusion(now), {}
    if session.record.name == _OWN_COMMAND:
        findings.drop(_ITS_WAYS)
    for message in findings.messages():
        shown[message.number] = evidence(session.describe, message.number, message.at, message.way, message.data)
        yield
    part = findings.as_review(session.name, reviewer.reviewed, lambda message: shown[message.number])
    if gone:
        part.notes.append(f"left out, messages of {session.name} that the exchange no longer keeps: {gone:,}")
    return part


def _refusals(refused: Iterable[api.RefusedLogon]) -> PartReview:
    findings: dict[tuple[str, str], api.Finding] = {}
    for each in refused:
        if not each.reason.startswith(_NO_FINDING):
            note = api.Traffic(0, each.at, "note", f"refused at the port {each.protocol}, from {each.peer}", [])
            new = api.Finding(
                "refused_logon", each.name, refusal_summary(each.reason), ADVICE["refused_logon"], [note], 0
            )
            findings.setdefault((each.name, new.summary), new).count += 1
    return PartReview(list(findings.values()), 0, [], Counter())


class _TrafficReader:
    def __init__(self, session: Session) -> None:
        self._entries, self._is_boe = list(session.traffic), isinstance(session, BoeSession)
        self._delays, self._changes = deque(session.delays), deque(session.changes)
        self._resets_on_logon = isinstance(session, FixSession) and session.resets_on_logon
        self._reviewer = Reviewer(one_clock=True)
        self._delayed_until = 0
        self._latest: Message | None = None  # the client's
        self._unsent: dict[int, tuple[Message, Tags]] = {}  # by number: what a BOE login may have replayed

    def read(self) -> Sliced[Reviewer]:
        self._reviewer.connected = self._starts_connected()
        for index, (number, at, way, data) in enumerate(self._entries):
            while self._changes and self._changes[0][0] < number:
                self._on_change(self._changes.popleft()[1])
            while self._delays and self._delays[0][0] <= at:
                self._delayed_until = max(self._delayed_until, self._delays.popleft()[1])
            message = Message(number, way, data, at, at, at)
            if way == "note":
                self._on_note(message)
            elif way == "raw" or (tags := self._tags(data)) is None:
                self._reviewer.delivery.lose_place()
            elif way == "in":
                self._from_client(message, tags)
            else:
                message.turn = message.sent = max(at, self._delayed_until)  # what follows a delayed message waits too
                message.lost = self._was_lost(index)
                self._to_client(message, tags)
            yield
        return self._reviewer

    def _tags(self, data: bytes) -> dict[str, str] | None:
        try:
            return boe_tags(data) if self._is_boe else dict(zip(*fix.split(data), strict=True))
        except WireError:
            return None

    def _starts_connected(self) -> bool:
        """The traffic may begin while the client is away, as it does after a restart."""
        for _, _, way, data in self._entries:
            if way == "in":
                return (self._tags(data) or {}).get("35") != "A"
            if way == "note" and data.startswith(_DISCONNECTED):
                return True
        return False

    def _was_lost(self, index: int) -> bool:
        """A fault's note follows the message that it hit, in the same batch. A BOE heartbeat has only the note."""
        at = self._entries[index][1]
        later = (self._entries[each] for each in range(index + 1, len(self._entries)))
        return any(note[3] in _LOSSES for note in takewhile(lambda entry: entry[1:3] == (at, "note"), later))

    def _on_change(self, change: Change) -> None:
        reviewer = self._reviewer
        if change is Change.DAY_ENDED:
            reviewer.orders.new_day()
            return
        if change is Change.NUMBERS_RESET:
            self._unsent.clear()
        else:
            reviewer.delivery.lose_place()  # numbers are set to mend a gap
        reviewer.delivery.start_again()
        reviewer.upkeep.excuse_numbers()

    def _on_note(self, note: Message) -> None:
        if note.data.startswith(_DISCONNECTED):
            self._reviewer.connection_ended(note.at, on_purpose=note.data.endswith(b"injected fault"))
            self._delayed_until = 0
        elif note.data.startswith(_GARBLED):
            summary = "The client sent bytes that are not a FIX message, and they were ignored."
            self._reviewer.findings.add("garbled_message", None, summary, note)

    def _from_client(self, message: Message, tags: dict[str, str]) -> None:
        message.sent, message.blur = sending_time(tags, message.at)
        self._latest = message
        if self._is_boe and tags["35"] == "A":
            self._log_in(message, tags)
        elif self._resets_on_logon and tags["35"] == "A" and number_in(tags, "34") == 1:
            self._reviewer.take(message, {**tags, "141": "Y"})
        else:
            self._reviewer.take(message, tags)

    def _to_client(self, message: Message, tags: Tags) -> None:
        reviewer = self._reviewer
        reviewer.take(message, tags)
        if not self._is_boe:
            if tags["35"] == "5" and tags.get("58", "").startswith("MsgSeqNum too low"):
                reviewer.connection_ended(message.at)  # a logon that is refused so gets no note
        elif message.lost and "34" in tags:
            self._unsent[number_in(tags, "34")] = message, tags
        elif tags["35"] == "5" and message.way == "out":
            self._on_boe_logout(message, boe.Logout.decode(message.data))

    def _log_in(self, login: Message, tags: Tags) -> None:
        """A BOE login asks for a replay, which the traffic does not list. To ask for none is to reset the numbers."""
        try:
            groups, reviewer = boe.Groups.decode(boe.LoginRequest.decode(login.data).groups), self._reviewer
        except WireError:  # a second login is logged unread
            return
        unsent, self._unsent = self._unsent, {}
        skipped = groups.no_unspecified_unit_replay and any(each // UNIT_SPAN not in groups.units for each in unsent)
        reviewer.take(login, {**tags, "141": "Y" if skipped else "N"})
        for number, (report, its_tags) in unsent.items():
            unit, sequence = divmod(number, UNIT_SPAN)
            if sequence > groups.units.get(unit, sequence if groups.no_unspecified_unit_replay else 0):
                reviewer.take(replace(report, turn=login.turn, sent=login.sent, lost=False), {**its_tags, "43": "Y"})
                reviewer.reviewed -= 1

    def _on_boe_logout(self, message: Message, logout: boe.Logout) -> None:
        if logout.reason == _BOE_VIOLATION and logout.text.startswith("no heartbeat"):
            summary = f"The client was logged out, having sent {logout.text}."
            self._reviewer.findings.add("missed_heartbeats", None, summary, message)
        elif logout.reason == _BOE_VIOLATION:
            self._reviewer.upkeep.rejected(logout.text, self._latest, message)
