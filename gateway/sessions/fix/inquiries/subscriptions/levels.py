"""A displayed book by price level, in pages that are copied when they change.

So all subscriptions share one book, however long ago each saw it, and two versions differ only in the pages that
they do not share.
"""

from bisect import bisect_right
from collections.abc import Iterator
from typing import TypeAlias

from feeds import slices

Level: TypeAlias = tuple[int, int]  # shares and orders


class Page:
    """Neighbouring levels, each under `-sign * price`. Once it has been handed out, they never change."""

    __slots__ = ("_keys", "levels", "text", "version")

    def __init__(self, levels: dict[int, Level], version: int = -1) -> None:
        self.levels, self.version = levels, version
        self.text: tuple[object, str] = None, ""  # how it was last written in a snapshot, and the result
        self._keys: list[int] = []

    def best_first(self) -> list[int]:
        self._keys = self._keys or sorted(self.levels)
        return self._keys

    def part(self, keys: list[int], version: int = -1) -> "Page":
        return Page({key: self.levels[key] for key in keys}, version)


Pages: TypeAlias = tuple[Page, ...]


class Side:
    def __init__(self) -> None:
        self._pages: list[Page] = []
        self._bounds: list[int] = []  # the lowest key that belongs in each page but the first
        self._version = 0  # only pages of this version have not been handed out
        self._handed_out: Pages | None = None

    def change(self, key: int, shares: int, orders: int) -> None:
        pages, bounds, version, self._handed_out = self._pages, self._bounds, self._version, None
        if not pages:
            pages.append(Page({}, version))
        page = pages[at := bisect_right(bounds, key)]
        if page.version != version:
            page = pages[at] = Page(page.levels.copy(), version)
        levels = page.levels
        had_shares, had_orders = levels.get(key, (0, 0))
        if had_orders + orders:
            levels[key] = had_shares + shares, had_orders + orders
        else:
            del levels[key]
        if not levels:
            del pages[at], bounds[max(0, at - 1) : max(1, at)]
        elif len(levels) > slices.PART:
            keys, half = sorted(levels), len(levels) // 2
            pages[at : at + 1] = page.part(keys[:half], version), page.part(keys[half:], version)
            bounds.insert(at, keys[half])

    def pages(self) -> Pages:
        if self._handed_out is None:
            self._handed_out, self._version = tuple(self._pages), self._version + 1
        return self._handed_out


def placed(pages: Pages) -> Iterator[tuple[int, Page]]:
    """Each page, with the position of its best level."""
    position = 1
    for page in pages:
        yield position, page
        position += len(page.levels)


def best(pages: Pages, depth: int) -> Pages:
    """The best `depth` levels, or all of them for 0."""
    for count, (position, page) in enumerate(placed(pages) if depth else ()):
        if (room := depth + 1 - position) <= len(page.levels):
            return *pages[:count], page if room == len(page.levels) else page.part(page.best_first()[:room])
    return pages


class Unshared:
    """The pages of one version of a side that another version lacks, and their levels."""

    def __init__(self, pages: Pages, other: Pages) -> None:
        shared = set(other)
        self.pages = [(position, page) for position, page in placed(pages) if page not in shared]
        self.levels: dict[int, Level] = {}
        for _, page in self.pages:
            self.levels |= page.levels
