"""An auction's imbalance, drawn: a bar, a line of history and a chart. Each shows the side without needing colour."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.text import Text

from bzxsim.wire import messages as m


class Glyphs(NamedTuple):
    bar: str
    full: str
    upper: str  # half of a cell
    lower: str
    axis: str
    baseline: str
    heights: str


BLOCKS = Glyphs("■", "█", "▀", "▄", "│", "─", "▁▂▃▄▅▆")
ASCII = Glyphs("=", "#", '"', ".", "|", "-", ".:=+*#")


def imbalance(update: m.AuctionUpdate) -> int:
    """The shares that would be left over at the Reference Price. Buys are above zero."""
    return update.buy_shares - update.sell_shares


def shares(count: int, exact: bool = True) -> str:
    """A number of shares. Unless it must be exact, it has five characters at most."""
    if exact or count < 10_000:
        return f"{count:,}"
    size, unit = next((size, unit) for size, unit in ((1e3, "k"), (1e6, "M"), (1e9, "G")) if count < 999.5 * size)
    return f"{count / size:.3g}{unit}"


def in_words(amount: int, exact: bool = True) -> str:
    return f"{'buy' if amount > 0 else 'sell'} {shares(abs(amount), exact)}" if amount else "none"


def _colour(amount: int) -> str:
    return "green" if amount > 0 else "red"


def _steps(amount: int, peak: int, most: int) -> int:
    """Round up, so that the smallest imbalance still shows."""
    return -(-abs(amount) * most // peak) if amount else 0


def bar(update: m.AuctionUpdate, half: int, glyphs: Glyphs, exact: bool) -> Text:
    """The part of the larger side that is left over. Sells go left of the axis, and the words face the bar."""
    amount = imbalance(update)
    cells = glyphs.bar * _steps(amount, max(update.buy_shares, update.sell_shares), half)
    words, axis, colour = in_words(amount, exact), (glyphs.axis, "dim"), _colour(amount)
    if amount < 0:
        return Text.assemble((cells.rjust(half), colour), axis, words.ljust(half))
    return Text.assemble(words.rjust(half), axis, (cells.ljust(half), colour))


def history(updates: Sequence[m.AuctionUpdate], width: int, glyphs: Glyphs) -> Text:
    """The latest imbalances, oldest first, scaled to the largest. `B` or `S` opens each run on one side."""
    amounts = [imbalance(update) for update in updates][-width:]
    while True:
        line, side, peak = Text(), "", max(map(abs, amounts), default=0)
        for amount in amounts:
            if not amount:
                line.append("0", "dim")
                continue
            if side != (side := "B" if amount > 0 else "S"):
                line.append(side, "dim")
            line.append(glyphs.heights[_steps(amount, peak, len(glyphs.heights)) - 1], _colour(amount))
        if len(line) <= width:
            return line
        del amounts[0]


def chart(updates: Sequence[m.AuctionUpdate], width: int, rows: int, glyphs: Glyphs) -> list[Text]:
    """A column for each Update, with `rows` lines for buys above the baseline and as many for sells below it."""
    amounts = [imbalance(update) for update in updates][-width:]
    peak = max(map(abs, amounts))

    def line(sign: int, row: int) -> Text:
        cells = " ", glyphs.lower if sign > 0 else glyphs.upper, glyphs.full
        filled = (_steps(max(0, sign * amount), peak, 2 * rows) - 2 * row for amount in amounts)
        return Text("".join(cells[max(0, min(2, halves))] for halves in filled), _colour(sign))

    above, below = [line(1, row) for row in reversed(range(rows))], [line(-1, row) for row in range(rows)]
    return [*above, Text(glyphs.baseline * len(amounts), "dim"), *below]
