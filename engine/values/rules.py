"""The editions of Rule 11.23, and the figures that the rules leave to the exchange."""

from enum import IntEnum

from msgspec import Struct

from engine.values.prices import DOLLAR
from engine.values.schedule import MINUTE, SECOND

ROUND_LOT = 100
MAX_SHARES = 999_999

_ROUND_LOTS = ((250 * DOLLAR, ROUND_LOT), (1000 * DOLLAR, 40), (10_000 * DOLLAR, 10))


class Edition(IntEnum):
    """A year's rules, which include the earlier ones. The engine asks about features, never about years."""

    Y2011 = 2011
    Y2012 = 2012
    Y2014 = 2014
    Y2016 = 2016
    Y2026 = 2026

    @property
    def tiered_collar(self) -> bool:
        return self >= 2012

    @property
    def needs_limit_orders_on_both_sides(self) -> bool:
        return self >= 2012

    @property
    def cancels_market_orders_after_auction(self) -> bool:
        return self >= 2012

    @property
    def publishes_lesser_shares(self) -> bool:
        return self >= 2012

    @property
    def volatility_closing_auction(self) -> bool:
        return self >= 2014

    @property
    def refined_ipo(self) -> bool:
        return self >= 2016

    @property
    def allows_bands(self) -> bool:
        return self >= 2014

    @property
    def first_reference_is_the_close(self) -> bool:
        """With no opening trade, the bands start from the previous close, and not from the opening midpoint."""
        return self >= 2016

    @property
    def doubles_fewer_bands(self) -> bool:
        """Amendment 18 to the Limit Up-Limit Down Plan."""
        return self >= 2026

    @property
    def collared_halt_auction(self) -> bool:
        return self >= 2026

    @property
    def valid_nbbo(self) -> bool:
        """Auctions and late orders go by the NBBO, and our own quote has no special place."""
        return self >= 2026

    @property
    def least_imbalance_step(self) -> bool:
        return self >= 2026

    @property
    def closing_minutes(self) -> bool:
        """Late LOC orders, an Update each second in the last minute, and the official close of ETPs."""
        return self >= 2026

    @property
    def midpoint_opening(self) -> bool:
        """Symbols that are listed elsewhere open at the NBBO's midpoint (Rule 11.24)."""
        return self >= 2026

    @property
    def market_close(self) -> bool:
        """Cboe Market Close (Rule 11.28)."""
        return self >= 2026

    @property
    def long_day(self) -> bool:
        return self >= 2026

    @property
    def ignores_odd_lots(self) -> bool:
        """An odd lot sets no last sale, and is no part of the NBBO."""
        return self >= 2026

    @property
    def halt_replaces_timed_stops(self) -> bool:
        return self >= 2026

    @property
    def follows_the_reopening_elsewhere(self) -> bool:
        """From a resumption on, the listing market's prints count, and our quote from before the halt does not."""
        return self >= 2026

    @property
    def takes_nothing_after_level_3(self) -> bool:
        return self >= 2026

    @property
    def autofills_after_auctions(self) -> bool:
        """An outside party is counted on to fill what an auction leaves of an autofilled market order."""
        return self >= 2026

    @property
    def tiers_by_the_plan(self) -> bool:
        """A new company is in Tier 2, a new issue's round lot is 100, and all but Tier 1 has the wider distances."""
        return self >= 2026

    @property
    def random_etp_ipo(self) -> bool:
        return self >= 2026

    @property
    def routes_market_orders_at_bands(self) -> bool:
        return self >= 2026

    def round_lot(self, price: int) -> int:
        by_price = next((shares for highest, shares in _ROUND_LOTS if price <= highest), 1)
        return by_price if self >= 2026 else ROUND_LOT


class Rules(Struct, frozen=True):
    """Durations are in microseconds, fees in $0.0001 a share."""

    edition: Edition = Edition.Y2016
    seed: int = 0
    update_interval: int = 5 * SECOND
    halt_quote_only: int = 5 * MINUTE
    ipo_quote_only: int = 15 * MINUTE
    ipo_random_tail: int = 30 * SECOND
    extension: int = 5 * MINUTE
    price_move_window: int = 15 * SECOND
    remove_fee: int = 30
    add_rebate: int = 25
    luld: bool = False  # limit up-limit down bands and pauses
    marks_fills: bool = False  # they say which auction they came from, and whether the order set or joined the NBBO
