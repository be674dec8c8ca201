"""The BOE purge port. Its two answers are unsequenced, and are never replayed."""

from functools import partial

from bzxsim.wire import boe
from bzxsim.wire.boe import Type
from bzxsim.wire.boe_fields import FIELDS
from engine.values.reasons import Refusal
from gateway.intake.requests import Request
from gateway.sessions.boe.acceptor import BoeAcceptor
from gateway.sessions.purge.reading import read_purge


class BoePurgeAcceptor(BoeAcceptor):
    protocol = "boe_purge"
    request_types = frozenset({Type.PURGE_ORDERS})

    def read_request(self, message: bytes, refusal: Refusal | None) -> Request:
        """Read a Purge Orders message. Nothing is replayed on this port, so no purge is too early."""
        try:
            purge = boe.PurgeOrders.decode(message)
        except boe.BitNotAllowed as error:
            return partial(self._reject, "", Refusal(str(error)))
        tags = {FIELDS[name].tag: str(value) for name, value in purge.fields.items()}
        name = tags.get("7695", "")
        answers = partial(self._acknowledge, name), partial(self._reject, name)
        return read_purge(self._port, tags, purge.risk_groups, *answers)

    def _acknowledge(self, name: str, count: int) -> None:
        now = self._session.nanoseconds(self._port.market.now)
        self._session.emit(None, boe.MassCancelAcknowledgment(now, name, count).encode())

    def _reject(self, name: str, refusal: Refusal) -> None:
        self._session.reject(Type.PURGE_REJECTED, self._port.market.now, "", refusal, {"MassCancelID": name})
