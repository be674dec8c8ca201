"""The methods that play the other side: fills, autofill rules, hold rules, held requests and staged messages."""

import asyncio
import time
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from bzxsim import api, routes
from bzxsim._clients.orders import Report, Sent
from bzxsim._clients.receiver import TIMEOUT_S
from bzxsim._http import ApiClient, ApiError
from bzxsim.prices import Price, price_text

OrderName = Report | api.Order | str
"""An order, a report about it, its OrderID, or its ClOrdID."""

HeldName = api.Held | Sent | int | str
"""A held request, what a client's `send_` method returned for it, its id, or its ClOrdID."""

TagsGiven = Mapping[Any, object] | Iterable[tuple[int | str, object]]
"""FIX tags or BOE fields, by number or by name. Pairs keep their order and may repeat. None removes a tag."""

_POLL_S = 0.01


def order_id_of(order: OrderName) -> str:
    order_id = order if isinstance(order, str) else order.order_id
    if not order_id:
        raise ValueError("that names no OrderID; an order has one from its acknowledgment")
    return order_id


def _as_text(when: Mapping[int, object] | None) -> dict[int, str | int] | None:
    return {tag: str(value) for tag, value in when.items()} if when else None


def _as_pairs(tags: TagsGiven | None) -> api.Tags | None:
    def text(value: object) -> str | bool | None:
        if value is None or isinstance(value, bool):
            return value
        return price_text(value) if isinstance(value, float | Decimal) else str(value)

    pairs = tags.items() if isinstance(tags, Mapping) else tags
    return None if pairs is None else [(str(tag), text(value)) for tag, value in pairs]


class OtherSideMethods(ApiClient):
    async def fill(
        self,
        order: OrderName,
        shares: int | None = None,
        price: Price | None = None,
        *,
        session: str | None = None,
        tags: TagsGiven | None = None,
    ) -> api.Order:
        """An outside party trades with this order: by default all its open shares, at its limit.

        `tags` overrule those of the owner's report, and change nothing else.
        """
        body = api.Fill(shares, None if price is None else price_text(price), _as_pairs(tags))
        return await self.call(routes.FILL, body, order_id=order_id_of(order), session=session)

    async def decline(self, order: OrderName, shares: int, *, session: str | None = None) -> api.Order:
        """The exchange takes so many open shares off this order unasked, and restates it."""
        return await self.call(routes.DECLINE, api.Decline(shares), order_id=order_id_of(order), session=session)

    async def autofill(
        self,
        *,
        session: str | None = None,
        symbol: str | None = None,
        percent: int = 100,
        slices: int = 1,
        seconds: float = 0,
        keep: bool = False,
        when: Mapping[int, object] | None = None,
    ) -> list[api.AutofillRule]:
        """Fill `percent` of what the book leaves of each new order, in `slices`, each after `seconds`.

        With `keep`, the rule outlives a restart. With `when`, it fits only orders that have those FIX tags, as in
        `{1: "ACC7", 38: ">1000"}`.
        """
        rule = api.AutofillRule(session, symbol, percent, slices, seconds, keep, _as_text(when))
        return await self.call(routes.AUTOFILL, rule)

    async def autofill_rules(self) -> list[api.AutofillRule]:
        """The autofill rules, oldest first. The newest that fits applies."""
        return await self.call(routes.AUTOFILL_RULES)

    async def clear_autofill(self) -> None:
        """End the autofill rules. Orders that have been accepted still get their slices."""
        await self.call(routes.CLEAR_AUTOFILL)

    async def hold(
        self,
        *kinds: api.RequestKind,
        session: str | None = None,
        symbol: str | None = None,
        count: int | None = None,
        pending: bool = False,
        seconds: float | None = None,
        reject: bool = False,
        reason: str | None = None,
        text: str | None = None,
        keep: bool = False,
        when: Mapping[int, object] | None = None,
        swallow: bool = False,
    ) -> list[api.HoldRule]:
        """Stop requests of these kinds, or of all, before the engine: for `seconds`, or until told.

        With `keep`, the rule outlives a restart, with what is left of its `count`. With `when`, it fits only requests
        that have those FIX tags, as in `{1: "ACC7", 38: ">1000"}`. With `swallow`, it takes every FIX request unread,
        and only you answer, with `send`.
        """
        how = count, pending, seconds, reject, reason, text
        rule = api.HoldRule(kinds or api.HoldRule().kinds, session, symbol, *how, keep, _as_text(when), swallow)
        return await self.call(routes.HOLD, rule)

    async def holds(self) -> list[api.HoldRule]:
        """The hold rules, oldest first. The newest that fits applies."""
        return await self.call(routes.HOLDS)

    async def clear_holds(self) -> None:
        """End the hold rules, and release all that is held, in order."""
        await self.call(routes.CLEAR_HOLDS)

    async def held(self, *, limit: int | None = None) -> list[api.Held]:
        """The held requests, oldest first, up to `limit`."""
        return await self.call(routes.HELD, limit=limit)

    async def wait_for_held(
        self,
        kind: api.RequestKind | None = None,
        *,
        session: str | None = None,
        symbol: str | None = None,
        client_order_id: str | None = None,
        timeout_s: float = TIMEOUT_S,
    ) -> api.Held:
        """The oldest held request that fits, once there is one. It stays held."""
        given = {"kind": kind, "session": session, "symbol": symbol, "client_order_id": client_order_id}
        wanted = {name: value for name, value in given.items() if value is not None}
        deadline = time.monotonic() + timeout_s
        while True:
            listed = await self.held()
            for held in listed:
                if all(getattr(held, name) == value for name, value in wanted.items()):
                    return held
            if time.monotonic() >= deadline:
                what = "".join(f" {name}={value}" for name, value in wanted.items())
                others = "".join(f"\n  {held}" for held in listed[-10:]) or " none"
                raise TimeoutError(f"no held request{what} within {timeout_s:g} s; the latest held:{others}")
            await asyncio.sleep(_POLL_S)

    async def pend(self, held: HeldName, *, limit: int | None = None) -> list[api.Held]:
        """Send a held request's Pending New, Pending Cancel or Pending Replace. Returns what is held, up to `limit`."""
        return await self.call(routes.PEND, held_id=await self._held_id(held), limit=limit)

    async def release(self, held: HeldName, *, limit: int | None = None) -> list[api.Held]:
        """Give a held request to the engine now. Returns what is still held, up to `limit`."""
        return await self.call(routes.RELEASE, held_id=await self._held_id(held), limit=limit)

    async def reject(
        self,
        held: HeldName,
        reason: str | None = None,
        text: str | None = None,
        *,
        tags: TagsGiven | None = None,
        limit: int | None = None,
    ) -> list[api.Held]:
        """Send a held request a reject or a Cancel Reject, with this reason letter. Returns what is still held.

        `tags` overrule those of that message. `limit` cuts the list that is returned.
        """
        body = api.Rejection(reason, text, _as_pairs(tags))
        return await self.call(routes.REJECT, body, held_id=await self._held_id(held), limit=limit)

    async def send(
        self,
        session: str,
        tags: TagsGiven | None = None,
        *,
        type: str | None = None,
        order: OrderName | Sent | None = None,
        raw: str | bytes | None = None,
        preview: bool = False,
    ) -> list[api.Traffic]:
        """Send a client any message, which changes no order or book. Returns what the session's log has gained.

        `type` is a MsgType or a message's name, and by default an Execution Report. With `order`, the message starts
        as that order's status report, and `tags` overrule it. With `preview`, it is only returned. `raw` goes exactly
        as it is, with no sequence number; as text, it has `|` for SOH.
        """
        if isinstance(order, Sent):
            order = (await self.wait_for_held(order.kind, client_order_id=order.client_order_id)).order
        body = api.Send(type, _as_pairs(tags), None if order is None else order_id_of(order), preview=preview)
        body.raw, body.hex = (None, raw.hex()) if isinstance(raw, bytes) else (raw, None)
        return await self.call(routes.SEND, body, session=session)

    async def _held_id(self, held: HeldName) -> str:
        if isinstance(held, Sent):  # it may still be in its socket
            held = await self.wait_for_held(held.kind, client_order_id=held.client_order_id)
        if not isinstance(held, str):
            return str(held) if isinstance(held, int) else held.id
        ids = [each.id for each in await self.held() if held in (each.id, each.client_order_id)]
        if not ids:
            raise ApiError(404, f"no held request has the id or ClOrdID {held!r}")
        if len(ids) > 1:
            raise ValueError(f"{held!r} fits the held requests {', '.join(ids)}; give one of these ids as a number")
        return ids[0]
