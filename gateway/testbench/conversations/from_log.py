"""`bzxsim from-log`: a FIX log as a scenario in TOML."""

import contextlib
import json
import sqlite3
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bzxsim.transcript import printable
from bzxsim.wire.fix_names import built_in_names
from gateway.errors import UserError
from gateway.sessions.fix.versions import BY_BEGIN_STRING, VERSIONS, find_version
from gateway.settings.text import MAX_BYTES
from gateway.testbench.captures import recorded_messages
from gateway.testbench.conversations.lines import first_values, write_line
from gateway.testbench.conversations.log_index import Direction, LogIndex
from gateway.testbench.conversations.scrubbing import Scrubber
from gateway.testbench.conversations.selection import Selection, Turn, client_direction
from gateway.testbench.readers.records import Tally

_INTRODUCTION = """\
# We wait for each request of the client, and send each answer, as the other party in a FIX log did.
# To play this against your client: bzxsim scenario FILE --api ADDRESS"""
_MANY_MESSAGES = 200


class Choices(NamedTuple):
    client: str | None = None
    counterparty: str | None = None
    order: str | None = None
    anonymise: bool = False


def print_scenario(path: Path, choices: Choices) -> None:
    """Print the scenario, and on standard error an account of what it leaves out."""
    tally, remarks = Tally(), list[str]()
    try:
        with contextlib.closing(sqlite3.connect("")) as database:
            log = LogIndex(database, tally)
            log.read(recorded_messages(path))
            remarks = log.notes
            for line in _scenario(log, choices, tally, remarks):
                print(line)
    except sqlite3.OperationalError as error:
        raise UserError(f"cannot keep the log's messages in the temporary folder (TMPDIR): {error}") from None
    finally:
        sys.stdout.flush()
        for line in (*tally.lines(), *remarks):
            print(printable(line), file=sys.stderr)


def _scenario(log: LogIndex, choices: Choices, tally: Tally, remarks: list[str]) -> Iterator[str]:
    order = choices.order
    if order is not None and not next(log.find("name = ?1 OR original = ?1", order), None):
        order = order.encode(errors="surrogateescape").decode("latin-1")  # as a log in UTF-8 has it
    client = client_direction(log, choices.client, choices.counterparty, order)
    selection = Selection(log, client, order)
    scrubber = _scrubber(log, client, selection, choices.anonymise)
    title = f"{scrubber.name(client.sender)} and {scrubber.name(client.target)}"
    yield _INTRODUCTION
    yield f"name = {_quoted(title if order is None else f'{title}, order {scrubber.text(order)}')}"
    yield f'fix = "{_version(client, log.opposite(client))}"'
    yield "\nstep = ["
    requests = answers = size = 0
    for turn in selection.turns(tally):
        text = "\n" * (turn.is_request and requests + answers > 0) + _step(turn, scrubber)
        requests, answers, size = requests + turn.is_request, answers + (not turn.is_request), size + len(text)
        yield text
    yield "]"
    selection.count_the_rest(tally)
    remarks.append(f"written, requests of {client.sender}: {requests:,}; answers of {client.target}: {answers:,}")
    if not answers:
        remarks.append("the log has no answers, so the scenario only checks what the client sends")
    if order is None and requests + answers > _MANY_MESSAGES:
        too_long = f"it is over the limit of {MAX_BYTES // 1_000_000} MB for a scenario; " * (size > MAX_BYTES)
        remarks.append(f"{too_long}--order CLORDID would keep only one order's messages")


def _scrubber(log: LogIndex, client: Direction, selection: Selection, anonymise: bool) -> Scrubber:
    scrubber = Scrubber(log.passwords)
    if anonymise:
        for direction in (client, *log.directions.values()):
            scrubber.learn(direction.sender, "FIRM")
            scrubber.learn(direction.target, "FIRM")
        for message in selection.messages():
            scrubber.learn_fields(message.fields)
        for name in sorted(log.usernames):
            scrubber.learn(name, "PERSON")
    return scrubber


def _version(client: Direction, other: Direction) -> str:
    exact = find_version(client.begin_string, client.appl_ver_id or other.appl_ver_id)
    return (exact or BY_BEGIN_STRING.get(client.begin_string) or VERSIONS["4.4"]).name


def _step(turn: Turn, scrubber: Scrubber) -> str:
    """A step, under a comment that names its fields. No text of the log goes into a comment."""
    names, fields = built_in_names(), scrubber.fields(turn.fields)
    values = first_values(fields)

    def named(tag: str, value: str) -> str:
        meaning = names.meaning(tag, value, values)
        return names.tags.get(int(tag), tag) + (f"={meaning}" if meaning else "")

    title = names.messages.get(values["35"], "A message of another type")
    comment = f"{title} ({turn.place}): {' '.join(named(*field) for field in fields[1:])}"
    return f"  # {comment}\n  {{ {'request' if turn.is_request else 'answer'} = {_quoted(write_line(fields))} }},"


def _quoted(text: str) -> str:
    """A TOML string in ASCII, so that it survives any pipe. The text is Latin-1, whose escapes are JSON's."""
    if text.isascii() and text.isprintable() and "'" not in text:
        return f"'{text}'"
    return json.dumps(text).replace("\x7f", "\\u007f")
