"""Sending a staged message, overruling the tags of a true report, and repeating a fill, in either protocol."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from bzxsim import api
from bzxsim.prices import price_text
from engine import events as e
from engine.values.reasons import Refusal
from feeds.slices import Sliced, parts
from feeds.stream import Stream
from gateway.errors import UserError
from gateway.sessions.boe.session import BoeSession
from gateway.sessions.fix.editing import Edits, wire_text
from gateway.sessions.fix.session import FixSession
from gateway.sessions.session import Session
from gateway.staging.messages.boe import BoeComposer
from gateway.staging.messages.fix import FixComposer

SEARCHED_FOR_A_FILL = 20_000  # messages of each stream
_PAGE = 100
_PREVIEWS = 10**9  # their ExecIDs are numbered from here, and still fit 31 bits


def _composer(session: Session) -> FixComposer | BoeComposer:
    if isinstance(session, FixSession):
        return FixComposer(session)
    assert isinstance(session, BoeSession)
    return BoeComposer(session)


def _edits(session: Session, tags: api.Tags | None) -> Edits:
    pairs = tags.items() if isinstance(tags, dict) else tags or ()
    edits = [(str(tag), None if value is None else _text(value)) for tag, value in pairs]
    _check_size(session, sum(len(tag) + len(value or "") for tag, value in edits))
    return edits


def _text(value: str | float) -> str:
    return "NY"[value] if isinstance(value, bool) else price_text(value)


def _check_size(session: Session, size: int) -> None:
    if size > (limit := session.shared.settings.limits.message_bytes):
        raise UserError(f"the message is over the limit of {limit} bytes, which is limits.message_bytes")


def _compose(session: Session, body: api.Send, order: e.Report | None) -> bytes:
    message = _composer(session).compose(body.type, _edits(session, body.tags), order)
    _check_size(session, len(message))
    return message


def preview(session: Session, body: api.Send, order: e.Report | None) -> bytes:
    """The message that would be sent now. Its ExecID comes from the clock, so it uses none up, yet can be sent."""
    shared = session.shared
    reports, shared.reports = shared.reports, _PREVIEWS + time.time_ns() // 1_000_000 % _PREVIEWS
    try:
        return _compose(session, body, order)
    finally:
        shared.reports = reports


def send(session: Session, body: api.Send, order: e.Report | None) -> None:
    """Send a staged message. `order` is how the order that it starts from stands."""
    reports = session.shared.reports
    try:
        message = _compose(session, body, order)
        if (stream := session.stream_of(message)) is None and session.connection is None:
            raise Refusal(f"{session.name} is not logged on, and a message with no sequence number is never replayed")
    except (UserError, Refusal):
        session.shared.reports = reports
        raise
    session.touch()  # the number of a new ExecID must be stored
    session.emit(stream, message, way="staged")


def send_raw(session: Session, body: api.Send) -> None:
    text = wire_text(body.raw or "").replace("|", "\x01")
    try:
        data = text.encode("latin-1") if body.hex is None else bytes.fromhex(body.hex)
    except ValueError:
        raise UserError("hex must be pairs of hexadecimal digits, such as BA BA 08 00") from None
    if not data:
        raise UserError("there are no bytes to send")
    _check_size(session, len(data))
    if session.connection is None:
        raise Refusal(f"{session.name} is not logged on, and raw bytes are not stored")
    session.observe("raw", _composer(session).shown_raw(data).encode())
    session.connection.outbox.send(data)


@contextlib.contextmanager
def overruling(session: Session | None, tags: api.Tags | None, boe_type: str) -> Iterator[None]:
    """Lay tags over the session's next message. They are checked first, so that a refusal changes nothing."""
    if not tags:
        yield
        return
    if session is None:
        raise UserError("that order has no client, so it gets no report for the tags to change")
    composer, edits = _composer(session), _edits(session, tags)
    composer.overrule(composer.compose(boe_type if isinstance(composer, BoeComposer) else None, (), None), edits)
    session.edit_next = partial(composer.overrule, edits=edits)
    try:
        yield
    finally:
        session.edit_next = None


def latest_fill(session: Session) -> Sliced[bytes | None]:
    composer, fills = _composer(session), []
    for stream in session.streams:
        if fill := (yield from _last(composer.is_fill, _pages_backward(stream))):
            fills.append(fill)
    if fills:
        return composer.latest(fills)
    # A reset of the numbers empties the streams, but not the session's log.
    logged = [message for _, _, way, message in session.traffic if way in ("out", "staged")]
    return (yield from _last(composer.is_fill, reversed(list(parts(logged)))))


def repeat(session: Session, fill: bytes) -> None:
    """Send a fill again under a new number."""
    message = _composer(session).repeated(fill)
    session.emit(session.stream_of(message), message, way="staged")


def _last(fits: Callable[[bytes], bool], pages: Iterator[Sequence[bytes]]) -> Sliced[bytes | None]:
    for page in pages:
        if found := next(filter(fits, reversed(page)), None):
            return found
        yield
    return None


def _pages_backward(stream: Stream) -> Iterator[Sequence[bytes]]:
    stored = stream.stored
    yield list(stream.pending)
    for last in range(stored, max(0, stored - SEARCHED_FOR_A_FILL), -_PAGE):
        if not (page := [each for _, chunk in stream.chunks(max(1, last - _PAGE + 1), last) for each in chunk]):
            return  # the rest is no longer kept
        yield page
