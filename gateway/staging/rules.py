"""The autofill or hold rules in force."""

from collections.abc import Iterable
from typing import Generic, TypeVar

from msgspec.structs import replace

from bzxsim.api import AutofillRule, HoldRule
from gateway.errors import UserError
from gateway.settings.listings import SYMBOL

MAX_RULES = 100

R = TypeVar("R", AutofillRule, HoldRule)


def _checked(rule: R) -> R:
    if rule.symbol is not None and not SYMBOL.fullmatch(rule.symbol):
        raise UserError(f"no order could fit a rule for {rule.symbol[:40]!r}: a symbol is 1 to 8 capitals or digits")
    return rule


class RuleList(Generic[R]):
    """They are not stored: a restart or a reset goes back to those in the settings."""

    def __init__(self, standing: Iterable[R]) -> None:
        self._standing: list[R] = [_checked(rule) for rule in standing]
        self.in_force: list[R] = []
        self.restore()

    def restore(self) -> None:
        self.in_force[:] = [replace(rule) for rule in self._standing]

    def add(self, rule: R) -> None:
        if len(self.in_force) >= MAX_RULES + len(self._standing):
            raise UserError(f"{MAX_RULES} such rules have been added already; clear them first")
        self.in_force.append(_checked(rule))

    def fitting(self, names: tuple[str, ...], symbol: str) -> Iterable[R]:
        """Newest first. `names` are all that the session goes by."""
        return (r for r in reversed(self.in_force) if r.session in (None, *names) and r.symbol in (None, symbol))
