"""An entry of a session's traffic, or a message of a log, as the API shows it."""

import datetime
from collections.abc import Callable

from bzxsim import api
from gateway.sessions.session import Description

_EPOCH = datetime.datetime.fromtimestamp(0, datetime.UTC)
_MOST_FIELDS, _LONGEST_VALUE = 100, 200

Describe = Callable[[bytes], Description]


def traffic_entry(describe: Describe, number: int, wall: int, way: str, message: bytes) -> api.Traffic:
    at, staged = _EPOCH + datetime.timedelta(microseconds=wall), way in ("staged", "raw")
    if way == "note":
        return api.Traffic(number, at, "note", message.decode(), [])
    name, fields = ("Raw", [("", "bytes", message.decode())]) if way == "raw" else describe(message)
    return api.Traffic(number, at, "in" if way == "in" else "out", name, [api.Field(*each) for each in fields], staged)


def evidence(describe: Describe, number: int, wall: int, way: str, message: bytes) -> api.Traffic:
    """An entry that is cut short if it is very long, so that a review stays readable."""
    entry = traffic_entry(describe, number, wall, way, message)
    entry.name = entry.name[: 2 * _LONGEST_VALUE]
    if more := len(entry.fields[_MOST_FIELDS:]):
        entry.fields[_MOST_FIELDS:] = [api.Field("", "more fields", str(more))]
    for field in entry.fields:
        if len(field.value) > _LONGEST_VALUE:
            field.value = f"{field.value[:_LONGEST_VALUE]}..."
    return entry
