"""TOP over TCP: a logon, a spin if it is asked for, and the updates from then on."""

import asyncio
import contextlib
from collections.abc import Iterator, Sequence
from time import monotonic

from bzxsim.wire import Wire, WireError, soup, top
from bzxsim.wire import messages as m
from engine.view import MarketView
from feeds.extra import top_lines
from feeds.extra.top import Top
from feeds.publishers.subscriptions import StreamServer, Subscription
from feeds.slices import parts
from feeds.tcp import LoginPolicy, SubscriberRefused, read_some, wait_for_a_turn, write

_ACCEPTED = top.LOGON_ACCEPTED.encode(m.LogonAccepted()) + b"\n"
_REJECTED = top.LOGON_REJECTED.encode(m.LogonRejected("A")) + b"\n"
_HEARTBEAT = top.SERVER_HEARTBEAT.encode(m.ServerHeartbeat()) + b"\n"
_SPIN_DONE = top.SPIN_DONE.encode(m.SpinDone()) + b"\n"
_CLIENT_HEARTBEAT = top.CLIENT_HEARTBEAT.encode(m.ClientHeartbeat())


class _Subscription(Subscription):
    def __init__(self, source: Top, spin: bool, writer: asyncio.StreamWriter) -> None:
        session = source.feed.current
        super().__init__(session, session.stream.length + 1, writer)
        self.joined_at = source.milliseconds  # until it has been told the time
        self.spin: Iterator[Sequence[str]] | None = parts(list(source.table.rows)) if spin else None
        self.sent_at = self.heard_at = monotonic()

    def with_the_time(self, updates: bytes) -> bytes:
        """A subscriber may join after the Seconds and Milliseconds that its first update falls in."""
        joined_at, self.joined_at = self.joined_at, None
        if joined_at is None:
            return updates
        seconds, milliseconds = top_lines.clock(joined_at, None).encode().splitlines(keepends=True)
        first = top.TABLE.layout_of(updates)
        if first in (top.SECONDS, top.TIME_REFERENCE):
            return updates
        return seconds + (b"" if first is top.MILLISECONDS else milliseconds) + updates


class TopServer(StreamServer):
    def __init__(self, source: Top, market: MarketView, policy: LoginPolicy) -> None:
        super().__init__(source.feed, policy)
        self._top, self._market = source, market

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            logon = await self._read_logon(reader)
        except (SubscriberRefused, WireError):
            await write(writer, _REJECTED)
            raise
        subscription = _Subscription(self._top, logon.spin, writer)
        with self.subscribed(subscription):
            await write(writer, _ACCEPTED + self._time_reference())
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._publish(subscription))
                tasks.create_task(self._keep_alive(subscription))
                with contextlib.suppress(EOFError):
                    while await read_some(reader, None):
                        subscription.heard_at = monotonic()
                subscription.finish()

    async def _read_logon(self, reader: asyncio.StreamReader) -> m.TopLogon:
        framer = soup.Framer()
        lines: list[bytes] = []
        async with asyncio.timeout(self.policy.login_timeout_s):
            while not lines:
                lines = framer.feed(await read_some(reader, top.SILENCE_S))
                lines = [line for line in lines if line not in (b"", _CLIENT_HEARTBEAT)]
        if top.TABLE.layout_of(line := lines[0]) is not top.LOGON or len(line) != top.LOGON.length:
            raise WireError(f"expected a Logon, L and 17 characters, not {line[:1]!r} and {len(line) - 1}")
        try:
            logon = top.LOGON.decode(line.decode("latin-1"))
        except ValueError as error:  # its text must not reach the log, since it has the password
            raise WireError(f"the Logon's spin flag is wrong: {error}") from None
        assert isinstance(logon, m.TopLogon)
        if not self.policy.admits(logon.username, logon.password):
            raise SubscriberRefused(logon.username, "no account has this username and password")
        return logon

    def _time_reference(self) -> bytes:
        day = self._market.day
        if self._top.wire < Wire.Y2026:
            return b""
        return f"{top_lines.time_reference(min(self._market.now, day.end), day)}\n".encode()

    async def _publish(self, subscription: _Subscription) -> None:
        stream = subscription.session.stream
        while True:
            subscription.wakeup.clear()
            if subscription.is_finished() and subscription.spin is None:
                raise EOFError
            updates = stream.read(subscription.next)
            if not updates and subscription.next <= stream.stored:
                raise EOFError  # they are no longer kept
            subscription.next += len(updates)
            data = subscription.with_the_time(b"".join(updates)) if updates else b""
            # A row is spun only when every update that it includes is stored and sent.
            if subscription.spin is not None and subscription.next > stream.stored and not stream.pending:
                data += self._spin(subscription, next(subscription.spin, None))
            elif not data:
                subscription.replaying = False
                await subscription.wakeup.wait()
                continue
            if data:
                subscription.sent_at = monotonic()
                await write(subscription.writer, data)
            if subscription.spin is not None or subscription.next <= stream.stored:
                await wait_for_a_turn()

    def _spin(self, subscription: _Subscription, symbols: Sequence[str] | None) -> bytes:
        if symbols is None:
            subscription.spin = None
            return _SPIN_DONE
        rows, midnight, wire = self._top.table.rows, self._top.midnight, self._top.wire
        quoted = ((symbol, row) for symbol in symbols if (row := rows.get(symbol)) is not None and row.quoted_at)
        return "".join([f"{top_lines.spin(*each, midnight, wire)}\n" for each in quoted]).encode()

    async def _keep_alive(self, subscription: _Subscription) -> None:
        writer = subscription.writer
        while True:
            due = min(subscription.sent_at + top.HEARTBEAT_S, subscription.heard_at + top.SILENCE_S)
            await asyncio.sleep(due - monotonic())
            if due >= subscription.heard_at + top.SILENCE_S:
                raise TimeoutError
            now = monotonic()
            subscription.heard_at += max(0, now - due)  # time for which we were stalled is not its silence
            backed_up = subscription.note_progress()
            if due >= subscription.sent_at + top.HEARTBEAT_S:
                subscription.sent_at = now
                if not backed_up:
                    await write(writer, _HEARTBEAT)
