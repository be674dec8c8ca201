"""A feed over SOUP 2.0, with replay from any sequence number."""

import asyncio
import contextlib
from collections.abc import Callable

from bzxsim.wire import soup
from feeds.feed import Feed, FeedSession, Unsequenced
from feeds.lingering_transport import wind_down
from feeds.stream import CHUNK
from feeds.tcp import LoginPolicy, SubscriberRefused, TcpServer, read_some, wait_for_a_turn, write

AWAITED_REPLAY = 10_000  # messages; a POST does not wait for a subscriber that has more of the past to catch up on


class _Subscription:
    def __init__(self, session: FeedSession, first: int, writer: asyncio.StreamWriter) -> None:
        self.session, self.next, self.writer = session, first, writer
        self.wakeup = asyncio.Event()
        self.notices = Unsequenced()
        self.replaying = True  # since its login, or since it was seen not to read
        self.quiet = True
        self.last: int | None = None  # for a subscriber that has shut its own half: what had been sent by then

    def is_far_behind(self) -> bool:
        return self.replaying and self.session.stream.stored - self.next >= AWAITED_REPLAY

    def behind(self, last: int) -> bool:
        """Whether there is more to send up to `last`, and room to send it."""
        waiting = self.next <= last or (bool(self.notices) and self.next > self.session.stream.stored)
        return waiting and not self.writer.is_closing() and not self.writer.transport.get_write_buffer_size()


class SoupServer(TcpServer):
    def __init__(self, feed: Feed, policy: LoginPolicy) -> None:
        super().__init__(feed.key, policy)
        self._feed = feed
        self._subscriptions: set[_Subscription] = set()

    def sent_check(self) -> Callable[[], bool]:
        goals = [(each, each.session.stream.stored) for each in self._subscriptions if not each.is_far_behind()]
        return lambda: not any(subscription.behind(last) for subscription, last in goals)

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        framer = soup.Framer()
        packets: list[bytes] = []
        async with asyncio.timeout(self.policy.login_timeout_s):
            while not packets:
                packets = [p for p in framer.feed(await read_some(reader, None)) if p[:1] not in b"+R"]
        subscription = self._log_in(soup.LoginRequest.decode(packets.pop(0)), writer)
        self._subscriptions.add(subscription)
        self._feed.listeners[subscription.wakeup] = subscription.notices
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._publish(subscription))
                tasks.create_task(self._keep_alive(subscription))
                with contextlib.suppress(EOFError):
                    while b"O" not in packets:
                        packets = framer.feed(await read_some(reader, self.policy.silence_timeout_s))
                if b"O" in packets:
                    raise EOFError
                subscription.last = subscription.session.stream.stored
                subscription.wakeup.set()
        finally:
            self._subscriptions.remove(subscription)
            del self._feed.listeners[subscription.wakeup]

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
            if subscription.last is not None and subscription.next > subscription.last and not session.ended:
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
            subscription.replaying |= writer.transport.get_write_buffer_size() > 0
            if subscription.session.ended:
                wind_down(writer.transport)
            if writer.is_closing():
                raise EOFError
            if idle >= 4 and not writer.transport.get_write_buffer_size():
                idle = 0
                writer.write(soup.SERVER_HEARTBEAT)
