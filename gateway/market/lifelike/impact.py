"""The square-root law: how far trading moves a price, and how much of that fades."""

from math import exp, sqrt

from engine.values.schedule import MINUTE
from gateway.journal.crowd import Crowd
from gateway.market.lifelike.character import Character

_Y = 0.75  # trading a whole day's volume moves the price by this many daily moves
_LINEAR_BELOW = 0.004  # of a day's volume; a bare root would let one lot move the price far too much
_LASTING, _FADES_IN = 0.6, 30 * MINUTE


def _move(character: Character, shares: float) -> float:
    part = shares / character.volume
    return _Y * character.volatility * part / sqrt(abs(part) + _LINEAR_BELOW)


def shares_within(character: Character, daily_moves: float) -> float:
    """The law the other way round: about how many shares would trade before the price had moved so far."""
    return character.volume * (daily_moves / _Y) ** 2


def impact(character: Character, crowd: Crowd, now: int) -> float:
    """The logarithm of the price over the fair value."""
    move = _move(character, crowd.offset) if crowd.offset else 0.0
    if crowd.lately_at:
        move += _LASTING * _move(character, crowd.bought) + (1 - _LASTING) * _move(character, _lately(crowd, now))
    return move


def note_trade(crowd: Crowd, shares: int, now: int) -> None:
    """A client has bought these shares, or sold them if they are negative."""
    crowd.bought += shares
    crowd.lately_bought, crowd.lately_at = _lately(crowd, now) + shares, now


def _lately(crowd: Crowd, now: int) -> float:
    return crowd.lately_bought * exp((crowd.lately_at - now) / _FADES_IN)
