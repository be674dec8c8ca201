"""Trading Pauses under limit up-limit down."""

from msgspec.structs import replace

from engine.day import halts
from engine.day.notices import announce
from engine.pricing import bands
from engine.state.ledger import Ledger
from engine.state.security import Security
from engine.values.bands import LIMIT_STATE_LASTS, Bands
from engine.values.prices import dollars
from engine.values.reasons import Refusal
from engine.values.schedule import SECOND

_QUOTES = {1: ("bid", "offer", "upper"), -1: ("offer", "bid", "lower")}


def pause_if_due(ledger: Ledger, security: Security) -> None:
    standing = security.status.bands
    if standing is None or not standing.limit or ledger.now < standing.limit_since + LIMIT_STATE_LASTS:
        return
    if bands.is_at_its_band(security, standing.limit):  # a Limit State that other rules began may be none under these
        _pause(ledger, security, standing, f"{_limit_state(standing)} for {LIMIT_STATE_LASTS // SECOND} s")


def declare(ledger: Ledger, security: Security, standing: Bands) -> None:
    """The listing market's own decision."""
    if standing.limit:
        _pause(ledger, security, standing, f"the exchange decided so, as {_limit_state(standing)}")
    elif sign := bands.straddled(security):
        _, quote, band = _QUOTES[sign]
        why = f"the best {quote} was beyond the {band} band of {dollars(standing.of(sign) or 0)}"
        _pause(ledger, security, replace(standing, limit=sign), f"the exchange decided so, as {why}")
    else:
        raise Refusal(f"{security.symbol} is in neither a Limit State nor a Straddle State; halt it instead")


def _limit_state(standing: Bands) -> str:
    quote, _, band = _QUOTES[standing.limit]
    return f"the best {quote} stood at the {band} band of {dollars(standing.of(standing.limit) or 0)}"


def _pause(ledger: Ledger, security: Security, cause: Bands, why: str) -> None:
    announce(ledger, security, "pause", f"Trading Pause because {why}", None)
    halts.halt(ledger, security, cause)
    if not security.listing.listed:
        security.status.resumes_at = ends_elsewhere(ledger)
    elif security.status.reopening is None:
        halts.resume(ledger, security, ledger.now + ledger.rules.halt_quote_only)


def ends_elsewhere(ledger: Ledger) -> int:
    """The end of a pause that starts now, in a symbol that is listed elsewhere."""
    until = ledger.now + ledger.rules.halt_quote_only
    return until if until <= ledger.day.volatility_start else ledger.day.close
