"""Routes for injected faults."""

from collections.abc import Collection

from msgspec.structs import replace

from bzxsim import api, routes
from bzxsim.wire.feed_keys import is_feed, is_udp_feed, why_closed
from engine.commands import CancelAll
from feeds import slices
from feeds.slices import Sliced
from gateway.control.routing import handles
from gateway.errors import UserError
from gateway.exchange import Exchange
from gateway.intake.requests import Script
from gateway.market.background import OWNER as BACKGROUND_OWNER
from gateway.sessions.accounts import API_OWNER
from gateway.sessions.connection import Connection
from gateway.sessions.faults import PACKET_FAULTS, SEQUENCE_FAULTS
from gateway.sessions.fix.acceptor import FixAcceptor
from gateway.sessions.fix.session import FixSession
from gateway.sessions.session import Session
from gateway.settings.wording import closest, shown
from gateway.staging.messages.sending import latest_fill, repeat

_COMPARED_NAMES = 100  # the latest sessions, among which a misspelt target is looked for
_OF_A_FIX_CONNECTION = ("test_request", "resend_request", "sequence_reset")
# By port, the faults that can never hit its sessions, and why.
_SPARED = {
    "drop": (("reject", "throttle"), "a drop copy takes no orders"),
    "fix_purge": (("reorder_reports",), "a purge port sends no reports of orders"),
    "boe_purge": (("reorder_reports", *SEQUENCE_FAULTS), "a BOE purge port numbers none of its messages"),
}


@handles(routes.FAULTS)
def faults(exchange: Exchange) -> list[api.Fault]:
    """The faults in force, each with the count that it has left."""
    return exchange.faults.in_force()


@handles(routes.CLEAR_FAULTS)
def clear_faults(exchange: Exchange) -> list[api.Fault]:
    """End every fault. What a feed has held back goes out in a burst."""
    exchange.faults.clear()
    return []


def _unseen_target(exchange: Exchange, body: api.Fault) -> str | None:
    if body.target is None:
        return None
    sessions = list(exchange.sessions)
    if body.target in exchange.addresses or any(body.target in session.names for session in sessions):
        return None
    known = {*exchange.addresses, *(name for session in sessions[-_COMPARED_NAMES:] for name in session.names)}
    advice = f"; did you mean {meant}?" if (meant := closest(body.target, known)) else ""
    return f"no session named {shown(body.target)} has logged on yet, so the fault waits for one{advice}"


@handles(routes.FAULT, notice=_unseen_target)
def inject_fault(exchange: Exchange, body: api.Fault) -> Script[list[api.Fault]]:
    """Inject a fault. The answer lists those still in force."""
    if body.kind == "disconnect" and body.target in exchange.feed_servers:
        exchange.feed_servers[body.target].disconnect_all()
    elif body.kind in api.INSTANT_FAULTS:
        _refuse_a_port(exchange, body)
        aimed = list(exchange.sessions) if body.target is None else exchange.sessions.named(body.target)
        if body.kind == "cancel":
            yield from _cancel_orders(exchange, aimed, body)
        elif body.kind == "repeat_report":
            yield from _repeat_fills(exchange, aimed)
        else:
            yield from _hit_connections(aimed, body)
    else:
        _check_it_can_hit(exchange, body)
        exchange.faults.add(body)
    return faults(exchange)


def _refuse_a_port(exchange: Exchange, fault: api.Fault) -> None:
    if fault.target in exchange.addresses and not any(fault.target in each.names for each in exchange.sessions):
        raise _not_a_session(fault)


def _not_a_session(fault: api.Fault) -> UserError:
    return UserError(f"{fault.kind} can never hit {fault.target}, which is a feed or a port and not a client's session")


def _check_it_can_hit(exchange: Exchange, fault: api.Fault) -> None:
    kind, target = fault.kind, fault.target
    if target is None:
        return
    aimed = [session for session in exchange.sessions if target in session.names]
    if kind in PACKET_FAULTS or (is_feed(target) and not aimed):
        check_it_can_hit_a_feed(fault, target, exchange.addresses)
    elif aimed:
        spared = [_SPARED.get(session.record.protocol, ((), "")) for session in aimed]
        if all(kind in kinds for kinds, _ in spared):
            raise UserError(f"{kind} can never hit {target}, since {spared[0][1]}")
    else:
        _refuse_a_port(exchange, fault)
        if why := _why_never_a_session(exchange, target):
            raise UserError(f"{kind} can never hit {shown(target)}, since {why}")


def check_it_can_hit_a_feed(fault: api.Fault, feed: str, open_keys: Collection[str]) -> None:
    kind = fault.kind
    if is_feed(feed) and feed not in open_keys:
        raise UserError(f"{kind} can never hit, since {why_closed(feed)}")
    if kind in PACKET_FAULTS and not is_udp_feed(feed):
        raise UserError(f"{kind} is aimed at one of {', '.join(filter(is_udp_feed, open_keys))}")
    if kind not in (*PACKET_FAULTS, "silence", "delay"):
        raise _not_a_session(fault)
    if kind == "silence" and not is_udp_feed(feed) and (fault.count is not None or fault.probability < 1):
        raise UserError(f"{feed} loses nothing, so its silence takes seconds, and no count or probability")


def _why_never_a_session(exchange: Exchange, name: str) -> str | None:
    accounts = exchange.settings.accounts
    if name in (API_OWNER, BACKGROUND_OWNER):
        return "its orders come by no connection"
    if not (name.isascii() and name.isprintable() and 0 < len(name) <= 1000):
        return "no session can have that name"
    if accounts and ":" not in name and not any(f"{name}/".startswith(f"{each.name}/") for each in accounts):
        return "no account has that name"
    return None


def _cancel_orders(exchange: Exchange, aimed: list[Session], fault: api.Fault) -> Script[None]:
    cancelled, text, market = False, fault.text or "injected fault", exchange.market
    for session in aimed:
        if not market.count_open(session.record.id):
            continue
        command = CancelAll(session.record.id, text, client_order_id=fault.client_order_id)
        if fault.client_order_id is not None:
            cancelled |= bool((yield command))
        else:
            # Only a first part's events come back, and all its orders may be locked into an auction.
            left = market.covered_by(command)
            while left and not cancelled:
                cancelled = bool((yield replace(command, order_ids=left[: slices.PART])))
                left = left[slices.PART :]
                if not cancelled:
                    yield None
            if left:
                yield replace(command, order_ids=left)
        yield None
    if not cancelled:
        raise UserError("there is no such open order to cancel")


def _repeat_fills(exchange: Exchange, aimed: list[Session]) -> Sliced[None]:
    repeated = False
    for session in aimed:
        if (fill := (yield from latest_fill(session))) and exchange.sessions.knows(session):
            repeat(session, fill)
            repeated = True
        yield
    if not repeated:
        raise UserError("repeat_report needs a session that has lately been sent a fill")


def _hit_connections(aimed: list[Session], fault: api.Fault) -> Sliced[None]:
    kind, only_fix = fault.kind, fault.kind in _OF_A_FIX_CONNECTION
    live = [session for session in aimed if session.connection and (isinstance(session, FixSession) or not only_fix)]
    if not live:
        raise UserError(f"{kind} needs a {'FIX ' * only_fix}session that is logged on")
    for session in live:
        connection = session.connection
        if not isinstance(connection, Connection):  # it has gone between two turns
            continue
        if kind == "disconnect":
            connection.abort("injected fault", silently=True)
        elif kind == "logout":
            connection.log_out(fault.text or "injected fault", wait=True)
        elif isinstance(connection.acceptor, FixAcceptor) and isinstance(session, FixSession):
            if kind == "sequence_reset":
                session.skip_numbers(fault.count or 1)
            elif kind == "test_request":
                connection.acceptor.test_request(fault.text or "PING")
            else:
                connection.acceptor.request_resend(1)
        yield
