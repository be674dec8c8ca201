"""`/api/live`: a WebSocket that repeats GET routes and sends the answers that have changed.

The client sends `{"any name": "/api/...", ...}`, which replaces what it watched before. Each frame maps
names to answers; an empty frame says that nothing has changed.
"""

import asyncio
import contextlib
import time
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote

import msgspec
import structlog
from aiohttp import WSMsgType, web

from bzxsim import api
from engine.values.reasons import Refusal
from feeds.slices import REST_S
from gateway.control.answers import Answers
from gateway.control.routing import HANDLERS, LIVE_PATH
from gateway.errors import UserError
from gateway.exchange import Exchange

log = structlog.get_logger()

MAX_WATCHED = 16
_OWN_FRAME_BYTES = 1 << 20  # a longer answer goes in a frame of its own
_INTERVAL_S = 0.25
_KEEP_ALIVE_S = 1.0
_SHARE_OF_TIME = 0.05  # the most that repeating one socket's routes may take from the order path


async def _answer(answers: Answers, url: str) -> bytes:
    path, _, query = url.partition("?")
    for handler in HANDLERS:
        if handler.route.method == "GET" and (match := handler.pattern.fullmatch(path)):
            named = {name: unquote(value) for name, value in match.groupdict().items()}
            try:
                return await answers.look_up(handler, handler.arguments(named, dict(parse_qsl(query))))
            except (UserError, Refusal) as error:
                return msgspec.json.encode(api.Error(str(error)))
    return msgspec.json.encode(api.Error(f"{path[:80]!r} is not a GET route"))


class _Reading(NamedTuple):
    answer: bytes
    at: float
    cost_s: float


async def _read(answers: Answers, url: str) -> _Reading:
    started = time.monotonic()
    return _Reading(await _answer(answers, url), started, time.monotonic() - started)


def rests_s(costs_s: dict[str, float]) -> dict[str, float]:
    """How long each route waits to be read again. The cheap ones never wait, and the costly share what they leave."""
    rests, share = {}, _SHARE_OF_TIME
    for index, (url, cost_s) in enumerate(sorted(costs_s.items(), key=lambda item: item[1])):
        period_s = cost_s * (len(costs_s) - index) / share
        rests[url] = period_s if period_s > _INTERVAL_S else 0
        share -= cost_s / max(period_s, _INTERVAL_S)
    return rests


class LiveSocket:
    def __init__(self, exchange: Exchange, answers: Answers, socket: web.WebSocketResponse) -> None:
        self._exchange, self._answers, self._socket = exchange, answers, socket
        self._watched: dict[str, str] = {}
        self._sent: dict[str, bytes] = {}
        self._readings: dict[str, _Reading] = {}
        self._changed, self._sent_at = asyncio.Event(), 0.0
        self._most_bytes = exchange.settings.limits.output_bytes

    async def run(self) -> None:
        pushing = asyncio.create_task(self._push())
        try:
            async for message in self._socket:
                await self._watch(message.data if message.type is WSMsgType.TEXT else "")
        finally:
            pushing.cancel()

    async def _watch(self, text: str) -> None:
        try:
            watched = msgspec.json.decode(text, type=dict[str, str])
        except msgspec.DecodeError:
            watched = None
        if watched is None or len(watched) > MAX_WATCHED:
            await self._socket.close(code=1008, message=b"send an object of at most 16 names and paths")
            return
        self._watched, self._sent = watched, {}
        self._changed.set()

    async def _push(self) -> None:
        try:
            while not self._socket.closed:
                await self._push_once()
        except Exception:
            log.error("internal error", path=LIVE_PATH, exc_info=True)
            await self._socket.close(code=1011, message=b"internal error; the exchange's log has the details")

    async def _push_once(self) -> None:
        self._changed.clear()
        await self._exchange.queue.caught_up()
        started, watched = time.monotonic(), self._watched
        await self._read_those_due(watched.values(), started)
        rest_s = min(_INTERVAL_S, (time.monotonic() - started) / _SHARE_OF_TIME)
        if watched is self._watched:  # or the client has asked for something else meanwhile
            await self._send_changes({name: self._readings[url].answer for name, url in watched.items()}, started)
        await asyncio.sleep(rest_s)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_INTERVAL_S - rest_s):
                await self._changed.wait()

    async def _read_those_due(self, urls: Iterable[str], now: float) -> None:
        rests = rests_s({url: reading.cost_s for url, reading in self._readings.items()})
        resting = {url: reading for url, reading in self._readings.items() if now < reading.at + rests[url]}
        readings: dict[str, _Reading] = {}
        room = self._most_bytes
        for url in urls:
            reading = readings.get(url) or resting.get(url) or await _read(self._answers, url)
            if len(reading.answer) > room:
                error = api.Error(f"the answers of one live socket are over {self._most_bytes} bytes; add a limit")
                reading = reading._replace(answer=msgspec.json.encode(error))
            readings[url] = reading
            room -= len(reading.answer)
        self._readings = readings

    async def _send_changes(self, answers: dict[str, bytes], now: float) -> None:
        frame = {name: msgspec.Raw(answer) for name, answer in answers.items() if self._sent.get(name) != answer}
        self._sent = answers
        if frame or now >= self._sent_at + _KEEP_ALIVE_S:
            self._sent_at = now
            large = [{name: frame.pop(name)} for name in list(frame) if len(frame[name]) > _OWN_FRAME_BYTES]
            with contextlib.suppress(ConnectionError):
                for each in [frame] * (bool(frame) or not large) + large:
                    await self._socket.send_str(msgspec.json.encode(each).decode())
                    await asyncio.sleep(REST_S if large else 0)
