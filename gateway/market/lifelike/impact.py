"""The square-root law: how far trading moves a price, and how much of that fades."""

from math import exp, sqrt

from engine.values.schedule import MINUTE
from gateway.journal.crowd import Crowd
from gateway.market.lifelike.character import Character

_Y = 0.75  # trading a whole day's volume moves the price by this many daily moves
_LINEAR_BELOW = 0.004  # of a day's volume; a bare root would let one lot move the price far too much
_LASTING, _FADES_IN = 0.6, 30 * MINUTE


def move(character: Character, shares: float) -> float:
    """What buying these shares does to the logarithm of the price."""
    part = shares / character.volume
    return _Y * character.volatility * part / sqrt(abs(part) + _LINEAR_BELOW)


def shares_within(character: Character, daily_moves: float) -> float:
    """The law the other way round: about how many shares would trade before the price had moved so far."""
    return character.volume * (daily_moves / _Y) ** 2


def lasting(character: Character, crowd: Crowd) -> float:
    return _LASTING * move(character, crowd.bought) if crowd.bought else 0.0


def passing(character: Character, crowd: Crowd, now: int) -> float:
    """The part of the clients' impact that fades, and that of the offsetters' hedge."""
    fading = (1 - _LASTING) * move(character, _lately(crowd, now)) if crowd.lately_bought else 0.0
    return fading + move(character, crowd.offset) if crowd.offset else fading


def note_trade(crowd: Crowd, shares: int, now: int) -> None:
    """The traders have sold these shares, or bought them if they are negative."""
    crowd.bought += shares
    crowd.lately_bought, crowd.lately_at = _lately(crowd, now) + shares, now


def _lately(crowd: Crowd, now: int) -> float:
    return crowd.lately_bought * exp((crowd.lately_at - now) / _FADES_IN)
