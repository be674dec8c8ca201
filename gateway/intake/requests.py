"""What can be asked of the engine task."""

import asyncio
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

from msgspec import Struct

from engine.commands import Cancel, CancelAll, Command, Replace
from engine.values.listing import Listing
from engine.values.reasons import Refusal
from engine.values.rules import Rules
from engine.values.schedule import TradingDay
from engine.values.terms import Pairs, Terms
from engine.view import MarketView, OrderView

T = TypeVar("T")

OrderRequest: TypeAlias = Terms | Cancel | Replace

SessionStep: TypeAlias = Callable[[], object]
"""The session layer's own work, such as a Heartbeat. It takes its turn so that nothing overtakes a report.

A long step is a generator, which yields wherever others may be served. The session's later requests wait for it.
"""


def named_order(market: MarketView, request: Cancel | Replace) -> OrderView | None:
    """The sender's order that a request is about, whether it is open or has lately finished."""
    if request.original_id:
        return market.find(request.owner, request.original_id)
    order = market.order(order_id_in(request))
    return order if order is not None and order.terms.owner == request.owner else None


def order_id_in(request: Cancel | Replace) -> int:
    """The OrderID by which a request with no `original_id` names its order."""
    return request.order_id if isinstance(request, Cancel) else request.claims.order_id or 0


def order_with_id(market: MarketView, owner: str, order_id: int) -> OrderView | None:
    """An owner's order, whether it is open or has lately finished."""
    order = market.order(order_id) or market.finished(order_id, owner)
    return order if order is not None and order.terms.owner == owner else None


class Source(NamedTuple):
    """The message of the next request, where the session's log has had it already."""

    message: bytes


class Unreadable(NamedTuple):
    """A request that cannot be put to the engine. The answer to a cancel or replace still tells how its order is."""

    request: OrderRequest
    refusal: Refusal


class MassCancel(NamedTuple):
    """A mass cancel. `scope` makes its command, or answers and returns None. `report` precedes the cancels."""

    scope: Callable[[], CancelAll | None]
    report: Callable[[int, int], None]  # how many orders it ends, and how many it cannot
    routing: Pairs


class PurgeScope(NamedTuple):
    """Which of a firm's orders a purge covers. An empty field narrows nothing."""

    mpid: str = ""
    symbol: str = ""
    risk_groups: frozenset[int] = frozenset()
    unit: int = 0


class Purge(NamedTuple):
    """A cancel across all the sessions of the sender's firm."""

    scope: PurgeScope
    locks_out: bool
    reports_each: bool  # whether the owners are told of each cancel
    acknowledge: Callable[[int], None] | None  # it is told how many orders have ended
    reject: Callable[[Refusal], None]
    mass_cancel_id: str = ""  # if it is acknowledged
    request_id: str = ""  # to be remembered, for a `PossResend`


class PossResend(NamedTuple):
    """A request that is not carried out if its id has been seen."""

    client_order_id: str
    request: "Request"
    if_seen: SessionStep | None = None
    only_if_held: bool = False  # one that has been answered counts as new


# Bytes are a message as it came, for the session's log. A number is the sequence number that the session expects next.
# One follows each message's requests, and there the turn may pass to another client.
Request: TypeAlias = OrderRequest | Unreadable | MassCancel | Purge | PossResend | SessionStep | Source | bytes | int


class Sender(Protocol):
    @property
    def owner(self) -> str:
        """The id of the session that it speaks for, once it has logged on."""

    @property
    def ended(self) -> bool:
        """Whether the connection is over. What it still has on the queue then counts as never received."""

    def served(self) -> None:
        """One of the sender's inbound batches has been dealt with."""

    def fail(self) -> None:
        """One of the sender's steps has raised the exception that is now being handled."""


class InboundBatch(Struct):
    """The requests in one read of a socket. Each is stored in one commit with its sequence number."""

    sender: Sender
    requests: list[Request]


class Reset(NamedTuple):
    """Forget everything. The next command is a `StartDay`."""

    rules: Rules
    day: TradingDay
    listings: tuple[Listing, ...]


Script: TypeAlias = Generator[Command | Reset | None, Any, T]
"""Commands of which each may depend on the last: it is sent their events, or has their `Refusal` raised in it.

The API, the clock and the background market speak in scripts. Nothing else happens while one runs, but where it
yields None.
"""


class ScriptRequest(NamedTuple):
    script: Script[Any]
    outcome: asyncio.Future[Any]


Job: TypeAlias = Generator[None, None, Callable[[], object] | None]
"""An item that is being served. It yields when its turn is over, and returns what is called once it is stored."""
