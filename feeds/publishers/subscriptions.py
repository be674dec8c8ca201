"""The subscribers of a TCP feed. Each is only a place in the feed's stream, so a slow one costs no memory."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator

from feeds.feed import Feed, FeedSession, Unsequenced
from feeds.tcp import LoginPolicy, TcpServer

AWAITED_REPLAY = 10_000  # messages; a POST does not wait for a subscriber that has more of the past to catch up on


class Subscription:
    def __init__(self, session: FeedSession, first: int, writer: asyncio.StreamWriter) -> None:
        self.session, self.next, self.writer = session, first, writer
        self.wakeup = asyncio.Event()
        self.notices = Unsequenced()
        self.replaying = True  # since its login, or since it was seen not to read
        self.last: int | None = None  # for a subscriber that has shut its own half: what had been sent by then

    def is_far_behind(self) -> bool:
        return self.replaying and self.session.stream.stored - self.next >= AWAITED_REPLAY

    def behind(self, last: int) -> bool:
        """Whether there is more to send up to `last`, and room to send it."""
        waiting = self.next <= last or (bool(self.notices) and self.next > self.session.stream.stored)
        return waiting and not self.writer.is_closing() and not self.writer.transport.get_write_buffer_size()

    def note_progress(self) -> bool:
        """Returns whether it is backed up. Raises `EOFError` if its connection has ended."""
        if self.writer.is_closing():
            raise EOFError
        backed_up = self.writer.transport.get_write_buffer_size() > 0
        self.replaying |= backed_up
        return backed_up

    def finish(self) -> None:
        """It has shut its own half. It still gets what is stored by now."""
        self.last = self.session.stream.stored
        self.wakeup.set()

    def is_finished(self) -> bool:
        return self.last is not None and self.next > self.last


class StreamServer(TcpServer):
    def __init__(self, feed: Feed, policy: LoginPolicy) -> None:
        super().__init__(feed.key, policy)
        self._feed = feed
        self._subscriptions: set[Subscription] = set()

    def sent_check(self) -> Callable[[], bool]:
        goals = [(each, each.session.stream.stored) for each in self._subscriptions if not each.is_far_behind()]
        return lambda: not any(subscription.behind(last) for subscription, last in goals)

    @contextlib.contextmanager
    def subscribed(self, subscription: Subscription) -> Iterator[None]:
        self._subscriptions.add(subscription)
        self._feed.listeners[subscription.wakeup] = subscription.notices
        try:
            yield
        finally:
            self._subscriptions.remove(subscription)
            del self._feed.listeners[subscription.wakeup]
