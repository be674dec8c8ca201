"""A BOE version 2 client."""

import asyncio
import contextlib
import struct
from decimal import Decimal
from typing import Self

from bzxsim._clients.orders import OrderClient, Report, ReportKind
from bzxsim._clients.receiver import open_connection
from bzxsim.prices import to_decimal
from bzxsim.wire import boe
from bzxsim.wire.boe import Type
from bzxsim.wire.boe_fields import FIELDS, Value
from bzxsim.wire.ids import execution_id_text, order_id_text

_REQUESTS = {"D": Type.NEW_ORDER, "F": Type.CANCEL_ORDER, "G": Type.MODIFY_ORDER}
_NAMES = {int(field.tag): name for name, field in FIELDS.items() if field.tag}
_BITFIELD_REFUSED = "F"
_PRICES = "LeavesQty DisplayPrice WorkingPrice"
# Each response's kind, and the optional fields to ask for.
_RESPONSES: dict[int, tuple[ReportKind, str]] = {
    Type.ORDER_ACKNOWLEDGMENT: ("accepted", f"Symbol {_PRICES}"),
    Type.ORDER_REJECTED: ("rejected", "Symbol"),
    Type.ORDER_MODIFIED: ("replaced", f"OrigClOrdID {_PRICES}"),
    Type.ORDER_RESTATED: ("restated", f"Symbol SecondaryOrderID {_PRICES}"),
    Type.USER_MODIFY_REJECTED: ("cancel_rejected", ""),
    Type.ORDER_CANCELLED: ("cancelled", "Symbol"),
    Type.CANCEL_REJECTED: ("cancel_rejected", ""),
    Type.ORDER_EXECUTION: ("fill", "Symbol FeeCode"),
    Type.TRADE_CANCEL_OR_CORRECT: ("trade_broken", "Symbol"),
}


class BoeClient(OrderClient):
    """A Binary Order Entry client. Make one with `connect`."""

    def __init__(self, address: str, name: str, sub_id: str, password: str, market_close: bool = False) -> None:
        super().__init__()
        for label, text, width in (("name", name, 4), ("sub_id", sub_id, 4), ("password", password, 10)):
            if len(text) > width:
                raise ValueError(f"a BOE {label} has at most {width} characters")
        self._address, self._credentials = address, (sub_id, name, password)
        self._received: dict[int, int] = {}  # the latest sequence number of each unit
        self._sequence = 0
        self._orders: dict[str, tuple[str, str]] = {}  # BOE does not repeat an open order's id and symbol
        self._ready, self._status = False, ""
        self._wanted = {code: names.split() for code, (_, names) in _RESPONSES.items()}
        if market_close:
            self._wanted[Type.ORDER_RESTATED] += "LastShares", "CmcMatchQty"

    @classmethod
    async def connect(
        cls,
        address: str = "127.0.0.1:9003",
        name: str = "USER",
        *,
        sub_id: str = "0001",
        password: str = "",
        market_close: bool = False,
    ) -> Self:
        """Log in with no replay. Raises `ConnectionError` with the exchange's reason.

        With `market_close` it also asks for the sizes of a Cboe Market Close match, if the account may have them.
        """
        client = cls(address, name, sub_id, password, market_close)
        try:
            await client._log_in()
        except ConnectionError:
            if not (market_close and client._status == _BITFIELD_REFUSED):
                raise
            return await cls.connect(address, name, sub_id=sub_id, password=password)
        return client

    async def reconnect(self) -> None:
        await self._log_in()

    async def _log_in(self) -> None:
        async with self._connecting():
            self._ready = False
            reader, self._writer = await open_connection(self._address)
            self._transports.append(self._writer.transport)
            self._spawn(self._read(reader))
            wanted = {code: boe.bitfields_for(code, names) for code, names in self._wanted.items()}
            groups = boe.Groups(True, self._received, wanted).encode()
            self._writer.write(boe.LoginRequest(*self._credentials, groups).encode())
            await self._until(lambda: self._ready, "Replay Complete")
            self._spawn(self._repeat(lambda: self._send_if_open(Type.CLIENT_HEARTBEAT), 1))

    def _send_if_open(self, code: Type) -> None:
        if not self._writer.is_closing():
            self._writer.write(boe.frame(code))

    def _send_request(self, message_type: str, tags: dict[int, str]) -> str:
        code = _REQUESTS[message_type]
        fields: dict[str, Value] = {}
        for tag, text in tags.items():
            if tag not in _NAMES:
                raise ValueError(f"BOE has no field for tag {tag}")
            field = FIELDS[_NAMES[tag]]
            if field.code.endswith("s") and len(text) > struct.calcsize(field.code):
                raise ValueError(f"{text!r} is too long for BOE's {_NAMES[tag]}")
            fields[_NAMES[tag]] = field.from_fix(text)
        if code is Type.CANCEL_ORDER:
            del fields["ClOrdID"]
        optional = [name for name in fields if name not in boe.ORDER_MESSAGES[code][0]]
        self._sequence += 1
        self._writer.write(boe.layout(code, boe.bitfields_for(code, optional)).encode(0, self._sequence, fields))
        return tags[41 if code is Type.CANCEL_ORDER else 11]

    async def _round_trip(self) -> None:
        # BOE has no echo; a Modify with a space in its ClOrdID is refused in order, before any hold can stop it.
        name = self._new_id()
        await self.answer(await self.send_replace(name, 1, "1", client_order_id=f"sync {name}"))

    async def _read(self, reader: asyncio.StreamReader) -> None:
        framer = boe.Framer()
        while data := await reader.read(1 << 16):
            for message in framer.feed(data):
                self._receive(message)
            self._changed.set()
        self._end("the exchange closed the connection")

    def _receive(self, message: bytes) -> None:
        _, _, code, unit, sequence = boe.HEADER.unpack_from(message)
        if code == Type.LOGIN_RESPONSE:
            response = boe.LoginResponse.decode(message)
            self._status = response.status
            if response.status != "A":
                self._end(f"login refused ({response.status}): {response.text}")
            self._sequence = response.last_received
            self._received = response.units | self._received
        elif code == Type.REPLAY_COMPLETE:
            self._ready = True
        elif code == Type.LOGOUT:
            self._end(f"logged out: {boe.Logout.decode(message).text}")
        elif code in _RESPONSES:
            expected = self._received.get(unit, 0) + 1
            if sequence > expected:
                raise ConnectionError(f"unit {unit} skipped from {expected} to {sequence}; reconnect to replay")
            if sequence == expected:
                self._received[unit] = sequence
            if sequence in (0, expected):
                self._put(self._report(code, boe.layout_of(message).decode(message)))

    def _report(self, code: int, fields: dict[str, Value]) -> Report:
        def price(key: str) -> Decimal | None:
            return to_decimal(int(fields[key])) if fields.get(key) else None

        def text(key: str) -> str:
            return str(fields.get(key, ""))

        kind, name, leaves = _RESPONSES[code][0], text("ClOrdID"), int(fields.get("LeavesQty", 0))
        order_id, symbol = "", ""
        if kind not in ("rejected", "cancel_rejected", "trade_broken"):
            order_id, symbol = self._orders.pop(text("OrigClOrdID") or name, ("", ""))
        order_id = order_id_text(int(fields["OrderID"])) if "OrderID" in fields else order_id
        symbol = text("Symbol") or symbol
        if leaves:
            self._orders[name] = order_id, symbol
        if kind == "trade_broken" and fields["CorrectedPrice"]:
            kind = "trade_corrected"
        execution = fields.get("ExecID") or fields.get("ExecRefID")
        return Report(
            kind="cancelled" if kind == "replaced" and not leaves else kind,
            client_order_id=name,
            order_id=order_id,
            symbol=symbol,
            execution_id=execution_id_text(int(execution)) if execution else "",
            shares=0 if kind == "restated" else int(fields.get("LastShares", 0)),
            price=price("CorrectedPrice") or price("LastPx"),
            leaves=leaves,
            working_price=price("WorkingPrice"),
            display_price=price("DisplayPrice"),
            liquidity=text("BaseLiquidityIndicator") + text("SubLiquidityIndicator"),
            reason="" if kind == "restated" else text("Reason"),
            text=text("Text"),
            fields=fields,
            matched=int(fields.get("CmcMatchQty", 0)),
            fee_code=text("FeeCode"),
        )

    async def close(self) -> None:
        if self._ready and self._ended is None:
            self._send_if_open(Type.LOGOUT_REQUEST)
            with contextlib.suppress(OSError):
                await self._until(lambda: False, "Logout", 1)
        await super().close()
