"""The Last Sale feed: trades and their breaks, in ASCII over SOUP."""

from bzxsim.wire import ascii_pitch
from bzxsim.wire import messages as m
from bzxsim.wire.ascii_layouts import EXECUTION_ID, EXTENDED_PRICE, PRICE, Table, alpha, number

TABLE = Table()

_SALE = {"shares": number(8), "symbol": alpha(8)}

LAST_SALE = TABLE.add("L", m.LastSale, **_SALE, price=PRICE, execution_id=EXECUTION_ID)
LAST_SALE_EXTENDED = TABLE.add("5", m.LastSale, **_SALE, price=EXTENDED_PRICE, execution_id=EXECUTION_ID)
TRADE_BREAK = TABLE.add("B", m.TradeBreak, execution_id=EXECUTION_ID)


def table_of(data: bytes) -> Table:
    """The table that decodes a message of any SOUP feed. Their only common type is Trade Break, which is the same."""
    return TABLE if TABLE.layout_of(data) else ascii_pitch.TABLE
