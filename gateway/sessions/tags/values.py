"""Parsers for the value of one tag."""

import datetime
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TypeVar

from bzxsim.prices import NotANumber, TooPrecise, parse_price
from bzxsim.wire.fix import parse_timestamp
from bzxsim.wire.fix_names import tag_label
from engine.values.prices import DOLLAR
from engine.values.reasons import Reason, Refusal

T = TypeVar("T")
FieldMap = Mapping[str, str]  # values by tag

_TEXT_ROOM = 60  # in a rejection, on FIX and BOE alike


class BadField(Refusal):
    """The refusal of one field, which a dialect could take."""

    def __init__(self, tag: str, text: str, reason: Reason = Reason.INVALID) -> None:
        super().__init__(text, reason)
        self.tag = tag


class BadFormat(BadField):
    """A malformed value. FIX answers it with a session Reject; BOE and the API treat it as any other refusal."""

    def __init__(self, tag: str, text: str) -> None:
        super().__init__(tag, f"{tag_label(tag)}: {text}")


@lru_cache(maxsize=8192)
def read_price(tag: str, text: str) -> int:
    try:
        # The bound is far outside any real price, yet small enough to store with the order's rejection.
        return max(-(10**18), min(parse_price(text), 10**18))
    except NotANumber as error:
        raise BadFormat(tag, str(error)) from None
    except TooPrecise as error:
        raise BadField(tag, f"{tag_label(tag)}: {error}") from None


@lru_cache(maxsize=4096)
def read_quantity(tag: str, text: str) -> int:
    whole, fraction = divmod(read_price(tag, text), DOLLAR)
    if fraction:
        raise BadField(tag, f"{tag_label(tag)} must be a whole number, not {text}")
    return max(-(2**32), min(whole, 2**32))


def read_time(tag: str, text: str) -> int:
    try:
        return parse_timestamp(text)
    except ValueError as error:
        raise BadFormat(tag, str(error)) from None


def read_date(tag: str, text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text if len(text) == 8 and text.isdigit() else "")
    except ValueError:
        raise BadFormat(tag, f"{text[:20]!a} is not a date; write YYYYMMDD") from None


def choice(tag: str, text: str, choices: Mapping[str, T], offered: Iterable[str] | None = None) -> T:
    """Look a value up among its choices. A refusal lists what is `offered`, which by default is all of them."""
    if text not in choices:
        cause, listed = f"{tag_label(tag)} {text[:20]!a} is not supported; use ", " ".join(sorted(offered or choices))
        raise BadField(tag, cause + (listed if len(cause + listed) <= _TEXT_ROOM else listed.replace(" ", "")))
    return choices[text]
