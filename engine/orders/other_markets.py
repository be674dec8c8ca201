"""The quotes and the trades of the other markets."""

from engine.commands import AwayPrint, SetAwayQuote
from engine.day import non_listed
from engine.matching import repricing
from engine.orders import made_up_close
from engine.orders.validation import check_price
from engine.state.ledger import Ledger
from engine.state.security import Security
from engine.values.reasons import Refusal


def quote(ledger: Ledger, security: Security, away: SetAwayQuote) -> None:
    _check_quote("bid", away.bid, away.bid_shares, security)
    _check_quote("ask", away.ask, away.ask_shares, security)
    security.set_away_quote(quoted := (away.bid, away.bid_shares, away.ask, away.ask_shares))
    security.status.away_pinned = away.pinned
    if away.from_operator and (price := away.bid or away.ask):
        made_up_close.give_way(ledger, security, price, quoted)
    repricing.reprice_book(ledger, security)


def trade(ledger: Ledger, security: Security, away: AwayPrint) -> None:
    check_price("price", away.price)
    if away.shares <= 0:
        raise Refusal("the size must be above zero")
    if away.from_operator:
        made_up_close.give_way(ledger, security, away.price)
    non_listed.record_away_print(ledger, security, away.price, away.shares)
    repricing.reprice_book(ledger, security)


def _check_quote(name: str, price: int | None, shares: int | None, security: Security) -> None:
    if price is not None:
        check_price(name, price, security.ticks)
    if shares is not None and shares <= 0:
        raise Refusal(f"the {name} size must be above zero; leave it out for no limit")
