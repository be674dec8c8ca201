"""The body of a message, while its fields can still be added, omitted or put in another order."""

from collections.abc import Container, Iterator, Mapping

# Each part is a `FieldRun`, or one encoded field such as "39=0\x01", or a whole repeating group, or empty.
Body = tuple[str, ...]
Parts = dict[str, str]  # each encoded field by its tag, in order. A whole group goes by its count tag


class FieldRun(str):
    """Fields that are encoded together, so that they can be cached. Each is still at hand for an edit."""

    __slots__ = ("fields", "parts")
    parts: Body
    fields: Parts | None  # once an edit has wanted them


def joined(*parts: str) -> FieldRun:
    run = FieldRun("".join(parts))
    run.parts, run.fields = parts, None
    return run


def encoded(fields: Mapping[str, object]) -> FieldRun:
    """Encode fields. A value of None leaves its tag out."""
    return joined(*[f"{tag}={value}\x01" for tag, value in fields.items() if value is not None])


def by_tag(body: Body) -> Parts:
    fields: Parts = {}
    for part in body:
        if type(part) is FieldRun:
            part.fields = part.fields or by_tag(part.parts)
            fields |= part.fields
        elif part:
            fields[part.partition("=")[0]] = part
    return fields


def value_of(part: str) -> str:
    return part.partition("=")[2][:-1]


def split_parts(text: str, last_groups: Container[str] = ()) -> Parts:
    """The parts of encoded fields. A group that is one of `last_groups` runs to the end."""
    parts, start = {}, 0
    while start < len(text):
        tag = text[start : text.index("=", start)]
        end = len(text) if tag in last_groups else text.index("\x01", start) + 1
        parts[tag], start = text[start:end], end
    return parts


def entries_of(group: str, nested: Mapping[str, Container[str]]) -> Iterator[Parts]:
    """The entries of an encoded group. `nested` has the tags of the groups inside it, by their count tags."""
    entry: Parts = {}
    inside = ""
    for field in group.split("\x01")[1:-1]:
        tag = field.partition("=")[0]
        if inside and tag in nested[inside]:
            entry[inside] += f"{field}\x01"
            continue
        if entry and tag == next(iter(entry)):
            yield entry
            entry = {}
        entry[tag], inside = f"{field}\x01", tag if tag in nested else ""
    if entry:
        yield entry
