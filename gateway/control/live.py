"""`/api/live`: a WebSocket that repeats GET routes and sends the answers that have changed.

The client sends `{"any name": "/api/...", ...}`, which replaces what it watched before. Each frame maps
names to answers; an empty frame says that nothing has changed.
"""

import asyncio
import contextlib
import time
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote

import msgspec
from aiohttp import WSMsgType, web

from bzxsim import api
from engine.values.reasons import Refusal
from feeds.slices import at_once
from gateway.control.answers import looked_up
from gateway.control.routing import HANDLERS
from gateway.errors import UserError
from gateway.exchange import Exchange

MAX_WATCHED = 16
_INTERVAL_S = 0.25
_KEEP_ALIVE_S = 1.0
_SHARE_OF_TIME = 0.05  # the most that repeating one socket's routes may take from the order path


def _answer(exchange: Exchange, url: str) -> object:
    path, _, query = url.partition("?")
    for handler in HANDLERS:
        if handler.route.method == "GET" and (match := handler.pattern.fullmatch(path)):
            named = {name: unquote(value) for name, value in match.groupdict().items()}
            try:
                return at_once(looked_up(exchange, handler, handler.arguments(named, dict(parse_qsl(query)))))
            except (UserError, Refusal) as error:
                return api.Error(str(error))
    return api.Error(f"{path[:80]!r} is not a GET route")


class _Reading(NamedTuple):
    answer: bytes
    at: float
    cost_s: float


def _read(exchange: Exchange, url: str) -> _Reading:
    started = time.monotonic()
    return _Reading(msgspec.json.encode(_answer(exchange, url)), started, time.monotonic() - started)


def rests_s(costs_s: dict[str, float]) -> dict[str, float]:
    """How long each route waits to be read again. The cheap ones never wait, and the costly share what they leave."""
    rests, share = {}, _SHARE_OF_TIME
    for index, (url, cost_s) in enumerate(sorted(costs_s.items(), key=lambda item: item[1])):
        period_s = cost_s * (len(costs_s) - index) / share
        rests[url] = period_s if period_s > _INTERVAL_S else 0
        share -= cost_s / max(period_s, _INTERVAL_S)
    return rests


class LiveSocket:
    def __init__(self, exchange: Exchange, socket: web.WebSocketResponse) -> None:
        self._exchange, self._socket = exchange, socket
        self._watched: dict[str, str] = {}
        self._sent: dict[str, bytes] = {}
        self._readings: dict[str, _Reading] = {}
        self._changed = asyncio.Event()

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
        sent_at = 0.0
        while not self._socket.closed:
            self._changed.clear()
            await self._exchange.queue.caught_up()
            started = time.monotonic()
            self._read_those_due(started)
            answers = {name: self._readings[url].answer for name, url in self._watched.items()}
            frame = {name: msgspec.Raw(answer) for name, answer in answers.items() if self._sent.get(name) != answer}
            self._sent, rest_s = answers, min(_INTERVAL_S, (time.monotonic() - started) / _SHARE_OF_TIME)
            if frame or started >= sent_at + _KEEP_ALIVE_S:
                sent_at = started
                with contextlib.suppress(ConnectionError):
                    await self._socket.send_str(msgspec.json.encode(frame).decode())
            await asyncio.sleep(rest_s)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_INTERVAL_S - rest_s):
                    await self._changed.wait()

    def _read_those_due(self, now: float) -> None:
        rests = rests_s({url: reading.cost_s for url, reading in self._readings.items()})
        resting = {url: reading for url, reading in self._readings.items() if now < reading.at + rests[url]}
        urls = dict.fromkeys(self._watched.values())
        self._readings = {url: resting.get(url) or _read(self._exchange, url) for url in urls}
