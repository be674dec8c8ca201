"""A client for the BOE and FIX purge ports."""

import ssl
import struct
from collections.abc import Iterable
from typing import Self

from bzxsim._clients.boe import BoeClient
from bzxsim._clients.fix_session import FixMessage, FixSessionClient
from bzxsim._clients.orders import Rejected, Report
from bzxsim._clients.receiver import TIMEOUT_S
from bzxsim.wire import boe
from bzxsim.wire.boe import Type
from bzxsim.wire.boe_fields import FIELDS, Value

_FIX_TAGS = {"ClearingFirm": 115, "MassCancelInst": 7700, "MassCancelID": 7695, "Symbol": 55, "MatchingUnit": 25017}


def _acknowledged(name: str, count: int) -> Report:
    return Report(kind="cancelled", client_order_id=name, shares=count)


class _BoeSession(BoeClient):
    def __init__(self, address: str, name: str, sub_id: str, password: str) -> None:
        super().__init__(address, name, sub_id, password)
        self._wanted = {Type.PURGE_REJECTED: ["MassCancelID"]}

    def send_purge(self, purge: boe.PurgeOrders) -> None:
        for name, value in purge.fields.items():
            if isinstance(value, str) and len(value) > struct.calcsize(FIELDS[name].code):
                raise ValueError(f"{value!r} is too long for BOE's {name}")
        try:
            message = purge.encode(self._sequence + 1)
        except struct.error:
            raise ValueError("BOE takes a unit up to 255, and at most 255 risk groups of up to 65535") from None
        self._sequence += 1
        self._writer.write(message)

    def _receive(self, message: bytes) -> None:
        if message[4] == Type.MASS_CANCEL_ACKNOWLEDGMENT:
            self._put(_acknowledged(*boe.MassCancelAcknowledgment.decode(message)[1:]))
        elif message[4] == Type.PURGE_REJECTED:
            fields = boe.layout_of(message).decode(message)
            name, reason, text = (str(fields[key]) for key in ("MassCancelID", "Reason", "Text"))
            self._put(Report(kind="rejected", client_order_id=name, reason=reason, text=text, fields=fields))
        else:
            super()._receive(message)


class _FixSession(FixSessionClient):
    def send_purge(self, purge: boe.PurgeOrders) -> None:
        tags: list[tuple[int, object]] = [(_FIX_TAGS[name], value) for name, value in purge.fields.items()]
        if purge.risk_groups:
            tags += [(7698, len(purge.risk_groups)), *((7699, group) for group in purge.risk_groups)]
        self._send_named("F", str(purge.fields["MassCancelID"]), [*tags, (60, self._now())])

    def _deliver(self, message: FixMessage) -> None:
        if message[35] == "8":
            self._put(_acknowledged(message[7695], int(message[7696])))
        elif message[35] in ("9", "3"):
            name, text = message.get(7695) or self._requests.get(int(message.get(45, 0)), ""), message.get(58, "")
            reason, text = (text[0], text[3:]) if message[35] == "9" else ("", text)
            self._put(Report(kind="rejected", client_order_id=name, reason=reason, text=text, fields=dict(message)))


class PurgeClient:
    """A client of a purge port, which cancels a firm's orders across its sessions. Make one with `boe` or `fix`."""

    def __init__(self, session: _BoeSession | _FixSession) -> None:
        self._session = session

    @classmethod
    async def boe(
        cls, address: str = "127.0.0.1:9009", name: str = "USER", *, sub_id: str = "0001", password: str = ""
    ) -> Self:
        """Log in over BOE. Raises `ConnectionError` with the exchange's reason."""
        session = _BoeSession(address, name, sub_id, password)
        await session._log_in()
        return cls(session)

    @classmethod
    async def fix(
        cls,
        address: str = "127.0.0.1:9010",
        name: str = "CLIENT",
        *,
        sub_id: str | None = None,
        password: str | None = None,
        tls: ssl.SSLContext | None = None,
        username: str | None = None,
        target_comp_id: str = "BATS",
    ) -> Self:
        """Log on with both sequence numbers reset. Raises `ConnectionError` with the exchange's reason."""
        session = _FixSession(address, name, sub_id, password, tls, "4.2", username, target_comp_id)
        await session._log_on({141: "Y"})
        return cls(session)

    async def purge(
        self,
        *,
        mpid: str | None = None,
        symbol: str | None = None,
        risk_groups: Iterable[int] = (),
        unit: int | None = None,
        lockout: bool = False,
        report_each: bool = True,
        timeout_s: float = TIMEOUT_S,
    ) -> int:
        """Cancel the firm's orders, and return how many have ended. Raises `Rejected`.

        A `lockout` needs an `mpid`. Without `report_each`, the orders' sessions are not told.
        """
        session = self._session
        if session._ended is not None:
            raise ConnectionError(session._ended)
        name = session._new_id()
        instruction = ("F" if mpid else "A") + ("B" if report_each else "S") + ("L" if lockout else "N")
        filters = {"ClearingFirm": mpid, "Symbol": symbol, "MatchingUnit": unit}
        # An empty filter would widen the purge to all that the firm has.
        if "" in filters.values():
            raise ValueError("an mpid or a symbol cannot be empty; leave it out to purge them all")
        fields: dict[str, Value] = {key: value for key, value in filters.items() if value is not None}
        fields |= {"MassCancelInst": instruction, "MassCancelID": name}
        session.send_purge(boe.PurgeOrders(fields, tuple(risk_groups)))
        answer = await session._take(lambda report: report.client_order_id == name, f"answer to {name}", timeout_s)
        if answer.kind == "rejected":
            raise Rejected(answer)
        return answer.shares

    async def reconnect(self) -> None:
        """Log on again with the same sequence numbers."""
        await self._session.reconnect()

    async def close(self) -> None:
        """Log out and end the connection."""
        await self._session.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
