"""Text (58). Some engines, such as Philadelphia, fail on a field of more than 63 characters."""

from engine.values.reasons import Reason
from gateway.sessions.tags.codes import REASON_CODES

MAX_TEXT = 63


def text_field(text: str) -> str:
    """Encode a Text. One that is too long loses its last words; the session's log is the place for the whole."""
    if len(text) > MAX_TEXT:
        head = text[: MAX_TEXT - 2]
        space = head.rfind(" ", MAX_TEXT // 2)
        text = f"{head[:space].rstrip(',:;')}..."
    return f"58={text}\x01"


def reason_field(reason: Reason, text: str) -> str:
    """The Text of a rejection or a cancel, which begins with the reason's letter."""
    return text_field(f"{REASON_CODES[reason]}: {text}")


def too_low(expected: int, received: int) -> tuple[str, str]:
    """Why a MsgSeqNum is refused: in full for the log, and in short for the wire."""
    cause = f"MsgSeqNum too low, expecting {expected} but received {received}"
    short = f"{cause}; use 141=Y"
    return (
        f"{cause}; to start again at 1, log on with ResetSeqNumFlag (141=Y; in QuickFIX, ResetOnLogon=Y)",
        short if len(short) <= MAX_TEXT else f"MsgSeqNum too low, expecting {expected}; use 141=Y",
    )
