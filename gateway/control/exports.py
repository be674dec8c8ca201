"""Orders and trades as CSV that a spreadsheet will not run."""

import csv
import io
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import islice
from typing import TypeVar

from bzxsim.prices import format_average, format_price
from bzxsim.wire import Wire
from bzxsim.wire.ids import execution_id_text, order_id_text
from engine import events as e
from feeds import slices
from feeds.slices import Sliced
from gateway.control import views
from gateway.exchange import Exchange
from gateway.sessions.tags.codes import LIQUIDITY_CODES
from gateway.sessions.tags.fees import fee_code
from gateway.sessions.tags.unread import UnreadableOrder
from gateway.settings.trading_days import eastern

CsvRow = list[object]
Lines = Iterator[CsvRow | None]
"""An export's rows. None stands for a record that was read and left out."""
Owners = Collection[str] | None
"""Those whose rows are wanted, or None for everybody."""
_R = TypeVar("_R", bound=e.Report)

_BYTES_FOR_AN_OPEN_ORDER = 160

_COMMON = "date time session order_id client_order_id symbol side"


def orders(exchange: Exchange, owners: Owners = None) -> Lines:
    """Open orders, then filled ones, then the rest, each as it last stood."""
    market, history = exchange.market, exchange.history
    now, live, fills, endings = market.now, list(market.orders()), history.all_executions(), history.all_endings()
    yield [*f"{_COMMON} shares type time_in_force limit filled average_price status text".split()]
    yield from _rows(_order_row, (order.standing(now) for order in live), owners)
    yield from _rows(lambda fill: None if fill.leaves else _order_row(fill), fills, owners)
    yield from _rows(_order_row, endings, owners)


def _rows(row: Callable[[_R], CsvRow | None], reports: Iterable[_R], owners: Owners) -> Lines:
    return (row(report) if owners is None or report.terms.owner in owners else None for report in reports)


def memory_needed(exchange: Exchange) -> int:
    return exchange.market.count_open() * _BYTES_FOR_AN_OPEN_ORDER


def _order_row(report: e.Report) -> CsvRow:
    terms = report.terms
    ended = (
        "filled" if isinstance(report, e.Executed) else "rejected" if isinstance(report, e.Rejected) else "cancelled"
    )
    if isinstance(report, UnreadableOrder):
        sent = (report.sent[column] for column in ("side", "shares", "type", "time_in_force", "limit"))
        return [*_common(report)[:-1], *sent, 0, "", ended, report.text]
    return [
        *_common(report),
        terms.shares,
        terms.handling.order_type,
        views.time_in_force(terms.handling),
        "" if terms.limit is None else format_price(terms.limit),
        report.filled,
        format_average(report.notional, report.filled) if report.filled else "",
        "open" if report.leaves else ended,
        getattr(report, "text", ""),
    ]


def trades(exchange: Exchange, owners: Owners = None) -> Lines:
    """A row for each side of each trade. `trade_id` pairs them, and is the id on the feeds."""
    with_fees = exchange.wire is Wire.Y2026

    def row(fill: e.Executed) -> CsvRow:
        trade = views.trade(exchange.market, fill)
        ids = execution_id_text(fill.execution_id), trade.execution_id
        fee = [fee_code(fill, exchange.market.symbol(fill.terms.symbol).listing)] if with_fees else []
        return [*_common(fill), trade.shares, trade.price, *ids, LIQUIDITY_CODES[fill.liquidity], trade.status, *fee]

    header = f"{_COMMON} shares price execution_id trade_id liquidity status{' fee_code' if with_fees else ''}"
    yield [*header.split()]
    yield from _rows(row, exchange.history.all_executions(), owners)


def left_out(exchange: Exchange) -> str | None:
    streams = exchange.history.executions, exchange.history.endings
    if any(stream.stored and not stream.read(1, 1) for stream in streams):
        return "days that are older than journal.keep_days"
    return None


def _common(report: e.Report) -> CsvRow:
    terms, order_id = report.terms, order_id_text(report.order_id) if report.order_id else ""
    when = eastern(report.time)
    return [when.date(), when.time(), terms.owner, order_id, terms.client_order_id, terms.symbol, terms.side]


def next_chunk(lines: Lines) -> Sliced[bytes]:
    """Some more of an export, or nothing at its end."""
    text = io.StringIO()
    while not text.tell() and (rows := list(islice(lines, slices.PART))):
        csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows if row is not None)
        yield
    return text.getvalue().encode()


def _inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in ("=", "+", "-", "@") else cell
