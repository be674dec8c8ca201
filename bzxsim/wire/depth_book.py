"""The displayed book, as a subscriber rebuilds it from either depth feed."""

from decimal import Decimal

from msgspec.structs import replace

from bzxsim.wire import messages as m


class DepthBook:
    """The displayed book of every symbol. `orders` holds each open order's Add, kept up to date, in time priority."""

    def __init__(self) -> None:
        self.orders: dict[str, m.AddOrder] = {}
        self.statuses: dict[str, m.TradingStatus] = {}

    def apply(self, message: m.Message) -> None:
        """Update the book with a feed message. One about an order from before the subscriber joined is ignored."""
        match message:
            case m.AddOrder():
                self.orders[message.order_id] = message
            case m.OrderExecuted() | m.ReduceSize() if order := self.orders.get(message.order_id):
                left = order.shares - message.shares
                remaining = getattr(message, "remaining", None)
                if remaining not in (None, left):
                    del self.orders[order.order_id]
                self._update(replace(order, shares=left if remaining is None else remaining))
            case m.ModifyOrder() if order := self.orders.get(message.order_id):
                if not message.flags & 2:
                    del self.orders[order.order_id]
                self._update(replace(order, shares=message.shares, price=message.price))
            case m.DeleteOrder():
                self.orders.pop(message.order_id, None)
            case m.TradingStatus():
                self.statuses[message.symbol] = message
            case m.SymbolClear():
                self.orders = {key: add for key, add in self.orders.items() if add.symbol != message.symbol}
            case m.UnitClear():
                self.orders.clear()
                self.statuses.clear()

    def _update(self, order: m.AddOrder) -> None:
        if order.shares > 0:
            self.orders[order.order_id] = order
        else:
            self.orders.pop(order.order_id, None)

    def side(self, symbol: str, side: str) -> list[m.AddOrder]:
        """Return the bids (`B`) or the offers (`S`), best first."""
        orders = [order for order in list(self.orders.values()) if (order.symbol, order.side) == (symbol, side)]
        return sorted(orders, key=lambda order: -order.price if side == "B" else order.price)

    def levels(self, symbol: str, side: str) -> list[tuple[Decimal, int]]:
        """Return each price on one side with its shares, best first."""
        shares: dict[Decimal, int] = {}
        for order in self.side(symbol, side):
            shares[order.price] = shares.get(order.price, 0) + order.shares
        return list(shares.items())
