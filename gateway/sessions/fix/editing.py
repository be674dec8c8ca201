"""Changing the fields of a message that is already framed."""

import re
from collections.abc import Sequence

from bzxsim.wire import fix
from gateway.settings.dialects.standard_layouts import HEADER

TAG_NUMBER = re.compile(r"-?[0-9]{1,9}")

Edits = Sequence[tuple[str, str | None]]  # tags and values, in order. None removes a tag


def wire_text(text: str) -> str:
    """Text with one character for each byte: Latin-1, which is FIX's own encoding, or UTF-8 if it has others."""
    return text if max(text, default="") <= "\xff" else text.encode().decode("latin-1")


def fields_of(message: bytes) -> list[str]:
    """A message's fields as `tag=value`, from MsgType up to CheckSum."""
    return message.decode("latin-1").split("\x01")[2:-2]


def value_in(fields: list[str], tag: str) -> str | None:
    return next((field[len(tag) + 1 :] for field in fields if field.startswith(f"{tag}=")), None)


def edited(message: bytes, edits: Edits) -> bytes:
    """A message with these tags in place of its own. A tag of the standard header goes in the header."""
    fields = fields_of(message)
    # A dialect's header may have tags of its own among the standard's.
    body = max(at for at, field in enumerate(fields, 1) if field.partition("=")[0] in HEADER.tags)
    fields = [
        *_overruled(fields[:body], [edit for edit in edits if edit[0] in HEADER.tags]),
        *_overruled(fields[body:], [edit for edit in edits if edit[0] not in HEADER.tags]),
    ]
    return fix.frame(message[2 : message.index(b"\x01")].decode("latin-1"), "\x01".join(fields) + "\x01")


def _overruled(fields: list[str], edits: Edits) -> list[str]:
    """A tag keeps its place, and a new one goes last. Edits that repeat a tag hold a group, so they stay together."""
    values, kept = dict(edits), []
    in_place, placed = len(values) == len(edits), set()
    for field in fields:
        if (tag := field.partition("=")[0]) not in values:
            kept.append(field)
        elif (in_place or tag == "35") and tag not in placed and values[tag] is not None:
            kept.append(f"{tag}={values[tag]}")
            placed.add(tag)
    return kept + [f"{tag}={value}" for tag, value in edits if value is not None and tag not in placed]
