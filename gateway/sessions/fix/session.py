"""A FIX session's outgoing half: numbering, framing and resending."""

import time
from collections.abc import Iterator

from msgspec.structs import replace

from bzxsim.wire import Wire, fix, fix_names
from engine import events as e
from engine.values.reasons import Reason
from engine.values.terms import Handling, Pairs
from gateway.sessions.fix.body import Body, by_tag, encoded
from gateway.sessions.fix.order_states import pending_code
from gateway.sessions.fix.reports import Reports
from gateway.sessions.fix.routing import Routes, report_route, routing_fields
from gateway.sessions.fix.texts import MAX_TEXT
from gateway.sessions.fix.versions import BATS_VERSIONS, VERSIONS, version_of
from gateway.sessions.record import SessionRecord
from gateway.sessions.reply import NO_REPLY, Pending, Reply
from gateway.sessions.session import Description, Run, Session, SessionContext
from gateway.sessions.tags.instructions import read_handling
from gateway.sessions.tags.values import FieldMap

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
        self.routes = Routes(record)
        self._edits = self.reports.edits  # how this session's reports differ from those that `reports` builds
        self._copies = record.protocol == "drop"

    def read_handling(self, tags: tuple[str, ...], values: tuple[str, ...]) -> Handling:
        own = ("50", self.record.sub_id), ("57", self.record.our_sub_id)
        return read_handling(tags, values, self.policy, self.plain, own)

    def answer(self, request: FieldMap, message_type: str, body: str = "", spared: bool = False) -> None:
        self.send(message_type, body, spared, self.routes.of_answer(routing_fields(request)))

    def send(self, message_type: str, body: str = "", spared: bool = False, route: str = "") -> None:
        stream = self.streams[0]
        sequence = stream.stored + len(stream.pending) + 1
        now = self.shared.wall.sending_time[: self._time_width]
        text = f"35={message_type}\x0134={sequence}\x01{route or self.routes.unsolicited}52={now}\x01{body}"
        self.emit(stream, fix.frame(self.record.begin_string, text), spared)

    # Reports

    def _edited(self, message_type: str, body: Body) -> str:
        """The one place where a report's fields are added, omitted, overruled or put in another order."""
        fields = by_tag(body)
        for edit in self._edits:
            edit(message_type, fields)
        return "".join(fields.values())

    def _pending_status(self, client_order_id: str, reply: Reply = NO_REPLY) -> str:
        """The OrdStatus of the cancel or replace that is pending on an order, or nothing."""
        pending = (reply.pending or {}).get(client_order_id) or self.pending.get(client_order_id)
        return "" if pending is None else pending_code(pending, self.version.wording)

    def report(self, run: Run, source: Session | None, reply: Reply) -> None:
        stream, reports, edits, begin_string = self.streams[0], self.reports, self._edits, self.record.begin_string
        sequence, now = stream.stored + len(stream.pending), self.shared.wall.sending_time[: self._time_width]
        stated, handling, header, messages = reply.stated, None, "", []
        for number, event in run.items():
            pending = self._pending_status(event.terms.client_order_id, reply) if self.pending else ""
            message_type, body = reports.render(event, number, pending, self._listing_of)
            if type(event) is e.Rejected:
                self.log_long_text(event.text)
                if reply.first_order is not None and event.reason is Reason.DUPLICATE:
                    body = reports.duplicate(event, reply.first_order, number, pending)
            if self._copies:
                body += (_copied_from(source, event),)
            if stated or event.terms.handling is not handling:
                handling, request = event.terms.handling, stated if stated and _answers_the_request(event) else ()
                header = f"\x01{report_route(self.routes, request, handling)}52={now}\x01"
            sequence += 1
            text = self._edited(message_type, body) if edits else "".join(body)
            messages.append(fix.frame(begin_string, f"35={message_type}\x0134={sequence}{header}{text}"))
        self.emit_all(stream, messages)

    def send_report(self, message_type: str, body: Body, request: Pairs, order: e.Report | None = None) -> None:
        """Send a report that no command gave. `request` has the routing fields of what it answers."""
        routes = self.routes
        route = routes.of_answer(request) if order is None else report_route(routes, request, order.terms.handling)
        self.send(message_type, self._edited(message_type, body), route=route)

    def cancel_rejected(self, event: e.CancelRejected, reply: Reply) -> None:
        self.log_long_text(event.text)
        name = event.original_id if event.order is None else event.order.terms.client_order_id
        self.send_report("9", self.reports.cancel_reject(event, self._pending_status(name)), reply.stated)

    def report_pending(self, kind: Pending, request_id: str, order: e.Report, stated: Pairs) -> None:
        pending = self._pending_status(order.terms.client_order_id)
        body = self.reports.pending(kind, request_id, order, self.shared.next_report(), pending)
        self.send_report("8", body, stated, order)

    def report_status(
        self, request: FieldMap, order: e.Report, details: str, name: str = "", original: str = ""
    ) -> None:
        body = self.reports.status(order, self._pending_status(order.terms.client_order_id), details, name, original)
        self.send_report("8", body, routing_fields(request), order)

    def log_long_text(self, cause: str) -> None:
        """The session's log gets the cause of a rejection if Text has no room for all of it."""
        if len(f"Z: {cause}") > MAX_TEXT:
            self.note(f"rejected: {cause}")

    # Resends

    def resend(self, first: int, last: int) -> Iterator[bytes]:
        """Yields the application messages again, and gap fills for the others and for what is no longer kept."""
        stream, due = self.streams[0], first

        def chunks() -> Iterator[bytes]:
            nonlocal due
            for start, messages in stream.chunks(first, last):
                out = []
                for sequence, message in enumerate(messages, start):
                    if message.split(b"\x01", 3)[2] not in _NEVER_RESENT:
                        out += [self._gap_fill(due, sequence)] if due < sequence else []
                        out.append(self._resent(message))
                        due = sequence + 1
                yield b"".join(out)
            if due <= last:
                yield self._gap_fill(due, last + 1)

        return chunks()

    def _gap_fill(self, sequence: int, next_sequence: int) -> bytes:
        now = self.reports.timestamp(time.time_ns() // 1000)
        route = self.routes.unsolicited
        text = f"35=4\x0134={sequence}\x01{route}43=Y\x0152={now}\x01122={now}\x0136={next_sequence}\x01123=Y\x01"
        self.observe("out", message := fix.frame(self.record.begin_string, text))
        return message

    def _resent(self, message: bytes) -> bytes:
        self.observe("out", again := self.duplicate(message))
        return again

    def duplicate(self, message: bytes) -> bytes:
        """A stored message as a possible duplicate: its SendingTime becomes its OrigSendingTime."""
        fields = message.decode("latin-1").split("\x01")[2:-2]  # from MsgType up to CheckSum
        at = next(at for at, field in enumerate(fields) if field.startswith("52="))
        now, first_sent = self.reports.timestamp(time.time_ns() // 1000), fields[at].removeprefix("52=")
        fields[at : at + 1] = "43=Y", f"52={now}", f"122={first_sent}"
        return fix.frame(self.record.begin_string, "\x01".join(fields) + "\x01")

    def garble(self, message: bytes) -> bytes:
        return b"%s%03d\x01" % (message[:-4], (int(message[-4:-1]) + 1) % 256)

    def describe(self, message: bytes) -> Description:
        return fix_names.describe(message)


def _answers_the_request(event: e.Report) -> bool:
    """Whether a report answers a cancel or replace. The fills that a replace brings belong to their orders."""
    return type(event) is e.Replaced or (type(event) is e.Cancelled and event.reason is Reason.USER)


def _copied_from(source: Session | None, event: e.Report) -> str:
    """OrigCompID and OrigSubID, which a drop copy ends with."""
    if source is None:
        return f"9688={event.terms.owner}\x01"
    return encoded({"9688": source.record.name, "9689": source.record.sub_id or None})
