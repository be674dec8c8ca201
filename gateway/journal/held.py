"""The held requests."""

from gateway.journal.tables import HELD_COUNT, HeldRequest, Tables


class HeldRequests:
    def __init__(self, tables: Tables) -> None:
        self._tables, self.by_id = tables, tables.held.rows

    @property
    def count(self) -> int:
        return self._tables.counters.rows.get(HELD_COUNT, 0)

    def keep(self, held: HeldRequest) -> None:
        self._tables.held.put(held.id, held)
        self._tables.counters.put(HELD_COUNT, max(self.count, held.id))

    def drop(self, held: HeldRequest) -> None:
        self._tables.held.drop(held.id)
