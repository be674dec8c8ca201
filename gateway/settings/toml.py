"""A TOML file into typed values, forgiving what is only spelling and naming what is wrong."""

import datetime
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from bzxsim.dates import parse_date
from gateway.errors import UserError
from gateway.settings.text import decode_text, is_unicode, read_limited
from gateway.settings.wording import explained, nearest, shown

T = TypeVar("T")

_TIME = re.compile(r"(\d{1,2})(?::(\d\d)(?::(\d\d)(?:\.(\d{1,6}))?)?)?\s*(?:([ap])\.?m\.?)?")
_FENCE = re.compile(r"\A(\s*)```\w*[ \t]*(\n.*)```\s*\Z", re.DOTALL)  # around what was pasted from a page
BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def parse_time(text: str) -> datetime.time:
    if (match := _TIME.fullmatch(text.strip().lower())) and (match[2] or match[5]):
        hour, minute, second = map(int, match.groups("0")[:3])
        if (1 <= hour <= 12 if match[5] else hour < 24) and minute < 60 and second < 60:
            hour = hour % 12 + 12 * (match[5] == "p") if match[5] else hour
            return datetime.time(hour, minute, second, int((match[4] or "").ljust(6, "0")))
    raise UserError(f"{text[:40]!r} is not a time of day such as 09:30 or 15:55:30")


def read_date(value: object) -> datetime.date:
    try:
        return parse_date(shown(value) if isinstance(value, dict | list | bool) else value)
    except ValueError as error:
        raise UserError(str(error)) from None


def read_toml(path: Path) -> dict[str, Any]:
    data = read_limited(path)
    text = _FENCE.sub(r"\1\2", decode_text(path, data)) + "\n"  # so that a last line has a number in errors
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise UserError(f"{path} is nested too deeply") from None
    except ValueError as error:
        if not isinstance(error, tomllib.TOMLDecodeError):
            raise UserError(f"{path} has a number with thousands of digits") from None
        number = re.search(r"\(at line (\d+), column \d+\)\Z", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        hint = ""
        if "\\" in line:
            hint = "; put a Windows path in 'single quotes'"
        elif re.search("[\u2018\u2019\u201c\u201d]", line):
            hint = "; use straight quotes"
        elif re.search(r"=\s*\d+([-/.]\w+[-/.]|:| [A-Za-z]{3})", line):
            hint = '; put a date or a time in "quotes"'
        elif re.search(r"=\s*\d+,\d", line):
            hint = "; write a number with a decimal point, and no commas"
        elif "=" in line and "Invalid value" in str(error):
            hint = '; text needs "quotes", and true and false are lower case'
        raise UserError(f"{path} is not valid TOML: {error}" + (f": {line[:80]!r}{hint}" if line else "")) from None
    if not is_unicode(path, data) and _has_accents(table):
        raise UserError(f"{path} has a value with letters in an unknown code page; save it as UTF-8")
    return table


def _has_accents(value: object) -> bool:
    if isinstance(value, dict):
        return any(map(_has_accents, [*value, *value.values()]))
    if isinstance(value, list):
        return any(map(_has_accents, value))
    return isinstance(value, str) and not value.isascii()


def convert(data: object, kind: type[T], where: str) -> T:
    try:
        data = _tidy(data, inspect.type_info(kind), "")
        return msgspec.convert(data, kind, strict=False)
    except msgspec.ValidationError as error:
        raise UserError(f"{where}: {explained(error, data, kind, 'it')}") from None
    except UserError as error:
        raise UserError(f"{where}: {error}") from None


def keyword(text: str) -> str:
    """A key or a choice as we spell it: in lower case, with underscores for hyphens and spaces."""
    return re.sub("[- ]", "_", text.strip().lower())


def tidy_keys(table: dict[str, T], path: str = "") -> dict[str, T]:
    tidied: dict[str, T] = {}
    for written, value in table.items():
        key = keyword(written)
        if key in tidied:
            raise UserError(f"{path}{key} is given twice")
        tidied[key] = value
    return tidied


def _tidy(value: object, info: inspect.Type, path: str) -> object:
    options = info.types if isinstance(info, inspect.UnionType) else (info,)
    options = tuple(option.type if isinstance(option, inspect.Metadata) else option for option in options)
    switch = any(isinstance(option, inspect.BoolType) for option in options)
    for option in options:
        if isinstance(option, inspect.StructType) and isinstance(value, dict):
            return _tidy_table(value, option, path)
        if isinstance(option, inspect.DictType) and isinstance(value, dict):
            return {key: _dict_item(key, item, option, path) for key, item in value.items()}
        if isinstance(option, inspect.VarTupleType | inspect.ListType) and not (
            switch and isinstance(value, bool | str)
        ):
            items = value if isinstance(value, list) else [value]
            return [_tidy(item, option.item_type, f"{path[:-1]}[{n}].") for n, item in enumerate(items)]
    try:
        return _tidy_scalar(value, options)
    except UserError as error:
        raise UserError(f"{path[:-1]}: {error}") from None


def _dict_item(key: str, value: object, info: inspect.DictType, path: str) -> object:
    """Tidy and check one item of a table whose keys are the user's, since a later error could not name the key."""
    if isinstance(info.value_type, inspect.AnyType):  # such as a scenario's step, whose items are read later
        return value
    if not isinstance(info.key_type, inspect.StrType) and not re.fullmatch(r"[1-9]\d{0,8}", str(key), re.ASCII):
        raise UserError(f"{path[:-1]}: {shown(key)} is not a tag number")
    if isinstance(value, float) and not isinstance(info.value_type, inspect.StructType):
        raise UserError(f'{path}{key}: put a number with decimals in "quotes", as it is to be sent')
    return _tidy(value, info.value_type, f"{path}{key}.")


def _tidy_table(table: dict[str, object], info: inspect.StructType, path: str) -> dict[str, object]:
    fields = {field.encode_name: field.type for field in info.fields}
    tidied: dict[str, object] = {}
    for key, value in tidy_keys(table, path).items():
        if key not in fields:
            raise UserError(f"unknown key {shown(path + key)}; {nearest(key, list(fields))}")
        tidied[key] = _tidy(value, fields[key], f"{path}{key}.")
    return tidied


def _tidy_scalar(value: object, options: tuple[inspect.Type, ...]) -> object:
    def allows(kind: type[inspect.Type]) -> bool:
        return any(isinstance(option, kind) for option in options)

    for option in options:
        if isinstance(option, inspect.LiteralType):
            choices = {keyword(str(choice)): choice for choice in option.values}
            word = keyword(value) if isinstance(value, str) else shown(value)
            if word not in choices:
                raise UserError(f"{shown(value)} is not allowed; {nearest(word, list(map(str, option.values)))}")
            return choices[word]
    if allows(inspect.DateType):
        return read_date(value)
    if isinstance(value, str):
        if allows(inspect.TimeType):
            return parse_time(value)
        if allows(inspect.BoolType):
            return BOOLEANS.get(value.strip().lower(), value)
        return value if allows(inspect.StrType) else value.strip()
    if allows(inspect.StrType) and not allows(inspect.IntType) and type(value) in (int, datetime.time):
        return str(value)
    return value
