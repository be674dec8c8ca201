"""Which reader takes which MsgType, and the answer to a message that none can take."""

from functools import partial

from gateway.intake.requests import Request
from gateway.sessions.connection import PortContext
from gateway.sessions.fix.inquiries import market_data, reference
from gateway.sessions.fix.inquiries.inquiry import Reader
from gateway.sessions.fix.message import Message
from gateway.sessions.fix.rejects import RejectReason, SessionReject
from gateway.sessions.fix.session import FixSession
from gateway.sessions.fix.shape import Fields
from gateway.sessions.fix.texts import text_field
from gateway.sessions.tags.fates import check_fates
from gateway.sessions.tags.values import BadField

READERS: dict[str, Reader] = market_data.READERS | reference.READERS
# The id of a list, a cross, a request for data, a quote, an allocation or an order. The first that is there counts.
_BUSINESS_IDS = ("66", "548", "262", "320", "324", "335", "568", "584", "710", "117", "131", "70", "571", "11")


def takes(session: FixSession, message_type: str) -> bool:
    """Whether a session takes an inquiry. Only the plain port does, from the first version that has it."""
    return session.record.protocol == "fix_plain" and session.version.since(READERS[message_type].since)


def read_inquiry(port: PortContext, session: FixSession, request: Message) -> Request | None:
    """Read a message if it is an inquiry that the session takes. Raises `SessionReject`."""
    kind = request["35"]
    if kind not in READERS or not takes(session, kind):
        return None
    try:
        check_fates({tag: value for tag, value in request.items() if tag not in session.policy.tolerated}, kind)
    except BadField as refusal:
        return business_reject(session, request, "0", refusal.text)
    return READERS[kind].read(port, session, request)


def business_reject(session: FixSession, request: Fields, reason: str, text: str) -> Request:
    """Refuse an application message, with this BusinessRejectReason (380) if the version has such a message.

    Cboe's FIX has none, so there it raises `SessionReject`.
    """
    if session.policy.cboe_fix:
        raise SessionReject(RejectReason.INVALID_MESSAGE_TYPE, None, text)
    sequence = f"45={int(request['34'])}\x01"
    if "j" not in session.version.message_types:
        return partial(session.answer, request, "3", sequence + text_field(text))
    name = next((f"379={request[tag]}\x01" for tag in _BUSINESS_IDS if tag in request), "")
    body = f"{sequence}372={request['35']}\x01{name}380={reason}\x01{text_field(text)}"
    return partial(session.answer, request, "j", body)
