"""Names for what an order is and what it meets, so that their pairs can be counted."""

import itertools
from functools import lru_cache

from engine import commands as c
from engine import events as e
from engine.values.auction_kinds import PROFILES
from engine.values.prices import DOLLAR, MAX_PRICE
from engine.values.reasons import Reason
from engine.values.rules import Edition
from engine.values.terms import OrderType, Peg, Routing, Side, Sliding, StartSession, TimeInForce

FLAGS = ("late", "iso", "hidden", "max_floor", "minimum", "discretion", "prevention", "autofill", "overnight")
TRAITS = (
    *(f"{kind.__name__}.{value}" for kind in (Side, OrderType, TimeInForce, Sliding, Routing, Peg) for value in kind),
    *FLAGS,
)
AUCTIONS = [f"{kind} auction" for kind in PROFILES]
CIRCUMSTANCES = (
    *(f"edition {edition}" for edition in Edition if edition < Edition.Y2026),
    *AUCTIONS,
    *("before the open", "regular hours", "after the close", "after a cutoff", "moved", "suspended", "extended"),
    *("halted", "quote_only", "restricted", "replaced", "next day"),
    *("away locked", "away crossed", "away one-sided", "away sized", "away moved"),
    *("stock", "etp", "option", "unlisted", "IPO", "near $1.00", "lowest prices", "highest prices"),
)

AUCTION_ORDERS = ["TimeInForce.on_open", "TimeInForce.on_close", "late"]
# No two of one group hold together.
EXCLUSIVE = (
    [f"edition {edition}" for edition in Edition],
    ["before the open", "regular hours", "after the close"],
    ["halted", "quote_only"],
    ["away locked", "away crossed", "away one-sided"],
    ["stock", "etp", "option"],
    [*AUCTIONS, "extended", "away moved", "replaced"],
    ["near $1.00", "lowest prices", "highest prices", "unlisted"],  # only because no listing here is two of them
)
# Nothing on the left meets anything on the right.
APART = (
    (["option"], [*(f"Peg.{peg}" for peg in Peg), "OrderType.pegged", "hidden", "Side.short", "Side.short_exempt"]),
    (["option"], ["restricted", "near $1.00", "lowest prices", "highest prices"]),
    (["option", "unlisted"], [*AUCTION_ORDERS, *AUCTIONS, "quote_only", "extended", "moved", "suspended", "IPO"]),
    (["etp"], ["unlisted"]),
    (["TimeInForce.fok"], [*AUCTIONS, "extended", "halted", "quote_only", "replaced", "away moved"]),
    (["TimeInForce.on_open"], ["closing auction", "volatility_closing auction", "after the close"]),
    (["volatility_closing auction"], ["edition 2011", "edition 2012"]),
    (["after the close"], ["after a cutoff", "opening auction"]),
    (["before the open"], ["closing auction", "volatility_closing auction"]),
    (["halted"], ["extended", "halt auction", "ipo auction", "volatility_closing auction"]),
    (["IPO"], ["opening auction"]),
    (["ipo auction"], ["moved", "suspended"]),  # those name the open or the close, and an IPO's own auction is next
)

# Today's rules. Each of these circumstances meets every trait that it can.
Y2026_FLAGS = ("cancel_on_halt", "market_close", "post_market", "detailed")
Y2026_CIRCUMSTANCES = ("edition 2026", "bands", "bands moved", "limit state", "straddle", "paused", "collared")
# These are rarer, and have only to happen.
Y2026_HAPPENINGS = (
    *("pause", "declared pause", "notice collar", "notice market_orders", "notice late", "notice breaker"),
    *("early reopening", "limit state ended", "re-priced to a band", "cancelled at a band", "market order posted"),
    *("waited for its session", "midpoint_open fill", "market_close fill", "market_close auction", "corrected"),
)


@lru_cache(maxsize=256)
def traits(side, handling):
    values = side, handling.order_type, handling.time_in_force, handling.sliding, handling.routing, handling.peg
    named = [f"{type(value).__name__}.{value}" for value in values if value]
    named.append(f"Start.{handling.starts}")
    return (*named, *(flag for flag in FLAGS + Y2026_FLAGS if getattr(handling, flag)))


def circumstances(model, symbol, now):
    timeline, bid, offer, close = symbol.timeline, symbol.away[1], symbol.away[-1], symbol.listing.previous_close
    both = bid is not None and offer is not None
    holds = {
        f"edition {model.rules.edition}": True,
        str(symbol.listing.kind): True,
        str(timeline.state): not timeline.trading,
        "before the open": not timeline.opened,
        "regular hours": timeline.regular,
        "after the close": timeline.closed,
        "after a cutoff": timeline.opening_cutoff <= now < timeline.open_at
        or timeline.closing_cutoff <= now < timeline.close_at,
        "moved": (timeline.open_at, timeline.close_at) != (model.day.open, model.day.close),
        "suspended": timeline.suspended,
        "restricted": symbol.restricted,
        "away locked": both and bid == offer,
        "away crossed": both and bid > offer,
        "away one-sided": (bid is None) != (offer is None),
        "away sized": any(symbol.away_shares.values()),
        "unlisted": not symbol.listing.listed,
        "IPO": timeline.ipo,
        "near $1.00": abs(close - DOLLAR) < DOLLAR // 10,
        "lowest prices": close < 10,
        "highest prices": close > MAX_PRICE - DOLLAR,
        "bands": symbol.bands,
        "limit state": symbol.bands and symbol.bands.limit,
        "straddle": symbol.bands and not symbol.bands.limit and symbol.straddled(),
        "paused": symbol.paused_by,
        "collared": timeline.collars,
    }
    return [name for name, held in holds.items() if held]


def happenings(command, events):
    """The circumstances that last for one command."""
    for event in events:
        match event:
            case e.AuctionSummary():
                yield f"{event.kind} auction"
            case e.Notice() if event.extended_by:
                yield "extended"
    yield from _y2026_happenings(command, events)
    if isinstance(command, c.SetAwayQuote):
        yield "away moved"


def _y2026_happenings(command, events):
    for event in events:
        match event:
            case e.Notice(reason="pause"):
                yield "declared pause" if isinstance(command, c.Pause) else "pause"
            case e.Notice(reason="collar" | "market_orders" | "late" | "breaker"):
                if event.collars or event.reason in ("late", "breaker"):
                    yield f"notice {event.reason}"
            case e.BandsChanged() if event.bands and not event.bands.limit:
                yield "bands moved"
            case e.Restated(why=e.Restatement.BANDED):
                yield "re-priced to a band"
            case e.Cancelled(reason=Reason.LIMIT_UP_LIMIT_DOWN):
                yield "cancelled at a band"
            case e.Accepted(waiting=True):
                yield "waited for its session"
            case e.Accepted() if event.terms.handling.is_market and event.displayed:
                yield "market order posted"
            case e.Executed(liquidity=e.Liquidity.MIDPOINT_OPEN | e.Liquidity.MARKET_CLOSE):
                yield f"{event.liquidity} fill"
            case e.TradeAmended():
                yield "corrected"


def endings(around, reopen_at, events):
    """What the events have cut short, given the circumstances before them and the time set for a reopening."""
    for event in events:
        if isinstance(event, e.AuctionSummary) and event.kind == "halt" and event.time < (reopen_at or 0):
            if not any(isinstance(x, e.Notice) for x in events):
                yield "early reopening"
        elif isinstance(event, e.BandsChanged) and event.bands and "limit state" in around:
            yield "limit state ended"


def pairs(orders, around):
    present = {trait for terms in orders for trait in traits(terms.side, terms.handling)}
    return itertools.product(present, around)


def possible_pairs():
    """Each trait with each circumstance, and circumstances with each other, less those that cannot meet."""
    pairs = [*itertools.product(TRAITS, CIRCUMSTANCES), *itertools.combinations(sorted(CIRCUMSTANCES), 2)]
    apart = {frozenset(pair) for group in EXCLUSIVE for pair in itertools.combinations(group, 2)}
    apart |= {frozenset(pair) for groups in APART for pair in itertools.product(*groups)}
    return [pair for pair in pairs if frozenset(pair) not in apart]


def y2026_pairs():
    traits = (*TRAITS, *Y2026_FLAGS, *(f"Start.{start}" for start in StartSession))
    apart = {
        *itertools.product(["TimeInForce.fok"], ["paused", "collared"]),
        # These live for minutes, at the ends of regular hours.
        *itertools.product(["TimeInForce.on_open", "late"], set(Y2026_CIRCUMSTANCES) - {"edition 2026"}),
        ("market_close", "collared"),
    }
    return [pair for pair in itertools.product(traits, Y2026_CIRCUMSTANCES) if pair not in apart]
