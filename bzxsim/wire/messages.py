"""Feed messages, the same whether they came as Multicast PITCH or as ASCII, and those of TOP and Last Sale.

Ids are base-36 text, as in FIX tags 37 and 17. `time_ns` counts from Eastern midnight. In ASCII it is
negative on the evening before the trade date.
"""

import datetime
from decimal import Decimal

from msgspec import Struct


class Message(Struct, kw_only=True, tag=True):
    """Every feed message has a sequence number, which is 0 if it is unsequenced, and a time."""

    sequence: int = 0
    time_ns: int = 0


class Time(Message):
    """The second, counted from Eastern midnight, in which the next messages fall."""

    seconds: int
    epoch_seconds: int | None = None  # only on the 2026 wire


class TimeReference(Message):
    """`midnight` is Eastern midnight in seconds since 1970, and `seconds` counts from it."""

    midnight: int
    seconds: int
    trade_date: datetime.date


class UnitClear(Message):
    """Forget every order of this unit."""


class SymbolClear(Message):
    """Forget every order in this symbol."""

    symbol: str


class AddOrder(Message):
    """An order is now displayed. `side` is `B` or `S`."""

    order_id: str
    side: str
    shares: int
    symbol: str
    price: Decimal
    flags: int = 1
    participant: str = ""


class OrderExecuted(Message):
    """A displayed order has traded. With no `price`, it traded at its displayed price."""

    order_id: str
    shares: int
    execution_id: str
    price: Decimal | None = None
    remaining: int | None = None


class ReduceSize(Message):
    """An order has lost this many shares."""

    order_id: str
    shares: int


class ModifyOrder(Message):
    """An order has a new size and price. It keeps its place in line if `flags & 2` is set."""

    order_id: str
    shares: int
    price: Decimal
    flags: int = 1


class DeleteOrder(Message):
    """An order has left the book."""

    order_id: str


class Trade(Message):
    """Shares that were not displayed have traded, so the book does not change."""

    order_id: str
    side: str
    shares: int
    symbol: str
    price: Decimal
    execution_id: str


class TradeBreak(Message):
    """An earlier trade is undone."""

    execution_id: str


class EndOfSession(Message):
    """The feed's day is over."""


class TradingStatus(Message):
    """A symbol's `status` is `T` trading, `H` halted, `Q` quote-only, `A` accepting orders or `S` suspended."""

    symbol: str
    status: str
    reg_sho: str


class AuctionUpdate(Message):
    """How a coming auction stands. `indicative_price` is where it would trade now."""

    symbol: str
    auction_type: str
    reference_price: Decimal
    buy_shares: int
    sell_shares: int
    indicative_price: Decimal
    auction_only_price: Decimal


class AuctionSummary(Message):
    """The price and the shares of an auction that has run."""

    symbol: str
    auction_type: str
    price: Decimal
    shares: int


class RetailPriceImprovement(Message):
    """The sides on which a symbol has orders that offer retail orders a better price."""

    symbol: str
    side: str


class SymbolMapping(Message):
    """The feed's name for an options series, and its standard one."""

    symbol: str
    osi_symbol: str
    condition: str
    underlying: str | None = None  # only on the 2026 wire


class Notice(Message):
    """A SOUP debug packet."""

    text: str


class Unknown(Message):
    """A message of a type that we do not know."""

    data: bytes


class Login(Message):
    """A login to the Gap Request Proxy or the Spin Server."""

    session_sub_id: str
    username: str
    password: str


class LoginResponse(Message):
    """The answer to a login. The status `A` accepts it."""

    status: str


class GapRequest(Message):
    """A request to send `count` messages again, from the one numbered `first`."""

    unit: int
    first: int
    count: int


class GapResponse(Message):
    """The answer to a gap request. The status `A` accepts it."""

    unit: int
    first: int
    count: int
    status: str


class SpinImageAvailable(Message):
    """The Spin Server has a copy of the book as of this sequence number."""

    through: int


class SpinRequest(Message):
    """A request for the book as of this sequence number."""

    through: int


class SpinResponse(Message):
    """The answer to a spin request. With the status `A`, this many orders follow."""

    through: int
    orders: int
    status: str


class SpinFinished(Message):
    """The spin has sent all its orders."""

    through: int


class InstrumentDefinitionRequest(Message):
    """A request to the Spin Server for its unit's Symbol Mappings. `through` must be 0."""

    through: int = 0


class InstrumentDefinitionResponse(Message):
    """The answer to a request for Symbol Mappings. With the status `A`, this many follow."""

    through: int
    instruments: int
    status: str


class InstrumentDefinitionFinished(Message):
    """The Spin Server has sent all the Symbol Mappings."""


class LastSale(Message):
    """A trade, on the Last Sale feed."""

    shares: int
    symbol: str
    price: Decimal
    execution_id: str


class TopLogon(Message):
    """A logon to TOP. With `spin`, the server first sends each symbol as it stands."""

    username: str
    password: str
    spin: bool


class LogonAccepted(Message):
    """TOP has accepted a logon."""


class LogonRejected(Message):
    """TOP has rejected a logon. The only `reason` is `A`, for a wrong name or password."""

    reason: str


class ServerHeartbeat(Message):
    """TOP has had nothing to send for a second."""


class ClientHeartbeat(Message):
    """A subscriber to TOP sends this every second."""


class Milliseconds(Message):
    """The millisecond, counted from the last `Time`, in which TOP's next messages fall."""

    milliseconds: int


class BidUpdate(Message):
    """A symbol's best bid, and all the displayed shares at that price. With no bids, both are 0."""

    symbol: str
    price: Decimal
    shares: int


class AskUpdate(Message):
    """A symbol's best offer, and all the displayed shares at that price. With no offers, both are 0."""

    symbol: str
    price: Decimal
    shares: int


class TwoSidedUpdate(Message):
    """A symbol's best bid and its best offer have both changed."""

    symbol: str
    bid_price: Decimal
    bid_shares: int
    ask_price: Decimal
    ask_shares: int


class TopTrade(Message):
    """The fills that happened together, as one trade. `volume` is the day's, and falls after a break."""

    symbol: str
    price: Decimal
    shares: int
    volume: int


class TopSpin(Message):
    """A symbol as it stands on TOP. Its time is that of its last change, and a figure with no value is 0."""

    symbol: str
    bid_price: Decimal
    bid_shares: int
    ask_price: Decimal
    ask_shares: int
    last_time_ns: int
    last_price: Decimal
    last_shares: int
    volume: int
    status: str
    reg_sho: str
    last_trade_day: str = ""  # only on the 2026 wire: 0 for today, and 1 for yesterday


class SpinDone(Message):
    """TOP's spin has sent all its symbols."""
