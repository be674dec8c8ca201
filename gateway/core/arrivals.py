"""The price that stood when each session began to buy or to sell a symbol today. Its report measures against that."""

from collections.abc import Callable

from engine.events import Accepted, Event
from engine.values.terms import Side, Terms
from engine.view import MarketView, SymbolView
from gateway.journal.tables import Arrival, Table

_BUY = Side.BUY


class Arrivals:
    def __init__(self, market: MarketView, table: Table[tuple[str, str, bool], Arrival]) -> None:
        self._market, self._table, self._rows = market, table, table.rows

    def enter(self, terms: Terms, apply: Callable[[Terms], list[Event]]) -> list[Event]:
        """Apply a New Order. All but the first of its kind pay for one look-up."""
        key = terms.owner, terms.symbol, terms.side is _BUY
        if key in self._rows or terms.symbol not in self._market.symbols:
            return apply(terms)
        security = self._market.symbol(terms.symbol)
        close, doubled = security.previous_close, _doubled_midpoint(security)
        events = apply(terms)
        if security.previous_close != close:  # its prices were made up, and have given way to this order's
            doubled = 2 * security.previous_close
        if accepted := next((event for event in events if type(event) is Accepted), None):
            self._table.put(key, Arrival(accepted.order_id, doubled))
        return events

    def start_day(self) -> None:
        self._table.clear()


def _doubled_midpoint(security: SymbolView) -> int:
    bid, ask = security.national(1), security.national(-1)
    return 2 * security.last_sale if bid is None or ask is None or bid > ask else bid + ask
