"""What can be known about a message from its tags alone. A client sends few shapes, so each is judged once."""

from collections import Counter
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from bzxsim.wire.fix_names import tag_label
from gateway.sessions.fix.routing import ROUTING_TAGS
from gateway.sessions.fix.versions import VERSIONS, Version
from gateway.sessions.tags.contradictions import CANCEL_CLAIMS, REPLACE_CLAIMS
from gateway.sessions.tags.table import COMMON_TAGS, INSTRUCTIONS, NAMING_TAGS, UNHONOURED

Fields = dict[str, str]


class RejectReason(IntEnum):
    """SessionRejectReason (373). Not every version has every code."""

    INVALID_TAG = 0
    REQUIRED_TAG_MISSING = 1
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


_HEADER = ("34", "49", "52", "56")
_REQUIRED = {
    "1": ("112",),
    "2": ("7", "16"),
    "3": ("45",),
    "4": ("36",),
    "A": ("98", "108"),
}
_REQUESTS = VERSIONS["4.2"].required
_BODY = COMMON_TAGS | {"21", "37", "44"}
_BODY |= {tag for tags in (*_REQUIRED.values(), *_REQUESTS.values()) for tag in tags}
_READ = _BODY | {*_HEADER, "8", "9", "35", "43", "97", "122", "123", "141", "789", "790"}
_KEPT = ROUTING_TAGS.union(INSTRUCTIONS, UNHONOURED)
_CLAIMS = {"F": CANCEL_CLAIMS, "G": REPLACE_CLAIMS}


class Shape(NamedTuple):
    fault: tuple[RejectReason, str | None, str] | None
    instruction_tags: tuple[str, ...]
    names_by_root: bool
    routing_tags: tuple[str, ...]
    claim_tags: tuple[str, ...]


@lru_cache(maxsize=512)
def shape_of(tags: tuple[str, ...], message_type: str, version_name: str) -> Shape:
    by_root = not NAMING_TAGS.isdisjoint(tags)
    chosen = tuple(tag for tag in tags if tag in _KEPT or (by_root and tag == "55"))
    fault = _fault(tags, message_type, VERSIONS[version_name])
    problem = None if fault is None else (fault.why, fault.tag, fault.text)
    routing = tuple(tag for tag in tags if tag in ROUTING_TAGS)
    return Shape(problem, chosen, by_root, routing, tuple(tag for tag in tags if tag in _CLAIMS.get(message_type, ())))


def _fault(tags: tuple[str, ...], message_type: str, version: Version) -> SessionReject | None:
    if message_type not in version.message_types and not message_type.startswith("U"):
        text = f"Invalid MsgType: FIX.{version.name} does not define it"
        return SessionReject(RejectReason.INVALID_MESSAGE_TYPE, None, text)
    required = _REQUIRED.get(message_type, version.required.get(message_type))
    for tag in tags:
        if tag[0] in "-0":
            return SessionReject(RejectReason.INVALID_TAG, str(int(tag)), f"Invalid tag number: {tag}")
    # But for MsgType, only tags that we read, in messages that we read: others may belong to repeating groups.
    for tag, count in Counter(tags).items():
        if count > 1 and (tag == "35" or (required is not None and tag in _READ)):
            return SessionReject(RejectReason.REPEATED_TAG, tag, f"Tag appears more than once: {tag_label(tag)}")
    body = next((index for index, tag in enumerate(tags) if tag in _BODY), len(tags))
    for tag in tags[body:]:
        if tag in _HEADER:
            return SessionReject(
                RejectReason.OUT_OF_ORDER, tag, f"Tag specified out of required order: {tag} belongs in the header"
            )
    return next((missing(tag) for tag in (*_HEADER, *(required or ())) if tag not in tags), None)


def read_number(fields: Fields, tag: str) -> int:
    text = fields[tag]
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        text = f"{tag_label(tag)} must be a whole number"
        raise SessionReject(RejectReason.BAD_FORMAT, tag, f"Incorrect data format for value: {text}", text)
    return int(text)
