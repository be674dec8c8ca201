"""Reading the repeating groups of a request."""

from collections.abc import Container, Sequence
from typing import NamedTuple

from gateway.sessions.fix.rejects import RejectReason, SessionReject, no_value, repeated, wrong_count
from gateway.sessions.fix.shape import read_number

Pairs = Sequence[tuple[str, str]]


class Group(NamedTuple):
    count_tag: str
    first: str  # the tag that begins each entry
    read: frozenset[str]  # those that we read. Others may belong to groups inside it, and so may repeat


def check_fields(pairs: Pairs, single: Container[str]) -> None:
    """Check that every field has a value, and that the `single` ones come once."""
    seen = set()
    for tag, value in pairs:
        if not value:
            raise no_value(tag)
        if tag in seen and tag in single:
            raise repeated(tag)
        seen.add(tag)


def read_group(pairs: Pairs, group: Group, outside: Container[str]) -> list[dict[str, str]]:
    """Read a group, which runs from its count to the next tag that belongs `outside` it."""
    start = next((at for at, (tag, _) in enumerate(pairs) if tag == group.count_tag), None)
    if start is None:
        return []
    count = read_number(dict([pairs[start]]), group.count_tag)
    end = next((at for at in range(start + 1, len(pairs)) if pairs[at][0] in outside), len(pairs))
    for tag, _ in (*pairs[:start], *pairs[end:]):
        if tag in group.read:
            raise _out_of_order(tag, f"{tag} is outside {group.count_tag}")
    entries: list[dict[str, str]] = []
    for tag, value in pairs[start + 1 : end]:
        if tag == group.first:
            entries.append({})
        elif (count and not entries) or (tag in group.read and (not entries or tag in entries[-1])):
            raise _out_of_order(tag, f"{group.first} must come first")
        if tag in group.read:
            entries[-1][tag] = value
    if len(entries) != count:
        raise wrong_count(group.count_tag, str(count), len(entries))
    return entries


def _out_of_order(tag: str, text: str) -> SessionReject:
    return SessionReject(RejectReason.GROUP_ORDER, tag, f"Repeating group fields out of order: {text}")
