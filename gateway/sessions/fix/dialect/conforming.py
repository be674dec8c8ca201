"""Making a message of ours fit a dictionary: only what it allows, in its order, and what it requires."""

from collections import ChainMap
from collections.abc import Mapping

from gateway.sessions.fix.body import Parts, entries_of, value_of
from gateway.sessions.fix.dialect.supplies import SUPPLIES, placeholder
from gateway.settings.dialects.dictionary import Dictionary, Layout

# Other words for a value, the nearest first.
_OTHER_WORDS = {
    "39": {"3": "4", "C": "4", "A": "0", "E": "6"},
    "54": {"5": "2", "6": "5 2", "7": "1"},
    "150": {"1": "F 2", "2": "F", "3": "C 4", "C": "4", "D": "I", "E": "6", "I": "D"},
}
_REASONS = ("102", "103", "373", "378", "380")  # any of which may be given as "other"
# With another value in one of these, or with none, a message or an entry would say something that is not so.
_DECISIVE = frozenset({"39", "54", "150", "269", "279", "326", "340", "531"})
_AMENDMENTS = {"H": "1", "G": "2"}  # ExecTransType (20) by ExecType (150)
_PENDING = ("6", "A", "E")
_PASSING_STATES = ("5", *_PENDING)  # as an OrdStatus


class Unsayable(Exception):
    """The dictionary has no way to say what a message, or an entry, must."""


class Conformer:
    """It conforms one message. `facts` has the values that `SUPPLIES` names, and those that the dialect adds."""

    def __init__(self, dictionary: Dictionary, facts: Mapping[str, str]) -> None:
        self._dictionary, self._facts = dictionary, facts

    def body(self, message_type: str, fields: Parts) -> str:
        """Raises `Unsayable`."""
        if (layout := self._dictionary.messages.get(message_type)) is None:
            raise Unsayable(f"35={message_type}")
        return self.fields(layout, fields, {})

    def fields(self, layout: Layout, fields: Parts, outer: Mapping[str, str], is_entry: bool = False) -> str:
        required = layout.required | {layout.first} if is_entry else layout.required
        known, parts = ChainMap(fields, outer), []  # type: ignore[arg-type]
        for tag in sorted(required.union(fields.keys() & layout.members.keys()), key=layout.places.__getitem__):
            if (group := layout.members[tag].entries) is not None:
                entries = self._entries(group, fields.get(tag, ""), known)
                parts.append(f"{tag}={len(entries)}\x01{''.join(entries)}" if entries or tag in required else "")
            elif value := self._value(tag, value_of(fields.get(tag, "")), tag in required, known):
                parts.append(f"{tag}={value}\x01")
        return "".join(parts)

    def _entries(self, group: Layout, encoded: str, outer: Mapping[str, str]) -> list[str]:
        nested = {tag: member.entries.tags for tag, member in group.members.items() if member.entries is not None}
        entries = []
        for entry in entries_of(encoded, nested):
            try:
                entries.append(self.fields(group, entry, outer, is_entry=True))
            except Unsayable:
                continue
        return entries

    def _value(self, tag: str, value: str, required: bool, known: Mapping[str, str]) -> str:
        kind = self._dictionary.fields[tag]
        if value and kind.allows(value):
            return value
        if value:
            words = "99 0" if tag in _REASONS and required else _OTHER_WORDS.get(tag, {}).get(value, "")
            if other := next(filter(kind.allows, words.split()), ""):
                return other
            if tag in _DECISIVE:
                raise Unsayable(f"{tag}={value}")
        if not required:
            return ""
        supplied = self._facts.get(tag) or self._supplied(tag, known)
        return supplied if supplied and kind.allows(supplied) else placeholder(kind, self._facts["now"])

    def _supplied(self, tag: str, known: Mapping[str, str]) -> str:
        source = SUPPLIES.get(tag, "")
        if tag == "167" and "202" in known:
            return "OPT"
        if tag == "278":  # a level goes by its side and its price
            return ":".join(value_of(known.get(each, "")) for each in ("269", "270"))
        name = source.removeprefix("$")
        return source if name == source else value_of(known.get(name, "")) or self._facts.get(name, "")


def reword_report(dictionary: Dictionary, fields: Parts) -> None:
    """Say a report's kind in the dictionary's way: by 20 and 150 as in FIX 4.2, by 150 alone, or by a mix."""
    layout = dictionary.messages.get("8", Layout(()))

    def allows(tag: str, value: str) -> bool:
        return tag in layout.members and dictionary.fields[tag].allows(value)

    kind, status = value_of(fields.get("150", "")), value_of(fields.get("39", ""))
    trans = value_of(fields.get("20", "")) or _AMENDMENTS.get(kind, "3" if kind == "I" else "0")
    # A fill must get through, even if the dictionary cannot say that a request about its order is pending.
    if status in _PASSING_STATES and kind not in _PENDING and not allows("39", status):
        status = _status_by_shares(fields)
    if "20" in fields or "20" in layout.required or not allows("150", kind):
        fields["20"] = f"20={trans}\x01"
    if trans in _AMENDMENTS.values() and not allows("20", trans):
        kind = "H" if trans == "1" else "G"
        if not allows("150", kind):
            raise Unsayable("words for a break or a correction")
    elif kind in ("F", "G", "H") and not allows("150", kind):
        kind = "2" if _status_by_shares(fields) == "2" else "1"
    elif kind == "I" and not allows("150", kind) and allows("20", "3"):
        kind = status
    fields |= {"150": f"150={kind}\x01", "39": f"39={status}\x01"}


def _status_by_shares(fields: Parts) -> str:
    size, leaves, filled = (int(value_of(fields[tag])) for tag in ("38", "151", "14"))
    return str(int(filled > 0)) if leaves else "2" if filled >= size else "4"
