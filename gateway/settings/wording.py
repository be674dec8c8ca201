"""Why a value does not fit its type, in words. msgspec's own messages show regular expressions and Python's types."""

import difflib
import re
from collections.abc import Collection, Iterable

import msgspec
from msgspec import inspect

from gateway.errors import UserError

_PLACE = re.compile(r" - at (?:`key` in )?`\$([^`]*)`\Z")
_FIELD = re.compile(r"Object (missing required|contains unknown) field `(.*)`\Z", re.DOTALL)
_SECRETS = ("password", "token")
_PLAIN: dict[type[inspect.Type], str] = {
    inspect.BoolType: "true or false",
    inspect.DateType: "a date such as 2016-06-15",
    inspect.TimeType: "a time of day such as 09:30 or 15:55:30",
    inspect.StructType: "a set of keys and values",
}


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that was most likely meant, in any letter case. Letters that are only swapped count as nearest."""
    word, spelled = word.casefold(), {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word, spelled, 10)
    letters = sorted(word)
    swapped = [choice for choice in close or spelled if sorted(choice) == letters]
    return next((spelled[choice] for choice in swapped + close), None)


def spelled(typed: str, known: Collection[str]) -> str | None:
    if typed in known:
        return typed
    fitting = sorted({name for name in known if name.casefold() == typed.casefold()})
    if len(fitting) > 1:
        raise UserError(f"{typed!r} could be {one_of(fitting)}; write it as one of those")
    return fitting[0] if fitting else None


def suggestion(typed: str, known: Collection[str], otherwise: str) -> str:
    meant = closest(typed, known)
    return f"did you mean {meant}?" if meant else otherwise


def nearest(word: str, choices: list[str]) -> str:
    meant = closest(word, choices)
    return f"did you mean {meant}?" if meant else f"the choices are {', '.join(choices)}"


def shown(value: object) -> str:
    if isinstance(value, dict):
        return "a set of keys and values"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}" if value else "an empty list"
    if value is None or isinstance(value, bool):
        return msgspec.json.encode(value).decode()
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number that long"
    text = str(value) if len(str(value)) <= 70 else f"{str(value)[:70]}..."
    return repr(text) if isinstance(value, str) else text


def one_of(choices: Iterable[object]) -> str:
    *others, last = map(str, choices)
    return f"{', '.join(others)} or {last}" if others else last


def explained(error: msgspec.ValidationError, value: object, kind: object, whole: str) -> str:
    """Put a validation error in words. `value` is all that was to become a `kind`, and `whole` is what to call it."""
    place = _PLACE.search(str(error))
    info, path, whole_value = inspect.type_info(kind), "", value
    for key, index, item in re.findall(r"\.(\w+)|\[(\d+)\]|(\[\.\.\.\])", place[1] if place else ""):
        for option in map(_bare, _options(info)):
            if item and isinstance(option, inspect.DictType) and isinstance(value, dict):
                if (
                    not isinstance(option.value_type, inspect.StrType)
                    and (name := _faulty_key(value, whole_value, kind, str(error))) is not None
                ):
                    info, value, path = option.value_type, value[name], f"{path}.{name}"
                break
            if isinstance(option, inspect.StructType) and isinstance(value, dict) and key in value:
                info = next((field.type for field in option.fields if field.encode_name == key), info)
                value, path = value[key], f"{path}.{key}".lstrip(".")
                break
            if index and isinstance(option, inspect.CollectionType) and isinstance(value, list):
                info, value, path = option.item_type, value[int(index)], f"{path}[{index}]"
                break
    if field := _FIELD.match(_PLACE.sub("", str(error))):
        name = f"{path}.{field[2]}" if path else field[2]
        return f"{name} is missing" if field[1] == "missing required" else f"unknown key {shown(name)}"
    wanted = f"{path or whole} must be {_described(info)}"
    inside = isinstance(value, dict) and any(isinstance(_bare(each), inspect.DictType) for each in _options(info))
    return wanted if inside or path.endswith(_SECRETS) else f"{wanted}, not {shown(value)}"


def _faulty_key(table: dict[str, object], whole: object, kind: object, error: str) -> str | None:
    """The key of a table's bad item, which msgspec does not tell: the first that alone gives the same error."""
    items = dict(table)
    try:
        for key, item in items.items():
            table.clear()
            table[key] = item
            try:
                msgspec.convert(whole, kind, strict=False, str_keys=True)
            except msgspec.ValidationError as again:
                if str(again) == error:
                    return key
        return None
    finally:
        table.clear()
        table.update(items)


def _options(info: inspect.Type) -> tuple[inspect.Type, ...]:
    options = info.types if isinstance(info, inspect.UnionType) else (info,)
    return tuple(option for option in options if not isinstance(option, inspect.NoneType))


def _bare(info: inspect.Type) -> inspect.Type:
    return info.type if isinstance(info, inspect.Metadata) else info


def _described(info: inspect.Type) -> str:
    for option in _options(info):
        words = (option.extra_json_schema or {}).get("description") if isinstance(option, inspect.Metadata) else None
        if words and isinstance(_bare(option), inspect.StrType):
            return f"{words[0].lower()}{words[1:]}"
    return ", or ".join(_described_alone(_bare(option)) for option in _options(info))


def _described_alone(info: inspect.Type) -> str:
    if isinstance(info, inspect.LiteralType):
        return one_of(info.values)
    if isinstance(info, inspect.IntType | inspect.FloatType):
        return ("a whole number" if isinstance(info, inspect.IntType) else "a number") + _range(info)
    if isinstance(info, inspect.StrType):
        return "text" + (f" of {info.min_length or 0} to {info.max_length} characters" if info.max_length else "")
    if isinstance(info, inspect.CollectionType):
        size = f" of at most {info.max_length}" if info.max_length else " of at least one" if info.min_length else ""
        return f"a list{size}, each {_described(info.item_type)}"
    if isinstance(info, inspect.TupleType):
        return f"a list of {len(info.item_types)} single values"
    if isinstance(info, inspect.DictType):
        return f"a set of keys and values, each key {_described(info.key_type)} and each value in quotes"
    return _PLAIN.get(type(info), "another kind of value")


def _range(info: inspect.IntType | inspect.FloatType) -> str:
    def figure(number: float) -> str:
        return f"{int(number) if number == int(number) else number:,}"

    if info.ge is not None and info.le is not None:
        return f" from {figure(info.ge)} to {figure(info.le)}"
    bounds = {"above": info.gt, "of at least": info.ge, "below": info.lt, "at most": info.le}
    return " and".join(f" {words} {figure(bound)}" for words, bound in bounds.items() if bound is not None)
