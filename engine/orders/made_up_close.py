"""A symbol that was listed with no price has one made up for it, which gives way to the first real one."""

from engine.day import halts
from engine.matching import lifecycle, repricing
from engine.pricing import bands
from engine.state.averages import ClosingMinutes
from engine.state.ledger import Ledger
from engine.state.security import AwayQuote, Security
from engine.values.auction_kinds import AuctionKind
from engine.values.reasons import Reason
from engine.values.terms import Terms


def note_order(ledger: Ledger, security: Security, terms: Terms) -> None:
    """A member's limit is a real price. But one who may mean to trade with the quotes around ours finds them there."""
    if terms.limit is None or terms.owner == security.status.made_up_for:
        return
    if terms.handling.autofill is None and any(security.away_quote()):
        security.status.made_up_for = None
        ledger.touched.symbols.add(security.symbol)
    else:
        give_way(ledger, security, terms.limit)


def give_way(ledger: Ledger, security: Security, price: int, away: AwayQuote = (None, None, None, None)) -> None:
    """If the symbol's close is made up, make `price` its close and `away` its quote, and undo what rests on the old."""
    status = security.status
    if (follower := status.made_up_for) is None:
        return
    for order in lifecycle.in_arrival_order(order for order in security.orders() if order.terms.owner == follower):
        lifecycle.cancel(ledger, security, order, Reason.ADMINISTRATIVE, "the symbol has its first real price")
    security.set_away_quote(away)
    status.previous_close, status.official_close = price, status.official_close and price
    status.made_up_for = status.tape_price = status.own_price = status.sale_before_halt = None
    status.window = status.paused = None
    if status.bands is not None:
        bands.set_reference(ledger, security, price)
    if status.reopening is not None and status.reopening.collars is not None:
        halts.schedule(ledger, security, AuctionKind.HALT, status.quote_only_at or ledger.now, status.reopening.at)
        ledger.rearm.add(security.symbol)
    if status.closing_minutes is not None:
        status.closing_minutes = ClosingMinutes(ledger.now, price)
    repricing.reprice_book(ledger, security)
