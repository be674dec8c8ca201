"""The state of the market or of a symbol, in words."""

from collections.abc import Iterator

from bzxsim import api
from bzxsim.transcript import printable

_STATES = {"normal": "", "limit": "; in a Limit State", "straddle": "; in a Straddle State"}


def print_status(status: api.Status) -> None:
    if status.clock == "capture":
        played = ", ".join(f"{key} at {sequence}" for key, sequence in status.sequences.items())
        print(f"A verbatim replay, with the sequence numbers of {played}")
        return
    pace = f"speed {status.speed:g}" if status.speed else "paused"
    pace = "wall clock" if status.clock == "wall" else pace
    coming = f"; next: {status.next_event.name} at {status.next_event.time}" if status.next_event else ""
    print(f"{status.date} {status.time[:12]} Eastern, {status.session.replace('_', ' ')}, {pace}{coming}")
    if status.problem is not None:
        print(printable(f"The market has stopped: {status.problem}"))
    if (breaker := status.circuit_breaker) is not None:
        ends = "is halted until" if status.time < breaker.until else "was halted until"
        print(f"Level {breaker.level} circuit breaker: the market {ends} {breaker.until[:12]}")


def print_symbol(symbol: api.Symbol) -> None:
    kind = "IPO" if symbol.auction == "ipo" else (symbol.auction or "").replace("_", " ")
    auction = f"; {kind} auction at {symbol.auction_at}" if symbol.auction else ""
    restricted = "; short sales restricted" if symbol.short_sale_restricted else ""
    away = f"; away {away_quote(symbol)}" if symbol.away_bid or symbol.away_ask or symbol.away_pinned else ""
    print(f"{symbol.symbol}: {symbol.state.replace('_', ' ')}, last sale {symbol.last_sale}{away}{restricted}{auction}")
    for line in limits(symbol):
        print(printable(line))


def away_quote(quoted: api.Symbol | api.Book) -> str:
    return f"{quoted.away_bid or '-'} x {quoted.away_ask or '-'}{', pinned' if quoted.away_pinned else ''}"


def limits(symbol: api.Symbol) -> Iterator[str]:
    """Lines about a symbol's price bands, collars and pause, if it has any."""
    if (bands := symbol.bands) is not None:
        yield f"bands {bands.lower or 'none'} to {bands.upper}, reference {bands.reference}{_STATES[bands.state]}"
    if (collars := symbol.halt_collars) is not None:
        widened = f"; extensions: {collars.extensions}" if collars.extensions else ""
        yield f"collars {collars.lower} to {collars.upper}, reference {collars.reference}{widened}"
    if symbol.stopped_by is not None:
        yield f"{symbol.stopped_by.time[:8]}: {symbol.stopped_by.text}"
    if collars is not None and collars.extensions:
        extensions = [notice for notice in symbol.notices if notice.seconds]
        yield from (f"{notice.time[:8]}: {notice.text}" for notice in extensions[-1:])
    if symbol.resumes_at is not None:
        yield f"resumes at {symbol.resumes_at[:8]}"
    if symbol.awaits_listing_market:
        yield "queued orders wait for the listing market's quote"
