"""Giving a place of its own to what formats 1 and 2 kept in an order's echoed text, or in its name."""

import re
from functools import lru_cache
from itertools import chain

from msgspec.structs import replace

from engine.commands import NO_CLAIMS, Cancel, Replace
from engine.values.terms import Handling, Terms
from gateway.journal.state import ExchangeState
from gateway.sessions.accounts import API_OWNER
from gateway.sessions.fix.routing import routing_fields
from gateway.sessions.tags.contradictions import read_claims
from gateway.sessions.tags.instructions import text_fields

_NO_PRICE = "44", ""  # what a strict BOE Modify stated by leaving its Price out
_PUSHING_ORDER = re.compile(r"push-.+-x([0-9]{1,2})")


def upgrade(state: ExchangeState) -> None:
    members, tables = state.engine.ledger.members, state.tables
    for member in members.values():
        for order in filter(None, chain(member.open.values(), member.retired.values())):
            order.terms = _upgrade_terms(order.terms)
    for held in tables.held.rows.values():
        held.request = _upgrade_request(held.request)
    for order in members[API_OWNER].open.values():
        if found := _PUSHING_ORDER.fullmatch(order.terms.client_order_id):
            tables.pushes.put(order.terms.symbol, int(found[1]))
    tables.changes.clear()


def _upgrade_terms(terms: Terms) -> Terms:
    return replace(terms, handling=_upgraded(terms.handling)) if terms.handling.echo else terms


@lru_cache(maxsize=4096)
def _upgraded(handling: Handling) -> Handling:
    """Orders that shared a `Handling` still do."""
    return replace(handling, **text_fields(dict(handling.echo)))


def _upgrade_request(request: Terms | Cancel | Replace) -> Terms | Cancel | Replace:
    if isinstance(request, Terms):
        return _upgrade_terms(request)
    if request.owner.startswith("boe:"):
        stated = tuple(pair for pair in request.stated if pair != _NO_PRICE)
        return replace(request, stated=stated, claims=replace(NO_CLAIMS, no_price=_NO_PRICE in request.stated))
    fields = dict(request.stated)
    return replace(request, stated=routing_fields(fields), claims=read_claims(request.stated, fields.get("37", "")))
