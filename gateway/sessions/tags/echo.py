"""An order's instructions as its reports repeat them: as sent, but for what a replace or a rule has changed."""

from collections.abc import Iterable
from typing import TypeVar

from bzxsim.prices import format_price
from engine.values.terms import Handling, TimeInForce
from gateway.sessions.tags import codes

V = TypeVar("V", bound=str | int)


def echoed(handling: Handling) -> dict[str, str]:
    """An order's echoed instructions, by tag. A fill from journal format 2 has no field after `swaps` to go by."""
    fields = in_force(handling, handling.echo)
    fields["40"] = codes.ORDER_TYPE_CODES[handling.order_type]
    if handling.stop_price is not None:
        fields["99"] = format_price(handling.stop_price)
    if handling.max_floor:
        fields["111"] = str(handling.max_floor)
    return fields


def in_force(handling: Handling, sent: Iterable[tuple[str, V]]) -> dict[str, V | str]:
    """The `sent` instructions, with the three that a trading rule may overrule as the order now has them."""
    fields: dict[str, V | str] = dict(sent)
    if codes.ALL_TIMES_IN_FORCE.get(str(fields.get("59"))) is not handling.time_in_force:
        fields["59"] = codes.TIME_IN_FORCE_CODES[handling.time_in_force]
    if handling.min_shares > 1 and not handling.minimum and handling.time_in_force is not TimeInForce.FOK:
        fields.pop("110", None)  # BZX ignores it on such an order, so no report may say that it is in force
    if codes.ROUTINGS[str(fields.get("9303", "R"))[0]] is not handling.routing:
        fields["9303"] = "B"
    return fields
