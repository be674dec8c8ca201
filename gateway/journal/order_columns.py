"""Many orders, stored a field at a time. They decode in a third of the time that rows take, and share their values."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

from msgspec import Raw, Struct, ValidationError, msgpack
from msgspec.structs import astuple, fields, force_setattr

from engine.state.order import Order
from engine.values.terms import Handling, Terms

_POOLED = ("owner", "symbol", "side", "handling")  # orders repeat a few values of these
# Live orders share the objects of these fields, and restored ones must too, or they would take twice the memory.
_SHARED = frozenset({"handling", "shares", "limit", "leaves", "ranked", "key", "displayed", "shown"})
_NUMBERS = list[int], list[int | None]


class Column(Struct, array_like=True):
    """One field of many rows: one value for them all, one for each, or a few that `indexes` choose among."""

    values: Raw
    indexes: list[int] | None = None


class OrderColumns(Struct, array_like=True):
    """A column for each field of `Order`, then of `Terms`, in their order. That of an order's terms is empty."""

    count: int
    orders: list[Column]
    terms: list[Column]


def to_columns(orders: Sequence[Order]) -> OrderColumns:
    return OrderColumns(len(orders), _columns(Order, orders), _columns(Terms, [order.terms for order in orders]))


def _columns(kind: type[Struct], rows: Sequence[Struct]) -> list[Column]:
    return list(map(_column, kind.__struct_fields__, zip(*map(astuple, rows), strict=True)))


def _column(name: str, values: Any) -> Column:
    """A field's column. In place of the `Raw` goes its list, which is encoded to the same bytes."""
    if name == "terms":
        values = ()
    elif values[0] is values[-1] and values.count(values[0]) == len(values):
        values = values[:1]
    elif name in _POOLED:
        pool: Any = list(dict.fromkeys(values))
        index_of = {value: index for index, value in enumerate(pool)}
        return Column(pool, list(map(index_of.__getitem__, values)))
    return Column(values)


class OrderDecoder:
    """Makes orders share their equal values, as live ones do."""

    def __init__(self) -> None:
        self._shared: dict[Any, Any] = {}

    def from_columns(self, stored: OrderColumns) -> list[Order]:
        numbers: dict[bytes, list[Any]] = {}  # such columns as an id and a feed id are mostly the same
        terms = map(Terms, *self._fields(Terms, stored.terms, stored.count, numbers))
        columns = self._fields(Order, stored.orders, stored.count, numbers)
        columns[Order.__struct_fields__.index("terms")] = terms
        return list(map(Order, *columns))

    def _fields(
        self, kind: type[Struct], columns: list[Column], count: int, numbers: dict[bytes, list[Any]]
    ) -> list[Iterable[Any]]:
        decoders = _DECODERS[kind]
        if len(columns) > len(decoders):
            raise ValidationError(f"{kind.__name__} has no more than {len(decoders)} fields")
        found: list[Iterable[Any]] = []
        for (name, decoder), column in zip(decoders.items(), columns, strict=False):
            encoded, decoded = bytes(column.values), numbers if decoder.type in _NUMBERS else {}
            if (values := decoded.get(encoded)) is None:
                values = decoder.decode(encoded)
                if name in _SHARED:
                    values = list(map(self._shared.setdefault, values, values))
                decoded[encoded] = values
            if column.indexes is not None:
                found.append(map(values.__getitem__, column.indexes))
            else:
                found.append(repeat(values[0], count) if len(values) == 1 else values)
        return found

    def share_handlings(self, decoded: Iterable[Terms]) -> None:
        """Give terms that were decoded as rows the shared handlings."""
        last = Handling()
        for terms in decoded:
            if terms.handling != last:  # which is much quicker than a hash
                last = self._shared.setdefault(terms.handling, terms.handling)
            force_setattr(terms, "handling", last)


_DECODERS: dict[type[Struct], dict[str, "msgpack.Decoder[list[Any]]"]] = {
    kind: {field.name: msgpack.Decoder(list[field.type]) for field in fields(kind)}  # type: ignore[name-defined]
    for kind in (Order, Terms)
}
