"""TOP's lines, each in the shortest form that fits. No price of ours needs an extended form."""

from bzxsim.wire import Wire, top
from bzxsim.wire.pitch import write_date
from engine.values.prices import CENT
from engine.values.schedule import SECOND, TradingDay
from feeds.encoders.codes import SUSPENDED
from feeds.extra.top_row import Quote, TopRow

_SHORT_PRICE, _SHORT_SHARES, _SHORT_VOLUME = 9_999_900, 99_999, 9_999_999
_MOST_VOLUME = 999_999_999
_LAST_TRADE_DAY = {Wire.Y2016: "", Wire.Y2026: "0"}  # no day of ours spans a midnight


def _fits_short(price: int, shares: int) -> bool:
    return price <= _SHORT_PRICE and shares <= _SHORT_SHARES and not price % CENT


def _form(symbol: str, fits_short: bool) -> tuple[top.Form, int]:
    """A form, and the unit of its prices."""
    if fits_short and len(symbol) < 5:
        return top.SHORT, CENT
    return top.LONG if len(symbol) < 7 else top.EXPANDED, 1


def one_sided(symbol: str, buy: bool, quote: Quote) -> str:
    price, shares = quote
    form, unit = _form(symbol, _fits_short(price, shares))
    return (form.bid if buy else form.ask).template % (symbol, price // unit, shares)


def two_sided(symbol: str, bid: Quote, ask: Quote) -> str:
    form, unit = _form(symbol, _fits_short(*bid) and _fits_short(*ask))
    return form.two_sided.template % (symbol, bid[0] // unit, bid[1], ask[0] // unit, ask[1])


def trade(symbol: str, row: TopRow) -> str:
    form, unit = _form(symbol, _fits_short(row.price, row.shares) and row.volume <= _SHORT_VOLUME)
    return form.trade.template % (symbol, row.price // unit, row.shares, min(row.volume, _MOST_VOLUME))


def status(symbol: str, row: TopRow) -> str:
    return top.TRADING_STATUS.template % (symbol, row.status, int(row.restricted), "")


def spin(symbol: str, row: TopRow, midnight: int, wire: Wire) -> str:
    quote = (row.quoted_at - midnight) // 1000, symbol, *row.bid, *row.ask
    last = row.traded_at and (row.traded_at - midnight) // 1000, row.price, row.shares, min(row.volume, _MOST_VOLUME)
    return top.SPIN.template % (*quote, *last, row.status or SUSPENDED, int(row.restricted), _LAST_TRADE_DAY[wire], "")


def time_reference(time: int, day: TradingDay) -> str:
    since = time - day.midnight
    return top.TIME_REFERENCE.template % (since // 1000, day.midnight // SECOND, since // SECOND, write_date(day.date))


def clock(milliseconds: int, before: int | None) -> str:
    """The Seconds and Milliseconds lines that take a subscriber from the time `before` to this one."""
    seconds, rest = divmod(milliseconds, 1000)
    lines = f"{top.MILLISECONDS.template % rest}\n"
    return lines if before is not None and before // 1000 == seconds else f"{top.SECONDS.template % seconds}\n{lines}"
