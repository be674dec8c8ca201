"""A feed over SOUP 2.0, with replay from any sequence number."""

import asyncio
import contextlib

from bzxsim.wire import soup
from feeds.lingering_transport import wind_down
from feeds.publishers.subscriptions import StreamServer, Subscription
from feeds.stream import CHUNK
from feeds.tcp import SubscriberRefused, read_some, wait_for_a_turn, write


class _Subscription(Subscription):
    quiet = True


class SoupServer(StreamServer):
    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        framer = soup.Framer()
        packets: list[bytes] = []
        async with asyncio.timeout(self.policy.login_timeout_s):
            while not packets:
                packets = [p for p in framer.feed(await read_some(reader, None)) if p[:1] not in b"+R"]
        subscription = self._log_in(soup.LoginRequest.decode(packets.pop(0)), writer)
        with self.subscribed(subscription):
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._publish(subscription))
                tasks.create_task(self._keep_alive(subscription))
                with contextlib.suppress(EOFError):
                    while b"O" not in packets:
                        packets = framer.feed(await read_some(reader, self.policy.silence_timeout_s))
                if b"O" in packets:
                    raise EOFError
                subscription.finish()

    def _log_in(self, login: soup.LoginRequest, writer: asyncio.StreamWriter) -> _Subscription:
        session = self._feed.current
        if not self.policy.admits(login.username, login.password):
            writer.write(soup.NOT_AUTHORIZED)
            raise SubscriberRefused(login.username, "no account has this username and password")
        if login.session not in ("", session.label):
            writer.write(soup.SESSION_UNAVAILABLE)
            raise SubscriberRefused(
                login.username, f"the session is {session.label}; leave it blank for the current one"
            )
        first = login.sequence or max(1, session.stream.stored)
        writer.write(soup.LoginAccepted(session.label, first).encode())
        return _Subscription(session, first, writer)

    async def _publish(self, subscription: _Subscription) -> None:
        session, writer = subscription.session, subscription.writer
        while True:
            subscription.wakeup.clear()
            if subscription.is_finished() and not session.ended:
                raise EOFError
            if messages := session.stream.read(subscription.next):
                subscription.next += len(messages)
                data = soup.sequenced(messages)
            elif subscription.notices:
                data = b"".join(subscription.notices.take(CHUNK))
            elif subscription.next <= session.stream.stored:
                raise EOFError  # this session's history is no longer kept
            elif session.ended:
                break
            else:
                subscription.replaying = False
                await subscription.wakeup.wait()
                continue
            subscription.quiet = False
            await write(writer, data)
            if subscription.notices or subscription.next <= session.stream.stored:
                await wait_for_a_turn()
        await write(writer, soup.END_OF_SESSION)
        # Staying until the next session begins spares a subscriber from reconnecting to this one.
        while self._feed.current is session and subscription.last is None:
            await subscription.wakeup.wait()
            subscription.wakeup.clear()
            subscription.notices.take(len(subscription.notices))
        raise EOFError

    async def _keep_alive(self, subscription: _Subscription) -> None:
        idle = 0
        while True:
            await asyncio.sleep(0.25)
            idle, subscription.quiet = (idle + 1) * subscription.quiet, True
            writer = subscription.writer
            backed_up = subscription.note_progress()
            if subscription.session.ended:
                wind_down(writer.transport)
            if idle >= 4 and not backed_up:
                idle = 0
                writer.write(soup.SERVER_HEARTBEAT)
