"""The day so far, for a new subscriber. It is read from the history when it is asked for, so orders pay nothing."""

from collections import Counter, defaultdict
from collections.abc import Callable
from operator import mul

from engine import events as e
from engine.view import Amendment, MarketView
from feeds import slices
from feeds.slices import Sliced
from gateway.journal.history import FirstRecordSearch, History, decode_report, record_number
from gateway.sessions.fix.inquiries.subscriptions.symbol_market_data import LastSale, Sales


class _Count:
    """One day's trades. Each step leaves it whole, so several requests may take turns at the work."""

    def __init__(self, market: MarketView, history: History) -> None:
        self._market, self._stream = market, history.executions
        self.history, self.midnight = history, market.day.midnight
        self._first = FirstRecordSearch(self._stream, self.midnight)
        self._next = 1  # the number of the first record that is not counted
        # The shares at each price are kept, since a break may take away the high or the low.
        self._shares: defaultdict[str, Counter[int]] = defaultdict(Counter)
        self._latest: dict[str, e.Executed] = {}
        self._amended: dict[int, tuple[Amendment, LastSale]] = {}  # the one counted, and the trade as it left it
        self._noticed: dict[int, Amendment] = {}
        self._unchecked: list[int] = []  # of those, the trades that may not be counted as they stand

    def step(self) -> bool:
        """Count a little more. Returns whether everything is counted."""
        if self._first.step():
            self._next = self._first.number
            return False
        return self._count_trades() and self._count_amendments()

    def _records(self, first: int, limit: int) -> tuple[int, list[bytes]]:
        """Some records from `first` on, stored or not, and the number at which they begin."""
        stream = self._stream
        if (waiting := first - stream.stored - 1) >= 0:
            return first, stream.pending[waiting : waiting + limit]
        return next(
            stream.chunks(first, min(stream.stored, first + limit - 1)), (min(stream.stored + 1, first + limit), [])
        )

    def _count_trades(self) -> bool:
        for _ in range(2):  # the last that are stored, and then those that wait for the commit
            first, records = self._records(self._next, slices.PART)
            for report in list(map(decode_report, records)):
                if (
                    type(report) is e.Executed
                    and report.execution_id == report.match_id
                    and report.time >= self.midnight
                ):
                    self._shares[report.terms.symbol][report.price] += report.shares
                    self._latest[report.terms.symbol] = report
                    self._amend(report)
            self._next = first + len(records)
        return self._next > self._stream.last

    def _count_amendments(self) -> bool:
        """Count the breaks and corrections of trades that were counted earlier. A step reads one trade at most."""
        amendments, unchecked = self._market.amendments, self._unchecked
        if not unchecked and amendments != self._noticed:
            before, self._noticed = self._noticed, amendments.copy()
            unchecked += (match_id for match_id, each in self._noticed.items() if each is not before.get(match_id))
        while unchecked:
            match_id = unchecked[-1]
            counted, _ = self._amended.get(match_id, (None, None))
            must_read = record_number(match_id) >= self._first.number and counted != amendments.get(match_id)
            for record in self._records(record_number(match_id), 1)[1] if must_read else ():
                if type(trade := decode_report(record)) is e.Executed and trade.time >= self.midnight:
                    self._amend(trade)
            unchecked.pop()
            if must_read:
                break
        return not unchecked and amendments == self._noticed

    def _amend(self, trade: e.Executed) -> None:
        if (amendment := self._market.amendment(trade.match_id)) is not None:
            shares = 0 if amendment.price is None else amendment.shares or trade.shares
            was, now = self._standing(trade), LastSale(trade.time, amendment.match_id, amendment.price or 0, shares)
            traded = self._shares[trade.terms.symbol]
            for price, more in ((was.price, -was.shares), (now.price, now.shares)):
                traded[price] += more
                if not traded[price]:
                    del traded[price]
            self._amended[trade.match_id] = amendment, now

    def _standing(self, trade: e.Executed) -> LastSale:
        """A trade as it is counted. A broken one has no shares."""
        if trade.match_id in self._amended:
            return self._amended[trade.match_id][1]
        return LastSale(trade.time, trade.match_id, trade.price, trade.shares)

    def sales(self, symbol: str) -> Sales:
        if not (traded := self._shares.get(symbol)):
            return Sales()
        last, notional = self._standing(self._latest[symbol]), sum(map(mul, traded, traded.values()))
        return Sales(traded.total(), notional, max(traded), min(traded), last if last.shares else None)


class DayTotals:
    def __init__(self, market: MarketView, history: Callable[[], History]) -> None:
        self._market, self._history = market, history
        self._count: _Count | None = None

    def sales(self, symbol: str) -> Sliced[Sales]:
        while True:
            count, history = self._count, self._history()
            if count is None or count.history is not history or count.midnight != self._market.day.midnight:
                count = self._count = _Count(self._market, history)
            if count.step():
                return count.sales(symbol)
            yield

    def update(self, symbol: str) -> e.AuctionUpdate | None:
        view, updates = self._market.symbol(symbol), self._history().updates.get(symbol)
        call, held = view.next_auction(), view.latest_auction()
        if not updates or call is None or call.suspended or call.kind is not updates[-1].kind:
            return None
        return updates[-1] if updates[-1].time > max(self._market.day.midnight, held.at if held else 0) else None
