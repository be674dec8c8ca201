"""Randomness with no state to store: the seed and a key fix every roll."""

from hashlib import blake2b


class Dice:
    """A source of about thirty small random numbers."""

    def __init__(self, seed: int, key: str) -> None:
        self._bits = int.from_bytes(blake2b(f"{seed}/{key}".encode()).digest())

    def between(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`, both included."""
        self._bits, roll = divmod(self._bits, high - low + 1)
        return low + roll

    def chance(self, percent: int) -> bool:
        self._bits, roll = divmod(self._bits, 100)
        return roll < percent
