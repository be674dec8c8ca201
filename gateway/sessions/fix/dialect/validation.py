"""Checking an incoming message against a dictionary, with the reasons and in the order of a QuickFIX acceptor."""

from collections.abc import Sequence

from bzxsim.wire.fix_names import tag_label
from gateway.sessions.fix.message import Message
from gateway.sessions.fix.rejects import RejectReason, SessionReject, missing, no_value, repeated, wrong_count
from gateway.settings.dialects import standard_layouts as standard
from gateway.settings.dialects.dialect import Dialect
from gateway.settings.dialects.dictionary import Dictionary, Layout

Pairs = Sequence[tuple[str, str]]


class _Field:
    """A field of a message or of an entry. A group's count has its `entries`."""

    def __init__(self, tag: str, value: str) -> None:
        self.tag, self.value = tag, value
        self.entries: list[list[_Field]] = []


def check_by_dictionary(dialect: Dialect, message: Message) -> None:
    """Raise `SessionReject` for the first fault of a message. Its shape tells of a MsgType that is not there."""
    dictionary, message_type = dialect.dictionary, message["35"]
    if dictionary is None or message_type not in dictionary.messages:
        return
    pairs = message.pairs
    layouts = dictionary.header, dictionary.messages[message_type], dictionary.trailer
    parts = _parts(pairs, layouts)
    in_order = [(parts[at], layouts[at]) for at in (0, 2, 1)]
    for fields, layout in in_order:
        _check_required(fields, layout)
    for fields, layout in in_order:
        _check_fields(dictionary, fields, layout, message_type)


def _parts(pairs: Pairs, layouts: tuple[Layout, Layout, Layout]) -> list[list[_Field]]:
    """A message's header, body and trailer."""
    parts: list[list[_Field]] = [[], [], []]
    at = part = 0
    while at < len(pairs):
        tag = pairs[at][0]
        own = next((index for index in (0, 2, 1) if tag in layouts[index].members), None)
        if own is None:
            own = 0 if tag in standard.HEADER.members else 2 if tag in standard.TRAILER.members else 1
        if own < part:
            text = f"Tag specified out of required order: {tag} belongs in the {'body' if own else 'header'}"
            raise SessionReject(RejectReason.OUT_OF_ORDER, tag, text)
        part, at = own, _read_field(pairs, at, layouts[own], parts[own])
    return parts


def _read_field(pairs: Pairs, at: int, layout: Layout, into: list[_Field]) -> int:
    """Read one field, with its entries if it counts a group. Returns where the next field is."""
    into.append(field := _Field(*pairs[at]))
    member, at = layout.members.get(field.tag), at + 1
    if member is None or (group := member.entries) is None:
        return at
    seen: set[str] = set()
    while at < len(pairs) and (tag := pairs[at][0]) in group.members:
        if tag == group.first:
            field.entries.append([])
            seen.clear()
        elif not field.entries or tag in seen:
            text = f"Repeating group fields out of order: {group.first} must come first"
            raise SessionReject(RejectReason.GROUP_ORDER, tag, text)
        seen.add(tag)
        at = _read_field(pairs, at, group, field.entries[-1])
    return at


def _check_required(fields: list[_Field], layout: Layout) -> None:
    if lacking := layout.required.difference(field.tag for field in fields):
        raise missing(min(lacking, key=int))
    for field in fields:
        for entry in field.entries:
            _check_required(entry, layout.members[field.tag].entries or layout)


def _check_fields(dictionary: Dictionary, fields: list[_Field], layout: Layout, message_type: str) -> None:
    last = None
    for field in sorted(fields, key=lambda field: int(field.tag)):
        tag, value = field.tag, field.value
        if tag == last:
            raise repeated(tag)
        last = tag
        _check_value(dictionary, tag, value)
        defined = dictionary.session_tags if message_type in standard.SESSION_MESSAGES else dictionary.fields
        if tag not in layout.members and tag not in defined:
            raise SessionReject(RejectReason.INVALID_TAG, str(int(tag)), f"Invalid tag number: {tag}")
        if tag not in layout.members and tag not in standard.HEADER.members:
            text = f"Tag not defined for this message type: {_label(dictionary, tag)}"
            raise SessionReject(RejectReason.NOT_IN_THIS_MESSAGE, tag, text)
        if tag in layout.members and (group := layout.members[tag].entries) is not None:
            if value.lstrip("0") != str(len(field.entries)).lstrip("0"):
                raise wrong_count(tag, value, len(field.entries))
            for entry in field.entries:
                _check_fields(dictionary, entry, group, message_type)


def _check_value(dictionary: Dictionary, tag: str, value: str) -> None:
    if not value:
        raise no_value(tag)
    if (kind := dictionary.fields.get(tag)) is None or tag == "35":
        return
    if not kind.is_well_formed(value):
        text = f"{_label(dictionary, tag)} must be of the type {kind.type}"
        raise SessionReject(RejectReason.BAD_FORMAT, tag, f"Incorrect data format for value: {text}", text)
    if not kind.is_enumerated(value):
        raise SessionReject(RejectReason.VALUE_INCORRECT, tag, f"Value is incorrect: {_label(dictionary, tag)}")


def _label(dictionary: Dictionary, tag: str) -> str:
    return f"{dictionary.fields[tag].name} ({tag})" if tag in dictionary.fields else tag_label(tag)
