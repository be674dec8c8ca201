"""The lifelike market as a flow."""

from engine.values.reasons import Refusal
from gateway.intake.requests import Script


class LifelikeMarket:
    def news(self, symbol: str, percent: float) -> Script[None]:
        """Move a symbol's fair value. Raises `Refusal` if it is not traded."""
        raise Refusal(f"the background market does not trade {symbol}")
        yield
