"""The letters and names that both depth feeds use."""

from engine.events import TradingState
from engine.values.auction_kinds import AuctionKind
from engine.values.clearing import AuctionFigures
from engine.values.listing import Series

STATUSES = {TradingState.TRADING: "T", TradingState.HALTED: "H", TradingState.QUOTE_ONLY: "Q"}
QUEUEING, SUSPENDED = "A", "S"
AUCTION_TYPES = {
    AuctionKind.OPENING: "O",
    AuctionKind.CLOSING: "C",
    AuctionKind.HALT: "H",
    AuctionKind.IPO: "I",
    AuctionKind.VOLATILITY_CLOSING: "C",
    AuctionKind.MARKET_CLOSE: "M",
}
MAX_AUCTION_SHARES = 2**32 - 1  # what the binary field holds


def update_figures(figures: AuctionFigures) -> tuple[int, ...]:
    buys, sells = min(figures.buy_shares, MAX_AUCTION_SHARES), min(figures.sell_shares, MAX_AUCTION_SHARES)
    return figures.reference_price, buys, sells, figures.indicative_price, figures.auction_only_price


def osi_symbol(series: Series) -> str:
    """The 21 characters of the Options Symbology Initiative."""
    return f"{series.root:<6}{series.expiry:%y%m%d}{'C' if series.call else 'P'}{series.strike // 10:08d}"
