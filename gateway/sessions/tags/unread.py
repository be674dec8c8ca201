"""The record of an order that was refused before it could be read into the engine's terms."""

from contextlib import suppress

from engine import events as e
from engine.values.reasons import Refusal
from engine.values.terms import Handling, OrderType, Side, Terms, TimeInForce
from gateway.sessions.tags import codes
from gateway.sessions.tags.values import FieldMap, read_price, read_quantity

_KEPT = 64


class UnreadableOrder(e.Rejected, frozen=True, tag="Unread"):
    """A refused order, as the history's endings store it. Its terms only stand in for what is in `sent`."""

    sent: dict[str, str]  # side, shares, type, time_in_force and limit: in words where there are any, else as sent


def unread(now: int, owner: str, fields: FieldMap, refusal: Refusal) -> UnreadableOrder:
    side, shares, price = (fields.get(tag, "")[:_KEPT] for tag in ("54", "38", "44"))
    kind, lasts = fields.get("40", "2")[:_KEPT], fields.get("59", "0")[:_KEPT]
    sent = {
        "side": str(codes.SIDES.get(side, side)),
        "shares": shares,
        "type": str(codes.ORDER_TYPES.get(kind, kind)),
        "time_in_force": str(codes.TIMES_IN_FORCE.get(lasts, lasts)),
        "limit": price,
    }
    size, limit = 0, None
    with suppress(Refusal):
        size = read_quantity("38", shares)
    with suppress(Refusal):
        limit = read_price("44", price)
    name, symbol = fields.get("11", "")[: 2 * _KEPT], fields.get("55", "")[:_KEPT]
    handling = Handling(codes.ORDER_TYPES.get(kind, OrderType.LIMIT), codes.TIMES_IN_FORCE.get(lasts, TimeInForce.DAY))
    terms = Terms(owner, name, symbol, codes.SIDES.get(side, Side.BUY), size, limit, handling)
    return UnreadableOrder(now, 0, terms, 0, 0, 0, refusal.reason, refusal.text, sent)
