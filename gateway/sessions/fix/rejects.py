"""Why a message gets a session Reject."""

from enum import IntEnum

from bzxsim.wire.fix_names import tag_label


class RejectReason(IntEnum):
    """SessionRejectReason (373). Not every version has every code."""

    INVALID_TAG = 0
    REQUIRED_TAG_MISSING = 1
    NOT_IN_THIS_MESSAGE = 2
    NO_VALUE = 4
    VALUE_INCORRECT = 5
    BAD_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_MESSAGE_TYPE = 11
    REPEATED_TAG = 13
    OUT_OF_ORDER = 14
    GROUP_ORDER = 15
    GROUP_COUNT = 16


class SessionReject(Exception):
    def __init__(self, why: RejectReason, tag: str | None, text: str, short: str = "") -> None:
        """A Reject has a `short` text for the wire, and a full one for the log."""
        self.why, self.tag, self.text, self.short = why, tag, text, short or text


def missing(tag: str) -> SessionReject:
    return SessionReject(RejectReason.REQUIRED_TAG_MISSING, tag, f"Required tag missing: {tag_label(tag)}")


def no_value(tag: str) -> SessionReject:
    return SessionReject(RejectReason.NO_VALUE, tag, f"Tag specified without a value: {tag_label(tag)}")


def repeated(tag: str) -> SessionReject:
    return SessionReject(RejectReason.REPEATED_TAG, tag, f"Tag appears more than once: {tag_label(tag)}")


def wrong_count(tag: str, stated: str, entries: int) -> SessionReject:
    text = f"Incorrect NumInGroup count: {tag} says {stated[:18]}, but the group has {entries}"
    return SessionReject(RejectReason.GROUP_COUNT, tag, text)
