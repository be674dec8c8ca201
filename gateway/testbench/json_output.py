"""JSON for a terminal or a pipe."""

import json

import msgspec


def print_json(value: object) -> None:
    print(json_line(value), flush=True)


def json_line(value: object) -> str:
    """JSON may hold C1 controls and bidi overrides raw. In ASCII it is the same value, and safe on any terminal."""
    text = msgspec.json.encode(value).decode()
    if text.isascii() and text.isprintable():
        return text
    return "".join(character if " " <= character <= "~" else json.dumps(character)[1:-1] for character in text)
