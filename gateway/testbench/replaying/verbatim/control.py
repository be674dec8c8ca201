"""The part of the HTTP API that a verbatim replay has: enough to inject faults and to subscribe."""

import datetime
from collections.abc import Callable
from functools import partial
from typing import Any

from aiohttp import web

from bzxsim import api, routes
from bzxsim.routes import Route
from gateway.control.http import json_response, start_site
from gateway.control.routes.faults import check_it_can_hit_a_feed
from gateway.control.routing import RouteHandler
from gateway.errors import NotFound, UserError
from gateway.sessions.faults import PACKET_FAULTS
from gateway.settings.wording import one_of
from gateway.testbench.replaying.verbatim.host import Host

_NO_MARKET = "this is a verbatim replay, which has no market, orders or clock; its API has only the status and faults"


def _status(host: Host) -> api.Status:
    """Only the addresses and the sequence numbers mean anything. The rest is there because clients require it."""
    feeds = {key: unit.feed for key, unit in host.units.items()}
    return api.Status(
        date=datetime.date.today(),
        time="00:00:00",
        speed=0,
        rules="",
        seed=host.settings.seed or 0,
        session="closed",
        open="",
        close="",
        next_event=None,
        symbols=0,
        addresses=host.network.addresses(),
        sequences={key: feed.sequence(feed.current.stream.stored) for key, feed in feeds.items()},
        feed_session="",
        journal=None,
        problem=None,
        clock="capture",
    )


def _settle(host: Host, body: api.ClockChange) -> api.Status:
    """A subscriber moves the clock by 0 to learn how far its feed has come."""
    if body != api.ClockChange(by=0):
        raise UserError(_NO_MARKET)
    return _status(host)


def _symbols(_: Host, search: str | None = None, limit: int | None = None) -> list[api.Symbol]:
    """`watch` asks for the symbols' price bands."""
    return []


def _inject_fault(host: Host, body: api.Fault) -> list[api.Fault]:
    feeds = [*host.network.channels, *host.servers]
    if body.target not in feeds and not (body.target is None and body.kind in PACKET_FAULTS):
        raise UserError(f"a verbatim replay has no sessions, so aim the fault at {one_of(feeds)}")
    if body.kind == "disconnect" and body.target in host.servers:
        host.servers[body.target].disconnect_all()
    else:
        check_it_can_hit_a_feed(body, body.target or "depth_udp", feeds)
        host.faults.add(body)
    return host.faults.in_force()


def _clear_faults(host: Host) -> list[api.Fault]:
    host.faults.clear()
    return []


_ROUTES: list[tuple[Route[Any], Callable[..., object]]] = [
    (routes.STATUS, _status),
    (routes.MOVE_CLOCK, _settle),
    (routes.SYMBOLS, _symbols),
    (routes.SESSIONS, lambda _: api.Sessions([], [])),
    (routes.FAULTS, lambda host: host.faults.in_force()),
    (routes.FAULT, _inject_fault),
    (routes.CLEAR_FAULTS, _clear_faults),
]


async def _call(host: Host, handler: RouteHandler, request: web.Request) -> web.Response:
    arguments = handler.arguments(request.match_info, request.query, await request.read())
    return json_response(handler.function(host, **arguments))


async def _refuse(_: web.Request) -> web.Response:
    raise NotFound(_NO_MARKET)


async def start_api(host: Host) -> None:
    def add_routes(app: web.Application, _: object) -> None:
        for handler in (RouteHandler(*each) for each in _ROUTES):
            app.router.add_route(handler.route.method, handler.path, partial(_call, host, handler))
        app.router.add_route("*", "/{path:.*}", _refuse)

    site = await start_site(host.settings, host.listeners.for_the_api, add_routes)
    host.cleanups.push_async_callback(site.stop)
    host.listeners.listen("http", host.network.listeners["http"], site.protocol)
