"""The operator's actions as keys of a scenario's step. A key's table follows from its route alone.

The table has the route's body and its path's parameters. A script cannot know the id of an order or of a held request,
so it describes the one that it means, and the step waits for that.
"""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Annotated, Any, NamedTuple, TypeVar

from msgspec import Meta, Struct, structs

from bzxsim import ApiError, AsyncExchange, api, routes
from gateway.errors import UserError
from gateway.settings.toml import convert
from gateway.settings.wording import nearest, shown
from gateway.testbench.session_names import names_of

T = TypeVar("T")
WaitSeconds = Annotated[float, Meta(ge=0, le=3600)]

_NOT_PROMISED = "the action is older than this table, and its key would be a new promise"
# The actions that have no key, each with the reason. Deleting a row gives the action its key.
WITHOUT_KEY = {
    "move_clock": "`at` and `by` move the clock, which stays paused while a scenario plays",
    "reset": "`--reset` does it before the first step",
    "add_symbol": "the file's `symbols` are added before the first step",
    "cancel_order": "`cancel` has a table of its own, which names only the scenario's own orders",
    "break_trade": "a script cannot know an ExecID",
    "correct_trade": "a script cannot know an ExecID",
    "add_series": _NOT_PROMISED,
    "replace_order": _NOT_PROMISED,
    "decline": _NOT_PROMISED,
    "lift_lockouts": _NOT_PROMISED,
    "clear_faults": _NOT_PROMISED,
}
ACTION_KEYS = {
    "order" if name == "enter_order" else name: route
    for name, route in routes.ACTIONS.items()
    if name not in WITHOUT_KEY
}


class OrderFilter(Struct, forbid_unknown_fields=True):
    """Which order a step means: the session's order of that name, or else its oldest open one."""

    session: str = "api"
    client_order_id: str | None = None
    within: WaitSeconds = 10

    async def find(self, exchange: AsyncExchange, route: routes.Route[Any]) -> str:
        async def look() -> list[api.Order]:
            try:
                return await exchange.orders(self.session, self.client_order_id, limit=1)
            except ApiError as error:
                if error.status != 404:  # a client that has yet to log on
                    raise
                return []

        return (await _first(look, f"order of {self.session}", self.within)).order_id


class HeldFilter(Struct, forbid_unknown_fields=True):
    """Which held request a step means: the oldest that fits."""

    kind: api.RequestKind | None = None
    session: str | None = None
    client_order_id: str | None = None
    within: WaitSeconds = 10

    async def find(self, exchange: AsyncExchange, route: routes.Route[Any]) -> str:
        async def look() -> list[api.Held]:
            return [
                held
                for held in await exchange.held()
                if self.kind in (None, held.kind)
                and self.client_order_id in (None, held.client_order_id)
                and self.session in (None, held.session, held.session.partition("/")[0])
                and not (route is routes.PEND and held.pending)
            ]

        return (await _first(look, f"held {self.kind or 'request'}", self.within)).id


class SessionFilter(Struct, forbid_unknown_fields=True):
    """Which session a step means: the one of that name, or else the first client that is logged on to trade."""

    session: str | None = None
    within: WaitSeconds = 10

    async def find(self, exchange: AsyncExchange, route: routes.Route[Any]) -> str:
        async def look() -> list[str]:
            known = (await exchange.sessions()).sessions
            if self.session is not None:
                return [self.session for s in known if self.session in names_of(s)]
            return [s.id for s in known if s.state == "logged_on" and s.protocol in ("fix", "fix_plain", "boe")]

        return await _first(look, f"session {self.session}" if self.session else "client", self.within)


Filter = OrderFilter | HeldFilter | SessionFilter
_FILTERS: dict[str, type[Filter]] = {"order_id": OrderFilter, "held_id": HeldFilter, "session": SessionFilter}


class ActionCall(NamedTuple):
    """An action with its arguments, as one table of a step gives them."""

    key: str
    route: routes.Route[Any]
    path: dict[str, str | Filter]
    body: api.Body

    async def run(self, exchange: AsyncExchange) -> None:
        """Call the route. Raises `ApiError` if the action is refused, or if what it waits for does not come."""
        route = self.route
        path = {name: x if isinstance(x, str) else await x.find(exchange, route) for name, x in self.path.items()}
        unread = {"limit": 0} if "held_id" in path else {}  # the list of what is still held
        await exchange.call(route, self.body if route.body else None, **path, **unread)


def read_action(where: str, key: str, table: dict[str, Any], default_symbol: str | None) -> ActionCall:
    route = ACTION_KEYS[key]
    body = route.body or api.Body
    filters = {name: _FILTERS[name] for name in route.path_parameters if name in _FILTERS}
    path: dict[str, str | Filter] = {
        name: pop_name(where, table, name, default_symbol) for name in route.path_parameters if name not in filters
    }
    if any(field.name == "symbol" and field.required for field in structs.fields(body)):
        table["symbol"] = pop_name(where, table, "symbol", default_symbol)
    _check_keys(where, table, [*filters.values(), body])
    if route is routes.DELETE_SESSION and "session" not in table:  # the first client may be somebody else's
        raise UserError(f"{where}: session must be given, in quotes")
    for name, kind in filters.items():
        path[name] = convert({each: table.pop(each) for each in kind.__struct_fields__ if each in table}, kind, where)
    return ActionCall(key, route, path, convert(table, body, where))


def pop_name(where: str, table: dict[str, Any], key: str, default_symbol: str | None) -> str:
    """Take the name of a symbol, a session or the like out of a table."""
    name = table.pop(key, default_symbol if key == "symbol" else None)
    if isinstance(name, str):
        return name
    if key == "symbol":
        raise UserError(f"{where}: it needs a symbol, here or at the top of the file")
    raise UserError(f"{where}: {key} must be given, in quotes")


def _check_keys(where: str, table: dict[str, Any], kinds: Sequence[type[Struct]]) -> None:
    known = [key for kind in kinds for key in kind.__struct_fields__]
    for key in table:
        if key not in known:
            raise UserError(f"{where}: unknown key {shown(key)}; {nearest(key, known)}")


async def _first(look: Callable[[], Awaitable[list[T]]], what: str, within: float) -> T:
    deadline = asyncio.get_running_loop().time() + within
    while not (found := await look()):
        if asyncio.get_running_loop().time() >= deadline:
            raise ApiError(404, f"no such {what} within {within:g} s")
        await asyncio.sleep(0.02)
    return found[0]
