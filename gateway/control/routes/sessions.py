"""Routes for sessions, their traffic, lockouts, and injected faults."""

import datetime
from typing import Annotated

from msgspec import Meta

from bzxsim import api, routes
from engine.commands import CancelAll
from gateway.control.routes.market import Limit
from gateway.control.routing import handles
from gateway.control.views import word
from gateway.errors import UserError
from gateway.exchange import Exchange
from gateway.intake.requests import Script
from gateway.sessions.connection import Connection
from gateway.sessions.faults import PACKET_FAULTS
from gateway.sessions.fix.acceptor import FixAcceptor
from gateway.sessions.fix.session import FixSession
from gateway.sessions.session import Session


@handles(routes.SESSIONS)
def sessions(exchange: Exchange) -> api.Sessions:
    """Every session, and the latest refused logons with their reasons."""
    return api.Sessions([_session(exchange, session) for session in exchange.sessions], list(exchange.sessions.refused))


def _session(exchange: Exchange, session: Session) -> api.Session:
    view = api.Session(
        id=session.record.id,
        name=session.name,
        protocol=word(session.record.protocol),
        state="disconnected" if session.connection is None else "logged_on",
        next_incoming=session.record.next_incoming,
        next_outgoing=session.streams[0].last + 1,
        open_orders=exchange.market.count_open(session.record.id),
        peer=None if session.connection is None else session.connection.peer,
        problem=session.problem,
    )
    if isinstance(session, FixSession):
        view.version, view.target_comp_id = session.version.name, session.record.our_comp_id
        view.dialect = session.reading.dialect.name or None
        view.complaints, view.complaint = session.complaints, session.complaint or None
    return view


@handles(routes.TRAFFIC)
def traffic(
    exchange: Exchange, session: str, after: Annotated[int, Meta(ge=0)] = 0, limit: Limit = None
) -> list[api.Traffic]:
    """A session's recent messages with their fields' names: the last `limit` of those numbered above `after`."""
    found = exchange.sessions.named(session)
    if len(found) > 1:
        raise UserError(
            f"several sessions have this name; use one of {', '.join(each.record.id for each in found[:10])}"
        )
    entries = [entry for entry in found[0].traffic if entry[0] > after]
    return [_traffic(found[0], *entry) for entry in entries[0 if limit is None else max(0, len(entries) - limit) :]]


def _traffic(session: Session, number: int, wall: int, direction: str, message: bytes) -> api.Traffic:
    name, fields = (message.decode(), []) if direction == "note" else session.describe(message)
    at = datetime.datetime.fromtimestamp(wall / 1e6, datetime.UTC)
    return api.Traffic(number, at, word(direction), name, [api.Field(*field) for field in fields])


@handles(routes.LOCKOUTS)
def lockouts(exchange: Exchange) -> list[api.Lockout]:
    """The lockouts that purges have imposed, firm by firm."""
    return exchange.lockouts.listed()


@handles(routes.LIFT_LOCKOUTS)
def lift_lockouts(exchange: Exchange, firm: str | None = None, mpid: str | None = None) -> list[api.Lockout]:
    """Lift every lockout, or those of one `firm` or `mpid`. The answer lists those that still stand."""
    exchange.lockouts.lift(firm, mpid)
    return lockouts(exchange)


@handles(routes.FAULTS)
def faults(exchange: Exchange) -> list[api.Fault]:
    """The faults in force, each with the count that it has left."""
    return exchange.faults.in_force()


@handles(routes.CLEAR_FAULTS)
def clear_faults(exchange: Exchange) -> list[api.Fault]:
    """End every fault."""
    exchange.faults.clear()
    return []


@handles(routes.FAULT)
def inject_fault(exchange: Exchange, body: api.Fault) -> Script[list[api.Fault]]:
    """Inject a fault. The answer lists those still in force."""
    if body.kind == "disconnect" and body.target in exchange.feed_servers:
        exchange.feed_servers[body.target].disconnect_all()
    elif body.kind in ("disconnect", "cancel", "test_request", "resend_request"):
        aimed = list(exchange.sessions) if body.target is None else exchange.sessions.named(body.target)
        if body.kind == "cancel":
            yield from _cancel_orders(aimed, body)
        else:
            _inject_now(aimed, body)
    else:
        live = [key for key in exchange.addresses if key.startswith(("depth_udp", "auction_udp"))]
        if body.kind in PACKET_FAULTS and body.target not in (None, *live):
            raise UserError(f"{body.kind} is aimed at one of {', '.join(live)}")
        exchange.faults.add(body)
    return faults(exchange)


def _cancel_orders(aimed: list[Session], fault: api.Fault) -> Script[None]:
    cancelled, text = False, fault.text or "injected fault"
    for session in aimed:
        cancelled |= bool((yield CancelAll(session.record.id, text, client_order_id=fault.client_order_id)))
    if not cancelled:
        raise UserError("there is no such open order to cancel")


def _inject_now(aimed: list[Session], fault: api.Fault) -> None:
    connections = [session.connection for session in aimed if isinstance(session.connection, Connection)]
    acceptors = [each.acceptor for each in connections if isinstance(each.acceptor, FixAcceptor)]
    if not (connections if fault.kind == "disconnect" else acceptors):
        raise UserError(f"{fault.kind} needs a {'' if fault.kind == 'disconnect' else 'FIX '}session that is logged on")
    for connection in connections if fault.kind == "disconnect" else ():
        connection.abort("injected fault", silently=True)
    for acceptor in acceptors if fault.kind != "disconnect" else ():
        if fault.kind == "test_request":
            acceptor.test_request(fault.text or "PING")
        else:
            acceptor.request_resend(1)
