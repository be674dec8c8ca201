"""A message of a conversation as one line of text, such as `35=D|11=A1|55=ZVZZT`."""

import re
from collections.abc import Iterable

from gateway.errors import UserError
from gateway.sessions.fix.editing import TAG_NUMBER
from gateway.sessions.fix.message import NOT_REQUESTS
from gateway.settings.wording import shown

Fields = list[tuple[str, str]]  # tags and values in order, from MsgType on

ANY_VALUE = "*"
# What each session supplies for itself: the framing, the CompIDs, the sequence numbers and SendingTime.
ENVELOPE = frozenset({"8", "9", "10", "34", "49", "52", "56", "369"})

_FIELD = re.compile(r"(?:\\.|[^|\x01])+", re.DOTALL)


def first_values(fields: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Each tag's value; of a repeated tag, the first."""
    values: dict[str, str] = {}
    for tag, value in fields:
        values.setdefault(tag, value)
    return values


def write_line(fields: Fields) -> str:
    return "|".join(f"{tag}={value}".replace("\\", "\\\\").replace("|", "\\|") for tag, value in fields)


def read_line(where: str, line: object, is_request: bool) -> Fields:
    """Read a line. A whole message may be pasted in, since its envelope is passed over."""
    if not isinstance(line, str):
        raise UserError(f"{where}: write the message in quotes, as in '35=D|11=A1|55=ZVZZT'")
    fields = []
    for field in _FIELD.findall(line):
        tag, equals, value = field.lstrip().partition("=")
        if field.isspace():
            continue
        if not (equals and TAG_NUMBER.fullmatch(tag)) or "\x01" in value:
            raise UserError(rf"{where}: {shown(field)} is not a tag number, = and a value; write a | in a value as \|")
        if tag not in ENVELOPE:
            fields.append((tag, re.sub(r"\\([\\|])", r"\1", value)))
    if not (fields and fields[0][0] == "35" and fields[0][1]) or any(tag == "35" for tag, _ in fields[1:]):
        raise UserError(f"{where}: a message starts with its one MsgType, as in 35=D")
    if is_request and fields[0][1] in NOT_REQUESTS:
        raise UserError(f"{where}: 35={fields[0][1]} is not a request; wait for it with expect_message")
    return fields
