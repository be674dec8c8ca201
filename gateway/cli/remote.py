"""What the commands that talk to a running exchange share."""

import asyncio
import contextlib
import json
import logging
import re
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import msgspec
from cyclopts import Parameter
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bzxsim.transcript import printable
from gateway.cli import names
from gateway.errors import UserError
from gateway.settings.text import read_text

if TYPE_CHECKING:
    from bzxsim import AsyncExchange

T = TypeVar("T")

FIRST_ANSWER_S = 10
_ABOUT_THE_BODY = re.compile(r"; the body takes [\w, ]*\Z")  # it helps only those who write the JSON themselves


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # so that every command ends in the same way


console = _Console(markup=False, highlight=False, emoji=False)


@Parameter(name="*", group="Which exchange")
@dataclass(kw_only=True, frozen=True)
class Remote:
    """The exchange that a command talks to.

    Attributes:
        api: The HTTP address of the exchange. The default is 127.0.0.1:9000.
        ready_file: Read the address from the ready file that an exchange wrote.
        token: The token of the exchange, if it needs one.
    """

    api: Annotated[str | None, Parameter(env_var="BZXSIM_API")] = None
    ready_file: Path | None = None
    token: Annotated[str | None, Parameter(env_var="BZXSIM_TOKEN")] = None

    def address(self) -> str:
        if self.ready_file is None:
            return self.api or "127.0.0.1:9000"
        try:
            return str(json.loads(read_text(self.ready_file))["http"])
        except (ValueError, KeyError, TypeError):
            raise UserError(f"{self.ready_file} is not a ready file") from None

    def run(self, work: Callable[["AsyncExchange"], Awaitable[T]]) -> T:
        from bzxsim import ApiError, AsyncExchange, Rejected

        async def main() -> T:
            async with contextlib.AsyncExitStack() as stack:
                try:
                    async with asyncio.timeout(FIRST_ANSWER_S):
                        exchange = await stack.enter_async_context(AsyncExchange(self.address(), token=self.token))
                except (TimeoutError, msgspec.DecodeError):
                    raise UserError(f"no exchange answers at {self.address()}; is that its http port?") from None
                return await work(exchange)

        notices = logging.StreamHandler()  # the exchange's warnings go to standard error
        logging.getLogger("bzxsim").addHandler(notices)
        try:
            return asyncio.run(main())
        except BrokenPipeError:
            raise
        except Rejected as rejection:
            raise UserError(f"rejected: {rejection}") from None
        except ApiError as error:
            raise UserError(_ABOUT_THE_BODY.sub("", str(error))) from None
        except (OSError, ValueError) as error:
            raise UserError(str(error)) from None
        finally:
            logging.getLogger("bzxsim").removeHandler(notices)

    def run_on(self, symbol: str, work: Callable[["AsyncExchange", str], Awaitable[T]]) -> T:
        """Run `work`, giving it the symbol as the exchange spells it."""

        async def named(exchange: "AsyncExchange") -> T:
            return await work(exchange, await names.symbol(exchange, symbol))

        return self.run(named)


LOCAL = Remote()


def table(title: str | None, headings: str, rows: Iterable[Iterable[object]]) -> Table:
    """Lay out a table whose headings are separated by `|`. One that starts with `>` is a column of figures."""
    grid = Table(
        title=title and Text(printable(title), "bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
        show_edge=False,
    )
    for heading in headings.split("|"):
        grid.add_column(heading.lstrip(">"), justify="right" if heading[:1] == ">" else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(_cell(value)) for value in row))
    return grid


def _cell(value: object) -> str:
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else printable(str(value))
