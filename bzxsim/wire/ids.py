"""Order and execution ids as text: base 36, upper case, zero-filled on the left."""

from functools import lru_cache

_DIGITS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_PAIRS = [high + low for high in _DIGITS for low in _DIGITS]


@lru_cache(maxsize=4096)
def _base36(number: int, width: int) -> str:
    text = ""
    while number:
        number, digit = divmod(number, 36)
        text = _DIGITS[digit] + text
    return text.zfill(width)


@lru_cache(maxsize=256)
def order_id_text(number: int) -> str:
    """Write an OrderID, which has twelve characters."""
    return _base36(number // 1296, 10) + _PAIRS[number % 1296]


def execution_id_text(number: int) -> str:
    """Write an ExecID, which has nine characters.

    The first is `0` for a match, `C` for an auction, `M` for Market Close and `R` if routed.
    """
    return _base36(number // 1296, 7) + _PAIRS[number % 1296]


def parse_id(text: str) -> int:
    if not (text.isascii() and text.isalnum() and len(text) <= 13):
        raise ValueError(f"{text[:40]!r} is not a base-36 id")
    return int(text, 36)
