"""From the settings to dialects that are ready for use."""

from pathlib import Path

from msgspec.structs import asdict

from bzxsim.wire.fix_names import tag_label
from gateway.errors import UserError
from gateway.settings.dialects import standard_layouts as standard
from gateway.settings.dialects.dialect import Dialect, TagSet
from gateway.settings.dialects.dictionary import Dictionary
from gateway.settings.dialects.dictionary_file import read_dictionary
from gateway.settings.model import CONFIG, DialectSettings, Settings
from gateway.settings.toml import convert, read_toml
from gateway.settings.wording import nearest

SHIPPED = CONFIG / "dialects.toml"

ESSENTIAL_TAGS = frozenset({"11", "37", "38", "40", "41", "54", "55"})  # a request cannot be read without these
_ENVELOPE = standard.ENVELOPE.tags | {"10"}
_OURS = ESSENTIAL_TAGS | {"44", "58", "60", "99"}  # a report has its own values of these, or none


def load_dialects(settings: Settings) -> dict[str, Dialect]:
    """Every dialect of the settings, and the shipped ones that they choose, by name. Raises `UserError`."""
    chosen = {settings.dialect, *(account.dialect for account in settings.accounts)} - {None}
    tables = dict(settings.dialects)
    if chosen - tables.keys():
        shipped = convert(read_toml(SHIPPED), Settings, str(SHIPPED)).dialects
        for name in sorted(map(str, chosen - tables.keys())):
            if name not in shipped:
                raise UserError(f"no dialect is named {name[:64]!r}; {nearest(name, [*shipped, *tables])}")
            tables[name] = shipped[name]
    return {name: _dialect(name, table) for name, table in tables.items()}


def _dialect(name: str, table: DialectSettings) -> Dialect:
    dictionary = None if table.dictionary is None else read_dictionary(Path(table.dictionary))
    add = {kind: {str(tag): str(value) for tag, value in tags.items()} for kind, tags in asdict(table.add).items()}
    dialect = Dialect(
        name,
        dictionary,
        tuple(map(str, table.require)),
        _with_members(TagSet.of(table.ignore)),
        TagSet.of(table.tolerate),
        TagSet.of(table.echo) | _required_back(dictionary),
        _with_members(TagSet.of(table.omit)),
        table.plain_text,
        {kind: tags for kind, tags in add.items() if tags},
    )
    _check(dialect)
    return dialect


def _with_members(tags: TagSet) -> TagSet:
    """A group goes by its count tag."""
    layouts, members = [standard.ORDER_GROUPS], set[str]()
    while layouts:
        for member in layouts.pop().members.values():
            if member.entries is not None:
                layouts.append(member.entries)
                members |= member.entries.tags if member.tag in tags else set()
    return tags | TagSet(frozenset(members))


def _required_back(dictionary: Dictionary | None) -> TagSet:
    """The fields of an order that a dictionary requires in its reports."""
    messages = {} if dictionary is None else dictionary.messages
    wanted = frozenset[str]().union(*(messages[kind].required for kind in "89" if kind in messages))
    return TagSet(wanted.intersection(messages["D"].members) - _OURS) if "D" in messages else TagSet()


def _check(dialect: Dialect) -> None:
    added = TagSet.of(tag for tags in dialect.add.values() for tag in tags)
    outside_the_body = standard.HEADER.tags | standard.TRAILER.tags
    forbidden = (
        ("ignore", dialect.ignore, ESSENTIAL_TAGS.union(_ENVELOPE), "no request can be read without it"),
        ("tolerate", dialect.tolerate, ESSENTIAL_TAGS, "no request can be read without it"),
        ("echo", dialect.echo, outside_the_body, "it is not in an order's body; routing fields come back reversed"),
        ("omit", dialect.omit, _ENVELOPE, "the session layer needs it"),
        ("add", added, _ENVELOPE, "the session layer sets it"),
    )
    for key, tags, among, why in forbidden:
        if found := [tag for tag in sorted(among, key=int) if tag in tags]:
            raise UserError(f"dialects.{dialect.name}.{key} cannot have {tag_label(found[0])}: {why}")
    dictionary = dialect.dictionary
    if dictionary is not None and "D" in dictionary.messages:
        if "8" not in dictionary.messages:
            raise UserError(f"the dictionary of dialects.{dialect.name} has orders, but no Execution Report (8)")
        for tag in dialect.require:
            if tag not in dictionary.messages["D"].tags | dictionary.header.tags:
                raise UserError(f"dialects.{dialect.name} requires {tag_label(tag)}, which its dictionary forbids")
    elif dictionary is not None and "8" not in dictionary.messages and dictionary.messages.keys() <= set("012345An"):
        raise UserError(f"the dictionary of dialects.{dialect.name} has only session messages; give FIX 5.0's own")
