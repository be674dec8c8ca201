"""Symbols given in Python, as the text of a symbols file."""

from collections.abc import Iterable, Mapping

from bzxsim.api import SYMBOL_PATTERN
from bzxsim.prices import Price, to_decimal, to_units

_HIGHEST_CLOSE = to_units("999999.99")


def symbols_text(symbols: Iterable[str] | Mapping[str, Price]) -> str:
    """The symbols as CSV. A bad one raises, since the exchange only warns of it, which a test would never see."""
    rows = []
    for symbol in symbols:
        if not isinstance(symbol, str) or not SYMBOL_PATTERN.fullmatch(symbol.strip().upper()):
            raise ValueError(f"symbols: {symbol!r} is not a symbol: use 1 to 8 letters or digits, with . ^ / - inside")
        try:
            close = to_units(symbols[symbol] if isinstance(symbols, Mapping) else 100)
        except (ValueError, ArithmeticError):
            close = 0
        if not 0 < close <= _HIGHEST_CLOSE:
            raise ValueError(f"symbols: the previous close of {symbol} must be a price from 0.0001 to 999999.99")
        rows.append(f"{symbol},{to_decimal(close):.4f},true\n")
    if not rows:
        raise ValueError("symbols: name at least one")
    return "symbol,previous_close,listed\n" + "".join(rows)
