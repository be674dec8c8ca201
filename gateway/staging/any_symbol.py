"""Listing an unknown symbol when a client first names it."""

from engine.commands import AddListings
from engine.values.listing import Listing
from engine.values.prices import DOLLAR, is_in_range
from engine.values.reasons import Reason, Refusal
from engine.values.symbols import likely_meant, unknown_symbol
from engine.values.terms import Terms
from engine.view import MarketView
from gateway.settings.listings import SYMBOL

DEFAULT_CLOSE = 100 * DOLLAR


def new_listings(
    market: MarketView, symbols: list[str], first_order: Terms | None, limit: int, background: str
) -> list[AddListings]:
    """A command for each symbol. `background` is the owner of the simulated orders.

    Raises `Refusal` if a symbol cannot be listed, or they would take the exchange over its `limit` of symbols.
    """
    for symbol in symbols:
        if not SYMBOL.fullmatch(symbol):
            text = "a symbol is 1 to 8 capital letters or digits, with . ^ / - inside"
            if likely_meant(symbol, market.symbols):
                text = unknown_symbol(symbol, market.symbols)
            raise Refusal(text, Reason.UNKNOWN_SYMBOL)
    if len(market.symbols) + len(symbols) > limit:
        raise Refusal(f"the exchange has its limit of {limit} symbols", Reason.UNKNOWN_SYMBOL)
    price = None if first_order is None else first_order.limit
    close, made_up_for = (price, None) if price and is_in_range(price) else (DEFAULT_CLOSE, background)
    return [AddListings((Listing(symbol, close, background=True),), first_order, made_up_for) for symbol in symbols]
