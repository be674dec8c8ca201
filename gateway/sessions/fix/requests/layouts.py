"""A client lays out its requests in a few ways. Once one is known, a single pattern splits it and checks its header.

This only spares the session layer its work: the same readers make the request. Whatever is amiss or unusual is
declined before anything has changed, and goes the long way. `docs/performance.md` has the figure that justifies it.
"""

import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from operator import itemgetter

from msgspec import Struct

from bzxsim.wire.fix import DATA_LENGTH_TAGS, parse_timestamp
from engine.values.reasons import Refusal
from engine.values.terms import Pairs
from gateway.intake.requests import Request
from gateway.sessions.connection import Connection
from gateway.sessions.fix.dialect.echo import Repeated
from gateway.sessions.fix.logon import sending_time_fault
from gateway.sessions.fix.rejects import SessionReject
from gateway.sessions.fix.requests.orders import order_tags
from gateway.sessions.fix.requests.reader import RequestReader
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.shape import Shape
from gateway.settings.dialects.dialect import TagSet

SEEN_TO_LEARN = 20  # a pattern is slow to compile
_MOST_KNOWN, _MOST_COUNTED, _MOST_TAGS = 8, 64, 100
_TYPES = ("D", "F", "G")
_UNUSUAL = DATA_LENGTH_TAGS | {"43", "97"}  # PossDup and PossResend

_SEQUENCE, _ANYTHING = "[1-9][0-9]{0,15}", "[^\x01]++"


class _Layout(Struct, frozen=True):
    pattern: re.Pattern[str]
    tags: tuple[str, ...]  # of its groups; one that is only echoed has none
    header: Callable[[tuple[str, ...]], tuple[str, ...]]
    order: Callable[[tuple[str, ...]], tuple[str, ...]] | None  # only a New Order has one
    echo: Callable[[tuple[str, ...]], Repeated] | None
    shape: Shape


@lru_cache(maxsize=256)
def _layout(tags: tuple[str, ...], message_type: str, session_header: Pairs, shape: Shape, ignored: TagSet) -> _Layout:
    """Compile a layout. It captures only what is read, and leaves SenderCompID open so that sessions can share it."""
    by_tag = {tag: re.escape(value) for tag, value in (*session_header, ("35", message_type)) if value}
    by_tag["34"] = _SEQUENCE
    values = [by_tag.get(tag, _ANYTHING) for tag in tags]
    for at, entries in shape.echo.counts:
        values[at] = str(entries)
    wanted = ("49", "34", "52", *order_tags(shape)) if message_type == "D" else set(tags) - {"8", "9", "10", "56"}
    names = ["" if tag in ignored or tag not in wanted else tag for tag in tags]
    captured = sorted({at for at, name in enumerate(names) if name}.union(*shape.echo.parts))
    pattern = "".join(f"{tag}=({'' if at in captured else '?:'}{values[at]})\x01" for at, tag in enumerate(tags))
    read = tuple(names[at] for at in captured)
    places = {tag: place for place, tag in enumerate(read)}

    def picker(*picked: str) -> Callable[[tuple[str, ...]], tuple[str, ...]]:
        return itemgetter(*(places.get(tag, -1) for tag in picked))  # the last group is empty, for absent tags

    order = picker(*order_tags(shape)) if message_type == "D" else None
    echo = shape.echo.taker(tags, captured) if shape.echo.parts else None
    return _Layout(re.compile(f"{pattern}()"), read, picker("49", "34", "52"), order, echo, shape)


class Layouts:
    """The layouts that one connection has taught us, the newest first."""

    def __init__(self, connection: Connection, session: FixSession, reader: RequestReader) -> None:
        self._connection, self._session, self._reader = connection, session, reader
        record = session.record
        ids = {"8": record.begin_string, "56": record.our_comp_id, "1128": record.appl_ver_id}
        ids |= {"57": record.our_sub_id} if session.policy.exact else {}
        self._name, self._header = record.name, tuple(ids.items())
        self._known: list[_Layout] = []
        self._seen: Counter[tuple[str, tuple[str, ...]]] = Counter()
        self.good_sending_time = ""  # the messages of one read often share it

    def note(self, tags: tuple[str, ...], message_type: str, shape: Shape) -> None:
        """Count a message that no layout took, and learn its layout once it is a habit."""
        if message_type not in _TYPES or len(tags) > _MOST_TAGS:
            return
        if len(self._seen) > _MOST_COUNTED:
            self._seen.clear()
        self._seen[message_type, tags] += 1
        if self._seen[message_type, tags] == SEEN_TO_LEARN and self._suits(tags, shape):
            del self._seen[message_type, tags]
            layout = _layout(tags, message_type, self._header, shape, self._session.reading.dialect.ignore)
            self._known = [layout, *(known for known in self._known if known.pattern != layout.pattern)][:_MOST_KNOWN]

    def _suits(self, tags: tuple[str, ...], shape: Shape) -> bool:
        session = self._session
        complete = not session.policy.strict or session.plain or {"50", "57"} <= set(tags)
        return shape.fault is None and complete and shape.lacking is None and _UNUSUAL.isdisjoint(tags)

    def take(self, message: bytes) -> bool:
        """Returns whether a known layout has read the message, and its request is on its way."""
        text, connection = message.decode("latin-1"), self._connection
        for layout in self._known:
            if match := layout.pattern.fullmatch(text):
                break
        else:
            return False
        values = match.groups()
        sender, sequence, sent = layout.header(values)
        if int(sequence) != connection.next_incoming or sender != self._name:
            return False
        request: Request
        try:
            if sent != self.good_sending_time:
                if sending_time_fault(connection.port, parse_timestamp(sent)):
                    return False
                self.good_sending_time = sent
            repeated = () if layout.echo is None else layout.echo(values)
            if layout.order is not None:
                request = self._reader.orders.read(layout.shape, layout.order(values), repeated)
            else:
                request = self._reader.read(dict(zip(layout.tags, values, strict=False)), layout.shape, repeated)
        except (Refusal, SessionReject, ValueError):
            return False
        connection.next_incoming += 1
        connection.requests += message, request, connection.next_incoming
        return True
