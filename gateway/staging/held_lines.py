"""The held requests, in one line for each order, and what each session knows of them."""

from collections.abc import Mapping
from typing import Any

from sortedcontainers import SortedList

from engine.commands import Cancel, Replace
from engine.values.reasons import Reason
from engine.values.terms import Terms
from gateway.intake.requests import OrderRequest
from gateway.journal.tables import HeldRequest, Table
from gateway.sessions.registry import SessionRegistry
from gateway.sessions.reply import Pending

OrderKey = tuple[str, str]  # an owner and a client order id

PENDING = {Terms: Pending.NEW, Cancel: Pending.CANCEL, Replace: Pending.REPLACE}


def own_id(request: OrderRequest) -> str:
    return request.client_order_id if isinstance(request, Terms) else request.request_id or request.original_id


def key_of(held: HeldRequest) -> OrderKey:
    return held.request.owner, held.order


def _take_out(index: dict[Any, dict[int, HeldRequest]], key: object, held: HeldRequest) -> None:
    del index[key][held.id]
    if not index[key]:
        del index[key]


class HeldLines:
    """The table's rows, indexed. A request is in exactly one line, which is that of its `order`, oldest first."""

    def __init__(self, table: Table[int, HeldRequest], sessions: SessionRegistry) -> None:
        self._table, self._sessions = table, sessions.by_id
        self.lines: dict[OrderKey, list[HeldRequest]] = {}
        self.times: SortedList[tuple[int, int]] = SortedList()  # when each is due, and its id
        self._by_owner: dict[str, dict[int, HeldRequest]] = {}
        self._by_own_id: dict[OrderKey, dict[int, HeldRequest]] = {}
        for held in table.rows.values():
            self._index(held)

    def of(self, owner: str) -> Mapping[int, HeldRequest]:
        return self._by_owner.get(owner, {})

    def has(self, owner: str, request_id: str) -> bool:
        return (owner, request_id) in self._by_own_id

    def about(self, owner: str, name: str) -> list[HeldRequest]:
        """The line of the order that has this id, or that a held replace would give it to."""
        if line := self.lines.get((owner, name)):
            return line
        naming = self._by_own_id.get((owner, name), {}).values()
        return next((self.lines[key_of(held)] for held in naming if isinstance(held.request, Replace)), [])

    def add(self, held: HeldRequest) -> None:
        self._index(held)
        self.store(held)

    def store(self, held: HeldRequest) -> None:
        self._table.put(held.id, held)
        self._sessions[held.request.owner].touch()

    def remove(self, held: HeldRequest) -> None:
        owner = held.request.owner
        self._table.drop(held.id)
        self._sessions[owner].touch()
        self.times.discard((held.due or 0, held.id))
        self._set_line(key_of(held), [other for other in self.lines[key_of(held)] if other is not held])
        _take_out(self._by_owner, owner, held)
        _take_out(self._by_own_id, (owner, own_id(held.request)), held)

    def mark_pending(self, held: HeldRequest) -> None:
        held.pending = True
        self.store(held)
        self._set_line(key_of(held), self.lines[key_of(held)])

    def doom(self, held: HeldRequest, now: int, rejection: tuple[Reason, str]) -> None:
        """Make a request due now, for this rejection."""
        self.times.discard((held.due or 0, held.id))
        held.due, held.rejection = now, rejection
        self.store(held)

    def rename(self, key: OrderKey, name: str) -> None:
        """Follow an accepted replace. If a client has used the new id twice, the two lines become one."""
        owner, moving = key[0], self.lines.get(key, [])
        self._set_line(key, [])
        for held in moving:
            held.order = name
            self.store(held)
        self._set_line((owner, name), sorted(self.lines.get((owner, name), []) + moving, key=lambda held: held.id))

    def _index(self, held: HeldRequest) -> None:
        owner = held.request.owner
        self._by_owner.setdefault(owner, {})[held.id] = held
        self._by_own_id.setdefault((owner, own_id(held.request)), {})[held.id] = held
        if held.due is not None:
            self.times.add((held.due, held.id))
        self._set_line(key_of(held), [*self.lines.get(key_of(held), ()), held])

    def _set_line(self, key: OrderKey, line: list[HeldRequest]) -> None:
        session, name = self._sessions[key[0]], key[1]
        self.lines.pop(key, None)
        session.held_orders.pop(name, None)
        session.pending.pop(name, None)
        for held in line:
            self.lines[key] = line
            if isinstance(held.request, Terms):
                session.held_orders.setdefault(name, held.request)
            elif held.pending:
                session.pending[name] = max(PENDING[type(held.request)], session.pending.get(name, Pending.NEW))
