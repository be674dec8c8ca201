"""A message as the review sees it, whether it comes from a session's traffic or from a log."""

from collections.abc import Mapping

from msgspec import Struct

from bzxsim.wire import fix

SECOND = 1_000_000
# How long a client may take over what its engine does by itself, such as answering a Test Request.
PATIENCE = SECOND

_BLURS = {17: SECOND - 1, 21: 999}  # by the width of a timestamp
_LAST_TIME = fix.parse_timestamp("99991231-23:59:59")  # a leap second after it would be no date

Tags = Mapping[str, str]


class Message(Struct, gc=False):
    """Times are in microseconds. Its tags travel beside it, so that a long log's are not kept."""

    number: int  # in the session's traffic, or its line in a log
    way: str  # as in a session's traffic
    data: bytes
    at: int  # when the exchange logged it, or in a log its SendingTime
    turn: int  # a request cannot follow from a message whose turn is the same or later
    sent: int  # when it left, by its sender's clock
    blur: int = 0  # how much later it may have left, since `sent` has few decimals
    lost: bool = False  # whether it is known never to have reached the client


def sending_time(tags: Tags, otherwise: int) -> tuple[int, int]:
    """A message's `sent` and `blur`."""
    text = tags.get("52", "")
    try:
        return min(fix.parse_timestamp(text), _LAST_TIME), _BLURS.get(len(text), 0)
    except ValueError:
        return otherwise, 0


def number_in(tags: Tags, tag: str) -> int:
    """A tag's value as a number, or 0 if it has none."""
    text = tags.get(tag, "")
    return int(text) if text.isdecimal() and len(text) < 19 else 0


def is_resend(tags: Tags) -> bool:
    return tags.get("43") == "Y" or tags.get("97") == "Y"
