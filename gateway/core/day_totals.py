"""The day so far, for a new subscriber. It is read from the history when it is asked for, so orders pay nothing."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import chain

from engine import events as e
from engine.view import MarketView
from feeds.stream import Stream
from gateway.journal.history import History, decode_report, record_number
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import LastSale, Sales


class DayTotals:
    def __init__(self, market: MarketView, history: Callable[[], History]) -> None:
        self._market, self._history = market, history
        self._of: tuple[Stream, int] | None = None  # the stream and the day that have been counted
        self._first = self._next = 1  # the numbers of today's first record, and of the first that is not counted
        # The shares at each price are kept, since a break may take away the high or the low.
        self._shares: defaultdict[str, Counter[int]] = defaultdict(Counter)
        self._latest: dict[str, e.Executed] = {}
        self._amended: dict[int, tuple[int, LastSale]] = {}  # the revision counted, and the trade as it left it

    def sales(self, symbol: str) -> Sales:
        self._count_trades()
        self._count_amendments()
        traded = +self._shares.get(symbol, Counter())
        if not traded:
            return Sales()
        last = self._standing(self._latest[symbol])
        notional = sum(price * shares for price, shares in traded.items())
        return Sales(traded.total(), notional, max(traded), min(traded), last if last.shares else None)

    def _standing(self, trade: e.Executed) -> LastSale:
        """A trade as it is counted. A broken one has no shares."""
        if trade.match_id in self._amended:
            return self._amended[trade.match_id][1]
        return LastSale(trade.time, trade.match_id, trade.price, trade.shares)

    def _count_trades(self) -> None:
        stream, midnight = self._history().executions, self._market.day.midnight
        if self._of != (stream, midnight):
            self._of, self._shares, self._latest, self._amended = (stream, midnight), defaultdict(Counter), {}, {}
            self._next = bisect_left(range(stream.stored + 1), midnight, key=lambda number: _time(stream, number))
            self._first = self._next
        stored = (message for _, messages in stream.chunks(self._next, stream.stored) for message in messages)
        for report in map(decode_report, chain(stored, stream.pending[max(0, self._next - stream.stored - 1) :])):
            if isinstance(report, e.Executed) and report.execution_id == report.match_id and report.time >= midnight:
                self._shares[report.terms.symbol][report.price] += report.shares
                self._latest[report.terms.symbol] = report
        self._next = stream.last + 1

    def _count_amendments(self) -> None:
        """Count each break or correction of today's trades once. An id tells an earlier day's without a read."""
        for match_id, amendment in self._market.amendments.items():
            revision, _ = self._amended.get(match_id, (0, None))
            if record_number(match_id) < self._first or revision == amendment.revision:
                continue
            for trade in self._history().trade(match_id)[:1]:
                if trade.time >= self._market.day.midnight:
                    shares = 0 if amendment.price is None else amendment.shares or trade.shares
                    was = self._standing(trade)
                    now = LastSale(trade.time, amendment.match_id, amendment.price or 0, shares)
                    self._shares[trade.terms.symbol][was.price] -= was.shares
                    self._shares[trade.terms.symbol][now.price] += now.shares
                    self._amended[match_id] = amendment.revision, now

    def update(self, symbol: str) -> e.AuctionUpdate | None:
        view, updates = self._market.symbol(symbol), self._history().updates.get(symbol)
        call, held = view.next_auction(), view.latest_auction()
        if not updates or call is None or call.suspended or call.kind is not updates[-1].kind:
            return None
        return updates[-1] if updates[-1].time > max(self._market.day.midnight, held.at if held else 0) else None


def _time(stream: Stream, number: int) -> int:
    """The time of a stored record. One that is no longer kept is older than today."""
    return next((decode_report(message).time for message in stream.read(number, 1)), -1)
