"""The body of a report, while its fields can still be added, omitted or put in another order."""

from collections.abc import Callable, Mapping

# Each part is a `FieldRun`, or one encoded field such as "39=0\x01", or a whole repeating group, or empty.
Body = tuple[str, ...]
BodyEdit = Callable[[str, dict[str, str]], None]  # it is given a MsgType, and changes what `by_tag` has made


class FieldRun(str):
    """Fields that are encoded together, so that they can be cached. Each is still at hand for an edit."""

    __slots__ = ("fields", "parts")
    parts: Body
    fields: dict[str, str] | None  # once an edit has wanted them


def joined(*parts: str) -> FieldRun:
    run = FieldRun("".join(parts))
    run.parts, run.fields = parts, None
    return run


def encoded(fields: Mapping[str, object]) -> FieldRun:
    """Encode fields. A value of None leaves its tag out."""
    return joined(*[f"{tag}={value}\x01" for tag, value in fields.items() if value is not None])


def by_tag(body: Body) -> dict[str, str]:
    """Each encoded field, in order. A group goes by its count tag."""
    fields: dict[str, str] = {}
    for part in body:
        if type(part) is FieldRun:
            part.fields = part.fields or by_tag(part.parts)
            fields |= part.fields
        elif part:
            fields[part.partition("=")[0]] = part
    return fields
