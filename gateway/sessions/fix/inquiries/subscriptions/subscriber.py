"""One connection's subscriptions, and the work of bringing them up to date."""

from collections.abc import Iterator
from typing import Any, cast

from bzxsim.wire import fix
from feeds.slices import Sliced
from gateway.sessions.connection import Connection
from gateway.sessions.fix.inquiries.subscriptions.levels import Page
from gateway.sessions.fix.inquiries.subscriptions.sources import BACKLOG, Source, UpdateLog
from gateway.sessions.fix.inquiries.subscriptions.watches import Messages, Watch
from gateway.sessions.fix.session import PLACEHOLDER, FixSession

AWAITED_BYTES = 4_000_000  # of one round; a POST does not wait for more
ITEM_BYTES = 100  # what a level, a trade or a status that is kept for a subscriber counts for
_LOGGED_BYTES = 16_384  # the session's log keeps its last messages by number, whatever their size


class Follower:
    """A subscriber's hold on one source. It has a log of its own, so nobody else pays for its lateness."""

    def __init__(self, subscriber: "Subscriber", source: Source[Any, Any]) -> None:
        self.subscriber, self.source = subscriber, source
        self.watches: dict[Watch[Any, Any], bool] = {}  # and whether each has had its first messages
        self.log: UpdateLog[Any] = UpdateLog(source.log.end)
        self.changes = 0

    def read(self, kinds: frozenset[str]) -> Sliced[Any]:
        state = yield from self.source.read(kinds)
        if self.source.fault is not None:
            raise RuntimeError("a subscription's source has failed") from self.source.fault
        self.copy_news()
        return state

    def copy_news(self) -> None:
        news = self.source.log.since(self.log.end)
        self.log.items += news
        self.subscriber.kept += len(news)

    def forget_before(self, place: int) -> None:
        self.subscriber.kept -= max(0, place - self.log.first)
        self.log.forget_before(place)

    def skip(self) -> None:
        self.forget_before(self.log.end - BACKLOG)

    def forget_what_is_sent(self) -> None:
        self.forget_before(min((watch.place for watch in self.watches), default=self.log.end))


class Subscriber:
    """It is brought up to date in rounds. In one, all its watches of a source that has changed see the same state."""

    def __init__(self, session: FixSession) -> None:
        self.session, self.connection = session, cast(Connection, session.connection)
        self.requests: dict[tuple[str, str], list[tuple[Follower, Watch[Any, Any]]]] = {}
        self.followers: dict[Source[Any, Any], Follower] = {}
        self.count = 0  # of its subscriptions
        self.kept = 0  # the items in its followers' logs, and the levels in `_pages`
        self._pages: set[Page] = set()  # those that it was first shown while behind, which no round has replaced
        self._changed: dict[Follower, int] = {}  # each with the number of the first change that it lacks
        self._round: Iterator[None] | None = None
        self._round_since = self._round_bytes = 0

    def is_reading(self) -> bool:
        return not self.connection.outbox.is_backed_up()

    def is_behind(self) -> bool:
        return self._round is not None or bool(self._changed)

    def is_awaited(self, change: int) -> bool:
        """Whether it lacks this change or an earlier one, and is worth waiting for."""
        since = next(iter(self._changed.values()), change + 1) if self._round is None else self._round_since
        return since <= change and self._round_bytes <= AWAITED_BYTES and self.is_reading()

    def hear(self, follower: Follower, change: int) -> None:
        """Note that a source has changed."""
        follower.changes += 1
        follower.copy_news()
        if not follower.watches:
            follower.forget_what_is_sent()
            return
        self._changed.setdefault(follower, change)
        if self._round is not None:  # a long round may fill the socket of a client that does read
            self._check_memory()
        elif not self.is_reading():
            follower.skip()
            self._check_memory()

    def _check_memory(self) -> None:
        limit = self.session.shared.settings.limits.output_bytes
        room = (limit - self.connection.outbox.waiting_bytes) // ITEM_BYTES
        for follower in self.followers.values() if self.kept > room else ():
            follower.skip()
        if self.kept > room:
            self.connection.abort(f"the client is behind: over {limit} bytes of market data wait for it")

    def answer(self, follower: Follower, watch: Watch[Any, Any], lasting: bool) -> Sliced[bool]:
        """Send a watch's first messages. Returns whether its source has changed since the state that they show."""
        state = yield from follower.read(watch.scope.kinds)
        watch.place, changes, follower.watches[watch] = follower.log.end, follower.changes, False
        yield from self._send(follower, watch, watch.first_messages(state))
        follower.watches[watch] = True
        if lasting and self.is_behind():
            fresh = set(watch.pages()) - self._pages
            self._pages |= fresh
            self.kept += sum(len(page.levels) for page in fresh)
            self._check_memory()
        return follower.changes != changes

    def step(self) -> None:
        """Do a little of the present round, or of a new one."""
        if self._round is None:
            changed, self._changed = self._changed, {}
            self._round, self._round_since = self._bring_up_to_date(changed), next(iter(changed.values()))
        if next(self._round, True) is not None:
            self.kept -= sum(len(page.levels) for page in self._pages)
            self._round, self._round_bytes, self._pages = None, 0, set()

    def _bring_up_to_date(self, followers: dict[Follower, int]) -> Sliced[None]:
        for follower in followers:
            if watches := [watch for watch, begun in follower.watches.items() if begun]:
                state = yield from follower.read(frozenset().union(*{watch.scope.kinds for watch in watches}))
                news: UpdateLog[Any] = UpdateLog(follower.log.first)
                news.items += follower.log.items
                for watch in watches:
                    place, watch.place = watch.place, news.end
                    messages = watch.updates(state, news.since(place), max(0, news.first - place))
                    size = yield from self._send(follower, watch, messages)
                    self._round_bytes += size
                    yield
                follower.forget_what_is_sent()

    def _send(self, follower: Follower, watch: Watch[Any, Any], messages: Messages) -> Sliced[int]:
        """Returns the number of bytes."""
        session, size = self.session, 0
        for number, message in enumerate(messages):
            if watch not in follower.watches or self.connection.ended:
                break
            if message is not None:
                pending = session.streams[0].pending
                place, size = len(pending), size + len(message[1])
                session.send(*message, False, watch.route)
                if len(pending) > place:  # or else its dialect could not say it
                    pending[place] = PLACEHOLDER  # market data is never resent
                    _abridge_log(session)
            if number or message is None:
                yield
        return size

    def drop(self, follower: Follower) -> None:
        follower.watches.clear()
        follower.forget_what_is_sent()
        self._changed.pop(follower, None)
        del self.followers[follower.source]

    def end(self) -> None:
        """Let go of every book now, and not when the collector finds the cycles."""
        self._round, self._pages, self.requests = None, set(), {}


def _abridge_log(session: FixSession) -> None:
    """Keep only the head of a long snapshot. It still has its number, or the review would see a gap."""
    number, time, way, message = session.traffic[-1]
    if len(message) > _LOGGED_BYTES and (entries := message.find(b"\x01268=")) > 0:
        head = message[message.index(b"35=") : entries].decode("latin-1")
        text = f"{head}\x0158=the log leaves out the entries of these {len(message)} bytes\x01"
        session.traffic[-1] = number, time, way, fix.frame(session.record.begin_string, text)
