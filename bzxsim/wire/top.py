"""TOP: the best bid and offer and the last trade, as ASCII lines over TCP."""

from typing import NamedTuple

from bzxsim.wire import messages as m
from bzxsim.wire.ascii_layouts import (
    BOOLEAN,
    CHAR,
    DATE,
    EXTENDED_PRICE,
    PRICE,
    SHARES,
    SHORT_PRICE,
    TIMESTAMP,
    FieldType,
    Layout,
    Table,
    UnstampedLayout,
    alpha,
    number,
    signed,
)

TABLE = Table(UnstampedLayout)

HEARTBEAT_S, SILENCE_S = 1, 5


class Form(NamedTuple):
    """The four updates in one width."""

    bid: Layout
    ask: Layout
    two_sided: Layout
    trade: Layout


def _form(codes: str, symbol: FieldType, price: FieldType, shares: FieldType, volume: FieldType) -> Form:
    bid, ask, two_sided, trade = list(codes)
    sides = {"bid_price": price, "bid_shares": shares, "ask_price": price, "ask_shares": shares}
    return Form(
        TABLE.add(bid, m.BidUpdate, symbol=symbol, price=price, shares=shares),
        TABLE.add(ask, m.AskUpdate, symbol=symbol, price=price, shares=shares),
        TABLE.add(two_sided, m.TwoSidedUpdate, symbol=symbol, **sides),
        TABLE.add(trade, m.TopTrade, symbol=symbol, price=price, shares=shares, volume=volume),
    )


def _spin(code: str, price: FieldType) -> Layout:
    quote = {"bid_price": price, "bid_shares": SHARES, "ask_price": price, "ask_shares": SHARES}
    trade = {"last_time_ns": TIMESTAMP, "last_price": price, "last_shares": SHARES, "volume": number(9)}
    status = {"status": CHAR, "reg_sho": CHAR, "last_trade_day": CHAR, "_reserved": CHAR}
    return TABLE.add(code, m.TopSpin, time_ns=TIMESTAMP, symbol=alpha(8), **quote, **trade, **status)


# fmt: off
LOGON = TABLE.add("L", m.TopLogon, username=alpha(6), password=alpha(10), spin=BOOLEAN)
LOGON_ACCEPTED = TABLE.add("C", m.LogonAccepted)
LOGON_REJECTED = TABLE.add("J", m.LogonRejected, reason=CHAR)
SERVER_HEARTBEAT = TABLE.add("H", m.ServerHeartbeat)
CLIENT_HEARTBEAT = TABLE.add("R", m.ClientHeartbeat)
SECONDS = TABLE.add("T", m.Time, seconds=signed(5))
MILLISECONDS = TABLE.add("M", m.Milliseconds, milliseconds=number(3))
TIME_REFERENCE = TABLE.add(
    "Z", m.TimeReference, time_ns=TIMESTAMP, midnight=number(10), seconds=number(10), trade_date=DATE
)
SPIN = _spin("s", PRICE)
SPIN_EXTENDED = _spin("S", EXTENDED_PRICE)
SPIN_DONE = TABLE.add("D", m.SpinDone)
TRADING_STATUS = TABLE.add("t", m.TradingStatus, symbol=alpha(8), status=CHAR, reg_sho=CHAR, _reserved=alpha(2))
SHORT = _form("bauv", alpha(4), SHORT_PRICE, number(5), number(7))
LONG = _form("BAUV", alpha(6), PRICE, SHARES, number(9))
EXPANDED = _form("EeFf", alpha(8), PRICE, SHARES, number(9))
EXTENDED = _form("Nndr", alpha(8), EXTENDED_PRICE, SHARES, number(9))
# fmt: on

_TIMED = frozenset((m.Time, m.Milliseconds, m.BidUpdate, m.AskUpdate, m.TwoSidedUpdate, m.TopTrade, m.TradingStatus))


class Decoder:
    """Decodes one connection's lines. An update gets the time of the Seconds and Milliseconds before it."""

    def __init__(self) -> None:
        self._seconds: int | None = None
        self._milliseconds = 0

    def decode(self, line: bytes) -> m.Message:
        """Decode one line, which comes without its line feed."""
        message = TABLE.decode(line)
        if isinstance(message, m.Time):
            self._seconds, self._milliseconds = message.seconds, 0
        elif isinstance(message, m.Milliseconds):
            self._milliseconds = message.milliseconds
        if type(message) in _TIMED and self._seconds is not None:
            message.time_ns = (self._seconds * 1000 + self._milliseconds) * 1_000_000
        return message
