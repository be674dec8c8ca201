"""Routes for sessions and their numbers, their traffic and its review, staged messages, and lockouts."""

import time
from collections import deque
from functools import partial
from itertools import islice, takewhile
from typing import Annotated, cast

from msgspec import Meta, Raw, json

from bzxsim import api, routes
from engine import events as e
from feeds.slices import Sliced, each
from gateway.control import order_lookup
from gateway.control.routes.market import Limit
from gateway.control.routing import handles
from gateway.control.trading_report import trading_report
from gateway.control.views import word
from gateway.errors import UserError
from gateway.exchange import Exchange
from gateway.journal.tables import Lockout
from gateway.review.live import review_sessions
from gateway.review.showing import traffic_entry
from gateway.sessions.fix.session import FixSession
from gateway.sessions.session import TRAFFIC_KEPT, Change, LogEntry, Session
from gateway.staging.messages import sending

_SWALLOWED = "a hold rule swallows its requests, as while a conversation plays; bzxsim hold clear ends that"


@handles(routes.SESSIONS)
def sessions(exchange: Exchange) -> Sliced[api.Sessions]:
    """Every session, and the latest refused logons with their reasons."""
    listed = yield from each(partial(_session, exchange), list(exchange.sessions))
    return api.Sessions(listed, list(exchange.sessions.refused))


def _session(exchange: Exchange, session: Session) -> api.Session:
    view = api.Session(
        id=session.record.id,
        name=session.name,
        protocol=word(session.record.protocol),
        state="disconnected" if session.connection is None else "logged_on",
        next_incoming=session.record.next_incoming,
        next_outgoing=session.next_outgoing(),
        open_orders=exchange.market.count_open(session.record.id),
        peer=None if session.connection is None else session.connection.peer,
        problem=session.problem or (_SWALLOWED if session.connection and exchange.holds.swallows(session) else None),
    )
    if isinstance(session, FixSession):
        view.version, view.target_comp_id = session.version.name, session.record.our_comp_id
        view.dialect = session.reading.dialect.name or None
        view.complaints, view.complaint = session.complaints, session.complaint or None
    return view


@handles(routes.SET_SEQUENCE)
def set_sequence(exchange: Exchange, session: str, body: api.SequenceNumbers) -> api.Session:
    """Set a session's next incoming number, its next outgoing number, or both. Its client is not told."""
    found = _only(exchange.sessions.named(session))
    if body == api.SequenceNumbers():
        raise UserError("give next_incoming, next_outgoing or both")
    if body.next_outgoing is not None:
        if not isinstance(found, FixSession):
            raise UserError("next_outgoing is for FIX: BOE numbers each matching unit apart, and has no gap fill")
        found.set_next_outgoing(body.next_outgoing)
    if body.next_incoming is not None:
        found.set_next_incoming(body.next_incoming)
    found.note(
        f"the numbers were set: next incoming {found.record.next_incoming}, next outgoing {found.next_outgoing()}"
    )
    found.mark(Change.NUMBERS_SET)
    return _session(exchange, found)


@handles(routes.DELETE_SESSION)
def delete_session(exchange: Exchange, session: str) -> api.Session:
    """Log a session out, cancel its orders and forget it. The answer shows it as it stood before."""
    found = _only(exchange.sessions.named(session))
    before = _session(exchange, found)
    exchange.forgetter.forget(found)
    return before


@handles(routes.REPORT)
def report(exchange: Exchange, session: str) -> Sliced[api.TradingReport]:
    """What a session has traded today in each symbol, with its profit and its slippage."""
    return (yield from trading_report(exchange, order_lookup.one_owner(exchange, session)))


@handles(routes.TRAFFIC)
def traffic(
    exchange: Exchange,
    session: str,
    after: Annotated[int, Meta(ge=0)] = 0,
    limit: Limit = None,
    swallowed: bool = False,
) -> Sliced[list[api.Traffic]]:
    """A session's recent messages with their fields' names: the last `limit` of those numbered above `after`.

    With `swallowed`, they are the first of the requests that a hold rule has swallowed, which are numbered apart.
    """
    found = _only(exchange.sessions.named(session))
    entries = _since(found.swallowed if swallowed else found.traffic, after)
    if swallowed:
        entries = entries[: limit or TRAFFIC_KEPT]
    elif limit is not None:
        entries = entries[max(0, len(entries) - limit) :]
    rows = []
    for entry in entries:  # one may have thousands of fields, so each is encoded in a step of its own
        rows.append(Raw(json.encode(traffic_entry(found.describe, *entry))))
        yield
    return cast(list[api.Traffic], rows)


def _only(found: list[Session]) -> Session:
    if len(found) > 1:
        ids = ", ".join(one.record.id for one in islice(found, 10))
        raise UserError(f"several sessions have this name; use one of {ids}")
    return found[0]


def _since(log: deque[LogEntry], after: int) -> list[LogEntry]:
    return list(takewhile(lambda entry: entry[0] > after, reversed(log)))[::-1]


@handles(routes.REVIEW)
def review(exchange: Exchange, session: str) -> Sliced[api.Review]:
    """What a client has done wrong, as far as its session's recent traffic shows."""
    return (yield from review_sessions(exchange.sessions.named(session), time.time_ns() // 1000))


@handles(routes.REVIEW_ALL)
def review_all(exchange: Exchange) -> Sliced[api.Review]:
    """The review of every session, and of the latest refused logons."""
    return (
        yield from review_sessions(list(exchange.sessions), time.time_ns() // 1000, list(exchange.sessions.refused))
    )


@handles(routes.SEND)
def send(exchange: Exchange, session: str, body: api.Send) -> list[api.Traffic]:
    """Send a client any message. It changes no order or book. The answer is what the session's log has gained."""
    named = exchange.sessions.named(session)
    found = _only([one for one in named if one.connection is not None] or named)
    latest = found.traffic[-1][0] if found.traffic else 0
    if body.raw is not None or body.hex is not None:
        if body not in (api.Send(raw=body.raw), api.Send(hex=body.hex)):
            raise UserError("raw or hex stands alone, since its bytes go exactly as they are")
        sending.send_raw(found, body)
    else:
        order = None if body.order is None else _standing(exchange, found, body.order)
        if body.preview:
            return [
                traffic_entry(found.describe, 0, found.shared.wall.now, "staged", sending.preview(found, body, order))
            ]
        sending.send(found, body, order)
    return [traffic_entry(found.describe, *entry) for entry in _since(found.traffic, latest)]


def _standing(exchange: Exchange, session: Session, name: str) -> e.Report:
    """How an order of the session stands, even one that is held. A drop copy may be told of anyone's."""
    market, owner = exchange.market, session.record.id
    if name in session.held_orders and (held := session.standing(name, market.find(owner, name), market.now)):
        return held
    order = order_lookup.order_named(exchange, name, None if session.record.protocol == "drop" else owner)
    return order.standing(market.now)


@handles(routes.LOCKOUTS)
def lockouts(exchange: Exchange) -> Sliced[list[api.Lockout]]:
    """The lockouts that purges have imposed, firm by firm."""
    listed: list[api.Lockout] = []
    for of_a_firm in list(exchange.lockouts.by_firm.values()):
        listed += yield from each(_lockout, list(of_a_firm))
        yield
    return listed


def _lockout(row: Lockout) -> api.Lockout:
    return api.Lockout(row.firm, row.mpid, row.symbol or None, row.risk_group or None, row.unit or None)


@handles(routes.LIFT_LOCKOUTS)
def lift_lockouts(exchange: Exchange, firm: str | None = None, mpid: str | None = None) -> Sliced[list[api.Lockout]]:
    """Lift every lockout, or those of one `firm` or `mpid`. The answer lists those that still stand."""
    exchange.lockouts.lift(firm, mpid)
    return (yield from lockouts(exchange))
