"""TCP PITCH and the Auction Feed: fixed-width ASCII messages."""

from bzxsim.wire import Wire
from bzxsim.wire import messages as m
from bzxsim.wire.ascii_layouts import (
    CHAR,
    DATE,
    EXECUTION_ID,
    EXTENDED_PRICE,
    ORDER_ID,
    PRICE,
    SHARES,
    FieldType,
    Table,
    alpha,
    number,
)
from bzxsim.wire.ascii_layouts import Layout as Layout

TABLE = Table()
decode, surplus, with_spaces = TABLE.decode, TABLE.surplus, TABLE.with_spaces

_DISPLAY = FieldType("boolean", 1, "%s", lambda text: int(text == "Y"), lambda flags: "Y" if flags & 1 else "N")
_SHORT = {"order_id": ORDER_ID, "side": CHAR, "shares": SHARES, "symbol": alpha(6), "price": PRICE}
_LONG = _SHORT | {"symbol": alpha(8)}
_EXTENDED = _LONG | {"price": EXTENDED_PRICE}
_AUCTION = {"symbol": alpha(8), "auction_type": CHAR}


def _auction_update(code: str, price: FieldType) -> Layout:
    sizes = {"buy_shares": number(10), "sell_shares": number(10)}
    prices = {"indicative_price": price, "auction_only_price": price}
    return TABLE.add(code, m.AuctionUpdate, **_AUCTION, reference_price=price, **sizes, **prices)


# fmt: off
TIME_REFERENCE = TABLE.add("T", m.TimeReference, midnight=number(10), seconds=number(10), trade_date=DATE)
SYMBOL_CLEAR = TABLE.add("s", m.SymbolClear, symbol=alpha(8))
ADD_SHORT = TABLE.add("A", m.AddOrder, **_SHORT, flags=_DISPLAY)
ADD_LONG = TABLE.add("d", m.AddOrder, **_LONG, flags=_DISPLAY, participant=alpha(4))
ADD_LONG_WITH_CUSTOMER = ADD_LONG.lengthened(_customer=CHAR)
ADD_EXTENDED = TABLE.add("1", m.AddOrder, **_EXTENDED, flags=_DISPLAY, participant=alpha(4), _customer=CHAR)
EXECUTED = TABLE.add("E", m.OrderExecuted, order_id=ORDER_ID, shares=SHARES, execution_id=EXECUTION_ID)
CANCEL = TABLE.add("X", m.ReduceSize, order_id=ORDER_ID, shares=SHARES)
TRADE_SHORT = TABLE.add("P", m.Trade, **_SHORT, execution_id=EXECUTION_ID)
TRADE_LONG = TABLE.add("r", m.Trade, **_LONG, execution_id=EXECUTION_ID)
TRADE_EXTENDED = TABLE.add("2", m.Trade, **_EXTENDED, execution_id=EXECUTION_ID)
TRADE_BREAK = TABLE.add("B", m.TradeBreak, execution_id=EXECUTION_ID)
TRADING_STATUS = TABLE.add("H", m.TradingStatus, symbol=alpha(8), status=CHAR, reg_sho=CHAR, _reserved=alpha(2))
AUCTION_UPDATE = _auction_update("I", PRICE)
AUCTION_UPDATE_EXTENDED = _auction_update("3", EXTENDED_PRICE)
AUCTION_SUMMARY = TABLE.add("J", m.AuctionSummary, **_AUCTION, price=PRICE, shares=number(10))
AUCTION_SUMMARY_EXTENDED = TABLE.add("4", m.AuctionSummary, **_AUCTION, price=EXTENDED_PRICE, shares=number(10))
RETAIL_PRICE_IMPROVEMENT = TABLE.add("R", m.RetailPriceImprovement, symbol=alpha(8), side=CHAR)
# fmt: on

ADD_LONG_ON = {Wire.Y2016: ADD_LONG, Wire.Y2026: ADD_LONG_WITH_CUSTOMER}
