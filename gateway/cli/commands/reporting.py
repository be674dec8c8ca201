"""`bzxsim report`."""

from typing import TYPE_CHECKING

from bzxsim import api
from bzxsim.transcript import printable
from gateway.cli import names
from gateway.cli.arguments import Switch
from gateway.cli.remote import LOCAL, Remote, console, table
from gateway.testbench.json_output import print_json

if TYPE_CHECKING:
    from bzxsim import AsyncExchange


def report(session: str, *, json: Switch = False, remote: Remote = LOCAL) -> None:
    """Show what a session has traded today, its profit, and its slippage.

    Args:
        session: The name or id of the session.
        json: Print the answer as JSON.
    """

    async def work(exchange: "AsyncExchange") -> api.TradingReport:
        return await exchange.report(await names.session(exchange, session, names.OWN_SESSIONS) or "")

    answer = remote.run(work)
    if json:
        print_json(answer)
    elif not answer.symbols:
        print(printable(f"{answer.session} has no fills on {answer.date}"))
    else:
        _print_tables(answer)


def _print_tables(answer: api.TradingReport) -> None:
    """There are two, so that each fits in 80 columns."""
    fills = (
        (s.symbol, s.bought, s.average_buy, s.sold, s.average_sell, s.position, f"{s.profit:,}") for s in answer.symbols
    )
    title = f"{answer.session} on {answer.date}"
    console.print(table(title, "symbol|>bought|>average buy|>sold|>average sell|>position|>profit", fills))
    costs = (
        (s.symbol, _shown(s.participation, ".2%"), *map(_shown, (s.arrival_bps, s.vwap_bps, s.close_bps)))
        for s in answer.symbols
    )
    console.print("", table(None, "symbol|>participation|>arrival bps|>VWAP bps|>close bps", costs))
    print("A positive slippage is a cost.")


def _shown(figure: float | None, form: str = ".2f") -> str | None:
    return None if figure is None else format(figure, form)
