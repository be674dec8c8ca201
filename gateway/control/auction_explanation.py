"""An auction in words. Everything here is read from the record that prices and allocates it."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from bzxsim import api
from bzxsim.prices import to_decimal
from bzxsim.wire.ids import order_id_text
from engine import events as e
from engine.values.auction_kinds import PROFILES, AuctionKind
from engine.values.clearing import BenchmarkSource, Clearing, Decider, Excluded, Interest
from engine.values.listing import SecurityType
from engine.values.prices import dollars
from engine.values.priority import NON_DISPLAYED, RESERVE
from engine.values.rules import Edition, Rules
from engine.view import SymbolView
from feeds.slices import Sliced, each, parts
from gateway.control.views import clock, halt_collars, price, word

_SOURCES = {
    BenchmarkSource.ZBBO: "the midpoint of our best bid and offer",
    BenchmarkSource.NBBO: "the midpoint of the NBBO, as our own quote lacks a side",
    BenchmarkSource.LAST_SALE: "the Final Last Sale Eligible Trade",
    BenchmarkSource.ISSUE_PRICE: "the issue price",
}
_SOURCES_Y2026 = _SOURCES | {BenchmarkSource.NBBO: "the midpoint of the Valid NBBO"}
_CLOSES = (AuctionKind.CLOSING, AuctionKind.VOLATILITY_CLOSING)
_STOPPAGES = ("pause", "breaker")
_CLASSES = {NON_DISPLAYED: "non-displayed shares", RESERVE: "reserve shares"}


def explain(
    rules: Rules,
    security: SymbolView,
    clearing: Clearing,
    done: bool,
    updates: Iterable[e.AuctionUpdate],
    limit: int | None,
) -> Sliced[api.Auction]:
    figures, collar = clearing.figures, clearing.collar
    history = _halt_history(rules, security.notices, clearing, done)
    close = _official_close(rules.edition, security, clearing) if done else ()
    answer = api.Auction(
        symbol=security.name,
        kind=word(clearing.kind),
        status="done" if done else "coming",
        at=clock(clearing.at),
        reference_price=to_decimal(figures.reference_price),
        buy_shares=figures.buy_shares,
        sell_shares=figures.sell_shares,
        indicative_price=price(figures.indicative_price or None),
        auction_only_price=price(figures.auction_only_price or None),
        collar=None if collar is None else api.Collar(*map(to_decimal, collar)),
        tie_breaker=api.TieBreaker(to_decimal(clearing.tie_breaker.price), word(clearing.tie_breaker.source)),
        price=to_decimal(clearing.price),
        shares=clearing.shares,
        decided_by=word(clearing.decider),
        rule=_rule(rules.edition, PROFILES[clearing.kind].paragraph),
        explanation=[*history, *_sentences(clearing, rules.edition, done), *close],
        levels=[],
        orders=[],
        updates=[
            api.Indication(
                clock(u.time), price(u.figures.indicative_price or None), u.figures.buy_shares, u.figures.sell_shares
            )
            for u in updates
        ],
        halt_collars=halt_collars(clearing.collars),
    )
    answer.levels = yield from each(_level, clearing.levels)
    answer.orders = yield from _allocations(clearing, limit)
    return answer


def _level(level: tuple[int, int, int]) -> api.Level:
    at, buys, sells = level
    return api.Level(to_decimal(at), buys, sells, min(buys, sells))


def _rule(edition: Edition, paragraph: str) -> str:
    """Cite a paragraph. The text of 2026 was not to be had, so only its top-level paragraphs are cited."""
    return f"Rule 11.23{paragraph[:3] if edition is Edition.Y2026 else paragraph}"


def _halt_history(rules: Rules, notices: Sequence[e.Notice], clearing: Clearing, done: bool) -> list[str]:
    """Why trading stopped, and each change of plan since."""
    if not PROFILES[clearing.kind].reopens:
        return []
    chosen: list[e.Notice] = []
    for notice in reversed(notices):
        if done and not chosen and notice.time >= clearing.at != notice.auction_at:
            continue  # it is about a later halt
        # What led to a Quote-Only Period is announced at the instant that it is scheduled.
        if chosen and chosen[-1].reason == "scheduled" and not _leads_to(notice, chosen[-1]):
            break
        chosen.append(notice)
        if notice.reason in _STOPPAGES:
            break
    wanted = rules.luld or rules.edition.collared_halt_auction or any(n.reason in _STOPPAGES for n in chosen)
    return [f"{clock(notice.time)[:8]}: {notice.text}." for notice in reversed(chosen) if wanted]


def _leads_to(notice: e.Notice, scheduled: e.Notice) -> bool:
    gave_way = notice.reason not in ("scheduled", "run_now") and notice.auction_at == scheduled.auction_at
    return notice.time == scheduled.time and (notice.reason in _STOPPAGES or gave_way)


def _sentences(clearing: Clearing, edition: Edition, done: bool) -> Iterator[str]:
    profile, tie, at = PROFILES[clearing.kind], clearing.tie_breaker, dollars(clearing.price)
    source = (_SOURCES_Y2026 if edition.valid_nbbo else _SOURCES)[tie.source]
    if edition.valid_nbbo and tie.source is BenchmarkSource.LAST_SALE and not profile.reopens:
        source += ", as there is no Valid NBBO"
    definition = profile.paragraph if profile.reopens else "(a)(23)"
    yield f"The tie breaker is {dollars(tie.price)}: {source} ({_rule(edition, definition)})."
    yield _collar(clearing, edition)
    yield f"{_decision(clearing, edition)} ({_rule(edition, profile.paragraph)})."
    if clearing.shares:
        _, buys, sells = next(level for level in clearing.levels if level[0] == clearing.price)
        left = f"{abs(buys - sells):,} shares to {'buy' if buys > sells else 'sell'}" if buys != sells else "nothing"
        yield f"{clearing.shares:,} shares {'traded' if done else 'would trade'} at {at}, leaving {left} at that price."
    if not done and (obstacle := _obstacle(clearing)):
        yield f"As things stand it would be extended instead, and a collar widened, because {obstacle}."


def _collar(clearing: Clearing, edition: Edition) -> str:
    if clearing.collar is None:
        return f"This {PROFILES[clearing.kind].name} has no collar."
    span = f"from {dollars(clearing.collar[0])} to {dollars(clearing.collar[1])}"
    if (collars := clearing.collars) is None:
        return f"The collar runs {span} ({_rule(edition, '(a)(6)')})."
    widened = f", and {collars.extensions} extension{'s' * (collars.extensions > 1)}" if collars.extensions else ""
    basis = f"the Halt Auction Reference Price of {dollars(collars.reference)}{widened}"
    return f"The collars run {span}, given {basis} ({_rule(edition, '(d)')})."


def _decision(clearing: Clearing, edition: Edition) -> str:
    at, within = dollars(clearing.price), "" if clearing.collar is None else " in the collar"
    lacking = "A limit order from each side must take part, and here it does not"
    lacking = lacking if edition.needs_limit_orders_on_both_sides else "There is no limit order to set a price"
    default = (_SOURCES_Y2026 if edition.valid_nbbo else _SOURCES)[clearing.default.source]
    if clearing.collars is not None and clearing.default.price != clearing.tie_breaker.price:
        default += ", brought within the collars"
    several, nearest = f"Several prices{within} match the most shares", f"{at} is the nearest to the tie breaker"
    if edition.least_imbalance_step:
        nearest = f"of those that leave the least imbalance, {nearest}"
    unmoved = "issue price" if clearing.kind is AuctionKind.IPO else "last sale"
    return {
        Decider.GREATEST_VOLUME: f"More shares match at {at} than at any other price{within}",
        Decider.TIE_BREAKER: f"{several}; {nearest}",
        Decider.LEAST_IMBALANCE: f"{several}; {at} leaves less imbalance than any that is nearer to the tie breaker",
        Decider.COLLAR: f"With no collar the price would be {dollars(clearing.figures.indicative_price)}; "
        f"{at} is the best price inside it",
        Decider.DEFAULT_PRICE: f"{lacking}, so the price is the default, {at}: {default}",
        Decider.NO_MATCH: f"No shares match at a price that the rule allows, so the price is the {unmoved}, {at}",
    }[clearing.decider]


def _obstacle(clearing: Clearing) -> str | None:
    """What keeps a collared Halt Auction from running."""
    if (collars := clearing.collars) is None:
        return None
    indicative = clearing.figures.indicative_price
    if indicative and not collars.lower <= indicative <= collars.upper:
        return f"the Indicative Price of {dollars(indicative)} is outside the collars"
    unmatched = any(part.price is None and part.filled < part.shares for part in (*clearing.buys, *clearing.sells))
    return "market orders would be left unmatched" if unmatched else None


def _official_close(edition: Edition, security: SymbolView, clearing: Clearing) -> Iterator[str]:
    etp, close = security.listing.kind is SecurityType.ETP, security.official_prices[1]
    if edition.closing_minutes and etp and clearing.kind in _CLOSES and clearing.shares < security.round_lot and close:
        yield (
            f"This ETP's auction traded less than a round lot, so its official close is {dollars(close)}: the last "
            "round-lot sale from the closing cutoff on, or else the time-weighted NBBO midpoint, or else the last sale."
        )


def _allocations(clearing: Clearing, limit: int | None) -> Sliced[list[api.Allocation]]:
    """Each side in its order of allocation, then the orders that take no part."""
    listed = []
    for sign, interests in ((1, clearing.buys), (-1, clearing.sells)):
        by_order: dict[int, list[Interest]] = {}
        for some in parts(interests):
            yield
            for interest in some:
                if interest.order_id in by_order or limit is None or len(by_order) < limit:
                    by_order.setdefault(interest.order_id, []).append(interest)
        listed += yield from each(partial(_allocation, clearing, sign), list(by_order.values()))
    return listed + (yield from each(_exclusion, clearing.excluded[:limit]))


def _allocation(clearing: Clearing, sign: int, own: list[Interest]) -> api.Allocation:
    shares, filled = sum(part.shares for part in own), sum(part.filled for part in own)
    outcome = "filled" if filled == shares else "part_filled" if filled else "left_out"
    order = order_id_text(own[0].order_id), own[0].client_order_id, word("buy" if sign > 0 else "sell")
    return api.Allocation(*order, price(own[0].price), shares, filled, word(outcome), _why(clearing, sign, own))


def _exclusion(order: Excluded) -> api.Allocation:
    names = order_id_text(order.order_id), order.client_order_id, word("buy" if order.buy else "sell")
    return api.Allocation(*names, None, order.shares, 0, "left_out", f"a {order.kind} takes no part in an auction")


def _why(clearing: Clearing, sign: int, own: list[Interest]) -> str:
    level = own[0].price
    short = next((part for part in own if part.filled < part.shares), None)
    if not clearing.shares:
        return "nothing matched"
    if short is None:
        if level is None:
            return "market orders come first"
        return (
            "priced at the auction price, and reached in time"
            if level == clearing.price
            else "priced through the auction price"
        )
    if level is not None and sign * level < sign * clearing.price:
        return f"its price is {'below' if sign > 0 else 'above'} the auction price"
    if any(part.filled for part in own) and not (short.filled == 0 and short.priority_class == RESERVE):
        return "the other side ran out"
    if level is None:
        return "earlier market orders used up the other side"
    if short.priority_class in _CLASSES and not PROFILES[clearing.kind].plain_time_priority:
        return f"{_CLASSES[short.priority_class]} rank behind displayed ones, and the other side ran out"
    return "market, better-priced or earlier orders used up the other side"
