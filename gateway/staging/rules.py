"""The autofill or hold rules in force."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from bzxsim.api import AutofillRule, HoldRule
from gateway.errors import UserError
from gateway.journal.tables import CountedRule, Table
from gateway.settings.listings import SYMBOL
from gateway.staging.conditions import RequestTags, check_when

MAX_RULES = 100

R = TypeVar("R", AutofillRule, HoldRule)


def _checked(rule: R) -> R:
    if rule.symbol is not None and not SYMBOL.fullmatch(rule.symbol):
        raise UserError(f"no order could fit a rule for {rule.symbol[:40]!r}: a symbol is 1 to 8 capitals or digits")
    check_when(rule.when)
    return rule


class RuleList(Generic[R]):
    """The rules by key, oldest first. Those of the settings have the keys -1, -2 and so on, and return at every start.

    A rule with `keep` is also in the journal's table, under the same key.
    """

    def __init__(self, standing: Iterable[R], kept: Table[int, CountedRule[R]]) -> None:
        self._standing: dict[int, R] = {-place: _checked(rule) for place, rule in enumerate(standing, 1)}
        self._kept: Table[int, CountedRule[R]] = kept
        self.in_force: dict[int, CountedRule[R]] = {}
        self.restore()

    def restore(self) -> None:
        """Put the settings' rules in force, and then the kept ones. One that the settings have changed is new."""
        self.in_force.clear()
        self.in_force |= {key: CountedRule(rule) for key, rule in self._standing.items()}
        for key, row in list(self._kept.rows.items()):
            if key < 0 and row.rule != self._standing.get(key):
                self._kept.drop(key)
            elif row.is_used_up():
                del self.in_force[key]
            else:
                self.in_force[key] = row

    def listed(self) -> list[R]:
        return [row.as_it_stands() for row in self.in_force.values()]

    def add(self, rule: R) -> None:
        if len(self.in_force) >= MAX_RULES + len(self._standing):
            raise UserError(f"{MAX_RULES} such rules have been added already; clear them first")
        key = max([0, *self.in_force]) + 1
        row = self.in_force[key] = CountedRule(_checked(rule))
        if rule.keep:
            self._kept.put(key, row)

    def use(self, key: int) -> None:
        """Count one use of a rule that has a `count`."""
        row = self.in_force[key]
        row.used += 1
        if row.rule.keep:
            self._kept.put(key, row)
        if row.is_used_up():
            del self.in_force[key]
            if row.rule.keep and key > 0:  # the row of a rule in the settings stays, or a restart would renew the rule
                self._kept.drop(key)

    def drop(self, unwanted: Callable[[R], bool]) -> None:
        for key in [key for key, row in self.in_force.items() if unwanted(row.rule)]:
            del self.in_force[key]
            if key in self._kept.rows:
                self._kept.drop(key)

    def clear(self) -> None:
        self.in_force.clear()
        self._kept.clear()

    def fitting(self, names: tuple[str, ...], symbol: str, tags: RequestTags) -> Iterable[tuple[int, R]]:
        """The keys and rules that fit a request, newest first. `names` are all that its session goes by."""
        rules = ((key, row.rule) for key, row in reversed(self.in_force.items()))
        aimed = ((key, rule) for key, rule in rules if rule.session in (None, *names) and rule.symbol in (None, symbol))
        return ((key, rule) for key, rule in aimed if tags.fit(rule.when))
