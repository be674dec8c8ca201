"""Choosing a round's steps. Chance seldom finds an awkward moment, so the choice leans toward them.

Each round uses only some kinds of step, which lets the rarer ones meet. It stays with one order, most of all while a
request about it is unanswered. And a step is likelier where the hunt has seldom made it before.
"""

import string
from collections import Counter
from collections.abc import Iterator, Mapping
from random import Random
from typing import Literal

from msgspec.structs import replace

from bzxsim.prices import format_price
from engine.values.prices import CENT
from gateway.staging.holds import kind_of
from gateway.testbench.hunting.steps import COVERS, Do, Step
from gateway.testbench.hunting.table import Table
from gateway.testbench.hunting.truth import Order

_FEWEST_STEPS, _MOST_STEPS = 10, 30
_MOST_ORDERS = 6
_MOST_DISCONNECTS = 2  # a real engine takes a second or more to come back

# For each kind of step: its weight, and the share of rounds that have it.
_KINDS: dict[Do, tuple[float, float]] = {
    "order": (0.5, 1),
    "cancel": (0.9, 0.7),
    "replace": (1.5, 0.8),
    "answer": (1, 1),
    "pend": (1.5, 0.6),
    "reject": (1.2, 0.7),
    "fill": (2, 0.9),
    "cancel_unasked": (0.3, 0.4),
    "reduce": (0.8, 0.4),
    "break": (1, 0.5),
    "correct": (1, 0.4),
    "duplicate": (1, 0.5),
    "lose": (2, 0.35),
    "disconnect": (2, 0.25),
    "halt": (0.7, 0.2),
    "reopen": (4, 1),
    "close": (0.4, 0.25),
}
# The factors while a cancel or a replace is unanswered: before a fill has overtaken it, and just after.
_WHILE_WAITING: tuple[dict[Do, float], dict[Do, float]] = (
    {"cancel": 0.4, "replace": 0.3, "answer": 0.6, "pend": 1.5, "fill": 1.5, "lose": 3, "disconnect": 3},
    {"cancel": 0.4, "replace": 0.3, "answer": 3, "reject": 3, "fill": 0.4, "lose": 2, "disconnect": 2},
)
_OF_NO_ORDER: tuple[Do, ...] = ("order", *COVERS, "halt", "reopen", "close")
_ROUND_LOTS = (100, 200, 300, 300, 400, 500, 500, 1000)
_ODD_SIZES = (1, 7, 99, 150, 333, 1001, 40_000, 250_000)


class Aim:
    """The choices of a whole hunt, which follow from its seed and from what its client has done."""

    def __init__(self, seed: int, closes: Mapping[str, int]) -> None:
        self._seed, self._closes = seed, closes
        self._tried: Counter[object] = Counter()
        self._known: list[tuple[list[str], bool]] = []

    def steer_clear(self, steps: list[Step], always: bool) -> None:
        """Leave out one of a finding's steps in most rounds, so that they get past it to other bugs."""
        labels = [step.label for step in steps if step.label != "order buy" and step.do != "answer"]
        if labels:
            self._known.append(([*labels, labels[-1]], always))

    def steps(self, number: int, table: Table) -> Iterator[Step]:
        dice = Random(f"{self._seed}/{number}")
        kinds = [do for do, (_, share) in _KINDS.items() if dice.random() < share]
        banned = {dice.choice(labels) for labels, always in self._known if always or dice.random() < 0.75}
        draw, latest, cuts = _Draw(dice, table, self._closes), "", 0
        for _ in range(dice.randint(_FEWEST_STEPS, _MOST_STEPS)):
            choices, weights = [], []
            for do in kinds:
                for order in draw.subjects(do, latest):
                    step = table.fitted(draw.step(do, order))
                    if (
                        step is not None
                        and step.label not in banned
                        and (do != "disconnect" or cuts < _MOST_DISCONNECTS)
                    ):
                        moment = step.label, step.held, _situation(order), table.cover and table.cover.step.do
                        choices.append((step, moment))
                        weights.append(_weight(step, order, latest, table) / (1 + self._tried[moment]) ** 0.5)
            if not choices:
                return
            ((step, moment),) = dice.choices(choices, weights)
            self._tried[moment] += 1
            latest, cuts = step.ref or latest, cuts + (step.do == "disconnect")
            yield step


def _situation(order: Order | None) -> object:
    """What a client's code for the next step could depend on."""
    if order is None:
        return None
    waiting = tuple((kind_of(held), held.pending) for held in order.waiting)
    return order.is_live, bool(order.standing.filled), waiting, tuple(order.news[-2:])


def _weight(step: Step, order: Order | None, latest: str, table: Table) -> float:
    weight = _KINDS[step.do][0]
    if step.do == "order":
        return weight * (1 if any(each.standing.leaves for each in table.truth.orders.values()) else 15)
    if order is None:
        return weight
    if order.waiting and order.is_live:
        weight *= _WHILE_WAITING[order.news[-1].startswith("a fill")].get(step.do, 1)
    if step.do not in _OF_NO_ORDER:
        weight *= (3 if order.ref == latest else 0.7) * (1 if order.standing.leaves or order.waiting else 0.4)
    return weight


class _Draw:
    """The numbers of one round's steps."""

    def __init__(self, dice: Random, table: Table, closes: Mapping[str, int]) -> None:
        self._dice, self._table, self._closes = dice, table, closes
        self._sizes = _ROUND_LOTS + (_ODD_SIZES if dice.random() < 0.4 else ())
        self._symbols = list(closes)[: dice.choice((1, 1, 2))]
        self._holding = 0.0 if {"pending", "races", "rejects"} <= table.without else dice.choice((0.2, 0.6, 0.6, 0.9))

    def subjects(self, do: Do, latest: str) -> list[Order | None]:
        orders = self._table.truth.orders
        if do == "order":
            return [None] if len(self._table.refs) < _MOST_ORDERS else []
        if do in _OF_NO_ORDER:
            return [orders.get(latest)] if orders else []
        return list(orders.values())

    def step(self, do: Do, order: Order | None) -> Step:
        dice = self._dice
        if do == "order":
            ref, symbol = string.ascii_lowercase[len(self._table.refs)], dice.choice(self._symbols)
            sign, held = dice.choice((1, 1, -1)), dice.random() < self._holding / 2
            side: Literal["buy", "sell"] = "buy" if sign > 0 else "sell"
            return Step(do, None, ref, symbol, side, dice.choice(self._sizes), self._limit(symbol, sign), held)
        if do in COVERS or order is None:
            return Step(do, symbol=dice.choice(self._symbols), covers=dice.choice((0, 1, 1, 1, 2, 2, 3, 4)))
        # A cancel that is accepted at once only ends its order, so more of them are held.
        held = dice.random() < self._holding ** (0.3 if do == "cancel" else 1)
        step, leaves = Step(do, ref=order.ref, held=held), order.standing.leaves
        if do == "replace":
            size, price = order.terms.shares, self._limit(order.terms.symbol, order.sign)
            sizes = (size, size + 100, size + 100, size - 100, size - leaves // 2, dice.choice(self._sizes))
            return replace(
                step, shares=max(1, dice.choice(sizes)), price=dice.choice((price, format_price(order.limit)))
            )
        if do in ("fill", "reduce", "reopen"):
            parts = (100, 100, leaves // 2, leaves // 3, dice.choice(self._sizes))
            part = dice.choice([size for size in parts if 0 < size < leaves] or [leaves])
            step = replace(step, shares=leaves if do != "reduce" and dice.random() < 0.25 else part)
        better = dice.choice((0, 0, CENT // 2, CENT, 2 * CENT, 7 * CENT))
        which = dice.randint(1, len(order.trades) or 1)
        poss_dup = do == "duplicate" and dice.random() < 0.4
        return replace(step, price=format_price(order.limit - order.sign * better), fill=which, poss_dup=poss_dup)

    def _limit(self, symbol: str, sign: int) -> str:
        """A price near the previous close, which is below it for a buy and above it for a sell."""
        close = self._closes[symbol] // CENT * CENT
        return format_price(close - sign * CENT * self._dice.choice((0, 0, 1, 2, 3, 9, -1)))
