"""What either background market must see to: which symbols it trades, and the openings of those listed elsewhere."""

from collections.abc import Sequence

from engine.events import TradingState
from engine.values.schedule import TradingSession
from engine.view import MarketView, SymbolView


def outside_the_list(market: MarketView, listed: Sequence[str], most: int) -> list[str]:
    """The symbols that have had a Quote-Only Period today, and those that were added for the background market."""
    others = sorted(market.reopened.difference(listed))
    return list(dict.fromkeys(others[: len(listed) or 1] + market.background_symbols(most)))


def lacks_its_listing_market(market: MarketView, security: SymbolView) -> bool:
    """Whether the symbol's opening, reopening or first bands wait for a trade and a quote elsewhere."""
    if security.awaits_listing_market:
        return True
    unbanded = market.rules.luld and security.listing.tier > 0 and security.bands is None
    return unbanded and security.state is TradingState.TRADING and security.session is TradingSession.REGULAR
