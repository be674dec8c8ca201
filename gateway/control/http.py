"""The HTTP server: routes, errors as JSON, and the console's files."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from bzxsim import api, routes
from bzxsim.transcript import printable
from engine.values.reasons import Reason, Refusal
from feeds.slices import in_slices
from gateway.control import exports
from gateway.control.answers import Answers, json_of
from gateway.control.connections import HttpConnection, HttpConnections
from gateway.control.guard import AccessGuard, Forbidden
from gateway.control.live import LiveSocket
from gateway.control.openapi import openapi
from gateway.control.order_lookup import owners_named
from gateway.control.routes import clock, faults, market, orders, sessions, staging, trades, volatility  # noqa: F401
from gateway.control.routing import HANDLERS, LIVE_PATH, RouteHandler
from gateway.errors import NotFound, UserError
from gateway.exchange import Exchange
from gateway.journal.fatal import out_of_memory
from gateway.settings.model import Settings

log = structlog.get_logger()

MAX_LIVE_SOCKETS = 32
_CONSOLE = Path(__file__).parent / "console"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def json_response(answer: object, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(answer), status=status, content_type="application/json")


@cache
def _description() -> bytes:
    return msgspec.json.encode(openapi())


def _error(status: int, text: str) -> web.Response:
    return json_response(api.Error(text.encode("utf-8", "replace").decode()), status)


class _Door:
    def __init__(self, settings: Settings, connections: HttpConnections) -> None:
        self._settings, self._connections, self._guard = settings, connections, AccessGuard(settings)

    @web.middleware
    async def guarded(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        limit = self._settings.limits.api_body_bytes
        try:
            self._guard.check(request)
            if (request.content_length or 0) > limit:
                raise web.HTTPRequestEntityTooLarge(limit, 0)
            with self._connections.serving(request.transport, request.path):
                return await handler(request)
        except Forbidden as error:
            return _error(error.status, str(error))
        except UserError as error:
            return _error(404 if isinstance(error, NotFound) else 400, str(error))
        except Refusal as refusal:
            return _error(404 if refusal.reason is Reason.UNKNOWN_SYMBOL else 409, refusal.text)
        except web.HTTPRequestEntityTooLarge:
            return _error(413, f"the body is over the limit of {limit} bytes")
        except web.HTTPClientError as error:
            return _error(error.status, f"{error.reason}: {request.method} {request.path[:80]}; see /api/openapi.json")
        except (ConnectionError, TimeoutError):
            return _error(408, "the request did not arrive whole")
        except Exception as error:
            if out_of_memory(error):
                return _error(503, "out of memory; free some, or raise ulimit -v")
            log.error("internal error", path=request.path, exc_info=True)
            return _error(500, "internal error; the exchange's log has the details")


class _Site:
    def __init__(self, exchange: Exchange, connections: HttpConnections) -> None:
        self._exchange, self._connections, self._answers = exchange, connections, Answers(exchange)
        self._sockets: set[web.WebSocketResponse] = set()

    async def call(self, handler: RouteHandler, request: web.Request) -> web.Response:
        exchange, changes = self._exchange, handler.route.method != "GET"
        async with asyncio.timeout(exchange.settings.limits.logon_seconds):
            arguments = handler.arguments(request.match_info, request.query, await request.read())
        if changes:
            async with exchange.clock.lock:  # behind any jump in progress
                pass
            if why := exchange.queue.closed_because():
                return _error(503, why)
            answer = await _change(exchange, handler, arguments)
            await exchange.drained()
            if why := exchange.queue.problem:
                return _error(503, f"{why}; this request takes effect once it can be stored")
        else:
            await exchange.queue.caught_up()
            answer = handler.function(exchange) if handler.route is routes.STATUS else None
        if isinstance(answer, api.Status) and exchange.settings.host in ("0.0.0.0", "::"):
            # Listening on every interface, we are wherever the caller reached us.
            host = request.url.host_subcomponent
            tcp = {key: address.rpartition(":")[2] for key, address in answer.addresses.items() if "udp" not in key}
            answer.addresses = answer.addresses | {key: f"{host}:{port}" for key, port in tcp.items()}
        body = await (self._answers.look_up(handler, arguments) if answer is None else json_of(answer))
        self._connections.make_room(request.transport, len(body))
        response = web.Response(body=body, content_type="application/json")
        if handler.notice is not None and (notice := handler.notice(exchange, **arguments)):
            log.warning(notice)
            response.headers["Notice"] = printable(notice).encode("ascii", "backslashreplace").decode()
        return response

    async def export(
        self, lines: Callable[[Exchange, exports.Owners], exports.Lines], request: web.Request
    ) -> web.StreamResponse:
        await self._exchange.queue.caught_up()
        session = request.query.get("session")
        owners = None if session is None else set(owners_named(self._exchange, session))
        self._connections.make_room(request.transport, exports.memory_needed(self._exchange), kept=True)
        response = web.StreamResponse(headers={"Content-Type": "text/csv; charset=utf-8"})
        if missing := exports.left_out(self._exchange):
            response.headers["Left-Out"] = missing
        await response.prepare(request)
        remaining = lines(self._exchange, owners)
        while chunk := await in_slices(exports.next_chunk(remaining)):
            await response.write(chunk)
        return response

    async def metrics(self, request: web.Request) -> web.Response:
        from gateway.control.metrics import scrape  # slow to import, and most runs never ask

        return web.Response(body=scrape(self._exchange), headers={"Content-Type": "text/plain; version=0.0.4"})

    async def description(self, request: web.Request) -> web.Response:
        return web.Response(body=_description(), content_type="application/json")

    async def live(self, request: web.Request) -> web.StreamResponse:
        if len(self._sockets) >= MAX_LIVE_SOCKETS:
            return _error(429, f"the exchange has its limit of {MAX_LIVE_SOCKETS} live sockets")
        limit = self._exchange.settings.limits.api_body_bytes
        response = web.WebSocketResponse(heartbeat=20, compress=False, max_msg_size=limit, timeout=0.2)
        await response.prepare(request)
        self._sockets.add(response)
        try:
            await LiveSocket(self._exchange, self._answers, response).run()
        finally:
            self._sockets.discard(response)
        return response

    async def close_sockets(self, _: web.Application) -> None:
        await asyncio.gather(*(response.close(code=1001) for response in list(self._sockets)))


async def _change(exchange: Exchange, handler: RouteHandler, arguments: dict[str, Any]) -> Any:
    """Run an action, and return once it is stored. Only a coroutine puts its own requests on the queue."""
    work = partial(handler.function, exchange, **arguments)
    if inspect.iscoroutinefunction(handler.function):
        await exchange.queue.caught_up()
        return await work()
    return await (exchange.queue.run(work()) if handler.is_script else exchange.queue.call(work))


async def _console_file(path: Path, _: web.Request) -> web.Response:
    return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


class HttpServer(NamedTuple):
    protocol: Callable[[], asyncio.Protocol]
    exporting: Callable[[], bool]
    stop: Callable[[], Awaitable[None]]


async def start_http(exchange: Exchange, max_connections: int) -> HttpServer:
    return await start_site(exchange.settings, max_connections, partial(_add_routes, exchange))


def _add_routes(exchange: Exchange, app: web.Application, connections: HttpConnections) -> None:
    site = _Site(exchange, connections)
    for handler in HANDLERS:
        app.router.add_route(handler.route.method, handler.path.replace("}", ":[^/]+}"), partial(site.call, handler))
    app.router.add_get("/api/orders.csv", partial(site.export, exports.orders))
    app.router.add_get("/api/trades.csv", partial(site.export, exports.trades))
    app.router.add_get("/api/openapi.json", site.description)
    app.router.add_get(LIVE_PATH, site.live)
    app.router.add_get("/metrics", site.metrics)
    for path in _CONSOLE.rglob("*"):
        if path.suffix in _TYPES:
            name = path.relative_to(_CONSOLE).as_posix()
            app.router.add_get("/" if name == "index.html" else f"/console/{name}", partial(_console_file, path))
    app.on_shutdown.append(site.close_sockets)


async def start_site(
    settings: Settings, max_connections: int, add_routes: Callable[[web.Application, HttpConnections], None]
) -> HttpServer:
    """A server with the API's guard, limits and errors."""
    connections = HttpConnections(max_connections, settings.limits.output_bytes)
    door = _Door(settings, connections)
    app = web.Application(middlewares=[door.guarded], client_max_size=settings.limits.api_body_bytes)
    add_routes(app, connections)
    app.on_response_prepare.append(_add_headers)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    assert runner.server is not None
    return HttpServer(
        partial(HttpConnection, runner.server, connections),
        lambda: any(path.endswith(".csv") for path in connections.busy.values()),
        runner.cleanup,
    )
