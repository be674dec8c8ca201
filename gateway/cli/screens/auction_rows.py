"""The lines of `watch auction` that show coming auctions: a table of symbols, or a card for one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rich.text import Text

from bzxsim import api
from bzxsim.transcript import printable
from bzxsim.wire import messages as m
from gateway.cli.auction_output import auction_name
from gateway.cli.screens.imbalance import Glyphs, bar, chart, history, imbalance, in_words, shares
from gateway.cli.screens.screen import clock_time

KINDS = {"O": "open", "C": "close", "H": "halt", "I": "IPO", "M": "mkt close"}
_COMING = {
    "opening": "open", "closing": "close", "halt": "halt", "ipo": "IPO", "volatility_closing": "vol close",
    "market_close": "mkt close", None: "halt",
}  # fmt: skip
_ONE_LINE, _ROOMY = 80, 120  # the columns that a row needs to fit on one line, and to have exact shares
_NOT_PUBLISHED = "not published"
_LABELS = 20  # the width of a card's labels


class Row(NamedTuple):
    coming: api.ComingAuction
    updates: Sequence[m.AuctionUpdate]  # of that auction, oldest first
    result: m.AuctionSummary | None  # the symbol's latest


def countdown(seconds: float | None) -> Text:
    if seconds is None:
        return Text("-")
    minutes, rest = divmod(math.ceil(seconds), 60)
    text = f"{minutes // 60}h{minutes % 60:02d}m" if minutes >= 60 else f"{minutes}:{rest:02d}"
    return Text(text, "bold magenta" if seconds <= 10 else "bold")


def _awaited(row: Row) -> str:
    """What a symbol that has no figures is waiting for."""
    coming = row.coming
    if coming.kind is None:
        return "halted, with no end set" if coming.symbol.state == "halted" else "no auction to come today"
    if coming.kind == "market_close":
        return "it paired shares before this watch began" if coming.updating else "no shares are paired yet"
    if coming.next_update is None or coming.at is None:
        return "suspended"
    return f"{'next Update at' if coming.updating else 'Updates from'} {coming.next_update[:8]}"


def _prices(update: m.AuctionUpdate) -> list[str]:
    return [str(price or "-") for price in (update.reference_price, update.indicative_price, update.auction_only_price)]


def _paired(update: m.AuctionUpdate) -> int:
    return min(update.buy_shares, update.sell_shares)


class Table:
    """A row for each symbol. Columns only ever widen, so that figures stay where the eye has found them."""

    def __init__(self) -> None:
        self._widths: dict[tuple[int, int], int] = {}  # by the screen's width and the column

    def lines(self, rows: Sequence[Row], width: int, glyphs: Glyphs) -> tuple[list[Text], list[list[Text]]]:
        """The heading, and each row's lines."""
        roomy = width >= _ROOMY
        upper = ["", "", "", *(["reference", "indicative"] if roomy else ["ref.", "indic."]), "auction", "paired"]
        lower = ["symbol", "kind", "in", "price", "price", "only", "shares"]
        cells = [self._cells(row, roomy) for row in rows]
        widths = [6, 5, 5, 7, 7, 7, 6]
        for column, least in enumerate(widths):
            longest = max(least, len(upper[column]), *(len(each[column]) for each in cells if column < len(each)))
            widths[column] = self._widths[width, column] = max(longest, self._widths.get((width, column), 0))
        gap, half = ("  ", 18) if roomy else (" ", 10)

        def joined(texts: Sequence[str | Text]) -> Text:
            padded = [Text.assemble(text) for text in texts]
            for column, text in enumerate(padded):
                text.align("left" if column < 2 else "right", widths[column])
            return Text(gap).join(padded)

        left = width - len(joined(lower)) - 2 * (half + len(gap)) - 1  # for the history
        folded = width < _ONE_LINE or left < 4
        left = width - widths[0] - 2 * half - 3 if folded else left
        start = Text(" " * (widths[0] + 1))
        drawn = f"{'imbalance':^{2 * half + 1}}{gap}{'history' if left >= 7 else 'past'}"
        heading = [joined(upper), *([joined(lower), start + drawn] if folded else [joined(lower) + gap + drawn])]

        def lines(row: Row, texts: list[Text]) -> list[Text]:
            if not row.updates:
                rest = Text(_awaited(row))
                if row.result is not None:
                    traded = f"{row.result.shares:,} at {row.result.price}"
                    rest.append(f"; {KINDS.get(row.result.auction_type)} was {traded}")
            elif not row.coming.shows_imbalance:
                rest = Text(_NOT_PUBLISHED.center(2 * half + 1), "dim")
            else:
                rest = bar(row.updates[-1], half, glyphs, roomy) + gap + history(row.updates, max(2, left), glyphs)
            return [joined(texts), start + rest] if folded else [joined(texts) + gap + " " * (not row.updates) + rest]

        return [Text(line.plain, "bold") for line in heading], list(map(lines, rows, cells))

    @staticmethod
    def _cells(row: Row, exact: bool) -> list[Text]:
        coming = row.coming
        figures = [*_prices(row.updates[-1]), shares(_paired(row.updates[-1]), exact)] if row.updates else []
        named = Text(printable(coming.symbol.symbol), "bold"), Text(_COMING[coming.kind]), countdown(coming.seconds)
        return [*named, *map(Text, figures)]


def card(row: Row, glyphs: Glyphs) -> list[Text]:
    """One symbol's auction, with every figure exact."""
    coming = row.coming
    title = Text(f"{printable(coming.symbol.symbol)}  ", "bold")
    if coming.kind is None:
        return [title + _awaited(row)]
    title += "Cboe Market Close" if coming.kind == "market_close" else auction_name(coming.kind)
    if coming.at is not None:
        title += Text.assemble(f" at {coming.at[:8]}, in ", countdown(coming.seconds))
    elif coming.kind == "market_close":
        title += " fills at the official close"
    if not row.updates:
        return [title, Text(_awaited(row))]
    update = row.updates[-1]
    sides = (shares(side) if coming.shows_imbalance else "-" for side in (update.buy_shares, update.sell_shares))
    prices = zip(("reference price", "indicative price", "auction only price"), _prices(update), strict=True)
    sizes = zip(("buy shares", "sell shares", "paired shares"), (*sides, shares(_paired(update))), strict=True)
    figures = [
        Text.assemble(f"{name:<{_LABELS}}", (f"{price:>9}", "bold"), f"    {side:<14}", (f"{size:>11}", "bold"))
        for (name, price), (side, size) in zip(prices, sizes, strict=True)
    ]
    drawn = bar(update, 18, glyphs, True) if coming.shows_imbalance else Text(_NOT_PUBLISHED, "dim")
    return [title, Text(), *figures, Text(), Text("imbalance".ljust(_LABELS)) + drawn]


def card_chart(row: Row, width: int, height: int, glyphs: Glyphs) -> list[Text]:
    """The history of a card's imbalance, as large as fits."""
    if not (row.updates and row.coming.shows_imbalance):
        return []
    columns, rows = max(2, width - _LABELS), min(4, (height - 3) // 2)
    if rows < 1:
        return [Text("history".ljust(_LABELS)) + history(row.updates, columns, glyphs)]
    shown = list(row.updates)[-columns:]
    peak = max(abs(imbalance(update)) for update in shown)
    labels = [in_words(peak), *[""] * (rows - 1), "0", *[""] * (rows - 1), in_words(-peak)] if peak else ["0"]
    lines = zip(labels, chart(shown, columns, rows if peak else 0, glyphs), strict=True)
    span = f"Updates from {clock_time(shown[0].time_ns)} to {clock_time(shown[-1].time_ns)}"
    drawn = [Text.assemble((f"{label:>{_LABELS - 1}} ", "dim"), line) for label, line in lines]
    return [Text(), Text.assemble("history".ljust(_LABELS), (span, "dim")), *drawn]
