"""Reading a QuickFIX data dictionary. It is a user's file, so the work is bounded and no entity is ever expanded."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from gateway.errors import UserError
from gateway.settings.dialects import standard_layouts as standard
from gateway.settings.dialects.dictionary import Dictionary, FieldType, Layout, Member
from gateway.settings.text import decode_text, read_bytes

MAX_BYTES = 10_000_000  # the stock dictionary of FIX 5.0 SP2, with every extension, has 1.5 MB
MAX_ELEMENTS = 200_000
MAX_DEPTH = 32  # of elements, and of components and groups inside each other
MAX_EXPANDED = 2_000_000  # fields, once every component and group is written out where it is used

_FIX_5 = {"0": "5.0", "1": "5.0SP1", "2": "5.0SP2"}  # by service pack


class _Element(NamedTuple):
    name: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"]

    def named(self, name: str) -> list["_Element"]:
        return [child for child in self.children if child.name == name]

    def within(self, section: str, name: str) -> list["_Element"]:
        return [child for each in self.named(section) for child in each.named(name)]


def read_dictionary(path: Path) -> Dictionary:
    if len(data := read_bytes(path, MAX_BYTES + 1)) > MAX_BYTES:
        raise UserError(f"{path} is over the limit of {MAX_BYTES // 1_000_000} MB for a dictionary")
    return _Reader(path).dictionary(_parse(path, decode_text(path, data)))


def _parse(path: Path, text: str) -> _Element:
    parser, count = expat.ParserCreate(), 0
    parser.specified_attributes = True
    stack = [_Element("", {}, 0, [])]
    blank_lines = text[: len(text) - len(text.lstrip())].count("\n")  # XML allows none before its declaration

    def refuse(cause: str) -> NoReturn:
        raise UserError(f"{path}, line {blank_lines + parser.CurrentLineNumber}: {cause}")

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > MAX_ELEMENTS or len(stack) > MAX_DEPTH:
            refuse(f"a dictionary may have {MAX_ELEMENTS:,} elements, nested {MAX_DEPTH} deep")
        element = _Element(name, attributes, blank_lines + parser.CurrentLineNumber, [])
        stack[-1].children.append(element)
        stack.append(element)

    def doctype(name: str, system_id: str | None, public_id: str | None, has_declarations: bool) -> None:
        if system_id or has_declarations:
            refuse("we never expand or fetch an entity, so remove this DOCTYPE")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: stack.pop()
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise UserError(f"{path}, line {blank_lines + error.lineno}: this is not well-formed XML: {cause}") from None
    return stack[0].children[0]


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._tags: dict[str, str] = {}  # by name
        self._components: dict[str, _Element] = {}
        self._expanded: dict[str, tuple[Layout, int]] = {}  # each component's layout, and how deep it goes
        self._trail: list[str] = []  # the components and groups that are being read
        self._deepest = self._work = 0

    def _refuse(self, element: _Element, cause: str) -> NoReturn:
        raise UserError(f"{self._path}, line {element.line}: {cause}")

    def _attribute(self, element: _Element, name: str) -> str:
        if not (value := element.attributes.get(name, "").strip()):
            self._refuse(element, f"<{element.name}> needs the attribute {name}")
        return value

    def dictionary(self, root: _Element) -> Dictionary:
        if root.name != "fix":
            self._refuse(root, f"a QuickFIX data dictionary begins with <fix>, not <{root.name[:40]}>")
        versions = self._versions(root)
        fields = dict(self._field(element, versions[0]) for element in root.within("fields", "field"))
        listed = {self._attribute(element, "msgtype"): element for element in root.within("messages", "message")}
        for section, found in (("fields", fields), ("messages", listed)):
            if not found:
                self._refuse(root, f"<fix> has no <{section}>")
        self._components = {self._attribute(each, "name"): each for each in root.within("components", "component")}
        for element in self._components.values():  # so that a fault in one that no message uses is found too
            self._component(element)
        messages = {kind: self._layout(element) for kind, element in listed.items()}
        names = {kind: each.attributes["name"] for kind, each in listed.items() if "name" in each.attributes}
        header, trailer = (self._layout(*root.named(name)[:1]) for name in ("header", "trailer"))
        # FIX 5.0 leaves its session layer to FIXT.1.1, and so do we for any other dictionary that has none.
        borrowed = standard.ENVELOPE.tags if "A" in messages and header.members else standard.SESSION_TAGS
        fields = {tag: field for tag, field in standard.session_fields().items() if tag in borrowed} | fields
        session_tags = frozenset(fields) if "A" in messages else standard.SESSION_TAGS
        if "A" not in messages:
            messages = standard.SESSION_MESSAGES | messages
        header = header if header.members else standard.HEADER
        trailer = trailer if trailer.members else standard.TRAILER
        header = Layout([*header.members.values(), *standard.ENVELOPE.members.values()])
        return Dictionary(versions, fields, header, trailer, messages, names, session_tags)

    def _versions(self, root: _Element) -> tuple[str, ...]:
        version = f"{self._attribute(root, 'major')}.{self._attribute(root, 'minor')}"
        pack = root.attributes.get("servicepack")
        if version == "5.0" and pack in _FIX_5:
            return (_FIX_5[pack],)
        if (version == "5.0" and pack is None) or (version == "1.1" and root.attributes.get("type") == "FIXT"):
            return tuple(_FIX_5.values())
        if version not in ("4.0", "4.1", "4.2", "4.3", "4.4"):
            self._refuse(root, "the version must be from FIX 4.0 to 4.4, or 5.0 with a servicepack from 0 to 2")
        return (version,)

    def _field(self, element: _Element, version: str) -> tuple[str, FieldType]:
        name, number = self._attribute(element, "name"), self._attribute(element, "number")
        if not (number.isascii() and number.isdigit() and len(number) < 10 and int(number)):
            self._refuse(element, f"the number of the field {name[:64]} must be a whole number above 0")
        kind = self._attribute(element, "type").upper()
        kind = "STRING" if kind == "CHAR" and version < "4.2" else kind  # until then, CHAR meant any text
        values = {self._enum(value): value.attributes.get("description", "") for value in element.named("value")}
        tag = self._tags[name] = str(int(number))
        return tag, FieldType(name, kind, values, element.attributes.get("allowOtherValues", "").lower() == "true")

    def _enum(self, value: _Element) -> str:
        return value.attributes["enum"] if "enum" in value.attributes else self._attribute(value, "enum")

    def _layout(self, element: _Element | None = None) -> Layout:
        return Layout(() if element is None else self._members(element))

    def _members(self, parent: _Element) -> Iterator[Member]:
        for element in parent.children:
            required = element.attributes.get("required", "").strip().upper() == "Y"
            if element.name == "component":
                members = self._component(element).members.values()
                yield from members if required else (each._replace(required=False) for each in members)
            elif element.name in ("field", "group"):
                name = self._attribute(element, "name")
                if name not in self._tags:
                    self._refuse(element, f"the field {name[:64]} is not defined in <fields>")
                entries = self._inside(element, "", element) if element.name == "group" else None
                yield Member(self._tags[name], required, entries if entries and entries.members else None)

    def _component(self, use: _Element) -> Layout:
        name = self._attribute(use, "name")
        if name not in self._components:
            self._refuse(use, f"the component {name[:64]} is not defined in <components>")
        if name in self._trail:
            self._refuse(use, f"the component {name[:64]} includes itself")
        if name not in self._expanded:
            outer, self._deepest = self._deepest, 0
            layout = self._inside(use, name, self._components[name])
            self._expanded[name], self._deepest = (layout, self._deepest - len(self._trail)), outer
        layout, depth = self._expanded[name]
        self._count(use, len(self._trail) + depth, len(layout.tags))
        return layout

    def _inside(self, use: _Element, name: str, definition: _Element) -> Layout:
        self._trail.append(name)
        self._count(use, len(self._trail), 0)
        layout = self._layout(definition)
        self._trail.pop()
        self._count(use, 0, len(layout.tags))
        return layout

    def _count(self, element: _Element, depth: int, tags: int) -> None:
        self._deepest, self._work = max(self._deepest, depth), self._work + tags
        if depth > MAX_DEPTH:
            self._refuse(element, f"components and groups may be nested {MAX_DEPTH} deep")
        if self._work > MAX_EXPANDED:
            self._refuse(element, f"its components and groups expand to over {MAX_EXPANDED:,} fields")
