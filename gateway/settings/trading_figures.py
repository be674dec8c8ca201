"""A symbols file's volume, volatility and spread. Downloaded lists have such columns too, so nothing is an error."""

import re
from decimal import Decimal
from typing import NamedTuple


class Figure(NamedTuple):
    headings: str  # best first, in lower case with only their letters
    units: dict[str, int]  # what one of each is in a listing's own unit
    most: int  # in that unit; the least is 1
    expected: str


_THOUSAND, _MILLION, _BILLION = 10**3, 10**6, 10**9

FIGURES = {
    "volume": Figure(
        "adv avgvolume averagevolume avgdailyvolume averagedailyvolume avgvol volume dailyvolume sharevolume",
        {"": 1, "shares": 1, "b": _BILLION, "bn": _BILLION}
        | dict.fromkeys(("k", "000s", "thousands"), _THOUSAND)
        | dict.fromkeys(("m", "mm", "million", "millions"), _MILLION),
        _BILLION,
        "1 to 1,000,000,000 shares",
    ),
    "volatility": Figure(
        "dailyvolatility volatility volatilitypct volatilitypercent",
        {"": 100, "%": 100, "percent": 100, "bp": 1, "bps": 1},
        5_000,
        "0.01 to 50 percent",
    ),
    "spread": Figure(
        "spread spreadbps spreadbp avgspread averagespread",
        {"": 100, "bp": 100, "bps": 100, "%": 10_000, "percent": 10_000},
        100_000,
        "0.01 to 1,000 basis points",
    ),
}

# A heading may name a unit that its column cannot be in, and its values are then unusable.
_UNITS = {"$", "usd", "cents", "ticks", "annual", "annualized"}.union(*(each.units for each in FIGURES.values()))
_VALUE = re.compile(r"\+?([\d.,]{1,30})(e[-+]?\d{1,2})?([a-z%]*)", re.ASCII)


def unit_of(heading: str) -> str:
    """The unit that a heading such as `Spread (%)` gives to values that name none."""
    return next((word for word in re.findall(r"\w+|[%$]", heading.lower()) if word in _UNITS), "")


def read_figure(figure: Figure, text: str, unit: str, decimal_comma: bool) -> int | None:
    """The value in a listing's own unit, or None if it is unusable or out of range."""
    parts = _VALUE.fullmatch(re.sub(r"['\u2019_\s]", "", text.lower()))
    if parts is None or (unit := parts[3] or unit) not in figure.units:
        return None
    digits, exponent = parts[1], parts[2] or ""
    if not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits):
        point = next((mark for mark in re.findall("[.,]", digits)[-1:] if digits.count(mark) == 1), "")
    elif exponent:
        point = digits[-4]
    elif figure.units[unit] == 1:
        point = ""  # nobody counts thousandths of a share
    else:
        point = "," if decimal_comma else "."
    whole, _, fraction = digits.partition(point) if point else (digits, "", "")
    if not (whole or fraction) or not re.fullmatch(r"\d*|\d{1,3}([.,])(\d{2,3}\1)*\d{3}", whole):
        return None
    value = Decimal(f"{re.sub('[.,]', '', whole)}.{fraction}{exponent}") * figure.units[unit]
    return round(value) if 1 <= value <= figure.most else None
