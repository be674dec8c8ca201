"""The requests and reports that the FIX and BOE clients share."""

import itertools
import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from decimal import Decimal
from typing import Literal, Unpack

from msgspec import Struct

from bzxsim._clients.receiver import TIMEOUT_S, Receiver
from bzxsim.api import RequestKind, SideName
from bzxsim.instructions import Instructions, order_tags
from bzxsim.prices import Price, price_text

ReportKind = Literal[
    "accepted",
    "rejected",
    "fill",
    "cancelled",
    "replaced",
    "restated",
    "cancel_rejected",
    "trade_broken",
    "trade_corrected",
    "status",
    "pending_new",
    "pending_cancel",
    "pending_replace",
    "done_for_day",
    "expired",
]

_MESSAGE_TYPES: dict[RequestKind, str] = {"order": "D", "cancel": "F", "replace": "G"}
_ANSWERS: dict[RequestKind, tuple[ReportKind, ...]] = {
    "order": ("accepted", "rejected"),
    "cancel": ("cancelled", "cancel_rejected", "rejected"),
    "replace": ("replaced", "cancelled", "cancel_rejected", "rejected"),
}


class Report(Struct, frozen=True, kw_only=True, repr_omit_defaults=True):
    """One message from the exchange about an order.

    `shares` and `price` are those of a fill, and `leaves` is the shares still open. `reason` is the exchange's
    one-letter code. `status` is OrdStatus (39) and `filled` is CumQty (14), where the message has them.
    """

    kind: ReportKind
    client_order_id: str
    order_id: str = ""
    symbol: str = ""
    execution_id: str = ""
    shares: int = 0
    price: Decimal | None = None
    leaves: int = 0
    working_price: Decimal | None = None
    display_price: Decimal | None = None
    liquidity: str = ""
    reason: str = ""
    text: str = ""
    fields: Mapping[int, str] | Mapping[str, str | int] = {}
    """The whole message: by tag for FIX, by name for BOE."""
    status: str = ""
    filled: int | None = None
    matched: int = 0
    """In a restatement, the shares that Cboe Market Close has just matched."""
    fee_code: str = ""
    """A fill's fee code, on the 2026 wire."""

    def __repr__(self) -> str:
        shown = ((name, getattr(self, name)) for name in self.__struct_fields__ if name != "fields")
        return f"Report({', '.join(f'{name}={value}' for name, value in shown if value)})"


class Sent(Struct, frozen=True):
    """A request whose answer has not been awaited. `client_order_id` is the one that the answer will carry."""

    kind: RequestKind
    client_order_id: str
    earlier: tuple[Report, ...] = ()
    """Unread reports that look like its answer, but came before it."""

    def __repr__(self) -> str:
        return f"Sent({self.kind}, {self.client_order_id})"


class Rejected(Exception):
    """The exchange refused an order, a cancel or a replace. Its `report` is the refusal."""

    def __init__(self, report: Report) -> None:
        super().__init__(f"{report.reason}: {report.text}" if report.reason else report.text)
        self.report = report


class OrderClient(Receiver[Report], ABC):
    """What the FIX and BOE clients share.

    Each request returns its acknowledgment. Every other report waits in order until it is read.
    """

    def __init__(self) -> None:
        super().__init__()
        self._prefix = secrets.token_hex(3).upper()
        self._numbers = itertools.count(1)

    def _new_id(self) -> str:
        return f"{self._prefix}-{next(self._numbers)}"

    async def order(
        self,
        symbol: str,
        side: SideName,
        shares: int,
        price: Price | None = None,
        **how: Unpack[Instructions],
    ) -> Report:
        """Send an order and return its acknowledgment, or raise `Rejected`. With no price, it is a market order."""
        return await self._accepted(await self.send_order(symbol, side, shares, price, **how))

    async def buy(self, symbol: str, shares: int, price: Price | None = None, **how: Unpack[Instructions]) -> Report:
        """Send an order to buy, as `order` does."""
        return await self.order(symbol, "buy", shares, price, **how)

    async def sell(self, symbol: str, shares: int, price: Price | None = None, **how: Unpack[Instructions]) -> Report:
        """Send an order to sell, as `order` does."""
        return await self.order(symbol, "sell", shares, price, **how)

    async def cancel(self, order: Report | Sent | str) -> Report:
        """Cancel an order, or raise `Rejected`. Name the order by its latest acknowledgment or ClOrdID."""
        return await self._accepted(await self.send_cancel(order))

    async def replace(
        self,
        order: Report | Sent | str,
        shares: int,
        price: Price | None = None,
        *,
        client_order_id: str | None = None,
        tags: Mapping[int, object] | None = None,
    ) -> Report:
        """Change an order, or raise `Rejected`.

        `shares` is the new total, fills included. With no price, the old one stays.
        """
        return await self._accepted(
            await self.send_replace(order, shares, price, client_order_id=client_order_id, tags=tags)
        )

    async def send_order(
        self, symbol: str, side: SideName, shares: int, price: Price | None = None, **how: Unpack[Instructions]
    ) -> Sent:
        """Send an order without waiting for the answer. Give the result to `answer`."""
        name = how.get("client_order_id") or self._new_id()
        return self._send("order", {11: name} | order_tags(symbol, side, shares, price, how))

    async def send_cancel(self, order: Report | Sent | str) -> Sent:
        """Send a cancel without waiting for the answer."""
        return self._send("cancel", {11: self._new_id(), 41: _name(order)})

    async def send_replace(
        self,
        order: Report | Sent | str,
        shares: int,
        price: Price | None = None,
        *,
        client_order_id: str | None = None,
        tags: Mapping[int, object] | None = None,
    ) -> Sent:
        """Send a replace without waiting for the answer."""
        fields = {11: client_order_id or self._new_id(), 41: _name(order), 38: str(shares)}
        fields |= {} if price is None else {44: price_text(price)}
        fields |= {tag: str(value) for tag, value in (tags or {}).items()}
        return self._send("replace", fields)

    async def answer(self, request: Sent, *, timeout_s: float = TIMEOUT_S) -> Report:
        """Wait for a request's acknowledgment, reject or Cancel Reject. A pending report stays unread."""
        name, kinds, earlier = request.client_order_id, _ANSWERS[request.kind], set(map(id, request.earlier))
        return await self._take(
            lambda r: r.client_order_id == name and r.kind in kinds and id(r) not in earlier,
            f"answer to {name}",
            timeout_s,
        )

    async def wait_for(
        self,
        kind: ReportKind | None = None,
        order: Report | Sent | str | None = None,
        *,
        timeout_s: float = TIMEOUT_S,
    ) -> Report:
        """Wait for the first unread report of this kind for this order. Either may be left out."""
        name = None if order is None else _name(order)
        what = f"{kind or 'next'} report" + (f" for {name}" if name else "")
        return await self._take(lambda r: kind in (None, r.kind) and name in (None, r.client_order_id), what, timeout_s)

    async def reports(self) -> list[Report]:
        """Return every unread report that the exchange has sent so far."""
        await self._round_trip()
        return self._drain()

    def _send(self, kind: RequestKind, tags: dict[int, str]) -> Sent:
        if self._ended is not None:
            raise ConnectionError(self._ended)
        name = self._send_request(_MESSAGE_TYPES[kind], tags)
        return Sent(kind, name, tuple(report for report in self._unread if report.client_order_id == name))

    async def _accepted(self, request: Sent) -> Report:
        answer = await self.answer(request)
        if answer.kind in ("rejected", "cancel_rejected"):
            raise Rejected(answer)
        return answer

    @abstractmethod
    def _send_request(self, message_type: str, tags: dict[int, str]) -> str:
        """Send a request, and return the ClOrdID that the answer will carry."""

    @abstractmethod
    async def _round_trip(self) -> None: ...

    @abstractmethod
    async def reconnect(self) -> None:
        """Log on again with the same sequence numbers, and recover what was missed."""


def _name(order: Report | Sent | str) -> str:
    return order if isinstance(order, str) else order.client_order_id
