"""Commands that send, list and cancel orders."""

import contextlib
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from bzxsim import api
from bzxsim.transcript import printable
from gateway.cli import names
from gateway.cli.arguments import Switch
from gateway.cli.remote import LOCAL, Remote, console, table
from gateway.cli.tls import NO_TLS, TlsFlags, log_on
from gateway.errors import UserError
from gateway.testbench.json_output import print_json

if TYPE_CHECKING:
    from bzxsim import AsyncExchange, Report
    from bzxsim.instructions import Instructions


def order(
    side: api.SideName,
    shares: int,
    symbol: str,
    price: str | None = None,
    *,
    tif: api.TimeInForceName = "day",
    late: Switch = False,
    hidden: Switch = False,
    market_close: Switch = False,
    tag: Annotated[list[str] | None, Parameter(negative="")] = None,
    boe: Switch = False,
    name: str = "CLI",
    password: str | None = None,
    wait: Switch = False,
    json: Switch = False,
    tls_flags: TlsFlags = NO_TLS,
    remote: Remote = LOCAL,
) -> None:
    """Send one order over FIX or BOE, and print its reports.

    Args:
        side: Whether to buy, sell or sell short.
        shares: The size of the order.
        symbol: The symbol to trade.
        price: The limit price. Leave it out for a market order.
        tif: The time in force.
        late: Make it a late limit order for an auction.
        hidden: Do not display the order.
        market_close: Make it a Cboe Market Close order, which needs the 2026 rules.
        tag: Add any other instruction as a FIX tag, as in --tag 9303=P. The value is sent as you type it.
        boe: Send it over Binary Order Entry instead of FIX.
        name: The SenderCompID or username to log on with. It is sent as you type it.
        password: The password to log on with, if the account has one.
        wait: Stay and print reports until the order is finished.
        json: Print each report as a line of JSON.
    """
    pairs = [text.partition("=") for text in tag or ()]
    if not all(number.isdecimal() and value for number, _, value in pairs):
        raise UserError("--tag takes a number and a value, as in --tag 9303=P")
    tags = {int(number): value for number, _, value in pairs}
    how: Instructions = {"time_in_force": tif, "late": late, "hidden": hidden, "tags": tags}
    if market_close:
        how |= {"market_close": True, "time_in_force": "on_close" if tif == "day" else tif}
    if boe and tls_flags != NO_TLS:
        raise UserError("the BOE port has no TLS; leave out --boe, or the TLS flags")
    context = tls_flags.context()
    show = print_json if json else _print_report

    async def work(exchange: "AsyncExchange") -> None:
        from bzxsim import Rejected

        try:
            listed, meant = await names.symbol(exchange, symbol), None
        except names.UnknownSymbol as unknown:  # it is sent even so: an exchange may list any symbol that it is sent
            listed, meant = symbol.upper(), unknown.meant
        client = await (
            exchange.boe(name, password=password or "") if boe else log_on(exchange, name, password, context)
        )
        try:
            latest = await client.order(listed, side, shares, price, **how)
        except Rejected as rejection:
            if meant is None or not str(rejection).endswith(f"unknown symbol {listed}"):
                raise
            raise UserError(f"rejected: {rejection}; did you mean {meant}?") from None
        show(latest)
        for report in await client.reports():
            if report.client_order_id == latest.client_order_id and report.kind != "pending_new":
                show(latest := report)
        while wait and latest.leaves:
            with contextlib.suppress(TimeoutError):
                show(latest := await client.wait_for(None, latest))

    remote.run(work)


def _print_report(report: "Report") -> None:
    words = [f"{report.kind:<9} {report.symbol} order {report.order_id}"]
    if report.shares:
        words.append(f"{report.shares} at {report.price}, execution {report.execution_id}")
    if report.matched:
        words.append(f"{report.matched} matched in Cboe Market Close")
    words.append(f"{report.leaves} left")
    if report.working_price is not None:
        words.append(f"ranked {report.working_price}, displayed {report.display_price or 'nowhere'}")
    if report.reason:
        words.append(f"{report.reason}: {report.text}".rstrip(": "))
    print(printable(", ".join(words)), flush=True)


def orders(
    symbol: str | None = None,
    *,
    session: str | None = None,
    side: Literal["buy", "sell"] | None = None,
    state: api.OrderScope = "open",
    search: str | None = None,
    market: Switch = False,
    limit: int = 50,
    json: Switch = False,
    remote: Remote = LOCAL,
) -> None:
    """List the orders of every session, newest first.

    Args:
        symbol: Show only the orders in this symbol.
        session: Show only the orders of this session.
        side: Show only the buy orders, or only the sell orders.
        state: Show the open orders, those that have lately finished, or all.
        search: Show only the order with this OrderID, or those whose ClOrdID contains this text.
        market: Include the orders of the background market.
        limit: Show at most this many orders, up to 1,000. bzxsim export orders writes them all.
        json: Print the answer as JSON.
    """

    async def work(exchange: "AsyncExchange") -> api.Blotter:
        name = None if symbol is None else await names.symbol(exchange, symbol)
        owner = await names.session(exchange, session, names.OWN_SESSIONS)
        return await exchange.blotter(
            session=owner, symbol=name, side=side, state=state, search=search, background=market, limit=limit
        )

    found = remote.run(work)
    if json:
        print_json(found)
    elif found.orders or found.more:
        rows = (
            (o.order_id, o.client_order_id, o.session, o.symbol, o.side, o.limit, o.shares, o.filled, o.state)
            for o in found.orders
        )
        console.print(table(None, "OrderID|ClOrdID|session|symbol|side|>limit|>left|>filled|state", rows))
        if found.more:
            print("There are more; raise --limit, or see bzxsim export orders.")
    else:
        print("no open order fits; --state all adds finished ones" if state == "open" else "no order fits")


def cancel(order: str, *, session: str | None = None, json: Switch = False, remote: Remote = LOCAL) -> None:
    """Cancel any session's order.

    The exchange cancels it, so its owner gets a cancel that it did not ask for.

    Args:
        order: The OrderID or the ClOrdID of the order. bzxsim orders lists them.
        session: The session whose ClOrdID it is, if several use the same one.
        json: Print the order as JSON.
    """

    async def work(exchange: "AsyncExchange") -> api.Order:
        return await exchange.cancel_order(await names.order(exchange, order, session))

    ended = remote.run(work)
    if json:
        print_json(ended)
    else:
        whose = f"ClOrdID {ended.client_order_id} of {ended.session}"
        print(printable(f"cancelled {ended.symbol} order {ended.order_id}, {whose}, with {ended.filled} filled"))
