"""Which reader takes which MsgType."""

from gateway.sessions.fix.inquiries import market_data, reference
from gateway.sessions.fix.inquiries.inquiry import Reader
from gateway.sessions.fix.session import FixSession

READERS: dict[str, Reader] = market_data.READERS | reference.READERS


def takes(session: FixSession, message_type: str) -> bool:
    """Whether a session takes an inquiry. Only the plain port does, from the first version that has it."""
    return session.plain and session.version.since(READERS[message_type].since)
