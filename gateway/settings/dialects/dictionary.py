"""A FIX data dictionary: the fields that each message may and must have, and the values of each field."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bzxsim.wire.fix_names import Names

_TIME = r"([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d{1,9})?"
_DATE = r"\d{4}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
# The types that QuickFIX checks, under one pattern for each kind. Any other type is text.
_KINDS = {
    "INT NUMINGROUP SEQNUM LENGTH TAGNUM": r"-?\d+",
    "FLOAT PRICE PRICEOFFSET QTY QUANTITY AMT PERCENTAGE": r"-?(\d+\.?\d*|\.\d+)",
    "CHAR": r"(?s:.)",
    "BOOLEAN": "[YN]",
    "UTCTIMESTAMP TIME": f"{_DATE}-{_TIME}",
    "UTCTIMEONLY": _TIME,
    "UTCDATE UTCDATEONLY": _DATE,
}
_FORMATS = {name: re.compile(pattern, re.ASCII) for names, pattern in _KINDS.items() for name in names.split()}


class FieldType(NamedTuple):
    """A field's definition. `values` has its enumerated values with their meanings, and is empty if it takes any."""

    name: str
    type: str
    values: Mapping[str, str] = {}
    takes_other_values: bool = False

    @property
    def is_multiple(self) -> bool:
        return self.type.startswith("MULTIPLE")

    def is_well_formed(self, value: str) -> bool:
        return self.type not in _FORMATS or _FORMATS[self.type].fullmatch(value) is not None

    def is_enumerated(self, value: str) -> bool:
        if not self.values or self.takes_other_values:
            return True
        return all(part in self.values for part in value.split(" ")) if self.is_multiple else value in self.values

    def allows(self, value: str) -> bool:
        return self.is_well_formed(value) and self.is_enumerated(value)


class Member(NamedTuple):
    """A field in a message or in a group's entry. A group's count tag has the layout of its `entries`."""

    tag: str
    required: bool
    entries: "Layout | None" = None


class Layout:
    """The fields of a message, a header or a group's entry, in order, with its components written out."""

    def __init__(self, members: Iterable[Member]) -> None:
        self.members: dict[str, Member] = {}
        for member in members:  # a tag that is listed twice keeps its first place
            first = self.members.get(member.tag)
            self.members[member.tag] = first._replace(required=first.required or member.required) if first else member
        self.places = {tag: place for place, tag in enumerate(self.members)}
        self.required = frozenset(tag for tag, member in self.members.items() if member.required)
        self.first = next(iter(self.members), "")
        nested = (member.entries.tags for member in self.members.values() if member.entries is not None)
        self.tags: frozenset[str] = frozenset(self.members).union(*nested)  # its own, and those of its groups


class Dictionary(NamedTuple):
    """A dictionary. `versions` are the names of those that it fits, and `session_tags` those of its session layer."""

    versions: tuple[str, ...]
    fields: Mapping[str, FieldType]
    header: Layout
    trailer: Layout
    messages: Mapping[str, Layout]
    message_names: Mapping[str, str]
    session_tags: frozenset[str]

    def names(self) -> Names:
        fields = self.fields
        return Names(
            {int(tag): field.name for tag, field in fields.items()},
            self.message_names,
            {tag: {v: words for v, words in field.values.items() if words} for tag, field in fields.items()},
            frozenset(tag for tag, field in fields.items() if field.is_multiple),
        )
