"""Routes for injected faults."""

from bzxsim import api, routes
from engine.commands import CancelAll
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
from gateway.staging.messages.sending import repeat_fill

MOST_SKIPPED = 100_000  # by a Sequence Reset; each number is stored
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
    """End every fault."""
    exchange.faults.clear()
    return []


def _unseen_target(exchange: Exchange, body: api.Fault) -> str | None:
    if body.target is None:
        return None
    known = {*exchange.addresses, *(name for session in exchange.sessions for name in session.names)}
    if body.target in known:
        return None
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
            yield from _cancel_orders(aimed, body)
        elif body.kind != "repeat_report":
            _hit_connections(aimed, body)
        elif sum(map(repeat_fill, aimed)) == 0:
            raise UserError("repeat_report needs a session that has lately been sent a fill")
    else:
        _check_it_can_hit(exchange, body)
        exchange.faults.add(body)
    return faults(exchange)


def _refuse_a_port(exchange: Exchange, fault: api.Fault) -> None:
    if fault.target in exchange.addresses and not any(fault.target in each.names for each in exchange.sessions):
        raise UserError(f"{fault.kind} is aimed at a client's session, and {fault.target} is a feed or a port")


def _check_it_can_hit(exchange: Exchange, fault: api.Fault) -> None:
    kind, target = fault.kind, fault.target
    if target is None:
        return
    if kind in PACKET_FAULTS:
        live = [key for key in exchange.addresses if key.startswith(("depth_udp", "auction_udp"))]
        if target not in live:
            raise UserError(f"{kind} is aimed at one of {', '.join(live)}")
    elif aimed := [session for session in exchange.sessions if target in session.names]:
        spared = [_SPARED.get(session.record.protocol, ((), "")) for session in aimed]
        if all(kind in kinds for kinds, _ in spared):
            raise UserError(f"{kind} can never hit {target}, since {spared[0][1]}")
    else:
        _refuse_a_port(exchange, fault)
        if why := _why_never_a_session(exchange, target):
            raise UserError(f"{kind} can never hit {shown(target)}, since {why}")


def _why_never_a_session(exchange: Exchange, name: str) -> str | None:
    accounts = exchange.settings.accounts
    if name in (API_OWNER, BACKGROUND_OWNER):
        return "its orders come by no connection"
    if not (name.isascii() and name.isprintable() and 0 < len(name) <= 1000):
        return "no session can have that name"
    if accounts and ":" not in name and not any(f"{name}/".startswith(f"{each.name}/") for each in accounts):
        return "no account has that name"
    return None


def _cancel_orders(aimed: list[Session], fault: api.Fault) -> Script[None]:
    cancelled, text = False, fault.text or "injected fault"
    for session in aimed:
        cancelled |= bool((yield CancelAll(session.record.id, text, client_order_id=fault.client_order_id)))
    if not cancelled:
        raise UserError("there is no such open order to cancel")


def _hit_connections(aimed: list[Session], fault: api.Fault) -> None:
    kind, only_fix = fault.kind, fault.kind in _OF_A_FIX_CONNECTION
    live = [session for session in aimed if session.connection and (isinstance(session, FixSession) or not only_fix)]
    if not live:
        raise UserError(f"{kind} needs a {'FIX ' * only_fix}session that is logged on")
    if kind == "sequence_reset" and (fault.count or 1) * len(live) > MOST_SKIPPED:
        raise UserError(f"sequence_reset skips at most {MOST_SKIPPED:,} numbers in all")
    for session in live:
        connection = session.connection
        assert isinstance(connection, Connection)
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
