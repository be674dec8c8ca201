"""A FIX session's outgoing half: numbering, framing and resending."""

import time
from collections.abc import Callable, Iterator

import structlog
from msgspec.structs import replace

from bzxsim.wire import Wire, fix, fix_names
from engine import events as e
from engine.values.reasons import Reason, Refusal
from engine.values.terms import Handling, Pairs, Side, Terms
from feeds.stream import Stream
from gateway.sessions.accounts import comp_id_for, reset_time, resets_on_logon
from gateway.sessions.fix import numbering
from gateway.sessions.fix.body import Body, by_tag, encoded
from gateway.sessions.fix.cboe_reports import cboe_reports
from gateway.sessions.fix.dialect.conforming import Unsayable
from gateway.sessions.fix.dialect.echo import Repeated
from gateway.sessions.fix.dialect.writer import DialectWriter
from gateway.sessions.fix.editing import edited, fields_of, value_in
from gateway.sessions.fix.order_states import pending_code
from gateway.sessions.fix.reports import Reports
from gateway.sessions.fix.routing import Routes, report_route, routing_fields
from gateway.sessions.fix.shape import Reading
from gateway.sessions.fix.texts import MAX_TEXT
from gateway.sessions.fix.versions import BATS_VERSIONS, VERSIONS, version_of
from gateway.sessions.record import SessionRecord, Span
from gateway.sessions.reply import NO_REPLY, Pending, Reply
from gateway.sessions.session import Description, Run, Session, SessionContext, session_id
from gateway.sessions.tags.fees import ListingOf
from gateway.sessions.tags.instructions import read_handling
from gateway.sessions.tags.values import FieldMap
from gateway.settings.dialects.dialect import NO_DIALECT, Dialect

log = structlog.get_logger()

_BATS = Reports(BATS_VERSIONS[Wire.Y2016], False)
_PLAIN = {name: Reports(version, True) for name, version in VERSIONS.items()}
# A Reject is the one session message that is sent again.
_NEVER_RESENT = {f"35={kind}".encode() for kind in "01245A"}
_REPORTS = b"35=8", b"35=9", b"35=UCC"
PLACEHOLDER = b"\x01\x0135=0\x01"  # is stored for a number whose message is never resent


# The kinds of report that a dialect can add to.
_KINDS = {
    e.Accepted: "accepted",
    e.Executed: "fill",
    e.Replaced: "replaced",
    e.Cancelled: "cancelled",
    e.Rejected: "rejected",
}


def speaks_plainly(record: SessionRecord, dialect: Dialect) -> bool:
    """Whether a session gets the standard's messages, and not BATS's."""
    if record.protocol == "drop":
        return record.begin_string != "FIX.4.2" or dialect is not NO_DIALECT
    return record.protocol == "fix_plain"


class FixSession(Session):
    has_pending_reports = True

    def __init__(self, record: SessionRecord, shared: SessionContext) -> None:
        super().__init__(record, shared)
        dialect = shared.dialects.of_session(record.protocol, record.name, record.sub_id)
        self.plain = speaks_plainly(record, dialect)
        self.version = version_of(record.begin_string, record.appl_ver_id) if self.plain else BATS_VERSIONS[shared.wire]
        self._time_width = self.version.time_width
        self.reports = _PLAIN[self.version.name] if self.plain else _BATS
        self._listing_of: ListingOf | None = None  # for fees
        if shared.wire is Wire.Y2026 and not self.plain:
            self.policy, self._listing_of = replace(self.policy, cboe_fix=True), shared.listing_of
            standard_drop = record.protocol == "drop" and self.policy.fills_only
            self.reports = cboe_reports(self.policy.opt_ins, shared.rules, standard_drop)
        if self.plain and shared.settings.order_states == "standard":
            self.policy = replace(self.policy, standard=True)
        account = shared.settings, record.name, record.sub_id
        self.reset_at, self.resets_on_logon = reset_time(*account), resets_on_logon(*account)
        ours = comp_id_for(*account)
        is_in_its_id = record.id != session_id(record.protocol, record.name, record.sub_id)
        if ours != record.our_comp_id and record.protocol != "fix_plain" and not is_in_its_id:
            record.earlier_comp_ids = (*{*record.earlier_comp_ids, record.our_comp_id} - {ours},)
            record.our_comp_id = ours
        self.routes = Routes(record)
        self._copies = record.protocol == "drop"
        self.complaints, self.complaint = 0, ""  # how many of our messages the client could not take, and the latest
        self._speak(dialect)

    def _speak(self, dialect: Dialect) -> None:
        if dialect.dictionary is not None and self.version.name not in dialect.dictionary.versions:
            dialect = replace(dialect, dictionary=None)  # a stored session, which can no longer log on
        kept = dialect.echo | self.shared.dialects.echoed_by_copies(self.record.name)
        self.record.kept_tags = str(kept) if self.record.kept_tags in (None, str(kept)) else "*"
        self.reading = Reading(self.version.name, self.plain, dialect, kept, self.policy.cboe_fix, self.policy.exact)
        self.policy = replace(self.policy, tolerated=dialect.tolerate)
        self._left_out: set[str] = set()
        self._writer: DialectWriter | None = None
        # A dictionary says for itself what an early version lacks.
        lacks = self.reports.lacks if dialect.dictionary is None else frozenset[str]()
        if dialect is not NO_DIALECT or lacks or (self._copies and self.plain):
            shown = None if self._copies or self.record.kept_tags == str(dialect.echo) else dialect.echo
            self._writer = DialectWriter(dialect, shown, lacks, self._copies, self._facts)

    def _facts(self) -> dict[str, str]:
        market, record = self.shared.market, self.record
        now, date = self.reports.timestamp(market.now), f"{market.day.date:%Y%m%d}"
        ids = {"name": record.name, "comp_id": record.our_comp_id, "mpid": self.policy.mpid}
        return ids | {"now": now, "date": date, "version": record.appl_ver_id}

    def read_handling(self, tags: tuple[str, ...], values: tuple[str, ...]) -> Handling:
        own = ("50", self.record.sub_id), ("57", self.record.our_sub_id)
        return read_handling(tags, values, self.policy, self.plain, own)

    def answer(self, request: FieldMap, message_type: str, body: str = "", spared: bool = False) -> None:
        self.send(message_type, body, spared, self.routes.of_answer(routing_fields(request)))

    def send(self, message_type: str, body: str = "", spared: bool = False, route: str = "") -> None:
        try:
            message = self._framed(message_type, self._next_header(route), body)
        except Unsayable as what:
            self._leave_out(what)
        else:
            self.emit(self.streams[0], message, spared)

    def _next_header(self, route: str) -> str:
        now = self.shared.wall.sending_time[: self._time_width]
        return f"34={self.streams[0].last + 1}\x01{route or self.routes.unsolicited}52={now}\x01"

    def _framed(self, message_type: str, header: str, body: str) -> bytes:
        if self._writer is None:
            return fix.frame(self.record.begin_string, f"35={message_type}\x01{header}{body}")
        return fix.frame(self.record.begin_string, self._writer.message(message_type, header, body))

    def _leave_out(self, what: Unsayable) -> None:
        self.note(text := f"a message was not sent, since the dictionary has no {what}")
        if text not in self._left_out:
            self._left_out.add(text)
            log.warning(text, session=self.name, dialect=self.reading.dialect.name)

    # Reports

    def _pending_status(self, client_order_id: str, reply: Reply = NO_REPLY) -> str:
        """The OrdStatus of the cancel or replace that is pending on an order, or nothing."""
        pending = (reply.pending or {}).get(client_order_id) or self.pending.get(client_order_id)
        return "" if pending is None else pending_code(pending, self.version.wording)

    def report(self, run: Run, source: Session | None, reply: Reply) -> None:
        stream, reports, writer, begin_string = self.streams[0], self.reports, self._writer, self.record.begin_string
        sequence, now = stream.last, self.shared.wall.sending_time[: self._time_width]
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
            if writer is None:
                text = f"35={message_type}\x0134={sequence}{header}{''.join(body)}"
            else:
                kind = "cancelled" if _ends_by_replace(event) else _KINDS.get(type(event), "")
                try:
                    text = writer.report(message_type, f"34={sequence}{header}", body, kind, event.terms)
                except Unsayable as what:
                    sequence -= 1
                    self._leave_out(what)
                    continue
            messages.append(fix.frame(begin_string, text))
        self.emit_all(stream, messages)

    def send_report(self, body: Body, request: Pairs, order: Terms | None = None, kind: str = "") -> None:
        """Send an Execution Report that no command gave. `request` has the routing fields of what it answers."""
        routes = self.routes
        route = routes.of_answer(request) if order is None else report_route(routes, request, order.handling)
        self._send_report("8", body, route, kind, order)

    def _send_report(self, message_type: str, body: Body, route: str, kind: str, order: Terms | None) -> None:
        if self._writer is None:
            self.send(message_type, "".join(body), route=route)
            return
        try:
            text = self._writer.report(message_type, self._next_header(route), body, kind, order)
        except Unsayable as what:
            self._leave_out(what)
        else:
            self.emit(self.streams[0], fix.frame(self.record.begin_string, text))

    def reject_unreadable(self, request: FieldMap, repeated: Repeated, refusal: Refusal) -> None:
        """Reject an order that could not even be put to the engine."""
        now = self.shared.market.now
        self.log_long_text(refusal.text)
        body = self.reports.unreadable(request, refusal, now, self.shared.next_report())
        order = Terms(self.record.id, "", "", Side.BUY, 0, None, repeated=repeated)
        self.send_report(body, routing_fields(request), order, "rejected")
        self.record_unreadable(now, request, refusal)

    def cancel_rejected(self, event: e.CancelRejected, reply: Reply) -> None:
        self.log_long_text(event.text)
        name = event.original_id if event.order is None else event.order.terms.client_order_id
        body, route = self.reports.cancel_reject(event, self._pending_status(name)), self.routes.of_answer(reply.stated)
        body += (encoded({"1": dict(reply.stated).get("1")}),)
        self._send_report("9", body, route, "cancel_rejected", None if event.order is None else event.order.terms)

    def report_pending(self, kind: Pending, request_id: str, order: e.Report, stated: Pairs) -> None:
        pending = self._pending_status(order.terms.client_order_id)
        body = self.reports.pending(kind, request_id, order, self.shared.next_report(), pending)
        self.send_report(body, stated, order.terms)

    def report_status(
        self, request: FieldMap, order: e.Report, details: str, name: str = "", original: str = ""
    ) -> None:
        body = self.reports.status(order, self._pending_status(order.terms.client_order_id), details, name, original)
        self.send_report(body, routing_fields(request), order.terms)

    def log_long_text(self, cause: str) -> None:
        """The session's log gets the cause of a rejection if Text has no room for all of it."""
        if len(f"Z: {cause}") > MAX_TEXT:
            self.note(f"rejected: {cause}")

    # Staged messages and faults

    def draft(self, order: e.Report | None) -> bytes:
        """The next message as no dialect has touched it: an order's status under a new ExecID, or only a header."""
        route, fields = "", {}
        if order is not None:
            route = report_route(self.routes, (), order.terms.handling)
            fields = by_tag(self.reports.status(order, self._pending_status(order.terms.client_order_id), ""))
            fields["17"] = self.reports.own_id(self.shared.next_report())
        body = "".join(part for tag, part in fields.items() if tag not in self.reports.lacks)
        return fix.frame(self.record.begin_string, f"35=8\x01{self._next_header(route)}{body}")

    def is_report(self, message: bytes) -> bool:
        return message.split(b"\x01", 3)[2] == b"35=8"

    def stream_of(self, message: bytes) -> Stream:
        return self.streams[0]

    def renumbered(self, message: bytes) -> bytes:
        now = self.shared.wall.sending_time[: self._time_width]
        return edited(self._readdressed(message), [("34", str(self.next_outgoing())), ("52", now)])

    def skip_numbers(self, count: int) -> None:
        """Send a Sequence Reset, and go on from `count` above its own number."""
        due = self.next_outgoing() + count
        self.send("4", f"36={due}\x01", spared=True)
        self.set_next_outgoing(due)

    # Numbers

    def _spans(self) -> list[Span]:
        record = self.record
        latest = Span(
            record.first_place + record.offset, record.first_place, self.streams[0].length + 1 - record.first_place
        )
        return numbering.overlaid(self.shared.spans.rows.get(record.id, ()), latest)

    def set_next_outgoing(self, number: int) -> None:
        record, place = self.record, self.streams[0].length + 1
        if number != self.next_outgoing():
            if place > record.first_place:
                self.shared.spans.put(record.id, self._spans())
            record.first_place = place
            record.offset = self.streams[0].offset = number - place
            self.touch()

    def miss(self, message: bytes) -> None:
        if message.split(b"\x01", 3)[2] in _REPORTS:
            numbering.add_missed(self.record.missed, self.streams[0].length)

    def reset_numbers(self, why: str) -> None:
        record = self.record
        if count := sum(run.reports for run in record.missed):
            self.note(f"{why}: {'1 report was' if count == 1 else f'{count} reports were'} never delivered")
            log.warning("reports were never delivered", session=self.name, undelivered=count, cause=why)
        record.missed, record.first_place, record.offset, record.earlier_comp_ids = [], 1, 0, ()
        if record.id in self.shared.spans.rows:
            self.shared.spans.drop(record.id)
        super().reset_numbers(why)

    # Resends

    def resend(self, first: int, last: int, changed: Callable[[], None]) -> Iterator[bytes]:
        """Yields the application messages again, and gap fills for the others and for what is no longer kept.

        It runs between batches, so it calls `changed` if it leaves something to be stored.
        """
        stream, missed, spans = self.streams[0], self.record.missed, numbering.between(self._spans(), first, last)
        staged = {message for _, _, way, message in self.traffic if way == "staged"}

        def chunks() -> Iterator[bytes]:
            due, delivered = first, False
            for span in spans:
                for place, messages in stream.chunks(span.place, span.place + span.size - 1):
                    out = []
                    for sequence, message in enumerate(messages, span.number + place - span.place):
                        if message.split(b"\x01", 3)[2] not in _NEVER_RESENT:
                            out += [self._gap_fill(due, sequence)] if due < sequence else []
                            out.append(again := self.duplicate(message))
                            self.observe("staged" if message in staged else "out", again)
                            due = sequence + 1
                    if missed:
                        numbering.remove_missed(missed, place, place + len(messages) - 1)
                        self.touch()
                        delivered = True
                    yield b"".join(out)
            if due <= last:
                yield self._gap_fill(due, last + 1)
            if delivered:
                changed()

        return chunks()

    def _gap_fill(self, sequence: int, next_sequence: int) -> bytes:
        now = self.reports.timestamp(time.time_ns() // 1000)
        header = f"34={sequence}\x01{self.routes.unsolicited}43=Y\x0152={now}\x01122={now}\x01"
        self.observe("out", message := self._framed("4", header, f"36={next_sequence}\x01123=Y\x01"))
        return message

    def duplicate(self, message: bytes) -> bytes:
        """A stored message as a possible duplicate: its SendingTime becomes its OrigSendingTime."""
        message = self._readdressed(message)
        fields, now = fields_of(message), self.reports.timestamp(time.time_ns() // 1000)
        if b"\x0143=" in message or b"\x01122=" in message or b"\x0152=" not in message:  # as only a staged one can be
            first_sent = value_in(fields, "122") or value_in(fields, "52") or now
            return edited(message, [("43", "Y"), ("52", now), ("122", first_sent)])
        at = next(at for at, field in enumerate(fields) if field.startswith("52="))
        fields[at : at + 1] = "43=Y", f"52={now}", f"122={fields[at].removeprefix('52=')}"
        return fix.frame(self.record.begin_string, "\x01".join(fields) + "\x01")

    def _readdressed(self, message: bytes) -> bytes:
        for earlier in self.record.earlier_comp_ids:
            if f"\x0149={earlier}\x01".encode() in message:
                return edited(message, [("49", self.record.our_comp_id)])
        return message

    def garble(self, message: bytes) -> bytes:
        return b"%s%03d\x01" % (message[:-4], (int(message[-4:-1]) + 1) % 256)

    def describe(self, message: bytes) -> Description:
        return fix_names.describe(message)


def _ends_by_replace(event: e.Report) -> bool:
    """Whether a replace has left no shares, which BZX reports as a cancel."""
    return type(event) is e.Replaced and not event.leaves and not event.terms.handling.standard


def _answers_the_request(event: e.Report) -> bool:
    """Whether a report answers a cancel or replace. The fills that a replace brings belong to their orders."""
    return type(event) is e.Replaced or (type(event) is e.Cancelled and event.reason is Reason.USER)


def _copied_from(source: Session | None, event: e.Report) -> str:
    """OrigCompID and OrigSubID, which a drop copy ends with."""
    if source is None:
        return f"9688={event.terms.owner}\x01"
    return encoded({"9688": source.record.name, "9689": source.record.sub_id or None})
