"""One step of a round: a request of the client's, or a move of ours."""

from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct

from bzxsim.api import RequestKind
from bzxsim.hunting import Move
from bzxsim.prices import to_units
from engine.values.rules import MAX_SHARES

MOVES: tuple[Move, ...] = get_args(Move)
REQUESTS: tuple[RequestKind, ...] = get_args(RequestKind)

Do = Literal[
    "order", "cancel", "replace", "answer", "pend", "reject", "fill", "cancel_unasked", "reduce", "break", "correct",
    "duplicate", "lose", "disconnect", "halt", "reopen", "close",
]  # fmt: skip

COVERS: tuple[Do, ...] = ("lose", "disconnect")

# A fill of an order that has an unanswered request is also a race.
MOVE_OF: dict[Do, Move] = {
    "answer": "pending",
    "pend": "pending",
    "reject": "rejects",
    "fill": "fills",
    "cancel_unasked": "unsolicited",
    "reduce": "unsolicited",
    "break": "breaks",
    "correct": "breaks",
    "duplicate": "duplicates",
    "lose": "gaps",
    "disconnect": "disconnects",
    "halt": "auctions",
    "reopen": "auctions",
    "close": "auctions",
}


class Step(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Saved findings hold these, so a field may be added but never renamed."""

    do: Do
    move: Move | None = None
    ref: Annotated[str, Meta(pattern=r"^[a-z]{0,8}\Z")] = ""
    symbol: Annotated[str, Meta(max_length=8)] = ""
    side: Literal["buy", "sell", ""] = ""
    shares: Annotated[int, Meta(ge=0, le=MAX_SHARES)] = 0
    price: Annotated[str, Meta(pattern=r"^([0-9]{1,6}(\.[0-9]{1,4})?)?\Z")] = ""
    held: bool = False  # a request that is not answered at once
    request: Literal["order", "cancel", "replace", ""] = ""  # the kind that an answer, a pend or a reject meets
    fill: Annotated[int, Meta(ge=0)] = 0  # which of the order's fills, from 1
    poss_dup: bool = False  # a duplicate with 43=Y, and not 97=Y
    covers: Annotated[int, Meta(ge=0, le=100)] = 0  # how many steps follow before the client can notice

    @property
    def units(self) -> int:
        return to_units(self.price or "0")

    @property
    def label(self) -> str:
        """Its kind, with the variants that a client handles in different code."""
        return " ".join(filter(None, (self.do, self.side, self.request, "43" * self.poss_dup)))
