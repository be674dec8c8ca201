"""The collars of the Halt Auction under the 2026 rules (Rule 11.23(d)(2)(C))."""

from msgspec.structs import replace

from engine.matching.outside_fills import awaits_autofill
from engine.state.ledger import Ledger
from engine.values.bands import Bands
from engine.values.clearing import Clearing, Collars
from engine.values.prices import CENT, DOLLAR, EQUITY_TICKS, MIN_PRICE, into_range


def after_a_pause(bands: Bands) -> Collars:
    """The collars after a Trading Pause: one step beyond the band that caused it, and the other band."""
    lower, upper = bands.lower or MIN_PRICE, bands.upper
    return _moved(Collars(upper if bands.limit > 0 else lower, lower, upper), bands.limit)


def around(last_sale: int) -> Collars:
    return _moved(_moved(Collars(last_sale, last_sale, last_sale), 1), -1)


def widened(collars: Collars, sign: int) -> Collars:
    return replace(_moved(collars, sign), extensions=collars.extensions + 1)


def _moved(collars: Collars, sign: int) -> Collars:
    step = 20 * 15 * CENT if collars.reference <= 3 * DOLLAR else collars.reference  # in twentieths, to round only once
    moved = into_range(EQUITY_TICKS.nearest(20 * (collars.upper if sign > 0 else collars.lower) + sign * step, 20))
    return replace(collars, upper=moved) if sign > 0 else replace(collars, lower=moved)


def unmatched_market_orders(ledger: Ledger, clearing: Clearing) -> int:
    """The side on which market orders would be left: +1 for buys, -1 for sells, else 0."""
    for sign, side in ((1, clearing.buys), (-1, clearing.sells)):
        left = (each.order_id for each in side if each.price is None and each.filled < each.shares)
        if not all(awaits_autofill(ledger, ledger.orders[order_id]) for order_id in left):
            return sign
    return 0


def passed(collars: Collars, indicative_price: int) -> int:
    """The collar that the Indicative Price is beyond: +1 for the upper, -1 for the lower, else 0."""
    return (indicative_price > collars.upper) - (0 < indicative_price < collars.lower)
