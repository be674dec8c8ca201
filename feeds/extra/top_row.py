"""What TOP has said of one symbol today. It is stored, so fields may only be appended."""

from collections.abc import Mapping
from typing import Protocol

from msgspec import Struct

Quote = tuple[int, int]
"""One side's best price, and the shares there."""

NO_QUOTE = 0, 0


class TopRow(Struct, array_like=True, gc=False):
    status: str = ""  # until one is sent
    restricted: bool = False
    quoted_at: int = 0  # until it has had a displayed order
    bid: Quote = NO_QUOTE
    ask: Quote = NO_QUOTE
    traded_at: int = 0
    price: int = 0
    shares: int = 0
    volume: int = 0


class TopRows(Protocol):
    """The rows by symbol. A row that has changed is put again."""

    rows: Mapping[str, TopRow]

    def put(self, key: str, value: TopRow) -> None: ...

    def clear(self) -> None: ...
