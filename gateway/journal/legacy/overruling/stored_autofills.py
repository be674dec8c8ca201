"""How far each order's autofill has got. No event says so, but its slices are its fills that have no other side."""

from collections import Counter
from collections.abc import Iterable

from engine import commands as c
from engine import events as e
from engine.state.order import AutofillPlan, Order
from engine.values.priority import Place

_RESTING = (e.Liquidity.ADDED, e.Liquidity.ADDED_HIDDEN)


class StoredAutofills:
    def __init__(self, happenings: Iterable[c.Command | e.Event]) -> None:
        happenings = list(happenings)
        self._sides = Counter(each.match_id for each in happenings if isinstance(each, e.Executed))
        self._commanded = {(each.owner, each.client_order_id) for each in happenings if isinstance(each, c.Fill)}
        self.entered_at: dict[int, int] = {}  # when each order last went into continuous trading

    def begin(self, order: Order) -> None:
        """Give a plan to an order that has come to rest, from the shares that it has now."""
        autofill, entered_at = order.terms.handling.autofill, self.entered_at.get(order.id)
        if autofill and entered_at is not None and order.autofill_plan is None and order.place is Place.CONTINUOUS:
            shares = order.leaves * autofill.percent // 100
            order.autofill_plan = AutofillPlan(shares, min(autofill.slices, shares), entered_at + autofill.interval)

    def rested_and_filled(self, order: Order, fill: e.Executed) -> None:
        """Call it before the fill is counted in the order."""
        self.begin(order)
        plan, autofill, name = (
            order.autofill_plan,
            order.terms.handling.autofill,
            (fill.terms.owner, fill.terms.client_order_id),
        )
        if name in self._commanded:
            self._commanded.remove(name)
        elif plan and autofill and fill.liquidity in _RESTING and self._sides[fill.match_id] == 1:
            order.autofill_plan = AutofillPlan(
                plan.shares, plan.slices - 1 if fill.leaves else 0, fill.time + autofill.interval
            )
