"""`bzxsim review LOG`: finding a log's sessions and their clients, and allowing for what a log leaves out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from bzxsim import api
from bzxsim.wire import WireError, fix, fix_names
from gateway.errors import UserError
from gateway.review.findings import ADVICE, PartReview, joined
from gateway.review.message import SECOND, Message, sending_time
from gateway.review.reviewer import Reviewer
from gateway.review.showing import evidence
from gateway.sessions.session import Description
from gateway.settings.dialects.standard_layouts import SESSION_MESSAGES
from gateway.settings.wording import shown, spelled, suggestion
from gateway.testbench.captures import recorded_messages
from gateway.testbench.conversations.log_index import FOLLOWING_TYPES, ORDER_TYPES, REPORT_TYPES
from gateway.testbench.readers.records import Recorded, Tally

_OF_A_CLIENT = ORDER_TYPES | FOLLOWING_TYPES | {"V"}
_OF_A_VENUE = REPORT_TYPES | {"W", "X"}
_MOST_UNDECIDED = 10_000  # messages that wait until one shows which party is the client
_DAY, _NIGHT = 24 * 3600 * SECOND, 6 * 3600 * SECOND
# These kinds rest on a message that is absent, which proves nothing if the log has left messages out.
_BY_ABSENCE = (
    "repeated_order",
    "ignored_gap",
    "unanswered_resend_request",
    "unanswered_test_request",
    "missed_heartbeats",
)

_OF_ONE_SIDE = {"reused_id", "rejected_message", "logon_storm"}  # these hold however the two sides are merged


class _Logged(NamedTuple):
    number: int  # of its line or its packet
    data: bytes
    tags: dict[str, str]
    holes: int  # how much could not be read in the log before it


class _LoggedSession:
    def __init__(self) -> None:
        self._reviewer = Reviewer(one_clock=False)
        self._seen: set[int] = set()
        self._times = {"in": 0, "out": 0}  # the latest each way
        self._logouts: set[str] = set()  # the ways that one has gone on this connection
        self._way, self._changes_of_way, self._goes_back = "", 0, False
        self._holes = 0
        self._shows_client = False  # one request is too little to show whether the log is only an extract

    def take(self, way: str, logged: _Logged) -> bool:
        """Returns whether the message is new."""
        (number, data, tags, holes), reviewer, seen = logged, self._reviewer, self._seen
        # A copy may have its fields in another order, which changes neither its length nor its sum.
        identity = hash(
            (way, tags.get("34"), tags.get("52"), tags.get("11"), tags.get("17"), len(data), fix.checksum(data))
        )
        if identity in seen:
            return False
        seen.add(identity)
        at, blur = sending_time(tags, self._times[way] or max(self._times.values()))
        if way != self._way:
            self._goes_back |= at < self._times.get(self._way, 0)
            self._way, self._changes_of_way = way, self._changes_of_way + bool(self._way)
        if holes != self._holes:
            self._holes = holes
            reviewer.delivery.lose_place()
        # A trading day need not begin at midnight in UTC.
        last = self._times["in"]
        if way == "in" and last and (at // _DAY > last // _DAY or (tags["35"] == "A" and at - last > _NIGHT)):
            reviewer.orders.new_day()
        if way == "in" and tags["35"] == "A":
            reviewer.connection_ended(self._times["out"])
            self._logouts.clear()
        self._times[way] = at
        if way == "in":
            self._shows_client = self._shows_client or bool(last) or tags["35"] in SESSION_MESSAGES
        if tags["35"] == "A":  # a log may lack the client's
            reviewer.connected = True
        reviewer.take(Message(number, way, data, at, len(seen), at, blur), tags)
        if tags["35"] == "5":
            self._logouts.add(way)
            if len(self._logouts) == 2:
                reviewer.connection_ended(self._times["out"])
        return True

    def review(self, name: str) -> PartReview:
        findings, lack = self._reviewer.conclusion(self._times["out"]), ""
        if self._changes_of_way == 1 and self._goes_back:
            findings.drop(ADVICE.keys() - _OF_ONE_SIDE)
            lack = f"what {name} had been told: the log has one side after the other, so merge them by time"
        elif not self._changes_of_way or self._reviewer.upkeep.skipped or not self._shows_client:
            findings.drop(_BY_ABSENCE)
            why = "seems to leave messages out" if self._changes_of_way else "has only one side"
            lack = f"the gaps, silences and repeated orders of {name}: the log {why}"
        part = findings.as_review(
            name, self._reviewer.reviewed, lambda each: evidence(_describe, each.number, each.at, each.way, each.data)
        )
        part.notes += [f"not judged, {lack}"] if lack else []
        return part


@dataclass
class _Parties:
    """Two CompIDs that speak to each other, in one session or in one for each SubID that logs on."""

    client: str | None = None
    undecided: list[_Logged] = field(default_factory=list)
    sessions: dict[str, _LoggedSession] = field(default_factory=dict)


class _LogReader:
    def __init__(self, client: str | None) -> None:
        self._client, self.tally = client and client.casefold(), Tally()
        self.parties: dict[tuple[str, str, str], _Parties] = {}
        self.notes: list[str] = []
        self._holes = 0

    def read(self, records: Iterable[Recorded]) -> None:
        for recorded in records:
            where, content = recorded.where, recorded.content
            if recorded.protocol == "fix" and isinstance(content, bytes):
                self._add(where, content)
            elif recorded.protocol == "note":
                if not str(content).startswith("shown, "):
                    self.notes.append(str(content))
            elif recorded.protocol == "error":
                self._unreadable(where)
            else:
                self.tally.add("left out, BOE and PITCH messages, since only FIX is reviewed in a file", where)
        for parties in self.parties.values():
            self._decide(parties, None)

    def _unreadable(self, where: str) -> None:
        self._holes += 1
        self.tally.add("left out, what cannot be read (bzxsim decode says why)", where)

    def _add(self, where: str, data: bytes) -> None:
        try:
            tags = dict(zip(*fix.split(data), strict=True))
        except WireError:
            self._unreadable(where)
            return
        if "10" not in tags:  # it is cut short, as the reader has said
            return
        kind, sender, target = tags["35"], tags.get("49", ""), tags.get("56", "")
        if sender == target:  # the log has lost its CompIDs, so only the type tells who spoke
            if kind not in _OF_A_CLIENT | _OF_A_VENUE:
                self.tally.add("left out, messages whose CompIDs do not say who sent them", where)
                return
            sender, target = tags["49"], tags["56"] = (
                ("CLIENT", "VENUE") if kind in _OF_A_CLIENT else ("VENUE", "CLIENT")
            )
            tags.pop("34", None)
        key = (tags["8"], sender, target) if sender < target else (tags["8"], target, sender)
        parties = self.parties.get(key) or self.parties.setdefault(key, _Parties())
        place = where.rpartition(" ")[2]
        logged = _Logged(int(place) if place.isdecimal() else 0, data, tags, self._holes)
        if parties.client is not None:
            self._take(parties, logged)
            return
        parties.undecided.append(logged)
        if kind in _OF_A_CLIENT or kind in _OF_A_VENUE:
            self._decide(parties, sender if kind in _OF_A_CLIENT else target)
        elif len(parties.undecided) >= _MOST_UNDECIDED:
            self._decide(parties, None)

    def _decide(self, parties: _Parties, client: str | None) -> None:
        """Failing any other sign, the client is the party that the user named, or the one that logs on first."""
        if parties.client is None:
            first = min((each.tags for each in parties.undecided), key=lambda tags: tags["35"] != "A")
            sender, target = first.get("49", ""), first.get("56", "")
            parties.client = client if client is not None else target if target.casefold() == self._client else sender
            for logged in parties.undecided:
                self._take(parties, logged)
            parties.undecided.clear()

    def _take(self, parties: _Parties, logged: _Logged) -> None:
        tags, sessions = logged.tags, parties.sessions
        way, sub_tag, venue_tag = ("in", "50", "56") if tags.get("49", "") == parties.client else ("out", "57", "49")
        sub_id = tags.get(sub_tag, "")
        # Where a SubID does not log on, it names a trader within the session. At BATS it always names a session.
        if sub_id not in sessions and not (
            sub_id and (tags["35"] == "A" or tags.get(venue_tag) in fix_names.BATS_COMP_IDS)
        ):
            sub_id = next(iter(sessions)) if len(sessions) == 1 else ""
        session = sessions.get(sub_id) or sessions.setdefault(sub_id, _LoggedSession())
        if not session.take(way, logged):
            self.tally.add("left out, messages that are logged twice")


def review_log(path: Path, client: str | None) -> api.Review:
    """Review every session of a FIX log, or those of one client."""
    reader = _LogReader(client)
    reader.read(recorded_messages(path))
    remarks = [*reader.tally.lines(), *reader.notes]
    if not reader.parties:
        raise UserError(
            "; ".join([f"{'standard input' if str(path) == '-' else path} holds no FIX message to review", *remarks])
        )
    if client is not None:
        client = _client_named(client, reader.parties)
    parts = (
        session.review(f"{parties.client}/{sub_id}".removesuffix("/")[:130] or "the client")
        for parties in reader.parties.values()
        if client in (None, parties.client)
        for sub_id, session in parties.sessions.items()
    )
    return joined(parts, remarks)


def _client_named(typed: str, parties: dict[tuple[str, str, str], _Parties]) -> str:
    clients = sorted({each.client or "" for each in parties.values()})
    if (found := spelled(typed, clients)) is not None:
        return found
    listed = f"its clients are {', '.join(map(shown, clients[:10]))}"
    if spelled(typed, {name for key in parties for name in key[1:]}):
        raise UserError(f"{shown(typed)} is the other side in this log; {listed}")
    raise UserError(f"the log has no messages of {shown(typed)}; {suggestion(typed, clients, listed)}")


def _describe(message: bytes) -> Description:
    """A log's values are in UTF-8 wherever they can be read so."""
    name, fields = fix_names.describe(message)
    return name, [
        (tag, label, value.encode("latin-1").decode("utf-8", "bzxsim.latin-1")) for tag, label, value in fields
    ]
