"""An auction on the screen: its price and the reason first, and then the working."""

from bzxsim import api
from bzxsim.transcript import printable
from gateway.cli.remote import console, table

_SHOWN = 40


def auction_name(kind: api.AuctionKind) -> str:
    return f"{'IPO' if kind == 'ipo' else kind.replace('_', ' ').title()} Auction"


def outcome(result: api.Auction | api.AuctionResult) -> str:
    return f"{result.shares:,} shares at {result.price}" if result.shares else f"no shares match; price {result.price}"


def print_explanation(auction: api.Auction) -> None:
    title = f"{auction.symbol} {auction_name(auction.kind)} at {auction.at} ({auction.status}): {outcome(auction)}"
    console.print(printable(title), style="bold")
    # The API tells it in the order of the working. The last sentence that cites the auction's rule gives the reason.
    sentences = auction.explanation
    reason = max(at for at, sentence in enumerate(sentences) if sentence.endswith(f"({auction.rule})."))
    for paragraph in (sentences[reason:], sentences[:reason]):
        console.print("\n".join(map(printable, paragraph)), end="\n\n")


def print_levels_and_orders(auction: api.Auction) -> None:
    marks = [("price", auction.price), ("tie breaker", auction.tie_breaker.price)]
    marks += [("collar", auction.collar.low), ("collar", auction.collar.high)] if auction.collar else []
    nearest = sorted(auction.levels, key=lambda level: abs(level.price - auction.price))[:_SHOWN]
    levels = (
        (
            level.price,
            level.buy_shares,
            level.sell_shares,
            level.volume,
            ", ".join(m for m, at in marks if at == level.price),
        )
        for level in sorted(nearest, key=lambda level: -level.price)
    )
    console.print(table(None, ">price|>buy (B)|>sell (S)|>match (V)|", levels), "")
    shown = [order for side in ("buy", "sell") for order in [o for o in auction.orders if o.side == side][:_SHOWN]]
    orders = ((o.side, o.client_order_id, o.price, o.shares, o.filled, o.why) for o in shown)
    console.print(table(None, "side|ClOrdID|>price|>shares|>filled|why", orders))
    if len(shown) < len(auction.orders):
        console.print(f"and {len(auction.orders) - len(shown):,} more orders; --json has them all")
