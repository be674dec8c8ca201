"""Commands for the exchange as a whole: its clock, its addresses and a clean start."""

from typing import TYPE_CHECKING

from bzxsim import api
from gateway.cli.arguments import Switch
from gateway.cli.remote import LOCAL, Remote, console, table
from gateway.cli.state_output import print_status
from gateway.errors import UserError
from gateway.settings.toml import read_date
from gateway.testbench.json_output import print_json

if TYPE_CHECKING:
    from bzxsim import AsyncExchange


def status(*, json: Switch = False, remote: Remote = LOCAL) -> None:
    """Show the market time and the addresses of the ports.

    Args:
        json: Print the answer as JSON.
    """
    answer = remote.run(lambda exchange: exchange.status())
    if json:
        print_json(answer)
        return
    print_status(answer)
    console.print(table(None, "port|address", answer.addresses.items()))


def clock(
    to: str | None = None,
    *,
    date: str | None = None,
    by: float | None = None,
    speed: float | None = None,
    remote: Remote = LOCAL,
) -> None:
    """Show the market time, jump forward, or change the clock's speed.

    Everything that is due on the way happens. A long jump shows its progress on a terminal. An exchange that follows
    the wall clock refuses jumps and speeds.

    Args:
        to: Jump to this Eastern time, such as 09:30 or 15:55:30.
        date: Jump to that time on this date, such as 2016-06-15.
        by: Jump forward by this many seconds.
        speed: Run this many market seconds in each real second. 0 pauses the clock.
    """
    from gateway.testbench.progress import jump

    if to is not None and by is not None:
        raise UserError("give a time or --by, not both")
    if date is not None and to is None:
        raise UserError("--date needs a time too, as in bzxsim clock 09:30 --date 2016-06-15")
    change = api.ClockChange(to, None if date is None else read_date(date), by, speed)

    async def work(exchange: "AsyncExchange") -> api.Status:
        if change != api.ClockChange():
            await jump(exchange, change)
        return await exchange.status()

    print_status(remote.run(work))


def reset(start: str | None = None, *, remote: Remote = LOCAL) -> None:
    """Make the exchange clean again, with no orders, sessions or sequence numbers.

    Args:
        start: The market time to begin at, or now. The default is the time that the exchange started at.
    """
    print_status(remote.run(lambda exchange: exchange.reset(start)))
