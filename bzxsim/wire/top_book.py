"""The best prices and the last trades, as a subscriber rebuilds them from TOP."""

from decimal import Decimal

from bzxsim.wire import messages as m
from bzxsim.wire.depth_book import DepthBook


class TopBook(DepthBook):
    """A book with one order on each side of a symbol, which stands for all the shares at the best price.

    `trades` holds each symbol's last trade of the day, with its volume.
    """

    def __init__(self) -> None:
        super().__init__()
        self.trades: dict[str, m.TopTrade] = {}
        self._seconds = 0

    def apply(self, message: m.Message) -> None:
        match message:
            case m.BidUpdate() | m.AskUpdate():
                self._quote(message, "B" if isinstance(message, m.BidUpdate) else "S", message.price, message.shares)
            case m.TwoSidedUpdate() | m.TopSpin():
                self._quote(message, "B", message.bid_price, message.bid_shares)
                self._quote(message, "S", message.ask_price, message.ask_shares)
            case m.TopTrade() if message.shares:
                self.trades[message.symbol] = message
            case m.TopTrade():
                self.trades.pop(message.symbol, None)
            case m.TradingStatus():
                self.statuses[message.symbol] = message
            case m.TimeReference():
                self.trades.clear()
            case m.Time():
                if message.seconds < self._seconds:  # the only sign of a new day on the 2016 wire
                    self.trades.clear()
                self._seconds = message.seconds
        if isinstance(message, m.TopSpin):
            symbol, last = message.symbol, (message.last_price, message.last_shares, message.volume)
            self.apply(m.TopTrade(symbol, *last, time_ns=message.last_time_ns))
            self.apply(m.TradingStatus(symbol, message.status, message.reg_sho))

    def _quote(
        self, message: m.BidUpdate | m.AskUpdate | m.TwoSidedUpdate | m.TopSpin, side: str, price: Decimal, shares: int
    ) -> None:
        symbol = message.symbol
        self._update(m.AddOrder(f"{symbol}:{side}", side, shares, symbol, price, time_ns=message.time_ns))

    def side(self, symbol: str, side: str) -> list[m.AddOrder]:
        best = self.orders.get(f"{symbol}:{side}")
        return [] if best is None else [best]
