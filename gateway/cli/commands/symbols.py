"""Commands that list and add symbols, and that say what other markets do in one."""

from typing import TYPE_CHECKING, Literal

from bzxsim import api
from gateway.cli import names
from gateway.cli.arguments import OptionalPercent, Switch
from gateway.cli.remote import LOCAL, Remote, console, table
from gateway.cli.state_output import print_symbol
from gateway.errors import UserError
from gateway.testbench.json_output import print_json

if TYPE_CHECKING:
    from bzxsim import AsyncExchange


def symbols(
    action: Literal["list", "add"] = "list",
    symbol: str | None = None,
    previous_close: str | None = None,
    *,
    market: bool | None = None,
    kind: Literal["stock", "etp"] | None = None,
    listed_on: api.Venue | None = None,
    tier: Literal[0, 1, 2] | None = None,
    round_lot: int | None = None,
    leverage: float | None = None,
    volume: int | None = None,
    volatility: OptionalPercent = None,
    spread: float | None = None,
    json: Switch = False,
    remote: Remote = LOCAL,
) -> None:
    """List the symbols, or add one.

    For example, bzxsim symbols add ACME 25.00 --market adds a stock that has orders to trade with.

    Args:
        action: Whether to list the symbols or to add one.
        symbol: The symbol to add. For list, show only the symbols that contain this text.
        previous_close: The price at which the new symbol last closed.
        market: Let the background market quote and trade the new symbol. By default only the lifelike market does,
            and only if the symbol is given a volume, a volatility or a spread.
        kind: Whether it is a stock, which is the default, or an exchange-traded product.
        listed_on: The market that lists it and holds its auctions. By default we list it ourselves.
        tier: The tier of its price bands. The default is 1, and tier 0 has no bands.
        round_lot: The shares in its round lot. The default follows from the rules and the price.
        leverage: The leverage of a leveraged exchange-traded product, such as 2.
        volume: For the lifelike market, the shares that it trades here in an average day.
        volatility: For the lifelike market, the standard deviation of its daily return, in percent.
        spread: For the lifelike market, its mean spread at midday, in basis points.
        json: Print the answer as JSON.
    """
    figures = volume, volatility, spread
    if action == "list":
        details = previous_close, market, kind, listed_on, tier, round_lot, leverage, *figures
        if any(each is not None for each in details):
            raise UserError("list takes only a text to search for; the rest is for bzxsim symbols add")
        found = remote.run(lambda exchange: _matching(exchange, symbol))
        print_json(found) if json else _print_symbols(found)
        return
    if symbol is None or previous_close is None:
        raise UserError("add needs a symbol and its previous close, as in bzxsim symbols add ACME 25.00")

    async def add(exchange: "AsyncExchange") -> None:
        added = await exchange.add_symbol(
            symbol.upper(),
            previous_close,
            kind=kind or "stock",
            listed=listed_on is None,
            listed_on=listed_on or "other",
            tier=1 if tier is None else tier,
            round_lot=round_lot,
            leverage=1 if leverage is None else leverage,
            background=market,
            volume=volume,
            volatility=volatility,
            spread=spread,
        )
        print_json(added) if json else print_symbol(added)
        status = await exchange.status()
        lifelike = status.market_model == "lifelike"
        if any(figures) and not lifelike:
            names.warn("volume, volatility and spread have no effect without --market-model lifelike")
        if json or not status.background:
            return
        if not (lifelike and any(figures) if market is None else market):
            print("Its book starts empty. Add a symbol with --market to have the background market trade it.")
        elif not status.speed:
            print("The clock is paused. The background market starts to quote it when the clock moves.")

    remote.run(add)


async def _matching(exchange: "AsyncExchange", text: str | None) -> list[api.Symbol]:
    found = await exchange.symbols(text)
    return found if found or text is None else [await exchange.symbol(await names.symbol(exchange, text))]


def _print_symbols(found: list[api.Symbol]) -> None:
    rows = (
        (
            each.symbol,
            each.kind,
            "here" if each.listed else each.listed_on,
            each.state.replace("_", " "),
            each.last_sale if each.has_traded or not each.new_issue else None,
            each.bid,
            each.ask,
            each.auction and f"{each.auction.replace('_', ' ')} {(each.auction_at or '')[:8]}",
        )
        for each in found
    )
    console.print(table(None, "symbol|kind|listed|state|>last sale|>bid|>ask|next auction", rows))


def quote(
    symbol: str,
    bid: str,
    ask: str,
    *,
    bid_shares: int | None = None,
    ask_shares: int | None = None,
    pinned: Switch = False,
    remote: Remote = LOCAL,
) -> None:
    """Set the away quote, which is the best bid and offer of other markets.

    Args:
        symbol: The symbol to quote.
        bid: The price of the bid, or the word none.
        ask: The price of the offer, or the word none.
        bid_shares: The size of the bid. By default it is unlimited.
        ask_shares: The size of the offer. By default it is unlimited.
        pinned: Have the background market leave this quote alone until you set another.
    """
    buy, sell = (None if price.lower() in ("none", "null", "-") else price for price in (bid, ask))

    async def work(exchange: "AsyncExchange", name: str) -> api.Symbol:
        return await exchange.away_quote(name, buy, sell, bid_shares=bid_shares, ask_shares=ask_shares, pinned=pinned)

    print_symbol(remote.run_on(symbol, work))


def tape(symbol: str, price: str, shares: int = 100, *, remote: Remote = LOCAL) -> None:
    """Report a trade on another market.

    Args:
        symbol: The symbol that traded.
        price: The price of the trade.
        shares: The size of the trade.
    """
    print_symbol(remote.run_on(symbol, lambda exchange, name: exchange.tape(name, price, shares)))


def restrict(symbol: str, *, lift: Switch = False, remote: Remote = LOCAL) -> None:
    """Start or lift a symbol's short sale restriction.

    While it lasts, a short sale may not trade or be displayed at or below the national best bid.

    Args:
        symbol: The symbol to restrict.
        lift: End the restriction.
    """
    print_symbol(remote.run_on(symbol, lambda exchange, name: exchange.restrict_short_sales(name, not lift)))


def official_close(symbol: str, price: str, *, remote: Remote = LOCAL) -> None:
    """Give the closing price of a symbol that is listed elsewhere.

    Cboe Market Close orders fill at this price.

    Args:
        symbol: A symbol that another market lists.
        price: The official close on that market.
    """
    answer = remote.run_on(symbol, lambda exchange, name: exchange.official_close(name, price))
    print(f"{answer.symbol}: official close {answer.official_close}")
