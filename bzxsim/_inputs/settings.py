"""Settings given in Python, as the text of a settings file."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import msgspec

_PATHS = ("certificate", "key", "client_ca", "dictionary")


def settings_text(settings: Mapping[str, object]) -> str:
    """The settings as TOML. A value of None is left out, so it takes its default."""
    return "\n".join(_pairs(settings))


def _pairs(table: Mapping[str, object]) -> Iterable[str]:
    for key, value in table.items():
        if key in _PATHS and isinstance(value, str | os.PathLike):
            value = Path(value).expanduser().absolute()  # or it would be relative to the file
        if value is not None and value is not msgspec.UNSET:
            yield f"{_value(str(key))} = {_value(value)}"


def _value(value: object) -> str:
    if isinstance(value, msgspec.Struct):
        value = msgspec.structs.asdict(value)
    if isinstance(value, Mapping):
        return f"{{{', '.join(_pairs(value))}}}"
    if isinstance(value, list | tuple | set | frozenset):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, bool | int | float):
        return str(value).lower()
    # JSON's escapes are TOML's too, but JSON leaves DEL as it is.
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")
