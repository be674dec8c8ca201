"""Routes for playing the other side: autofill rules, hold rules, and held requests."""

from msgspec.structs import replace

from bzxsim import api
from engine.commands import Cancel
from gateway.control import views
from gateway.control.routes.market import Limit
from gateway.control.routing import route
from gateway.exchange import Exchange
from gateway.staging.holds import check_rule, rejection
from gateway.staging.modes import Modes


@route("GET", "modes")
def modes(exchange: Exchange) -> Modes:
    """Whether unknown symbols are listed on demand, and which order states the plain port follows."""
    return Modes(exchange.settings.any_symbol, exchange.settings.order_states)


@route("GET", "autofill")
def autofill_rules(exchange: Exchange) -> list[api.AutofillRule]:
    """The autofill rules, oldest first."""
    return list(exchange.submitter.autofill.in_force)


@route("POST", "autofill")
def add_autofill_rule(exchange: Exchange, body: api.AutofillRule) -> list[api.AutofillRule]:
    """Fill clients' orders from now on, with no book needed. The newest rule that fits applies."""
    exchange.submitter.autofill.add(body)
    return autofill_rules(exchange)


@route("DELETE", "autofill")
def clear_autofill_rules(exchange: Exchange) -> list[api.AutofillRule]:
    """End the autofill rules. Orders that have been accepted still get their slices."""
    exchange.submitter.autofill.in_force.clear()
    return []


@route("GET", "holds")
def hold_rules(exchange: Exchange) -> list[api.HoldRule]:
    """The hold rules, oldest first, each with the count that it has left."""
    return list(exchange.holds.rules.in_force)


@route("POST", "holds")
def add_hold_rule(exchange: Exchange, body: api.HoldRule) -> list[api.HoldRule]:
    """Stop requests before the engine. The newest rule that fits applies."""
    exchange.holds.rules.add(check_rule(body))
    return [replace(rule) for rule in hold_rules(exchange)]


@route("DELETE", "holds")
def clear_hold_rules(exchange: Exchange) -> list[api.HoldRule]:
    """End the hold rules, and release all that is held, in order."""
    exchange.holds.release_all()
    return []


@route("GET", "held")
def held_requests(exchange: Exchange, limit: Limit = None) -> list[api.Held]:
    """The held requests, oldest first."""
    listed = exchange.holds.listed()[:limit]
    for held in listed:
        if not isinstance(request := exchange.holds.named(held.id).request, Cancel):
            held.side = None if request.side is None else views.word(request.side)
            held.shares, held.price = request.shares, views.price(request.limit)
    return listed


@route("POST", "held/{held_id}/pend")
def pend(exchange: Exchange, held_id: str, body: api.Body) -> list[api.Held]:
    """Send its Pending New, Pending Cancel or Pending Replace. The answer lists what is held."""
    exchange.holds.pend(exchange.holds.named(held_id))
    return held_requests(exchange)


@route("POST", "held/{held_id}/release")
def release(exchange: Exchange, held_id: str, body: api.Body) -> list[api.Held]:
    """Give it to the engine now. The answer lists what is still held."""
    exchange.holds.release(exchange.holds.named(held_id))
    return held_requests(exchange)


@route("POST", "held/{held_id}/reject")
def reject(exchange: Exchange, held_id: str, body: api.Rejection) -> list[api.Held]:
    """Send a reject or a Cancel Reject. The answer lists what is still held."""
    exchange.holds.reject(exchange.holds.named(held_id), *rejection(body.reason, body.text))
    return held_requests(exchange)
