"""Taking passwords and, if asked, the names of accounts and parties out of a conversation."""

import re
from collections import Counter
from collections.abc import Iterable

from bzxsim.wire import fix
from bzxsim.wire.fix_names import built_in_names
from gateway.testbench.conversations.lines import Fields

# The tags whose values name somebody, by the word that their stand-ins start with.
_NAMING_TAGS = {
    "ACCOUNT": "1 79 440",
    "FIRM": "115 128 628 9688",
    "DESK": "50 57 116 129 142 143 144 145 9689",
    "PARTY": "76 92 109 337 375 439 448 524 757 782 949 1019 1059 1117 1415 5700",
    "PERSON": "523 545 553 760 785 953 1053 1063 1121 1416",
}
_STEMS = {tag: stem for stem, tags in _NAMING_TAGS.items() for tag in tags.split()}
_INSTRUMENT_TAGS = frozenset({"55", "65", "48", "15", "30", "100", "207"})  # a firm may share its name with a stock
_ID_TAGS = frozenset({"11", "41", "379", "526", "583"})
_FIGURE = re.compile(r"[-0-9.:]*")
_SHORTEST_INSIDE = 3  # a shorter name is replaced only where it is a whole value of its own tag
_SHORTEST_JOINED = 5  # a shorter one is not replaced inside a longer word


class Scrubber:
    """Each name gets one stand-in, which also takes its place inside other text, such as a ClOrdID or a Text."""

    def __init__(self, passwords: Iterable[str]) -> None:
        self._stand_ins: dict[str, str] = {}
        self._counts: Counter[str] = Counter()
        self._inside: dict[str, str] = {}  # by a name in lower case
        self._lengths: dict[str, list[int]] = {}  # of those names, by how they start; a day may have thousands
        for password in passwords:
            if len(password) > _SHORTEST_INSIDE:
                self._hide_inside(password, "***")

    def learn(self, name: str, stem: str) -> None:
        if name and name not in self._stand_ins:
            self._counts[stem] += 1
            stand_in = f"{stem}{self._counts[stem]}"
            shows_through = len(name) >= _SHORTEST_INSIDE and name.upper() in stand_in
            self._stand_ins[name] = f"NAME{len(self._stand_ins) + 1}" if shows_through else stand_in
            if len(name) >= _SHORTEST_INSIDE:
                self._hide_inside(name, self._stand_ins[name])

    def learn_fields(self, fields: Fields) -> None:
        for tag, value in fields:
            if tag in _STEMS:
                self.learn(value, _STEMS[tag])

    def name(self, name: str) -> str:
        return self._stand_ins.get(name, name)

    def _hide_inside(self, name: str, stand_in: str) -> None:
        self._inside.setdefault(name := name.lower(), stand_in)
        lengths = self._lengths.get(name[:_SHORTEST_INSIDE], ())
        self._lengths[name[:_SHORTEST_INSIDE]] = sorted({*lengths, len(name)}, reverse=True)

    def text(self, text: str) -> str:
        """The text with a stand-in for each name in it, in any letter case. The longest name that fits wins."""
        folded, pieces, copied = text.lower(), list[str](), 0
        for start in range(len(text) - _SHORTEST_INSIDE + 1):
            for length in self._lengths.get(folded[start : start + _SHORTEST_INSIDE], ()) if start >= copied else ():
                name, beside = folded[start : start + length], text[start - 1 : start] + text[start + length :][:1]
                if name in self._inside and _stands_apart(name, beside):
                    pieces += text[copied:start], self._inside[name]
                    copied = start + len(name)
                    break
        return "".join(pieces) + text[copied:]

    def fields(self, fields: Fields) -> Fields:
        if not (self._inside or self._stand_ins):
            return fields
        scrubbed: Fields = []
        for tag, value in fields:
            new = self._value(tag, value)
            if new != value and scrubbed and scrubbed[-1] in {(each, str(len(value))) for each in fix.DATA_LENGTH_TAGS}:
                scrubbed[-1] = scrubbed[-1][0], str(len(new))
            scrubbed.append((tag, new))
        return scrubbed

    def _value(self, tag: str, value: str) -> str:
        names = built_in_names()
        if tag in _STEMS and value in self._stand_ins:
            return self._stand_ins[value]
        if tag == "35" or tag in _INSTRUMENT_TAGS or tag in names.values:
            return value
        if _FIGURE.fullmatch(value) and tag not in _ID_TAGS:  # a size, a price or a time, unless the tag is unknown
            return value if int(tag) in names.tags else self._inside.get(value, value)
        return self.text(value)


def _stands_apart(name: str, beside: str) -> bool:
    """Whether the characters beside a name leave it a name, and not a part of a longer number or word."""
    if name.isdigit():
        return not any(map(str.isdigit, beside))
    return len(name) >= _SHORTEST_JOINED or not any(map(str.isalpha, beside))
