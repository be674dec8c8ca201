"""Commands that halt symbols, and that schedule, run and explain auctions."""

from typing import TYPE_CHECKING, Literal

from bzxsim import api
from bzxsim.transcript import printable
from gateway.cli.arguments import OptionalPercent, Switch
from gateway.cli.auction_output import auction_name, outcome, print_explanation, print_levels_and_orders
from gateway.cli.remote import LOCAL, Remote, console
from gateway.cli.state_output import limits, print_symbol
from gateway.errors import UserError
from gateway.testbench.json_output import print_json

if TYPE_CHECKING:
    from bzxsim import AsyncExchange


def _one_or_all(symbol: str | None, everything: bool) -> None:
    if (symbol is None) != everything:
        raise UserError("name one symbol, or give --all")


def halt(symbol: str | None = None, *, all: Switch = False, remote: Remote = LOCAL) -> None:
    """Halt a symbol, or the whole market.

    Args:
        symbol: The symbol to halt.
        all: Halt every symbol.
    """
    _one_or_all(symbol, all)
    if symbol is None:
        print(f"{remote.run(lambda exchange: exchange.halt_market()).symbols} symbols are halted")
    else:
        print_symbol(remote.run_on(symbol, lambda exchange, name: exchange.halt(name)))


def resume(
    symbol: str | None = None, *, all: Switch = False, auction_at: str | None = None, remote: Remote = LOCAL
) -> None:
    """Start to reopen a halted symbol, or all of them.

    This begins the Quote-Only Period, in which orders are taken but nothing trades. The Halt Auction ends it.

    Args:
        symbol: The symbol to reopen.
        all: Reopen every halted symbol.
        auction_at: The time of the auction. The default is five minutes from now.
    """
    _one_or_all(symbol, all)
    if symbol is None:
        remote.run(lambda exchange: exchange.resume_market(auction_at))
        print("every halted symbol is resuming")
    else:
        print_symbol(remote.run_on(symbol, lambda exchange, name: exchange.resume(name, auction_at)))


def ipo(
    symbol: str,
    issue_price: str,
    *,
    kind: Literal["stock", "etp"] = "stock",
    quote_only_at: str | None = None,
    auction_at: str | None = None,
    minutes: int | None = None,
    tier: Literal[0, 1, 2] | None = None,
    round_lot: int | None = None,
    leverage: float = 1,
    volume: int | None = None,
    volatility: OptionalPercent = None,
    spread: float | None = None,
    remote: Remote = LOCAL,
) -> None:
    """List a new symbol and schedule its IPO Auction.

    Args:
        symbol: The new symbol.
        issue_price: The price at which the shares were issued.
        kind: Whether it is a stock or an exchange-traded product.
        quote_only_at: The time from which orders are taken, in the Quote-Only Period. The default is now.
        auction_at: The exact time of the auction. By default it has a random part.
        minutes: The announced length of the Quote-Only Period, from 15 to 30.
        tier: The tier of its price bands. The default is 2 for a stock under the 2026 rules, and otherwise 1.
        round_lot: The shares in its round lot. The default is 100.
        leverage: The leverage of a leveraged exchange-traded product, such as 2.
        volume: For the lifelike market, the shares that it trades here in an average day.
        volatility: For the lifelike market, the standard deviation of its daily return, in percent.
        spread: For the lifelike market, its mean spread at midday, in basis points.
    """
    name = symbol.upper()
    print_symbol(
        remote.run(
            lambda exchange: exchange.ipo(
                name,
                issue_price,
                kind=kind,
                quote_only_at=quote_only_at,
                auction_at=auction_at,
                minutes=minutes,
                tier=tier,
                round_lot=round_lot,
                leverage=leverage,
                volume=volume,
                volatility=volatility,
                spread=spread,
            )
        )
    )


def extend(
    symbol: str, reason: api.ExtensionReason = "operator", *, seconds: float | None = None, remote: Remote = LOCAL
) -> None:
    """Put off a Halt or IPO Auction by extending its Quote-Only Period.

    Args:
        symbol: A symbol that is in a Quote-Only Period.
        reason: Why it is extended. The reasons underwriter and systems are only for an IPO.
        seconds: The length of the extension. The default is five minutes.
    """
    state = remote.run_on(symbol, lambda exchange, name: exchange.extend(name, reason, seconds))
    print(printable(f"{state.symbol}: {state.notices[-1].text}"))


def auction(
    action: Literal["run", "move", "suspend"], symbol: str, to: str | None = None, *, remote: Remote = LOCAL
) -> None:
    """Run a symbol's next auction now, move it, or call it off.

    During continuous trading the next auction is the Closing Auction. The command says which auction it acted on.

    Args:
        action: What to do with the auction.
        symbol: The symbol whose auction it is.
        to: The new time of the auction, for move.
    """
    if (action == "move") != (to is not None):
        raise UserError("move needs a time, and run and suspend take none")

    async def work(exchange: "AsyncExchange", name: str) -> None:
        before = await exchange.symbol(name)
        if to is not None:
            after = await exchange.move_auction(name, to)
        else:
            after = await (exchange.run_auction(name) if action == "run" else exchange.suspend_auction(name))
        print_symbol(after)
        if (ran := after.latest_auction) is not None and ran != before.latest_auction:
            print(f"The {auction_name(ran.kind)} ran at {ran.at[:8]}: {outcome(ran)}.")
            print(f"bzxsim explain {name} latest says why.")
        elif action != "run" and before.auction is not None:
            done = f"moved to {after.auction_at}" if action == "move" else "called off"
            print(f"The {auction_name(before.auction)} is {done}.")

    remote.run_on(symbol, work)


def explain(
    symbol: str, which: Literal["coming", "latest"] | None = None, *, json: Switch = False, remote: Remote = LOCAL
) -> None:
    """Explain an auction's price, and what becomes of each order in it.

    Args:
        symbol: The symbol whose auction it is.
        which: The coming auction as it would run now, or the latest as it ran. The default is the coming one if it
            is near or has new orders.
        json: Print the answer as JSON, with every order.
    """

    async def work(exchange: "AsyncExchange", name: str) -> tuple[api.Auction, api.Symbol]:
        return await exchange.auction(name, which), await exchange.symbol(name)

    explained, state = remote.run_on(symbol, work)
    if json:
        print_json(explained)
        return
    print_explanation(explained)
    print_levels_and_orders(explained)
    if state.bands is not None:
        console.print("", *(printable(f"{state.symbol} now has {line}") for line in limits(state)), sep="\n")
