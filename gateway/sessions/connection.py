"""The asyncio shell around an order-entry protocol: it reads fairly, and puts what it has read on the queue."""

import asyncio
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, ParamSpec, Protocol, cast

import structlog

from engine.view import MarketView
from feeds.lingering_transport import peer_of
from feeds.slices import Slice, Sliced
from gateway.intake.queue import RequestQueue
from gateway.intake.requests import InboundBatch, Request, SessionStep
from gateway.sessions.fix_log.tap import Tap
from gateway.sessions.outbox import Outbox
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.session import Session
from gateway.sessions.subscription_requests import SubscriptionRequest
from gateway.settings.model import Settings

log = structlog.get_logger()

P = ParamSpec("P")

_TURN_BYTES = 16_384  # what one client may have handled before the others get their turn


class Subscribable(Protocol):
    def take(self, session: Session, subscription: SubscriptionRequest) -> Sliced[None] | None:
        """Answer a request, and begin or end its subscription. Only the engine task may call this."""


class PortContext(NamedTuple):
    """All that a connection knows of the exchange."""

    key: str
    settings: Settings
    queue: RequestQueue
    market: MarketView
    sessions: SessionRegistry
    subscriptions: Subscribable
    connections: set["Connection"]


class Acceptor(Protocol):
    """A protocol's state machine. It has no socket and no timer."""

    def receive(self, data: bytes) -> Iterator[SessionStep]:
        """Read bytes from the socket. Yields any step, such as a logon, that must be done before the rest is read."""

    def tick(self, seconds: float) -> None: ...

    def log_out(self, text: str, wait: bool, end_of_day: bool = False) -> None: ...

    def renumber(self, was_expected: int) -> Iterator[SessionStep]:
        """The next incoming number has been set by hand. Read on, if anything waited for it."""

    def final_message(self, text: str) -> bytes:
        """The final message of a connection that is cut with no sequence number to spend."""


class Connection(asyncio.Protocol):
    """A client's socket. It has one read on the queue at a time, so a flood gets no more turns than others."""

    def __init__(self, port: PortContext, accept: Callable[["Connection"], Acceptor]) -> None:
        self.port = port
        self.session: Session | None = None
        self.peer = self.owner = ""
        self.next_incoming = 1  # ahead of the session's stored number by what is on the queue
        self.closing = False  # nothing more is read
        self.ended = False  # and nothing more is done
        self.requests: list[Request] = []  # the inbound batch that is being put together
        self.tap: Tap | None = None  # a FIX acceptor sets it, if there is a log
        self.acceptor = accept(self)
        self._queued: list[list[Request]] = []
        self._gathering = self._paused = self._client_done = False
        self._unread = b""
        self._unserved = 0
        self._kept_waiting = False  # whether a read has been unserved since the last tick
        self._reading = Slice()
        self._age_s = 0.0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        port, limits = self.port, self.port.settings.limits
        self._transport = cast(asyncio.Transport, transport)
        self.outbox = Outbox(self._transport, port.sessions.shared.unreleased, limits.output_bytes, self.abort)
        if self.tap is not None:
            self.outbox.write = partial(self._write_and_log, self.tap)
        self.peer = peer_of(transport)
        if len(port.connections) >= limits.connections:
            self.refuse("", f"the port has its limit of {limits.connections} connections", self.acceptor.final_message)
        port.connections.add(self)

    def _write_and_log(self, tap: Tap, data: bytes) -> None:
        tap.went(data)  # first, so that a client finds in the log whatever it has received
        self._transport.write(data)

    def connection_lost(self, error: Exception | None) -> None:
        self.port.connections.discard(self)
        self.outbox.discard()
        self._gather(partial(self.close, "the client closed the connection"))

    def eof_received(self) -> bool:
        """The client has closed its side. All that it has sent is still done and answered."""
        self._client_done = True
        if not self._paused:
            self._gather(partial(self.close, "the client closed the connection"))
        return True

    def pause_writing(self) -> None:
        self.outbox.pause()

    def resume_writing(self) -> None:
        self.outbox.resume()

    # Reading

    def data_received(self, data: bytes) -> None:
        if self.closing:
            return
        if self._unserved or self._paused or len(data) > _TURN_BYTES:
            self._unread += data
            if not (self._unserved or self._paused):
                self._read_on()
            self._pause()
        else:
            self._read(self.acceptor.receive(data))

    def _read(self, reading: Iterator[SessionStep]) -> None:
        self.port.sessions.shared.wall.read_now()
        self._gathering = True
        self._reading.begin()
        try:
            if (step := next(reading, None)) is not None:
                self.requests += step, partial(self._read, reading)
                self._pause()
        finally:
            self.count_received()
            self._deliver()

    def _gather(self, work: Callable[[], None]) -> None:
        self._gathering = True
        work()
        self._deliver()

    def _deliver(self) -> None:
        self._gathering = False
        if self.requests:
            inbound, self.requests = InboundBatch(self, self.requests), []
            self._unserved += 1
            self._queued.append(inbound.requests)
            if not self.port.queue.put(inbound):
                self._pause()

    def served(self) -> None:
        self._unserved -= 1
        self._kept_waiting = False
        if not self._unserved:
            self._queued.clear()
            if self._paused:
                asyncio.get_running_loop().call_soon(self._read_on)

    def _read_on(self) -> None:
        while not self._unserved and self._unread and not self.closing:
            turn, self._unread = self._unread[:_TURN_BYTES], self._unread[_TURN_BYTES:]
            self._read(self.acceptor.receive(turn))
            if self._unread and not self._unserved:  # it held no request, but has had its turn
                asyncio.get_running_loop().call_soon(self._read_on)
                return
        if self._paused and not self._unserved and not self._transport.is_closing():
            self._paused = False
            self._transport.resume_reading()
            if self._client_done:
                self.eof_received()

    def _pause(self) -> None:
        if not self._paused and not self._transport.is_closing():
            self._paused = True
            self._transport.pause_reading()

    def in_turn(self, step: Callable[P, object], *arguments: P.args, **options: P.kwargs) -> None:
        """Run a step after all that this connection has asked for so far: at once, if the engine task calls."""
        if self._gathering:
            self.requests.append(partial(step, *arguments, **options))
        else:
            step(*arguments, **options)

    def ask_for_a_commit(self) -> None:
        """Have what has changed between two batches stored."""
        self._gather(partial(self.in_turn, lambda: None))

    def expect(self, number: int) -> None:
        """Set the next incoming number. What has been read already is still done, but no longer counts."""
        for requests in self._queued:
            requests[:] = [number if type(request) is int else request for request in requests]
        was_expected, self.next_incoming = self.next_incoming, number
        if not self.closing:
            self._read(self.acceptor.renumber(was_expected))

    def count_received(self) -> None:
        """Queue the next incoming number behind its messages' requests, so it is never stored before their effect."""
        if self.session is None:
            return
        if self._gathering:
            self.requests.append(self.next_incoming)
        else:
            self.session.received(self.next_incoming)

    def end_message(self) -> Iterator[SessionStep]:
        """Count a message. If reading has had its slice, the step that is yielded leaves the rest for a later turn."""
        self.count_received()
        if self._reading.is_over():
            yield lambda: None

    def tick(self, seconds: float) -> None:
        self._age_s += seconds
        limit_s = self.port.settings.limits.logon_seconds
        if self.closing or self._kept_waiting:  # while we read nothing, silence is not the client's
            return
        self._kept_waiting = self._unserved > 0
        if self.session is not None:
            self._gather(partial(self.acceptor.tick, seconds))
        elif self._age_s > limit_s:
            self.refuse("", f"no complete logon within {limit_s:g} s")

    # Beginning and ending

    def logging_on(self, session_id: str, log_on: SessionStep) -> Sliced[None]:
        """Log on behind the session's last connection, if its client has left and only its requests are unfinished."""
        session = self.port.sessions.by_id.get(session_id)
        if session is not None and isinstance(last := session.connection, Connection):
            yield from self.port.queue.turn.wait_while(lambda: not last.ended and (last.closing or last._client_done))
        log_on()

    def attach(self, session: Session) -> None:
        self.session, self.owner, self.next_incoming = session, session.record.id, session.record.next_incoming
        self.port.sessions.attach(session, self)

    def log_out(self, text: str, wait: bool, end_of_day: bool = False) -> None:
        self.acceptor.log_out(text, wait, end_of_day)

    def refuse(self, name: str, reason: str, farewell: Callable[[str], bytes] | None = None) -> None:
        """End a connection that has no session, so there is nothing to store first."""
        self.port.sessions.refuse(self.port.key, name, self.peer, reason)
        self._end(reason)
        if farewell is not None and not self._transport.is_closing():
            self.outbox.write(farewell(reason))
        self._transport.close()

    def close(self, why: str) -> None:
        """Close the connection after everything that has been asked for and sent so far."""
        if not self.ended:
            self.closing = True
            self.in_turn(self.outbox.close)
            self.in_turn(self._end, why)

    def fail(self) -> None:
        log.error("internal error", port=self.port.key, peer=self.peer, exc_info=True)
        self.close("an internal error; the exchange's log has the details")

    def abort(self, why: str, silently: bool = False) -> None:
        """Cut the connection now. What has not left is recovered by resend or replay."""
        log.warning("connection cut", port=self.port.key, peer=self.peer, cause=why)
        self.outbox.discard()
        if not (silently or self._transport.is_closing() or self._transport.get_write_buffer_size()):
            self._transport.write(self.acceptor.final_message(why))
        self._end(why)
        self._transport.abort()

    def _end(self, why: str) -> None:
        self.closing = self.ended = True
        if self.tap is not None:
            self.tap.end()
        session, self.session = self.session, None
        if session is not None:
            self.port.sessions.detach(session, why)
