"""The day so far, for a new subscriber. It is read from the history when it is asked for, so orders pay nothing."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from itertools import chain

from engine import events as e
from engine.view import MarketView
from feeds.stream import Stream
from gateway.journal.history import History, decode_report
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import LastSale


class DayTotals:
    def __init__(self, market: MarketView, history: Callable[[], History]) -> None:
        self._market, self._history = market, history
        self._of: tuple[Stream, int] | None = None  # the stream and the day that have been counted
        self._next = 1
        self._volumes: Counter[str] = Counter()
        self._latest: dict[str, e.Executed] = {}

    def sales(self, symbol: str) -> tuple[int, LastSale | None]:
        self._count()
        volume, latest, market = self._volumes[symbol], self._latest.get(symbol), self._market
        last = None if latest is None else LastSale(latest.time, latest.match_id, latest.price, latest.shares)
        for match_id, amendment in market.amendments.items():
            for trade in self._history().trade(match_id)[:1]:
                if trade.terms.symbol == symbol and trade.time >= market.day.midnight:
                    shares = 0 if amendment.price is None else amendment.shares or trade.shares
                    volume += shares - trade.shares
                    if latest is not None and latest.match_id == match_id:
                        last = (
                            LastSale(trade.time, amendment.match_id, amendment.price or 0, shares) if shares else None
                        )
        return volume, last

    def _count(self) -> None:
        stream, midnight = self._history().executions, self._market.day.midnight
        if self._of != (stream, midnight):
            self._of, self._volumes, self._latest = (stream, midnight), Counter(), {}
            self._next = bisect_left(range(stream.stored + 1), midnight, key=lambda number: _time(stream, number))
        stored = (message for _, messages in stream.chunks(self._next, stream.stored) for message in messages)
        for report in map(decode_report, chain(stored, stream.pending[max(0, self._next - stream.stored - 1) :])):
            if isinstance(report, e.Executed) and report.execution_id == report.match_id and report.time >= midnight:
                self._volumes[report.terms.symbol] += report.shares
                self._latest[report.terms.symbol] = report
        self._next = stream.last + 1

    def update(self, symbol: str) -> e.AuctionUpdate | None:
        view, updates = self._market.symbol(symbol), self._history().updates.get(symbol)
        call, held = view.next_auction(), view.latest_auction()
        if not updates or call is None or call.suspended or call.kind is not updates[-1].kind:
            return None
        return updates[-1] if updates[-1].time > max(self._market.day.midnight, held.at if held else 0) else None


def _time(stream: Stream, number: int) -> int:
    """The time of a stored record. One that is no longer kept is older than today."""
    return next((decode_report(message).time for message in stream.read(number, 1)), -1)
