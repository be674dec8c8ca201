"""A symbol's limit up-limit down bands through the day: its reference price, and its Limit and Straddle States."""

from msgspec.structs import replace

from engine.events import BandsChanged
from engine.state import tape
from engine.state.averages import is_far
from engine.state.ledger import Ledger
from engine.state.security import Security
from engine.state.timeline import trades_in_regular_hours
from engine.values.bands import LIMIT_STATE_LASTS, MEAN_COVERS, REFERENCE_STANDS, Bands, band_prices, is_doubled
from engine.values.prices import midpoint
from engine.values.schedule import NEVER


def are_due(ledger: Ledger, security: Security) -> bool:
    return tape.has_bands(ledger, security) and trades_in_regular_hours(security)


def begin(ledger: Ledger, security: Security, price: int | None, reopening: bool) -> None:
    """Set the bands at an opening or a reopening, whose round lot has just been recorded at `price`."""
    status = security.status
    paused, status.paused = status.paused, None
    if not are_due(ledger, security):
        return
    if price is None and reopening:
        price = (paused and paused.of(paused.limit)) or tape.last_sale(security)
    set_reference(ledger, security, price or _without_an_opening_trade(ledger, security))


def _without_an_opening_trade(ledger: Ledger, security: Security) -> int:
    bid, ask = security.bids.best_displayed(), security.asks.best_displayed()
    if ledger.rules.edition.first_reference_is_the_close or bid is None or ask is None:
        return security.status.previous_close
    return midpoint(bid, ask)


def lift(ledger: Ledger, security: Security) -> None:
    """Take the bands away, at a halt, a pause or the close."""
    security.status.window = None
    if security.status.bands is not None:
        _publish(ledger, security, None)


def set_reference(ledger: Ledger, security: Security, reference: int, since: int | None = None) -> None:
    status, listing = security.status, security.listing
    doubled = _is_doubled(ledger, security)
    prices = band_prices(reference, listing, status.previous_close, doubled)
    if since is None:
        status.awaits_reopening_price = False
    if status.window is not None:
        status.window.last_far = ledger.now  # any of its trades may be far from this one
    _publish(ledger, security, Bands(reference, *prices, ledger.now if since is None else since, doubled))


def review(ledger: Ledger, security: Security) -> bool:
    """Update the bands once the orders stand where they should. Returns whether there are new ones."""
    if not are_due(ledger, security):
        return False
    moved = _review(ledger, security)
    if next_due(ledger, security) < security.next_change:
        ledger.rearm.add(security.symbol)
    return moved


def _review(ledger: Ledger, security: Security) -> bool:
    status, now = security.status, ledger.now
    bands, mean = status.bands, None if status.window is None else status.window.mean(now)
    if bands is None:
        if now < ledger.day.open + MEAN_COVERS:
            return False
        set_reference(ledger, security, mean or status.previous_close)
    elif bands.limit:
        if is_at_its_band(security, bands.limit):
            return False
        set_reference(ledger, security, mean or bands.reference)
    elif limit := is_at_its_band(security, 1) - is_at_its_band(security, -1):
        _publish(ledger, security, replace(bands, limit=limit, limit_since=now))
        return False
    elif mean is not None and is_far(mean, bands.reference) and now >= bands.set_at + REFERENCE_STANDS:
        set_reference(ledger, security, mean)
    elif bands.doubled != _is_doubled(ledger, security):
        set_reference(ledger, security, bands.reference, bands.set_at)
    else:
        return False
    return True


def next_due(ledger: Ledger, security: Security) -> int:
    """When time alone may next change the bands or end a Limit State. A quiet symbol has no such time."""
    bands, window, now = security.status.bands, security.status.window, ledger.now
    if bands is None:
        return max(now, ledger.day.open + MEAN_COVERS) if are_due(ledger, security) else NEVER
    if bands.limit:
        return bands.limit_since + LIMIT_STATE_LASTS
    if window is None or (change := window.next_change()) == NEVER:
        return NEVER
    stands_until = bands.set_at + REFERENCE_STANDS
    return stands_until if now < stands_until else change


def straddled(security: Security) -> int:
    """The side of a Straddle State: +1 if the NBO is above the upper band, -1 if the NBB is below the lower, else 0."""
    for sign in (-1, 1):
        quote = security.sides[-sign].national()
        if quote is not None and security.sides[sign].within_band(quote) != quote:
            return sign
    return 0


def is_at_its_band(security: Security, sign: int) -> bool:
    side = security.sides[sign]
    band = side.band
    return band is not None and (side.away == band or side.best_displayed() == band) and side.national() == band


def _is_doubled(ledger: Ledger, security: Security) -> bool:
    return is_doubled(ledger.rules.edition, ledger.day, ledger.now, security.listing, security.status.previous_close)


def _publish(ledger: Ledger, security: Security, bands: Bands | None) -> None:
    security.set_bands(bands)
    ledger.events.append(BandsChanged(ledger.now, security.symbol, bands))
