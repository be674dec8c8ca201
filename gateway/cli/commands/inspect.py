"""Commands that look at a running exchange."""

import asyncio
import codecs
import sys
from operator import attrgetter
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from bzxsim import api
from bzxsim.transcript import printable, traffic_line
from gateway.cli import names
from gateway.cli.arguments import Switch
from gateway.cli.remote import LOCAL, Remote, console, table
from gateway.cli.state_output import away_quote, limits
from gateway.errors import UserError
from gateway.testbench.json_output import print_json

if TYPE_CHECKING:
    from bzxsim import AsyncExchange


def book(symbol: str, *, limit: int = 20, json: Switch = False, remote: Remote = LOCAL) -> None:
    """Show a symbol's book, with each order's limit, ranked and displayed price.

    Args:
        symbol: The symbol whose book it is.
        limit: Show at most this many orders on each side.
        json: Print the answer as JSON.
    """

    async def work(exchange: "AsyncExchange", name: str) -> tuple[api.Book, api.Symbol]:
        return await exchange.book(name, limit), await exchange.symbol(name)

    answer, state = remote.run_on(symbol, work)
    if json:
        print_json(answer)
        return
    title = f"{state.symbol}, away quote {away_quote(answer)}"
    resting = (
        (o.side, o.shares, o.displayed_shares, o.limit, o.ranked, o.displayed, o.client_order_id)
        for o in (*reversed(answer.asks), *answer.bids)
    )
    console.print(table(title, "side|>shares|>shown|>limit|>ranked|>displayed|ClOrdID", resting))
    for line in limits(state):
        console.print(printable(line))
    if answer.waiting:
        waiting = ((o.side, o.shares, o.limit, o.ranked, o.type, o.place, o.client_order_id) for o in answer.waiting)
        console.print("", table("Waiting", "side|>shares|>limit|>ranked|type|for|ClOrdID", waiting))


def sessions(
    action: Literal["list", "sequence", "delete"] = "list",
    session: str | None = None,
    *,
    next_incoming: int | None = None,
    next_outgoing: int | None = None,
    json: Switch = False,
    remote: Remote = LOCAL,
) -> None:
    """List the sessions, their clients' complaints, and the logons that were refused, or change one session.

    Args:
        action: What to do. sequence sets a session's numbers. delete logs a session out, cancels its orders and forgets
            it.
        session: The name or id of the session, for sequence and delete.
        next_incoming: The number that the exchange expects next, for sequence.
        next_outgoing: The number that the exchange sends next, for sequence.
        json: Print the answer as JSON.
    """
    if (action == "sequence") == (next_incoming is None and next_outgoing is None):
        raise UserError("sequence needs --next-incoming, --next-outgoing or both, and nothing else takes them")
    if (action == "list") != (session is None):
        raise UserError("list shows every session, and sequence and delete need the name of one")

    async def change(exchange: "AsyncExchange") -> api.Session:
        name = await names.session(exchange, session) or ""
        if action == "delete":
            return await exchange.delete_session(name)
        return await exchange.set_sequence(name, next_incoming=next_incoming, next_outgoing=next_outgoing)

    if action == "list":
        _show_sessions(remote.run(lambda exchange: exchange.sessions()), json)
        return
    changed = remote.run(change)
    if json:
        print_json(changed)
    elif action == "delete":
        print(printable(f"{changed.name} is deleted; open orders cancelled: {changed.open_orders:,}"))
    else:
        print(printable(f"{changed.name}: next in {changed.next_incoming}, next out {changed.next_outgoing}"))


def _show_sessions(answer: api.Sessions, json: bool) -> None:
    if json:
        print_json(answer)
        return
    ids = attrgetter("name", "protocol", "version", "target_comp_id", "dialect", "state")
    rows = ((*ids(s), s.next_incoming, s.next_outgoing, s.open_orders) for s in answer.sessions)
    # Two-line headings keep a row within 80 columns.
    console.print(table(None, "session|port|FIX|target|dialect|state|>next\nin|>next\nout|>open\norders", rows))
    for session in answer.sessions:
        if session.problem:
            print(printable(f"{session.name}: {session.problem}"))
        if session.complaint:
            print(printable(f"{session.name}: complaint {session.complaints:,}. {session.complaint}"))
    for refusal in answer.refused:
        print(printable(f"{refusal.at:%H:%M:%S} refused {refusal.protocol} {refusal.name}: {refusal.reason}"))


def log(
    session: str | None = None,
    *,
    follow: Annotated[bool, Parameter(alias="-f", negative="", show_default=False)] = False,
    json: Switch = False,
    remote: Remote = LOCAL,
) -> None:
    """Print a session's messages, with the names of their fields.

    Args:
        session: The name or id of the session. Leave it out when there is only one.
        follow: Keep printing messages as they come.
        json: Print each message as a line of JSON.
    """

    async def work(exchange: "AsyncExchange") -> None:
        known = [each.id for each in (await exchange.sessions()).sessions]
        if session is None and len(known) != 1:
            raise UserError(f"name a session: {', '.join(known) or 'none has logged on; see bzxsim sessions'}")
        name, after = await names.session(exchange, session) or known[0], 0
        while True:
            for entry in await exchange.traffic(name, after):
                if missed := entry.number - after - 1:
                    print(f"left out, messages that the exchange no longer keeps: {missed:,}", file=sys.stderr)
                print_json(entry) if json else print(traffic_line(entry), flush=True)
                after = entry.number
            if not follow:
                return
            await asyncio.sleep(0.2)

    remote.run(work)


def export(what: Literal["orders", "trades"], *, session: str | None = None, remote: Remote = LOCAL) -> None:
    """Write every order or trade to standard output as CSV.

    Args:
        what: Whether to write the orders or the trades.
        session: Write only those of the session with this name or id.
    """
    from gateway.cli.download import download

    def warn(missing: str) -> None:
        print(printable(f"This export leaves out {missing}."), file=sys.stderr)

    async def work(exchange: "AsyncExchange") -> None:
        decoder = codecs.getincrementaldecoder("utf-8")()
        name = await names.session(exchange, session, names.OWN_SESSIONS)
        query = {} if name is None else {"session": name}
        async for chunk in download(exchange, remote, f"{what}.csv", warn, **query):
            if sys.stdout.isatty():  # CSV has no escapes, so a file gets the text as it is
                lines = decoder.decode(chunk).split("\n")
                sys.stdout.write("\n".join(printable(line.removesuffix("\r")) for line in lines))
            else:
                sys.stdout.buffer.write(chunk)

    remote.run(work)
