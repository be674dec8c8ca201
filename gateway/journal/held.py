"""The held requests, and which of them the next commit must store."""

from gateway.journal.records import HeldRequest


class HeldRequests:
    def __init__(self, held: dict[int, HeldRequest], count: int) -> None:
        self.by_id, self.count = held, count
        self.changes: dict[int, HeldRequest | None] = {}

    def keep(self, held: HeldRequest) -> None:
        """One that is new, or has changed."""
        self.by_id[held.id] = self.changes[held.id] = held
        self.count = max(self.count, held.id)

    def drop(self, held: HeldRequest) -> None:
        del self.by_id[held.id]
        self.changes[held.id] = None
