"""A dialect, ready for use."""

import re
from collections.abc import Iterable, Mapping

from msgspec import Struct

from gateway.settings.dialects import standard_layouts as standard
from gateway.settings.dialects.dictionary import Dictionary, Layout

_NO_TAG = 10**9
_is_a_tag = re.compile("[0-9]{1,9}").fullmatch


class TagSet(Struct, frozen=True):
    """Some tags, and all those from `floor` up."""

    listed: frozenset[str] = frozenset()
    floor: int = _NO_TAG

    @classmethod
    def of(cls, tags: Iterable[int | str]) -> "TagSet":
        """Make a set as the settings write it, where `5000-` means every tag from 5000 up."""
        texts = list(map(str, tags))
        floor = min((int(text[:-1]) for text in texts if text.endswith("-")), default=_NO_TAG)
        return cls(frozenset(text for text in texts if not text.endswith("-")), floor)

    def __contains__(self, tag: object) -> bool:
        return tag in self.listed or (
            self.floor < _NO_TAG and bool(_is_a_tag(text := str(tag))) and int(text) >= self.floor
        )

    def __or__(self, other: "TagSet") -> "TagSet":
        return TagSet(self.listed | other.listed, min(self.floor, other.floor))

    def __str__(self) -> str:
        return " ".join([*sorted(self.listed), *[f"{self.floor}-"] * (self.floor < _NO_TAG)])

    def __bool__(self) -> bool:
        return bool(self.listed) or self.floor < _NO_TAG


class Dialect(Struct, frozen=True, eq=False):
    """A dialect. `add` has the values by tag for each kind of message, such as `fill` or `all`."""

    name: str = ""
    dictionary: Dictionary | None = None
    require: tuple[str, ...] = ()
    ignore: TagSet = TagSet()
    tolerate: TagSet = TagSet()
    echo: TagSet = TagSet()
    omit: TagSet = TagSet()
    plain_text: bool = False
    add: Mapping[str, Mapping[str, str]] = {}

    @property
    def header(self) -> Layout:
        return standard.HEADER if self.dictionary is None else self.dictionary.header

    def request_layout(self, message_type: str) -> Layout:
        """What is known of the repeating groups of an order or a replace."""
        return standard.ORDER_GROUPS if self.dictionary is None else self.dictionary.messages[message_type]


NO_DIALECT = Dialect()
