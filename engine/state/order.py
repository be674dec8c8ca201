"""An open order."""

from msgspec import Struct

from engine.events import Liquidity
from engine.values.priority import DISPLAYED, MIDPOINT, NON_DISPLAYED, PEGGED, RESERVE, SUPPLEMENTAL, Place
from engine.values.terms import MIDPOINT_PEGS, Peg, Terms


class AutofillPlan(Struct, frozen=True, array_like=True):
    """An autofill under way: its shares in all, the slices still to come, and when the next is due."""

    shares: int
    slices: int
    at: int


class Order(Struct, gc=False, array_like=True):
    id: int
    terms: Terms
    sign: int
    leaves: int
    arrival: int  # orders that are re-priced together keep this order
    stamp: int  # time priority
    place: Place = Place.CONTINUOUS
    ranked: int | None = None
    key: int | None = None  # its queue in the Continuous Book
    reserve_stamp: int = 0  # set while it also stands in the reserve queue
    filled: int = 0
    notional: int = 0
    # These three are what the depth feed says of it now.
    feed_id: int = 0
    displayed: int | None = None
    shown: int = 0
    slides_to: int | None = None  # where sliding has yet to take it
    elected: bool = False  # a stop order whose price has traded
    slid: bool = False  # it has been price slid since it came in
    swept: bool = False  # a sweep displayed it at a price that locked or crossed the away quote
    autofill_plan: AutofillPlan | None = None
    matched: int = 0  # of its leaves, in Cboe Market Close
    added_as: Liquidity = Liquidity.ADDED  # what a fill at its displayed price says

    def priority_class(self, displayed: int | None) -> int:
        """A slid order ranks as non-displayed until it is displayed at its ranked price."""
        if displayed is not None:
            return DISPLAYED if displayed == self.ranked else NON_DISPLAYED
        peg = self.terms.handling.peg
        if peg is None:
            return NON_DISPLAYED
        if peg is Peg.SUPPLEMENTAL:
            return SUPPLEMENTAL
        return MIDPOINT if peg in MIDPOINT_PEGS else PEGGED

    def rests_plainly(self) -> bool:
        """Whether it is all displayed where it ranks, and follows no quote. Most of a large book is like this."""
        handling = self.terms.handling
        still = self.slides_to is None and not (self.swept or self.reserve_stamp or handling.routes_again)
        return still and handling.plain and self.displayed is not None and self.displayed == self.ranked

    def shares_in(self, priority_class: int) -> int:
        if priority_class == RESERVE:
            return self.leaves - self.shown
        return self.leaves if self.displayed is None else self.shown
