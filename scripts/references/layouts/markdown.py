"""A message's fields as a table of the manual."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

GENERATED = "`./scripts/reference` writes this page from the tables that encode the messages."


class Field(NamedTuple):
    name: str
    length: int | str  # in words, if it varies
    type: str
    meaning: str = ""


def table(headings: str, rows: Iterable[Iterable[object]]) -> str:
    lines = [" | ".join(map(str, row)) for row in (headings.split("|"), *rows)]
    rule = "|---" * len(headings.split("|")) + "|"
    return "\n".join([f"| {lines[0]} |", rule, *(f"| {line} |".replace("|  |", "| |") for line in lines[1:])])


def offsets(fields: Sequence[Field], start: int = 0) -> list[int | None]:
    """Where each field starts, and then where the last one ends. None follows a field whose length varies."""
    found: list[int | None] = [start]
    for field in fields:
        last = found[-1]
        found.append(last + field.length if last is not None and isinstance(field.length, int) else None)
    return found


def layout(fields: Sequence[Field], start: int = 0) -> str:
    rows = (
        ("next" if offset is None else offset, field.length, field.name, field.type, field.meaning)
        for offset, field in zip(offsets(fields, start), fields, strict=False)
    )
    return table("offset|length|field|type|meaning", rows)


def codes(meanings: Mapping[str, object]) -> str:
    return "; ".join(f"`{code}` {str(meaning).replace('_', ' ')}" for code, meaning in meanings.items())


def join(*parts: str) -> str:
    return "\n\n".join(parts) + "\n"
