"""An order's side and instructions, given as words, turned into FIX tags."""

from collections.abc import Mapping
from typing import TypedDict

from bzxsim.api import SideName, TimeInForceName
from bzxsim.prices import Price, price_text

SIDES = {"buy": "1", "sell": "2", "short": "5", "short_exempt": "6"}
_TIMES_IN_FORCE = {
    "day": "0",
    "gtc": "1",
    "on_open": "2",
    "ioc": "3",
    "fok": "4",
    "gtx": "5",
    "gtd": "6",
    "on_close": "7",
    "rho": "R",
    "pre": "E",
    "ptx": "X",
    "ptd": "T",
    "rtp": "P",
}


class Instructions(TypedDict, total=False):
    """The keywords that an order takes. `tags` are FIX tags and values, over BOE too, and win over all the rest.

    `market_close` makes a Cboe Market Close order: True for every match, or the letters of the first and the last.
    """

    time_in_force: TimeInForceName
    late: bool
    hidden: bool
    client_order_id: str
    tags: Mapping[int, object]
    market_close: bool | str


def order_tags(
    symbol: str, side: SideName, shares: int, price: Price | None, instructions: Instructions
) -> dict[int, str]:
    """Return the tags of a New Order Single for the BATS port, all but its ClOrdID and its TransactTime."""
    if unknown := instructions.keys() - Instructions.__annotations__:
        raise TypeError(f"unknown instruction {min(unknown)}; use {', '.join(Instructions.__annotations__)}")
    time_in_force = instructions.get("time_in_force", "day")
    for value, choices in ((side, SIDES), (time_in_force, _TIMES_IN_FORCE)):
        if value not in choices:
            raise ValueError(f"{value!r} is not one of {', '.join(choices)}")
    tags = {55: symbol, 54: SIDES[side], 38: str(shares), 40: "1", 59: _TIMES_IN_FORCE[time_in_force], 47: "A"}
    if price is not None:
        tags |= {40: "2", 44: price_text(price)}
    if instructions.get("late"):
        tags[18] = "r"
    if instructions.get("hidden"):
        tags[9479] = "I"
    if matches := instructions.get("market_close"):
        if price is not None or instructions.get("time_in_force", "on_close") != "on_close":
            raise ValueError("a Cboe Market Close order has no price, and its time in force is on_close")
        tags |= {59: _TIMES_IN_FORCE["on_close"], 9303: "B"} | ({} if matches is True else {25020: matches})
    return tags | {tag: str(value) for tag, value in instructions.get("tags", {}).items()}
