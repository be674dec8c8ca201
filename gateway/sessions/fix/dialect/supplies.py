"""What we can give of the fields that a dictionary requires in our messages, and the check of that at the start."""

from collections.abc import Iterator

from gateway.errors import UserError
from gateway.sessions.dialects import Dialects
from gateway.sessions.fix.routing import REVERSED
from gateway.settings.dialects.dialect import Dialect
from gateway.settings.dialects.dictionary import Dictionary, FieldType, Layout
from gateway.settings.model import Settings

OUR_GROUPS = ("268", "146")  # each ends the messages that have it
REPORT_KINDS = ("accepted", "fill", "replaced", "cancelled", "rejected")
KINDS_BY_TYPE = {"9": "cancel_rejected", "W": "snapshot", "A": "logon"}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _table(rows: dict[str, str]) -> dict[str, frozenset[str]]:
    return {key: _words(tags) for key, tags in rows.items()}


_ENTRY = "268 269 270 271 272 273 290 346"
# The fields of each message that we send, groups and all. Where one of them has nothing to say, it is a placeholder.
_SENT = _table(
    {
        "0": "112",
        "1": "112",
        "2": "7 16",
        "3": "45 371 372 373",
        "4": "36 123",
        "5": "",
        "A": "98 108 1137",
        "8": "6 11 14 17 20 37 38 39 40 44 54 99 103 150 151 382",
        "9": "11 37 39 102 434",
        "j": "45 372 379 380",
        "W": f"262 387 {_ENTRY}",
        "X": f"262 279 {_ENTRY}",
        "Y": "262 281",
        "f": "324 325 326",
        "h": "325 335 340 341 342 344 345",
        "d": "320 322 323 393 146 311 309 305 310 318",
        "y": "320 322 393 560 893 146 461",
        "r": "11 37 530 531 533 1369",
    }
)
# The requests of which a dictionary must have one before we would send a message. Any other we may always send.
_ASKED_BY = _table({"9": "F G", "W": "V", "X": "V", "Y": "V", "f": "e", "h": "g", "d": "c", "y": "x", "r": "q"})

# What we know besides: a value, or after `$` another tag or a fact of the session.
SUPPLIES = {
    "1": "$name",
    "11": "NONE",
    "15": "USD",
    "21": "1",
    "22": "8",
    "30": "BATS",
    "31": "0",
    "32": "0",
    "41": "$11",
    "47": "A",
    "48": "$55",
    "55": "[N/A]",
    "58": "NONE",
    "59": "0",
    "60": "$now",
    "63": "0",
    "75": "$date",
    "95": "4",
    "96": "NONE",
    "100": "BATS",
    "141": "N",
    "167": "CS",
    "207": "BATS",
    "278": "$270",
    "336": "1",
    "375": "BATS",
    "439": "$mpid",
    "528": "A",
    "553": "$comp_id",
    "554": "NONE",
    "779": "$now",
    "1128": "$version",
}
# Tags that a report may have of its own.
REPORT_TAGS = _words(
    "1 19 31 32 41 55 58 59 60 65 77 110 111 126 167 198 200 201 202 205 211 375 378 424 425 432 461 541 584 790 851 "
    "911 912 1138"
).union(_SENT["8"], _SENT["9"])

_IDS = {"37": "171WC1000005", "17": "N1"}  # as ours look from FIX 4.1


def placeholder(kind: FieldType, now: str) -> str:
    """A value that says nothing, for a required field of a message that has nothing to say in it."""
    tries = ("99", "0", *kind.values) if kind.values else ("NONE", "0", "N", now, now[:8], now[9:])
    return next((value for value in tries if kind.allows(value)), "0")


def checked_dialects(settings: Settings) -> Dialects:
    """Load the dialects. Raises `UserError` if a message of ours would lack a field that a dictionary requires."""
    dialects = Dialects(settings)
    for name, dialect in dialects.by_name.items():
        if (dictionary := dialect.dictionary) is not None:
            for tag, message, cure in _unsupplied(dialect, dictionary):
                field = f"{dictionary.fields[tag].name} ({tag})"
                raise UserError(f"the dictionary of dialects.{name} requires {field} in {message}, {cure}")
    return dialects


def _unsupplied(dialect: Dialect, dictionary: Dictionary) -> Iterator[tuple[str, str, str]]:
    header = dictionary.header.required
    known = _words("8 9 34 35 49 52 56").union(REVERSED[tag] for tag in header & REVERSED.keys())
    yield from _lacking(dialect, header, known, "the header", ["all"])
    for message_type, tags in _SENT.items():
        layout = dictionary.messages.get(message_type)
        if layout is None or dictionary.messages.keys().isdisjoint(_ASKED_BY.get(message_type, [message_type])):
            continue
        name = f"{dictionary.message_names.get(message_type, 'the message')} (35={message_type})"
        kinds = list(REPORT_KINDS) if message_type == "8" else [KINDS_BY_TYPE.get(message_type, "all")]
        known = tags | _always_echoed(dialect, dictionary) if message_type in "89" else tags
        yield from _lacking(dialect, _required(layout, tags), known, name, kinds)
        for tag in sorted(layout.required & _IDS.keys()):
            if dictionary.versions != ("4.0",) and not dictionary.fields[tag].allows(_IDS[tag]):
                yield tag, name, f"as {dictionary.fields[tag].type}, and ours has letters"


def _required(layout: Layout, sent: frozenset[str]) -> frozenset[str]:
    """The required fields of a message, and those of each entry of the groups that we send in it."""
    groups = (layout.members[tag].entries for tag in OUR_GROUPS if tag in layout.members and tag in sent)
    return layout.required.union(*(group.required | {group.first} for group in groups if group is not None))


def _always_echoed(dialect: Dialect, dictionary: Dictionary) -> set[str]:
    order = dictionary.messages.get("D")
    return {tag for tag in (*dialect.require, *(order.required if order else ())) if tag in dialect.echo}


def _lacking(
    dialect: Dialect, required: frozenset[str], known: frozenset[str], message: str, kinds: list[str]
) -> Iterator[tuple[str, str, str]]:
    for tag in sorted(required, key=int):
        added = tag in dialect.add.get("all", ()) or all(tag in dialect.add.get(kind, ()) for kind in kinds)
        if tag in dialect.omit:
            yield tag, message, "so omit cannot have it"
        elif not (tag in known or tag in SUPPLIES or added):
            kind = kinds[0] if len(kinds) == 1 else "all"
            yield tag, message, f'which we cannot supply; give it with add.{kind} = {{ {tag} = "..." }}'
