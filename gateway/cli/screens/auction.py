"""The screen of `bzxsim watch auction`. Its figures are the feed's, and its countdowns are the API's."""

from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import accumulate
from typing import TYPE_CHECKING

from msgspec.structs import replace
from rich.console import Console, Group, RenderableType
from rich.text import Text

from bzxsim import api
from bzxsim.transcript import printable
from bzxsim.wire import messages as m
from engine.values.auction_kinds import AuctionKind
from feeds.encoders.codes import AUCTION_TYPES
from gateway.cli.screens.auction_rows import KINDS, Row, Table, card, card_chart
from gateway.cli.screens.imbalance import ASCII, BLOCKS
from gateway.cli.screens.screen import ROWS, Screen, clock_time

if TYPE_CHECKING:
    from bzxsim import AsyncExchange

_HISTORY = 60  # Updates: five minutes of them
_NOTICES = 5
_FILE_HEIGHT = 3 * ROWS


class AuctionScreen(Screen):
    def __init__(self, symbol: str | None, console: Console) -> None:
        super().__init__(symbol)
        self._console, self._table = console, Table()
        self._glyphs = ASCII if console.options.ascii_only else BLOCKS
        self._coming = api.ComingAuctions("", 0, 0, [])
        # Both are by symbol and auction type.
        self._updates: dict[tuple[str, str], deque[m.AuctionUpdate]] = defaultdict(lambda: deque(maxlen=_HISTORY))
        self._results: dict[tuple[str, str], m.AuctionSummary] = {}
        self._notices: deque[str] = deque(maxlen=_NOTICES)
        self._day_over = False

    def note(self, message: m.Message) -> None:
        if isinstance(message, m.AuctionUpdate | m.AuctionSummary | m.Notice):
            self._forget_a_finished_day()
        match message:
            case m.AuctionUpdate():
                self._updates[message.symbol, message.auction_type].append(message)
            case m.AuctionSummary():
                self._updates.pop((message.symbol, message.auction_type), None)
                self._results[message.symbol, message.auction_type] = message
            case m.Notice():
                self._notices.append(message.text)
            case m.EndOfSession():
                self._day_over = True

    def _forget_a_finished_day(self) -> None:
        if self._day_over:
            self._day_over = False
            for kept in (self._updates, self._results, self._notices):
                kept.clear()

    async def poll(self, exchange: "AsyncExchange") -> None:
        from bzxsim import ApiError

        was_over = self._day_over
        try:
            self._coming = await exchange.coming_auctions(self.symbol, self._height())
        except ApiError as error:
            if error.status != 404 or self.symbol is None:
                raise
            self._coming = replace(await exchange.coming_auctions(limit=0), count=0)  # a reset has delisted it
        self._symbols = [each.symbol for each in self._coming.auctions]
        if was_over and any(each.at for each in self._coming.auctions):
            self._forget_a_finished_day()

    def render(self) -> RenderableType:
        return self._picture(self._coming)

    def still(self) -> RenderableType:
        auctions = [replace(each, seconds=None) for each in self._coming.auctions]
        times = str([each.at for each in auctions])  # so that a move or an extension counts as a change
        return Group(self._picture(replace(self._coming, time="", auctions=auctions)), times)

    def _height(self) -> int:
        return self._console.height - 1 if self._console.is_terminal else _FILE_HEIGHT

    def _picture(self, coming: api.ComingAuctions) -> RenderableType:
        pace = "" if coming.speed == 1 else f", speed {coming.speed:g}" if coming.speed else ", paused"
        clock = Text.assemble((coming.time[:8], "bold"), f" Eastern{pace}")
        results = sorted(self._results.values(), key=lambda result: (-result.time_ns, result.symbol))
        latest = {result.symbol: result for result in reversed(results)}
        rows = [Row(each, self._updates_of(each), latest.get(each.symbol.symbol)) for each in coming.auctions]
        room = self._height() - 1
        if self.symbol is not None and rows:
            body = self._one_symbol(rows[0], results, room)
        else:
            body = self._all_symbols(
                rows, coming.count, [each for each in results if latest[each.symbol] is each], room
            )
        lines = [clock, *body[:room]]
        for line in lines:
            line.rstrip()
        return Text("\n", no_wrap=True, overflow="crop").join(lines)

    def _updates_of(self, coming: api.ComingAuction) -> Sequence[m.AuctionUpdate]:
        if coming.kind is None or not coming.updating:
            return ()
        return self._updates.get((coming.symbol.symbol, AUCTION_TYPES[AuctionKind(coming.kind)]), ())

    def _one_symbol(self, row: Row, results: list[m.AuctionSummary], room: int) -> list[Text]:
        top = [Text(), *card(row, self._glyphs)]
        below = _results(results, room - len(top))
        below += self._remarks(room - len(top) - len(below) - 1)
        return [*top, *card_chart(row, self._console.width, room - len(top) - len(below), self._glyphs), *below]

    def _all_symbols(self, rows: list[Row], count: int, results: list[m.AuctionSummary], room: int) -> list[Text]:
        for_remarks = len(self._remarks(room // 4))
        top = [Text(), Text("No auction is to come today.")]
        if rows:
            heading, drawn = self._table.lines(rows, self._console.width, self._glyphs)
            for_rows = room - len(heading) - for_remarks
            if count * len(drawn[0]) > for_rows:
                for_rows -= 1 + min(room // 4, len(_results(results, room)))
            # The most pressing are chosen, but they are shown by name, so that a row stays where it is.
            chosen = zip(rows[: max(1, for_rows // len(drawn[0]))], drawn, strict=False)
            shown = sorted(chosen, key=lambda pair: pair[0].coming.symbol.symbol)
            top = [*heading, *(line for _, lines in shown for line in lines)]
            if count > len(shown):
                top.append(Text(f"and {count - len(shown):,} more; name a symbol to watch it alone", "dim"))
            in_a_row = {row.coming.symbol.symbol for row, _ in shown if not row.updates}
            results = [result for result in results if result.symbol not in in_a_row]
        below = _results(results, room - len(top) - for_remarks)
        return [*top, *below, *self._remarks(room - len(top) - len(below), with_quiet=True)]

    def _remarks(self, room: int, with_quiet: bool = False) -> list[Text]:
        """The latest notices that fit, then the lines about pauses and bands. Quiet symbols are shown all or none."""
        pressing = self.limits([each for each in self._symbols if self.symbol or not _is_quiet(each)])
        told = "\n".join(line.plain for line in pressing)
        fresh = [Text(printable(notice)) for notice in self._notices if notice.partition(": ")[2] not in told]
        room -= 1
        notices = self._fitting(fresh[::-1], max(room - len(pressing), -(-room // 2)))[::-1]
        room -= sum(map(len, notices))
        limits = self._fitting(every := self.limits(), room) if with_quiet else []
        if not with_quiet or len(limits) < len(every):
            limits = self._fitting(pressing, room)
        lines = [line for remark in (*notices, *limits) for line in remark]
        return [Text(), *lines] if lines else []

    def _fitting(self, remarks: list[Text], room: int) -> list[list[Text]]:
        """The lines of as many whole remarks as fit."""
        wrapped = [list(remark.wrap(self._console, self._console.width)) for remark in remarks[: max(0, room)]]
        return [lines for lines, used in zip(wrapped, accumulate(map(len, wrapped)), strict=True) if used <= room]


def _is_quiet(symbol: api.Symbol) -> bool:
    return symbol.state == "trading" and (symbol.bands is None or symbol.bands.state == "normal")


def _results(results: list[m.AuctionSummary], room: int) -> list[Text]:
    """As many results as fit in this many lines."""
    shown = results if len(results) <= room - 2 else results[: max(0, room - 3)]
    if not shown:
        return []
    line = "{:<8} {:<9} {:<8} {:>10} {:>9}".format
    lines = [Text(), Text(line("result", "kind", "time", "shares", "price"), "bold")]
    for each in shown:
        kind, time = KINDS.get(each.auction_type, "?"), clock_time(each.time_ns)
        lines.append(Text(line(printable(each.symbol), kind, time, f"{each.shares:,}", each.price)))
    return lines if shown is results else [*lines, Text(f"and {len(results) - len(shown):,} more", "dim")]
