"""A GET route's answer, and any answer's JSON, made a slice at a time."""

from typing import Any, cast

import msgspec

from feeds import slices
from feeds.slices import Sliced
from gateway.control.routing import RouteHandler
from gateway.exchange import Exchange

_encode = msgspec.json.Encoder().encode


def looked_up(exchange: Exchange, handler: RouteHandler, arguments: dict[str, Any]) -> Sliced[object]:
    answer = handler.function(exchange, **arguments)
    return (yield from answer) if handler.is_script else answer


def as_json(answer: object) -> Sliced[bytes]:
    """An answer is long only by being a list, or by having one as a field."""
    if isinstance(answer, msgspec.Struct):
        for name in answer.__struct_fields__:
            if _is_long(rows := getattr(answer, name)):
                answer = msgspec.structs.replace(answer, **{name: msgspec.Raw((yield from as_json(rows)))})
    elif _is_long(answer):
        rows, pieces = cast(list[object], answer), []
        while rows:  # from the end, so that the rows are freed in slices too
            yield
            pieces.append(_encode(rows[-slices.PART :])[1:-1])
            del rows[-slices.PART :]
        return b"[%s]" % b",".join(reversed(pieces))
    return _encode(answer)


def _is_long(value: object) -> bool:
    return isinstance(value, list) and len(value) > slices.PART
