"""The day's lockouts and counts of Modifies."""

from gateway.journal.tables import Lockout, Tables


class RiskRecords:
    def __init__(self, tables: Tables) -> None:
        self._tables, self.modifies = tables, tables.modify_counts.rows
        self.lockouts: dict[str, dict[Lockout, None]] = {}
        for lockout in self.all_lockouts():
            self.lockouts.setdefault(lockout.firm, {})[lockout] = None

    def all_lockouts(self) -> list[Lockout]:
        return list(self._tables.lockouts.rows)

    def impose(self, lockout: Lockout) -> None:
        self.lockouts.setdefault(lockout.firm, {})[lockout] = None
        self._tables.lockouts.put(lockout, None)

    def lift(self, lockout: Lockout) -> None:
        del self.lockouts[lockout.firm][lockout]
        if not self.lockouts[lockout.firm]:
            del self.lockouts[lockout.firm]
        self._tables.lockouts.drop(lockout)

    def count_modifies(self, order_id: int, count: int) -> None:
        if count:
            self._tables.modify_counts.put(order_id, count)
        else:
            self._tables.modify_counts.drop(order_id)

    def clear(self) -> None:
        for lockout in self.all_lockouts():
            self.lift(lockout)
        self._tables.modify_counts.clear()
