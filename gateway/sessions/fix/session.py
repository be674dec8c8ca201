"""A FIX session's outgoing half: numbering, framing and resending."""

import time
from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from bzxsim.wire import Wire, fix, fix_names
from engine import events as e
from engine.values.reasons import Reason
from engine.values.terms import Handling
from gateway.sessions.fix.order_states import while_pending
from gateway.sessions.fix.reports import Reports
from gateway.sessions.fix.routing import order_route, request_route, route_of, way_back
from gateway.sessions.fix.texts import MAX_TEXT
from gateway.sessions.fix.versions import BATS_VERSIONS, VERSIONS, version_of
from gateway.sessions.record import SessionRecord
from gateway.sessions.session import Description, Pending, Run, Session, SessionContext
from gateway.sessions.tags.contradictions import repeating
from gateway.sessions.tags.instructions import read_handling

_BATS = {wire: Reports(version, False) for wire, version in BATS_VERSIONS.items()}
_PLAIN = {name: Reports(version, True) for name, version in VERSIONS.items()}
# A Reject is the one session message that is sent again.
_NEVER_RESENT = {f"35={kind}".encode() for kind in "01245A"}


class FixSession(Session):
    has_pending_reports = True

    def __init__(self, record: SessionRecord, shared: SessionContext) -> None:
        super().__init__(record, shared)
        self.plain = record.protocol == "fix_plain"
        self.version = version_of(record.begin_string, record.appl_ver_id) if self.plain else BATS_VERSIONS[shared.wire]
        self._time_width = self.version.time_width
        self.reports = _PLAIN[self.version.name] if self.plain else _BATS[shared.wire]
        self._listing_of = shared.listing_of if shared.wire is Wire.Y2026 and not self.plain else None  # for fee codes
        if self.plain and shared.settings.order_states == "standard":
            self.policy = replace(self.policy, standard=True)
        self.route = route_of(record)
        self._copies = record.protocol == "drop"

    def read_handling(self, tags: tuple[str, ...], values: tuple[str, ...]) -> Handling:
        own = ("50", self.record.sub_id), ("57", self.record.our_sub_id)
        return read_handling(tags, values, self.policy, self.plain, own)

    def answer(self, request: Mapping[str, str], message_type: str, body: str = "", spared: bool = False) -> None:
        self.send(message_type, body, spared, way_back(self.route, request.items()))

    def send(self, message_type: str, body: str = "", spared: bool = False, route: str = "") -> None:
        stream = self.streams[0]
        sequence = stream.stored + len(stream.pending) + 1
        now = self.shared.wall.sending_time[: self._time_width]
        text = f"35={message_type}\x0134={sequence}\x01{route or self.route}52={now}\x01{body}"
        self.emit(stream, fix.frame(self.record.begin_string, text), spared)

    def report(self, run: Run, source: Session | None) -> None:
        stream, render, begin_string = self.streams[0], self.reports.render, self.record.begin_string
        sequence, now = stream.stored + len(stream.pending), self.shared.wall.sending_time[: self._time_width]
        handling, header, messages = None, "", []
        for number, event in run.items():
            message_type, body = render(event, number, self._listing_of)
            if self.pending or self._copies or type(event) is e.Rejected:
                body = self._completed(body, event, number, source)
            if self.answering is not None and _answers_a_request(event):
                route = request_route(self.route, repeating(self.answering.stated), event.terms.handling)
                handling, header = None, f"\x01{route}52={now}\x01"
            elif event.terms.handling is not handling:
                handling = event.terms.handling
                header = f"\x01{order_route(self.route, handling, self._copies)}52={now}\x01"
            sequence += 1
            messages.append(fix.frame(begin_string, f"35={message_type}\x0134={sequence}{header}{body}"))
        self.emit_all(stream, messages)

    def _completed(self, body: str, event: e.Report, number: int, source: Session | None) -> str:
        """With what only the session knows: a duplicate's first order, a pending request, and whose copy it is."""
        if type(event) is not e.Rejected:
            body = self.as_it_stands(body, event.terms.client_order_id)
        else:
            self.keep_whole(event.text)
            if self.first_of_duplicate is not None and event.reason is Reason.DUPLICATE:
                body = self.reports.duplicate(event, self.first_of_duplicate, number)
                body = self.as_it_stands(body, event.terms.client_order_id)
        if self._copies:
            body += f"9688={event.terms.owner if source is None else source.record.name}\x01"
            body += f"9689={source.record.sub_id}\x01" if source is not None and source.record.sub_id else ""
        return body

    def keep_whole(self, cause: str) -> None:
        """The log has what Text has no room for."""
        if len(f"Z: {cause}") > MAX_TEXT:
            self.note(f"rejected: {cause}")

    def cancel_rejected(self, event: e.CancelRejected) -> None:
        self.keep_whole(event.text)
        name = event.original_id if event.order is None else event.order.terms.client_order_id
        self.answer(dict(self._stated()), "9", self.as_it_stands(self.reports.cancel_reject(event), name))

    def _stated(self) -> tuple[tuple[str, str], ...]:
        return () if self.answering is None else self.answering.stated

    def report_pending(self, kind: Pending, request_id: str, order: e.Report) -> None:
        self.shared.reports += 1
        body = self.reports.pending(kind, request_id, order, self.shared.reports)
        route = way_back(self.route, self._stated(), order.terms.handling.echo)
        self.send("8", self.as_it_stands(body, order.terms.client_order_id), route=route)

    def as_it_stands(self, body: str, client_order_id: str) -> str:
        pending = self.pending.get(client_order_id)
        return body if pending is None else while_pending(body, pending, self.version.wording)

    def resend(self, first: int, last: int) -> Iterator[bytes]:
        """Application messages again; a gap fill for each run of the others, and for what is no longer kept."""
        stream, due = self.streams[0], first

        def chunks() -> Iterator[bytes]:
            nonlocal due
            for start, messages in stream.chunks(first, last):
                out = []
                for sequence, message in enumerate(messages, start):
                    if message.split(b"\x01", 3)[2] not in _NEVER_RESENT:
                        out += [self._gap_fill(due, sequence)] if due < sequence else []
                        out.append(self._again(message))
                        due = sequence + 1
                yield b"".join(out)
            if due <= last:
                yield self._gap_fill(due, last + 1)

        return chunks()

    def _gap_fill(self, sequence: int, next_sequence: int) -> bytes:
        now = self.reports.timestamp(time.time_ns() // 1000)
        text = f"35=4\x0134={sequence}\x01{self.route}43=Y\x0152={now}\x01122={now}\x0136={next_sequence}\x01123=Y\x01"
        self.observe("out", message := fix.frame(self.record.begin_string, text))
        return message

    def _again(self, message: bytes) -> bytes:
        self.observe("out", again := self.duplicate(message))
        return again

    def duplicate(self, message: bytes) -> bytes:
        body = message[:-7].decode("latin-1").split("\x01", 2)[2]
        now = self.reports.timestamp(time.time_ns() // 1000)
        return fix.frame(self.record.begin_string, body.replace("\x0152=", f"\x0143=Y\x0152={now}\x01122=", 1))

    def garble(self, message: bytes) -> bytes:
        return b"%s%03d\x01" % (message[:-4], (int(message[-4:-1]) + 1) % 256)

    def describe(self, message: bytes) -> Description:
        return fix_names.describe(message)


def _answers_a_request(event: e.Report) -> bool:
    """A replace may also bring fills and cancels, which belong to their orders."""
    return type(event) is e.Replaced or (type(event) is e.Cancelled and event.reason is Reason.USER)
