"""Fixed-width ASCII messages: the types of their fields, and the tables that encode and decode them."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

from bzxsim.prices import format_price, to_decimal, to_units
from bzxsim.wire import WireError
from bzxsim.wire import messages as m
from bzxsim.wire.ids import execution_id_text, order_id_text, parse_id
from bzxsim.wire.pitch import read_date, write_date


class FieldType(NamedTuple):
    kind: str
    width: int
    pattern: str
    read: Callable[[str], Any]
    write: Callable[[Any], Any]


def _digits(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise ValueError(f"{text!r} is not a number")
    return int(text)


def _signed(text: str) -> int:
    return -_digits(text[1:]) if text[0] == "-" else _digits(text)


def _nanoseconds(text: str) -> int:
    return _signed(text) * 1_000_000


def _boolean(text: str) -> bool:
    if text not in ("Y", "N"):
        raise ValueError(f"{text!r} is neither Y nor N")
    return text == "Y"


def number(width: int) -> FieldType:
    return FieldType("number", width, f"%0{width}d", _digits, int)


def signed(width: int) -> FieldType:
    return number(width)._replace(read=_signed)


def alpha(width: int) -> FieldType:
    return FieldType("text", width, f"%-{width}s", str.rstrip, str)


CHAR, SHARES = alpha(1), number(6)
TIMESTAMP = FieldType("timestamp", 8, "%08d", _nanoseconds, lambda time_ns: time_ns // 1_000_000)
SHORT_PRICE = FieldType("price", 5, "%05d", lambda text: to_decimal(_digits(text) * 100), lambda p: to_units(p) // 100)
PRICE = FieldType("price", 10, "%010d", lambda text: to_decimal(_digits(text)), to_units)
EXTENDED_PRICE = FieldType(
    "price", 14, "%014d", lambda text: Decimal(format_price(_digits(text), 6)), lambda price: int(price * 1_000_000)
)
DATE = FieldType("date", 8, "%08d", lambda text: read_date(_digits(text)), write_date)
ORDER_ID = FieldType("id", 12, "%s", lambda text: order_id_text(parse_id(text)), str)
EXECUTION_ID = FieldType("id", 12, "%s", lambda text: execution_id_text(parse_id(text)), lambda text: text.zfill(12))
BOOLEAN = FieldType("boolean", 1, "%s", _boolean, lambda true: "Y" if true else "N")


class Layout:
    """One message type. `template % (milliseconds, *raw values)` is its text.

    It has a timestamp, its type, and then its `fields`. A field whose name starts with `_` is reserved.
    """

    stamp = True

    def __init__(self, code: str, message: type[m.Message], **fields: FieldType) -> None:
        self.code, self.message, self.fields = code, message, fields
        stamp = self.stamp
        self._start = 1 + TIMESTAMP.width * stamp
        self.length = self._start + sum(field.width for field in fields.values())
        self.template = TIMESTAMP.pattern * stamp + code + "".join(field.pattern for field in fields.values())
        self.blanks = tuple("" for name in fields if name[0] == "_")  # the raw values of its reserved fields

    def lengthened(self, **fields: FieldType) -> "Layout":
        """The same message in a later version of the specification. The shorter form decodes both."""
        return type(self)(self.code, self.message, **self.fields, **fields)

    @property
    def most_spaces(self) -> int:
        """How many spaces a message can end with."""
        count = 0
        for name, field in reversed(self.fields.items()):
            if name not in ("participant", "last_trade_day") and name[0] != "_":
                return count + (field.width - 1 if name == "symbol" else 0)
            count += field.width
        return count

    def encode(self, message: m.Message) -> bytes:
        stamp = [TIMESTAMP.write(message.time_ns)] if self.stamp else []
        values = (field.write(getattr(message, name, "")) for name, field in self.fields.items())
        return (self.template % (*stamp, *values)).encode()

    def decode(self, text: str) -> m.Message:
        if len(text) < self.length:
            raise ValueError(f"{self.message.__name__} has {len(text)} characters, not {self.length}")
        values, offset = {}, self._start
        for name, field in self.fields.items():
            if name[0] != "_":
                values[name] = field.read(text[offset : offset + field.width])
            offset += field.width
        if self.stamp:
            values["time_ns"] = TIMESTAMP.read(text[: TIMESTAMP.width])
        return self.message(**values)


class UnstampedLayout(Layout):
    """A message type that starts with its type, as TOP's do. Its `template` takes no milliseconds."""

    stamp = False


class Table:
    """A feed's layouts, by their types."""

    def __init__(self, kind: type[Layout] = Layout) -> None:
        self.layouts: dict[str, Layout] = {}
        self._kind, self._type_at = kind, TIMESTAMP.width * kind.stamp

    def add(self, code: str, message: type[m.Message], /, **fields: FieldType) -> Layout:
        layout = self.layouts[code] = self._kind(code, message, **fields)
        return layout

    def layout_of(self, data: bytes) -> Layout | None:
        return self.layouts.get(data[self._type_at : self._type_at + 1].decode("latin-1"))

    def decode(self, data: bytes, sequence: int = 0) -> m.Message:
        """Decode one message, which comes without SOUP's `S` and without its line feed."""
        text, layout = data.decode("latin-1"), self.layout_of(data)
        try:
            message = m.Unknown(data) if layout is None else layout.decode(text)
        except ValueError as error:
            raise WireError(f"{error}, in {text[:80]!r}") from None
        message.sequence = sequence
        return message

    def surplus(self, data: bytes) -> bytes:
        """What a message holds after the fields that we know. Later versions of the specification add some."""
        layout = self.layout_of(data)
        return b"" if layout is None else data[layout.length :].rstrip()

    def with_spaces(self, data: bytes) -> bytes:
        """Return a message with the spaces that an editor may have stripped from its end."""
        layout = self.layout_of(data)
        return data.ljust(layout.length) if layout and 0 < layout.length - len(data) <= layout.most_spaces else data
