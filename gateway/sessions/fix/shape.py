"""What can be known about a message from its tags alone. A client sends few shapes, so each is judged once."""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from bzxsim.wire.fix_names import tag_label
from gateway.sessions.fix.dialect.echo import EchoPlan, plan_echo
from gateway.sessions.fix.rejects import RejectReason, SessionReject, missing, repeated
from gateway.sessions.fix.routing import ROUTING_TAGS
from gateway.sessions.fix.versions import VERSIONS
from gateway.sessions.tags.cboe_fix import TEXT
from gateway.sessions.tags.contradictions import CANCEL_CLAIMS, REPLACE_CLAIMS
from gateway.sessions.tags.fates import REFUSED_ON_EVERY_PORT
from gateway.sessions.tags.standard import STANDARD_TAGS
from gateway.sessions.tags.symbols import ID_TAGS
from gateway.sessions.tags.table import COMMON_TAGS, INSTRUCTIONS, NAMING_TAGS
from gateway.settings.dialects.dialect import NO_DIALECT, Dialect, TagSet

Fields = dict[str, str]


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
# These two are by whether the port is the plain one.
_KEPT = {False: ROUTING_TAGS.union(INSTRUCTIONS, REFUSED_ON_EVERY_PORT)}
_KEPT[True] = (_KEPT[False] | STANDARD_TAGS) - {"100", "114"}  # BATS would route by one, and reject for the other
_CLAIMS = {False: {"F": CANCEL_CLAIMS, "G": REPLACE_CLAIMS}}
_CLAIMS[True] = {"F": CANCEL_CLAIMS | ID_TAGS | {"461"}}  # a replace's are taken from `standard_fields`
_CBOE_CLAIMS = {"F": CANCEL_CLAIMS - {"54", "55", "65"}, "G": REPLACE_CLAIMS - {"1", "55", "65"}}
# On the plain port, a tag that we need may be missing if one of these is there, to be read or refused in its place.
_STAND_INS = {"55": ("48",), "38": ("152", "516")}
# A dictionary says what is required, so with one we need only what we read.
_NOT_READ = {"D": ("60",), "G": ("60", "41"), "H": ("11",), "A": ("98",)}


class Reading(NamedTuple):
    """How a session's messages are read. `kept` are the tags that its orders keep, for its reports or a drop copy's."""

    version: str
    plain: bool = False
    dialect: Dialect = NO_DIALECT
    kept: TagSet = TagSet()
    cboe_fix: bool = False  # these two are as in a `Policy`
    exact: bool = False


class Shape(NamedTuple):
    fault: tuple[RejectReason, str | None, str] | None
    instruction_tags: tuple[str, ...]
    stated_tags: tuple[str, ...]  # what the answers to a cancel or replace repeat
    claim_tags: tuple[str, ...]
    lacking: str | None  # a tag that the dialect requires
    echo: EchoPlan


@lru_cache(maxsize=512)
def shape_of(sent: tuple[str, ...], message_type: str, reading: Reading) -> Shape:
    dialect, plain = reading.dialect, reading.plain
    tags = tuple(tag for tag in sent if tag not in dialect.ignore)
    by_root = not NAMING_TAGS.isdisjoint(tags)
    read = _KEPT[plain] | {TEXT} if reading.exact else _KEPT[plain]
    claims = _CBOE_CLAIMS if reading.cboe_fix else _CLAIMS[plain]
    chosen = tuple(dict.fromkeys(tag for tag in tags if tag in read or (by_root and tag == "55")))
    fault = _fault(sent, message_type, reading)
    is_order = message_type in ("D", "G") and fault is None
    return Shape(
        None if fault is None else (fault.why, fault.tag, fault.text),
        chosen,
        tuple(tag for tag in tags if tag in ROUTING_TAGS or (tag == "1" and reading.cboe_fix)),
        tuple(tag for tag in tags if tag in claims.get(message_type, ())),
        next((tag for tag in dialect.require if tag not in sent), None) if is_order else None,
        plan_echo(sent, message_type, dialect, reading.kept) if is_order and reading.kept else EchoPlan(),
    )


def _required(tags: tuple[str, ...], message_type: str, reading: Reading) -> tuple[str, ...] | None:
    """The tags that a message must have, or None for one that is not read tag by tag."""
    required = _REQUIRED.get(message_type, VERSIONS[reading.version].required.get(message_type))
    if reading.cboe_fix and message_type == "A":
        return ("108",)
    if required is None or not reading.plain:
        return required
    spared = _NOT_READ.get(message_type, ()) if reading.dialect.dictionary is not None else ()
    spared += tuple(tag for tag, others in _STAND_INS.items() if any(other in tags for other in others))
    return tuple(tag for tag in required if tag not in spared)


def _fault(tags: tuple[str, ...], message_type: str, reading: Reading) -> SessionReject | None:
    version, dictionary = VERSIONS[reading.version], reading.dialect.dictionary
    if dictionary is not None and message_type not in dictionary.messages:
        return SessionReject(
            RejectReason.INVALID_MESSAGE_TYPE, None, "Invalid MsgType: the dictionary does not have it"
        )
    if dictionary is None and message_type not in version.message_types and not message_type.startswith("U"):
        text = f"Invalid MsgType: FIX.{version.name} does not define it"
        return SessionReject(RejectReason.INVALID_MESSAGE_TYPE, None, text)
    required = _required(tags, message_type, reading)
    for tag in tags:
        if tag[0] in "-0":
            return SessionReject(RejectReason.INVALID_TAG, str(int(tag)), f"Invalid tag number: {tag}")
    # But for MsgType, only tags that we read, in messages that we read: others may belong to repeating groups.
    for tag, count in Counter(tags).items():
        if count > 1 and (tag == "35" or (required is not None and tag in _READ and tag not in reading.dialect.ignore)):
            return repeated(tag)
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
