"""LOBSTER's message files, also as spreadsheets and data frames save them."""

import contextlib
import csv
import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from engine.values.schedule import SECOND
from gateway.errors import UserError
from gateway.settings.listings import checked_symbol
from gateway.testbench.readers.changes import Change, Kind, Recording
from gateway.testbench.readers.input_file import InputFile

_KINDS: dict[int, Kind] = {1: "add", 2: "reduce", 3: "delete", 4: "execute", 5: "print", 6: "print"}
_HALT = 7
_LEAST_PRICE = 100  # a cent
# Each column, with the headings that it goes by.
_COLUMNS = {
    "time": "time(stamp)?(s|sec|seconds)?|seconds",
    "type": "(event|message|msg)?type|event",
    "order id": "(order)?id",
    "shares": "size|shares|quantity|qty|volume",
    "price": "price",
    "side": "(trade)?direction|side",
}
_NUMBER = re.compile(r"[-+]?\d{1,19}([.,]\d{0,20})?([Ee][-+]?\d\d?)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '\u2019])\d{3}(\1\d{3})*(?!\1)([.,]\d{1,20})?", re.ASCII)
_CLOCK = re.compile(r"(\d\d?):([0-5]\d):([0-5]\d([.,]\d{1,20})?)", re.ASCII)
_NUMERIC = re.compile(r"[-+\u2212]?\d[-+\d.,:'\u2019 Ee]*")


def _cells(line: str, separator: str) -> list[str]:
    line = line if line.isascii() else unicodedata.normalize("NFKC", line)
    cells = line.split(separator.strip(" ") or None)
    if '"' in line and separator != " ":
        with contextlib.suppress(csv.Error):
            quoted = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            cells = quoted if quoted[1:] else cells
    return [cell.strip().removeprefix("=").strip(" \"'") for cell in cells]


def _figures(cells: list[str]) -> int:
    return sum(bool(_NUMERIC.fullmatch(cell)) for cell in cells)


def separator_of(source: InputFile) -> str | None:
    """The separator of the file's cells, or None unless it is a table of numbers."""
    lines = [line[:20_000] for line in source.first_lines()[:200] if not re.search(r"\d=", line)]
    votes = Counter({mark: sum(_figures(_cells(line, mark)) >= 4 for line in lines) for mark in ";\t|, "})
    mark, rows = votes.most_common(1)[0]
    return mark if rows and b"\0\0\0\0" not in source.head[:100] else None


def read_lobster(path: Path, source: InputFile, separator: str, symbol: str | None) -> Recording:
    named = re.match(r"([A-Z][A-Z.]{0,7})_(\d{4}-\d\d-\d\d)_", path.name)
    if symbol is None and named is None:
        raise UserError(f"the name of {source.name} does not give its symbol; add --symbol")
    recording = Recording()
    with contextlib.suppress(ValueError):
        recording.date = datetime.date.fromisoformat(named[2]) if named else None
    recording.extend(_changes(source, separator, checked_symbol(symbol or (named[1] if named else "")), recording))
    if source.fault:
        raise UserError(source.fault)
    return recording


def why_not_lobster(path: Path, source: InputFile, separator: str) -> str | None:
    """None if one of a table's first rows is a LOBSTER message. Otherwise a hint, or nothing for a foreign table."""
    rows = [_cells(line[:20_000], separator) for line in source.first_lines()[:200]]
    places, headed, faults = _filled_columns(source, separator), False, []
    for number, cells in enumerate(rows, 1):
        if header := _headed(cells):
            places, headed = header, True
        elif _figures(cells) >= 4:
            try:
                _row(cells, places, separator)
                return None
            except ValueError as fault:
                faults.append((number, cells, fault))
    if not faults:
        return ""
    number, first, why = faults[0]
    if not headed and any(sum(map(bool, cells)) >= 4 for cells in rows[: number - 1]) and "orderbook" not in path.name:
        return ""  # its header is not LOBSTER's
    if _is_order_book_row(first):
        wanted = path.name.replace("orderbook", "message") if "orderbook" in path.name else "*_message_*.csv"
        return f"it looks like LOBSTER's order book file, and replay needs the message file, {wanted}"
    if headed or "_message_" in path.name or sum(map(bool, first)) == len(_COLUMNS):
        return f"if it is LOBSTER's, see line {number}: {why}"
    return ""


def _is_order_book_row(cells: list[str]) -> bool:
    """Whether a row could be an ask's price and size, then a bid's, for each level."""
    numbers = [int(cell) for cell in cells if re.fullmatch(r"-?[0-9]{1,12}", cell)]
    has_levels = bool(numbers) and len(numbers) % 4 == 0 and len(numbers) == sum(map(bool, cells))
    return has_levels and len(cells) != len(_COLUMNS) and min(map(abs, numbers[::2])) >= _LEAST_PRICE


def _headed(cells: list[str]) -> list[int] | None:
    """The place of each column, if this is a header that names them all."""
    words = [re.sub(r"\(.*\)|[^a-z]", "", cell.lower()) for cell in cells]
    places = [[at for at, word in enumerate(words) if re.fullmatch(names, word)] for names in _COLUMNS.values()]
    return [each[0] for each in places] if all(places) else None


def _filled_columns(source: InputFile, separator: str) -> list[int]:
    """The columns of a file with no header: the first six that a spreadsheet has not left empty all the way down."""
    rows = (_cells(line[:20_000], separator) for line in source.first_lines()[:200])
    filled = sorted({at for row in rows if _figures(row) >= 4 for at, cell in enumerate(row) if cell})
    return filled[: len(_COLUMNS)] if len(filled) >= len(_COLUMNS) else list(range(len(_COLUMNS)))


def _changes(source: InputFile, separator: str, symbol: str, recording: Recording) -> Iterator[Change]:
    tally, latest = recording.tally, None
    places = _filled_columns(source, separator)
    for number, line in source.lines():
        cells, where = _cells(line, separator), f"line {number}"
        if not any(cells):
            continue
        if not _NUMERIC.fullmatch(cells[0]) and _figures(cells) < 3:
            if header := _headed(cells):
                places = header
                continue
            if latest is None or not _figures(cells) or not any(cells[2:]):
                tally.add("left out, lines of text such as titles", where)
                continue
        try:
            time, kind, order_id, shares, price, side = _row(cells, places, separator)
        except ValueError as fault:
            raise UserError(source.fault or f"{source.name}, {where}: {fault}") from None
        if len(cells) > len(places) and any(cell for at, cell in enumerate(cells) if at not in places):
            tally.add("played, rows with more cells than the six that are read")
        if latest is not None and time < latest:
            tally.add("played in the file's order, rows that are earlier than the one before", where)
        latest = time
        if kind == _HALT:
            tally.add("left out, trading halt rows", where)
        else:
            yield Change(time, _KINDS[kind], str(order_id), shares, price, symbol, side > 0)


def _row(cells: list[str], places: list[int], separator: str) -> list[int]:
    values = []
    for column, place in zip(_COLUMNS, places, strict=True):
        text = cells[place] if place < len(cells) else None
        try:
            if not text:
                raise ValueError
            values.append(_value(column, text, separator))
        except ValueError as fault:
            found = "missing" if text is None else f"{text[:40]!r}, {fault}" if text else "empty"
            raise ValueError(f"the {column} cell (column {place + 1}) is {found}") from None
    return values


def _value(column: str, text: str, separator: str) -> int:
    if column == "time":
        clock = _CLOCK.fullmatch(text)
        seconds = _number(clock[3] if clock else text, separator, is_plain=bool(clock))
        seconds += int(clock[1]) * 3600 + int(clock[2]) * 60 if clock else 0
        if not 0 <= seconds < 86_400:
            raise ValueError("which is not a count of seconds after midnight")
        return int(seconds * SECOND)
    if text.isascii() and len(text) < 20 and text.removeprefix("-").isdigit():
        value = int(text)
    else:
        exact = _number(text, separator)
        if (value := int(exact)) != exact:
            raise ValueError("which is not a whole number" + (" of ten-thousandths of a dollar" * (column == "price")))
        if column == "order id" and int(exact.as_tuple().exponent) > 1:
            raise ValueError("which a spreadsheet has rounded")
    if column == "type" and value not in (*_KINDS, _HALT):
        raise ValueError("which is not from 1 to 7")
    if column == "side" and abs(value) != 1:
        raise ValueError("which is neither 1 nor -1")
    if column != "order id" and abs(value) >= 2**40:
        raise ValueError("which is too large")
    return value


def _number(text: str, separator: str, is_plain: bool = False) -> Decimal:
    text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text.replace("\u2212", "-"))  # negatives as accountants write them
    if not is_plain and (grouped := _GROUPED.fullmatch(text)):
        mark = grouped[1]
        if not (grouped[2] or grouped[3]) and (mark == "." or (mark == "," and separator != ",")):
            raise ValueError("whose mark may be for thousands or for decimals; save it without")
        text = text.replace(mark, "")
    if not _NUMBER.fullmatch(text):
        raise ValueError("which is not a number")
    return Decimal(text.replace(",", "."))
