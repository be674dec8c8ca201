"""Routes for playing the other side: autofill rules, hold rules, and held requests."""

from collections.abc import Mapping
from functools import partial
from itertools import islice

from bzxsim import api, routes
from engine.commands import Cancel, Replace
from engine.values.terms import Terms
from feeds.slices import Sliced, each
from gateway.control import views
from gateway.control.routes.market import Limit
from gateway.control.routing import handles
from gateway.errors import UserError
from gateway.exchange import Exchange
from gateway.journal.tables import HeldRequest
from gateway.staging.held_lines import own_id
from gateway.staging.holds import check_rule, kind_of, rejection
from gateway.staging.messages.sending import overruling

_BOE_REJECTS = {Terms: "OrderRejected", Cancel: "CancelRejected", Replace: "UserModifyRejected"}


@handles(routes.MODES)
def modes(exchange: Exchange) -> api.Modes:
    """Whether unknown symbols are listed on demand, and which order states the plain port follows."""
    return api.Modes(exchange.settings.any_symbol, exchange.settings.order_states)


@handles(routes.AUTOFILL_RULES)
def autofill_rules(exchange: Exchange) -> list[api.AutofillRule]:
    """The autofill rules, oldest first."""
    return exchange.autofill.listed()


@handles(routes.AUTOFILL)
def add_autofill_rule(exchange: Exchange, body: api.AutofillRule) -> list[api.AutofillRule]:
    """Fill clients' orders from now on, with no book needed. The newest rule that fits applies."""
    exchange.autofill.add(body)
    return autofill_rules(exchange)


@handles(routes.CLEAR_AUTOFILL)
def clear_autofill_rules(exchange: Exchange) -> list[api.AutofillRule]:
    """End the autofill rules. Orders that have been accepted still get their slices."""
    exchange.autofill.clear()
    return []


@handles(routes.HOLDS)
def hold_rules(exchange: Exchange) -> list[api.HoldRule]:
    """The hold rules, oldest first, each with the count that it has left."""
    return exchange.holds.rules.listed()


@handles(routes.HOLD)
def add_hold_rule(exchange: Exchange, body: api.HoldRule) -> list[api.HoldRule]:
    """Stop requests before the engine. The newest rule that fits applies."""
    exchange.holds.rules.add(check_rule(body))
    return hold_rules(exchange)


@handles(routes.CLEAR_HOLDS)
def clear_hold_rules(exchange: Exchange, swallow: bool = False, session: str | None = None) -> list[api.HoldRule]:
    """End the hold rules, and release all that is held, in order.

    With `swallow`, end only the rules that swallow this `session`, or those that name none.
    """
    if swallow:
        exchange.holds.stop_swallowing(session)
    elif session is not None:
        raise UserError("session goes with swallow=true")
    else:
        exchange.holds.release_all()
    return hold_rules(exchange)


@handles(routes.HELD)
def held_requests(exchange: Exchange, limit: Limit = None) -> Sliced[list[api.Held]]:
    """The held requests, oldest first."""
    listed = list(islice(exchange.holds.all(), limit))
    names = {owner: exchange.sessions.by_id[owner].name for owner in {held.request.owner for held in listed}}
    return (yield from each(partial(_view, names), listed))


def _view(session_names: Mapping[str, str], held: HeldRequest) -> api.Held:
    request = held.request
    names = session_names[request.owner], own_id(request)
    view = api.Held(str(held.id), kind_of(held), *names, held.pending, held.order, held.symbol)
    if not isinstance(request, Cancel):
        view.side = None if request.side is None else views.word(request.side)
        view.shares, view.price = request.shares, views.price(request.limit)
    return view


@handles(routes.PEND)
def pend(exchange: Exchange, held_id: str, body: api.Body, limit: Limit = None) -> Sliced[list[api.Held]]:
    """Send its Pending New, Pending Cancel or Pending Replace. The answer lists what is held, up to `limit`."""
    exchange.holds.pend(exchange.holds.named(held_id))
    return (yield from held_requests(exchange, limit))


@handles(routes.RELEASE)
def release(exchange: Exchange, held_id: str, body: api.Body, limit: Limit = None) -> Sliced[list[api.Held]]:
    """Give it to the engine now. The answer lists what is still held, up to `limit`."""
    exchange.holds.release(exchange.holds.named(held_id))
    return (yield from held_requests(exchange, limit))


@handles(routes.REJECT)
def reject(exchange: Exchange, held_id: str, body: api.Rejection, limit: Limit = None) -> Sliced[list[api.Held]]:
    """Send a reject or a Cancel Reject. The answer lists what is still held, up to `limit`."""
    held = exchange.holds.named(held_id)
    with overruling(exchange.sessions.by_id[held.request.owner], body.tags, _BOE_REJECTS[type(held.request)]):
        exchange.holds.reject(held, *rejection(body.reason, body.text))
    return (yield from held_requests(exchange, limit))
