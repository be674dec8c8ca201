"""Opening and reopening a symbol that is listed elsewhere (Rule 11.24)."""

from engine.auctions import interest
from engine.auctions.crossing import cross
from engine.day import waiting
from engine.events import Liquidity, TradingState
from engine.matching import display, lifecycle
from engine.pricing import bands
from engine.state import tape, timeline
from engine.state.ledger import Ledger
from engine.state.security import ListingMarketWait, Security
from engine.values.clearing import Interest
from engine.values.listing import Venue
from engine.values.priority import Place
from engine.values.schedule import MINUTE, NEVER, SECOND, TradingSession

_OPENING_WAIT = 15 * MINUTE
REOPENING_WAIT = MINUTE
_TRADE_WAIT = SECOND


def opens_at_the_midpoint(ledger: Ledger, security: Security) -> bool:
    return ledger.rules.edition.midpoint_opening and not (security.listing.listed or security.option)


def await_opening(ledger: Ledger, security: Security) -> None:
    """Continuous trading goes on meanwhile. Only RHO orders wait."""
    security.status.awaited = ListingMarketWait(
        ledger.day.open + _OPENING_WAIT, security.listing.listed_on is Venue.NYSE
    )


def resume(ledger: Ledger, security: Security) -> None:
    """End a halt. Orders that have queued in it wait for the listing market's quote."""
    status = security.status
    status.resumes_at = None
    if opens_at_the_midpoint(ledger, security) and waiting.queued_in(security, *_places(security)):
        status.state, status.awaited = (
            TradingState.QUOTE_ONLY,
            ListingMarketWait(ledger.now + REOPENING_WAIT, needs_trade=True),
        )
        tape.publish_status(ledger, security)
    else:
        _open(ledger, security, None, None)


def record_away_print(ledger: Ledger, security: Security, price: int, shares: int) -> None:
    """The first round lot on another market stands for the listing market's opening or reopening trade."""
    status = security.status
    may_open = not security.listing.listed and tape.sets_reference_prices(security, shares)
    sets_bands = may_open and bands.are_due(ledger, security) and (not status.bands or status.awaits_reopening_price)
    if sets_bands:
        status.window = None  # the mean starts at this trade
    if status.state is TradingState.TRADING or ledger.rules.edition.follows_the_reopening_elsewhere:
        tape.record(ledger, security, price, shares, own=False)
    if sets_bands:
        bands.begin(ledger, security, price, reopening=False)
    if may_open and status.awaited is not None and status.awaited.printed is None:
        status.awaited.printed = price
    while security.stops.elected and status.state is not TradingState.TRADING:
        order = lifecycle.take_elected_stop(ledger, security)
        waiting.enqueue(ledger, security, order, Place.REOPENING)
        display.restate_election(ledger, order)


def open_if_ready(ledger: Ledger, security: Security, awaited: ListingMarketWait) -> None:
    """Open if the listing market has, or if it has been waited for long enough."""
    if _is_quoted(ledger, security):
        if awaited.quoted_at is None:
            awaited.quoted_at = ledger.now
        if not awaited.needs_trade or awaited.printed is not None or ledger.now >= awaited.quoted_at + _TRADE_WAIT:
            _open(ledger, security, security.nbbo_midpoint(), awaited.printed)
            return
    if ledger.now >= min(awaited.deadline, ledger.day.end):
        _open(ledger, security, None, awaited.printed)


def _is_quoted(ledger: Ledger, security: Security) -> bool:
    """Whether the listing market has two sides, and nothing crosses. Our quote from before a halt does not count."""
    bid, ask = security.bids.away_national(), security.asks.away_national()
    if bid is None or ask is None:
        return False
    stale = security.status.state is not TradingState.TRADING and ledger.rules.edition.follows_the_reopening_elsewhere
    return bid <= ask if stale else security.nbbo_midpoint() is not None


def next_due(ledger: Ledger, security: Security) -> int:
    status = security.status
    if status.awaited is None:
        return status.resumes_at or NEVER
    waited = NEVER if status.awaited.quoted_at is None else status.awaited.quoted_at + _TRADE_WAIT
    return min(status.awaited.deadline, waited if waited > ledger.now else NEVER)


def _open(ledger: Ledger, security: Security, midpoint: int | None, printed: int | None) -> None:
    status, places = security.status, _places(security)
    status.awaited = None
    if status.state is not TradingState.TRADING:
        status.state, status.sale_before_halt = TradingState.TRADING, None
        tape.publish_status(ledger, security)
        bands.begin(ledger, security, printed, reopening=True)
        status.awaits_reopening_price = printed is None and ledger.rules.edition.follows_the_reopening_elsewhere
    if ledger.now >= ledger.day.end:
        return
    if not timeline.trades_in_regular_hours(security):
        is_market = (order for order in waiting.queued_in(security, *places) if order.terms.handling.is_market)
        lifecycle.expire(ledger, security, is_market, "market orders trade only in Regular Trading Hours")
    if midpoint is not None and (status.bands is None or status.bands.contain(midpoint)):
        _match(ledger, security, places, midpoint)
    waiting.release(ledger, security, waiting.queued_in(security, *places))


def _places(security: Security) -> tuple[Place, ...]:
    before_the_open = security.status.session is TradingSession.PRE_OPENING
    return (Place.REOPENING,) if before_the_open else (Place.OPENING, Place.REOPENING)


def _match(ledger: Ledger, security: Security, places: tuple[Place, ...], price: int) -> None:
    all_buys, all_sells, _ = interest.gather(ledger, security, places)
    buys, sells = _willing(all_buys, 1, price), _willing(all_sells, -1, price)
    shares = min(sum(each.shares for each in side) for side in (buys, sells))
    if shares:
        interest.fill_in_turn(buys, shares)
        interest.fill_in_turn(sells, shares)
        cross(ledger, security, buys, sells, price, Liquidity.MIDPOINT_OPEN)
        tape.record(ledger, security, price, shares, own=True)


def _willing(side: list[Interest], sign: int, price: int) -> list[Interest]:
    """The queued shares that can trade at the price, in time order whatever their limits."""
    willing = (each for each in side if each.queued and (each.price is None or sign * each.price >= sign * price))
    return sorted(willing, key=lambda each: each.stamp)
