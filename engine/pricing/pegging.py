"""The price of each kind of pegged order (Rule 11.9(c)(8), (9), (16), (19))."""

from collections.abc import Hashable

from engine.state import tape
from engine.state.ledger import Ledger
from engine.state.order import Order
from engine.state.security import Security
from engine.values.bands import narrow_hours
from engine.values.prices import DOLLAR, MAX_PRICE, dollars, is_in_range, less_aggressive, midpoint
from engine.values.reasons import Reason, Refusal
from engine.values.terms import MIDPOINT_PEGS, Peg

# A market maker peg's distances, in tenths of a percent.
_DEFINED_LIMIT_BEYOND = 15
_TOO_CLOSE = 40


def pegged_price(ledger: Ledger, security: Security, order: Order) -> int | None:
    """A peg's price, or None while it has nothing to follow. Raises if the order has to be cancelled."""
    handling, sign = order.terms.handling, order.sign
    if handling.peg is Peg.MARKET_MAKER:
        return _market_maker_price(ledger, security, order)
    if handling.peg in MIDPOINT_PEGS:
        price = _midpoint_price(security, order)
    else:
        side = security.sides[-sign if handling.peg is Peg.MARKET else sign]
        price = side.national() if handling.hidden else side.national_unpegged()
        if price is not None:
            price = security.ticks.passive(price + handling.peg_offset, sign)
    if price is None:
        return None
    price = less_aggressive(price, order.terms.limit, sign)
    return price if is_in_range(price) else None


def quotes_followed(ledger: Ledger, security: Security) -> Hashable:
    """All that `pegged_price` and sliding look at, beyond the order itself."""
    bids, asks = security.bids, security.asks
    quotes = bids.away, asks.away, bids.national(), asks.national(), bids.national_unpegged(), asks.national_unpegged()
    last_sale = tape.last_sale(security) if None in quotes[-2:] else None
    return quotes, last_sale, security.status.restricted_days > 0, _in_narrow_hours(ledger), bids.band, asks.band


def _midpoint_price(security: Security, order: Order) -> int | None:
    peg, bid, ask = order.terms.handling.peg, security.bids.national(), security.asks.national()
    if bid is None or ask is None or bid > ask or (bid == ask and peg is Peg.MIDPOINT_UNLESS_LOCKED):
        return None
    if peg is Peg.ALTERNATE_MIDPOINT:
        one_tick_inside = security.ticks.behind(bid if order.sign > 0 else ask, -order.sign)
        return less_aggressive(midpoint(bid, ask), one_tick_inside, order.sign)
    return midpoint(bid, ask)


def _in_narrow_hours(ledger: Ledger) -> bool:
    start, end = narrow_hours(ledger.day)
    return start <= ledger.now < end


def designated_percentage(ledger: Ledger, security: Security, reference: int) -> int:
    listing = security.listing
    if listing.is_tier_1 if ledger.rules.edition.tiers_by_the_plan else listing.tier != 2:
        return 80 if _in_narrow_hours(ledger) else 200
    return 280 if reference >= DOLLAR else 300


def _market_maker_price(ledger: Ledger, security: Security, order: Order) -> int:
    sign = order.sign
    reference = security.sides[sign].national_unpegged() or tape.last_sale(security)
    designated = designated_percentage(ledger, security, reference)
    if order.ranked is not None:
        distance = sign * (reference - order.ranked) * 1000
        if _TOO_CLOSE * reference < distance < (designated + _DEFINED_LIMIT_BEYOND) * reference:
            return order.ranked
    price = security.ticks.passive(reference - sign * (reference * designated // 1000), sign)
    if less_aggressive(price, order.terms.limit, sign) != price or price > MAX_PRICE:
        raise Refusal(f"market maker peg would pass its limit, at {dollars(price)}", Reason.ADMINISTRATIVE)
    return price
