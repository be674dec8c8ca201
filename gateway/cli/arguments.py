"""From the words that were typed to values. Letter case is only spelling, and a refusal says what would do."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, get_args, get_origin

from cyclopts import CoercionError, Parameter, Token, convert

from gateway.settings.toml import keyword
from gateway.settings.wording import closest, one_of

Switch = Annotated[bool, Parameter(negative="", show_default=False)]
Verbatim = Annotated[str, Parameter(converter=lambda _, tokens: tokens[0].value)]  # a word of the user's own command

_WANTED = {int: "a whole number such as 1000", float: "a number such as 2.5", bool: "true or false"}
_FEW = 7  # choices, which are listed even beside a suggestion


def folded_options(words: Sequence[str]) -> Iterator[str]:
    """The names of options in lower case, and their values as they are."""
    for at, word in enumerate(words):
        if word == "--":
            yield from words[at:]
            return
        name, equals, value = word.partition("=")
        yield name.lower() + equals + value if name.startswith("--") or name in ("-H", "-F") else word


def choices_of(kind: object) -> list[str]:
    if get_origin(kind) is Literal:
        return list(map(str, get_args(kind)))
    return [choice for member in get_args(kind) for choice in choices_of(member)]


def read_value(kind: Any, tokens: Sequence[Token]) -> Any:
    """The converter of every argument but those of `Timeout`."""
    value = _read(kind, tokens)
    if isinstance(value, float) and math.isinf(value):
        raise ValueError(_refusal(kind, tokens[0].value))
    return value


def read_each(kind: Any, tokens: Sequence[Token]) -> list[Any]:
    """The converter of a flag that may be given several times, each with one of a list of choices."""
    choice: Any = Literal[tuple(choices_of(kind))]
    return [read_value(choice, [token]) for token in tokens]


def as_typed(_: object, tokens: Sequence[Token]) -> list[str]:
    """The converter of a flag that may be given several times, each with any text."""
    return [token.value for token in tokens]


def _read(kind: Any, tokens: Sequence[Token]) -> Any:
    typed, choices = tokens[0].value, {keyword(choice): choice for choice in choices_of(kind)}
    if keyword(typed) in choices:
        tokens = [tokens[0].evolve(value=choices[keyword(typed)])]
    try:
        value = convert(kind, tokens)
    except CoercionError:
        raise ValueError(_refusal(kind, typed)) from None
    rounded = type(value) is int and "." in typed and not float(typed).is_integer()
    if rounded or (isinstance(value, float) and math.isnan(value)):
        raise ValueError(_refusal(kind, typed))
    return value


Timeout = Annotated[float, Parameter(converter=_read)]
"""Seconds to wait, where `inf` means for ever."""


def _read_percent(kind: Any, tokens: Sequence[Token]) -> Any:
    return read_value(kind, [tokens[0].evolve(value=tokens[0].value.removesuffix("%"))])


Percent = Annotated[float, Parameter(converter=_read_percent, allow_leading_hyphen=True)]
OptionalPercent = Annotated[float | None, Parameter(converter=_read_percent)]


def _refusal(kind: object, typed: str) -> str:
    said = f'"{typed[:70]}" is not'
    if not (choices := choices_of(kind)):
        wanted = [words for each, words in _WANTED.items() if each in (kind, *get_args(kind))]
        return f"{said} {one_of(wanted or ['allowed'])}."
    if (meant := closest(keyword(typed), choices)) is None:
        return f"{said} {one_of(choices)}."
    return f"{said} {one_of(choices) if len(choices) <= _FEW else 'one of the choices'}. Did you mean {meant}?"
