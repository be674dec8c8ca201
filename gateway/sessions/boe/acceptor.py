"""The BOE session layer, for one connection: login, replay, heartbeats and logout."""

from collections.abc import Iterator
from functools import partial
from typing import cast

from bzxsim.wire import WireError, boe
from bzxsim.wire.boe import Type
from engine.values.reasons import Reason, Refusal
from gateway.intake.requests import Request, SessionStep
from gateway.sessions.boe import requests
from gateway.sessions.boe.login import LoginRefused, check_login
from gateway.sessions.boe.session import BoeSession
from gateway.sessions.connection import Connection
from gateway.sessions.record import SessionRecord
from gateway.sessions.session import session_id

HEARTBEAT_S = 1
SILENCE_S = 5

_CLIENT_HEARTBEAT = int(Type.CLIENT_HEARTBEAT)
_header = boe.HEADER.unpack_from


class BoeAcceptor:
    """An order port. Another kind of port has its own `protocol`, `request_types` and `read_request`."""

    protocol = "boe"
    request_types: frozenset[int] = requests.REQUESTS
    _session: BoeSession

    def __init__(self, connection: Connection) -> None:
        self._connection, self._port = connection, connection.port
        self._framer = boe.Framer(self._port.settings.limits.message_bytes)
        self._silent_s = self._idle_s = 0.0
        self._sent_before = 0
        self._too_early: Refusal | None = None  # set while a replay is running

    def receive(self, data: bytes) -> Iterator[SessionStep]:
        connection = self._connection
        self._silent_s = 0.0
        try:
            for message in self._framer.feed(data):
                if connection.closing:
                    return
                if connection.session is None:
                    yield self._on_first_message(message)
                else:
                    self._on_message(message)
        except WireError as error:
            if connection.session is not None:
                self._end("!", str(error), connection.next_incoming)
            elif not connection.closing:
                connection.refuse("", str(error), lambda text: _refusal("M", text))

    def _on_first_message(self, message: bytes) -> SessionStep:
        if message[4] != Type.LOGIN_REQUEST:
            version = " (BOE version 1 is not supported)" if message[4] == 0x01 else ""
            raise WireError(f"expected Login Request, not 0x{message[4]:02X}{version}")
        login = boe.LoginRequest.decode(message)
        key = session_id(self.protocol, login.username, login.session_sub_id)
        log_in = partial(self._log_in, key, message, login, boe.Groups.decode(login.groups))
        return partial(self._connection.logging_on, key, log_in)

    def _log_in(self, key: str, message: bytes, login: boe.LoginRequest, groups: boe.Groups) -> None:
        existing = cast(BoeSession | None, self._port.sessions.by_id.get(key))
        try:
            check_login(self._port, login, groups, existing)
        except LoginRefused as refused:
            status = refused.status
            self._connection.refuse(login.username, refused.text, lambda text: _refusal(status, text))
            return
        record = SessionRecord(key, self.protocol, login.username, login.session_sub_id)
        session = self._session = existing or cast(BoeSession, self._port.sessions.add(record))
        session.choose_return_fields(groups.bitfields)
        session.observe("in", message)
        self._connection.attach(session)
        latest, skip = session.latest(), groups.no_unspecified_unit_replay
        response = boe.LoginResponse(
            "A", "Login Accepted", skip, session.record.next_incoming - 1, latest, login.groups
        )
        session.emit(None, response.encode(), spared=True)
        received = {unit: groups.units.get(unit, last if skip else 0) for unit, last in latest.items()}
        if spans := {unit: (received[unit] + 1, last) for unit, last in latest.items() if received[unit] < last}:
            self._too_early = Refusal("orders must wait for Replay Complete", Reason.DURING_REPLAY)
            session.note(f"replaying, by unit: {spans}")
            self._connection.outbox.send_later(self._replay(spans))
        session.emit(None, boe.frame(Type.REPLAY_COMPLETE), spared=True)

    def _replay(self, spans: dict[int, tuple[int, int]]) -> Iterator[bytes]:
        yield from self._session.replay(spans)
        self._too_early = None

    def read_request(self, message: bytes, refusal: Refusal | None) -> Request:
        """Read an order message, or raise `WireError`. With a `refusal`, the request is only rejected."""
        return requests.read_request(self._port.market, self._session, message, refusal)

    def _on_message(self, message: bytes) -> None:
        connection, code = self._connection, message[4]
        if code == _CLIENT_HEARTBEAT:
            return  # at one a second, they would crowd everything else out of the session's log
        connection.requests.append(message)
        if code in self.request_types:
            sequence = _header(message)[4]
            if 0 < sequence < connection.next_incoming:
                raise WireError(f"sequence {sequence} is not above the last, {connection.next_incoming - 1}")
            connection.requests.append(self.read_request(message, self._too_early))
            if sequence:
                connection.next_incoming = sequence + 1
            connection.requests.append(connection.next_incoming)
        elif code == Type.LOGOUT_REQUEST:
            self._end("U", "User", connection.next_incoming)
        else:
            raise WireError(f"message type 0x{code:02X} cannot be sent now")

    def _end(self, reason: str, text: str, next_incoming: int) -> None:
        self._connection.in_turn(self._send_logout, reason, text, next_incoming - 1)
        self._connection.close("logged out" if reason == "U" else text)

    def _send_logout(self, reason: str, text: str, last_received: int) -> None:
        self._session.emit(None, self._session.logout(reason, text, last_received), spared=True)

    def log_out(self, text: str, wait: bool, end_of_day: bool = False) -> None:
        # What is still on the queue will not be done, so the Logout must not count it.
        self._end("E" if end_of_day else "A", text, self._session.record.next_incoming)

    def renumber(self, was_expected: int) -> Iterator[SessionStep]:
        yield from ()  # BOE allows gaps, so nothing waits

    def final_message(self, text: str) -> bytes:
        if self._connection.session is None:
            return _refusal("D", text)
        # What the open batch holds is not stored, so it must not be claimed.
        return boe.Logout("A", text, 0, {}).encode()

    def tick(self, seconds: float) -> None:
        session = self._session
        self._silent_s += seconds
        sent = sum(stream.last for stream in session.streams)
        self._idle_s, self._sent_before = self._idle_s + seconds if sent == self._sent_before else 0.0, sent
        if self._silent_s > SILENCE_S:
            self._end("!", f"no heartbeat for {SILENCE_S} seconds", self._connection.next_incoming)
        elif self._idle_s >= HEARTBEAT_S:
            self._idle_s = 0.0
            self._connection.in_turn(session.transmit, boe.frame(Type.SERVER_HEARTBEAT))


def _refusal(status: str, text: str) -> bytes:
    return boe.LoginResponse(status, text, False, 0, {}).encode()
