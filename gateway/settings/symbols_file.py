"""`--symbols`: our own CSV, or a list as exchanges and spreadsheets hand them out."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from engine.values.listing import UNLEVERAGED, Listing, SecurityType, Venue
from engine.values.prices import DOLLAR, MAX_PRICE, dollars
from engine.values.rules import ROUND_LOT
from gateway.errors import UserError
from gateway.settings.listings import SYMBOL
from gateway.settings.text import read_lines
from gateway.settings.trading_figures import FIGURES, read_figure, unit_of

DEFAULT_PRICE = 100 * DOLLAR

# Header spellings, best first, in lower case with only their letters.
_HEADERS = {
    "symbol": "symbol ticker tickersymbol stocksymbol actsymbol nasdaqsymbol cqssymbol symbols tickers sym code name",
    "price": "previousclose prevclose priorclose previousclosingprice previouscloseprice prevcloseprice close "
    "closeprice closingprice lastsale lastsaleprice lastprice closelast last price adjclose",
    "kind": "kind etf etp type securitytype assettype",
    "listed": "listed",
    "tier": "tier luldtier",
    "round_lot": "roundlot",
    "leverage": "leverage",
    "listed_on": "listedon",
}
# These have no say in which line is the header, nor in whether a repeated row differs.
_FIGURE_HEADERS = {name: figure.headings for name, figure in FIGURES.items()}
_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 30
_YES = {"true", "yes", "y", "t", "1", "x", "on", "wahr", "vrai"}
_NO = {"false", "no", "n", "f", "0", "off", "falsch", "faux"}
_BLANK = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}
_TOTALS = {"total", "totals", "subtotal"}
_REPEATED = "repeated rows were skipped"
_NUMBER = re.compile(r"[\d.,]*\d[\d.,]*(?:[eE][-+]?\d{1,2})?", re.ASCII)

NumberedRow = tuple[int, list[str]]  # its line number and cells


class SymbolsFile(NamedTuple):
    listings: list[Listing]
    warnings: list[str]


class _Table(NamedTuple):
    columns: dict[str, int]
    header: list[str]
    rows: Iterator[NumberedRow]
    separator: str

    def cell(self, cells: list[str], column: str) -> str:
        index = self.columns.get(column, len(cells))
        return cells[index] if index < len(cells) else ""


class _Warnings:
    """Counted warnings."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: dict[str, int] = {}

    def add(self, what: str, line: int) -> None:
        self._counts[what] += 1
        self._first.setdefault(what, line)

    def warnings(self) -> list[str]:
        order = sorted(self._counts, key=lambda what: what == _REPEATED)
        return [f"{self._counts[what]} {what} (first on line {self._first[what]})" for what in order]


def read_symbols(path: Path, limit: int | None = None, figures_matter: bool = False) -> SymbolsFile:
    """Read a symbols file, stopping at the first symbol past `limit`.

    An unusable volume, volatility or spread is worth a warning only if `figures_matter`.
    """
    try:
        table = _table(unicodedata.normalize("NFKC", line) for line in read_lines(path))
        return _listings(table, limit, figures_matter)
    except ValueError as error:
        raise UserError(f"{path}, {error}") from None


def _rows(lines: Iterable[str], separator: str, whole: bool = True) -> Iterator[NumberedRow]:
    """The rows that are not empty. Unless `whole`, the lines are only the first few, and the separator is a guess."""
    ended = False

    def watched() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader = csv.reader(watched(), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            # The reader looks past the last line of a row only from inside quotes.
            if whole and ended and reader.line_num > start:
                raise ValueError(f"line {start}: a quote is never closed, so the rows after it cannot be read")
            start = reader.line_num + 1
            cells = [_unmarked(cell.strip()) for cell in cells]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error:
        if whole:
            most = csv.field_size_limit()
            raise ValueError(f"line {start}: a value has over {most:,} characters; is a quote never closed?") from None


def _unmarked(cell: str) -> str:
    """A cell without the marks by which spreadsheets keep a value as text: ="A" or 'A."""
    return re.sub(r"""^="(.*)"$|^'(.*?)'?$""", r"\1\2", cell).strip() if cell.startswith(("=", "'")) else cell


def _columns(cells: list[str], headers: dict[str, str] = _HEADERS) -> dict[str, int]:
    names = [re.sub(r"\(.*\)|usd$|[^a-z]", "", cell.lower()) for cell in cells]
    found = {}
    for column, spellings in headers.items():
        if spelling := next((spelling for spelling in spellings.split() if spelling in names), None):
            found[column] = names.index(spelling)
    return found


def _is_header(cells: list[str], columns: dict[str, int], separator: str) -> bool:
    """Any sentence is separated by spaces, so such a line must be mostly headings."""
    return "symbol" in columns and (separator != " " or len(columns) > max(1, len(cells) // 2))


def _table(lines: Iterator[str]) -> _Table:
    """The separator and header line that explain the most columns."""
    head = list(islice(lines, 4 * _HEADER_WITHIN))
    text = chain(head, lines)
    candidates = [
        (len(columns), len(cells) > 1, -line, -_SEPARATORS.index(separator), line, separator, cells, columns)
        for separator in _SEPARATORS
        for line, cells in islice(_rows(head, separator, whole=False), _HEADER_WITHIN)
        if _is_header(cells, columns := _columns(cells), separator)
    ]
    if candidates:
        *_, line, separator, header, columns = max(candidates, key=lambda candidate: candidate[:4])
        return _Table(columns, header, (row for row in _rows(text, separator) if row[0] > line), separator)
    separator = next((s for s in ";\t|, " if s in "".join(head).strip().partition("\n")[0]), ",")
    rows = _rows(text, separator)
    line, first = next(rows, (1, []))
    if not first:
        raise ValueError("line 1: the file is empty")
    if not SYMBOL.fullmatch(first[0].upper()) or (len(first) > 1 and not _NUMBER.fullmatch(_bare(first[1]))):
        if _is_header(first, _columns(first, _HEADERS | _FIGURE_HEADERS), separator):
            return _Table(_columns(first), first, rows, separator)
        row = separator.join(first)[:80]
        raise ValueError(f"line {line}: no column is named symbol or ticker; the first row is {row!r}")
    return _Table({"symbol": 0, "price": 1, "kind": 2, "listed": 3}, [], chain([(line, first)], rows), separator)


def _symbol_rows(table: _Table, limit: int | None, notes: _Warnings) -> list[NumberedRow]:
    """The rows that hold symbols. Skipped and repeated rows are not kept, so they cost no memory."""
    rows: list[NumberedRow] = []
    firsts: dict[str, NumberedRow] = {}
    first_line = 0
    for line, cells in table.rows:
        first_line = first_line or line
        symbol = table.cell(cells, "symbol").upper()
        total = symbol.lower() in _TOTALS and table.cell(cells, "listed").lower() not in ("true", "false")
        if cells == table.header or total or not SYMBOL.fullmatch(symbol):
            notes.add("rows that are not symbols were skipped", line)
            continue
        if table.header and any(cells[len(table.header) :]):
            hint = 'quote a value that holds the separator, as in "10,25"'
            raise ValueError(f"line {line}: {len(cells)} values under {len(table.header)} headings; {hint}")
        first = firsts.setdefault(symbol, (line, cells))
        if limit is not None and len(firsts) > limit:
            raise ValueError(f"line {line}: {symbol} is one symbol over limits.symbols, which is {limit}")
        if first[0] != line:
            notes.add(_REPEATED, line)
            if all(table.cell(cells, column) == table.cell(first[1], column) for column in table.columns):
                continue
            # What a comma means is not known yet, but these may differ either way.
            if all(_listing(table, *first, comma) != _listing(table, line, cells, comma) for comma in (False, True)):
                raise _given_twice(symbol, line, first[0])
        rows.append((line, cells))
    if not rows:
        raise ValueError(f"line {first_line or 1}: no row holds a symbol")
    return rows


def _given_twice(symbol: str, line: int, first_line: int) -> ValueError:
    return ValueError(f"line {line}: {symbol} is also on line {first_line}, with other values")


def _listings(table: _Table, limit: int | None, figures_matter: bool) -> SymbolsFile:
    notes = _Warnings()
    rows = _symbol_rows(table, limit, notes)
    comma = _has_decimal_commas(table, rows)
    listings: dict[str, tuple[int, list[str], Listing]] = {}
    for line, cells in rows:
        listing = _listing(table, line, cells, comma)
        if listing.previous_close == DEFAULT_PRICE and _price(table.cell(cells, "price"), comma) is None:
            notes.add(f"symbols with no usable price start at {dollars(DEFAULT_PRICE)}", line)
        if not re.fullmatch(r"\D*(0?[012]([.,]0+)?\D*)?", table.cell(cells, "tier")):
            notes.add(f"symbols with a tier that is not 0, 1 or 2 are in tier {listing.tier}", line)
        first_line, _, first = listings.setdefault(listing.symbol, (line, cells, listing))
        if first != listing:
            raise _given_twice(listing.symbol, line, first_line)
    whole = list(_with_figures(table, listings.values(), comma, notes if figures_matter else _Warnings()))
    return SymbolsFile(whole, notes.warnings())


def _with_figures(
    table: _Table, rows: Iterable[tuple[int, list[str], Listing]], decimal_comma: bool, notes: _Warnings
) -> Iterator[Listing]:
    table = table._replace(columns=_columns(table.header, _FIGURE_HEADERS))
    units = {name: unit_of(table.cell(table.header, name)) for name in table.columns}
    for line, cells, listing in rows:
        figures = {}
        for name, unit in units.items():
            if (text := table.cell(cells, name)).lower() not in _BLANK:
                figures[name] = read_figure(FIGURES[name], text, unit, decimal_comma)
                if figures[name] is None:
                    notes.add(f"symbols with a {name} that is not {FIGURES[name].expected} have the default", line)
        yield replace(listing, **figures)


def _listing(table: _Table, line: int, cells: list[str], decimal_comma: bool) -> Listing:
    price = _price(table.cell(cells, "price"), decimal_comma) or DEFAULT_PRICE
    kind, listed, tier = (table.cell(cells, column).lower() for column in ("kind", "listed", "tier"))
    etp = kind in _YES or kind in ("etp", "etf", "etn")
    if table.cell(table.header, "kind").lower() == "kind" and not etp and kind not in ("", "stock"):
        raise ValueError(f"line {line}: kind must be stock or etp, not {kind[:40]!r}")
    if listed and listed not in _YES | _NO:
        raise ValueError(f"line {line}: listed must be true or false, not {listed[:40]!r}")
    symbol = table.cell(cells, "symbol").upper()
    try:
        return Listing(
            symbol,
            price,
            SecurityType.ETP if etp else SecurityType.STOCK,
            listed not in _NO,
            2 if "2" in tier else 0 if re.fullmatch(r"\D*0+([.,]0+)?\D*", tier) else 1,
            round_lot=_round_lot(table.cell(cells, "round_lot")),
            leverage=_leverage(table.cell(cells, "leverage")),
            listed_on=_venue(table.cell(cells, "listed_on")),
        )
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None


def _round_lot(text: str) -> int | None:
    if text.lower() in _BLANK:
        return None
    whole = re.fullmatch(r"\+?([0-9]{1,9})(?:[.,]0{1,2}|\.0{4,})?", text)
    if whole is None or not 1 <= int(whole[1]) <= ROUND_LOT:
        raise ValueError(f"round_lot must be a whole number from 1 to {ROUND_LOT}, not {text[:40]!r}")
    return int(whole[1])


def _leverage(text: str) -> int:
    """A fund's leverage in hundredths. An inverse fund's sign makes no difference to its bands."""
    if text.lower() in _BLANK:
        return UNLEVERAGED
    ratio = re.fullmatch(r"[-+\u2212]?([0-9]{1,9}(?:[.,][0-9]{1,20})?) ?[xX\u00d7]?", text)
    hundredths = 0 if ratio is None else round(Decimal(ratio[1].replace(",", ".")) * UNLEVERAGED)
    if not UNLEVERAGED <= hundredths <= 10 * UNLEVERAGED:
        raise ValueError(f"leverage must be a number from 1 to 10, such as 2 or 1.5, not {text[:40]!r}")
    return hundredths


def _venue(text: str) -> Venue:
    try:
        return Venue.OTHER if text.lower() in _BLANK else Venue(text.lower())
    except ValueError:
        raise ValueError(f"listed_on must be nyse, nasdaq or other, not {text[:40]!r}") from None


def _bare(text: str) -> str:
    return re.sub(r"US\$|USD|[$+'\u2019\s]", "", text) if "e" not in text.lower() else text.strip()


def _has_decimal_commas(table: _Table, rows: list[NumberedRow]) -> bool:
    """Whether prices have decimal commas. The whole column decides what `1,234` means, or else this raises."""
    evidence: dict[str, int] = {}
    doubtful = None
    for line, cells in rows:
        text = _bare(table.cell(cells, "price"))
        marks = re.findall("[.,]", text) if _NUMBER.fullmatch(text) else []
        if len(marks) == 1 and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
            if marks == [","] or table.separator == ";":
                doubtful = doubtful or (line, text)
        elif len(set(marks)) == 1 < len(marks):
            evidence.setdefault("," if marks[0] == "." else ".", line)
        elif marks:
            evidence.setdefault(marks[-1], line)
    if len(evidence) > 1:
        raise ValueError(f"line {evidence[',']} has a decimal comma but line {evidence['.']} a decimal point; use one")
    if doubtful and not evidence:
        line, text = doubtful
        raise ValueError(f"line {line}: {text} could have thousands or decimals; write it with two or four decimals")
    return "," in evidence


def _price(text: str, decimal_comma: bool) -> int | None:
    text = _bare(text)
    if not _NUMBER.fullmatch(text) or len(text) > 40:
        return None
    text = text.replace(".", "").replace(",", ".") if decimal_comma else text.replace(",", "")
    price = round(Decimal(text) * DOLLAR) if text.count(".") <= 1 else 0
    return price if 0 < price <= MAX_PRICE else None
