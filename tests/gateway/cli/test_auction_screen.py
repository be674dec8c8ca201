"""The screen of `watch auction`, drawn in this process from a real exchange's feed and API."""

import io
import re
from decimal import Decimal

import pytest
from rich.console import Console

from bzxsim.wire import messages as m
from gateway.cli.screens import imbalance
from gateway.cli.screens.auction import AuctionScreen


class Watcher:
    def __init__(self, exchange, symbol=None, width=80, encoding="utf-8"):
        self.exchange, self.feed = exchange, None
        file = io.TextIOWrapper(io.BytesIO(), encoding)
        self.console = Console(
            file=file, width=width, height=24, force_terminal=True, color_system=None, markup=False, _environ={}
        )
        self.screen = AuctionScreen(symbol, self.console)

    async def look(self):
        self.feed = self.feed or await self.exchange.subscribe("auction_tcp")
        for message in await self.feed.messages():
            if self.screen.symbol is None or getattr(message, "symbol", self.screen.symbol) == self.screen.symbol:
                self.screen.note(message)
        await self.screen.poll(self.exchange)
        picture = self.drawn(self.screen.render())
        assert len(picture.splitlines()) < 24
        return picture

    async def row(self, symbol):
        return " ".join(re.search(rf"(?m)^{symbol} .*", await self.look())[0].split())

    def drawn(self, renderable):
        with self.console.capture() as capture:
            self.console.print(renderable)
        return capture.get()


async def on_open(exchange, side, shares):
    await exchange.enter_order("TEST", side, shares, "100.00", time_in_force="on_open")


async def test_a_row_follows_a_symbol_through_its_day(async_bzx):
    bzx, watcher = async_bzx, Watcher(async_bzx)
    await on_open(bzx, "buy", 1000)
    await on_open(bzx, "sell", 600)
    assert await watcher.row("TEST") == "TEST open 30:00 Updates from 09:28:00"
    await bzx.advance_to("09:28:04.5")
    assert await watcher.row("TEST") == "TEST open 1:56 100.00 100.00 100.00 600 buy 400│■■■■ B▆"
    await bzx.move_auction("TEST", "09:40")
    assert await watcher.row("TEST") == "TEST open 11:56 Updates from 09:38:00"
    await bzx.advance_to("09:40")
    assert await watcher.row("TEST") == "TEST close 6h20m Updates from 15:55:00; open was 600 at 100.00"
    await bzx.halt("TEST")
    assert (await watcher.row("TEST")).startswith("TEST halt - halted, with no end set")
    await bzx.resume("TEST")
    assert await watcher.row("TEST") == "TEST halt 5:00 100.00 - - 0 not published"
    await bzx.extend("TEST", seconds=90)
    assert (await watcher.row("TEST")).startswith("TEST halt 6:30")
    assert "TEST: Halt Auction extended by 90 s" in await watcher.look()
    await bzx.ipo("NEWCO", "19.00", auction_at="09:50")
    assert (await watcher.row("NEWCO")).startswith("NEWCO IPO 10:00 19.00")
    await bzx.advance_to("15:52")
    await bzx.halt("TEST")
    await bzx.suspend_auction("SPY")
    assert (await watcher.row("TEST")).startswith("TEST vol close 8:00")
    assert (await watcher.row("SPY")).startswith("SPY close - suspended")
    await bzx.advance_to("16:00")
    assert await watcher.row("TEST") == "TEST close 16:00:00 0 100.00"


@pytest.mark.bzx(start="10:00", rules=2026)
async def test_market_close_counts_down_to_each_match(async_bzx):
    bzx, watcher = async_bzx, Watcher(async_bzx, "AWAY")
    await bzx.reset("15:10")
    for side, shares in (("buy", 500), ("sell", 300)):
        await bzx.enter_order("AWAY", side, shares, market_close=True)
    assert await watcher.row("AWAY") == "AWAY Cboe Market Close at 15:15:00, in 5:00"
    await bzx.advance_to("15:16")
    assert await watcher.row("AWAY") == "AWAY Cboe Market Close at 15:30:00, in 14:00"
    assert await Watcher(bzx).row("AWAY") == "AWAY mkt close 14:00 - - - 300 not published"


@pytest.mark.parametrize(("width", "encoding"), [(60, "utf-8"), (80, "ascii"), (140, "utf-8")])
async def test_a_long_list_is_cut_and_keeps_the_halted(async_bzx, width, encoding):
    for letter in "ABCDEFGHIJKL":
        await async_bzx.add_symbol(f"ZZ{letter}", "10.00")
    await async_bzx.advance_to("09:28")
    await async_bzx.halt("ZZL")
    picture = await Watcher(async_bzx, width=width, encoding=encoding).look()
    names = re.findall(r"(?m)^([A-Z]+) +(?:open|halt)", picture)
    assert names == sorted(names) and (names[0], names[-1]) == ("AAPL", "ZZL")
    listed = sum(each.listed for each in await async_bzx.symbols())
    assert f"and {listed - len(names)} more" in picture
    picture.encode(encoding)


async def test_a_card_has_every_figure_and_only_a_change_reprints_it(async_bzx):
    watcher = Watcher(async_bzx, "TEST", width=60)
    await on_open(async_bzx, "buy", 125_000)
    await on_open(async_bzx, "sell", 250_000)
    await async_bzx.advance_to("09:28")
    before, still = await watcher.look(), watcher.drawn(watcher.screen.still())
    assert re.search(r"buy shares +125,000\n.*sell shares +250,000\n.*paired shares +125,000\n", before)
    assert " " + "■" * 9 + "│sell 125,000" in before
    await async_bzx.advance_by(1)
    assert await watcher.look() == before.replace("09:28:00 E", "09:28:01 E").replace("in 2:00", "in 1:59")
    assert watcher.drawn(watcher.screen.still()) == still
    await async_bzx.move_auction("TEST", "09:29:30")
    await watcher.screen.poll(async_bzx)
    assert watcher.drawn(watcher.screen.still()) != still


async def test_a_new_day_forgets_the_old_and_text_stays_text(async_bzx):
    await async_bzx.add_symbol("GONE", "10.00")
    watcher = Watcher(async_bzx, "GONE")
    watcher.screen.note(m.Notice("GONE: [red]\x1b[2J"))
    await async_bzx.advance_to("09:30")
    picture = await watcher.look()
    assert "GONE: [red]" in picture and "\x1b" not in picture and "09:30:00          0     10.00" in picture
    await async_bzx.reset()
    assert "No auction is to come today" in await watcher.look()
    await async_bzx.add_symbol("GONE", "10.00")
    assert (await watcher.look()).endswith("Updates from 09:28:00\n")


def updates(*amounts):
    return [m.AuctionUpdate("X", "O", Decimal(1), max(0, n), max(0, -n), Decimal(0), Decimal(0)) for n in amounts]


def test_the_history_shows_sides_without_colour():
    line = updates(600, 300, 0, 1, -200, -600)
    assert imbalance.history(line, 20, imbalance.BLOCKS).plain == "B▆▃0▁S▂▆"
    assert imbalance.history(line, 4, imbalance.BLOCKS).plain == "S▂▆"
    chart = [each.plain for each in imbalance.chart(line, 20, 1, imbalance.BLOCKS)]
    assert chart == ["█▄ ▄  ", "──────", "    ▀█"]


@pytest.mark.parametrize(
    ("count", "text"), [(9_999, "9,999"), (12_345, "12.3k"), (999_499, "999k"), (999_500, "1M"), (2**32 - 1, "4.29G")]
)
def test_rounded_shares_have_five_characters_at_most(count, text):
    assert imbalance.shares(count, exact=False) == text
