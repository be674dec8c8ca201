"""The API's answers as JSON, made a slice at a time."""

import asyncio
from collections.abc import Callable
from typing import Any, cast

import msgspec

from feeds import slices
from feeds.slices import Slice, Sliced, in_slices
from gateway.control.routing import RouteHandler
from gateway.exchange import Exchange

LONG_ANSWERS = 4  # that are made at a time, since each holds a copy of what it lists

_encode = msgspec.json.Encoder().encode


class Answers:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange, self._room = exchange, asyncio.Semaphore(LONG_ANSWERS)

    async def look_up(self, handler: RouteHandler, arguments: dict[str, Any]) -> bytes:
        """The answer of a GET route. Only a handler that is a generator can take long."""
        if not handler.is_script:
            return await json_of(handler.function(self._exchange, **arguments))

        def work() -> Sliced[bytes]:
            return (yield from _as_json((yield from handler.function(self._exchange, **arguments))))

        if self._room.locked() and (short := await in_slices(_within_a_slice(work))) is not None:
            return short
        async with self._room:
            return await in_slices(work())


def _within_a_slice(work: Callable[[], Sliced[bytes]]) -> Sliced[bytes | None]:
    """Give work up if it is long. A GET changes nothing, so it can begin again."""
    yield
    steps, share = work(), Slice()
    try:
        while not share.is_over():
            next(steps)
    except StopIteration as end:
        return cast(bytes, end.value)
    return None


async def json_of(answer: object) -> bytes:
    """This empties the answer's long lists."""
    fields = msgspec.structs.astuple(answer) if isinstance(answer, msgspec.Struct) else [answer]
    return await in_slices(_as_json(answer)) if any(map(_is_long, fields)) else _encode(answer)


def _as_json(answer: object) -> Sliced[bytes]:
    """An answer is long only by being a list, or by having one as a field."""
    if isinstance(answer, msgspec.Struct):
        for name in answer.__struct_fields__:
            if _is_long(rows := getattr(answer, name)):
                answer = msgspec.structs.replace(answer, **{name: msgspec.Raw((yield from _as_json(rows)))})
                yield  # joining the rows has copied them all, and so will encoding the answer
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
