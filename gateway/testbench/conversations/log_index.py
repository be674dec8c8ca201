"""A log's application messages in a temporary database, so that any log can be searched in little memory."""

import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from hashlib import blake2b
from typing import NamedTuple

from bzxsim.wire import WireError, fix
from bzxsim.wire.fix_names import PASSWORD_TAGS
from gateway.settings.dialects.standard_layouts import SESSION_MESSAGES
from gateway.testbench.conversations.lines import ENVELOPE, Fields, first_values
from gateway.testbench.readers.records import Recorded, Tally

ORDER_TYPES = frozenset({"D", "E", "AB", "s"})
FOLLOWING_TYPES = frozenset({"F", "G", "H", "AC", "q", "AF"})  # the requests about orders that were sent before
REPORT_TYPES = frozenset("89")

_SECRETS = frozenset({*PASSWORD_TAGS, "95", "1400", "1401", "1403", "89", "90", "91", "93"})
_NO_IDS = frozenset({"", "0", "-", "none", "null", "unknown", "n/a"})  # what a report says of an order that has no id
_SCHEMA = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE messages (
        number INTEGER PRIMARY KEY, direction INTEGER, place TEXT, fields BLOB,
        name TEXT, original TEXT, order_id TEXT, identity BLOB, digest BLOB
    );
    CREATE INDEX by_identity ON messages (identity) WHERE identity IS NOT NULL;
"""


@dataclass
class Direction:
    """What one party sent to another. Each `first_` is the number of a message in the log, or 0 if there is none."""

    key: int
    begin_string: str
    sender: str
    target: str
    appl_ver_id: str = ""
    from_the_start: bool | None = None  # whether the log has its first message after the Logon
    count: int = 0  # of application messages
    first_order: int = 0
    first_following: int = 0
    first_report: int = 0
    first_logon: int = 0
    first_message: int = 0


class Logged(NamedTuple):
    """A message. `name` is its own ClOrdID, and `original` the one by which it names an earlier request."""

    number: int
    direction: int
    place: str
    fields: Fields
    name: str | None
    original: str | None
    order_id: str | None


class LogIndex:
    def __init__(self, database: sqlite3.Connection, tally: Tally) -> None:
        self._database, self._tally = database, tally
        self.directions: dict[tuple[str, str, str], Direction] = {}
        self.passwords: set[str] = set()
        self.usernames: set[str] = set()
        self.notes: list[str] = []  # the reader's own account
        database.executescript(_SCHEMA)

    def direction(self, begin_string: str, sender: str, target: str) -> Direction:
        key = begin_string, sender, target
        return self.directions.get(key) or self.directions.setdefault(key, Direction(len(self.directions), *key))

    def opposite(self, direction: Direction) -> Direction:
        return self.direction(direction.begin_string, direction.target, direction.sender)

    # Reading the log

    def read(self, records: Iterable[Recorded]) -> None:
        damaged = None
        for number, recorded in enumerate(records, 1):
            where, content = recorded.where, recorded.content
            if recorded.protocol == "fix" and isinstance(content, bytes):
                if where == damaged and b"\x0110=" not in content:
                    self._tally.add("kept, the start of messages that are cut short", where)
                self._add(number, where, content)
            elif recorded.protocol == "note":
                self.notes.append(str(content).replace("shown, ", "kept, "))
            elif recorded.protocol == "error":
                self._tally.add("left out, what cannot be read (bzxsim decode says why)", damaged := where)
            else:
                self._tally.add("left out, BOE and PITCH messages, since a conversation is in FIX", where)
        for column in ("name", "original", "order_id"):
            self._database.execute(f"CREATE INDEX by_{column} ON messages ({column}, direction)")

    def _add(self, number: int, where: str, message: bytes) -> None:
        try:
            pairs = list(zip(*fix.split(message), strict=True))
        except WireError:
            self._tally.add("left out, what cannot be read (bzxsim decode says why)", where)
            return
        values = first_values(pairs)
        kind, direction = values["35"], self._direction_of(number, values)
        if not _SECRETS.isdisjoint(values):
            self.passwords.update(value for tag, value in pairs if tag in PASSWORD_TAGS)
            self._tally.add("left out, the passwords and signatures of messages", where)
        if "553" in values:
            self.usernames.add(values["553"])
        if kind == "3":
            self._tally.add("left out, session Rejects, whose messages stay and have no answer", where)
        elif kind in SESSION_MESSAGES:
            self._tally.add("left out, session messages", where)
        elif not kind or pairs.count(("35", kind)) != sum(tag == "35" for tag, _ in pairs):
            self._tally.add("left out, messages with no MsgType or with two", where)
        else:
            self._store(number, where, direction, [("35", kind), *self._lasting(where, pairs)], values)

    def _direction_of(self, number: int, values: dict[str, str]) -> Direction:
        kind, sender, target = values["35"], values.get("49", ""), values.get("56", "")
        if sender == target:  # the log has lost its CompIDs, so only the type tells who spoke
            sender, target = ("CLIENT", "VENUE") if kind in ORDER_TYPES | FOLLOWING_TYPES else ("VENUE", "CLIENT")
        direction = self.direction(values["8"], sender, target)
        direction.appl_ver_id = direction.appl_ver_id or values.get("1137") or values.get("1128", "")
        if direction.from_the_start is None:
            direction.from_the_start = values.get("34", "1").lstrip("0") in ("1", "2")
        if kind == "A":
            direction.first_logon = direction.first_logon or number
        elif kind not in SESSION_MESSAGES:
            direction.first_message = direction.first_message or number
        if kind in ORDER_TYPES:
            direction.first_order = direction.first_order or number
        elif kind in FOLLOWING_TYPES:
            direction.first_following = direction.first_following or number
        elif kind in REPORT_TYPES:
            direction.first_report = direction.first_report or number
        return direction

    def _lasting(self, where: str, pairs: Fields) -> Fields:
        """The fields that mean the same in another session, and that can be sent again."""
        kept: Fields = []
        for tag, value in pairs:
            if fix.SOH in value:
                self._tally.add("left out, data fields that hold SOH", where)
                if kept and kept[-1][0] in fix.DATA_LENGTH_TAGS:
                    kept.pop()
            elif tag not in ENVELOPE and tag not in _SECRETS and tag != "35":
                kept.append((tag, value))
        return kept

    def _store(self, number: int, where: str, direction: Direction, fields: Fields, values: dict[str, str]) -> None:
        kind, data, resent = values["35"], _joined(fields), values.get("43") == "Y"
        # A resend has its original's number and ids, but other times. Any other copy is the same in every field.
        ids = direction.key, kind, *map(values.get, ("34", "11", "17"))
        identity = _hashed(repr(ids).encode()) if "34" in values else None
        digest = None if resent else _hashed(data + values.get("52", "").encode())
        query = "SELECT 1 FROM messages WHERE identity = ?1 AND (?2 IS NULL OR digest IS NULL OR digest = ?2)"
        if self._database.execute(query, (identity, digest)).fetchone():
            copies = "resends (43=Y) of messages that the log has" if resent else "messages that are logged twice"
            self._tally.add(f"left out, {copies}", where)
            return
        name = values.get("379" if kind == "j" else "11")
        original = None if kind in ORDER_TYPES else values.get("41")
        if kind in REPORT_TYPES:
            original = _if_an_id(original)
        elif kind == "H" or name == original:  # a request with no ClOrdID of its own
            name, original = None, name
        row = number, direction.key, where, data, name, original, _if_an_id(values.get("37")), identity, digest
        self._database.execute("INSERT INTO messages VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
        direction.count += 1

    # Searching it

    def find(self, condition: str, *parameters: object) -> Iterator[Logged]:
        """The messages that meet a condition in SQL, in the log's order."""
        columns = "number, direction, place, fields, name, original, order_id"
        query = f"SELECT {columns} FROM messages WHERE {condition} ORDER BY number"
        for number, direction, place, data, *ids in self._database.execute(query, parameters):
            fields = [field.partition("=")[::2] for field in data.decode("latin-1").split(fix.SOH)]
            yield Logged(number, direction, place, fields, *ids)

    def first(self, column: str, value: str | None, direction: Direction) -> int | None:
        """The number of the first message of a direction that has this `name` or `original`."""
        query = f"SELECT min(number) FROM messages WHERE {column} = ? AND direction = ?"
        number: int | None = self._database.execute(query, (value, direction.key)).fetchone()[0]
        return number


def _joined(fields: Fields) -> bytes:
    return fix.SOH.join([f"{tag}={value}" for tag, value in fields]).encode("latin-1")


def _hashed(data: bytes) -> bytes:
    return blake2b(data, digest_size=12).digest()


def _if_an_id(value: str | None) -> str | None:
    return None if value is None or value.lower() in _NO_IDS else value
