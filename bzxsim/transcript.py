"""A session's traffic, and its review, as lines of text."""

from collections.abc import Iterable

from bzxsim import api
from bzxsim.wire.fix_names import Names, built_in_names

_ARROWS = {"in": "-->", "out": "<--", "note": "!!!"}
_ENVELOPE = {"8", "9", "10", "35", "49", "52", "56"}


def printable(text: str) -> str:
    """Escape the characters that could steer a terminal, as a client's text may hold them."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def message_line(name: str, fields: Iterable[api.Field], envelope: bool = False, names: Names | None = None) -> str:
    """Write a message on one line. `envelope` adds the FIX tags that every message has, such as BodyLength.

    A coded value is followed by its meaning, which `names` gives.
    """
    fields, meaning_of = list(fields), (names or built_in_names()).meaning
    message = {field.tag: field.value for field in fields}

    def word(field: api.Field) -> str:
        label = f"{field.name}({field.tag})" if field.name and field.tag else field.name or field.tag
        meaning = meaning_of(field.tag, field.value, message)
        return f"{label}={field.value}" + (f"({meaning})" if meaning else "")

    return printable(" ".join([name, *(word(field) for field in fields if envelope or field.tag not in _ENVELOPE)]))


def traffic_line(entry: api.Traffic) -> str:
    """Write an entry of a session's traffic as `bzxsim log` prints it."""
    way = _ARROWS[entry.direction] + " [staged]" * entry.staged
    return f"{entry.at:%H:%M:%S.%f}"[:-3] + f" {way} {message_line(entry.name, entry.fields)}"


def review_lines(review: api.Review, numbered: bool = False) -> list[str]:
    """Write a review as `bzxsim review` prints it. `numbered` puts each message's line in a log before it."""
    lines = []
    for finding in review.findings:
        whose = f" in {finding.session}" if finding.session else ""
        times = f", {finding.count:,} times" if finding.count > 1 else ""
        lines.append(printable(f"{finding.kind}{whose}{times}: {finding.summary}"))
        lines += [f"    {f'{each.number}: ' * numbered}{traffic_line(each)}" for each in finding.messages]
        lines += [f"  What to do: {finding.advice}", ""]
    found = {0: "no findings", 1: "1 finding"}.get(len(review.findings), f"{len(review.findings)} findings")
    read = "1 message" if review.reviewed == 1 else f"{review.reviewed:,} messages"
    return [*lines, *map(printable, review.notes), f"The review of {read} has {found}."]
