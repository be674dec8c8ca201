"""Dates as users write them."""

import contextlib
import datetime
import re
import unicodedata

# Spelled out, because the calendar module's names follow the locale.
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b")
_MIDNIGHT = re.compile(r"[ t]0?0:00(?::00(?:\.0+)?)?z?$")  # as spreadsheets and data frames print a date


def parse_date(value: object) -> datetime.date:
    """Read a date in any spelling that can mean only one day, or raise `ValueError`."""
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    written = unicodedata.normalize("NFKC", str(value)).strip()
    with contextlib.suppress(ValueError):
        return datetime.date.fromisoformat(written)
    days = set()
    for year, month, day in _readings(written.lower()) if len(written) <= 60 else ():
        with contextlib.suppress(ValueError):
            days.add(datetime.date(year, month, day))
    if len(days) > 1:
        first, second = sorted(days)
        raise ValueError(f"{written!r} is ambiguous: it could be {first} or {second}; write one of those")
    if not days:
        raise ValueError(f"{written[:40]!r} is not a date such as 2016-06-15 or 15 Jun 2016")
    return days.pop()


def _readings(text: str) -> list[tuple[int, int, int]]:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", _MIDNIGHT.sub("", _WEEKDAY.sub("", text)))
    parts = re.findall(r"[0-9]+|[a-z]+|[^-/.,\s\u2010-\u2015]", text)
    numbers = [part for part in parts if re.fullmatch("[0-9]{1,4}", part)]
    years = [int(number) for number in numbers if len(number) == 4]
    rest = [int(number) for number in numbers if len(number) <= 2]
    if len(parts) != 3 or len(years) != 1:
        return []
    if len(rest) == 1:
        words = [part for part in parts if len(part) >= 3]
        months = enumerate(_MONTHS.split(), 1)
        return [(years[0], month, rest[0]) for month, name in months if any(map(name.startswith, words))]
    if len(rest) != 2 or len(parts[1]) == 4:
        return []
    in_order = (years[0], rest[0], rest[1])
    return [in_order] if len(parts[0]) == 4 else [in_order, (years[0], rest[1], rest[0])]
