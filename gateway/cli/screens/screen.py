"""What every screen of `bzxsim watch` has in common."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from rich.console import RenderableType
from rich.text import Text

from bzxsim import api
from bzxsim.transcript import printable
from bzxsim.wire import messages as m
from gateway.cli.state_output import limits

if TYPE_CHECKING:
    from bzxsim import AsyncExchange

ROWS = 20


class Screen(ABC):
    """A feed's messages, of one symbol or of all, kept as a picture."""

    def __init__(self, symbol: str | None) -> None:
        self.symbol = symbol
        self._symbols: list[api.Symbol] = []

    @abstractmethod
    def note(self, message: m.Message) -> None:
        """Take in the next message that concerns the screen."""

    @abstractmethod
    def render(self) -> RenderableType: ...

    def still(self) -> RenderableType:
        """The picture without the parts that tick. Output to a file is printed again only when this changes."""
        return self.render()

    async def poll(self, exchange: "AsyncExchange") -> None:
        """Ask the API for what no feed carries. Bands are on the consolidated tape, and not on our feeds."""
        found = await exchange.symbols(self.symbol, ROWS)
        self._symbols = [each for each in found if self.symbol in (None, each.symbol)]

    def limits(self, symbols: list[api.Symbol] | None = None) -> list[Text]:
        """Lines about price bands, collars and pauses, by default of all the symbols that the latest poll found."""
        symbols = self._symbols if symbols is None else symbols
        return [Text(printable(f"{each.symbol}: {line}")) for each in symbols for line in limits(each)]


def clock_time(time_ns: int) -> str:
    seconds = time_ns // 1_000_000_000
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
