"""Progress bars on standard error, for a long replay or a long jump of the clock."""

import asyncio
import datetime
import sys
from typing import TYPE_CHECKING

from bzxsim import api, routes
from gateway.settings.toml import parse_time

if TYPE_CHECKING:
    from rich.progress import Progress

    from bzxsim import AsyncExchange

QUIET_S = 0.5  # a shorter jump shows nothing
_REDRAW_S = 0.2


def progress_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    return Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True))


async def jump(exchange: "AsyncExchange", change: api.ClockChange) -> None:
    """Change the clock. On a terminal, a bar follows market time meanwhile, and is wiped at the end."""
    start = await exchange.status() if sys.stderr.isatty() else None
    moving = asyncio.create_task(exchange.call(routes.MOVE_CLOCK, change))
    try:
        if start is not None and not (await asyncio.wait([moving], timeout=QUIET_S))[0]:
            await _follow(exchange, moving, _moment(start), change)
        await moving
    finally:
        moving.cancel()


def _moment(status: api.Status) -> datetime.datetime:
    return datetime.datetime.combine(status.date, datetime.time.fromisoformat(status.time))


async def _follow(
    exchange: "AsyncExchange", moving: asyncio.Task[api.Status], start: datetime.datetime, change: api.ClockChange
) -> None:
    from rich.console import Console
    from rich.progress import Progress

    if change.to is None:
        end = start + datetime.timedelta(seconds=change.by or 0)
    else:
        end = datetime.datetime.combine(change.date or start.date(), parse_time(change.to))
    layout = "%H:%M:%S" if end.date() == start.date() else "%Y-%m-%d %H:%M"
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        bar = progress.add_task(f"Jumping to {end:{layout}}", total=(end - start).total_seconds())
        while not moving.done():
            now = _moment(await exchange.status())
            words = f"Jumping to {end:{layout}}, now at {now:{layout}}"
            progress.update(bar, description=words, completed=(now - start).total_seconds())
            await asyncio.wait([moving], timeout=_REDRAW_S)
