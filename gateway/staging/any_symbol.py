"""Listing an unknown symbol when a client first names it."""

from engine.values.listing import Listing
from engine.values.prices import DOLLAR, is_in_range
from engine.values.reasons import Reason, Refusal
from engine.values.symbols import likely_meant, unknown_symbol
from engine.view import MarketView
from gateway.settings.listings import SYMBOL

DEFAULT_CLOSE = 100 * DOLLAR


def new_listing(market: MarketView, symbol: str, price: int | None, limit: int) -> Listing:
    """Raises `Refusal` if the symbol cannot be listed, or the exchange has its `limit` of symbols."""
    if not SYMBOL.fullmatch(symbol):
        text = "a symbol is 1 to 8 capital letters or digits, with . ^ / - inside"
        if likely_meant(symbol, market.symbols):
            text = unknown_symbol(symbol, market.symbols)
        raise Refusal(text, Reason.UNKNOWN_SYMBOL)
    if len(market.symbols) >= limit:
        raise Refusal(f"the exchange has its limit of {limit} symbols", Reason.UNKNOWN_SYMBOL)
    return Listing(symbol, price if price is not None and is_in_range(price) else DEFAULT_CLOSE, background=True)
