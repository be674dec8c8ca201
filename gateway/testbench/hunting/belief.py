"""What the client believes, as its driver says, set against the truth."""

from decimal import Decimal, InvalidOperation
from typing import Any

from bzxsim.hunting import Difference
from bzxsim.prices import format_average, format_price, to_decimal
from gateway.settings.wording import closest
from gateway.testbench.hunting.driver import nonsense
from gateway.testbench.hunting.failure import Failure
from gateway.testbench.hunting.truth import Order, Truth

FIELDS = ("shares", "price", "filled", "open", "average_price", "pending")
LEFT_OUT = "left out"

_COUNTS_OF_FILLS = ("filled", "position")
_ASPECTS = {"price": "shares", "position": "filled"}  # the fields that mostly go wrong through one bug
_AVERAGE_TOLERANCE = Decimal("0.0001")
_FLOAT_TOLERANCE = Decimal("1e-9")  # a client that keeps 10.01 as a binary fraction is not wrong about it
_WORDS = {
    "shares": "order {} is for {} shares",
    "price": "order {} has a price of {}",
    "filled": "order {} has {} shares filled",
    "open": "order {} has {} shares open",
    "average_price": "order {} has an average price of {}",
    "position": "its position in {} is {}",
}

Value = Decimal | bool


class Belief:
    """An answer to `state`. A field that is null was not given."""

    def __init__(self, answer: dict[str, Any]) -> None:
        if "orders" not in answer and "positions" not in answer:
            said = f"it has only {', '.join(list(answer)[:5])[:100]}" if answer else "it is empty"
            raise nonsense("state", f"it needs orders or positions, and {said}")
        self.orders: dict[str, dict[str, Value]] | None = None
        self.positions: dict[str, Decimal] | None = None
        self.unknown: set[str] = set()  # fields of orders that we cannot compare
        if "orders" in answer:
            given = _table("orders", answer["orders"]).items()
            self.orders = {ref: self._order(ref[:40], order) for ref, order in given if order is not None}
        if answer.get("positions") is not None:
            held = _table("positions", answer["positions"]).items()
            self.positions = {symbol: _number(f"the position in {symbol[:40]}", n or 0) for symbol, n in held}

    def _order(self, ref: str, given: object) -> dict[str, Value]:
        fields = {name: value for name, value in _table(f"order {ref}", given).items() if value not in (None, "")}
        self.unknown |= fields.keys() - FIELDS
        order: dict[str, Value] = {}
        for name in filter(fields.__contains__, FIELDS):
            if name != "pending":
                order[name] = _number(f"{name} of order {ref}", fields[name])
            elif (word := str(fields[name]).lower()) in ("true", "false", "1", "0"):
                order[name] = word in ("true", "1")
            else:
                raise nonsense("state", f"pending of order {ref} must be true or false, and not {word[:40]!r}")
        return order

    def given(self) -> set[str]:
        """The fields that it has, which are the only ones compared."""
        of_orders = {name for order in (self.orders or {}).values() for name in order}
        return of_orders | (set() if self.positions is None else {"positions"})

    def disagreement(self, truth: Truth, latest: Order | None) -> Failure | None:
        """`latest` is the order of the latest step, which a wrong position is put down to."""
        differences = self._about_orders(truth) + self._about_positions(truth)
        if not differences:
            return None
        # A wrong count of fills drags other fields with it, so it names the bug.
        first = min(differences, key=lambda each: each.field not in _COUNTS_OF_FILLS)
        order = truth.orders.get(first.about, latest)
        cause = "a request that it declined" if order is None else order.news[-1]
        # An order that is lost is not the bug of a wrong count.
        lost = first.field == "open" and first.believed in (LEFT_OUT, "0")
        aspect = "ended" if lost else _ASPECTS.get(first.field, first.field)
        return Failure("state", f"after {cause}, {_in_words(first)}", mark=(cause, aspect), differences=differences)

    def _about_orders(self, truth: Truth) -> list[Difference]:
        if self.orders is None:
            return []
        found = []
        for ref, order in truth.orders.items():
            if ref in self.orders:
                found += _about_order(order, self.orders[ref])
            elif order.standing.leaves:
                found.append(Difference(ref, "open", LEFT_OUT, str(order.standing.leaves)))
        for ref in sorted(self.orders.keys() - truth.orders.keys()):
            wrong = ((name, value) for name in ("filled", "open") if (value := self.orders[ref].get(name)))
            found += (Difference(ref[:40], name, _shown(value), "0") for name, value in wrong)
        return found

    def _about_positions(self, truth: Truth) -> list[Difference]:
        if self.positions is None:
            return []
        true, zero = truth.positions(), Decimal(0)
        believed = {symbol: self.positions.get(symbol, zero) for symbol in sorted({*true, *self.positions})}
        return [
            Difference(symbol[:40], "position", _shown(position), str(true[symbol]))
            for symbol, position in believed.items()
            if not _near(position, Decimal(true[symbol]), _FLOAT_TOLERANCE)
        ]


def _about_order(order: Order, believed: dict[str, Value]) -> list[Difference]:
    now = order.standing
    true: dict[str, tuple[Value, str]] = {"filled": _count(now.filled), "open": _count(now.leaves)}
    if now.leaves:
        true |= {"shares": _count(order.terms.shares), "price": (to_decimal(order.limit), format_price(order.limit))}
        true["pending"] = bool(order.waiting), _shown(bool(order.waiting))
    if now.filled:
        true["average_price"] = to_decimal(now.notional) / now.filled, format_average(now.notional, now.filled)
    found = []
    for name, value in believed.items():
        # Before the acknowledgment no terms have been accepted, so none is as good a reading as those that were sent.
        if name not in true or (name in ("shares", "price") and not now.order_id and not value):
            continue
        tolerance = _FLOAT_TOLERANCE + (_AVERAGE_TOLERANCE if name == "average_price" else 0)
        if not _near(Decimal(value), Decimal(true[name][0]), tolerance):
            found.append(Difference(order.ref, name, _shown(value), true[name][1]))
    return found


def _count(shares: int) -> tuple[Value, str]:
    return Decimal(shares), str(shares)


def _near(believed: Decimal, true: Decimal, tolerance: Decimal) -> bool:
    return believed.is_finite() and true - tolerance <= believed <= true + tolerance


def _shown(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)[:24] if value else "0"


def _in_words(difference: Difference) -> str:
    about, believed, true = difference.about, difference.believed, difference.true
    if believed == LEFT_OUT:
        return f"the client has forgotten order {about}, which has {true} shares open"
    if difference.field == "pending":
        if believed == "true":
            return f"the client still waits for an answer about order {about}, though every request has had one"
        return f"the client waits for no answer about order {about}, though a request has had none"
    return f"the client believes that {_WORDS[difference.field].format(about, believed)}, but the truth is {true}"


def _table(what: str, given: object) -> dict[str, Any]:
    """Some languages write an empty table as null, and some as an empty list."""
    if given is None or given == []:
        return {}
    if not isinstance(given, dict):
        raise nonsense("state", f"{what} must be a JSON object, and not {str(given)[:40]!r}")
    return given


def _number(what: str, given: object) -> Decimal:
    try:
        if isinstance(given, int | float | str | Decimal) and not isinstance(given, bool):
            return Decimal(given)
    except InvalidOperation:
        pass
    raise nonsense("state", f"{what} must be a number, and not {str(given)[:40]!r}")


def unchecked(given: set[str], unknown: set[str]) -> str | None:
    """A note on the fields that a whole hunt's states never had, with any that look like their misspellings."""
    if not (missing := [name for name in (*FIELDS, "positions") if name not in given]):
        return None
    near = [f" Is {name[:40]} meant to be {meant}?" for name in sorted(unknown) if (meant := closest(name, missing))]
    return f"The driver's state never gave {', '.join(missing)}, so nothing was checked there.{''.join(near[:3])}"
