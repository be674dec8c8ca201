"""Driving a symbol to its price band with ordinary orders, and through the pause that follows."""

from itertools import chain

from engine.commands import AwayPrint, Cancel, SetAwayQuote
from engine.events import TradingState
from engine.values.bands import Bands
from engine.values.clearing import Collars
from engine.values.prices import EQUITY_TICKS, into_range, is_in_range
from engine.values.priority import Place
from engine.values.reasons import Refusal
from engine.values.rules import MAX_SHARES
from engine.values.schedule import NEVER
from engine.values.terms import SIDES_BY_SIGN, Handling, Routing, Terms, TimeInForce
from engine.view import MarketView, SymbolView
from gateway.intake.requests import Script
from gateway.journal.tables import Table

_LOTS = 10
_ATTEMPTS = 10
_AT_THE_BAND = Handling(routing=Routing.BOOK_ONLY)
_FOR_THE_AUCTION = Handling(time_in_force=TimeInForce.IOC)


class Pushes:
    def __init__(self, market: MarketView, owner: str, table: Table[str, int]) -> None:
        self._market, self._owner, self._table, self._extensions = market, owner, table, table.rows

    def push(self, security: SymbolView, sign: int, extensions: int) -> Script[None]:
        """Take all that stands before the band, and rest there."""
        symbol, name = security.name, _holder(security.name, extensions)
        band = self._band(security, sign, extensions)
        for _ in range(_ATTEMPTS):  # its trades can move the bands, or bring out stop orders
            yield from self._withdraw(symbol)
            yield from _clear_the_away_quote(security, sign, band)
            self._table.put(symbol, extensions)
            shares = _shares_to_reach(security, sign, band)
            yield Terms(self._owner, name, symbol, SIDES_BY_SIGN[sign], shares, band, _AT_THE_BAND)
            if _limit_state(security) == sign:
                yield AwayPrint(symbol, band, security.round_lot)  # the auction then starts from the band
            if _limit_state(security) == sign:  # unless that print was taken for a reopening, and moved the bands
                return
            band = (security.bands and security.bands.of(sign)) or band
        yield from self._withdraw(symbol)
        raise Refusal(f"{symbol} did not reach its band in {_ATTEMPTS} orders, which stand; push again")

    def _band(self, security: SymbolView, sign: int, extensions: int) -> int:
        symbol, rules, bands = security.name, self._market.rules, security.bands
        if not rules.luld:
            raise Refusal("limit up-limit down is off; start with --luld or --rules 2026")
        if security.listing.series or not security.listing.tier:
            raise Refusal(f"{symbol} has no bands: options series and symbols of tier 0 never do")
        if bands is None:
            raise Refusal(f"{symbol} has no bands now; it has them once it has opened, unless it is halted or closed")
        if bands.limit == sign:
            raise Refusal(f"{symbol} is already in that Limit State")
        if extensions and not (rules.edition.collared_halt_auction and security.listing.listed):
            raise Refusal(
                "only a collared Halt Auction can be extended so: that needs --rules 2026 and a listed symbol"
            )
        if (band := bands.of(sign)) is None:
            raise Refusal(f"{symbol} has no lower band, because that would be at or below zero")
        return band

    def holds_a_band(self, symbol: str) -> bool:
        return symbol in self._extensions

    def aim(self, symbol: str) -> int | None:
        """In its pause, the price at which a pushed symbol is meant to reopen."""
        order = self._market.find_open(self._owner, _auction_order(symbol, 1))
        return None if order is None else order.terms.limit

    def next_due(self, market: MarketView) -> int:
        return market.now if self._extensions and self._past_their_limit_states() else NEVER

    def act(self, market: MarketView) -> Script[None]:
        for symbol in self._past_their_limit_states():
            extensions = self._extensions[symbol]
            if (yield from self._withdraw(symbol)):
                security = market.symbol(symbol)
                if security.state is TradingState.QUOTE_ONLY and security.paused_by is not None:
                    yield from self._join_the_auction(security, security.paused_by, extensions)

    def _past_their_limit_states(self) -> list[str]:
        return [symbol for symbol in self._extensions if not _limit_state(self._market.symbol(symbol))]

    def _withdraw(self, symbol: str) -> Script[bool]:
        """End a symbol's push. Returns whether an order was still holding the band."""
        name = _holder(symbol, self._extensions.get(symbol, 0))
        if symbol in self._extensions:
            self._table.drop(symbol)
        if self._market.find_open(self._owner, name) is None:
            return False
        yield Cancel(self._owner, "", name)
        return True

    def _join_the_auction(self, security: SymbolView, cause: Bands, extensions: int) -> Script[None]:
        """An order on each side, since an auction needs a limit order from both."""
        auction, symbol, sign = security.next_auction(), security.name, cause.limit
        price = cause.of(sign) or cause.reference
        if extensions and auction is not None and auction.collars is not None:
            price = _beyond(auction.collars, sign, extensions)
        for side, shares in ((sign, _shares_to_reach(security, sign, price)), (-sign, _LOTS * security.round_lot)):
            yield Terms(
                self._owner, _auction_order(symbol, side), symbol, SIDES_BY_SIGN[side], shares, price, _FOR_THE_AUCTION
            )


def _holder(symbol: str, extensions: int) -> str:
    return f"push-{symbol}-x{extensions}"


def _auction_order(symbol: str, sign: int) -> str:
    return f"push-{symbol}-{SIDES_BY_SIGN[sign]}"


def _limit_state(security: SymbolView) -> int:
    return 0 if security.bands is None else security.bands.limit


def _clear_the_away_quote(security: SymbolView, sign: int, band: int) -> Script[None]:
    """No order may be displayed at the band while it would lock or cross the other markets."""
    quote = {side: security.away(side) for side in (1, -1)}
    if (contra := quote[-sign]) is not None and sign * contra <= sign * band:
        beyond = EQUITY_TICKS.behind(band, -sign)
        quote[-sign] = beyond if is_in_range(beyond) else None
        yield SetAwayQuote(security.name, quote[1], quote[-1], pinned=security.away_pinned)


def _shares_to_reach(security: SymbolView, sign: int, price: int) -> int:
    """The shares that the other side has up to the price, and some to spare."""
    queued = (order for order in security.waiting() if order.place is Place.REOPENING and order.sign != sign)
    prices = ((order.ranked or order.terms.limit or price, order) for order in chain(security.book(-sign), queued))
    in_the_way = sum(order.leaves for at, order in prices if sign * at <= sign * price)
    return min(MAX_SHARES, in_the_way + _LOTS * security.round_lot)


def _beyond(collars: Collars, sign: int, extensions: int) -> int:
    """The middle of the prices that the last of these extensions lets in."""
    collar = collars.upper if sign > 0 else collars.lower
    step = collar - collars.reference
    return EQUITY_TICKS.floor(into_range(collar + step * extensions - step // 2))
