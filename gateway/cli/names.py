"""Symbols, sessions and orders as they were typed, matched with those of the running exchange.

The exact spelling always wins. Failing that, letter case is ignored, as long as only one name fits.
"""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from bzxsim import api
from bzxsim.transcript import printable
from engine.values.symbols import likely_meant
from gateway.errors import UserError
from gateway.settings.wording import closest, spelled, suggestion
from gateway.testbench.session_names import names_of

if TYPE_CHECKING:
    from bzxsim import AsyncExchange

OWN_SESSIONS = ("api", "market")  # they own orders, but never log on


class UnknownSymbol(UserError):
    def __init__(self, typed: str, meant: str | None) -> None:
        advice = f"did you mean {meant}?" if meant else "bzxsim symbols lists them, and bzxsim symbols add adds one"
        super().__init__(f"unknown symbol {typed[:40]!r}; {advice}")
        self.meant = meant


def warn(text: str) -> None:
    print(f"bzxsim: {printable(text)}", file=sys.stderr, flush=True)


def say_if_reading_the_keyboard(file: Path) -> None:
    if str(file) == "-" and sys.stdin is not None and sys.stdin.isatty():
        warn("reading what you type or paste; end it with Ctrl-D")


async def symbol(exchange: "AsyncExchange", typed: str) -> str:
    """The symbol as the exchange spells it. Raises `UnknownSymbol`."""
    from bzxsim import ApiError

    if typed.strip("."):  # dots alone would be read as part of the URL's path
        try:
            return (await exchange.symbol(typed.upper())).symbol
        except ApiError as error:
            if error.status != 404:
                raise
    listed = {each.symbol for each in await exchange.symbols()}
    raise UnknownSymbol(typed, likely_meant(typed, listed) or closest(typed, listed))


async def future_symbol(exchange: "AsyncExchange", typed: str) -> str:
    """A symbol that need not be listed yet, as a rule's may be."""
    try:
        return await symbol(exchange, typed)
    except UnknownSymbol as unknown:
        if unknown.meant:
            warn(f"{typed.upper()} is not listed yet; did you mean {unknown.meant}?")
        return typed.upper()


async def session_names(exchange: "AsyncExchange") -> list[str]:
    return [name for each in (await exchange.sessions()).sessions for name in names_of(each)]


async def session(exchange: "AsyncExchange", typed: str | None, others: Collection[str] = ()) -> str | None:
    """The name of a session that must exist already. `others` are more names that will do."""
    if typed is None:
        return None
    known = [*await session_names(exchange), *others]
    if (found := spelled(typed, known)) is None:
        raise UserError(f"no session is named {typed[:64]!r}; {suggestion(typed, known, 'bzxsim sessions lists them')}")
    return found


async def future_session(exchange: "AsyncExchange", typed: str) -> str:
    """The name of a session that need not have logged on yet, as a rule's may be."""
    known = await session_names(exchange)
    if (found := spelled(typed, known)) is None and (meant := closest(typed, known)):
        warn(f"nothing is named {typed[:64]!r} yet; did you mean {meant}?")
    return found or typed


async def order(exchange: "AsyncExchange", typed: str, owner: str | None) -> api.Order:
    """Find an order by its OrderID or its ClOrdID."""
    from bzxsim import ApiError

    if not typed.strip("."):
        raise UserError("name an order by its OrderID or its ClOrdID; bzxsim orders lists them")
    owner = await session(exchange, owner, OWN_SESSIONS)
    try:
        return await exchange.find_order(typed, session=owner)
    except ApiError as error:
        if error.status != 404:
            raise UserError(str(error).replace("its OrderID or session", "its OrderID, or add --session")) from None
        known = [each.client_order_id for each in (await exchange.blotter(session=owner, limit=1000)).orders]
        raise UserError(f"{error}; {suggestion(typed, known, 'bzxsim orders lists them')}") from None
