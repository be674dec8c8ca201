"""TCP PITCH and the Auction Feed: fixed-width ASCII messages."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

from bzxsim.prices import format_price, to_decimal, to_units
from bzxsim.wire import Wire, WireError
from bzxsim.wire import messages as m
from bzxsim.wire.ids import execution_id_text, order_id_text, parse_id
from bzxsim.wire.pitch import read_date, write_date


class _Type(NamedTuple):
    width: int
    pattern: str
    read: Callable[[str], Any]
    write: Callable[[Any], Any]


def _digits(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise ValueError(f"{text!r} is not a number")
    return int(text)


def _milliseconds(text: str) -> int:
    return -_digits(text[1:]) if text[0] == "-" else _digits(text)


def _number(width: int) -> _Type:
    return _Type(width, f"%0{width}d", _digits, int)


def _text(width: int) -> _Type:
    return _Type(width, f"%-{width}s", str.rstrip, str)


_CHAR, _SHARES = _text(1), _number(6)
_PRICE = _Type(10, "%010d", lambda text: to_decimal(_digits(text)), to_units)
_EXTENDED_PRICE = _Type(
    14, "%014d", lambda text: Decimal(format_price(_digits(text), 6)), lambda price: int(price * 1_000_000)
)
_DATE = _Type(8, "%08d", lambda text: read_date(_digits(text)), write_date)
_ORDER = _Type(12, "%s", lambda text: order_id_text(parse_id(text)), str)
_EXECUTION = _Type(12, "%s", lambda text: execution_id_text(parse_id(text)), lambda text: text.zfill(12))
_DISPLAY = _Type(1, "%s", lambda text: int(text == "Y"), lambda flags: "Y" if flags & 1 else "N")

_LAYOUTS: dict[str, "Layout"] = {}


class Layout:
    """One message type. `template % (milliseconds, *raw values)` is its text."""

    def __init__(self, code: str, message: type[m.Message], **fields: _Type) -> None:
        self._message, self._fields = message, fields
        self.length = 9 + sum(field.width for field in fields.values())
        self.template = f"%08d{code}" + "".join(field.pattern for field in fields.values())
        self.blanks = tuple("" for name in fields if name[0] == "_")  # the raw values of its reserved fields
        self._code = code
        _LAYOUTS.setdefault(code, self)

    def lengthened(self, **fields: _Type) -> "Layout":
        """The same message in a later version of the specification. The shorter form decodes both."""
        return Layout(self._code, self._message, **self._fields, **fields)

    @property
    def most_spaces(self) -> int:
        """How many spaces a message can end with."""
        count = 0
        for name, field in reversed(self._fields.items()):
            if name != "participant" and name[0] != "_":
                return count + (field.width - 1 if name == "symbol" else 0)
            count += field.width
        return count

    def encode(self, message: m.Message) -> bytes:
        values = (field.write(getattr(message, name, "")) for name, field in self._fields.items())
        return (self.template % (message.time_ns // 1_000_000, *values)).encode()

    def decode(self, text: str) -> m.Message:
        if len(text) < self.length:
            raise ValueError(f"{self._message.__name__} has {len(text)} characters, not {self.length}")
        values, offset = {}, 9
        for name, field in self._fields.items():
            if name[0] != "_":
                values[name] = field.read(text[offset : offset + field.width])
            offset += field.width
        return self._message(time_ns=_milliseconds(text[:8]) * 1_000_000, **values)


_SHORT = {"order_id": _ORDER, "side": _CHAR, "shares": _SHARES, "symbol": _text(6), "price": _PRICE}
_LONG = _SHORT | {"symbol": _text(8)}
_EXTENDED = _LONG | {"price": _EXTENDED_PRICE}
_AUCTION = {"symbol": _text(8), "auction_type": _CHAR}


def _auction_update(code: str, price: _Type) -> Layout:
    sizes = {"buy_shares": _number(10), "sell_shares": _number(10)}
    prices = {"indicative_price": price, "auction_only_price": price}
    return Layout(code, m.AuctionUpdate, **_AUCTION, reference_price=price, **sizes, **prices)


# fmt: off
TIME_REFERENCE = Layout("T", m.TimeReference, midnight=_number(10), seconds=_number(10), trade_date=_DATE)
SYMBOL_CLEAR = Layout("s", m.SymbolClear, symbol=_text(8))
ADD_SHORT = Layout("A", m.AddOrder, **_SHORT, flags=_DISPLAY)
ADD_LONG = Layout("d", m.AddOrder, **_LONG, flags=_DISPLAY, participant=_text(4))
ADD_LONG_WITH_CUSTOMER = ADD_LONG.lengthened(_customer=_CHAR)
ADD_EXTENDED = Layout("1", m.AddOrder, **_EXTENDED, flags=_DISPLAY, participant=_text(4), _customer=_CHAR)
EXECUTED = Layout("E", m.OrderExecuted, order_id=_ORDER, shares=_SHARES, execution_id=_EXECUTION)
CANCEL = Layout("X", m.ReduceSize, order_id=_ORDER, shares=_SHARES)
TRADE_SHORT = Layout("P", m.Trade, **_SHORT, execution_id=_EXECUTION)
TRADE_LONG = Layout("r", m.Trade, **_LONG, execution_id=_EXECUTION)
TRADE_EXTENDED = Layout("2", m.Trade, **_EXTENDED, execution_id=_EXECUTION)
TRADE_BREAK = Layout("B", m.TradeBreak, execution_id=_EXECUTION)
TRADING_STATUS = Layout("H", m.TradingStatus, symbol=_text(8), status=_CHAR, reg_sho=_CHAR, _reserved=_text(2))
AUCTION_UPDATE = _auction_update("I", _PRICE)
AUCTION_UPDATE_EXTENDED = _auction_update("3", _EXTENDED_PRICE)
AUCTION_SUMMARY = Layout("J", m.AuctionSummary, **_AUCTION, price=_PRICE, shares=_number(10))
AUCTION_SUMMARY_EXTENDED = Layout("4", m.AuctionSummary, **_AUCTION, price=_EXTENDED_PRICE, shares=_number(10))
RETAIL_PRICE_IMPROVEMENT = Layout("R", m.RetailPriceImprovement, symbol=_text(8), side=_CHAR)
# fmt: on

ADD_LONG_ON = {Wire.Y2016: ADD_LONG, Wire.Y2026: ADD_LONG_WITH_CUSTOMER}


def decode(data: bytes, sequence: int = 0) -> m.Message:
    """Decode one message, which comes without SOUP's `S` and line feed."""
    text = data.decode("latin-1")
    layout = _LAYOUTS.get(text[8:9])
    try:
        message = m.Unknown(data) if layout is None else layout.decode(text)
    except ValueError as error:
        raise WireError(f"{error}, in {text[:80]!r}") from None
    message.sequence = sequence
    return message


def surplus(data: bytes) -> bytes:
    """What a message holds after the fields that we know. Later versions of the specification add some."""
    layout = _LAYOUTS.get(data[8:9].decode("latin-1"))
    return b"" if layout is None else data[layout.length :].rstrip()


def with_spaces(data: bytes) -> bytes:
    """Return a message with the spaces that an editor may have stripped from its end."""
    layout = _LAYOUTS.get(data[8:9].decode("latin-1"))
    return data.ljust(layout.length) if layout and 0 < layout.length - len(data) <= layout.most_spaces else data
