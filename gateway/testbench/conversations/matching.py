"""Whether a live client's request is the recorded one, and which of its ClOrdIDs stand for which."""

import re
from collections.abc import Mapping
from decimal import Decimal
from itertools import count

from bzxsim.wire.fix_names import built_in_names, tag_label
from gateway.testbench.conversations.lines import ANY_VALUE, ENVELOPE, Fields, first_values

_NUMBER = re.compile(r"-?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})")
_FIGURES = ("38", "44")
_NAMED_BY = {"F": "41", "G": "41", "AC": "41", "H": "11"}  # by MsgType, the tag that names a request's order
_WIDEST = 44


class Bindings:
    """An order is a number here. Each side has its own ClOrdIDs for it, and both have its recorded OrderID."""

    def __init__(self) -> None:
        self._live_names: dict[str, str] = {}
        self._by_recorded_name: dict[str, int] = {}
        self._by_live_name: dict[str, int] = {}
        self._by_order_id: dict[str, int] = {}
        self._numbers = count(1)

    def differences(self, recorded: Fields, live: Fields) -> dict[str, str]:
        """What is wrong with a request, by tag."""
        wanted, got = first_values(recorded), first_values(live)
        faults = {
            tag: f"{tag_label(tag)} should be {_in_words(tag, wanted)}, not {_in_words(tag, got)}"
            for tag in ("35", "55" if "55" in wanted else "48", "54", *_FIGURES)
            if not _agree(tag, wanted, got)
        }
        if "35" in faults:
            return {"35": faults["35"]}
        if naming := _NAMED_BY.get(wanted["35"]):
            order, live_order = self._order(wanted, self._by_recorded_name), self._order(got, self._by_live_name)
            if order != live_order and order is not None:
                names = [name for name, each in self._by_live_name.items() if each == order] or ["another"]
                faults[naming] = f"it should be about the order that the client sent as {names[0]}"
            elif order != live_order:
                faults[naming] = "it should be about an order that this conversation has not had"
        return faults

    def _order(self, request: Mapping[str, str], by_name: Mapping[str, int]) -> int | None:
        order = by_name.get(request.get(_NAMED_BY[request["35"]], "\x01"))
        return order or self._by_order_id.get(request.get("37", "\x01"))

    def bind(self, recorded: Fields, live: Fields) -> None:
        """Let the ClOrdIDs of a request that fits stand for the recorded ones."""
        wanted, got = first_values(recorded), first_values(live)
        order = None
        if naming := _NAMED_BY.get(wanted["35"]):
            order = self._order(wanted, self._by_recorded_name) or next(self._numbers)
            if naming in wanted and naming in got and wanted[naming] not in self._live_names:
                self._name(order, wanted[naming], got[naming])
        if naming != "11":
            own = ([value for tag, value in fields if tag == "11"] for fields in (recorded, live))  # a list has several
            for names in zip(*own, strict=False):
                self._name(order or next(self._numbers), *names)

    def _name(self, order: int, recorded: str, live: str) -> None:
        self._live_names[recorded] = live
        self._by_recorded_name[recorded] = self._by_live_name[live] = order

    def answer(self, recorded: Fields) -> Fields:
        """A recorded answer with the live client's ClOrdIDs."""
        values = first_values(recorded)
        if "37" in values and (order := self._by_recorded_name.get(values.get("11", "\x01"))):
            self._by_order_id.setdefault(values["37"], order)
        return [(tag, self._live_names.get(value, value) if tag in ("11", "41") else value) for tag, value in recorded]


def _agree(tag: str, wanted: Mapping[str, str], got: Mapping[str, str]) -> bool:
    """Clients differ in what they repeat of an order in a later request, so there only what both have is compared."""
    kind, expected, actual = wanted["35"], wanted.get(tag), got.get(tag)
    if tag in _FIGURES and kind in ("D", "G"):
        expected, actual = expected or "0", actual or "0"
    if expected in (None, ANY_VALUE, actual) or (actual is None and kind != "D"):
        return True
    if tag in _FIGURES and expected and actual and _NUMBER.fullmatch(expected) and _NUMBER.fullmatch(actual):
        return Decimal(expected) == Decimal(actual)
    return False


def _in_words(tag: str, values: Mapping[str, str]) -> str:
    if (value := values.get(tag)) is None:
        return "absent"
    names = built_in_names()
    meaning = names.messages.get(value) if tag == "35" else names.meaning(tag, value, values)
    value = value if len(value) <= _WIDEST else f"{value[: _WIDEST - 3]}..."
    return f"{value} ({meaning})" if meaning else value


def side_by_side(recorded: Fields, live: Fields, faults: Mapping[str, str]) -> list[str]:
    """Two requests in columns, with a mark on each field that should agree and does not."""
    sides = first_values(recorded), first_values(field for field in live if field[0] not in ENVELOPE)
    rows = [("", "", "recorded", "sent by the client")]
    for tag in {**sides[0], **sides[1], **faults}:
        cells = (_in_words(tag, side) if tag in side else "-" for side in sides)
        rows.append((">" if tag in faults else "", tag_label(tag), next(cells), next(cells)))
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    return [f"{mark:1} {label:{widths[1]}}  {left:{widths[2]}}  {right}" for mark, label, left, right in rows]
