"""Engine events as TOP's updates, which wait for the end of each command so that no momentary quote is sent."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bzxsim.wire import Wire
from engine import events as e
from engine.view import MarketView
from feeds.encoders.codes import QUEUEING, STATUSES, SUSPENDED
from feeds.events import CommandEnded, Suspended
from feeds.extra import top_lines
from feeds.extra.best_prices import MOST_SHARES, BestPrices
from feeds.extra.own_trades import OwnTrades, Trade
from feeds.extra.top_row import NO_QUOTE, Quote, TopRow, TopRows
from feeds.feed import Feed


class Top(OwnTrades):
    """Each message of the feed's stream is one update, after the Seconds and Milliseconds lines that it needs."""

    def __init__(self, feed: Feed, table: TopRows, midnight: int, wire: Wire) -> None:
        super().__init__(feed, midnight)
        self.table, self.wire = table, wire
        self.milliseconds: int | None = None  # of the latest update
        self._append: Callable[[bytes], None] = feed.writing.stream.pending.append
        self._prices = BestPrices()
        # What has happened at this time, within this command:
        self._time = 0
        self._changed: dict[str, None] = {}
        self._sold: dict[str, int] = {}  # the shares; none after a break
        self._statuses: list[tuple[str, str, bool]] = []
        self.handlers |= {
            e.Shown: self._shown,
            e.Moved: self._moved,
            e.Reduced: self._reduced,
            e.Removed: self._reduced,
            e.ShownTraded: self._shown_traded,
            e.StatusChanged: lambda event: self._status(event, STATUSES[event.state]),
            CommandEnded: self._settle,
        }
        if wire >= Wire.Y2026:
            self.handlers[e.QueueingBegan] = lambda event: self._status(event, QUEUEING)
            self.handlers[Suspended] = lambda event: self._status(event, SUSPENDED)

    def resume(self, market: MarketView) -> None:
        super().resume(market)
        for each in market.all_displayed():
            self._prices.add(e.Shown(0, each.terms.symbol, each.feed_id, each.sign > 0, each.shares, each.price, ""))

    @contextmanager
    def catching_up(self) -> Iterator[None]:
        """TOP has no replay, so only the rows are kept."""
        write, self._append = self._append, lambda _: None
        yield
        self._append = write

    def day_started(self, event: e.DayStarted) -> None:
        super().day_started(event)
        self.table.clear()
        self._prices, self.milliseconds = BestPrices(), None
        if self.wire >= Wire.Y2026:
            self._append(f"{top_lines.time_reference(event.time, event.day)}\n".encode())

    def withdraw_all(self, time: int) -> None:
        """TOP has no message that clears a book, so a reset takes each quote and each volume to zero."""
        self._time = time
        for symbol, row in self.table.rows.items():
            self._quote(symbol, row, NO_QUOTE, NO_QUOTE)
            if row.traded_at:
                self._write(top_lines.trade(symbol, TopRow()))

    # Events

    def _touch(self, event: e.MarketEvent) -> None:
        if event.time != self._time:  # a jump of the clock is one command, and gives what waiting would
            self._settle()
            self._time = event.time
        self._changed[event.symbol] = None

    def _shown(self, event: e.Shown) -> None:
        self._touch(event)
        self._prices.add(event)

    def _moved(self, event: e.Moved) -> None:
        self._touch(event)
        self._prices.reduce(event.symbol, event.feed_id, event.previous_shares, True)
        self._prices.add(event)

    def _reduced(self, event: e.Reduced | e.Removed) -> None:
        self._touch(event)
        self._prices.reduce(event.symbol, event.feed_id, event.shares, type(event) is e.Removed)

    def _shown_traded(self, event: e.ShownTraded) -> None:
        self.traded(event)
        self._prices.reduce(event.symbol, event.feed_id, event.shares, not event.remaining)

    def add(self, trade: Trade) -> None:
        self._touch(trade)
        row = self._row(trade.symbol)
        shares = self._sold[trade.symbol] = self._sold.get(trade.symbol, 0) + trade.shares
        row.traded_at, row.price, row.shares = trade.time, trade.price, min(shares, MOST_SHARES)
        row.volume += trade.shares

    def take_back(self, event: e.TradeBroken, shares: int) -> None:
        self._touch(event)
        self._row(event.symbol).volume -= shares
        self._sold.setdefault(event.symbol, 0)

    def _status(self, event: e.StatusChanged | e.QueueingBegan | Suspended, status: str) -> None:
        if event.time != self._time:
            self._settle()
            self._time = event.time
        if event.symbol in self._changed:  # it follows what caused it, and splits no trade
            self._statuses.append((event.symbol, status, event.short_sale_restricted))
        else:
            self._send_status(event.symbol, status, event.short_sale_restricted)

    # Updates

    def _settle(self, _: CommandEnded | None = None) -> None:
        for symbol in self._changed:
            if sides := self._prices.sides.get(symbol):
                self._quote(symbol, row := self._row(symbol), sides[0].best(), sides[1].best())
                if not row.quoted_at:  # its only order came and went within the command
                    row.quoted_at = self._time
                    self.table.put(symbol, row)
            if symbol in self._sold:
                self._send(symbol, row := self._row(symbol), top_lines.trade(symbol, row))
        self._changed.clear()
        self._sold.clear()
        if self._statuses:
            for status in self._statuses:
                self._send_status(*status)
            self._statuses.clear()

    def _quote(self, symbol: str, row: TopRow, bid: Quote, ask: Quote) -> None:
        if bid != row.bid:
            line = top_lines.one_sided(symbol, True, bid) if ask == row.ask else top_lines.two_sided(symbol, bid, ask)
        elif ask != row.ask:
            line = top_lines.one_sided(symbol, False, ask)
        else:
            return
        row.quoted_at, row.bid, row.ask = self._time, bid, ask
        self._send(symbol, row, line)

    def _send_status(self, symbol: str, status: str, restricted: bool) -> None:
        row = self._row(symbol)
        if (status, restricted) != (row.status, row.restricted):
            row.status, row.restricted = status, restricted
            self._send(symbol, row, top_lines.status(symbol, row))

    def _row(self, symbol: str) -> TopRow:
        if (row := self.table.rows.get(symbol)) is None:
            self.table.put(symbol, row := TopRow())
        return row

    def _send(self, symbol: str, row: TopRow, line: str) -> None:
        self.table.put(symbol, row)
        self._write(line)

    def _write(self, line: str) -> None:
        if (now := (self._time - self.midnight) // 1000) != self.milliseconds:
            line, self.milliseconds = top_lines.clock(now, self.milliseconds) + line, now
        self._append(f"{line}\n".encode())
