"""The FIX session layer, for one connection: sequence numbers, resends, heartbeats and logout."""

from collections.abc import Iterator
from functools import partial
from typing import cast

import structlog

from bzxsim.wire import WireError, fix
from bzxsim.wire.fix_names import tag_label
from engine.values.reasons import Refusal
from gateway.intake.requests import Request, SessionStep, Source
from gateway.sessions.connection import Connection
from gateway.sessions.fix.checks import Checks, reject_body
from gateway.sessions.fix.complaints import describe_complaint
from gateway.sessions.fix.gaps import Gap
from gateway.sessions.fix.inquiries.readers import read_inquiry
from gateway.sessions.fix.logon import Logon, LogonRefused, check_logon, identity, refusal_message
from gateway.sessions.fix.message import COMPLAINT_TYPES, NOT_REQUESTS, Message
from gateway.sessions.fix.rejects import RejectReason, SessionReject
from gateway.sessions.fix.requests.layouts import Layouts
from gateway.sessions.fix.requests.reader import RequestReader
from gateway.sessions.fix.routing import Routes
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.shape import Fields, Shape, read_number, shape_of
from gateway.sessions.fix.texts import text_field, too_low
from gateway.sessions.fix_log.tap import Tap

log = structlog.get_logger()

_SESSION_TYPES = frozenset("01245A")
_LOGOUT_WAIT_S = 2.0
_LOGGED_WARNINGS = 20
_MAX_GARBLED_IN_A_ROW = 1000


class FixAcceptor:
    """An order port or a drop copy. Another kind of port has its own `shape_of` and `read_request`."""

    takes_orders = True
    _session: FixSession
    _reader: RequestReader

    def __init__(self, connection: Connection) -> None:
        self._connection, self._port = connection, connection.port
        self._limits = self._port.settings.limits
        self._framer = fix.Framer(self._limits.message_bytes)
        self._checks, self._gap = Checks(self._port), Gap()
        self._heartbeat_s = 0
        self._silent_s = self._idle_s = 0.0
        self._sent_before = 0
        self._tested = False
        self._logout_s: float | None = None  # since we sent Logout
        self._warnings = self._garbled = 0
        self._layouts: Layouts | None = None  # while it takes orders
        self._swallowing = False  # whether a hold rule takes requests unread, as of this read
        if (folder := self._port.sessions.shared.fix_log) is not None:
            connection.tap = Tap(folder, self._limits.message_bytes)

    def receive(self, data: bytes) -> Iterator[SessionStep]:
        connection = self._connection
        if connection.tap is not None:
            connection.tap.came(data)
        self._checks.good_sending_time = ""
        self._swallowing = connection.session is not None and self._session.shared.swallows(self._session)
        if self._layouts is not None:
            self._layouts.good_sending_time = ""
        for message in self._framer.feed(data):
            if connection.closing:
                return
            if not isinstance(message, bytes):
                self._on_garbled(message)
            elif self._layouts is not None and not (self._gap.held or self._swallowing) and self._layouts.take(message):
                self._silent_s, self._tested, self._garbled = 0.0, False, 0
            elif logon := self._on_frame(message):
                yield logon
            else:
                yield from self._release_held() if self._gap.held else connection.end_message()

    def _on_frame(self, message: bytes) -> SessionStep | None:
        try:
            tags, values = fix.split(message)
        except WireError as error:
            self._on_garbled(error)
            return None
        fields = Message(tags, values, message)
        if self._connection.session is None:
            log_on = partial(self._on_first_message, fields)
            return partial(self._connection.logging_on, identity(self._port, fields).id, log_on)
        shape = self.shape_of(tags, values[2])
        self._silent_s, self._tested, self._garbled = 0.0, False, 0
        self._connection.requests.append(message)
        self._on_message(fields, shape)
        if self._layouts is not None:
            self._layouts.note(tags, values[2], shape)
        return None

    def shape_of(self, tags: tuple[str, ...], message_type: str) -> Shape:
        return shape_of(tags, message_type, self._session.reading)

    def read_request(self, fields: Message, shape: Shape) -> Request:
        """Read an application message. Raises `SessionReject` for one that is not well formed."""
        repeated = shape.echo.take(fields.pairs) if shape.echo.parts else ()
        if ignored := self._session.reading.dialect.ignore:
            fields = fields.without(ignored)
        return read_inquiry(self._port, self._session, fields) or self._reader.read(fields, shape, repeated)

    def _send(self, message_type: str, body: str = "", spared: bool = False) -> None:
        self._connection.in_turn(self._session.send, message_type, body, spared)

    def _answer(self, request: Fields, message_type: str, body: str = "", spared: bool = False) -> None:
        self._connection.in_turn(self._session.answer, request, message_type, body, spared)

    def _on_garbled(self, error: WireError) -> None:
        self._garbled += 1
        if self._connection.session is None:
            self._connection.refuse("", f"the first message is not a FIX Logon: {error}")
        elif isinstance(error, fix.TooLong) or self._garbled >= _MAX_GARBLED_IN_A_ROW:
            self.log_out(str(error), wait=False)
        else:
            self._warn("garbled message ignored", cause=str(error))

    def _warn(self, what: str, **details: str) -> None:
        self._connection.in_turn(self._session.note, f"{what}: {'; '.join(details.values())}")
        self._warnings += 1
        if self._warnings <= _LOGGED_WARNINGS:
            log.warning(what, session=self._session.name, **details)

    # Logon

    def _on_first_message(self, fields: Message) -> None:
        connection, name = self._connection, fields.get("49", "")
        if (known := self._port.sessions.by_id.get(identity(self._port, fields).id)) is not None:
            self._port.sessions.reset_if_due(known)  # the clock may not have come round to it yet
            if connection.tap is not None:
                connection.tap.belongs_to(known.record.id)
        if fields["35"] != "A":
            connection.refuse(name, f"the first message must be a Logon (35=A), not 35={fields['35'][:8]}")
            return
        try:
            logon = check_logon(self._port, fields)
            if known is not None and known.connection is not None:
                cast(FixAcceptor, cast(Connection, known.connection).acceptor).yield_session()
        except LogonRefused as refusal:
            farewell = refusal_message(self._port, fields, refusal.short)
            connection.refuse(name, refusal.text, lambda _: farewell)
            return
        self._session = cast(FixSession, known or self._port.sessions.add(logon.record))
        if connection.tap is not None:
            connection.tap.belongs_to(logon.record.id)
        self._session.observe("in", fields.data)
        expected = 1 if logon.reset else self._session.record.next_incoming
        if logon.sequence < expected:
            # This client knows its session, and counts the Logout; so do we.
            text, short = too_low(expected, logon.sequence)
            self._session.answer(fields, "5", text_field(short))
            connection.outbox.send(self._session.streams[0].pending[-1])
            self._port.sessions.refuse(self._port.key, name, connection.peer, text)
            connection.close(text)
            return
        self._session.record.our_sub_id = logon.record.our_sub_id
        self._session.routes = Routes(self._session.record)
        self._reader = RequestReader(self._port.market, self._session, self._warn)
        validates = self._session.reading.dialect.dictionary is not None
        if self.takes_orders and self._session.record.protocol != "drop" and not validates:
            self._layouts = Layouts(connection, self._session, self._reader)
        self._swallowing = self._session.shared.swallows(self._session)
        connection.attach(self._session)
        self._accept(logon, fields)
        connection.count_received()

    def yield_session(self) -> None:
        """Give the session up to a new connection. Raises `LogonRefused` unless this one has been logged out."""
        if self._logout_s is None:
            raise LogonRefused(
                f"this session is already logged on, from {self._connection.peer}; use another SenderCompID or "
                "SenderSubID, since a TargetSubID does not tell sessions apart",
                "this session is already logged on; use another SenderCompID",
            )
        self._connection.close("logged out")

    def _accept(self, logon: Logon, fields: Fields) -> None:
        connection, session = self._connection, self._session
        if logon.reset:
            connection.in_turn(session.reset_numbers, "the client has reset its numbers")
            connection.next_incoming = 1
            self._gap, session.problem = Gap(), None
        self._heartbeat_s = logon.heartbeat_s
        due = logon.sequence == connection.next_incoming
        connection.next_incoming += due
        # With 789 each side resends unasked. Before FIX 4.4 our answer has no such tag, so we must still ask.
        telling = logon.next_expected is not None and "789" in session.version.logon_tags
        body = f"98=0\x01108={logon.heartbeat_s}\x01"
        # An engine that has not asked with 141 would start again on seeing it, and send its number 1 twice.
        body += "141=Y\x01" if fields.get("141") == "Y" and "141" in session.version.logon_tags else ""
        body += f"789={connection.next_incoming}\x01" if telling else ""
        body += f"1137={session.version.appl_ver_id}\x01" if session.version.appl_ver_id else ""
        self._answer(fields, "A", body, spared=True)
        if logon.next_expected is not None and not logon.reset and logon.next_expected < session.streams[0].last:
            self._resend(logon.next_expected, 0)  # which ends with a gap fill over our Logon
        if not due:
            self._hold(logon.sequence, None, ask=not telling)

    # Every later message

    def _on_message(self, fields: Message, shape: Shape) -> None:
        connection, kind = self._connection, fields["35"]
        try:
            sequence = read_number(fields, "34")
        except (KeyError, SessionReject):
            self._log_out_for(fields, f"{tag_label(34)} is missing or is not a number")
            return
        due = sequence == connection.next_incoming
        if self._logout_s is not None or kind == "5":
            self._on_logout(fields, shape, due)
        elif fault := self._checks.header_fault(self._session, fields):
            connection.next_incoming += due
            if isinstance(fault, SessionReject):
                self._reject(fields, fault)
                self._log_out_for(fields, fault.text, fault.short, wait=True)
            else:
                self._log_out_for(fields, fault, wait=True)
        elif (kind == "4" and fields.get("123") != "Y") or (kind == "A" and self._is_reset(fields)):
            self._process(fields, shape)  # these two pay no heed to their own numbers
        elif due:
            connection.next_incoming += 1
            self._process(fields, shape)
        elif sequence > connection.next_incoming:
            if kind == "2":
                self._process(fields, shape)
            self._hold(sequence, None if kind == "2" else fields.data)
        elif fields.get("43") == "Y":
            self._process(fields, shape, seen=kind != "2")
        elif kind == "2":
            self._process(fields, shape)
        else:
            self._log_out_for(fields, *too_low(connection.next_incoming, sequence))

    def _is_reset(self, logon: Fields) -> bool:
        is_first = logon["34"].lstrip("0") == "1" and logon.get("43") != "Y"
        return logon.get("141") == "Y" or (is_first and self._session.resets_on_logon)

    def _process(self, fields: Message, shape: Shape, seen: bool = False) -> None:
        """Check a message and act on it. One that has been `seen` is only checked."""
        if fields["35"] not in NOT_REQUESTS and self._swallowing:
            if not seen:
                self._connection.in_turn(self._session.swallow, fields.data)
            return
        try:
            self._checks.validate(self._session, fields, shape)
            if seen:
                return
            if fields["35"] in COMPLAINT_TYPES:
                self._on_complaint(fields)
            elif fields["35"] in _SESSION_TYPES:
                self._on_session_message(fields)
            else:
                self._connection.requests.append(self.read_request(fields, shape))
        except SessionReject as fault:
            self._reject(fields, fault, seen)
            if fault.why is RejectReason.SENDING_TIME:
                self._log_out_for(fields, fault.text, fault.short, wait=True)

    def _reject(self, fields: Fields, fault: SessionReject, seen: bool = False) -> None:
        session = self._session
        self._answer(fields, "3", reject_body(session.version, fields, fault))
        self._warn("message rejected", cause=fault.text)
        if fields["35"] == "D" and not seen and self.takes_orders and session.record.protocol != "drop":
            self._connection.in_turn(
                lambda: session.record_unreadable(self._port.market.now, fields, Refusal(fault.text))
            )

    # Gaps

    def _hold(self, sequence: int, message: bytes | None, ask: bool = True) -> None:
        gap, expected, limit = self._gap, self._connection.next_incoming, self._limits.out_of_order_messages
        if len(gap.held) >= limit:
            text = f"over {limit} messages wait for the missing {expected}; answer the Resend Request"
            self._log_out_for({}, text, f"over {limit} messages wait for the missing {expected}; resend it")
            return
        if gap.size > (most := self._limits.output_bytes):
            self._log_out_for({}, f"over {most} bytes wait for the missing {expected}; resend it")
            return
        gap.hold(sequence, message)
        if gap.is_new(expected):
            self._report_gap("a gap in the client's numbers", ask)

    def _report_gap(self, what: str, aloud: bool = True) -> None:
        expected = self._connection.next_incoming
        self._gap.asked(expected)
        self._session.problem = self._gap.explain(expected)
        if aloud:
            self._warn(what, cause=self._session.problem)
            self.request_resend(expected)

    def renumber(self, was_expected: int) -> Iterator[SessionStep]:
        expected = self._connection.next_incoming
        if expected < was_expected:  # what waits was numbered in another series
            self._gap = Gap()
        self._gap.skip_to(expected)
        return self._release_held()

    def request_resend(self, first: int) -> None:
        self._send("2", f"7={first}\x0116={self._session.version.infinity}\x01")

    def _release_held(self) -> Iterator[SessionStep]:
        connection = self._connection
        yield from connection.end_message()
        while connection.next_incoming in self._gap.held and self._logout_s is None and not connection.closing:
            message = self._gap.release(connection.next_incoming)
            connection.next_incoming += 1
            if message is not None:
                tags, values = fix.split(message)
                connection.requests.append(Source(message))
                self._process(Message(tags, values, message), self.shape_of(tags, values[2]))
            yield from connection.end_message()
        self._session.problem = self._gap.explain(connection.next_incoming) if self._gap.held else None

    # Session messages

    def _on_session_message(self, fields: Message) -> None:
        match fields["35"]:
            case "1":
                self._answer(fields, "0", f"112={fields['112']}\x01")
            case "2":
                self._on_resend_request(read_number(fields, "7"), read_number(fields, "16"))
            case "4":
                self._sequence_reset(read_number(fields, "36"))
            case "A" if self._is_reset(fields):
                try:
                    logon = check_logon(self._port, fields)
                    if logon.record.appl_ver_id != (own := self._session.version.appl_ver_id):
                        raise LogonRefused(f"DefaultApplVerID (1137) is {own} in this session")
                    self._accept(logon, fields)
                except LogonRefused as refusal:
                    self._log_out_for(fields, refusal.text, refusal.short)
            case "A":
                self._log_out_for(fields, "a second Logon: this connection is already logged on")

    def _on_resend_request(self, first: int, last: int) -> None:
        last = 0 if last == self._session.version.infinity else last
        if not 1 <= first <= (last or first):
            raise SessionReject(
                RejectReason.VALUE_INCORRECT, "7", f"Value is incorrect: {first} to {last} is not a range"
            )
        self._connection.in_turn(self._resend, first, last)

    def _resend(self, first: int, last: int) -> None:
        connection, sent = self._connection, self._session.streams[0].last
        if first <= sent:
            connection.outbox.send_later(
                self._session.resend(first, min(last or sent, sent), connection.ask_for_a_commit)
            )
        else:
            self._warn("nothing to resend", cause=f"asked for {first} on, but the latest message is {sent}")

    def _sequence_reset(self, new: int) -> None:
        connection = self._connection
        if new < connection.next_incoming:
            text = f"Value is incorrect: {tag_label(36)} cannot go back from {connection.next_incoming} to {new}"
            raise SessionReject(RejectReason.VALUE_INCORRECT, None, text, text.removeprefix("Value is incorrect: "))
        connection.next_incoming = new
        self._gap.skip_to(new)
        if not self._gap.held:
            self._session.problem = None

    def _on_complaint(self, fields: Fields) -> None:
        """Take a Reject, a Business Message Reject or a Don't Know Trade. To answer one could start an endless loop."""
        session = self._session
        what, details = describe_complaint(session, fields)
        session.complaints += 1
        session.complaint = f"{what.capitalize()}: " + "; ".join(f"{key} {text}" for key, text in details.items())
        self._warn(what, **details)

    # Logout and upkeep

    def _on_logout(self, fields: Message, shape: Shape, due: bool) -> None:
        """Take a Logout, or any message after ours. An order is not counted, so the client sends it again later."""
        kind = fields["35"]
        self._connection.next_incoming += due and kind in ("0", "1", "2", "5")
        if kind == "2":  # the standard lets a client fetch what it has missed before it confirms
            self._process(fields, shape)
        elif kind == "5":
            if self._logout_s is None:
                self._answer(fields, "5", spared=True)
            self._connection.close("logged out")

    def log_out(self, text: str, wait: bool, end_of_day: bool = False) -> None:
        self._log_out_for({}, text, wait=wait)

    def _log_out_for(self, request: Fields, text: str, short: str = "", wait: bool = False) -> None:
        if self._logout_s is None:
            self._logout_s, self._layouts = 0.0, None
            self._answer(request, "5", text_field(short or text), spared=True)
        if not wait:
            self._connection.close(text)

    def final_message(self, text: str) -> bytes:
        # A Logout would need a number that cannot be stored, and the client would count it.
        return b""

    def tick(self, seconds: float) -> None:
        session, patience_s = self._session, self._heartbeat_s + 1
        self._silent_s += seconds
        sent = session.streams[0].last
        self._idle_s, self._sent_before = self._idle_s + seconds if sent == self._sent_before else 0.0, sent
        if self._logout_s is not None:
            self._logout_s += seconds
            if self._logout_s > _LOGOUT_WAIT_S:
                self._connection.close("no answer to our Logout")
        elif self._gap.held and self._gap.is_overdue(self._connection.next_incoming, seconds):
            self._report_gap("no answer to our Resend Request, so we ask again")
        elif not self._heartbeat_s:
            pass
        elif self._silent_s > 2 * patience_s:
            self.log_out(f"nothing received for {2 * patience_s} s, and no answer to a Test Request", wait=False)
        elif self._silent_s > patience_s and not self._tested:
            self._tested = True
            self.test_request(f"TEST{sent}")
        elif self._idle_s + 2 * seconds >= self._heartbeat_s and not self._tested:
            self._send("0")

    def test_request(self, token: str) -> None:
        self._send("1", f"112={token}\x01")
