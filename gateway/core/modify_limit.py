"""The most Modifies that one order may have in a day."""

from engine.commands import Replace
from engine.values.reasons import Reason, Refusal
from engine.view import MarketView
from gateway.journal.tables import Table
from gateway.sessions.session import Session

MAX_MODIFIES = 1295
_SPARE_COUNTS = 1000


class ModifyLimit:
    def __init__(self, market: MarketView, counts: Table[int, int]) -> None:
        self._market, self._counts = market, counts

    def count(self, _: Session, request: Replace, message: bytes) -> Replace:
        """Count a Modify, and raise `Refusal` for one too many. One that names no open order is left to the engine."""
        order = self._market.find_open(request.owner, request.original_id)
        if order is None:
            return request
        count = self._counts.rows.get(order.id, 0)
        if count >= MAX_MODIFIES:
            raise Refusal(f"over {MAX_MODIFIES} Modifies of an order in a day; cancel it", Reason.ADMINISTRATIVE)
        self._counts.put(order.id, count + 1)
        if len(self._counts.rows) > 2 * self._market.count_open() + _SPARE_COUNTS:
            self._forget_ended_orders()
        return request

    def _forget_ended_orders(self) -> None:
        for order_id in [each for each in self._counts.rows if self._market.order(each) is None]:
            self._counts.drop(order_id)
