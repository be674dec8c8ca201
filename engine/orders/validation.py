"""The checks on an order that do not depend on the time or the book."""

from functools import lru_cache

from engine.state.security import Security
from engine.values.prices import CENT, DOLLAR, MAX_PRICE, MIN_PRICE, Ticks, dollars
from engine.values.reasons import Reason, Refusal
from engine.values.rules import MAX_SHARES
from engine.values.terms import MIDPOINT_PEGS, Handling, OrderType, Peg, Routing, Side, Terms, TimeInForce


def check_terms(security: Security, terms: Terms) -> None:
    if not 0 < terms.shares <= MAX_SHARES:
        reason = Reason.TOO_LARGE if terms.shares > 0 else Reason.INVALID
        raise Refusal(f"the size must be from 1 to {MAX_SHARES} shares", reason)
    handling = terms.handling
    if fault := _fault(handling, terms.limit is not None, security.option, security.round_lot):
        raise Refusal(fault)
    limit, ticks = terms.limit, security.entry_ticks
    if limit is not None and (limit % ticks.large or not MIN_PRICE <= limit <= MAX_PRICE):
        check_price("price", limit, ticks)
    if handling.stop_price is not None:
        check_price("stop price", handling.stop_price, ticks)
    if handling.peg_offset and not handling.hidden and (handling.peg_offset > 0) == (terms.side is Side.BUY):
        raise Refusal("a displayed peg cannot have an aggressive offset")
    if security.option and terms.side not in (Side.BUY, Side.SELL):
        raise Refusal("an option is bought or sold, not sold short")


def check_price(name: str, price: int, ticks: Ticks | None = None) -> None:
    if not MIN_PRICE <= price <= MAX_PRICE:
        raise Refusal(f"the {name} must be from {dollars(MIN_PRICE)} to {dollars(MAX_PRICE)}")
    if ticks is not None and price % ticks.at(price):
        raise Refusal(f"the {name} {dollars(price)} is off the tick of {dollars(ticks.at(price))}")


@lru_cache(maxsize=4096)
def _fault(h: Handling, priced: bool, option: bool, round_lot: int) -> str | None:
    """The first combination of instructions that the exchange refuses."""
    kind, time_in_force, peg = h.order_type, h.time_in_force, h.peg
    limit, stop = kind is OrderType.LIMIT, kind in (OrderType.STOP, OrderType.STOP_LIMIT)
    market_maker = peg is Peg.MARKET_MAKER
    faults = (
        (h.is_market and priced, "a market or stop order cannot have a price"),
        (not priced and (limit or kind is OrderType.STOP_LIMIT), "a limit order needs a price"),
        (stop and h.stop_price is None, "a stop order needs a stop price"),
        (not stop and h.stop_price is not None, "only a stop order has a stop price"),
        (stop and not (h.regular_session_only or h.overnight), "a stop order must be Day or RHO"),
        (kind is OrderType.PEGGED and peg is None, "a pegged order needs a peg instruction"),
        (kind is not OrderType.PEGGED and peg is not None, "a peg instruction needs a pegged order type"),
        (
            time_in_force is TimeInForce.GTD and h.expires_at is None and h.expires_on is None,
            "a GTD order needs an expiry time",
        ),
        (h.late and not (limit and h.auction_only), "only an on-open or on-close limit order can be late"),
        (h.auction_only and peg is not None, "an on-open or on-close order cannot be pegged"),
        (h.auction_only and h.discretion, "an on-open or on-close order cannot have discretion"),
        (
            h.market_close and not (kind is OrderType.MARKET and time_in_force is TimeInForce.ON_CLOSE),
            "a Cboe Market Close order must be a market on-close order",
        ),
        (h.market_close and h.expires_at is not None, "a Cboe Market Close order cannot have an expiry time"),
        (h.iso and not limit, "an intermarket sweep must be a limit order"),
        (h.post_only and h.is_market, "a market order cannot be Post Only"),
        (h.post_only and h.immediate, "a Post Only order cannot be IOC or FOK"),
        (h.post_only and h.minimum, "a Post Only order cannot have a minimum quantity"),
        (not 0 <= h.max_remove_percent <= 100, "the Maximum Remove Percentage must be from 0 to 100"),
        (
            h.max_remove_percent and h.routing is not Routing.PARTIAL_POST_ONLY,
            "a Maximum Remove Percentage needs Partial Post Only",
        ),
        (
            h.skips_last_look and not (h.routable and h.immediate),
            "only a routable IOC can skip the last look",
        ),
        (not 0 <= h.max_floor <= MAX_SHARES, f"the Max Floor must be from 0 to {MAX_SHARES}"),
        (h.max_floor and h.hidden, "a non-displayed order cannot have a Max Floor"),
        (
            h.display_range and (h.display_range % round_lot or not 0 < h.display_range < h.max_floor),
            "the display range must be round lots, below the Max Floor",
        ),
        (not 0 <= h.min_shares <= MAX_SHARES, f"the minimum quantity must be from 0 to {MAX_SHARES}"),
        (
            h.discretion % CENT or not 0 <= h.discretion < 100 * DOLLAR,
            "discretion must be whole cents, up to 99.99",
        ),
        (h.discretion and (h.immediate or h.post_only), "discretion cannot go with IOC, FOK or Post Only"),
        (h.discretion and (h.hidden or not limit), "discretion needs a displayed limit order"),
        (h.peg_offset and peg not in (Peg.PRIMARY, Peg.MARKET), "only a primary or market peg has an offset"),
        (abs(h.peg_offset) > MAX_PRICE, "the peg offset is too large"),
        (not h.hidden and peg in MIDPOINT_PEGS, "a midpoint peg cannot be displayed"),
        (not h.hidden and peg in (Peg.MARKET, Peg.SUPPLEMENTAL), "only a primary peg can be displayed"),
        (peg is Peg.SUPPLEMENTAL and h.immediate, "a supplemental peg cannot be IOC or FOK"),
        (market_maker and h.routing is not Routing.POST_ONLY, "a market maker peg must be Post Only"),
        (market_maker and h.hidden, "a market maker peg must be displayed"),
        (market_maker and not (h.regular_session_only or h.overnight), "a market maker peg must be Day or RHO"),
        (h.swaps and not h.hidden, "a Non-Displayed Swap order must be non-displayed"),
        (h.swaps and h.routing is not Routing.BOOK_ONLY, "a Non-Displayed Swap order must be book only"),
        (h.swaps and peg is Peg.SUPPLEMENTAL, "a supplemental peg cannot be a Non-Displayed Swap order"),
        (option and peg is not None, "an options series takes no pegged orders"),
        (option and h.hidden, "an options series takes no hidden orders"),
    )
    return next((text for faulty, text in faults if faulty), None)
