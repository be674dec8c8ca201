"""The names of FIX's tags and message types, and the meanings of coded values: the standard's, and BATS's own."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from bzxsim.wire import WireError, fix

__all__ = [
    "MESSAGE_NAMES",
    "PASSWORD_TAGS",
    "TAG_NAMES",
    "VALUE_NAMES",
    "Names",
    "built_in_names",
    "describe",
    "tag_label",
    "tag_number",
]

# These are read from the data file at their first use, by `__getattr__`, so that start-up does not pay for them.
TAG_NAMES: dict[int, str]
MESSAGE_NAMES: dict[str, str]
VALUE_NAMES: dict[str, dict[str, str]]

PASSWORD_TAGS = ("96", "554", "925", "1402", "1404")
BATS_COMP_IDS = ("BATS", "BYXX", "EDGA", "EDGX")
# The plain port takes these ExecInsts of BATS's under any CompIDs. Beside such a field, either meaning may be meant.
_DOUBTFUL_EXEC_INSTS = {
    ("40", "P"): "QUm",
    ("40", "B"): "r",
    ("59", "2"): "r",
    ("59", "7"): "r",
    ("9400", "ROOC"): "aco",
}


class Names(NamedTuple):
    """The names by which messages are printed.

    `values` has the meanings by tag and value, and `multiple` the tags that may hold several values with spaces
    between. `bats_values` has the meanings that take the place of those in `values` in a message to or from BATS.
    """

    tags: Mapping[int, str] = {}
    messages: Mapping[str, str] = {}
    values: Mapping[str, Mapping[str, str]] = {}
    multiple: frozenset[str] = frozenset()
    bats_values: Mapping[tuple[str, str], str] = {}

    def overlaid(self, top: "Names") -> "Names":
        """Return these names with others laid over them. A tag that gets another name keeps none of its meanings."""
        renamed = {str(tag) for tag, name in top.tags.items() if name != self.tags.get(tag) and tag_number(name) != tag}
        values = {tag: each for tag, each in self.values.items() if tag not in renamed}
        values |= {tag: {**values.get(tag, {}), **each} for tag, each in top.values.items()}
        bats_values = {
            (tag, value): meaning
            for (tag, value), meaning in self.bats_values.items()
            if tag not in renamed and value not in top.values.get(tag, {})
        }
        return Names(
            {**self.tags, **top.tags},
            {**self.messages, **top.messages},
            values,
            self.multiple - renamed | top.multiple,
            {**bats_values, **top.bats_values},
        )

    def meaning(self, tag: str, value: str, message: Mapping[str, str]) -> str:
        """Say what a value means in a message, which is given as its values by tag. The answer is empty if unknown."""
        if tag == "371":
            return self.tags.get(int(value), "") if value.isdecimal() and len(value) < 10 else ""
        if tag == "372":
            return self.messages.get(value, "")
        parts = value.split() if tag in self.multiple else [value]
        meanings = [self._meaning_of_one(tag, part, message) for part in parts]
        return ",".join(meaning or "?" for meaning in meanings) if any(meanings) else ""

    def _meaning_of_one(self, tag: str, value: str, message: Mapping[str, str]) -> str:
        if (tag, value) in self.bats_values:
            if _in_bats_dialect(message):
                return self.bats_values[tag, value]
            if tag == "18" and any(value in _DOUBTFUL_EXEC_INSTS.get(field, "") for field in message.items()):
                return ""
        return self.values.get(tag, {}).get(value, "")


def _in_bats_dialect(message: Mapping[str, str]) -> bool:
    if "35" not in message:  # it is BOE, whose fields have FIX's tags
        return True
    return message.get("8") == "FIX.4.2" and any(message.get(tag) in BATS_COMP_IDS for tag in ("49", "56"))


@cache
def _read() -> tuple[Names, dict[str, int]]:
    """The data file's names, and the standard's tags by name."""
    text = Path(__file__).with_suffix(".txt").read_text("ascii").replace("\n ", "")
    tags: dict[int, str] = {}
    values: dict[str, dict[str, str]] = {}
    bats_values: dict[tuple[str, str], str] = {}
    numbers, multiple, standard = {}, set(), True
    for line in text.splitlines():
        if line.startswith("[BATS"):
            standard = False
        if not line[:1].isdecimal():
            continue
        tag, names, *words = line.split()
        tags[int(tag)] = names.partition("/")[0]
        if "*" in words:
            multiple.add(tag)
        meanings = dict(word.split("=") for word in words if word != "*")
        if standard:
            numbers.update(dict.fromkeys(names.split("/"), int(tag)))
        if standard or tag == "35":
            if meanings:
                values.setdefault(tag, {}).update(meanings)
        else:
            bats_values |= {(tag, value): meaning for value, meaning in meanings.items()}
    return Names(tags, values.pop("35"), values, frozenset(multiple), bats_values), numbers


def built_in_names() -> Names:
    """The names of FIX 4.0 to 5.0 SP2, and of BATS's dialect."""
    return _read()[0]


def __getattr__(name: str) -> object:
    if field := {"TAG_NAMES": "tags", "MESSAGE_NAMES": "messages", "VALUE_NAMES": "values"}.get(name):
        return getattr(built_in_names(), field)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def tag_number(name: str) -> int | None:
    """Find a standard tag by the name that any version gives it. `LastShares` and `LastQty` are both 32."""
    return _read()[1].get(name)


def tag_label(tag: int | str) -> str:
    """Name a tag for a person, as in `ClOrdID (11)`."""
    name = built_in_names().tags.get(int(tag)) if str(tag).isdecimal() else None
    return f"{name} ({tag})" if name else f"tag {tag}"


def describe(message: bytes, names: Names | None = None) -> tuple[str, list[tuple[str, str, str]]]:
    """A message's name, and each field's tag, name and value. Passwords are masked."""
    try:
        tags, values = fix.split(message)
    except WireError as error:
        return "Garbled", [("", "fault", str(error)), ("", "bytes", message[:200].decode("latin-1"))]
    names = names or built_in_names()
    fields = [
        (tag, names.tags.get(int(tag), ""), "***" if tag in PASSWORD_TAGS else value)
        for tag, value in zip(tags, values, strict=True)
    ]
    return names.messages.get(values[2], f"MsgType {values[2]}"), fields
