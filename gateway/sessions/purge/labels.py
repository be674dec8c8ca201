"""What purges and lockouts know an order by, besides its symbol."""

from bisect import bisect_right
from typing import NamedTuple

from engine.values.terms import Terms
from gateway.sessions.session import Session


class Labels(NamedTuple):
    mpid: str
    risk_group: int  # 0 is none
    unit: int


def labels_of(owner: Session, terms: Terms) -> Labels:
    unit = bisect_right(owner.shared.unit_starts, terms.symbol) + 1
    return Labels(terms.handling.mpid or owner.policy.mpid, terms.handling.risk_group, unit)
