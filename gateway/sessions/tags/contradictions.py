"""What a cancel or replace claims of its order, and whether the order contradicts it."""

from collections.abc import Container
from contextlib import suppress
from functools import lru_cache

from msgspec.structs import replace

from bzxsim.wire.fix_names import tag_label
from bzxsim.wire.ids import order_id_text, parse_id
from engine.commands import Cancel, Claims, Replace
from engine.values.reasons import Refusal
from engine.values.terms import FixedValues, Handling, OrderType, Pairs, Side, Terms, TimeInForce
from engine.view import MarketView, OrderView
from gateway.sessions.tags import codes
from gateway.sessions.tags.echo import in_force
from gateway.sessions.tags.instructions import fixed_values
from gateway.sessions.tags.standard import HARMLESS_INSTRUCTIONS
from gateway.sessions.tags.symbols import NO_SYMBOL, naming_of, read_symbol, standard_instrument
from gateway.sessions.tags.table import CMC_SESSIONS, DEFAULTS, FIXED_TAGS, NAMING_TAGS
from gateway.sessions.tags.values import FieldMap

_DEFAULTS = dict(fixed_values(DEFAULTS))
_ORDER_ID_LENGTH = len(order_id_text(0))
_SIGNS = {code: 1 if side is Side.BUY else -1 for code, side in codes.SIDES.items()}

CANCEL_CLAIMS = NAMING_TAGS | {"54", "55"}
REPLACE_CLAIMS = CANCEL_CLAIMS | FIXED_TAGS | {"40"}
_STANDARD_CLAIMS = (REPLACE_CLAIMS | {"48"}) - HARMLESS_INSTRUCTIONS


def read_claims(claimed: Pairs, order_id: str = "") -> Claims:
    """Read a request's claims. An OrderID (37) such as NONE, sent before the acknowledgment, claims nothing."""
    if len(order_id) == _ORDER_ID_LENGTH:
        with suppress(ValueError):
            return replace(_claims(claimed), order_id=parse_id(order_id))
    return _claims(claimed)


def standard_claims(fields: FieldMap, tolerated: Container[str]) -> Claims:
    """The claims of a replace on the plain port. A field that its order may have had to no effect claims nothing."""
    claimed = (
        (tag, value)
        for tag, value in fields.items()
        if tag in _STANDARD_CLAIMS and (tag not in tolerated or tag == "18")
    )
    return _claims(tuple(claimed))


@lru_cache(maxsize=4096)
def _claims(claimed: Pairs) -> Claims:
    fields = dict(claimed)
    with suppress(Refusal):  # a cancel goes through, whatever kind of security it says that its order is for
        fields = standard_instrument(fields)
    if fields.get("40") in codes.ON_CLOSE_TYPES:
        fields["59"] = "7"
    return Claims(
        symbol=fields.get("55", ""),
        naming=tuple(pair for pair in naming_of(fields) if pair[0] != "55"),
        sign=_SIGNS.get(fields["54"], 0) if "54" in fields else None,
        fixed=fixed_values(fields),
    )


def contradiction(market: MarketView, request: Cancel | Replace, order: OrderView, plain: bool) -> str | None:
    """The Text of the Cancel Reject, if the request says something of its order that is not so and cannot change."""
    claims, terms = request.claims, order.terms
    if claims.order_id is not None and claims.order_id != order.id:
        return f"{tag_label(37)} is not the order's, which is {order_id_text(order.id)}"
    if (claims.naming or claims.symbol not in ("", terms.symbol)) and not _names_the_symbol(market, claims, terms):
        return f"{tag_label(55)} is not the order's, which is {terms.symbol}"
    if isinstance(request, Cancel):
        if claims.sign is None or claims.sign == order.sign:
            return None
        return f"{tag_label(54)} is not the order's, which is {codes.SIDE_CODES[terms.side]}"
    handling = terms.handling
    if claims.no_price and (request.order_type or handling.order_type) not in (OrderType.MARKET, OrderType.STOP):
        return "a Modify Order needs Price, but for a market order"
    # BZX is specified to ignore an ExecInst, and a MaxFloor of 0, in a replace. Only the plain port minds them.
    if plain and request.max_floor == 0 and not handling.hidden:
        return f"a replace cannot {'take away' if handling.max_floor else 'hide an order by'} {tag_label(111)}"
    return _forbidden_change(claims.fixed, handling, plain)


def _names_the_symbol(market: MarketView, claims: Claims, terms: Terms) -> bool:
    """Whether the claims name the order's symbol. What they leave out of a suffix or a series is the order's."""
    own, claimed = dict(terms.handling.naming), dict(claims.naming)
    if "541" not in claimed and not {"200", "205"}.isdisjoint(claimed):
        own.pop("541", None)
    root = own.get("55", terms.symbol) if claims.symbol in ("", NO_SYMBOL) else claims.symbol
    with suppress(Refusal):
        return read_symbol(market, root, own | claimed) == terms.symbol
    return False


@lru_cache(maxsize=4096)
def _forbidden_change(claimed: FixedValues, handling: Handling, plain: bool) -> str | None:
    """The Text for a fixed instruction that differs both from the order as sent and from its reports."""
    dated = handling.time_in_force is TimeInForce.GTD
    minded = {"18": plain, "126": dated, "432": dated, CMC_SESSIONS: bool(handling.market_close)}
    sent, shown = {"59": "0", "18": "", **dict(handling.fixed)}, _DEFAULTS | in_force(handling, handling.fixed)
    for tag, value in claimed:
        if minded.get(tag, True) and value not in (sent.get(tag), shown.get(tag)):
            return f"a replace cannot change {tag_label(tag)}"
    return None
