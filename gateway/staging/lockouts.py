"""Lockouts: a purge imposes them, orders and Modifies meet them just before the engine, and RiskReset lifts them."""

from engine.values.reasons import Reason, Refusal
from engine.values.terms import Terms
from gateway.intake.requests import PurgeScope
from gateway.journal.tables import Lockout, Table
from gateway.sessions.purge.labels import labels_of
from gateway.sessions.session import Session


class Lockouts:
    """The table's lockouts, indexed in `by_firm` so that one firm's cost another's orders nothing."""

    def __init__(self, table: Table[Lockout, None], limit: int) -> None:
        self._table, self._limit = table, limit
        self.by_firm: dict[str, dict[Lockout, None]] = {}
        for lockout in table.rows:
            self.by_firm.setdefault(lockout.firm, {})[lockout] = None

    def clear(self) -> None:
        self._table.clear()
        self.by_firm.clear()

    def _drop(self, lockout: Lockout) -> None:
        self._table.drop(lockout)
        del self.by_firm[lockout.firm][lockout]
        if not self.by_firm[lockout.firm]:
            del self.by_firm[lockout.firm]

    def impose(self, firm: str, scope: PurgeScope) -> None:
        """Lock a purge's scope out. Each risk group has a lockout of its own, since a reset names only one."""
        standing = self.by_firm.get(firm, {})
        asked = (
            Lockout(firm, scope.mpid, scope.symbol, group, scope.unit) for group in sorted(scope.risk_groups or [0])
        )
        new = [lockout for lockout in asked if lockout not in standing]
        if new and len(standing) + len(new) > self._limit:
            raise Refusal(f"over the limit of {self._limit} lockouts; nothing was purged", Reason.ADMINISTRATIVE)
        for lockout in new:
            self._table.put(lockout, None)
            self.by_firm.setdefault(firm, {})[lockout] = None

    def lift(self, firm: str | None, mpid: str | None) -> None:
        """Lift lockouts as the operator would. None stands for any firm or MPID."""
        for lockout in list(self._table.rows):
            if firm in (None, lockout.firm) and mpid in (None, lockout.mpid):
                self._drop(lockout)

    def reset(self, session: Session, order: Terms) -> None:
        """Each letter of a New Order's RiskReset lifts the lockouts of one level that it would meet, on any unit."""
        if not (letters := order.handling.risk_reset):
            return
        labels = labels_of(session, order)
        levels = {"F": ("", 0), "S": (order.symbol, 0)} | ({"C": ("", labels.risk_group)} if labels.risk_group else {})
        lifted = {level for letter, level in levels.items() if letter in letters}
        for lockout in list(self.by_firm.get(session.policy.firm, ())):
            if lockout.mpid == labels.mpid and (lockout.symbol, lockout.risk_group) in lifted:
                self._drop(lockout)

    def check(self, session: Session, order: Terms) -> None:
        """Raises the `Refusal` of this order, or of a Modify of it, if it is locked out."""
        firm = session.policy.firm
        if (standing := self.by_firm.get(firm)) is None:
            return
        mpid, group, unit = labels_of(session, order)

        def stands(symbol: str, risk_group: int) -> bool:
            return any(Lockout(firm, mpid, symbol, risk_group, where) in standing for where in (0, unit))

        if stands("", 0):
            raise Refusal("this MPID is locked out; send RiskReset (7692) F", Reason.FIRM_LOCKOUT)
        if stands("", group):
            raise Refusal(f"risk group {group} is locked out; send RiskReset (7692) C", Reason.FIRM_LOCKOUT)
        if stands(order.symbol, 0):
            raise Refusal("this symbol is locked out; send RiskReset (7692) S", Reason.SYMBOL_LOCKOUT)
