"""Prices in order, each with what stands there."""

from bisect import bisect_left, insort
from typing import Generic, TypeVar

V = TypeVar("V")


class Ladder(Generic[V]):
    """A mapping that knows its lowest key without a search. A book has few prices, so a plain list is quickest."""

    __slots__ = ("first", "keys", "values")

    def __init__(self) -> None:
        self.values: dict[int, V] = {}
        self.keys: list[int] = []
        self.first: int | None = None

    def add(self, key: int, value: V) -> V:
        self.values[key] = value
        insort(self.keys, key)
        self.first = self.keys[0]
        return value

    def remove(self, key: int) -> None:
        keys = self.keys
        del self.values[key], keys[bisect_left(keys, key)]
        self.first = keys[0] if keys else None
