"""Symbols and options series as users name them, turned into listings."""

import re
from collections.abc import Container
from itertools import count

from bzxsim import api
from bzxsim.prices import Price, to_units
from bzxsim.wire.ids import execution_id_text
from engine.values.listing import CLASS_TICKS, UNLEVERAGED, Listing, SecurityType, Series, Venue
from engine.values.prices import DOLLAR
from gateway.errors import UserError

SYMBOL = api.SYMBOL_PATTERN


def checked_symbol(text: str) -> str:
    if not SYMBOL.fullmatch(text):
        raise UserError(f"{text[:40]!r} is not a symbol: use 1 to 8 capital letters or digits, with . ^ / - inside")
    return text


def checked_price(name: str, price: Price) -> int:
    try:
        return to_units(price)
    except ValueError as error:
        raise UserError(f"{name}: {error}") from None


def hundredths(figure: float | None) -> int | None:
    return None if figure is None else round(figure * 100)


def stock_listing(new: api.NewSymbol) -> Listing:
    close = checked_price("previous_close", new.previous_close)
    return Listing(
        checked_symbol(new.symbol),
        close,
        SecurityType(new.kind),
        new.listed,
        new.tier,
        round_lot=new.round_lot,
        leverage=round(new.leverage * UNLEVERAGED),
        listed_on=Venue(new.listed_on),
        volume=new.volume,
        volatility=hundredths(new.volatility),
        spread=hundredths(new.spread),
    )


def series_listing(new: api.NewSeries, taken: Container[str], number: int = 1) -> Listing:
    """The listing of a series. With no symbol given, it takes the first free six-character id from `number` on."""
    strike = checked_price("strike", new.strike)
    if not re.fullmatch("[A-Z0-9]{1,6}", new.root):
        raise UserError(f"{new.root[:40]!r} is not an option root: use 1 to 6 capital letters or digits")
    if not 0 < strike < 100_000 * DOLLAR or strike % 10:
        raise UserError("strike: it must be above 0 and below 100,000, with at most three decimals")
    made_up = (execution_id_text(n)[3:] for n in count(number))
    symbol = checked_symbol(new.symbol or next(name for name in made_up if name not in taken))
    if len(symbol) > 6:
        raise UserError(f"the symbol of a series has at most six characters, not {symbol}")
    series = Series(new.root, new.expiry, new.right == "call", strike)
    close = checked_price("previous_close", new.previous_close)
    return Listing(symbol, close, SecurityType.OPTION, listed=False, series=series, ticks=CLASS_TICKS[new.ticks])
