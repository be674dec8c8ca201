"""Market-wide circuit breakers (Rule 11.18)."""

from engine.day import halts
from engine.day.notices import announce
from engine.events import BreakerTripped
from engine.state.ledger import Ledger
from engine.state.security import ScheduledAuction, Security
from engine.values.auction_kinds import AuctionKind
from engine.values.reasons import Reason, Refusal
from engine.values.schedule import MINUTE, Breaker

_FALLS = {1: 7, 2: 13, 3: 20}  # of the S&P 500, in percent
_FOR_THE_DAY = 3
_HALT = 15 * MINUTE
QUOTING = 5 * MINUTE
_TOO_NEAR_THE_CLOSE = 35 * MINUTE


def trip(ledger: Ledger, level: int) -> None:
    """Fire a circuit breaker. The caller then halts each symbol with `halt_symbol`."""
    day, now = ledger.day, ledger.now
    if level not in _FALLS:
        raise Refusal("the level is 1, 2 or 3")
    if not day.open <= now < day.close:
        raise Refusal(f"circuit breakers work from {day.clock(day.open)} until {day.clock(day.close)}", Reason.CLOSED)
    if level <= ledger.breaker.level:
        raise Refusal(f"the market has already fallen to Level {ledger.breaker.level}; each level fires once a day")
    if level < _FOR_THE_DAY and now >= (last := day.close - _TOO_NEAR_THE_CLOSE):
        raise Refusal(f"from {day.clock(last)} a Level {level} fall does not halt the market")
    ledger.breaker = Breaker(level, day.end if level == _FOR_THE_DAY else now + _HALT)
    ledger.events.append(BreakerTripped(now, ledger.breaker))


def halt_symbol(ledger: Ledger, security: Security) -> None:
    """Halt a symbol in place of any pause. One that the operator has halted waits for the operator."""
    status, breaker, day = security.status, ledger.breaker, ledger.day
    if security.is_halted_until_resumed():
        return
    for_the_day = has_ended_the_day(ledger)
    how_long = "for the rest of the day" if for_the_day else f"until {day.clock(breaker.until)}"
    text = f"Level {breaker.level} circuit breaker, for a fall of {_FALLS[breaker.level]}%: no trading {how_long}"
    announce(ledger, security, "breaker", text, None)
    if for_the_day:
        halts.stop_trading(ledger, security)
        status.halted_for_the_day = not status.awaits_ipo
    elif status.awaits_ipo and status.reopening is not None:
        if status.reopening.at < breaker.until:
            announce(ledger, security, "moved", f"IPO Auction moved to {day.clock(breaker.until)}", breaker.until)
            halts.reschedule(ledger, security, status.reopening, breaker.until)
    else:
        halts.stop_trading(ledger, security)
        if status.closing is not None and status.closing.at < day.close:
            _put_the_close_back(ledger, security, status.closing)
        if security.listing.listed:
            halts.schedule(ledger, security, AuctionKind.HALT, max(ledger.now, breaker.until - QUOTING), breaker.until)
        else:
            status.resumes_at = breaker.until


def has_ended_the_day(ledger: Ledger) -> bool:
    return ledger.breaker.level == _FOR_THE_DAY


def _put_the_close_back(ledger: Ledger, security: Security, closing: ScheduledAuction) -> None:
    """A Closing Auction that was brought forward could fall in the halt, so it returns to its usual time."""
    day = ledger.day
    closing.at, closing.next_update = day.close, max(closing.next_update, day.closing_updates)
    announce(ledger, security, "moved", f"Closing Auction moved to {day.clock(day.close)}", day.close)
    if closing.suspended:
        announce(ledger, security, "suspended", "Closing Auction suspended", None)


def refuse_before_its_end(ledger: Ledger, time: int) -> None:
    breaker = ledger.breaker
    if time < breaker.until:
        until = ledger.day.clock(breaker.until)
        raise Refusal(f"a Level {breaker.level} circuit breaker halts the market until {until}", Reason.HALTED)
