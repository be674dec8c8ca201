"""IPO Auctions: their timing (Rule 11.23(d)(1)(A)) and their orders (Rule 11.23(a)(8))."""

from msgspec.structs import replace

from engine.commands import AnnounceIpo
from engine.state.ledger import Ledger
from engine.state.security import Security
from engine.values.dice import Dice
from engine.values.listing import Listing, SecurityType
from engine.values.reasons import Reason, Refusal
from engine.values.rules import ROUND_LOT, Edition
from engine.values.schedule import MINUTE, SECOND
from engine.values.terms import Routing, Terms, TimeInForce


def listing(edition: Edition, ipo: AnnounceIpo) -> Listing:
    """A new company is in no index, and a new issue has no average price to give it a smaller round lot."""
    tier, round_lot = ipo.tier, ipo.round_lot or (ROUND_LOT if edition.tiers_by_the_plan else None)
    if tier is None:
        tier = 2 if edition.tiers_by_the_plan and ipo.kind is SecurityType.STOCK else 1
    listed = Listing(ipo.symbol, ipo.issue_price, ipo.kind, tier=tier, round_lot=round_lot, leverage=ipo.leverage)
    return replace(listed, volume=ipo.volume, volatility=ipo.volatility, spread=ipo.spread)


def auction_time(ledger: Ledger, ipo: AnnounceIpo, start: int) -> int:
    """When an IPO whose Quote-Only Period begins at `start` is auctioned. Raises if it cannot be."""
    day, rules = ledger.day, ledger.rules
    longest = 30 if rules.edition.refined_ipo else 15
    if ipo.period is not None and not 15 * MINUTE <= ipo.period <= longest * MINUTE:
        allowed = "15 to 30" if rules.edition.refined_ipo else "15"
        raise Refusal(f"under the {rules.edition} rules the Quote-Only Period is {allowed} minutes")
    dice, tail = Dice(rules.seed, f"ipo/{ipo.symbol}/{start}"), rules.ipo_random_tail
    if ipo.auction_at is not None:
        at = ipo.auction_at
    elif ipo.kind is SecurityType.ETP and rules.edition.refined_ipo and start < day.open and ipo.period is None:
        at = day.open + (dice.between(0, tail // SECOND) * SECOND if rules.edition.random_etp_ipo else 0)
    else:
        at = start + (ipo.period or rules.ipo_quote_only) + min(dice.between(1, max(1, tail // SECOND)) * SECOND, tail)
    if at <= start:
        raise Refusal(f"the auction must come after the Quote-Only Period starts, at {day.clock(start)}")
    if not day.open <= at < day.close:
        hours = f"{day.clock(day.open)} and {day.clock(day.close)}"
        raise Refusal(f"an IPO Auction runs between {hours}; this one would be at {day.clock(at)}")
    return at


def is_corporate(ledger: Ledger, security: Security) -> bool:
    """Whether the 2016 order handling applies now."""
    corporate = security.status.awaits_ipo and security.listing.kind is SecurityType.STOCK
    return corporate and ledger.rules.edition.refined_ipo


def corporate_terms(ledger: Ledger, terms: Terms) -> Terms:
    """Reject (A), convert (B) or ignore (C) the instructions that a corporate IPO does not take."""
    handling = terms.handling
    time_in_force = handling.time_in_force
    rejected = {
        "stop orders": handling.stop_price is not None,
        "pegged orders": handling.peg is not None,
        "minimum quantity orders": handling.min_shares > 0,
        "discretionary orders": handling.discretion > 0,
        "on-close orders": time_in_force is TimeInForce.ON_CLOSE,
        "FOK orders": time_in_force is TimeInForce.FOK,
        "GTD orders that expire before the close": (handling.expires_at or ledger.day.close) < ledger.day.close,
    }
    for name, applies in rejected.items():
        if applies:
            raise Refusal(f"a corporate IPO takes no {name}", Reason.ADMINISTRATIVE)
    if time_in_force is TimeInForce.IOC:
        time_in_force = TimeInForce.ON_OPEN
    elif time_in_force is TimeInForce.RHO and not handling.is_market:
        time_in_force = TimeInForce.DAY
    converted = replace(
        handling,
        time_in_force=time_in_force,
        routing=Routing.BOOK_ONLY,
        skips_last_look=False,
        attribution="",
        iso=False,
        max_remove_percent=0,
        display_range=0,
    )
    return replace(terms, handling=converted)
